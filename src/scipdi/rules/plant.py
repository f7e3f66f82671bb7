"""Rules that compare the capture with the plant's list."""

from scipdi.events import Severity
from scipdi.rules.rule import Basis, Rule

CATALOGUE = (
    Rule(
        "plant-mismatch",
        Severity.WARNING,
        "An identifier, version or checksum differs from the plant file, or an element of the "
        "file never appears.",
        "The plant is as the file describes it.",
        "Wrong data in a partner, an outdated plant file, or an element that is not mirrored.",
        "Compare the plant file with the approved configuration.",
        Basis.OBSERVER,
    ),
    Rule(
        "plant-unconfirmed",
        Severity.NOTE,
        "Elements of the plant file are not named, but as many links carry only heartbeats.",
        "They may be those links, so they are not reported as missing.",
        "The capture began after their handshake, and they had nothing to say.",
        "Operate each element once, or capture its handshake.",
        Basis.OBSERVER,
    ),
)
