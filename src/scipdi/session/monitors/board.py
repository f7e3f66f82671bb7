"""What a monitor shows of the topics that no follower keeps."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TypedDict, Unpack

from scipdi.common import limits
from scipdi.common.bounded import evict_oldest
from scipdi.events import Indication


class _Changes(TypedDict, total=False):
    """The parts of an indication that a monitor may set."""

    commanded: str | None
    reported: str | None
    colour: str | None


class Board:
    """The latest indication for each subject and topic, in the order of their first appearance."""

    def __init__(self) -> None:
        self._shown: dict[tuple[str, str], Indication] = {}

    def __iter__(self) -> Iterator[Indication]:
        return iter(self._shown.values())

    def get(self, subject: str, topic: str) -> Indication:
        return self._shown.get((subject, topic)) or Indication(subject, topic, None, None)

    def update(self, subject: str, topic: str, **changes: Unpack[_Changes]) -> None:
        self._shown[subject, topic] = replace(self.get(subject, topic), **changes)
        evict_oldest(self._shown, limits.TOPICS)
