"""The package as a Python program uses it."""

import copy
import io
import pickle
from dataclasses import asdict
from unittest.mock import patch

import pytest
from scapy.config import conf
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import ARP, Ether
from scapy.utils import PcapReader, rdpcap
from support import CAPTURES, cli_json

import scipdi
from scipdi import layers as la
from scipdi.diagnosis.incidents import diagnose
from scipdi.errors import InputError
from scipdi.events import Finding, Summary, Telegram, TwinLinkId
from scipdi.plant import load_plant
from scipdi.settings import Settings

POWER_CUT = CAPTURES / "power-cut.pcapng"


def test_every_event_can_be_pickled_copied_hashed_and_printed_in_a_line():
    events = list(scipdi.analyze(POWER_CUT, settings=Settings(rasta_events=True, copies=True)))
    assert len({type(each) for each in events}) == 6
    for each in (*events, *diagnose(events)):
        assert pickle.loads(pickle.dumps(each)) == copy.deepcopy(each) == each
        assert hash(copy.deepcopy(each)) == hash(each) and asdict(each)
        assert str(each).isprintable() and len(str(each)) < 200


def test_the_values_of_a_telegram_cannot_be_changed():
    telegram = next(each for each in scipdi.analyze(POWER_CUT) if isinstance(each, Telegram))
    with pytest.raises(TypeError):
        telegram.fields["version"] = 1


def test_the_ids_of_a_twin_link_are_a_value():
    twin = TwinLinkId((1, 2), 2)
    assert pickle.loads(pickle.dumps(twin)) == twin and list(twin) == [1, 2]
    assert len({twin, TwinLinkId((1, 2), 2), TwinLinkId((1, 2), 3), (1, 2)}) == 3


def test_to_dict_is_what_the_commands_print():
    events = scipdi.analyze(POWER_CUT, settings=Settings(rasta_events=True))
    assert [each.to_dict() for each in events] == cli_json("decode", POWER_CUT, "--rasta")
    analysis = scipdi.Analysis.of(POWER_CUT)
    for command, things, status in (
        ("diagnose", analysis.incidents, 0),
        ("links", analysis.links, 0),
        ("accept", analysis.elements, 1),
    ):
        assert [each.to_dict() for each in things] == cli_json(command, POWER_CUT, status=status)[
            :-1
        ]


@pytest.mark.parametrize(
    ("name", "verdict"), [("healthy", "ok"), ("rejected", "failed"), ("mirror-gap", "open")]
)
def test_the_verdict(name, verdict):
    assert scipdi.Analysis.of(CAPTURES / f"{name}.pcapng").verdict == verdict


def test_an_analysis_answers_before_it_has_a_summary():
    analysis = scipdi.Analysis(load_plant(CAPTURES / "station.csv"))
    assert (analysis.verdict, analysis.acceptance, analysis.links) == ("open", "open", [])
    for event in scipdi.analyze(POWER_CUT):
        if not isinstance(event, Summary):
            analysis.add(event)
    assert analysis.verdict == "failed"
    assert [each.cause for each in analysis.incidents] == ["peer-silent"]


def test_an_open_file_and_scapys_packets_give_the_same_as_the_path():
    def lines(given):
        return [each.to_dict() for each in scipdi.analyze(given)]

    wanted = lines(POWER_CUT)
    with POWER_CUT.open("rb") as file, PcapReader(str(POWER_CUT)) as reader:
        assert lines(file) == lines(reader) == wanted
    assert lines(io.BytesIO(POWER_CUT.read_bytes())) == lines(rdpcap(str(POWER_CUT))) == wanted


def test_packets_that_were_built_are_read_and_no_address_is_asked_for():
    telegram = la.Cd_Set_Luminosity(sender="EIL", receiver="N1", luminosity=3)
    datagram = IP(src="192.0.2.1", dst="192.0.2.2") / UDP() / telegram
    with patch.object(conf.neighbor, "resolve") as asked:
        for given in (telegram, [datagram], Ether() / datagram, io.StringIO(bytes(telegram).hex())):
            rules = [each.rule for each in scipdi.analyze(given) if isinstance(each, Finding)]
            assert rules == ["illegal-value"]
    asked.assert_not_called()


def test_packets_that_were_built_are_read_on_a_machine_with_no_adapter():
    telegram = la.Cd_Set_Luminosity(sender="EIL", receiver="N1", luminosity=3)
    packets = [Ether() / ARP(), Ether() / IP(src="192.0.2.1", dst="192.0.2.2") / UDP() / telegram]
    with patch("scapy.layers.l2.resolve_iface", side_effect=ValueError("Interface not found")):
        rules = [each.rule for each in scipdi.analyze(packets) if isinstance(each, Finding)]
    assert rules == ["illegal-value"]
    assert "src" not in packets[1].fields


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (5, "not int"),
        (b"bytes", "not bytes"),
        (["a.pcap"], "not str"),
        (io.BytesIO(), "^input 1 is empty"),
        (io.TextIOWrapper(io.BytesIO(b"\xd4\xc3\xb2\xa1"), "utf-8"), "mode 'rb'"),
    ],
)
def test_what_is_no_input_is_refused_with_its_cause(given, words):
    with pytest.raises(InputError, match=words):
        list(scipdi.analyze(given))
