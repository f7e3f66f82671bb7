"""Disturbances that the testers declare, and repairs. The journal is read from a file."""

from datetime import UTC, datetime

import pytest
from plants import power_cut, time_of, until
from support import P, S, cli, cli_json, packets, pcap, saved, started

from captures import later, within
from scipdi import layers as la
from scipdi.tools.simulate.elements import InputOutput, Point, Signal

DAY = 86_400
A, B = 0, 1
Command, Report = la.Cd_Indicate_Signal_Aspect, la.Msg_Indicated_Signal_Aspect


def pull(element, channel, start, end):
    element.link.sent = [
        each._replace(channels=(1 - channel,)) if start <= each.time < end else each
        for each in element.link.sent
    ]
    return element


def idle(seconds, kind=Signal, seed=0):
    """Each night needs a seed of its own, or it is the same PDUs by another clock."""
    element = started(kind, seed=seed)
    until(element, seconds)
    return element


def stamp(seconds):
    return f"{datetime.fromtimestamp(time_of(seconds), UTC):%Y-%m-%d %H:%M:%S}Z"


class Night:
    """Writes the captures, the list and the journal of one element."""

    def __init__(self, folder):
        self.folder = folder

    def arguments(self, captures, entries, name="99N1", **columns):
        paths = [
            saved(self.folder / f"night{number + 1}.pcap", pcap(later(each, number * DAY)))
            for number, each in enumerate(captures)
        ]
        titles, values = ",".join(columns), ",".join(f'"{each}"' for each in columns.values())
        listing = f"Operational,Cabinet,{titles}\n{name},K1,{values}\n"
        rows = (f"{stamp(seconds)},K1,{action}\n" for seconds, action in entries)
        journal = "Time,Element,Action\n" + "".join(rows)
        files = {"--plant": ("list.csv", listing), "--journal": ("journal.csv", journal)}
        for flag, (file, text) in files.items():
            paths += [flag, saved(self.folder / file, text.encode())]
        return paths

    def row(self, captures, entries, accepted, **columns):
        arguments = self.arguments(captures, entries, **columns)
        return cli_json("accept", *arguments, status=0 if accepted else 1)[0]


@pytest.fixture
def night(tmp_path):
    return Night(tmp_path)


def not_ok(row):
    return {name: result for name, result in row["checks"].items() if result != "ok"}


def test_declared_pulls_are_tests_and_fail_nothing(night):
    capture = packets(pull(pull(idle(40), A, 10, 15), B, 20, 26))
    row = night.row([capture], [(8, "pull A"), (21, "pull B")], True, Tests="pull A, pull B")
    assert row["tests"] == {"pull A": "ok", "pull B": "ok"}
    first, second = row["evidence"]["tests"]["text"].split("; ")
    assert first.startswith("pull A: ") and first.endswith(" s on B alone, the connection stood")
    assert float(first.split()[2]) == pytest.approx(5, abs=0.3)
    assert float(second.split()[2]) == pytest.approx(6, abs=0.3)


def test_a_pull_that_nobody_declared_stays_a_fault(night):
    capture = packets(pull(pull(idle(40), A, 10, 15), A, 25, 30))
    row = night.row([capture], [(9, "pull A")], False)
    assert not_ok(row) == {"redundancy": "failed", "link": "failed"}
    assert row["evidence"]["redundancy"]["time"] > time_of(25)


@pytest.mark.parametrize(
    ("entry", "result"), [(75, "open"), (68, "ok"), (-78, "ok"), (-85, "open")]
)
def test_an_entry_reaches_from_30_s_before_it_to_two_minutes_after_it(night, entry, result):
    row = night.row([packets(pull(idle(50), A, 40, 45))], [(entry, "pull A")], result == "ok")
    assert row["tests"] == {"pull A": result}


def test_a_test_that_the_list_asks_for_and_nobody_did_is_open(night):
    row = night.row([packets(idle(10))], [], False, Tests="pull B")
    assert not_ok(row) == {"tests": "open"}


