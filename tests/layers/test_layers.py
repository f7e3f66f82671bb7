"""Bytes are written out from the specifications' tables."""

import subprocess
import sys
from hashlib import blake2b

import numpy as np
import pytest
from support import CAPTURES

from scipdi import layers as la
from scipdi.common.columns import Buffer
from scipdi.layers.codes import CHECK_CODES, SafetyCode, md4
from scipdi.layers.reading import Reader, read
from scipdi.settings import STANDARD_MD4

NAMES = b"EIL_________________99N1________________"
ASPECT = "04 ff 08 ff ff ff fe ff 01" + " fe" * 9
PROCEED = {"basic_aspect": 4, "speed": 8, "downgrade": 0xFE}


def telegram(start, payload=""):
    return bytes.fromhex(start) + NAMES + bytes.fromhex(payload)


@pytest.mark.parametrize(
    ("layer", "start", "payload", "fields"),
    [
        (la.Cd_PDI_Version_Check, "302400", "05", {"version": 5}),
        (la.Msg_PDI_Version_Check, "302500", "02 05 02 abcd", {"checksum": b"\xab\xcd"}),
        (la.Msg_PDI_Version_Check, "302500", "01 04 00", {"result": 1, "version": 4}),
        (la.Cd_Initialisation_Request, "302100", "", {}),
        (la.Msg_Start_Initialisation, "302200", "", {}),
        (la.Msg_Initialisation_Completed, "302300", "", {}),
        (la.Msg_Status_Report_Completed, "012600", "", {"protocol": 1}),
        (la.Cd_Close_PDI, "402700", "07", {"protocol": 0x40, "reason": 7}),
        (la.Cd_Release_PDI_for_Maintenance, "302800", "", {}),
        (la.Msg_PDI_Available, "302900", "", {}),
        (la.Msg_PDI_Not_Available, "302a00", "", {}),
        (la.Msg_Reset_PDI, "302b00", "03", {"reason": 3}),
        (la.Cd_Indicate_Signal_Aspect, "300100", ASPECT, PROCEED),
        (la.Cd_Set_Luminosity, "300200", "02", {"luminosity": 2}),
        (la.Msg_Indicated_Signal_Aspect, "300300", ASPECT, PROCEED),
        (la.Msg_Set_Luminosity, "300400", "01", {"luminosity": 1}),
        (la.Cd_Set_Luminosity, "300002", "02", {"luminosity": 2, "byte_order": "big"}),
        (la.Cd_Indicate_Signal_Aspect_52, "300100", "04ff08fffffffeff01", PROCEED),
        (
            la.Msg_Indicated_Signal_Aspect_50,
            "300300",
            "07ffffffffff0f",
            {"basic_aspect": 7, "dark": 15},
        ),
        (la.Cd_Move_Point, "400100", "02", {"target": 2}),
        (la.Msg_Point_Position, "400b00", "0303", {"position": 3, "degraded_position": 3}),
        (la.Msg_Point_Position_44, "400b00", "02", {"position": 2}),
        (la.Msg_Movement_Failed, "400c00", "", {}),
        (la.Msg_Ability_To_Move_Point, "400d00", "02", {"ability": 2}),
        (la.Cd_FC, "200100", "02", {"mode": 2}),
        (
            la.Msg_TVPS_Occupancy_Status,
            "200700",
            "0201 0400 ffffff",
            {"occupancy": 2, "filling_level": 4},
        ),
        (la.Cd_Set_Output_Channels, "900100", "03 010203", {"outputs": b"\1\2\3"}),
    ],
)
def test_a_telegram_builds_and_dissects(layer, start, payload, fields):
    data = telegram(start, payload)
    assert bytes(layer(sender="EIL", receiver="99N1", **fields)) == data
    packet = la.SCI(data)
    assert type(packet) is layer
    assert (packet.sender, packet.receiver) == ("EIL", "99N1")
    assert {name: getattr(packet, name) for name in fields} == fields


