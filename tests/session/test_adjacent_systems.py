"""Requests and states of neighbouring interlockings, control centres and external crossings."""

from html import escape

import pytest
from support import P, S, cli, cli_json, hear, packets, pcap, read, saved, started

from scipdi import layers as la
from scipdi.common.limits import TOPICS
from scipdi.layers.register import STANDARD
from scipdi.tools.simulate.elements import Neighbour, SimulatedElement
from scipdi.transport.bare.splitter import Splitter


class Partner(Neighbour):
    """Its status report is empty."""

    def report_status(self):
        for role in (S, P):
            self.say(la.Msg_Status_Report_Completed, by=role)


class Centre(Partner):
    protocol = 0x70


class Crossing(SimulatedElement):
    protocol, prefixes = 0xC0, ("DELX", "99X")

    def report_status(self):
        self.say(la.Msg_LX_Functional_Status, by=S)


@pytest.fixture
def neighbour():
    return started(Partner)


def outcome(element):
    """Each answer as its place, its request's place and its time; and what is shown."""
    element.link.wait(30)
    result = hear(element)
    assert result.rules == []
    own = result.telegrams[result.names.index("Msg_Initialisation_Completed") + 1 :]
    places = {each.frame: place for place, each in enumerate(own)}
    answers = [
        (places[each.frame], places[each.answers], round(each.answer_time, 3))
        for each in own
        if each.answers
    ]
    shown = {
        (each.topic, each.subject.removesuffix(" in DEILS00000001")): (
            each.commanded,
            each.reported,
        )
        for each in result.summary.sessions[0].indications
    }
    return answers, shown


def ask(neighbour, layer=la.Cd_Route_Request, boundary="B1", route="R1", by=P):
    neighbour.say(layer, 0.1, by, boundary=boundary, route=route)


def tell(neighbour, state, boundary="B1", route="R1", by=S):
    neighbour.say(la.Msg_Route_Status, 0.1, by, boundary=boundary, route=route, route_state=state)


@pytest.mark.parametrize("asker", [P, S])
@pytest.mark.parametrize(
    ("asking", "asked", "status", "told"),
    [
        (la.Cd_Route_Request, {}, la.Msg_Route_Status, {"route_state": "locked"}),
        (la.Cd_Route_Pretest_Request, {}, la.Msg_Route_Pretest_Status, {"pretest": "rejected"}),
        (
            *(la.Cd_Access_Restriction_Request, {"restriction": "work team"}),
            *(la.Msg_Access_Restriction_Status, {"restriction": 6, "restriction_state": "active"}),
        ),
        (la.Cd_Flank_Protection_Request, {}, la.Msg_Flank_Protection_Status, {"flank_state": 1}),
        (
            *(la.Cd_Flank_Protection_Request, {"flank_request": "cancel"}),
            *(la.Msg_Flank_Protection_Status, {"flank_state": "not provided"}),
        ),
    ],
)
def test_a_request_is_paired_however_late(neighbour, asker, asking, asked, status, told):
    neighbour.say(asking, by=asker, boundary="B1", **asked)
    neighbour.say(status, 25, asker.other, boundary="B1", **told)
    answers, shown = outcome(neighbour)
    assert answers == [(1, 0, 25)]
    assert [commanded for commanded, _ in shown.values()] == [None]


def test_boundaries_routes_and_partners_are_kept_apart(neighbour):
    ask(neighbour)
    tell(neighbour, "locked", boundary="B2")
    tell(neighbour, "no route", route="R2")
    tell(neighbour, "locked", by=P)
    neighbour.say(la.Msg_Route_Pretest_Status, 0.1, S, boundary="B1", route="R1")
    tell(neighbour, "initiated")
    assert outcome(neighbour) == (
        [(5, 0, 0.5)],
        {
            ("route", "R1 at B1"): ("locked", "initiated"),
            ("route", "R1 at B2"): (None, "locked"),
            ("route", "R2 at B1"): (None, "no route"),
            ("route", "R1 at B1 in DEEIL00000001"): (None, "locked"),
            ("pretest", "R1 at B1"): (None, "possible and vacant"),
        },
    )


