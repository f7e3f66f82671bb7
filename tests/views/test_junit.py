"""A test passes only if the capture has put its rule to the test."""

from xml.etree import ElementTree

from support import cli, connected, packets, pcap, saved

from scipdi import layers as la


def outcomes(tmp_path, element, *options, status=0):
    path = saved(tmp_path / "x", pcap(packets(element)))
    root = ElementTree.fromstring(
        cli("check", path, "--format", "junit", *options, status=status).stdout
    )
    assert root.get("skipped") == str(len(root.findall(".//skipped")))
    return {
        case.get("name"): case[0].tag if len(case) else "passed" for case in root.iter("testcase")
    }


def test_one_unanswered_version_check_proves_little(tmp_path):
    signal = connected()
    signal.say(la.Cd_PDI_Version_Check, version=5)
    passed = {name for name, outcome in outcomes(tmp_path, signal).items() if outcome == "passed"}
    of_one_telegram = {
        "unknown-protocol",
        "unknown-type",
        "wrong-length",
        "bad-identifier",
        "byte-order",
    }
    of_the_set_up = {
        "handshake-missing",
        "connect-unanswered",
        "send-window-exceeded",
        "bad-safety-code",
    }
    assert passed == {"holds SCI", *of_one_telegram, *of_the_set_up}


def test_a_signal_that_was_operated_has_passed_what_it_could(tmp_path, signal):
    signal.show(basic_aspect="proceed")
    signal.link.wait(5)
    found = outcomes(tmp_path, signal)
    assert found["report-differs"] == found["channel-down"] == found["version-mismatch"] == "passed"
    assert found["wrong-side-aspect"] == found["plant-mismatch"] == found["bad-crc"] == "skipped"
    signal.show(basic_aspect="stop")
    assert outcomes(tmp_path, signal)["wrong-side-aspect"] == "passed"
    assert outcomes(tmp_path, signal, "--since", 3)["version-mismatch"] == "skipped"


def test_a_finding_from_before_the_first_telegram_fails_the_test_of_its_session(tmp_path):
    signal = connected()
    signal.link.sent.clear()
    signal.link.request()
    signal.link.wait(1)
    signal.start()
    assert outcomes(tmp_path, signal, status=1)["connect-unanswered"] == "failure"
