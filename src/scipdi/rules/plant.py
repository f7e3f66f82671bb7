"""Rules that compare the capture with the plant's list."""

from scipdi.events import Severity
from scipdi.rules.rule import Basis, Rule
from scipdi.rules.trials import Trial

CATALOGUE = (
    Rule(
        "plant-mismatch",
        Severity.WARNING,
        "An identifier, version, checksum, RaSTA id or address differs from the plant file. Or an "
        "element of the file never appears.",
        "The plant is as the file describes it.",
        "A partner has wrong data, the plant file is out of date, or the element is not mirrored.",
        "Compare the plant file with the approved configuration.",
        Basis.OBSERVER,
        cause="configuration",
        trial=Trial.LISTED_ELEMENT,
        ends="The element sends the identifier, version or checksum that the list has.",
    ),
    Rule(
        "plant-unconfirmed",
        Severity.NOTE,
        "The capture does not show a value of the plant file, so it could not be compared.",
        "This is not a difference, but it is not a pass either. `check --strict` fails. The note "
        "also comes if a listed element may be a link that no telegram has named.",
        "The capture began after the handshake. Only the handshake shows the version, the "
        "checksum and the technical identifier. Or the capture shows only one network.",
        "Capture while the elements reconnect. Add the RaSTA id or the addresses to the plant "
        "file: scipdi then knows an element without a telegram.",
        Basis.OBSERVER,
        incomplete=True,
    ),
)
