"""Named faults. Each strikes an established element, which then carries on if it can."""

from scipdi.tools.simulate.scenarios import (  # noqa: F401 - they register
    of_commissioning,
    of_links,
    of_telegrams,
    of_the_laboratory,
    of_the_network,
)
from scipdi.tools.simulate.scenarios.catalogue import FAULT_AT, SCENARIOS, Scenario

__all__ = ["FAULT_AT", "SCENARIOS", "Scenario"]
