"""`live --notify`: when it calls, and what it does with the command."""

import json
import shlex
import sys
import threading

import pytest
from capture.live.test_two_adapters import Laptop, station
from support import SECOND, P, S, cli, packets, read, started

from scipdi.analysis.incidents.alarms import Alarms
from scipdi.capture.records import ETHERNET, Frames
from scipdi.errors import InputError
from scipdi.layers import Cd_Set_Luminosity
from scipdi.pipeline.analyzer import Analyzer
from scipdi.settings import Settings
from scipdi.tools import notifier
from scipdi.tools.notifier import Notifier, command_words
from scipdi.tools.simulate.wire import START


def calls_of(*elements, batch=20):
    """Each call, with the seconds since the start at which it was made."""
    analyzer, alarms, made = Analyzer(Settings()), Alarms(Settings()), []
    times, data = zip(*packets(*elements), strict=True)
    frames = Frames.of(data, times, ETHERNET, 1)
    for start in range(0, len(data), batch):
        alarms.add(analyzer.feed(frames.select(slice(start, start + batch))))
        made += alarms.calls(analyzer.now.clock, analyzer.summary)
    alarms.add(analyzer.finish())
    made += alarms.calls(analyzer.now.clock, analyzer.summary, is_last=True)
    return [
        (e.status, e.number, e.incident.cause, e.time - START, e.incident.elements) for e in made
    ]


def with_outages(outages, seconds, number=1):
    signal = started(number=number)
    for signal.link.outage in outages:
        signal.link.wait(signal.link.outage[1] - signal.link.now)
    signal.link.wait(seconds - signal.link.now)
    return signal


def test_a_healthy_station_makes_no_call():
    assert calls_of(*station(3, 30)) == []


def test_a_lost_network_is_one_call_and_one_more_when_it_is_back():
    opened, cleared = calls_of(*(with_outages([(10, 40)], 70, n) for n in range(1, 9)), batch=80)
    assert (opened[:2], cleared[:2]) == (("opened", 1), ("cleared", 1))
    assert 10 < opened[3] < 20 and 40 < cleared[3] < 55


def test_a_fault_that_is_still_there_at_the_end_has_not_cleared():
    assert [each[0] for each in calls_of(with_outages([(10, 60)], 60))] == ["opened"]


def test_a_link_that_flaps_is_damped_and_never_cleared_while_it_is_down():
    outages = [(10 + 30 * n, 20 + 30 * n) for n in range(40)]
    calls = calls_of(with_outages(outages, 1300), batch=40)
    assert [each[:2] for each in calls] == [("opened", 1), ("cleared", 1)] * 2
    assert calls[1][3] < 35 and calls[3][3] > outages[-1][1]


def test_an_hour_after_it_has_cleared_the_same_fault_is_a_new_incident():
    calls = calls_of(with_outages([(10, 20), (3800, 3810)], 3830), batch=60)
    assert [each[1] for each in calls] == [1, 1, 2, 2] and calls[3][3] < 3825


def test_a_link_that_flaps_does_not_hide_the_loss_of_its_network():
    flapping = with_outages([(2, 6), (16, 20), (28, 50)], 50)
    calls = calls_of(flapping, *(with_outages([(28, 50)], 50, n) for n in (2, 3, 4)))
    assert calls[-1][:2] == ("opened", 2) and 28 < calls[-1][3] < 38


def test_a_fault_that_stays_does_not_hide_the_next_of_its_neighbour():
    calls = calls_of(with_outages([(2, 60)], 60), with_outages([(2, 8), (30, 60)], 60, 2))
    assert [each[:2] for each in calls] == [("opened", 1), ("opened", 2)]


def test_a_call_names_only_what_has_failed_this_time():
    others = (with_outages([(3, 10)], 70, n) for n in (2, 3, 4))
    calls = calls_of(with_outages([(3, 10), (50, 55)], 70), *others)
    assert [(each[0], len(each[4])) for each in calls] == [
        ("opened", 4),
        ("cleared", 4),
        ("opened", 1),
        ("cleared", 1),
    ]


