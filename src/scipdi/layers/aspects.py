"""The six bytes of a signal aspect, and their codes, for every interface that carries them.

Eu.Doc.33 leaves them to Eu.Doc.37, which we do not hold. The harmonised names come from
eulynx-live/subsystems and the German ones from Railway-CCS/dissectors, paired by equal code.
The tables are incomplete, so an unlisted code is unknown and never illegal.
"""

from collections.abc import Mapping, Sequence
from string import ascii_uppercase

from scipdi.layers.fields import Code, Values

OFF = 0xFF
LIT, SWITCHED_DARK = 0x01, 0x0F
DARK: Values = {LIT: "lit", SWITCHED_DARK: "dark", 0xFF: "not applicable"}

BASIC: Values = {
    0x01: "stop",
    0x02: "shunting allowed",
    0x04: "proceed",
    0x05: "flashing clear 1",
    0x06: "flashing clear 2",
    0x07: "caution",
    0x08: "expect stop",
    0x09: "shunting allowed 2",
    0x0A: "ignore signal",
    0x0B: "expect limited speed",
    0x17: "staff responsible",
    0x18: "flashing yellow",
    0x21: "stop 2",
    0x28: "preliminary caution",
    0x47: "flashing double yellow",
    OFF: "dark",
}
BASIC_GERMAN = {
    0x01: "Hp 0",
    0x02: "Hp 0 + Sh 1",
    0x03: "Hp 0 with Fahrtanzeiger",
    0x04: "Ks 1",
    0x05: "Ks 1 flashing",
    0x06: "Ks 1 flashing, Zusatzlicht",
    0x07: "Ks 2",
    0x08: "Ks 2, Zusatzlicht",
    0x09: "Sh 1",
    0x0A: "Kennlicht",
    **{0xA0 + n: f"Hp {n} (H/V)" for n in range(3)},
    **{0xB0 + n: f"Vr {n}" for n in range(3)},
}
COLOURS = {
    **dict.fromkeys((0x01, 0x03, 0x21, 0xA0), "red"),
    **dict.fromkeys((0x04, 0x05, 0x06, 0xA1, 0xA2, 0xB1, 0xB2), "green"),
    **dict.fromkeys((0x07, 0x08, 0x0B, 0x18, 0x28, 0x47, 0xB0), "yellow"),
}
_STOPS = (0x01, 0x21, 0xA0)

EXTENSION: Values = {
    0x01: "substitution signal",
    0x02: "drive on sight",
    0x03: "pass at stop to opposite track",
    0x04: "route to opposite track",
    0x05: "expect early stop",
    OFF: "dark",
}
_PASSING_STOP = (0x01, 0x02, 0x03)
EXTENSION_GERMAN = {0x01: "Zs 1", 0x02: "Zs 7", 0x03: "Zs 8", 0x04: "Zs 6", 0x05: "Zs 13"}

# No source states the unit; km/h is assumed.
SPEED: Values = {**{code: f"{code * 10} km/h" for code in range(0x01, 0x11)}, OFF: "dark"}
DIRECTION: Values = {
    **{code: f"direction {letter}" for code, letter in enumerate(ascii_uppercase, 1)},
    OFF: "dark",
}


def _speed_german(signal: str) -> dict[int, str]:
    return {code: f"{signal}: {code}" for code in range(0x01, 0x10)}


def _direction_german(signal: str) -> dict[int, str]:
    return {code: f"{signal}: {letter}" for code, letter in enumerate(ascii_uppercase, 1)}


class AspectOrder:
    """Which basic aspects are more restrictive than which. The order is national (Eu.LS.6863).

    Unless the plant gives its own, stop comes before each yellow aspect, and those come before
    each green one. Nothing is known of two aspects of one colour, or of any other.
    """

    def __init__(self, own: Sequence[int] = ()) -> None:
        """`own`: the most restrictive first."""
        by_colour = {"yellow": 1, "green": 2}
        usual = {code: by_colour[name] for code, name in COLOURS.items() if name in by_colour}
        self._ranks = {code: n for n, code in enumerate(own)} or usual | dict.fromkeys(_STOPS, 0)
        self._highest = max(self._ranks.values())
        self._passing = () if own else _PASSING_STOP

    def is_stop(self, code: int) -> bool:
        return self._ranks.get(code) == 0

    def is_proceed(self, code: int) -> bool:
        return self._ranks.get(code) == self._highest

    def lets_pass(self, extension: int) -> bool:
        """Whether a train may pass a signal at stop that shows this extension."""
        return extension in self._passing

    def allows_more(self, code: int, other: int) -> bool | None:
        """Whether an aspect is less restrictive than another. None if that is not known."""
        if code == other:
            return False
        ranks = self._ranks.get(code), self._ranks.get(other)
        if ranks[0] == 0 or ranks[1] == 0:
            return ranks[0] != 0
        if ranks[0] is None or ranks[1] is None or ranks[0] == ranks[1]:
            return None
        return ranks[0] > ranks[1]


class AspectCode(Code):
    """One byte of a signal aspect. A plant file may give its values other national names."""


def aspect_fields(requirements: Sequence[str | None] = (None,) * 6) -> list[Code]:
    table = (
        ("basic_aspect", "Basic aspect", BASIC, BASIC_GERMAN),
        ("aspect_extension", "Aspect extension", EXTENSION, EXTENSION_GERMAN),
        ("speed", "Speed indicator", SPEED, _speed_german("Zs 3")),
        ("speed_announcement", "Speed announcement", SPEED, _speed_german("Zs 3v")),
        ("direction", "Direction indicator", DIRECTION, _direction_german("Zs 2")),
        ("direction_announcement", "Direction announcement", DIRECTION, _direction_german("Zs 2v")),
    )
    return [
        AspectCode(name, OFF if index else 0x01, label, values, requirement, german=german)
        for index, ((name, label, values, german), requirement) in enumerate(
            zip(table, requirements, strict=True)
        )
    ]


ASPECT_FIELDS = tuple(field.name for field in aspect_fields())


def aspect_gist(fields: Mapping[str, int | str], meanings: Mapping[str, str]) -> str:
    """The basic aspect, and whatever else is lit."""
    words = [meanings.get("basic_aspect", "")]
    for name in ASPECT_FIELDS[1:]:
        if fields.get(name, OFF) != OFF:
            meaning = meanings[name].split(" (Zs")[0]
            words.append(f"expect {meaning}" if name.endswith("announcement") else meaning)
    if fields.get("dark") == SWITCHED_DARK:
        words.append("switched dark")
    return ", ".join(words)
