"""The kinds of element that a station can have. `simulate` makes a flag of each.

Their scripts are named, not imported, so that `--help` does not load Scapy.
"""

from __future__ import annotations

from pkgutil import resolve_name
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from scipdi.tools.simulate.elements import SimulatedElement


class ElementKind(NamedTuple):
    """A kind of simulated element, with its help text, its class and its default count."""

    description: str
    script: str  # module and class in this package
    default: int = 0

    def load(self) -> type[SimulatedElement]:
        script: type[SimulatedElement] = resolve_name(f"{__package__}.{self.script}")
        return script


# A new kind comes last: an element's place decides its RaSTA id and its random numbers.
KINDS = {
    "signals": ElementKind("Light signals.", "elements:Signal", default=1),
    "points": ElementKind("Points.", "elements:Point"),
    "tds": ElementKind("Train detection systems.", "elements:Detection"),
    "io": ElementKind("Generic IO systems.", "elements:InputOutput"),
    "ils": ElementKind("Neighbouring interlockings.", "elements:Neighbour"),
}
