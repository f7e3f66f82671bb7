"""Which values an element has shown, and when it last did."""

from collections.abc import Iterable, Iterator

from scipdi.common.bounded import evict_oldest
from scipdi.events import Telegram
from scipdi.layers.aspects import OFF, SWITCHED_DARK, AspectOrder
from scipdi.layers.light_signal import ASPECT_FIELDS

_MOST_SUBJECTS = 1000  # of one session; further ones stay open
_MOST_WHOLES = 512  # of one subject
# The reports that count only as the answer to a command, with the fields that it commands.
_COMMANDED = {
    "Msg_Indicated_Signal_Aspect": ASPECT_FIELDS,
    "Msg_Set_Luminosity": ("luminosity",),
    "Msg_Point_Position": ("position",),
}
# The fields that the element's JSON lists.
LISTED_FIELDS = (*ASPECT_FIELDS, "luminosity", "position", "occupancy")
# The fields in which each byte has a meaning of its own.
BY_BYTE = ("inputs", "outputs", "output_states", "national")
SET_OUTPUTS, _OUTPUT_OFF = "Cd_Set_Output_Channels", 0x01
DARK = ("dark", SWITCHED_DARK)

Values = dict[str, dict[int, str]]  # field -> code -> its name
Whole = frozenset[tuple[str, int]]  # the fields of one telegram, with their codes


def channel_field(field: str, number: int) -> str:
    """The name for one byte of a field, such as a channel of an IO system. They count from 1."""
    return f"{field}[{number}]"


def _codes(telegram: Telegram) -> Iterator[tuple[str, int]]:
    for field, value in telegram.fields.items():
        if isinstance(value, int):
            yield field, value
        elif field in BY_BYTE:
            states = enumerate(bytes.fromhex(value), 1)
            yield from ((channel_field(field, number), state) for number, state in states)


def commanded_by(command: Telegram) -> Whole:
    """What a report must hold to confirm it. Empty if no report does."""
    fields = {"position" if name == "target" else name: code for name, code in _codes(command)}
    if DARK in fields.items():
        return frozenset([DARK])
    if command.name == SET_OUTPUTS:
        return frozenset(e for e in fields.items() if "[" in e[0] and e[1] != _OUTPUT_OFF)
    wanted = {field for each in _COMMANDED.values() for field in each}
    return frozenset(each for each in fields.items() if each[0] in wanted)


def _shows(whole: Whole, wanted: Whole) -> bool:
    """Nobody has seen an aspect that was switched dark, so it counts only as dark."""
    if DARK in whole and DARK not in wanted:
        return wanted == {("basic_aspect", OFF)}
    return wanted <= whole


class Exercises:
    """The values that the elements of one session have shown."""

    def __init__(self) -> None:
        # By operational identifier:
        self.confirmed: dict[str, Values] = {}
        self._wholes: dict[str, dict[Whole, Telegram]] = {}  # the latest telegram for each

    def has_confirmed_stop(self, order: AspectOrder) -> bool:
        shown = (code for each in self.confirmed.values() for code in each.get("basic_aspect", ()))
        return any(map(order.is_stop, shown))

    def latest(self, subject: str, wanted: Iterable[tuple[str, int]]) -> Telegram | None:
        """The last telegram in which a subject has shown all these codes at once."""
        codes, wholes = frozenset(wanted), self._wholes.get(subject, {})
        found = (each for whole, each in wholes.items() if _shows(whole, codes))
        return max(found, key=lambda each: each.frame, default=None)

    def add(self, telegram: Telegram) -> None:
        """An IO system does not confirm its outputs, so for them the command is all there is."""
        is_report = not telegram.from_primary and telegram.name not in _COMMANDED
        if not (telegram.confirms or is_report or telegram.name == SET_OUTPUTS):
            return
        subject = telegram.receiver if telegram.from_primary else telegram.sender
        if subject not in self._wholes and len(self._wholes) == _MOST_SUBJECTS:
            return
        whole = frozenset(_codes(telegram))
        wholes = self._wholes.setdefault(subject, {})
        if whole not in wholes and DARK not in whole:
            self._list(subject, telegram, dict(whole))
        wholes[whole] = telegram
        evict_oldest(wholes, _MOST_WHOLES)

    def _list(self, subject: str, telegram: Telegram, codes: dict[str, int]) -> None:
        fields = _COMMANDED.get(telegram.name, ("occupancy",) * (telegram.protocol == "TDS"))
        for field in (each for each in fields if each in codes):
            if not (name := telegram.meanings.get(field, "")).startswith("illegal"):
                self.confirmed.setdefault(subject, {}).setdefault(field, {})[codes[field]] = name