def test_another_restriction_is_no_answer(neighbour):
    neighbour.say(la.Cd_Access_Restriction_Request, by=P, boundary="B1", restriction="work team")
    neighbour.say(la.Msg_Access_Restriction_Status, by=S, boundary="B1", restriction="no access")
    answers, shown = outcome(neighbour)
    assert (answers, shown["restriction", "work team at B1"]) == ([], ("active", None))


@pytest.mark.parametrize(
    ("steps", "answers", "shown"),
    [
        ("ask", [], ("locked", None)),
        ("ask,initiated,locked", [(1, 0, 0.1)], (None, "locked")),
        ("ask,locked,no route", [(1, 0, 0.1)], (None, "no route")),
        ("ask,no route,ask,no route", [(1, 0, 0.1), (3, 2, 0.1)], ("locked", "no route")),
        ("ask,ask,locked", [(2, 1, 0.1)], (None, "locked")),
        ("ask,cancel,no route", [], ("locked, then cancelled", "no route")),
        ("ask,cancel,locked,no route", [], (None, "no route")),
        ("ask,locked,cancel,no route", [(1, 0, 0.1)], (None, "no route")),
    ],
)
def test_a_route_that_was_never_locked_stays_visible(neighbour, steps, answers, shown):
    requests = {"ask": la.Cd_Route_Request, "cancel": la.Cd_Route_Cancellation_Request}
    for step in steps.split(","):
        ask(neighbour, requests[step]) if step in requests else tell(neighbour, step)
    assert outcome(neighbour) == (answers, {("route", "R1 at B1"): shown})


def test_a_status_that_crosses_a_request_is_not_its_answer(neighbour):
    request, status = la.Cd_Route_Request, la.Msg_Route_Status
    neighbour.link.cross(neighbour.telegram(request, P), neighbour.telegram(status, S), first=P)
    neighbour.say(status, 0.1, S, route_state="locked")
    assert outcome(neighbour)[0] == [(2, 0, 0.102)]


@pytest.mark.parametrize("how", ["gap", "close"])
def test_nothing_is_paired_across_a_gap_or_a_close(neighbour, how):
    ask(neighbour)
    if how == "gap":
        neighbour.link.pdu(S, 6220, seen=False)
    else:
        neighbour.close()
        neighbour.shake_hands()
    tell(neighbour, "locked")
    assert outcome(neighbour)[0] == []


def test_a_status_of_another_length_leaves_the_state_unknown(neighbour):
    ask(neighbour)
    status = neighbour.telegram(la.Msg_Route_Status, S, boundary="B1", route="R1")
    neighbour.link.send(S, status + b"\1")
    assert outcome(neighbour) == ([], {("route", "R1 at B1"): (None, "unknown")})


@pytest.mark.parametrize("kind", [Partner, Centre, Crossing])
def test_no_telegram_is_a_finding_from_either_side_repeated_cut_or_unlisted(kind):
    element = started(kind)
    for layer in STANDARD.interface(kind.protocol).telegrams:
        for role in (P, S):
            data = element.telegram(layer, role)
            for each in (data, data, data[:-1], data[:43], data + b"\0", data[:-1] + b"\xee"):
                element.link.send(role, each)
    element.link.wait(30)
    assert hear(element).rules == []


def test_state_is_bounded(neighbour):
    request = neighbour.telegram(la.Cd_Route_Request, P, boundary="B1")
    for number in range(TOPICS + 1):
        neighbour.link.send(P, request[:63] + str(number).encode().ljust(20, b"_") + b"\1")
    tell(neighbour, "locked", route="1")
    tell(neighbour, "locked", route="0")
    answers, shown = outcome(neighbour)
    assert ([request for _, request, _ in answers], len(shown)) == ([1], TOPICS)


