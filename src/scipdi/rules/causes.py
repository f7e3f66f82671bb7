"""The catalogue of causes."""

from typing import NamedTuple


class Cause(NamedTuple):
    """One kind of trouble that findings point to, and what to do about it."""

    id: str
    title: str  # may name {elements}
    evidence: str
    points_to: str  # may name {side} and {network}
    cannot_tell: str
    steps: tuple[str, ...]  # most likely first
    # The causes whose findings are only its symptoms, shortly before it and after it.
    heralded_by: tuple[str, ...] = ()
    followed_by: tuple[str, ...] = ()
    lingers: float = 5.0  # seconds for which consequences follow, unless the session recovers
    severs: bool = False  # there is no PDI connection until it is over
    either_side: bool = False  # each partner's findings count alike, and are not one seen twice
    in_general: str = ""  # `points_to` for the manual, where no incident fills in the names


_CATALOGUE = (
    Cause(
        "no-rasta-answer",
        "No answer to RaSTA connection requests ({elements})",
        "Connection requests go unanswered.",
        "{side}, or the way to it.",
        "Whether the peer is dead, or a RaSTA id or the MD4 value is wrong. A server does not "
        "answer a request that it does not accept.",
        (
            "Check that the peer has power and answers ping on both networks.",
            "Compare addresses, ports and both RaSTA ids in the two configurations.",
            "Compare the MD4 initial value, the safety code length and the check code.",
            "Restart the peer's RaSTA: some stacks ignore all requests after a refused one.",
        ),
        lingers=60,
        severs=True,
        in_general="The partner that does not answer, or the network on the way to it.",
    ),
    Cause(
        "peer-silent",
        "A partner stopped sending ({elements})",
        "One end stops sending. Or its partner disconnects for timeout, which can come before "
        "scipdi's own timer ends.",
        "{side}, or both networks between it and the capture point.",
        "Whether the partner stopped, or both of its network connections failed.",
        (
            "Check the silent partner's power supply, and its log for a restart.",
            "Check what both channels share: the cabinet, the cable route, a switch's supply.",
            "Compare T_max and T_h at both ends.",
        ),
        heralded_by=("element-not-answering",),
        followed_by=(
            "connection-dropped",
            "no-rasta-answer",
            "element-not-answering",
            "link-timeout",
        ),
        lingers=60,
        severs=True,
        in_general="The silent partner, or both networks between it and the capture point.",
    ),
    Cause(
        "link-timeout",
        "RaSTA timed out, although both partners were sending ({elements})",
        "An end disconnects for timeout, while the capture shows its peer sending on time.",
        "loss or delay behind the capture point, or timers that do not fit (Eu.SCI.247).",
        "Which direction was lost or late. A break in one direction leaves both ends without "
        "confirmations.",
        (
            "Compare T_max and T_h at both ends. T_max must be more than 3 x T_h + 2 x the round "
            "trip + T_seq.",
            "Capture on the far side of the link, and compare.",
            "Read the drop counters of the switches that both channels pass.",
        ),
        heralded_by=("element-not-answering", "element-slow"),
        followed_by=(
            "connection-dropped",
            "no-rasta-answer",
            "element-not-answering",
            "peer-silent",
        ),
        lingers=60,
        severs=True,
    ),
    Cause(
        "connection-dropped",
        "RaSTA was ended or restarted ({elements})",
        "RaSTA ends or restarts without a Close PDI before it, and the reason is not silence. Or "
        "connections are ended again and again, before any telegram.",
        "{side}, which ended it.",
        "Why that end did so. Only its own log shows that.",
        (
            "Read the log of the end that disconnected, at this time.",
            "For reasons 2, 3, 6 and 8, compare the RaSTA parameters and versions of both ends.",
            "For reason 0, ask whether someone stopped or restarted the equipment.",
        ),
        followed_by=("no-rasta-answer",),
        lingers=60,
        severs=True,
        in_general="The partner that ended RaSTA.",
    ),
    Cause(
        "channel-down",
        "Redundancy was lost ({elements})",
        "One channel is silent while the other goes on. If this happens on many sessions at once, "
        "a whole network has failed.",
        "{network}, between the sender and the capture point.",
        "Whether the channel failed, or the mirror port only stopped copying it.",
        (
            "Check the link lights, cables and switches of that network.",
            "Check that the mirror port still copies that network.",
            "Repair it soon. One more failure would end the connection.",
        ),
        in_general="The network of the silent channel, between the sender and the capture point.",
    ),
    Cause(
        "link-degraded",
        "The link works, but has little reserve ({elements})",
        "A channel loses PDUs, is slow or is missing, or the link comes near its timeout.",
        "{network}.",
        "Which device on the way is at fault.",
        ("Run `scipdi links` for the loss, lag and margin of each channel.",),
        either_side=True,
        in_general="The network of the weak channel, or the partner that paused.",
    ),
    Cause(
        "damaged-frames",
        "Frames were damaged ({elements})",
        "Check codes or safety codes fail.",
        "{network}, before the capture point. The copies came from {side}.",
        "Which device on the way changes them.",
        (
            "Read the error counters of the modems, converters and switches on that channel.",
            "Capture nearer to the sender, to see on which part of the way it happens.",
            "If all of one sender's frames fail, compare its codes and keys with its partner's.",
        ),
        either_side=True,
        in_general="The network that carried the damaged copies, before the capture point.",
    ),
    Cause(
        "packet-loss",
        "PDUs were lost on every channel and had to be resent ({elements})",
        "A receiver asks for a retransmission.",
        "the way from {side} to its partner.",
        "Which device dropped them.",
        (
            "Read the drop counters of the switches that both channels pass.",
            "Look for bursts of other traffic at these times.",
            "Check the load of the receiving partner.",
        ),
        in_general="The way from the sender of the lost PDU to its receiver.",
    ),
    Cause(
        "version-mismatch",
        "The partners have different PDI versions ({elements})",
        "The version check fails, or the primary closes with reason 5.",
        "the configuration of one of the two partners.",
        "Which of the two versions is the intended one.",
        (
            "Compare the PDI version configured in both partners with the plant's documents.",
            "Ask whether either partner was updated or swapped.",
        ),
        followed_by=("connection-dropped", "element-not-answering"),
        lingers=30,
        severs=True,
    ),
    Cause(
        "checksum-mismatch",
        "The primary refuses the element's checksum ({elements})",
        "The primary sends Release right after the versions have matched, or Close with reason 7.",
        "the element's configuration data, or the primary's record of it.",
        "Which checksum the primary expects, because it never sends it. If a maintainer releases "
        "the element at just this moment, it looks the same.",
        (
            "Compare the checksum in the answer with the one configured in the primary.",
            "Check which data the element has loaded, and whether the update ran to its end.",
        ),
        heralded_by=("configuration",),
        followed_by=("connection-dropped", "element-not-answering"),
        lingers=30,
        severs=True,
    ),
    Cause(
        "element-not-answering",
        "RaSTA is alive, but an answer does not come ({elements})",
        "The handshake or a command gets no answer, the primary closes with reason 6, or it does "
        "not begin the handshake.",
        "the application of {side}, as RaSTA goes on working.",
        "Whether the application hangs, or a fault prevents the change. An element reports only "
        "what changes.",
        (
            "Read that partner's diagnostics.",
            "After a command, look at what the element really shows, and check lamps or drive.",
            "Restart that partner, and capture the handshake.",
        ),
        followed_by=("connection-dropped",),
        in_general="The application of the partner that does not answer, as RaSTA goes on working.",
    ),
    Cause(
        "element-slow",
        "The element answers too late ({elements})",
        "A signal's answer comes after the time that Eu.Doc.32 allows, or an element obeys a "
        "command after its timer has run out.",
        "{side}, or a delay between it and the capture point. No PDU had to be resent.",
        "Whether the lamps or the drive were late, or only their report.",
        (
            "Read the element's diagnostics for its switching or throwing times.",
            "Check its lamp supervision or its drive, and the load of its controller.",
        ),
        heralded_by=("element-not-answering",),
        in_general="The element, or a delay between it and the capture point.",
    ),
    Cause(
        "element-degraded",
        "The element works, but shows wear ({elements})",
        "A point has become slower, or a section flickers.",
        "the outdoor equipment of {side}, not the communication.",
        "How soon it will fail.",
        ("Have it inspected before it fails.", "Read the element's diagnostics."),
        in_general="The element's outdoor equipment, not the communication.",
    ),
    Cause(
        "network-setup",
        "The network is set up wrongly ({elements})",
        "An address is used twice, a channel runs in the wrong network, or a priority is missing.",
        "the cabling or the network configuration of {side}, or its switch ports.",
        "Whether the partner or a switch is set up wrongly.",
        ("Compare its addresses, VLANs, priorities and cables with the network's plan.",),
        either_side=True,
        in_general="The cabling or the network configuration of a partner, or its switch ports.",
    ),
    Cause(
        "wrong-side-aspect",
        "A signal reports that it is less restrictive than it must be ({elements})",
        "A signal reports an aspect or a speed that allows more than was commanded, or its status "
        "report does not hold its most restrictive aspect.",
        "{side}. This concerns the plant's safety.",
        "What the lamps showed. scipdi sees only reports, not lamps.",
        (
            "Tell the person who is responsible for the plant's safety, before any train runs.",
            "Keep this capture, and look at what the signal really shows under that command.",
            "Compare the aspect codes and the lamp wiring with the signal's configuration.",
        ),
        heralded_by=("element-not-following", "element-not-answering"),
        in_general="The signal. This concerns the plant's safety.",
    ),
    Cause(
        "element-unavailable",
        "The element says that it is not ready ({elements})",
        "The element sends PDI Not Available.",
        "{side}, not the network.",
        "Why it is not ready. The telegram gives no reason.",
        (
            "Read the element's diagnostics for a safety fault or lost power.",
            "Check whether it is booting or loading data. It sends PDI Available when ready.",
        ),
        heralded_by=("element-not-answering",),
        followed_by=("element-not-answering", "connection-dropped"),
        lingers=60,
        severs=True,
        in_general="The element, not the network.",
    ),
    Cause(
        "element-not-following",
        "The element does not do as commanded, or reports a failure ({elements})",
        "It reports a failure, or another state than was commanded. Or a signal clears itself.",
        "{side} or its outdoor equipment, not the communication.",
        "Which lamp, drive or sensor is at fault.",
        (
            "Inspect the element's lamps, drive or sensors.",
            "Read the element's diagnostics.",
            "If a command has failed, check that its state is configured in the element.",
        ),
        heralded_by=("element-not-answering",),
        in_general="The element or its outdoor equipment, not the communication.",
    ),
    Cause(
        "telegram-rejected",
        "A telegram was rejected, which ended the connection ({elements})",
        "A partner sends Close or Reset with reason 1 to 3.",
        "a disagreement about the telegram before it.",
        "Which telegram was rejected. Close and Reset do not name it.",
        (
            "Look at the telegram with decode -V, and compare it with both configurations.",
            "If the interlocking has not reconnected, reset its severe error.",
        ),
        heralded_by=("protocol-violation", "element-not-answering", "element-not-following"),
        followed_by=("connection-dropped",),
        severs=True,
    ),
    Cause(
        "protocol-violation",
        "The specification was broken ({elements})",
        "A telegram has an error, and its receiver sends no Close or Reset with reason 1 to 3. Or "
        "RaSTA has an error; the retransmission or disconnection after it then belongs to the "
        "incident.",
        "{side}, which sent it.",
        "What the receiver did with it.",
        (
            "Give the frames and the requirement to the sender's supplier.",
            "If the receiver went on as if nothing had happened, ask its supplier why.",
        ),
        in_general="The partner that sent the faulty telegram or PDU.",
    ),
    Cause(
        "configuration",
        "The configuration is old, unusual or not as planned ({elements})",
        "A partner uses an old layout, another byte order or a bad identifier. Or it differs from "
        "the plant file or the profile.",
        "the software version or configuration data of {side}.",
        "Whether this is intended.",
        ("Compare the partners' baseline and configuration data with what was approved.",),
        in_general="The software version or the configuration data of a partner.",
    ),
)
CAUSES = {cause.id: cause for cause in _CATALOGUE}
