"""A link's channels in a word each: for `links`, `sessions`, the dashboard and the report."""

from collections.abc import Sequence
from typing import NamedTuple

from scipdi.common.wording import counted, natural
from scipdi.events import ChannelHealth, LinkSummary

_STYLES = {"ok": "green", "unseen": "cyan", "down": "bold red", "silent": "bold red"}


def condition(directions: Sequence[ChannelHealth]) -> str:
    """The worst that holds for one of them."""
    conditions = (
        ("unseen", any(each.unseen for each in directions)),
        ("down", not all(each.up for each in directions)),
        ("silent", any(each.silent for each in directions)),
        ("lossy", any(each.lossy for each in directions)),
        ("slow", any(each.slow for each in directions)),
        ("poor", any(each.damaged or each.outages for each in directions)),
    )
    return next((word for word, holds in conditions if holds), "ok")


def style_of(word: str) -> str:
    return _STYLES.get(word, "yellow")


def conditions_cell(words: Sequence[str]) -> tuple[str, str]:
    """A dash stands for each of two channels that is missing."""
    text = " ".join([*words, *["-"] * (2 - len(words))])
    return text, next((style_of(each) for each in words if each != "ok"), "")


class Path(NamedTuple):
    """Both directions of a channel."""

    name: str
    word: str
    copies: int
    missed: int
    damaged: int
    outages: int

    def __str__(self) -> str:
        troubles = [f"{self.missed:,} missed"] * bool(self.missed)
        troubles += [f"{self.damaged:,} damaged"] * bool(self.damaged)
        troubles += [counted(self.outages, "outage")] * bool(self.outages)
        return ", ".join([self.word, counted(self.copies, "copy", "copies"), *troubles])


def paths(link: LinkSummary | None) -> list[Path]:
    by_name: dict[str, list[ChannelHealth]] = {}
    for channel in link.channels if link else ():
        by_name.setdefault(" - ".join(sorted(channel.path)), []).append(channel)
    return [_path(name, by_name[name]) for name in sorted(by_name, key=natural)]


def _path(name: str, directions: list[ChannelHealth]) -> Path:
    return Path(
        name,
        condition(directions),
        sum(each.copies for each in directions),
        sum(each.missed for each in directions),
        sum(each.damaged for each in directions),
        max(each.outages for each in directions),
    )