def test_a_second_fault_is_called_while_the_first_is_there():
    faulty = started(number=2)
    faulty.link.wait(30)
    faulty.say(Cd_Set_Luminosity, luminosity=9)
    faulty.link.wait(30)
    calls = calls_of(with_outages([(10, 60)], 60), faulty)
    opened = [each for each in calls if each[0] == "opened"]
    assert len({each[2] for each in opened}) == len(opened) > 1 and 30 < opened[1][3] < 40


def test_a_connection_that_is_lost_clears_when_it_is_established_again():
    signal = started()
    signal.link.wait(5)
    signal.link.ends[S].silent = True
    signal.link.wait(1.8)
    signal.link.disconnect(P, 4)
    signal.link.wait(30)
    signal.start()
    signal.link.wait(24)
    calls = calls_of(signal, with_outages([], 60, 2))
    assert [each[0] for each in calls] == ["opened", "cleared"] and 36.8 < calls[1][3] < 51


@pytest.fixture
def watched(monkeypatch, tmp_path):
    """A live capture in which the second network fails for five seconds."""
    laptop = Laptop(monkeypatch, [with_outages([(3, 8)], 22)])
    laptop.run(20, evidence=tmp_path / "faults")
    return laptop


def test_the_call_names_the_file_with_the_evidence(watched):
    opened, cleared = watched.calls
    assert opened.evidence == cleared.evidence
    assert set(read(opened.evidence).rules) == {"channel-down"}
    assert 3 < opened.time - watched.start / SECOND < 10


def told(calls, program, *arguments, patience=30):
    complaints = []
    command = Notifier([sys.executable, "-c", program, *arguments], complaints.append, patience)
    for each in calls:
        command.put(each)
    command.close()
    return complaints


@pytest.fixture(autouse=True)
def slow_machine(monkeypatch):
    monkeypatch.setattr(notifier, "_FAREWELL", 60)


def test_the_command_gets_one_line_of_json_and_only_its_own_arguments(watched, tmp_path):
    program = "import sys; open(sys.argv[1], 'a').write(repr(sys.argv[2:]) + sys.stdin.read())"
    assert told(watched.calls, program, str(tmp_path / "log"), "$HOME; *") == []
    lines = (tmp_path / "log").read_text().splitlines()
    calls = [json.loads(each.removeprefix("['$HOME; *']")) for each in lines]
    assert [(e["event"], e["status"]) for e in calls] == [
        ("incident", "opened"),
        ("incident", "cleared"),
    ]


def test_a_command_that_fails_is_reported_as_text(watched):
    first, _ = told(watched.calls, r"import sys; print('no \x1b[2J mail'); sys.exit(3)")
    assert "status 3: no " in first and "\x1b" not in first


def test_a_command_that_hangs_is_ended_and_the_next_call_is_made(watched):
    complaints = told(watched.calls, "import time; time.sleep(600)", patience=0.3)
    assert len(complaints) == 2 and all("was ended after" in each for each in complaints)


def test_calls_never_wait_for_the_command(watched, monkeypatch):
    monkeypatch.setattr(notifier, "_FAREWELL", 0.5)
    threads = threading.active_count()
    complaints = told(watched.calls[:1] * 105, "import time; time.sleep(600)")
    assert "too slow" in complaints[0] and any("calls not made" in each for each in complaints)
    assert threading.active_count() <= threads + 1


@pytest.mark.parametrize("command", ["no-such-program -x", "", '"open quote'])
def test_a_command_that_cannot_run_is_refused_before_the_capture(command):
    assert "--notify" in cli("live", "-i", "nowhere", "--notify", command, status=2).stderr


def test_a_path_of_windows_keeps_its_backslashes(monkeypatch):
    monkeypatch.setattr(notifier.shutil, "which", lambda name: name)
    monkeypatch.setattr(notifier.sys, "platform", "win32")
    words = command_words(r'"C:\Program Files\tell.exe" C:\logs\a.txt')
    assert words == [r"C:\Program Files\tell.exe", r"C:\logs\a.txt"]


def test_the_program_is_found_at_the_start():
    assert command_words(shlex.quote(sys.executable.replace("\\", "/")) + " -V")[1:] == ["-V"]
    with pytest.raises(InputError, match="cannot find the program 'nothing'"):
        command_words("nothing")
