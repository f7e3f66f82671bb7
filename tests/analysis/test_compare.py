"""`compare`, and the list that `plant` writes."""

import csv
import io

import openpyxl
import pytest
from support import CAPTURES, cli, cli_json, connected, hear, packets, pcap, saved, started

from scipdi import layers as la
from scipdi.plant import load_plant
from scipdi.tools.simulate.elements import Point, Signal
from scipdi.tools.simulate.link import SimulatedLink

SECOND_NETWORK = bytes([10, 2, 0])


def signal(number, link=None, late=False, **attributes):
    element = Signal(link or SimulatedLink(number - 1), number)
    vars(element).update(attributes)
    element.start()
    element.link.wait(1)
    if late:
        element.link.sent.clear()
    for _ in range(4):
        element.link.wait(1)
        element.work()
    return element


@pytest.fixture
def changes(tmp_path):
    def compared(after, before=None):
        captures = before or packets(signal(1), signal(2), signal(3)), after
        paths = [saved(tmp_path / f"{n}.pcap", pcap(each)) for n, each in enumerate(captures)]
        *found, _ = cli_json("compare", *paths, status=compared.status)
        return [(each["element"], each["what"], each["before"], each["after"]) for each in found]

    compared.status = 1
    return compared


def test_elements_versions_and_checksums(changes):
    after = packets(signal(1, version=4), signal(2, checksum=b"\1"), signal(4))
    assert changes(after) == [
        ("99N1", "version", 5, 4),
        ("99N2", "checksum", signal(2).checksum.hex(), "01"),
        ("99N3", "disappeared", "DELS000000003", None),
        ("99N4", "appeared", None, "DELS000000004"),
    ]


def test_a_swapped_controller_is_the_same_element(changes):
    found = changes(packets(signal(1, technical="NEW"), signal(2), signal(3, SimulatedLink(8))))
    assert [each[:2] for each in found] == [
        ("99N1", "technical"),
        ("99N3", "rasta_ids"),
        ("99N3", "addresses"),
    ]


def test_a_lost_channel_codes_and_a_slow_answer(changes):
    capture = packets(signal(1, delay=lambda: 0.9), signal(2), signal(3))
    capture = [each for each in capture if bytes([10, 2, 0, 12]) not in each[1][26:34]]
    assert [each[:2] for each in changes(capture)] == [
        ("99N1", "answer_time"),
        ("99N2", "channels"),
    ]
    sealed = packets(signal(1), safety_size=16, check="B")
    assert [each[1] for each in changes(sealed, packets(signal(1)))] == [
        "check_code",
        "safety_code",
    ]


def test_what_a_capture_cannot_show_is_no_change(changes):
    changes.status = 0
    whole = packets(signal(1), signal(2), signal(3))
    assert changes([each for each in whole if each[1][26:29] != SECOND_NETWORK]) == []
    idle = signal(3)
    idle.link.sent.clear()
    idle.link.wait(3)
    late = packets(signal(1, late=True, checksum=b"\1"), signal(2, SimulatedLink(1, seed=5)), idle)
    assert changes(late) == changes(whole, late) == []


def test_the_text_says_what_was_not_compared(tmp_path):
    late = saved(tmp_path / "x", pcap(packets(signal(1, late=True))))
    text = cli("compare", CAPTURES / "healthy.pcapng", late).stdout
    assert "version, checksum" in text and "Not compared" in text and "No change" in text
    assert (
        "shows no element" in cli("compare", late, saved(tmp_path / "y", pcap([])), status=2).stderr
    )


def test_one_element_may_be_missing_from_either():
    paths = CAPTURES / "healthy.pcapng", CAPTURES / "station.pcapng"
    change, _ = cli_json("compare", *paths, "--element", "99W1", status=1)
    assert (change["element"], change["what"]) == ("99W1", "appeared")
    cli("compare", *paths, "--element", "99N1")
    assert "Did you mean 99W1?" in cli("compare", *paths, "--element", "99W11", status=2).stderr


@pytest.mark.parametrize("form", ["toml", "csv", "xlsx"])
def test_a_capture_is_accepted_against_its_own_list(tmp_path, form):
    path = tmp_path / f"list.{form}"
    cli("plant", CAPTURES / "station.pcapng", "-o", path, "--md4-iv", "afb16782,1,2,3")
    first = load_plant(path).elements[0]
    assert (first.technical, first.rasta_id) == ("DELS000000001", 0x1001)
    assert first.addresses == ("10.1.0.11", "10.2.0.11")
    assert b"afb16782" not in path.read_bytes()
    assert (
        "of 5 elements is ok" in cli("accept", CAPTURES / "station.pcapng", "--plant", path).stdout
    )


@pytest.mark.parametrize("form", ["toml", "csv", "xlsx"])
@pytest.mark.parametrize(
    "name", ["=1+1", "007", "12E2", "1-3", "-", 'a;=b"\\x41', " \x1b[2J", "Süd", "#N/A"]
)
def test_wire_text_and_checksums_stay_text(tmp_path, form, name):
    element = connected()
    element.operational, element.checksum = name, bytes.fromhex("0012345678" * 3)
    element.shake_hands()
    path = tmp_path / f"list.{form}"
    cli("plant", saved(tmp_path / "x", pcap(packets(element))), "-o", path)
    (listed,) = load_plant(path).elements
    assert (listed.operational, listed.checksum) == (name, element.checksum)
    if form == "xlsx":
        row = openpyxl.load_workbook(path).active[2]
        assert {cell.data_type for cell in row if cell.value} == {"s"}
    elif form == "csv":
        row = list(csv.reader(io.StringIO(path.read_text("utf-8-sig"))))[1]
        assert row[2][0] in "'\\aS" and ";" not in row[2] and row[5].startswith("0x")


def test_a_checksum_that_changes_is_left_out_and_names_are_kept(tmp_path):
    plant = saved(tmp_path / "l.csv", b"Name,Operational\nExit,99N1\n")
    result = cli("plant", CAPTURES / "checksum.pcapng", "--plant", plant)
    assert 'name = "Exit"' in result.stdout and "checksum" not in result.stdout
    assert "may record a fault" in result.stderr


def test_a_point_that_is_slower_in_one_direction():
    def moving(to_the_left):
        point = started(Point)
        for seconds in (to_the_left, 3) * 3:
            point.position = point.begin_throw()
            point.say(la.Msg_Point_Position, after=seconds, position=point.position)
        return hear(point).analysis()

    (change,) = moving(6).changes_since(moving(3)).changes
    assert (change.what, change.after - change.before) == ("answer_time", pytest.approx(3))
