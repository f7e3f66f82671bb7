"""What a scenario is, and the table of all of them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

from scipdi.tools.simulate.elements import Signal, SimulatedElement
from scipdi.tools.simulate.network import Captured

FAULT_AT = 3.0  # seconds
Rewiring = Callable[[list[Captured]], Iterable[Captured]]
_Script = TypeVar("_Script", bound=Callable[[Any], None])


@dataclass(frozen=True)
class Scenario:
    """A named fault: the script that plays it, and the station that it needs."""

    description: str
    script: Callable[[Any], None]
    # The fault strikes the first element of this kind. If the kind is `SimulatedElement`, the
    # script runs on every element instead, before that element starts.
    victim: type[SimulatedElement]
    check_code: str
    signals: int  # the fewest signals that it needs
    duration: float  # the fewest seconds that it needs
    every: float  # unless 0, it strikes every element of the kind, again after so many seconds
    rewire: Rewiring | None  # what the network does to the capture, which then needs a file


SCENARIOS: dict[str, Scenario] = {}


def scenario(
    description: str,
    victim: type[SimulatedElement] = Signal,
    check_code: str = "A",
    signals: int = 0,
    duration: float = 0.0,
    every: float = 0.0,
    rewire: Rewiring | None = None,
) -> Callable[[_Script], _Script]:
    def register(script: _Script) -> _Script:
        name = script.__name__.replace("_", "-")
        SCENARIOS[name] = Scenario(
            description, script, victim, check_code, signals, duration, every, rewire
        )
        return script

    return register
