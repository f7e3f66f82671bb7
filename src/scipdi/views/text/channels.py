"""A link's channels in a word each: for `links`, `sessions`, the dashboard and the report."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from scipdi.analysis.links import state_of
from scipdi.common.wording import counted, duration, natural
from scipdi.events import ChannelHealth, LinkSummary

_STYLES = {"ok": "green", "unseen": "cyan", "down": "bold red", "silent": "bold red"}


def style_of(word: str) -> str:
    return _STYLES.get(word, "yellow")


def conditions_cell(words: Sequence[str]) -> tuple[str, str]:
    """A dash stands for each of two channels that is missing."""
    text = " ".join([*words, *["-"] * (2 - len(words))])
    return text, next((style_of(each) for each in words if each != "ok"), "")


class ChannelTotals(NamedTuple):
    """The state and the counts of a channel, over both of its directions."""

    name: str
    word: str
    copies: int
    missed: int
    damaged: int
    outages: int

    def __str__(self) -> str:
        parts = [self.word, counted(self.copies, "copy", "copies")]
        return ", ".join([*parts, *_troubles(self.missed, self.damaged, self.outages)])


def _troubles(missed: int, damaged: int, outages: int) -> Iterator[str]:
    if missed:
        yield f"{missed:,} missed"
    if damaged:
        yield f"{damaged:,} damaged"
    if outages:
        yield counted(outages, "outage")


def direction_text(channel: ChannelHealth) -> str:
    """One direction of a channel, with all its figures."""
    parts = [str(_path("", [channel]))]
    if channel.loss:
        parts.append(f"loss {channel.loss:.1%}")
    if channel.lag and channel.lag >= 0.001:
        parts.append(f"lag {duration(channel.lag)}")
    return f"{channel.source} → {channel.destination}: {', '.join(parts)}"


def paths(link: LinkSummary | None) -> list[ChannelTotals]:
    by_name: dict[str, list[ChannelHealth]] = {}
    for channel in link.channels if link else ():
        by_name.setdefault(" - ".join(sorted(channel.path)), []).append(channel)
    return [_path(name, by_name[name]) for name in sorted(by_name, key=natural)]


def _path(name: str, directions: list[ChannelHealth]) -> ChannelTotals:
    return ChannelTotals(
        name,
        state_of(directions),
        sum(each.copies for each in directions),
        sum(each.missed for each in directions),
        sum(each.damaged for each in directions),
        max(each.outages for each in directions),
    )
