"""Notes about the inputs."""

from scipdi.events import Severity
from scipdi.rules.rule import Basis, Rule

CATALOGUE = (
    Rule(
        "capture-truncated",
        Severity.NOTE,
        "An input ends early, or is damaged from some offset on.",
        "Everything before the damage is analysed.",
        "A capture that was killed, a full disk, or a copy that did not finish.",
        "Copy the file again. If it is still being written, use --follow.",
        Basis.OBSERVER,
        incomplete=True,
    ),
    Rule(
        "frame-cut",
        Severity.NOTE,
        "The snap length cut frames of RaSTA or SCI.",
        "Sequence numbers are followed and whole telegrams shown, but codes are not checked.",
        "pktmon keeps 128 bytes by default, and every telegram needs more.",
        "Capture again with tcpdump -s 0 or pktmon --pkt-size 0.",
        Basis.OBSERVER,
        most=1,
        incomplete=True,
    ),
    Rule(
        "nothing-found",
        Severity.NOTE,
        "The capture holds no RaSTA and no SCI.",
        "Nothing was judged, so `check` does not pass.",
        "The wrong port or interface, a capture filter that hides VLANs, or encryption.",
        "The note says what the capture does hold. `scipdi interfaces` shows where RaSTA is.",
        Basis.OBSERVER,
    ),
    Rule(
        "capture-drops",
        Severity.NOTE,
        "The capturing machine lost frames.",
        "Silence and missing copies around the loss are blamed on nobody.",
        "More traffic than the laptop can take.",
        "Use a capture filter, or mirror fewer ports.",
        Basis.OBSERVER,
        incomplete=True,
    ),
    Rule(
        "still-encrypted",
        Severity.NOTE,
        "Some TLS or DTLS records were not decrypted.",
        "What they hold is not analysed.",
        "No key log, one of another run, or a capture without the TLS handshake.",
        "Start the capture before the connection, and give its key log with --keylog.",
        Basis.OBSERVER,
        most=1,
        incomplete=True,
    ),
    Rule(
        "limit-reached",
        Severity.NOTE,
        "The capture holds more links, sessions, identifiers or pieces than are followed.",
        "What is past the limit is not judged. docs/inputs.md lists the limits.",
        "Damaged or generated traffic; the limits are far above any station.",
        "Split the capture by address.",
        Basis.OBSERVER,
        most=1,
        incomplete=True,
    ),
)