@pytest.mark.parametrize(
    ("start", "payload", "offset", "permitted", "requirement"),
    [
        ("302400", "05", 43, range(1, 0xFF), "XX.PDI.76"),
        ("302500", "020500", 43, {1, 2}, "XX.PDI.84"),
        ("302500", "020500", 44, range(1, 0xFF), "XX.PDI.90"),
        ("302700", "04", 43, range(1, 8), "XX.PDI.202"),
        ("302b00", "01", 43, {1, 2, 3}, "XX.PDI.197"),
        ("300200", "01", 43, {1, 2}, "LS.PDI.200"),
        ("300400", "01", 43, {1, 2}, "LS.PDI.276"),
        ("300100", ASPECT, 49, {*range(1, 0x80), 0xFE, 0xFF}, "LS.PDI.298"),
        ("300100", ASPECT, 50, range(1, 0x100), "LS.PDI.299"),
        ("300100", ASPECT, 51, {0x01, 0x0F, 0xFF}, "LS.PDI.300"),
        ("300100", ASPECT, 52, range(1, 0xFF), "LS.PDI.301"),
        ("300300", ASPECT, 49, {*range(1, 0x80), 0xFE, 0xFF}, "LS.PDI.292"),
        ("300300", ASPECT, 50, range(1, 0x100), "LS.PDI.331"),
        ("300300", ASPECT, 51, {0x01, 0x0F, 0xFF}, "LS.PDI.332"),
        ("300300", ASPECT, 60, range(1, 0xFF), "LS.PDI.333"),
        ("300100", ASPECT, 43, range(0x100), None),
        ("400100", "01", 43, range(0x100), None),
    ],
)
def test_exactly_the_permitted_values_pass(start, payload, offset, permitted, requirement):
    data = bytearray(telegram(start, payload))
    for value in range(256):
        data[offset] = value
        found = [(each.offset, each.field.requirement) for each in read(bytes(data)).offences]
        assert found == ([] if value in permitted else [(offset, f"Eu.SCI-{requirement}")])


def test_values_have_harmonised_and_german_names():
    assert la.Cd_Indicate_Signal_Aspect(basic_aspect="Ks 2").basic_aspect == 0x07
    assert la.Cd_Indicate_Signal_Aspect(basic_aspect="caution").basic_aspect == 0x07
    assert read(telegram("300100", ASPECT)).gist == "proceed (Ks 1), 80 km/h"


@pytest.mark.parametrize("fill", [b"_", b"\0", b" "])
def test_identifiers_are_latin_1_without_their_fill(fill):
    data = b"\x30\x21\0" + b"S\xfcd_1".ljust(20, fill) + b"B".ljust(20, fill)
    reading = Reader().read(data)
    assert (reading.sender, reading.receiver) == ("Süd_1", "B")


def test_a_short_telegram_shows_no_field_that_it_lacks():
    assert dict(read(telegram("300100", "04ff")).fields) == {
        "basic_aspect": 4,
        "aspect_extension": 255,
    }


CHECK_VALUES = [("B", 0x0E7C650A), ("C", 0xE3069283), ("D", 0x2189), ("E", 0xBB3D)]


@pytest.mark.parametrize(("option", "check"), CHECK_VALUES)
@pytest.mark.parametrize("sound", [1, 2000])
def test_in_a_batch_of_any_size_a_check_code_fails_for_each_flipped_bit(option, check, sound):
    code = CHECK_CODES[option]
    whole = b"123456789" + check.to_bytes(code.size, "little")
    size, number = len(whole), int.from_bytes(whole)
    flipped = [(number ^ 1 << bit).to_bytes(size) for bit in range(8 * size)]
    starts = np.arange(sound + len(flipped)) * size
    holds = code.holds_for(Buffer(whole * sound + b"".join(flipped)), starts, starts + size)
    assert holds.tolist() == [True] * sound + [False] * len(flipped)


@pytest.mark.parametrize(("option", "check"), CHECK_VALUES)
def test_check_codes_give_their_check_values(option, check):
    assert int.from_bytes(CHECK_CODES[option].of(b"123456789"), "little") == check


