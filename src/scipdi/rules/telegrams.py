"""Rules about telegrams and the PDI connection."""

from scipdi.events import Severity
from scipdi.rules.rule import Basis, Rule
from scipdi.rules.trials import Trial

_ESTABLISHED = "The PDI connection is established."
# The reasons of a Close or Reset that reject a telegram. With a reason that is not defined, the
# Close or Reset is itself the violation.
_REJECTIONS: dict[str | int, str] = dict.fromkeys((1, 2, 3), "telegram-rejected")

# Errors stand in order of precedence: a telegram gets the first that applies.
CATALOGUE = (
    Rule(
        "unknown-protocol",
        Severity.ERROR,
        "Byte 0 is not a defined protocol type. Or it is that of another interface than the one of "
        "the session whose identifiers the telegram has.",
        "Byte 0 names one of nine interfaces. scipdi also accepts 0x80, for the trackworker "
        "safety system.",
        "The sender has a wrong constant, or all bytes of its telegram are shifted by one.",
        "Look at the bytes with -x, and compare with the sender's other telegrams.",
        Basis.SPECIFICATION,
        "Eu.SCI-XX.PDI.53",
        cause="protocol-violation",
        trial=Trial.TELEGRAM,
    ),
    Rule(
        "unknown-type",
        Severity.ERROR,
        "The message type is not defined for this interface.",
        "A partner sends only telegrams that the specification defines. This is judged for "
        "SCI-LS, unless the partners agreed on a PDI version other than 5.",
        "A supplier's own extension, or software built for another baseline.",
        "Ask the sender's supplier which document defines the type.",
        Basis.SPECIFICATION,
        "Eu.SCI-XX.PDI.48",
        cause="protocol-violation",
        trial=Trial.SPECIFIED_TELEGRAM,
    ),
    Rule(
        "wrong-length",
        Severity.ERROR,
        "The telegram does not have the defined number of bytes.",
        "A partner sends exactly the bytes of the telegram's definition.",
        "The sender uses an older layout with the current PDI version, adds fill bytes, or gives "
        "a wrong checksum length.",
        "See with -V which fields are missing or left over.",
        Basis.SPECIFICATION,
        "Eu.SCI-XX.PDI.48",
        cause="protocol-violation",
        trial=Trial.TELEGRAM,
    ),
    Rule(
        "wrong-direction",
        Severity.ERROR,
        "A partner sends a telegram that only the other partner may send.",
        "The specification says for each telegram who sends it to whom. Commands come from the "
        "primary.",
        "Both ends are configured as primary. Or a telegram for field elements is sent to an "
        "adjacent system.",
        "Check the configured role of both partners.",
        Basis.SPECIFICATION,
        cause="protocol-violation",
        trial=Trial.SECOND_TELEGRAM,
    ),
    Rule(
        "wrong-identifier",
        Severity.ERROR,
        "A telegram names a partner by another identifier than it has in this session.",
        "Generic telegrams name both partners by their technical identifiers. SCI-LS telegrams "
        "name the signal by its operational identifier. Each wrong name is reported once per "
        "connection.",
        "The configuration data has a typing error, or the two kinds of identifier are mixed up.",
        "Compare both names with the configuration of both partners. The capture shows that "
        "they differ, not which is right.",
        Basis.SPECIFICATION,
        cause="protocol-violation",
        trial=Trial.SECOND_TELEGRAM,
        ends="Each type of telegram that had the wrong name has come again with the right one.",
    ),
    Rule(
        "illegal-value",
        Severity.ERROR,
        "A field holds a value that is not permitted.",
        "The specification lists the permitted values of each field. An answer that says "
        "'versions differ' has no checksum. An aspect code that scipdi does not know is shown as "
        "unknown, and is not an error.",
        "Bytes left at zero, a value of an older version, or wrong configuration data.",
        "Give the frame, the byte and the requirement id to the sender's supplier.",
        Basis.SPECIFICATION,
        cause="protocol-violation",
        trial=Trial.SPECIFIED_VALUE,
    ),
    Rule(
        "unexpected-telegram",
        Severity.ERROR,
        "The telegram is not allowed in the state that its sender was in.",
        "The version check comes first, then the initialisation with the status report. Commands "
        "come only after that. Two telegrams may cross on the line. So a sender is judged only by "
        "what it had confirmed on RaSTA, and its application has 0.5 s more to read that.",
        "The sender skips the handshake, or does not empty its queue after Close or Reset.",
        "Compare the telegrams before it with the state diagram in docs/states.md.",
        Basis.STATES,
        cause="protocol-violation",
        trial=Trial.SECOND_TELEGRAM,
    ),
    Rule(
        "wrong-version-result",
        Severity.ERROR,
        "The result of the version check contradicts the two versions.",
        "The result is 0x02 if the versions are equal (Eu.SCI-XX.PDI.87). It is 0x01 if they "
        "differ (Eu.SCI-XX.PDI.86).",
        "The element accepts any version, or has the two codes swapped.",
        "Check the PDI version configured in the element.",
        Basis.SPECIFICATION,
        cause="protocol-violation",
        trial=Trial.VERSION_ANSWER,
    ),
    Rule(
        "incomplete-status",
        Severity.ERROR,
        "The element sent Initialisation Completed before it had reported its whole status.",
        "A light signal reports its aspect and its luminosity before it sends Initialisation "
        "Completed.",
        "The element does not yet know its own state when it is asked.",
        "Ask the element's supplier. Until a report comes, the interlocking does not know that "
        "state.",
        Basis.SIGNAL,
        "Eu.LS.7299",
        cause="protocol-violation",
        trial=Trial.SIGNAL_STATUS,
    ),
    Rule(
        "repeated-telegram",
        Severity.ERROR,
        "The telegram is the same as the last one of its type between these partners.",
        "A partner does not send again what it has already sent. The full rule is in Eu.SAS.119, "
        "of which the project has only this summary. So scipdi allows some repeats. The status "
        "may come once more right after the handshake. A command may come again after the element "
        "has failed or reported something else. Requests, answers and event messages may always "
        "come again.",
        "The sender sends in a cycle. Or its application tries again, although RaSTA has "
        "delivered the telegram.",
        "Find the timer or the input that makes the sender repeat itself.",
        Basis.SPECIFICATION,
        "Eu.SCI-XX.PDI.130",
        cause="protocol-violation",
        trial=Trial.SAME_TYPE_TWICE,
    ),
    Rule(
        "bad-identifier",
        Severity.WARNING,
        "An identifier is empty or holds control characters.",
        "Every partner has an identifier, in ISO 8859-1. The project does not have the rules for "
        "its inner form.",
        "Configuration data is missing, the name is in UTF-8, or random bytes follow the name.",
        "Check the identifier in the sender's configuration.",
        Basis.SPECIFICATION,
        "Eu.SCI-XX.PDI.60",
        cause="configuration",
        trial=Trial.TELEGRAM,
    ),
    Rule(
        "byte-order",
        Severity.WARNING,
        "The message type is sent with its high byte first. scipdi still decodes the telegram.",
        "All data but strings and byte arrays is sent low byte first.",
        "The stack is derived from Railway-CCS/rasta-protocol, or was built for NeuPro.",
        "Make sure that both partners use the same order.",
        Basis.TRANSPORT,
        "Eu.SCI.257",
        cause="configuration",
        trial=Trial.TELEGRAM,
    ),
    Rule(
        "legacy-layout",
        Severity.WARNING,
        "Telegrams have the layout or the values of an older version. scipdi still decodes them.",
        "In SCI-LS version 5, an aspect telegram has 61 bytes, and its national bytes are not "
        "zero.",
        "Equipment built for Baseline 3, NeuPro or an early release of Baseline 4.",
        "Make sure that this is the baseline that was ordered.",
        Basis.STACKS,
        cause="configuration",
        trial=Trial.SECOND_TELEGRAM,
    ),
    Rule(
        "version-mismatch",
        Severity.WARNING,
        "The partners have different PDI versions.",
        "A PDI connection may be established only between equal versions.",
        "Only one side was updated. This does no harm if the primary then tries the other version.",
        "Compare the configured versions of both partners.",
        Basis.SPECIFICATION,
        "Eu.SCI-XX.PDI.41",
        cause="version-mismatch",
        trial=Trial.VERSION_ANSWER,
        ends=_ESTABLISHED,
    ),
    Rule(
        "checksum-refused",
        Severity.WARNING,
        "The primary released the element right after the versions had matched.",
        "The primary goes on only if the element's checksum is the one it expects.",
        "The element has other configuration data than the interlocking expects.",
        "Compare the checksum in the answer with the interlocking's data.",
        Basis.STATES,
        cause="checksum-mismatch",
        trial=Trial.CHECKSUM_ANSWER,
        ends=_ESTABLISHED,
    ),
    Rule(
        "handshake-timeout",
        Severity.WARNING,
        "The handshake was not finished in time.",
        "The time from the version check to Initialisation Completed is at most "
        "Con_tmax_PDI_Connection. The default is 20 s.",
        "The element's application hangs or is suspended while its RaSTA runs.",
        "See which partner had to send next, and read its diagnostics.",
        Basis.STATES,
        cause="element-not-answering",
        trial=Trial.HANDSHAKE,
        ends=_ESTABLISHED,
    ),
    Rule(
        "handshake-missing",
        Severity.WARNING,
        "The primary does not check the version within 20 s, although it could.",
        "The primary starts the handshake as soon as RaSTA is up, or the element says that it is "
        "available. This is judged for a known session, and for an element of the plant's list. "
        "After a Reset, or a Close for another reason than a timeout, the primary may wait for a "
        "local action.",
        "The connection is disabled in the interlocking, or its application hangs.",
        "Read the interlocking's diagnostics for this element.",
        Basis.STATES,
        cause="element-not-answering",
        trial=Trial.VERSION_CHECK,
        ends="The primary checks the version.",
    ),
    Rule(
        "abnormal-close",
        Severity.WARNING,
        "The primary closed the connection, and the reason is not a normal close.",
        "The primary sends Close PDI when it detects an error, and gives the reason.",
        "The primary rejects a telegram, has waited too long, or expects another version or "
        "checksum.",
        "Read the reason and the telegrams before it. After reasons 1 to 3, the interlocking "
        "waits for a local reset.",
        Basis.STATES,
        cause="protocol-violation",
        other_causes={
            **_REJECTIONS,
            5: "version-mismatch",
            6: "element-not-answering",
            7: "checksum-mismatch",
        },
        trial=Trial.CONNECTION,
        ends=_ESTABLISHED,
    ),
    Rule(
        "pdi-reset",
        Severity.WARNING,
        "The secondary reset the connection.",
        "The secondary sends Reset PDI when it detects a protocol, formal or content error.",
        "It got an illegal telegram. Or the telegram is legal, but is not configured in this "
        "element.",
        "Look at the telegram that the finding names. The interlocking waits for a local reset.",
        Basis.STATES,
        cause="protocol-violation",
        other_causes=_REJECTIONS,
        trial=Trial.CONNECTION,
        ends=_ESTABLISHED,
    ),
    Rule(
        "element-unavailable",
        Severity.WARNING,
        "The element says that it is not available.",
        "An element that is not ready sends PDI Not Available, and PDI Available once it is.",
        "It is starting, or loading data. Or it has a safety fault, or no power for the lamps or "
        "the drive.",
        "Read the element's own diagnostics.",
        Basis.STATES,
        cause="element-unavailable",
        trial=Trial.CONNECTION,
        ends="The element sends PDI Available, or the PDI connection is established.",
    ),
    Rule(
        "connection-lost",
        Severity.WARNING,
        "RaSTA ended or restarted during a handshake, or while the PDI connection was established.",
        "The PDI connection is closed first, and RaSTA after it. A signal that loses its "
        "connection goes to stop. Where SCI is sent without RaSTA, the same holds for TCP.",
        "A timeout, a restart of one partner, or a Baseline 3 stack, which has no Close PDI.",
        "Look at the RaSTA findings just before it.",
        Basis.STATES,
        cause="connection-dropped",
        trial=Trial.CONNECTION,
        ends=_ESTABLISHED,
    ),
)