def test_the_wrong_cable_is_one_cross_in_the_record(night):
    arguments = night.arguments([packets(pull(idle(30), B, 10, 15))], [(10, "pull A")])
    row = cli_json("accept", *arguments, status=1)[0]
    assert not_ok(row) == dict.fromkeys(("redundancy", "link", "tests"), "failed")
    matrix = cli("report", *arguments, "-o", "-").stdout.partition('"matrix"')[2]
    matrix = matrix.partition("</table>")[0]
    assert (matrix.count("✗"), matrix.count("↔")) == (1, 2)


def test_the_lists_first_address_is_channel_a(night):
    capture = packets(pull(idle(30), B, 10, 15))
    night.row([capture], [(10, "pull A")], True, Addresses="10.2.0.11 10.1.0.11")


def test_a_pull_under_which_the_connection_falls(night):
    signal = idle(12)
    power_cut(signal, 20)
    until(signal, 30)
    row = night.row([packets(pull(signal, A, 8, 22))], [(8, "pull A")], False)
    assert row["evidence"]["tests"]["text"] == "pull A: the connection fell"


@pytest.mark.parametrize("operated", [True, False])
def test_a_pull_in_a_night_that_is_joined_late_needs_a_telegram_of_that_night(night, operated):
    second = started(seed=1)
    until(second, 25)
    if operated:
        second.work()
    until(second, 30)
    captures = packets(idle(10)), within(packets(pull(second, A, 10, 15)), 5, 99)
    row = night.row(captures, [(DAY + 10, "pull A")], operated)
    assert not_ok(row) == ({} if operated else {"tests": "open"})


def test_a_pull_across_a_gap_of_the_capture_is_open(night):
    capture = packets(pull(idle(50), A, 10, 40))
    row = night.row([within(capture, 0, 20) + within(capture, 30, 99)], [(10, "pull A")], False)
    assert row["tests"] == {"pull A": "open"}


@pytest.mark.parametrize("seconds", [10, 500])
def test_a_power_cycle_of_any_length(night, seconds):
    signal = idle(10)
    power_cut(signal, 10 + seconds)
    signal.link.wait(5)
    assert night.row([packets(signal)], [(10, "power cycle")], True)["tests"] == {
        "power cycle": "ok"
    }


@pytest.mark.parametrize(("end", "result"), [(100, "failed"), (40, "ok")])
def test_the_next_night_does_not_bring_back_what_was_away_for_over_a_minute(night, end, result):
    signal = idle(10)
    power_cut(signal, 200)
    captures = within(packets(signal), 0, end), packets(idle(10, seed=1))
    row = night.row(captures, [(10, "power cycle")], result == "ok")
    assert row["tests"] == {"power cycle": result}


def test_maintenance(night):
    signal = idle(10)
    signal.say(la.Cd_Release_PDI_for_Maintenance)
    signal.say(la.Msg_PDI_Available, after=10)
    signal.shake_hands()
    assert night.row([packets(signal)], [(9, "maintenance")], True)["tests"] == {
        "maintenance": "ok"
    }


def test_diagnose_advises_no_repair_for_a_planned_test(night):
    capture = packets(pull(pull(idle(40), A, 10, 15), B, 25, 30))
    planned, unplanned = cli_json("diagnose", *night.arguments([capture], [(9, "pull A")]))[:2]
    assert "planned test" in planned["points_to"] and "planned" not in unplanned["points_to"]


def lamp_failure():
    signal = idle(5)
    signal.say(Command, basic_aspect="proceed")
    signal.say(Report, basic_aspect="caution")
    until(signal, 10)
    return packets(signal)


@pytest.mark.parametrize(
    ("commanded", "reported", "result"),
    [
        ("proceed", "proceed", "ok"),
        ("caution", "caution", "open"),
        ("proceed", "caution", "failed"),
    ],
)
def test_after_a_repair_the_value_that_failed_must_be_shown(night, commanded, reported, result):
    second = started(seed=1)
    second.say(Command, after=3, basic_aspect=commanded)
    second.say(Report, basic_aspect=reported)
    row = night.row([lamp_failure(), packets(second)], [(600, "repair")], result == "ok")
    assert (row["checks"]["telegrams"], row["repaired"]) == (result, ["telegrams"])


