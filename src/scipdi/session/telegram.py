"""One telegram, with what is known of how it came."""

from dataclasses import dataclass
from typing import NamedTuple

from scipdi.events import Moment
from scipdi.layers.reading import Reading
from scipdi.layers.sci import Role
from scipdi.session.states import P
from scipdi.transport.messages import Knowledge, distance


@dataclass(slots=True)
class SentTelegram:
    """A telegram with its sender's role, and with what that sender can have known."""

    at: Moment
    reading: Reading
    role: Role  # of its sender
    sequence: int
    knowledge: Knowledge
    one_way: bool = False
    stray: bool = False

    def may_know(self, sequence: int) -> bool:
        return distance(self.knowledge.at_most, sequence) >= 0

    def has_confirmed(self, sequence: int) -> bool:
        return distance(self.knowledge.confirmed, sequence) >= 0

    def has_read(self, sequence: int) -> bool:
        return distance(self.knowledge.read, sequence) >= 0

    @property
    def subject(self) -> str:
        """The name by which it calls the secondary."""
        return self.reading.receiver if self.role is P else self.reading.sender


class Violation(NamedTuple):
    """An error of a telegram, before it is made a finding."""

    rule: str
    text: str
    requirement: str | None = None
    frames: tuple[int, ...] = ()
    at: Moment | None = None  # if the fault was in an earlier telegram
    subject: str = ""  # of a fault that lasts
