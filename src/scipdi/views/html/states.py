"""The state diagram of the PDI connection, coloured by what a capture has shown of each arrow."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from math import atan2, degrees
from typing import NamedTuple

from scipdi.analysis.coverage.rows import Attainment, JudgedRequirement
from scipdi.requirements.connection import CLOSES, RESETS, Numbers

_CHAIN, _SIDE, _EDGE, _FAR = 215, 62, 470, 790  # x of the handshake, of its branch, and of the ends
_TOP, _ROW, _HALF = 40, 32, 13  # y of the first state, between two arrows, and half a state
_Label = tuple[str, list[Numbers]]

# The states of a handshake, each behind the telegram that leads to it.
_CHECKING = "checking the version"
_STEPS: list[tuple[_Label, str]] = [
    (("Match", [(254, 154), (368, 106)]), "versions match"),
    (("Initialisation Request", [(375, 106), (264, 164)]), "status requested"),
    (("Start Initialisation", [(264, 164), (380, 101)]), "secondary reports"),
    (("Status Report Completed", [(None, 168), (None, 92)]), "primary reports"),
    (("Status Report Completed", [(None, 99), (None, 167)]), "both have reported"),
    (("Initialisation Completed", [(267, 149), (377, 98)]), "established"),
]
_CHECK: _Label = "Version check", [(366, 90), (284, 182)]
_MISMATCH: _Label = "No match", [(257, 153), (369, 105)]
_ENDINGS: list[_Label] = [
    *((f"Close, reason {n}", [(390 + n, 115 + n), CLOSES[n]]) for n in (1, 2, 3)),
    ("Close, normal", [(395, None), CLOSES[4]]),
    ("Close, other version", [(359, 105), CLOSES[5]]),
    ("Close, timeout", [(364, 85), CLOSES[6]]),
    ("Close, checksum", [(None, 107), CLOSES[7]]),
    *((f"Reset, reason {n}", [(275 + n, 177 + n), RESETS[n]]) for n in (1, 2, 3)),
    ("RaSTA ends", [(398, 120), (556, 177)]),
]
_SUSPENDING: list[_Label] = [
    ("Release", [(394, None), (374, None), (358, None), (248, None)]),
    ("Not Available", [(271, None), (289, None), (387, None)]),
]
_AVAILABLE: _Label = "Available", [(280, None), (353, None)]


class StateBox(NamedTuple):
    """A state, by its centre and its size."""

    name: str
    x: float
    y: float
    width: float
    height: float = 2 * _HALF


class Arrow(NamedTuple):
    """A transition, with the numbers of the requirements that it stands for."""

    label: str
    numbers: str
    result: Attainment
    start: tuple[float, float]
    end: tuple[float, float]

    @property
    def angle(self) -> int:
        return round(degrees(atan2(self.end[1] - self.start[1], self.end[0] - self.start[0])))


class StateDiagram:
    """For field elements, or for adjacent systems."""

    def __init__(self, rows: Mapping[str, JudgedRequirement], is_adjacent: bool) -> None:
        self._rows, self._is_adjacent = rows, is_adjacent
        self.title = "Adjacent systems" if is_adjacent else "Field elements"
        self.edge, self.arrows = _EDGE, list[Arrow]()
        self.boxes = [StateBox(_CHECKING, _CHAIN, _TOP, 150)]
        bottom = self._add_endings()
        self._add_handshake(bottom)
        self.height = bottom + 2 * _HALF + 10

    def _exists(self, label: _Label) -> bool:
        return any(each[self._is_adjacent] for each in label[1])

    def _add(self, label: _Label, start: tuple[float, float], end: tuple[float, float]) -> None:
        """One that was taken is ok, even if another requirement of the same arrow is open."""
        ids = (f"Eu.Gen-SCI.{each[self._is_adjacent]}" for each in label[1])
        rows = [self._rows[each] for each in ids if each in self._rows]
        result = next((e for e in Attainment if e in (row.result for row in rows)), Attainment.OPEN)
        numbers = ", ".join(row.id.rpartition(".")[2] for row in rows if row.result is result)
        self.arrows.append(Arrow(label[0], numbers, result, start, end))

    def _add_endings(self) -> float:
        """Gives the y of the last arrow."""
        self._add(_CHECK, (_FAR, _TOP), (_CHAIN + 75, _TOP))
        last = self._add_group("no connection", _ENDINGS, first=_TOP + _ROW, top=_TOP)
        if self._is_adjacent:
            return last
        first = last + 2.5 * _ROW
        self._add(_AVAILABLE, (_FAR + 12, first - _HALF), (_FAR + 12, last + _HALF))
        return self._add_group("suspended", _SUSPENDING, first, top=first)

    def _add_group(self, state: str, labels: list[_Label], first: float, top: float) -> float:
        y = first
        for row, label in enumerate(filter(self._exists, labels)):
            y = first + row * _ROW
            self._add(label, (_EDGE, y), (_FAR, y))
        self.boxes.append(StateBox(state, _FAR + 65, (top + y) / 2, 130, y - top + 2 * _HALF))
        return y

    def _add_handshake(self, bottom: float) -> None:
        steps = [each for each in _STEPS if self._exists(each[0])]
        ys = [_TOP + n * (bottom - _TOP) / len(steps) for n in range(len(steps) + 1)]
        for (label, state), (above, y) in zip(steps, pairwise(ys), strict=True):
            self._add(label, (_CHAIN, above + _HALF), (_CHAIN, y - _HALF))
            self.boxes.append(StateBox(state, _CHAIN, y, 150))
        self._add(_MISMATCH, (_CHAIN - 70, _TOP + _HALF), (_SIDE + 30, ys[1] - _HALF))
        self.boxes.append(StateBox("versions differ", _SIDE + 8, ys[1], 110))


def diagrams(rows: Mapping[str, JudgedRequirement]) -> Iterator[StateDiagram]:
    for is_adjacent in (False, True):
        if any(f"Eu.Gen-SCI.{each[is_adjacent]}" in rows for each in _CHECK[1]):
            yield StateDiagram(rows, is_adjacent)
