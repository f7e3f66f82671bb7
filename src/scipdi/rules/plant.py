"""Rules that compare the capture with the plant's list."""

from scipdi.events import Severity
from scipdi.rules.rule import Basis, Rule

CATALOGUE = (
    Rule(
        "plant-mismatch",
        Severity.WARNING,
        "An identifier, version, checksum, RaSTA id or address differs from the plant file, or an "
        "element of the file never appears.",
        "The plant is as the file describes it.",
        "Wrong data in a partner, an outdated plant file, or an element that is not mirrored.",
        "Compare the plant file with the approved configuration.",
        Basis.OBSERVER,
    ),
    Rule(
        "plant-unconfirmed",
        Severity.NOTE,
        "A value of the plant file was never compared, or an element of it may be a link that no "
        "telegram names.",
        "That is neither a difference nor a pass, so `check --strict` fails.",
        "The capture began after the handshake, which alone shows version, checksum and technical "
        "identifier; or it shows only one network.",
        "Capture while the elements reconnect. With its RaSTA id or addresses in the plant file, "
        "an element is known without a telegram.",
        Basis.OBSERVER,
        incomplete=True,
    ),
)
