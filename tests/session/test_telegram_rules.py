"""What can be wrong with one telegram. Each test is a sequence chart, read downwards."""

import pytest
from support import P, S, connected, hear, started

from scipdi import layers as la
from scipdi.tools.simulate.elements import INTERLOCKING, Detection, Point


def only(result):
    (finding,) = result.findings
    return finding.rule, finding.requirement


def test_an_undefined_protocol_type(signal):
    signal.say(la.Cd_Set_Luminosity, protocol=0x31)
    assert only(hear(signal)) == ("unknown-protocol", "Eu.SCI-XX.PDI.53")


def test_an_undefined_message_type(signal):
    signal.say(la.Cd_Set_Luminosity, type=0x05)
    assert only(hear(signal)) == ("unknown-type", "Eu.SCI-XX.PDI.48")


@pytest.mark.parametrize("size", [20, 43, 45])
def test_a_wrong_length(signal, size):
    signal.link.send(P, signal.telegram(la.Cd_Set_Luminosity).ljust(size, b"\1")[:size])
    result = hear(signal)
    assert only(result) == ("wrong-length", "Eu.SCI-XX.PDI.48")
    assert len(result.telegrams[-1].data) == size


def test_a_command_from_the_signal(signal):
    signal.link.send(S, signal.telegram(la.Cd_Set_Luminosity, sender="99N1", receiver=INTERLOCKING))
    assert only(hear(signal)) == ("wrong-direction", "Eu.SCI-LS.PDI.71")


@pytest.mark.parametrize(
    ("layer", "names", "requirement"),
    [
        (la.Cd_Set_Luminosity, {"receiver": "DELS000000001"}, "Eu.SCI-LS.PDI.176"),
        (la.Cd_Set_Luminosity, {"sender": "OTHER"}, "Eu.SCI-LS.PDI.175"),
        (la.Msg_Indicated_Signal_Aspect, {"sender": "99N2"}, "Eu.SCI-LS.PDI.180"),
        (la.Cd_Release_PDI_for_Maintenance, {"receiver": "99N1"}, "Eu.SCI-XX.PDI.172"),
    ],
)
def test_a_wrong_identifier(signal, layer, names, requirement):
    signal.say(layer, **names)
    result = hear(signal)
    assert only(result) == ("wrong-identifier", requirement)
    assert len(result.summary.sessions) == 1


def test_an_illegal_value_says_who_what_where_and_what_is_permitted(signal):
    signal.say(la.Cd_Set_Luminosity, luminosity=3)
    signal.link.wait(5)  # and the missing answer is no second fault
    result = hear(signal)
    assert only(result) == ("illegal-value", "Eu.SCI-LS.PDI.200")
    assert result.findings[0].frame == result.telegrams[-1].frame
    assert result.findings[0].message == (
        "DEEIL00000001 sent luminosity 0x03 in byte 43; permitted: 0x01 day, 0x02 night"
    )


def test_the_deleted_luminosity_is_called_that(signal):
    signal.say(la.Msg_Set_Luminosity, luminosity=0xFE)
    assert "older versions had this value" in hear(signal).findings[0].message


def test_each_illegal_field_is_one_error(signal):
    signal.say(la.Cd_Indicate_Signal_Aspect, downgrade=0x80, dark=0, national=bytes(9))
    assert [f.requirement[-3:] for f in hear(signal).findings] == ["298", "300", "301"]


def test_the_first_rule_that_applies_wins(signal):
    signal.link.send(P, signal.telegram(la.Cd_Set_Luminosity, luminosity=9, sender="X") + b"\0")
    assert hear(signal).rules == ["wrong-length"]


def test_an_unlisted_aspect_code_is_unknown_and_not_illegal(signal):
    signal.show(basic_aspect=0x77)
    result = hear(signal)
    assert (result.rules, result.telegrams[-1].gist) == ([], "unknown 0x77")


def test_a_checksum_on_a_mismatch():
    signal = connected()
    signal.say(la.Cd_PDI_Version_Check, version=5)
    signal.say(la.Msg_PDI_Version_Check, result=1, version=4, checksum=b"12")
    result = hear(signal)
    assert result.rules == ["illegal-value", "version-mismatch"]
    assert result.findings[0].requirement == "Eu.SCI-XX.PDI.92"


def test_a_control_character_is_reported_once():
    signal = connected()
    signal.operational = "N\x1b1"
    signal.shake_hands()
    signal.work()
    result = hear(signal)
    assert only(result) == ("bad-identifier", "Eu.SCI-XX.PDI.60")
    assert "\x1b" not in result.findings[0].message


def test_big_endian_types_are_reported_once_and_decoded_as_meant(signal):
    signal.say(la.Cd_Set_Luminosity, byte_order="big", luminosity="night")
    signal.say(la.Msg_Set_Luminosity, byte_order="big", luminosity="night")
    result = hear(signal)
    assert result.rules == ["byte-order"]
    assert result.names[-2:] == ["Cd_Set_Luminosity", "Msg_Set_Luminosity"]


def test_an_older_layout_is_an_error_under_version_5(signal):
    signal.say(la.Cd_Indicate_Signal_Aspect_52)
    assert hear(signal).rules == ["wrong-length"]


def test_an_older_layout_is_a_warning_when_the_version_is_not_known():
    signal = started()
    signal.link.sent.clear()
    signal.say(la.Cd_Indicate_Signal_Aspect_52, basic_aspect=0xA1)
    signal.say(la.Msg_Indicated_Signal_Aspect_50, basic_aspect=0xA1)
    result = hear(signal)
    assert (result.rules, result.telegrams[1].gist) == (["legacy-layout"], "Hp 1 (H/V)")


@pytest.mark.parametrize("kind", [Point, Detection])
def test_nothing_is_illegal_by_a_specification_that_we_lack(kind):
    element = started(kind)
    unlisted = la.SCI(protocol=kind.protocol, type=0x7E, sender=INTERLOCKING)
    unlisted.receiver = element.operational
    element.link.send(P, bytes(unlisted) + b"\1\2")
    command = la.Cd_Move_Point if kind is Point else la.Cd_FC
    element.link.send(P, element.telegram(command)[:-1] + b"\x77")
    element.link.send(P, element.telegram(command) + b"\0\0")
    element.link.wait(3)
    result = hear(element)
    assert result.rules == []
    assert result.telegrams[-3].fields == {"data": "0102"}
    assert result.telegrams[-2].gist == "unknown 0x77"
