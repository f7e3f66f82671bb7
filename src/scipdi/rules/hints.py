"""What a detail of a finding's evidence adds to its cause."""

from typing import NamedTuple


class Hint(NamedTuple):
    """What a detail of the evidence adds."""

    points_to: str  # may name {side}, and {culprit}, who sent a faulty telegram
    step: str = ""
    overrules: bool = False  # the cause's own `points_to` does not hold
    followed_by: tuple[str, ...] = ()  # beside the cause's own
    rules_out: tuple[str, ...] = ()  # the cause's steps that have one of these words
    stands_alone: bool = False  # the finding is no consequence of an earlier one


HINTS = {
    "refused": Hint(
        "ICMP says that the port is unreachable. So no RaSTA stack listens on that port, or a "
        "firewall on the way refuses it.",
        "Start the peer's RaSTA application, or correct the port number.",
    ),
    "lost-before": Hint(
        "The lost PDU never reached the capture point.",
        "Search between the sender and the capture point.",
    ),
    "lost-after": Hint(
        "The lost PDU passed the capture point intact.",
        "Search between the capture point and the receiver, the receiver included.",
    ),
    "late-before": Hint(
        "The PDU was not lost, but reached the capture point too late.",
        "Look for delay between the sender and the capture point.",
    ),
    "lossy": Hint(
        "It loses PDUs between the sender and the capture point, or the mirror port drops them.",
        "Read the error counters of that network's switches, and check its cables and connectors.",
    ),
    "slow": Hint(
        "Its copies come too late to replace a lost one.",
        "Compare the routes and the priorities of the two networks.",
    ),
    "single": Hint(
        "the second channel. It never appears, so one failure drops the connection.",
        "Check that the second network is cabled, configured and mirrored for this element.",
        overrules=True,
    ),
    "paused": Hint(
        "{side}, which paused. A little more delay would have ended the connection.",
        "Check the load of the partner that paused, and compare T_max and T_h at both ends.",
        overrules=True,
    ),
    "held-up": Hint(
        "It held PDUs up. A little more delay would have ended the connection.",
        "Look for bursts of other traffic, or a switch that both channels pass.",
    ),
    "slow-heartbeats": Hint(
        "the timers of the two partners: their heartbeats are too slow for T_max.",
        "Compare T_max and T_h at both ends with the plant's documents.",
        overrules=True,
    ),
    "hole-unconfirmed": Hint(
        "loss before the capture point: a PDU is missing here too, and it was never resent.",
        "Search between the sender of that PDU and the capture point, and find out why it was not "
        "resent.",
        overrules=True,
    ),
    "peer-unseen": Hint(
        "{side}, or the way to it or from it. The capture shows only its partner, and so not "
        "whether it stopped.",
        "Capture both directions.",
        overrules=True,
    ),
    "dismissed": Hint(
        "It lets RaSTA come up, and ends it before any telegram.",
        "Check that the application above that RaSTA stack runs, and knows this partner.",
    ),
    "no-check": Hint(
        "The element waits: the primary must speak first.",
        "Check whether this connection is disabled in the interlocking.",
        rules_out=("lamps",),
        stands_alone=True,
    ),
    "stays-permissive": Hint(
        "By its last report, the signal still allows more than was commanded. This concerns the "
        "plant's safety.",
        "Look at what the signal really shows, before any train runs.",
    ),
    "stray-arp": Hint(
        "the cables of {side}: its ARP requests for one network arrive on the other.",
        "Check whether its two network cables are swapped.",
        overrules=True,
        followed_by=("no-rasta-answer", "link-degraded"),
    ),
    "unable": Hint(
        "It says that it is unable to move, so it obeys no command.",
        "Check the power supply of the drive, and whether it is switched off for work on site.",
    ),
    "request-lost": Hint(
        "both networks, or the mirror port: one end kept calling, and the capture has none of it.",
        "Check what both networks share: the cable route, a cabinet, a power supply.",
        overrules=True,
    ),
    "rasta": Hint(
        "The fault is in its RaSTA stack.",
        followed_by=(
            *("packet-loss", "link-timeout", "peer-silent"),
            *("connection-dropped", "element-not-answering"),
        ),
    ),
    "rasta-version": Hint(
        "The two RaSTA stacks have different protocol versions.",
        "Ask the supplier of the end with the lower version for an update.",
    ),
    "lost-damaged": Hint("The damage hit every captured channel, and forced a retransmission."),
    "only-damaged": Hint("The damage hit every captured channel, until the connection timed out."),
    "one-direction": Hint(
        "Only one direction of the channel is missing at the capture point. Near one end, a cable "
        "that is cut in both directions looks the same.",
        "Check the whole way from the sender of the missing direction to the capture point.",
    ),
    "both-silent": Hint(
        "the mirror port, or what both networks share: both ends fell silent together.",
        "Check the mirror port and the capture cable.",
        overrules=True,
    ),
    "restarted": Hint(
        "A new connection request came with no disconnection before it, as after a restart."
    ),
    "checksum-changed": Hint(
        "The checksum has changed since the last handshake, so the element has new data.",
        "Find out who loaded new data into the element.",
    ),
    "checksum-same": Hint(
        "The same checksum was accepted before, so it is not the element's data that has changed.",
        "Find out what was changed in the primary.",
    ),
    "fault-seen": Hint(
        "That telegram breaks the specification, so the fault lies with {culprit}.",
        "Give the faulty telegram and its requirement to its sender's supplier.",
    ),
    "no-fault-seen": Hint(
        "That telegram breaks no rule that scipdi knows. This site may not allow it."
    ),
    "absent": Hint(
        "the element's supply or cabling, or the mirror port, which may not cover it.",
        "Check that the element has power, and that the mirror port covers it.",
        overrules=True,
    ),
}
