"""The verdict on each RaSTA link, and on each of its figures."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from enum import StrEnum
from functools import cached_property
from itertools import zip_longest
from typing import Any, NamedTuple

from scipdi.analysis import blind_spots
from scipdi.analysis.elements.facts import ENOUGH_COPIES, channel_counts
from scipdi.analysis.verdicts import Verdict
from scipdi.common.wording import natural, printable
from scipdi.events import (
    NEAR_TIMEOUT,
    ChannelHealth,
    LinkId,
    LinkSummary,
    Stretch,
    Summary,
)
from scipdi.events.values import picked
from scipdi.settings import NETWORKS, Settings, Timers
from scipdi.settings.matching import Plant

FIGURES = ("heartbeat", "worst_age", "margin", "loss", "lag", "retransmissions")
_RULES = {
    "margin": "near-timeout",
    "loss": "channel-lossy",
    "lag": "channel-slow",
    "retransmissions": "retransmission",
}
_USUAL_AGE = 0.4  # of T_max: a healthy link's age is about two heartbeats
_NOTABLE_STRAIN = 0.5  # below it, links differ only by chance

Directions = tuple[ChannelHealth | None, ChannelHealth | None]  # to the element, and from it


class ChannelState(StrEnum):
    """How a channel is at present. Of several states that hold, the first is told."""

    UNSEEN = "unseen"
    DOWN = "down"
    SILENT = "silent"
    LOSSY = "lossy"
    SLOW = "slow"
    POOR = "poor"  # it has had damage or an outage
    OK = "ok"


def state_of(directions: Sequence[ChannelHealth]) -> ChannelState:
    holds = {
        ChannelState.UNSEEN: any(each.unseen for each in directions),
        ChannelState.DOWN: not all(each.up for each in directions),
        ChannelState.SILENT: any(each.silent for each in directions),
        ChannelState.LOSSY: any(each.lossy for each in directions),
        ChannelState.SLOW: any(each.slow for each in directions),
        ChannelState.POOR: any(each.damaged or each.outages for each in directions),
    }
    return next((state for state, it_does in holds.items() if it_does), ChannelState.OK)


class LinkLimits(NamedTuple):
    """The least margin, and the loss and lag that a channel must stay below."""

    t_max: float
    margin: float
    loss: float
    lag: float

    @classmethod
    def of(cls, timers: Timers, network: str = "wired") -> "LinkLimits":
        kind, margin = NETWORKS[network], (1 - NEAR_TIMEOUT) * timers.t_max
        lag = timers.t_seq if network == "wired" else max(timers.t_seq, kind.delay)
        return cls(timers.t_max, margin, kind.loss, lag)

    def are_passed_by(self, figure: str, value: float | None) -> bool:
        if value is None:
            return False
        if figure == "margin":
            return value < self.margin
        return value >= {"loss": self.loss, "lag": self.lag, "retransmissions": 1}[figure]


class Doubt(NamedTuple):
    """What looks wrong on a link, but has given no finding."""

    words: str  # for a cell of a table
    sentence: str  # with `{}` for the name of the link
    rule: str = ""  # that it may break


@dataclass(frozen=True)
class JudgedLink:
    """One link: its figures, the rules that it has failed, and what is in doubt."""

    name: str  # of its element, as raw text
    session: int | None
    link: LinkSummary
    channels: tuple[Directions, ...]
    faults: tuple[str, ...]  # the rules of its errors and warnings
    limits: LinkLimits
    most_channels: int  # that any link of the capture has
    shares_a_network: bool  # its channels seem to
    is_left_behind: bool  # the capture has gone on at another place, where it is not to be seen

    @cached_property
    def verdict(self) -> Verdict:
        if self.faults:
            return Verdict.FAILED
        counts = channel_counts(self.link, ENOUGH_COPIES)
        is_proven = len(counts) == 2 and min(counts) >= 2
        return Verdict.OK if is_proven and not self.doubts else Verdict.OPEN

    def verdict_on(self, figure: str, channels: Directions | None = None) -> Verdict:
        """On one of the link's figures, or of a channel's. Past its limit, it is never ok."""
        values = [getattr(each, figure) for each in channels or [self.link] if each]
        if not any(self.limits.are_passed_by(figure, value) for value in values):
            return Verdict.OK
        return Verdict.FAILED if self.faults else Verdict.OPEN

    @cached_property
    def states(self) -> list[ChannelState]:
        return [state_of([each for each in pair if each]) for pair in self.channels]

    @property
    def lacks_a_channel(self) -> bool:
        has_sent = bool(channel_counts(self.link, ENOUGH_COPIES))
        return has_sent and self.link.channel_count < min(self.most_channels, 2)

    @cached_property
    def doubts(self) -> tuple[Doubt, ...]:
        return () if self.faults else tuple(self._doubts())

    @property
    def blind_spots(self) -> Iterator[Doubt]:
        """The doubts that no fault of the link would explain."""
        if self.lacks_a_channel:
            sentence = "the capture shows only one channel of {}, but two of another link"
            yield Doubt("only one channel", sentence, "single-channel")
        if blind_spots.has_half_a_channel(self.link):
            sentence = "one channel of {} carries only one direction"
            yield Doubt("a channel has only one direction", sentence, "single-channel")
        if self.shares_a_network:
            sentence = "both channels of {} seem to run in one network"
            yield Doubt("both channels in one network", sentence, "wrong-network")
        if rule := blind_spots.hidden_by_merging(self.link, self.limits.lag):
            sentence = (
                "the file seems to join two places, which differ in the copies of {}; name the "
                "file of each place instead"
            )
            yield Doubt("two places in one file", sentence, rule)
        if blind_spots.has_a_slow_round_trip(self.link, self.limits.lag):
            sentence = "one channel of {} is slow between two places, in an unknown direction"
            yield Doubt("a slow stretch", sentence, "channel-slow")
        if any(each.loss is not None and each.lag is None for each in self.link.channels):
            sentence = "the lag of {}, as its channels were recorded with different clocks"
            yield Doubt("lag not known", sentence, "channel-slow")

    def _doubts(self) -> Iterator[Doubt]:
        yield from self.blind_spots
        if (self.link.overdue and not self.is_left_behind) or ChannelState.SILENT in self.states:
            sentence = "an end of the link of {} has not been heard for a while"
            yield Doubt("not heard", sentence, "link-silent")
        for state in (ChannelState.DOWN, ChannelState.LOSSY, ChannelState.SLOW, ChannelState.POOR):
            if state in self.states:
                yield Doubt(
                    f"a channel is {state}", f"a channel of {{}} is {state}", f"channel-{state}"
                )
        for figure, rule in _RULES.items():
            if self.verdict_on(figure) is not Verdict.OK:
                sentence = f"the {figure} of {{}} is past its limit, but no fault is proven"
                yield Doubt(f"{figure} past its limit", sentence, rule)
        if any(
            e.verdict_on(f) is not Verdict.OK for e in self.stretches for f in ("loss", "delay")
        ):
            sentence = "a stretch of {} between two capture points is past its limits"
            yield Doubt("a bad stretch", sentence)

    @property
    def strain(self) -> float:
        """The worst of its figures, as a share of its limit."""
        link, limits = self.link, self.limits
        shares = [(link.loss or 0.0) / limits.loss, (link.lag or 0.0) / limits.lag]
        if link.margin is not None:
            age = 1 - link.margin / limits.t_max
            shares.append((age - _USUAL_AGE) / (NEAR_TIMEOUT - _USUAL_AGE))
        return max(shares)

    @property
    def stretches(self) -> list["JudgedStretch"]:
        ordered = sorted(
            self.link.stretches, key=lambda e: sorted(map(natural, (e.source, e.destination)))
        )
        return [JudgedStretch(self, each) for each in ordered]

    def __str__(self) -> str:
        return printable(f"{self.name}: {self.verdict}")

    def to_dict(self) -> dict[str, Any]:
        link = self.link
        return {
            "event": "link",
            "ids": list(link.ids),
            "session": self.session,
            "element": self.name,
            "result": self.verdict.value,
            "channels": link.channel_count,
            **picked(link, *FIGURES),
            "directions": [each.to_dict() for each in link.channels],
            "profile": [asdict(each) for each in link.profile],
        }


class JudgedStretch(NamedTuple):
    """One direction of a channel between two capture points, and the link that it is of."""

    link: JudgedLink
    stretch: Stretch

    def verdict_on(self, figure: str) -> Verdict:
        """On its loss or its delay."""
        limit = "lag" if figure == "delay" else figure
        if not self.link.limits.are_passed_by(limit, getattr(self.stretch, figure)):
            return Verdict.OK
        return Verdict.FAILED if self.link.faults else Verdict.OPEN

    def to_dict(self) -> dict[str, Any]:
        ids, element = list(self.link.link.ids), self.link.name
        return {"event": "stretch", "ids": ids, "element": element, **self.stretch.to_dict()}


def judge_links(
    summary: Summary, whole: Summary, faults: Mapping[LinkId, Collection[str]], settings: Settings
) -> list[JudgedLink]:
    """The worst first. `whole` also has the links that are not chosen."""
    sessions = {each.link.ids: each for each in reversed(summary.sessions) if each.link}
    most = max((link.channel_count for link in whole.links), default=0)
    plant, judged = Plant(settings.elements), []
    unseen = {link.ids for link in whole.links if all(each.unseen for each in link.channels)}
    # One link that is missing from the next night has more likely failed than the laptop moved.
    left = unseen if 2 * len(unseen) >= len(whole.links) and not whole.running else set()
    separate = blind_spots.separate_networks(whole.links)
    for link in summary.links:
        session, rules = sessions.get(link.ids), list(faults.get(link.ids, ()))
        # A live capture compares a link with its profile only when the wire is quiet.
        if any(each.fits is False for each in link.profile) and "profile-mismatch" not in rules:
            rules.append("profile-mismatch")
        own_id = session.secondary_id if session else None
        channels = _channels(link, link.ids[1] if own_id is None else own_id)
        name, number = (session.label, session.id) if session else (plant.label(link), None)
        limits, is_left = LinkLimits.of(settings.timers, link.network), link.ids in left
        shares = blind_spots.shares_a_network(link, separate)
        judged.append(
            JudgedLink(name, number, link, channels, tuple(rules), limits, most, shares, is_left)
        )
    return sorted(judged, key=_rank)


def _channels(link: LinkSummary, element: int) -> tuple[Directions, ...]:
    ordered = sorted(link.channels, key=lambda each: sorted(map(natural, each.path)))
    to_element = [each for each in ordered if each.sender != element]
    return tuple(zip_longest(to_element, (each for each in ordered if each.sender == element)))


def _rank(judged: JudgedLink) -> tuple[object, ...]:
    is_broken = not {ChannelState.DOWN, ChannelState.SILENT}.isdisjoint(judged.states)
    strain = judged.strain if judged.strain >= _NOTABLE_STRAIN else 0.0
    troubles = bool(judged.faults), is_broken, judged.lacks_a_channel, bool(judged.doubts), strain
    return *(-each for each in troubles), natural(judged.name)