def test_evidence_has_its_file_and_that_files_own_frames(night):
    arguments = night.arguments([packets(idle(10, seed=1)), lamp_failure()], [])
    evidence = cli_json("accept", *arguments, status=1)[0]["evidence"]["telegrams"]
    alone = [each for each in cli_json("decode", arguments[1]) if each["event"] == "telegram"]
    command, report = (each["frame"] for each in alone[-2:])
    assert (evidence["file"], evidence["file_frame"]) == ("night2.pcap", report)
    assert evidence["text"].endswith(f"commanded in frame {command}")
    assert "2026-03-15 02:14:05" in cli("accept", *arguments, status=1).stdout.replace("\n", " ")


@pytest.mark.parametrize("helped", [True, False])
def test_a_fault_that_the_next_handshake_reports_again_was_not_repaired(night, helped):
    def unable(point):
        point.say(la.Msg_Ability_To_Move_Point, ability=2)

    first, second = idle(5, Point), started(Point, seed=1)
    unable(first)
    if not helped:
        second.link.sent.clear()
        second.link.connect()
        second.report_status = lambda: (second.say(la.Msg_Point_Position), unable(second))
        second.shake_hands()
        second.say(la.Msg_Ability_To_Move_Point, after=10)
    second.work()
    row = night.row([packets(first), packets(second)], [(600, "repair")], helped, name="99W1")
    assert row["checks"]["telegrams"] == ("ok" if helped else "failed")


@pytest.mark.parametrize("switched", [True, False])
def test_a_repaired_output_must_be_switched_on_again(night, switched):
    first, second = idle(5, InputOutput), started(InputOutput, seed=1)
    first.work()
    first.say(la.Msg_State_Of_Output_Channels, output_states=b"\x02\x01")
    second.link.wait(5)
    if switched:
        second.work()
    row = night.row([packets(first), packets(second)], [(600, "repair")], switched, name="99IO1")
    assert row["checks"]["telegrams"] == ("ok" if switched else "open")


def test_version_and_checksum_are_open_from_a_repair_to_the_next_handshake(night):
    signal = idle(20)
    signal.work()
    assert not_ok(night.row([packets(signal)], [(10, "repair")], False, Version=5)) == {
        "version": "open"
    }
    signal.close()
    signal.link.disconnect(P)
    signal.start()
    night.row([packets(signal)], [(10, "repair")], True, Version=5)


@pytest.mark.parametrize(
    ("wanted", "result"),
    [
        ("Ks 1 + 60 km/h", "ok"),
        ("Ks 2, 60 km/h", "ok"),
        ("Ks 2 + 60 km/h", "open"),
        ("Hp 0 + Sh 1", "open"),
        ("direction=B + national[2]=7", "ok"),
        ("Hp 0 + dark, dark, switched dark", "ok"),
        ("Hp 0", "open"),  # only dark
        ("Ks 1 + dark", "open"),
    ],
)
def test_values_to_exercise(night, wanted, result):
    signal = started()
    signal.show(basic_aspect="proceed", speed="60 km/h")
    signal.show(basic_aspect="caution", direction=2, national=b"\xfe\x07" + 7 * b"\xfe")
    signal.show(basic_aspect="stop", dark="dark")
    signal.link.wait(2)
    row = night.row([packets(signal)], [], result == "ok", Exercise=wanted)
    assert row["checks"]["exercised"] == result


def test_remarks_show_in_decode_diagnose_and_the_record(night):
    arguments = night.arguments([packets(idle(10))], [(5, "door <b>open</b>")])
    for command in ("decode", "diagnose", "accept"):
        assert "K1: door <b>open</b>" in cli(command, *arguments).stdout
    assert "K1: door &lt;b&gt;open" in cli("report", *arguments, "-o", "-").stdout


def test_a_silent_interlocking_is_no_power_cycle_of_the_element(night):
    signal = idle(10)
    signal.link.ends[P].silent = True
    signal.link.wait(2.2)
    signal.link.disconnect(S, reason=4)
    signal.link.wait(5)
    signal.start()
    assert night.row([packets(signal)], [(10, "power cycle")], False)["tests"] == {
        "power cycle": "open"
    }
