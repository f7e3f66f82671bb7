"""The catalogue behind findings, `explain` and docs/rules.md. Ids are never reused."""

from enum import Enum
from typing import NamedTuple

from scipdi import limits
from scipdi.events import Severity


class Basis(Enum):
    SPECIFICATION = "Eu.Doc.93 v3.2 and Eu.Doc.33 v4.3."
    MODEL = (
        "Second-hand: behaviour read from code generated from the EULYNX Baseline 4 model, and "
        "from Baseline 3 documents. The two interface specifications do not define it."
    )
    RASTA = "Second-hand: the behaviour of the SBB reference stack, not the text of the standard."
    STACKS = "Second-hand: what open-source stacks send."
    OBSERVER = "The capture and your settings alone."


class Rule(NamedTuple):
    id: str
    severity: Severity
    meaning: str
    demand: str  # the requirement, in our words
    causes: str
    check: str
    basis: Basis
    requirement: str | None = None  # where it is the same for every finding
    most: int = limits.NOTES_PER_RULE  # of a note, per analysis


_ERROR, _WARNING, _NOTE = Severity.ERROR, Severity.WARNING, Severity.NOTE

# Errors stand in order of precedence: a telegram gets the first that applies.
_CATALOGUE = (
    Rule(
        "unknown-protocol",
        _ERROR,
        "Byte 0 is no protocol type.",
        "Byte 0 names one of nine interfaces. 0x80 is accepted too, as the trackworker system.",
        "A wrong constant in the sender, or a telegram built one byte out of place.",
        "Look at the bytes with -x, and compare with the sender's other telegrams.",
        Basis.SPECIFICATION,
        "Eu.SCI-XX.PDI.53",
    ),
    Rule(
        "unknown-type",
        _ERROR,
        "The message type is not defined for this interface.",
        "A partner sends only telegrams that the specification defines. Judged for SCI-LS, "
        "unless another PDI version than 5 was agreed.",
        "A supplier's own extension, or software built for another baseline.",
        "Ask the sender's supplier which document defines the type.",
        Basis.SPECIFICATION,
        "Eu.SCI-XX.PDI.48",
    ),
    Rule(
        "wrong-length",
        _ERROR,
        "The telegram does not have the defined number of bytes.",
        "A partner sends exactly the bytes of the telegram's definition.",
        "An older layout under the current PDI version, padding, or a wrong checksum length.",
        "See with -V which fields are missing or left over.",
        Basis.SPECIFICATION,
        "Eu.SCI-XX.PDI.48",
    ),
    Rule(
        "wrong-direction",
        _ERROR,
        "The sender's role may not send this telegram.",
        "Each telegram has a table of who sends it to whom. Commands come from the primary.",
        "Both ends configured as primary, or field element telegrams on an adjacent system.",
        "Check the configured role of both partners.",
        Basis.SPECIFICATION,
    ),
    Rule(
        "wrong-identifier",
        _ERROR,
        "An identifier is not the one that this partner has in this session.",
        "Generic telegrams name both partners by their technical identifiers. SCI-LS telegrams "
        "name the signal by its operational one. Reported once per wrong name and connection.",
        "A typing error in configuration data, or the two kinds of identifier mixed up.",
        "Compare both names with the configuration of both partners. The capture shows that "
        "they differ, not which is right.",
        Basis.SPECIFICATION,
    ),
    Rule(
        "illegal-value",
        _ERROR,
        "A field holds a value that is not permitted.",
        "Each field lists its permitted values, and a version mismatch carries no checksum. An "
        "aspect code that no table lists is unknown, not illegal.",
        "Bytes left at zero, a value of an older version, or wrong configuration data.",
        "Hand frame, byte and requirement id to the sender's supplier.",
        Basis.SPECIFICATION,
    ),
    Rule(
        "unexpected-telegram",
        _ERROR,
        "The telegram is not allowed in the state that its sender was in.",
        "Version check, initialisation and status report come in this order, and commands only "
        "after them. A telegram is judged by what its sender had confirmed on RaSTA, so those "
        "that cross in flight are not blamed.",
        "A stack that skips the handshake, or a queue that is not emptied on Close or Reset.",
        "Read the telegrams before it against the state diagram in docs/states.md.",
        Basis.MODEL,
    ),
    Rule(
        "wrong-version-result",
        _ERROR,
        "The result of the version check contradicts the two versions.",
        "The result is 0x02 if the versions are equal (.87), and 0x01 if they differ (.86).",
        "An element that accepts any version, or has the two codes swapped.",
        "Check the PDI version configured in the element.",
        Basis.SPECIFICATION,
    ),
    Rule(
        "incomplete-status",
        _ERROR,
        "Initialisation Completed came without the status that the element owes.",
        "A light signal reports its aspect and its luminosity before it completes.",
        "The element does not yet know its own state when it is asked.",
        "Ask the element's supplier; until a report comes, the interlocking lacks that state.",
        Basis.MODEL,
    ),
    Rule(
        "repeated-telegram",
        _ERROR,
        "The telegram equals the last of its type between these identifiers.",
        "A partner does not send again what it has already sent. We hold only this summary of "
        "Eu.SAS.119, and exempt: the status once more right after the handshake; a command "
        "after the element has reported something else or failed; requests; events; answers.",
        "Cyclic sending, or a retry in the application although RaSTA delivers reliably.",
        "Find the timer or the input that makes the sender repeat itself.",
        Basis.SPECIFICATION,
        "Eu.SCI-XX.PDI.130",
    ),
    Rule(
        "malformed-pdu",
        _ERROR,
        "A RaSTA PDU with good codes has a wrong length or an undefined type.",
        "The lengths of both layers and of each message add up, and the type is defined.",
        "A fault in the sender's stack. With no check code and no safety code, also damage.",
        "Look at the PDU with --rasta -V -x.",
        Basis.RASTA,
    ),
    Rule(
        "bad-identifier",
        _WARNING,
        "An identifier is empty or holds control characters.",
        "Every partner has an identifier, in ISO 8859-1. We do not hold the rules for its form.",
        "Missing configuration data, UTF-8, or uninitialised memory behind the name.",
        "Check the identifier in the sender's configuration.",
        Basis.SPECIFICATION,
        "Eu.SCI-XX.PDI.60",
    ),
    Rule(
        "byte-order",
        _WARNING,
        "Message types are big-endian. They are decoded as meant.",
        "The message type is sent low byte first (Eu.SAS.2083, which we do not hold).",
        "A stack derived from Railway-CCS/rasta-protocol, or built for NeuPro.",
        "Make sure that both partners use the same order.",
        Basis.STACKS,
    ),
    Rule(
        "legacy-layout",
        _WARNING,
        "Telegrams have an older layout, or an older version's values. They are decoded as meant.",
        "Under SCI-LS version 5, aspect telegrams have 61 bytes and national bytes are not zero.",
        "Equipment built for Baseline 3, NeuPro or an early release of Baseline 4.",
        "Make sure that this is the baseline that was ordered.",
        Basis.STACKS,
    ),
    Rule(
        "version-mismatch",
        _WARNING,
        "The partners have different PDI versions.",
        "A PDI connection may be established only between equal versions.",
        "One side was updated. Harmless if the primary then falls back to the other version.",
        "Compare the configured versions of both partners.",
        Basis.SPECIFICATION,
        "Eu.SCI-XX.PDI.41",
    ),
    Rule(
        "checksum-refused",
        _WARNING,
        "The primary released the element straight after a matching version.",
        "The primary goes on only if the element's checksum is the one it expects.",
        "The element holds other configuration data than the interlocking was told.",
        "Compare the checksum in the answer with the interlocking's data.",
        Basis.MODEL,
    ),
    Rule(
        "handshake-timeout",
        _WARNING,
        "The handshake was not finished in time.",
        "From version check to Initialisation Completed takes at most Con_tmax_PDI_Connection, "
        "by default 20 s.",
        "The element's application hangs or is suspended while its RaSTA runs.",
        "See whose turn it was, and read that partner's diagnostics.",
        Basis.MODEL,
    ),
    Rule(
        "abnormal-close",
        _WARNING,
        "The primary closed the connection for another reason than a normal close.",
        "The primary sends Close PDI when it detects an error, and gives the reason.",
        "A telegram that it rejects, a timeout, another version or another checksum.",
        "Read the reason and the telegrams before it. After reasons 1 to 3, the interlocking "
        "waits for a local reset.",
        Basis.MODEL,
    ),
    Rule(
        "pdi-reset",
        _WARNING,
        "The secondary reset the connection.",
        "The secondary sends Reset PDI when it detects a protocol, formal or content error.",
        "A telegram that is illegal, or legal but not configured in the element.",
        "Look at the telegram that the finding names. The interlocking waits for a local reset.",
        Basis.MODEL,
    ),
    Rule(
        "element-unavailable",
        _WARNING,
        "The element says that it is not available.",
        "An element that is not ready sends PDI Not Available, and PDI Available once it is.",
        "Booting, a data update, a safety fault or lost power for the lamps or the drive.",
        "Read the element's own diagnostics.",
        Basis.MODEL,
    ),
    Rule(
        "connection-lost",
        _WARNING,
        "RaSTA ended or started anew under a handshake or an established connection. Without "
        "RaSTA, the same for TCP.",
        "A PDI connection is closed before RaSTA is. Losing it puts a signal to stop.",
        "A timeout, a restart of one partner, or a Baseline 3 stack, which has no Close PDI.",
        "Look at the RaSTA findings just before it.",
        Basis.MODEL,
    ),
    Rule(
        "unanswered-command",
        _WARNING,
        "The latest command should change what the element reports, but no report came in time.",
        "An element reports every change. No document that we hold gives a time for a signal, "
        "so the 2 s are a setting, as are the 12 s for a point's movement.",
        "A lamp fault while the signal is already at its fallback, a point that cannot move, "
        "or an application that hangs.",
        "Look at the element itself, and at its diagnostics.",
        Basis.MODEL,
    ),
    Rule(
        "report-differs",
        _WARNING,
        "The element reports something other than was commanded, in answer or by itself.",
        "An element follows its command unless a fault prevents it. Aspects are compared in "
        "bytes 43 to 48. A signal that clears with no command at all is reported too.",
        "A lamp failure that steps the aspect down, or a point that loses its end position.",
        "Check the lamps or the drive, and the element's configuration of that aspect.",
        Basis.MODEL,
    ),
    Rule(
        "element-failure",
        _WARNING,
        "The element reports its own failure: movement failed, unintended position, disturbed.",
        "An element reports what it cannot do or cannot detect.",
        "An obstructed or trailed point, a miscount, or a broken wire.",
        "Inspect the element. The communication is not at fault.",
        Basis.MODEL,
    ),
    Rule(
        "plant-mismatch",
        _WARNING,
        "An identifier, version or checksum differs from the plant file, or an element of the "
        "file never appears.",
        "The plant is as the file describes it.",
        "Wrong data in a partner, an outdated plant file, or an element that is not mirrored.",
        "Compare the plant file with the approved configuration.",
        Basis.OBSERVER,
    ),
    Rule(
        "bad-crc",
        _WARNING,
        "A copy fails its check code. It delivers nothing.",
        "The redundancy layer's check code covers the whole datagram.",
        "A device that alters frames, since Ethernet's own check would drop line noise; or a "
        "check code other than options A to E, if every copy fails.",
        "Check the modems, converters and switches of the channel that is named.",
        Basis.RASTA,
    ),
    Rule(
        "bad-safety-code",
        _WARNING,
        "A copy fails its safety code, on a connection where others verify. It delivers nothing.",
        "The safety code covers the safety layer's PDU, and both ends use the same key.",
        "Damage on a channel with no check code, a partner with another key, or a third sender.",
        "If one channel is hit, check that channel. If one sender is, check its key.",
        Basis.RASTA,
    ),
    Rule(
        "channel-down",
        _WARNING,
        "A channel that was in use misses three or more PDUs in a row, over a second or more, "
        "that another carried.",
        "Every PDU is sent on every channel. Neither end signals the loss of one.",
        "A cable, port or switch of one network; or the mirror port's view of it.",
        "Check that network before the other one fails too.",
        Basis.RASTA,
    ),
    Rule(
        "retransmission",
        _WARNING,
        "A receiver asks for a retransmission: a PDU was lost on every channel.",
        "A receiver that finds a hole in the sequence numbers asks for everything after it.",
        "Overload, or a disturbance that both networks share.",
        "The finding says on which side of the capture point to look.",
        Basis.RASTA,
    ),
    Rule(
        "link-silent",
        _WARNING,
        "One end sends nothing for T_max, and for three of its heartbeat periods.",
        "An end with nothing to say sends a heartbeat every T_h.",
        "Lost power, a restart, or both networks broken.",
        "Check the silent end's power and both of its links.",
        Basis.RASTA,
    ),
    Rule(
        "connect-unanswered",
        _WARNING,
        "A connection request gets no response.",
        "A server answers a request that bears its ids and the right safety code, and ignores "
        "all others.",
        "A dead peer, a wrong address, a wrong RaSTA id or a wrong MD4 value. They look alike.",
        "Ping the peer, then compare ids and MD4 values at both ends.",
        Basis.RASTA,
    ),
    Rule(
        "rasta-disconnect",
        _WARNING,
        "An end disconnects RaSTA with a reason other than 0, a user's request.",
        "An end that detects a fault disconnects, and gives the reason.",
        "Reason 4: the peer fell silent or is too slow. Others: the two stacks disagree.",
        "Compare T_max and T_h at both ends, and read the log of the end that disconnected.",
        Basis.RASTA,
    ),
    Rule(
        "capture-gap",
        _NOTE,
        "The capture lacks PDUs or TCP data that were confirmed, or may lack a file.",
        "Conclusions that the missing part could overturn are dropped.",
        "An overloaded mirror port or laptop, a filter, or a missing file of a ring.",
        "Mirror fewer ports, and capture both networks.",
        Basis.OBSERVER,
    ),
    Rule(
        "one-way-capture",
        _NOTE,
        "Only one direction of a connection is in the capture.",
        "Nothing that depends on the other direction is judged.",
        "A mirror port set to receive or transmit only, or one output of a tap.",
        "Mirror both directions.",
        Basis.OBSERVER,
    ),
    Rule(
        "capture-truncated",
        _NOTE,
        "An input ends early, or is damaged from some offset on.",
        "Everything before the damage is analysed.",
        "A capture that was killed, a full disk, or a copy that did not finish.",
        "Copy the file again. If it is still being written, use --follow.",
        Basis.OBSERVER,
    ),
    Rule(
        "frame-cut",
        _NOTE,
        "The snap length cut frames of RaSTA or SCI.",
        "Sequence numbers are followed and whole telegrams shown, but codes are not checked.",
        "pktmon keeps 128 bytes by default, and every telegram needs more.",
        "Capture again with tcpdump -s 0 or pktmon --pkt-size 0.",
        Basis.OBSERVER,
        most=1,
    ),
    Rule(
        "clock-step",
        _NOTE,
        "The capture's clock jumps or stands still against RaSTA's own timestamps.",
        "No timer fires for it.",
        "The laptop set its clock, or woke from sleep.",
        "Mind the step when you compare times with other logs.",
        Basis.OBSERVER,
    ),
    Rule(
        "safety-code-unverified",
        _NOTE,
        "No PDU of a connection has a safety code that verifies.",
        "Telegrams are decoded all the same. `sessions` shows which connections verify.",
        "The plant has its own MD4 initial value, or uses BLAKE2b or SipHash.",
        "Give --md4-iv or --safety-key. SipHash is not verified.",
        Basis.OBSERVER,
        most=1,
    ),
    Rule(
        "not-sci",
        _NOTE,
        "A RaSTA connection carries another application than SCI.",
        "Its transport is judged, and its messages are left alone.",
        "RaSTA also serves other protocols.",
        "Use --rasta -x to see the bytes.",
        Basis.OBSERVER,
    ),
    Rule(
        "nothing-found",
        _NOTE,
        "The capture holds no RaSTA and no SCI.",
        "Nothing was judged, so `check` does not pass.",
        "The wrong port or interface, a capture filter that hides VLANs, or encryption.",
        "The note says what the capture does hold. `scipdi interfaces` shows where RaSTA is.",
        Basis.OBSERVER,
    ),
    Rule(
        "capture-duplicates",
        _NOTE,
        "The capture holds copies twice on the same channel.",
        "They are merged, and are not taken for channels or repeats.",
        "A mirror port that copies on the way in and out, PRP or HSR, or pktmon's components.",
        "Nothing, unless the file is too large.",
        Basis.OBSERVER,
        most=1,
    ),
    Rule(
        "channel-unseen",
        _NOTE,
        "The capture stops showing a channel while the link goes on.",
        "The channel is not judged from there on.",
        "Its file ends, because the capture was stopped or the network failed; or its TLS can no "
        "longer be decrypted.",
        "Ask when that capture was stopped. If it ran on, check that network.",
        Basis.OBSERVER,
    ),
    Rule(
        "names-guessed",
        _NOTE,
        "Several elements report their status at the same time, in one log or on one connection.",
        "Nothing binds their operational to their technical identifiers. The order of their "
        "generic telegrams is not judged; form, values and answers still are.",
        "A log of a whole station, which has no addresses.",
        "Capture the network, or log each element apart.",
        Basis.OBSERVER,
    ),
    Rule(
        "capture-drops",
        _NOTE,
        "The capturing machine lost frames.",
        "Silence and missing copies around the loss are blamed on nobody.",
        "More traffic than the laptop can take.",
        "Use a capture filter, or mirror fewer ports.",
        Basis.OBSERVER,
    ),
    Rule(
        "still-encrypted",
        _NOTE,
        "Some TLS or DTLS records were not decrypted.",
        "What they hold is not analysed.",
        "No key log, one of another run, or a capture without the TLS handshake.",
        "Start the capture before the connection, and give its key log with --keylog.",
        Basis.OBSERVER,
        most=1,
    ),
    Rule(
        "plant-unconfirmed",
        _NOTE,
        "Elements of the plant file are not named, but as many links carry only heartbeats.",
        "They may be those links, so they are not reported as missing.",
        "The capture began after their handshake, and they had nothing to say.",
        "Operate each element once, or capture its handshake.",
        Basis.OBSERVER,
    ),
    Rule(
        "limit-reached",
        _NOTE,
        "The capture holds more links, sessions, identifiers or pieces than are followed.",
        "What is past the limit is not judged. docs/inputs.md lists the limits.",
        "Damaged or generated traffic; the limits are far above any station.",
        "Split the capture by address.",
        Basis.OBSERVER,
        most=1,
    ),
)

RULES = {rule.id: rule for rule in _CATALOGUE}
