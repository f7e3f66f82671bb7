"""Rules on elements that still work, but wear."""

from scipdi.events import Severity
from scipdi.rules.rule import Basis, Rule
from scipdi.rules.trials import Trial

CATALOGUE = (
    Rule(
        "element-drifts",
        Severity.WARNING,
        "A point has become slower.",
        "Its latest three movements to one end position are compared with its first three. This "
        "is reported if their median is half as long again, and more than 1 s longer.",
        "Dry or dirty slide chairs, a stiff lock, or a weak drive.",
        "Lubricate and adjust the point, and measure the force of its drive.",
        Basis.OBSERVER,
        cause="element-degraded",
        trial=Trial.MOVEMENTS,
        ends="Its latest movements are within those limits again.",
    ),
    Rule(
        "element-flickers",
        Severity.WARNING,
        "A section is occupied again and again, for too short a time to be a train.",
        "This is reported if it is occupied for under 0.5 s, five times within 5 minutes.",
        "A loose contact, a badly adjusted sensor, or interference.",
        "Check the section's sensors and their cables.",
        Basis.OBSERVER,
        cause="element-degraded",
        trial=Trial.OCCUPATION,
        ends="It reports its occupancy, and has not flickered for 5 minutes.",
    ),
)
