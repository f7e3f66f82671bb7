"""Rules about RaSTA links, and about how much of them the capture shows."""

from scipdi.events import Severity
from scipdi.rules.rule import Basis, Rule
from scipdi.rules.trials import Trial

CATALOGUE = (
    Rule(
        "malformed-pdu",
        Severity.ERROR,
        "A RaSTA PDU has correct codes, but a wrong length or an undefined type.",
        "The length fields of both layers and of each message fit the data. The type is a defined "
        "one.",
        "The sender's RaSTA stack has a fault. On a link with no check code and no safety code, "
        "the frame may also be damaged.",
        "Look at the PDU with --rasta -V -x.",
        Basis.RASTA,
        cause="protocol-violation",
        trial=Trial.PDUS,
    ),
    Rule(
        "bad-confirmation",
        Severity.ERROR,
        "A PDU confirms a sequence number that the peer has not sent, or its confirmed timestamp "
        "goes back.",
        "Each PDU confirms the last PDU that its sender has accepted. Only PDUs with correct "
        "codes are judged. This is reported once per sender and connection.",
        "A fault in the sender's RaSTA stack. The receiver drops the PDU, or disconnects.",
        "Give the frame to the sender's supplier. --rasta shows the numbers.",
        Basis.RASTA,
        cause="protocol-violation",
        trial=Trial.BOTH_DIRECTIONS,
    ),
    Rule(
        "sequence-jump",
        Severity.ERROR,
        "The sequence number jumps by more than ten times N_sendmax, but the redundancy number "
        "shows that no PDU is missing.",
        "Each PDU has the next sequence number. This is reported once per sender and connection.",
        "A fault in the sender's RaSTA stack. The receiver drops the PDU, and may time out.",
        "Give the frame to the sender's supplier. --rasta shows the numbers.",
        Basis.RASTA,
        cause="protocol-violation",
        trial=Trial.PDUS,
    ),
    Rule(
        "send-window-exceeded",
        Severity.ERROR,
        "A sender has more unconfirmed Data PDUs than the peer allows with its N_sendmax.",
        "A sender waits when the peer's receive buffer may be full. This is judged only if the "
        "capture has the start of the connection and the peer's confirmations.",
        "A stack with no flow control, or one that ignores the peer's N_sendmax.",
        "Compare N_sendmax and MWA at both ends, and give the frame to the sender's supplier.",
        Basis.RASTA_PROFILE,
        "Eu.SCI.58",
        cause="protocol-violation",
        trial=Trial.SET_UP,
    ),
    Rule(
        "bad-crc",
        Severity.WARNING,
        "A copy of a PDU has a wrong check code. Its telegrams are not used.",
        "The redundancy layer's check code covers the whole datagram.",
        "A device changes frames on the way. It is not noise on a cable, because Ethernet drops "
        "such frames. If every copy fails, the link may use a check code other than A to E.",
        "Check the modems, converters and switches of the channel that is named.",
        Basis.RASTA,
        cause="damaged-frames",
        trial=Trial.CHECK_CODE,
    ),
    Rule(
        "bad-safety-code",
        Severity.WARNING,
        "A copy of a PDU has a wrong safety code, while others of the connection are correct. Its "
        "telegrams are not used.",
        "The safety code covers the safety layer's PDU, and both ends use the same key.",
        "The frame was damaged on a channel with no check code. Or a partner has another key, or "
        "a third device is sending.",
        "If only one channel has the fault, check that channel. If only one sender has it, check "
        "its key.",
        Basis.RASTA,
        cause="damaged-frames",
        trial=Trial.SAFETY_CODE,
    ),
    Rule(
        "channel-down",
        Severity.WARNING,
        "A channel that was in use has stopped, while another channel goes on.",
        "Every PDU is sent on every channel. A channel counts as down when it misses three or "
        "more PDUs in a row, over a second or more. The partners send no telegram about this.",
        "A cable, port or switch of one network has failed. Or the mirror port no longer copies "
        "that network.",
        "Check that network before the other one fails too.",
        Basis.RASTA,
        cause="channel-down",
        trial=Trial.TWO_CHANNELS,
        ends="The channel carries a PDU again, in each direction that was down.",
    ),
    Rule(
        "channel-lossy",
        Severity.WARNING,
        "One direction of a channel loses at least 10 PDUs, and at least 1%, within 5 minutes.",
        "A wired network loses less than 1% in 5 minutes. The time in which the channel is down "
        "does not count. Loss is not judged while the capture itself loses frames.",
        "A bad cable, connector or transceiver, a duplex mismatch, or an overloaded switch.",
        "Read the error counters along that channel. `scipdi links` shows the loss per direction.",
        Basis.RASTA_PROFILE,
        "Eu.PoS.1067",
        cause="link-degraded",
        trial=Trial.TWO_CHANNELS,
        ends="The channel has lost nothing for far longer than its loss would explain, or for 5 "
        "minutes.",
    ),
    Rule(
        "channel-slow",
        Severity.WARNING,
        "Ten copies in a row come more than T_seq later than on another channel.",
        "A receiver waits only T_seq for a missing PDU: 100 ms by Eu.SCI.78. So a slower channel "
        "cannot replace a lost copy. Copies from different files are not compared.",
        "The channel takes a longer route or a radio link, or other traffic has a higher priority.",
        "Compare the routes and priorities of the two networks. `scipdi links` shows the lag.",
        Basis.RASTA_PROFILE,
        cause="link-degraded",
        trial=Trial.LAG,
        ends="The copies of the channel have been on time for 5 s.",
    ),
    Rule(
        "single-channel",
        Severity.WARNING,
        "A link uses only one channel, while other links use two.",
        "A link has two channels. This is reported if the link never uses a second one in 3 s or "
        "more, and at least two other links do. A live capture waits a minute for it.",
        "The second network is not cabled or not configured, or its port is not mirrored.",
        "Check the element's second port, and its addresses at both ends.",
        Basis.RASTA_PROFILE,
        "Eu.SCI.72",
        cause="link-degraded",
        trial=Trial.TWO_CHANNELS,
        ends="The link uses a second channel.",
    ),
    Rule(
        "near-timeout",
        Severity.WARNING,
        "A connection came close to its timeout: its last confirmation was older than three "
        "quarters of T_max.",
        "The age of the last confirmation is called T_alive. A receiver disconnects when T_alive "
        "reaches T_max, which is 1.8 s. This is reported once for each pause, or only once if the "
        "link is always so slow. If a connection survives more than T_max, it is configured with "
        "another T_max.",
        "A partner or a network pauses, or the heartbeat period is too long for T_max.",
        "Check the load of the partner that paused. `scipdi links` shows the margin.",
        Basis.RASTA_PROFILE,
        "Eu.SCI.50",
        cause="link-degraded",
        trial=Trial.MARGIN,
    ),
    Rule(
        "profile-mismatch",
        Severity.WARNING,
        "A link does not fit the RaSTA profile that --profile names.",
        "A profile sets the heartbeat period, both codes, N_sendmax, the messages per PDU, the "
        "transport, delay before a reconnection, T_max, MWA, number of channels and options of "
        "TCP. A country may set other values.",
        "The stack still has its sample values, or follows a national profile.",
        "Compare the RaSTA parameters of both ends with those that were ordered. `scipdi links "
        "--profile NAME` shows the measured and the required values.",
        Basis.RASTA_PROFILE,
        cause="configuration",
        trial=Trial.PROFILE,
        ends="The measured value fits the profile.",
    ),
    Rule(
        "retransmission",
        Severity.WARNING,
        "A receiver asks for a retransmission: a PDU was lost on every channel.",
        "A receiver that finds a hole in the sequence numbers asks for everything after it.",
        "Overload, or a disturbance that both networks share.",
        "The finding says on which side of the capture point to look.",
        Basis.RASTA,
        cause="packet-loss",
        other_causes={"lost-damaged": "damaged-frames"},
        trial=Trial.BOTH_DIRECTIONS,
    ),
    Rule(
        "link-silent",
        Severity.WARNING,
        "One end sends nothing for T_max, and for at least three of its heartbeat periods.",
        "An end that has no telegram to send sends a heartbeat. The heartbeat period is called "
        "T_h.",
        "Lost power, a restart, or both networks broken.",
        "Check the power of the silent end, and both of its network cables.",
        Basis.RASTA,
        cause="peer-silent",
        trial=Trial.BOTH_DIRECTIONS,
        ends="That end sends again.",
    ),
    Rule(
        "connect-unanswered",
        Severity.WARNING,
        "A connection request gets no response.",
        "A server answers a request that has the right ids and the right safety code. It ignores "
        "all other requests.",
        "The peer is dead, or the address, the RaSTA id or the MD4 value is wrong. A capture "
        "cannot tell these apart.",
        "Ping the peer, then compare ids and MD4 values at both ends.",
        Basis.RASTA,
        cause="no-rasta-answer",
        trial=Trial.SET_UP,
        ends="A RaSTA connection comes up.",
    ),
    Rule(
        "rasta-disconnect",
        Severity.WARNING,
        "One end disconnects RaSTA, and the reason is not 0 (user request). Or the third "
        "connection in a row is ended with reason 0, before any telegram.",
        "An end that detects a fault disconnects, and gives the reason.",
        "With reason 4, the peer is silent or too slow. With other reasons, the two stacks "
        "disagree.",
        "Compare T_max and T_h at both ends, and read the log of the end that disconnected.",
        Basis.RASTA,
        cause="connection-dropped",
        other_causes={
            "never-answered": "no-rasta-answer",
            "peer-heard": "link-timeout",
            "hole-unconfirmed": "link-timeout",
            "superseded": "connection-dropped",
            "only-damaged": "damaged-frames",
            4: "peer-silent",
            7: "packet-loss",
        },
        trial=Trial.BOTH_DIRECTIONS,
    ),
    Rule(
        "capture-gap",
        Severity.NOTE,
        "PDUs or TCP data reached their receiver, but are not in the capture. Or a file may be "
        "missing.",
        "scipdi reports no fault that the missing part could explain.",
        "An overloaded mirror port or laptop, a filter, or a missing file of a ring.",
        "Mirror fewer ports, and capture both networks.",
        Basis.OBSERVER,
        incomplete=True,
    ),
    Rule(
        "one-way-capture",
        Severity.NOTE,
        "Only one direction of a connection is in the capture.",
        "Nothing that depends on the other direction is judged.",
        "A mirror port set to receive or transmit only, or one output of a tap.",
        "Mirror both directions.",
        Basis.OBSERVER,
        incomplete=True,
    ),
    Rule(
        "clock-step",
        Severity.NOTE,
        "The capture's clock jumps or stands still, as the timestamps in RaSTA show.",
        "That time does not count towards any timeout.",
        "The laptop set its clock, or woke from sleep.",
        "Allow for the step when you compare times with other logs.",
        Basis.OBSERVER,
    ),
    Rule(
        "clock-offset",
        Severity.NOTE,
        "The inputs were recorded with different clocks, as their PDUs show.",
        "Their times are moved to the clock of the earliest one before they are merged.",
        "Two laptops, or two recorders on the outputs of a tap.",
        "Allow for the offset when you compare times with other logs.",
        Basis.OBSERVER,
    ),
    Rule(
        "address-changed",
        Severity.NOTE,
        "A channel goes on from or to another IP address.",
        "It stays the same channel, with its figures. `links` shows the latest addresses.",
        "A standby computer has taken over, a device was given a new address, or a router "
        "translates addresses.",
        "Ask whether that was planned.",
        Basis.OBSERVER,
    ),
    Rule(
        "safety-code-unverified",
        Severity.NOTE,
        "scipdi cannot verify the safety code of any PDU of a connection.",
        "The telegrams are still decoded. `sessions -V` shows which connections are verified.",
        "The plant has its own MD4 initial value, or uses BLAKE2b or SipHash.",
        "Give --md4-iv or --safety-key. SipHash is not verified.",
        Basis.OBSERVER,
        most=1,
    ),
    Rule(
        "not-sci",
        Severity.NOTE,
        "A RaSTA connection carries another application than SCI.",
        "RaSTA is judged, but the messages inside it are not.",
        "RaSTA also serves other protocols.",
        "Use --rasta -x to see the bytes.",
        Basis.OBSERVER,
    ),
    Rule(
        "capture-duplicates",
        Severity.NOTE,
        "The capture holds the same frame twice on one channel.",
        "The two are merged. They do not count as a second channel or as a repeated telegram.",
        "The mirror port copies a frame on its way in and on its way out. PRP, HSR and pktmon "
        "also make duplicates.",
        "Nothing, unless the file is too large.",
        Basis.OBSERVER,
        most=1,
    ),
    Rule(
        "channel-unseen",
        Severity.NOTE,
        "The capture stops showing a channel while the link goes on.",
        "The channel is not judged from there on.",
        "The file of that channel ends, because its capture was stopped or the network failed. Or "
        "its TLS can no longer be decrypted.",
        "Ask when that capture was stopped. If it ran on, check that network.",
        Basis.OBSERVER,
        incomplete=True,
    ),
)
