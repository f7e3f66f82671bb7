"""What the testers say that they did: a row of their journal, or a mark in a recording."""

import re
from dataclasses import dataclass
from enum import StrEnum


class Action(StrEnum):
    """What an entry can declare. All but a repair are tests."""

    PULL_A = "pull A"
    PULL_B = "pull B"
    POWER_CYCLE = "power cycle"
    MAINTENANCE = "maintenance"
    REPAIR = "repair"

    @classmethod
    def named(cls, words: str) -> "Action | None":
        """In any letter case, and with any spaces or hyphens."""
        key = re.sub(r"[\W_]", "", words).casefold()
        return next((each for each in cls if each.replace(" ", "").casefold() == key), None)


TESTS = tuple(each for each in Action if each is not Action.REPAIR)


@dataclass(frozen=True, slots=True)
class Entry:
    """One thing that was done to an element, a cabinet or a switch. Its texts are raw."""

    time: float
    element: str = ""
    action: Action | None = None  # without one, it is only a remark
    remark: str = ""
    until: float | None = None

    @classmethod
    def of_mark(cls, time: float, text: str) -> "Entry":
        """`K1: pull A` declares an action, and may go on with `: remark`."""
        parts = text.split(":")
        for place in range(1, len(parts)):  # the name of an element may have a colon too
            element, remark = ":".join(parts[:place]).strip(), ":".join(parts[place + 1 :]).strip()
            if element and (action := Action.named(parts[place])):
                return cls(time, element, action, remark)
        return cls(time, remark=text)

    @property
    def is_a_remark(self) -> bool:
        return bool(self.remark) or self.action is None

    @property
    def text(self) -> str:
        return ": ".join(filter(None, (self.element, self.action, self.remark)))
