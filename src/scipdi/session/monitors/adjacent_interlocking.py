"""What each of two interlockings reports at their boundaries, and what the other has asked for.

We hold no requirement on answers, so nothing here is a finding. An indication's `commanded` is
what was asked for and has not been reported since.
"""

from collections.abc import Iterator
from typing import NamedTuple

from scipdi.events import Indication
from scipdi.layers import adjacent_interlocking as ils
from scipdi.layers.aspects import AspectOrder, aspect_gist
from scipdi.layers.reading import Reading
from scipdi.layers.sci import SCI, Nature
from scipdi.session.monitors.base import Monitor
from scipdi.session.observations import Observations
from scipdi.session.telegram import SentTelegram
from scipdi.settings import Settings


class _Topic(NamedTuple):
    """One kind of status at a boundary."""

    name: str
    state: tuple[str, ...]  # the fields of its status that are shown
    item: str | None = None  # the field that tells several at one boundary apart


# By their status, in the order in which they are shown.
_TOPICS: dict[type[SCI], _Topic] = {
    ils.Msg_Route_Status: _Topic("route", ("route_state",), "route"),
    ils.Msg_Route_Pretest_Status: _Topic("pretest", ("pretest",), "route"),
    ils.Msg_Route_Monitoring_Status: _Topic("conditions", ("route_conditions",), "route"),
    ils.Msg_Access_Restriction_Status: _Topic("restriction", ("restriction_state",), "restriction"),
    ils.Msg_Flank_Protection_Status: _Topic("flank", ("flank_state",)),
    ils.Msg_Signal_Status: _Topic("signal", ()),
    ils.Msg_TVPS_Status: _Topic("section", ("occupancy", "fouling")),
    ils.Msg_Line_Status: _Topic("line", ("line_state",)),
    ils.Msg_Line_Direction_Control: _Topic("direction", ("line_direction", "line_direction_state")),
    ils.Msg_Train_Operated_Route_Release_Status: _Topic("release", ("release",)),
    ils.Msg_Route_Release_Inhibition_Status: _Topic("inhibition", ("inhibition",)),
    ils.Msg_Approach_Zone_Status: _Topic("approach", ("zone_state",), "zone"),
    ils.Msg_Activation_Zone_Status: _Topic("activation", ("zone_state",), "zone"),
}
_ORDER = [topic.name for topic in _TOPICS.values()]
_STATUS_OF: dict[type[SCI], type[SCI]] = {
    ils.Cd_Route_Request: ils.Msg_Route_Status,
    ils.Cd_Route_Cancellation_Request: ils.Msg_Route_Status,
    ils.Cd_Route_Pretest_Request: ils.Msg_Route_Pretest_Status,
    ils.Cd_Access_Restriction_Request: ils.Msg_Access_Restriction_Status,
    ils.Cd_Flank_Protection_Request: ils.Msg_Flank_Protection_Status,
}
_ANY_RESULT = "a result"
_GOALS: dict[type[SCI], str] = {
    ils.Cd_Route_Request: "locked",
    ils.Cd_Access_Restriction_Request: "active",
}
_FLANK_GOALS = {"provide": "provided", "cancel": "not provided"}
_CANCELLED = ", then cancelled"


class NeighbourMonitor(Monitor):
    """Shows the states at each boundary, beside the requests that are not yet met."""

    def __init__(self, observations: Observations, settings: Settings) -> None:
        super().__init__(observations, settings)
        self._order = AspectOrder.of(settings)

    def observe(self, sent: SentTelegram) -> None:
        reading = sent.reading
        if not (place := _place(reading)):
            return
        matter, subject, topic = place
        shown = self.board.get(subject, topic.name)
        if reading.layer is ils.Cd_Route_Cancellation_Request:
            self.requests.withdraw(sent.role, matter)
            if shown.commanded == _GOALS[ils.Cd_Route_Request]:
                self.board.update(subject, topic.name, commanded=f"{shown.commanded}{_CANCELLED}")
        elif reading.nature is Nature.REQUEST:
            self.requests.ask(sent, matter)
            goal = _goal(reading)
            self.board.update(
                subject, topic.name, commanded=None if goal == shown.reported else goal
            )
        else:
            self.requests.answer(sent, matter)
            state, colour = _state(reading, topic, self._order)
            met = shown.commanded in (state, state + _CANCELLED, _ANY_RESULT)
            wanted = None if met else shown.commanded
            self.board.update(subject, topic.name, commanded=wanted, reported=state, colour=colour)

    def discard(self, sent: SentTelegram) -> None:
        """It may have been the answer, or a new request, so what was known before is not now."""
        if place := _place(sent.reading):
            matter, subject, topic = place
            if sent.reading.nature is Nature.REQUEST:
                self.requests.withdraw(sent.role, matter)
            else:
                self.requests.withdraw(sent.role.other, matter)
                self.board.update(
                    subject, topic.name, commanded=None, reported="unknown", colour=None
                )

    def indications(self) -> Iterator[Indication]:
        """Of each topic, what is still wanted comes first."""
        found = super().indications()
        yield from sorted(found, key=lambda each: (_ORDER.index(each.topic), not each.commanded))


def _place(reading: Reading) -> tuple[tuple[str, str], str, _Topic] | None:
    """The matter that a request and its status share, its subject, and its topic."""
    topic = _TOPICS.get(_STATUS_OF.get(reading.layer, reading.layer))
    if topic is None:
        return None
    names = (topic.item, "boundary") if topic.item else ("boundary",)
    if not all(name in reading.meanings for name in names):
        return None
    where = " at ".join(reading.meanings[name] for name in names)
    reporter = reading.receiver if reading.nature is Nature.REQUEST else reading.sender
    return (topic.name, where), f"{where} in {reporter}", topic


def _goal(request: Reading) -> str:
    """The state that a request asks for, in the words of its status."""
    flank = request.meanings.get("flank_request", "")
    return _GOALS.get(request.layer) or _FLANK_GOALS.get(flank, _ANY_RESULT)


def _state(status: Reading, topic: _Topic, order: AspectOrder) -> tuple[str, str | None]:
    if status.layer is ils.Msg_Signal_Status:
        colour = order.colours.get(int(status.fields["basic_aspect"]))
        return aspect_gist(status.fields, status.meanings), colour
    words = (status.meanings[name] for name in topic.state)
    return ", ".join(word for word in words if word != "not applicable"), None