@pytest.mark.parametrize("by", [P, S])
def test_a_command_is_paired_with_its_acceptance_by_number(by):
    centre = started(Centre)
    for tan, route in enumerate(("R1", "R2", "R3", "R4"), 256):
        centre.say(la.Cd_Command, 0.1, by, tan=tan, object=route)
    centre.say(la.Cd_Abort_Command, 0.1, by, tan=259)
    for tan in (257, 1, 256, 256, 259):
        centre.say(la.Msg_Command_Accepted, 0.1, by.other, tan=tan)
    assert outcome(centre) == (
        [(5, 1, 0.4), (7, 0, 0.7)],
        {
            ("command", "R1"): ("set route (TAN 256)", "accepted"),
            ("command", "R2"): ("set route (TAN 257)", "accepted"),
            ("command", "R3"): ("set route (TAN 258)", None),
            ("command", "R4"): ("set route (TAN 259)", "aborted"),
        },
    )


def test_the_acceptance_of_an_earlier_command_leaves_the_later_one_open():
    centre = started(Centre)
    centre.say(la.Cd_Command, 0.1, P, tan=1, object="R1")
    centre.say(la.Cd_Command, 0.1, P, tan=2, object="R1", command_type="cancel route")
    centre.say(la.Msg_Command_Accepted, 0.1, S, tan=1)
    assert outcome(centre) == ([(2, 0, 0.2)], {("command", "R1"): ("cancel route (TAN 2)", None)})


def test_the_time_of_a_confirmed_command_counts_from_its_confirmation():
    centre = started(Centre)
    centre.say(la.Cd_Command, by=P, tan=1, object="R1")
    centre.say(la.Cd_Confirmation_of_a_Command_with_Safety_Codes, 9, P, tan=1, object="R1")
    centre.say(la.Msg_Command_Accepted, 0.1, S, tan=1)
    assert outcome(centre) == (
        [(2, 1, 0.1)],
        {("command", "R1"): ("set route (TAN 1)", "accepted")},
    )


def test_a_crossing_shows_its_last_functional_status():
    crossing = started(Crossing)
    crossing.say(la.Msg_LX_Functional_Status, by=S, state=3)
    assert outcome(crossing)[1] == {("crossing", "99X1"): (None, "activated and protected")}


def test_simulate_adds_neighbours_whose_requests_are_all_answered(tmp_path):
    cli("simulate", "--ils", 2, "--duration", 30, "-w", tmp_path / "x.pcapng")
    result = read(tmp_path / "x.pcapng")
    assert [each.protocol for each in result.summary.sessions].count("ILS") == 2
    requests = [each for each in result.telegrams if each.name == "Cd_Route_Request"]
    assert {each.from_primary for each in requests} == {True, False}
    assert {each.frame for each in requests} <= {each.answers for each in result.telegrams}
    assert result.rules == []


def test_filters_know_the_fields_and_still_the_whole_payload(neighbour, tmp_path):
    ask(neighbour)
    tell(neighbour, "locked")
    neighbour.say(la.Msg_Access_Restriction_Status, by=S, boundary="X", restriction=0x15)
    path = saved(tmp_path / "x.pcap", pcap(packets(neighbour)))
    for expression, types in {
        'sci.ils.route == "R1"': [0x07, 0x08],
        'sci.ils.route_state == "locked" && sci.answer_time': [0x08],
        'sci.ils.restriction == "opposite direction barred"': [0x12],
        'sci.data contains "B1"': [0x07, 0x08],
    }.items():
        assert [
            e["type"] for e in cli_json("decode", path, "-Y", expression) if "hex" in e
        ] == types


@pytest.mark.parametrize("size", [44, 46, 50, 66])
def test_a_command_of_open_length_is_not_cut_where_a_segment_ends(size):
    data = bytes(la.Cd_Command(sender="A", receiver="B", object="R1", content=b"\1\2\1\1\1\1"))
    splitter = Splitter()
    pieces = (data[:size], data[size:], data)
    assert [found for piece in pieces for _, found in splitter.add(None, piece)] == [data]


def test_sessions_and_the_report_name_a_route_that_was_never_locked(neighbour, tmp_path):
    ask(neighbour, route="R7<b>")
    tell(neighbour, "initiated", route="R7<b>")
    path, page = saved(tmp_path / "x.pcap", pcap(packets(neighbour))), tmp_path / "x.html"
    line = "R7<b> at B1 in DEILS00000001: initiated; commanded: locked"
    assert line in cli("sessions", "-V", path).stdout
    cli("report", path, "-o", page)
    assert escape(line) in page.read_text("utf-8")