@pytest.mark.parametrize("first", range(7))
def test_md4_gives_the_digests_of_rfc_1320_whatever_the_shortest_in_the_batch(first):
    suite = {
        b"": "31d6cfe0d16ae931b73c59d7e0c089c0",
        b"a": "bde52cb31de33e46245e05fbdbd6fb24",
        b"abc": "a448017aaf21d8525fc10ae87aa6729d",
        b"message digest": "d9130a8164549fe818874806e1c7014b",
        b"abcdefghijklmnopqrstuvwxyz": "d79e1c308aa5bbcdeea8ed63df412da9",
        b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789": (
            "043f8582f241db351ce627e153e7f0e4"
        ),
        b"1234567890" * 8: "e33b4ddc9c38f2199c3e7b164fcc0536",
    }
    suite = dict(list(suite.items())[first:])
    sizes = np.array([len(each) for each in suite])
    digests = md4(Buffer(b"".join(suite)), np.cumsum(sizes) - sizes, sizes, STANDARD_MD4)
    assert [row.tobytes().hex() for row in digests] == list(suite.values())


HEARTBEAT = bytes.fromhex("24004c183fb49600ceca2300564433226655443357010000cb000000")


def test_safety_codes_match_the_reference_stack():
    own = SafetyCode((0xAFB16782, 0x304C59DE, 0x98BADCFE, 0x10325476))
    assert SafetyCode().of(HEARTBEAT, 8).hex() == "83f0d052406bf492"
    assert own.of(HEARTBEAT, 8).hex() == "939f1c8659cff503"
    keyed = blake2b(HEARTBEAT, key=b"\1\2\3\4", digest_size=16).digest()
    assert SafetyCode(key=b"\1\2\3\4").of(HEARTBEAT, 16) == keyed


def test_a_heartbeat_builds_with_its_lengths_and_code():
    ids = {"receiver": 0x96B43F, "sender": 0x23CACE}
    numbers = {"sequence": 0x22334456, "confirmed_sequence": 0x33445566}
    safety = la.RastaSafety(**ids, **numbers, timestamp=0x157, confirmed_timestamp=0xCB)
    expected = "2c000000 07000000" + HEARTBEAT.hex() + "83f0d052406bf492"
    assert bytes(la.RastaRedundancy(number=7) / safety) == bytes.fromhex(expected)


@pytest.mark.parametrize(
    ("kind", "body", "size"),
    [
        (6200, la.RastaConnection(), 42),
        (6201, la.RastaConnection(), 42),
        (6212, None, 28),
        (6213, None, 28),
        (6216, la.RastaDisconnection(reason=4), 32),
        (6220, None, 28),
        (6240, la.RastaData(telegrams=[la.Cd_Set_Luminosity()]), 74),
        (6241, la.RastaData(telegrams=[la.Cd_Set_Luminosity()]), 74),
    ],
)
def test_each_pdu_type_has_its_length_and_comes_back(kind, body, size):
    safety = la.RastaSafety(type=kind) / body if body else la.RastaSafety(type=kind)
    data = bytes((la.RastaRedundancy() / safety.seal(16)).seal("C"))
    assert len(data) == 8 + size + 16 + 4
    again = la.RastaRedundancy(data)
    assert (again.type, len(again.safety_code), len(again.check_code)) == (kind, 16, 4)
    assert not body or type(body) in again
    assert bytes(again) == data


def test_the_layers_work_at_a_scapy_prompt():
    script = (
        "from scapy.all import *; from scipdi.layers import *; bind_rasta();"
        f"rdpcap({str(CAPTURES / 'healthy.pcapng')!r})[6].show()"
    )
    shown = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "###[ SCI Cd PDI-Version check ]###" in shown
    assert "= DELS000000001" in shown
    assert "= version 5" in shown


@pytest.mark.parametrize(
    ("level", "value", "meaning"),
    [
        ("feff", 65534, "-2 (bytes fe ff)"),
        ("0080", 32768, "-32768 (bytes 00 80)"),
        ("ff7f", 32767, "32767 (bytes ff 7f)"),
        ("ffff", 65535, "not applicable"),
    ],
)
@pytest.mark.parametrize("rest", ["", "ff", "ffffff"])
def test_a_filling_level_reads_as_signed_and_keeps_its_value(level, value, meaning, rest):
    reading = read(telegram("200700", "0201" + level + rest))
    assert (reading.fields["filling_level"], reading.meanings["filling_level"]) == (value, meaning)
    assert (meaning in reading.gist) == (level != "ffff")
