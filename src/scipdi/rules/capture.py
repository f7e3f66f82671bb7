"""Notes about the inputs."""

from scipdi.common import limits
from scipdi.events import Severity
from scipdi.rules.rule import Basis, Rule

CATALOGUE = (
    Rule(
        "capture-truncated",
        Severity.NOTE,
        "An input ends too early, or a part of it is damaged.",
        "Everything before the damage is analysed. What follows it is not.",
        "The capture program was killed, the disk was full, or a copy did not finish.",
        "Copy the file again. If it is still being written, use --follow.",
        Basis.OBSERVER,
        incomplete=True,
    ),
    Rule(
        "frame-cut",
        Severity.NOTE,
        "The capture kept only the first bytes of some frames, or a logger cut its lines.",
        "Sequence numbers are still followed, and whole telegrams are shown. The codes of a cut "
        "frame cannot be checked.",
        "The snap length is too short. pktmon keeps 128 bytes by default, and a frame with a "
        "telegram is longer.",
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
        "The wrong port or interface was captured, a capture filter hides VLANs, or the traffic "
        "is encrypted.",
        "The note says what the capture does hold. `scipdi interfaces` shows where RaSTA is.",
        Basis.OBSERVER,
    ),
    Rule(
        "capture-drops",
        Severity.NOTE,
        "The computer that made the capture lost frames.",
        "No partner is blamed for silence or missing copies at that time.",
        "There is more traffic than the laptop can take.",
        "Mirror fewer ports. Or use a capture filter, and check that it lets VLAN frames pass.",
        Basis.OBSERVER,
        incomplete=True,
    ),
    Rule(
        "capture-interrupted",
        Severity.NOTE,
        "A live capture could not listen on an interface for a time.",
        "The channels of that interface are not judged until they are heard again.",
        "An adapter or its cable was pulled, or the laptop slept.",
        "Plug it in again, and `live` opens it by itself. Switch off sleep and USB power saving.",
        Basis.OBSERVER,
        incomplete=True,
    ),
    Rule(
        "still-encrypted",
        Severity.NOTE,
        "Some TLS or DTLS records were not decrypted.",
        "What they hold is not analysed.",
        "There is no key log, or the key log is from another run. Or the capture began after the "
        "TLS handshake.",
        "Start the capture before the connection, and give its key log with --keylog.",
        Basis.OBSERVER,
        most=1,
        incomplete=True,
    ),
    Rule(
        "unread-traffic",
        Severity.NOTE,
        "Frames or lines that may hold RaSTA or SCI could not be read.",
        "The note says what they are, and how many. No verdict covers what they hold.",
        "Encrypted MACsec, IPsec or TLS, an unknown link type, or damaged lines in a log.",
        "Capture where the traffic is not encrypted, or give the key log of TLS.",
        Basis.OBSERVER,
        incomplete=True,
    ),
    Rule(
        "wrapper-found",
        Severity.NOTE,
        "RaSTA or SCI was found behind a header that scipdi does not know.",
        "The header is skipped, and what follows is analysed as usual.",
        "A switch, tap or probe puts a header of its own before each copy.",
        "Nothing. But the times show when the copies reached the laptop, so they include the "
        "delay of that device.",
        Basis.OBSERVER,
    ),
    Rule(
        "log-date-assumed",
        Severity.NOTE,
        "A text log does not say clearly on which day it was written.",
        "The note says which day was assumed. This changes only the dates that are shown, and the "
        "order of the files.",
        "A date such as 03/04/2026, a date without a year, or only times of day.",
        "Give the day on which the log begins, with --log-date YYYY-MM-DD.",
        Basis.OBSERVER,
    ),
    Rule(
        "log-surplus",
        Severity.NOTE,
        "Most telegrams of a text log are followed by further bytes.",
        "Those bytes are left out, and the length of these telegrams is not judged.",
        "The logger adds a checksum, or prints its whole buffer. Or the sender adds fill bytes.",
        "Compare with a capture of the network.",
        Basis.OBSERVER,
        incomplete=True,
    ),
    Rule(
        "earlier-fault",
        Severity.NOTE,
        "A fault from before --since was not seen to end, and the chosen time does not show it.",
        "The capture cannot tell whether the fault is still there, so its check stays open.",
        "The connection ended or the capture had a gap, and the element has not been operated "
        "since. Or a weak channel has been sound for too short a time.",
        "Repeat what had failed, and capture it.",
        Basis.OBSERVER,
        most=limits.SESSIONS,
        incomplete=True,
    ),
    Rule(
        "limit-reached",
        Severity.NOTE,
        "The capture holds more links, sessions, identifiers or fragments than scipdi can follow.",
        "What is past the limit is not judged. docs/inputs.md lists the limits.",
        "The traffic is damaged, or comes from a generator. The limits are far above any station.",
        "Split the capture by address.",
        Basis.OBSERVER,
        most=1,
        incomplete=True,
    ),
)
