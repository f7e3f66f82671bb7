"""The six bytes of a signal aspect, and their codes, for every interface that carries them.

Eu.Doc.33 leaves them to Eu.Doc.37, which we do not hold. The harmonised names come from
eulynx-live/subsystems and the German ones from Railway-CCS/dissectors, paired by equal code.
The tables are incomplete, so an unlisted code is unknown and never illegal.
"""

from collections.abc import Collection, Mapping, Sequence
from itertools import combinations, starmap
from string import ascii_uppercase

from scipdi.layers.fields import Code, Values
from scipdi.settings import Settings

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
NAMED = {*BASIC, *BASIC_GERMAN}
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
    each green one. Nothing is known of two aspects of one colour, or of any other. A field with
    national names has none of these meanings.
    """

    def __init__(self, own: Sequence[int] = (), renamed: Collection[str] = ()) -> None:
        """`own`: the most restrictive first. `renamed`: the fields that have national names."""
        self._own = own
        self.is_default = not own and "basic_aspect" not in renamed
        if self.is_default:
            by_colour = {"yellow": 1, "green": 2}
            self._ranks = {code: by_colour[e] for code, e in COLOURS.items() if e in by_colour}
            self._ranks |= dict.fromkeys(_STOPS, 0)
            self.colours = COLOURS
        else:
            self._ranks = {code: rank for rank, code in enumerate(own)}
            ends = {0: "red", len(own) - 1: "green"}
            self.colours = {code: ends.get(rank, "yellow") for code, rank in self._ranks.items()}
        self._highest = max(self._ranks.values(), default=-1)
        knows_extensions = self.is_default and "aspect_extension" not in renamed
        self._passing = _PASSING_STOP if knows_extensions else ()
        self._speeds = () if "speed" in renamed else SPEED.keys() - {OFF}

    @classmethod
    def of(cls, settings: Settings) -> "AspectOrder":
        return cls(settings.aspect_order, settings.aspect_names)

    @property
    def contradicts_default_names(self) -> bool:
        """Whether the plant's own order shows that its codes mean something else."""
        if not self._own:
            return False
        default = AspectOrder()
        is_reversed = any(starmap(default.allows_more, combinations(self._own, 2)))
        return is_reversed or (self._own[0] in BASIC and not may_be_first(self._own[0]))

    def colour(self, code: int, most_restrictive: int | None) -> str | None:
        """Where no order is known, all that is known is one signal's most restrictive aspect."""
        return "red" if not self._ranks and code == most_restrictive else self.colours.get(code)

    def speed_limit(self, code: int) -> int | None:
        """A number that grows with the speed that the indicator allows, if that is known."""
        return code if code in self._speeds else None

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


def may_be_first(code: int) -> bool:
    """Whether its default name fits the most restrictive aspect of a main or a distant signal."""
    return COLOURS.get(code) in ("red", "yellow")


class AspectCode(Code):
    """One byte of a signal aspect. A plant file may give its values other national names."""


def national(field: Code, names: Mapping[int, str]) -> Code:
    """The field with a railway's own names. Of our names for an aspect, only dark is left."""
    ours = {OFF: "dark"} if isinstance(field, AspectCode) else field.values
    return field.with_values(ours, {c: n for c, n in names.items() if field.permits(c)})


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
