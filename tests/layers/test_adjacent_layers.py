"""SCI-ILS, SCI-CC and SCI-LX. Bytes are written out from the public implementations' layouts."""

import pytest

from scipdi import layers as la
from scipdi.layers.own import register_of
from scipdi.layers.reading import read
from scipdi.settings import Settings


def name(text):
    return text.encode().ljust(20, b"_").hex()


def telegram(start, payload=""):
    return bytes.fromhex(start + name("A") + name("B") + payload)


B1, R1, Z1 = name("B1"), name("R1"), name("Z1")
# Type, name, length, the bytes after the boundary, and their meanings.
ILS = [
    (0x01, "Msg_Activation_Zone_Status", 84, Z1 + "01", "Z1|active"),
    (0x02, "Msg_Approach_Zone_Status", 84, Z1 + "02", "Z1|not active"),
    (0x03, "Cd_Access_Restriction_Request", 64, "10", "no electric trains"),
    (0x04, "Msg_Line_Status", 64, "03", "block reset requested"),
    (0x05, "Cd_Flank_Protection_Request", 64, "02", "cancel"),
    (0x06, "Msg_Line_Direction_Control", 65, "0502", "handover|locked"),
    (0x07, "Cd_Route_Request", 84, R1 + "02", "R1|shunting"),
    (0x08, "Msg_Route_Status", 85, R1 + "0104", "R1|main|cancelling"),
    (
        *(0x09, "Msg_Route_Monitoring_Status", 110, R1 + "03" + Z1 + "04 01 02 50 28 02"),
        "R1|on sight|Z1|met for shunting|occupied|not met|80|40|static",
    ),
    (0x0A, "Cd_Route_Cancellation_Request", 83, R1, "R1"),
    (0x0B, "Msg_Train_Operated_Route_Release_Status", 64, "02", "released by the train"),
    (
        *(0x0C, "Msg_Signal_Status", 70, "04 ff 08 ff ff ff 01"),
        "proceed (Ks 1)|dark|80 km/h (Zs 3: 8)|dark|dark|dark|lit",
    ),
    (0x0D, "Msg_TVPS_Status", 65, "0301", "disturbed|fouling"),
    (0x0E, "Msg_Opposite_Main_Signal_Status", 63, "", ""),
    (0x0F, "Cd_Route_Pretest_Request", 84, R1 + "05", "R1|special train"),
    (0x10, "Msg_Route_Pretest_Status", 86, R1 + "010403", "R1|main|unknown 0x04|queued"),
    (0x11, "Cd_Route_Release_Inhibition_Activation_Request", 63, "", ""),
    (0x12, "Msg_Access_Restriction_Status", 65, "0115", "active|opposite direction barred"),
    (0x13, "Msg_Flank_Protection_Status", 64, "01", "provided"),
    (0x14, "Msg_Route_Release_Inhibition_Status", 64, "02", "off"),
    (0x16, "Cd_Abort_Route_Cancellation_Request", 83, R1, "R1"),
]
CODES = "01" + "11" * 16 + "02" + "22" * 4 + "33" * 4
OTHERS = [
    ("705000", "Cd_Command", 67, "0201 2b" + R1 + "02", "TAN 258|manage track section|R1|02"),
    ("705000", "Cd_Command", 66, "0700 2c" + R1, "TAN 7|release movement authority|R1|"),
    ("705000", "Cd_Command", 46, "0700 a0", "TAN 7|release for normal operation|"),
    ("705000", "Cd_Command", 48, "0700 ee 0102", "TAN 7|unknown 0xEE|0102"),
    ("705500", "Cd_Command_Confirmation_Variant", 66, "0700 05" + R1, "TAN 7|set route|R1|"),
    ("704000", "Msg_Status_or_Report", 65, "27" + R1 + "02", "obstruction|R1|02"),
    ("704000", "Msg_Status_or_Report", 44, "8b", "status update done|"),
    ("704400", "Msg_Command_Accepted", 45, "0201", "TAN 258"),
    ("706500", "Cd_Abort_Command", 45, "0700", "TAN 7"),
    (
        *("706000", "Cd_Confirmation_of_a_Command_with_Safety_Codes", 91, "0700" + CODES + R1),
        f"TAN 7|yes|{'11' * 16}|the first part|22222222|33333333|R1",
    ),
    (
        *("c01000", "Msg_LX_Functional_Status", 48, "03 02 01 01 02"),
        "activated and protected|local for shunting|yes|no|running",
    ),
]
ALL = OTHERS + [
    (f"01{code:02x}00", flow, size, B1 + payload, f"B1|{meanings}".rstrip("|"))
    for code, flow, size, payload, meanings in ILS
]


@pytest.mark.parametrize(("start", "flow", "size", "payload", "meanings"), ALL)
def test_a_telegram_has_its_fields_and_builds_again(start, flow, size, payload, meanings):
    data = telegram(start, payload)
    reading = read(data)
    assert (reading.name, len(data), reading.defined_size) == (flow, size, size)
    assert "|".join(each.meaning for each in reading.details[4:]) == meanings
    assert reading.fields["data"] == data[43:].hex()
    assert bytes(getattr(la, flow)(**la.SCI(data).fields)) == data


@pytest.mark.parametrize(("start", "flow", "payload"), [(a, b, d) for a, b, _, d, _ in ALL])
def test_another_length_or_value_keeps_the_name_and_offends_nothing(start, flow, payload):
    whole = telegram(start, payload)
    for data in (*(whole[:n] for n in range(43, len(whole))), whole + b"\0", whole[:-1] + b"\xee"):
        reading = read(data)
        assert (reading.name, reading.offences) == (flow, ())
        assert reading.fields["data"] == data[43:].hex()


@pytest.mark.parametrize(
    ("start", "payload", "gist"),
    [
        ("010800", B1 + R1 + "0102", "B1, R1, main, locked"),
        ("010800", B1 + R1 + "0177", "B1, R1, main, unknown 0x77"),
        ("010800", B1 + R1 + "01", "B1, R1, main, 84 bytes"),
        ("010c00", B1 + "04ff08ffffff0f", "B1, proceed (Ks 1), 80 km/h, switched dark"),
        ("010e00", name("B\x1b[2J"), "B\\x1b[2J"),
        ("705000", "0700 05" + R1 + "010201010101", "TAN 7, set route, R1"),
        ("705000", "0700", "TAN 7, 45 bytes"),
        ("c01000", "0201020201", "activated and unprotected, blocked for deactivation"),
    ],
)
def test_gists(start, payload, gist):
    assert read(telegram(start, payload)).gist == gist


def test_national_names_reach_every_aspect_and_no_other_field():
    names = {"basic_aspect": {4: "green"}, "direction": {1: "left"}}
    national = register_of(Settings(aspect_names=names))
    assert read(telegram("010c00", B1 + "04ffffff01ff01"), national).gist == "B1, green, left"
    assert read(telegram("200b00", "0201"), national).gist == "passed, reference direction"
