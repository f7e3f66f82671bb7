"""Rules on how the network beneath RaSTA is set up."""

from scipdi.events import Severity
from scipdi.rules.rule import Basis, Rule
from scipdi.rules.trials import Trial

CATALOGUE = (
    Rule(
        "duplicate-address",
        Severity.WARNING,
        "Two devices have the IP address or the RaSTA id of one partner.",
        "Each partner has its own addresses and its own id. This is reported if, in one VLAN, ARP "
        "shows three changes of an address's owner within 5 minutes. It is also reported if two "
        "connections with the same ids run to one partner at the same time.",
        "A spare controller or a laptop was given the address. Or a configuration was copied.",
        "Look up both MAC addresses in the tables of the switches.",
        Basis.OBSERVER,
        cause="network-setup",
        trial=Trial.ARP,
        ends="Only one device has claimed the address in ARP for 5 minutes.",
    ),
    Rule(
        "wrong-network",
        Severity.WARNING,
        "A channel runs in the other channel's network. Or its ARP requests arrive there.",
        "The two channels of a link use separate switches. A network is the channels that share "
        "the interlocking's address. This is reported if a channel runs on an interface and VLAN "
        "that carry under a quarter of its own network, and over three quarters of the other.",
        "A cable is in the wrong switch, or a port is in the wrong VLAN.",
        "Follow both cables of the element, and compare the VLANs of their ports.",
        Basis.NETWORK,
        "Eu.PoS.1014",
        cause="network-setup",
        trial=Trial.NETWORKS,
        ends="The channel is seen in its own network.",
    ),
    Rule(
        "wrong-priority",
        Severity.WARNING,
        "An end marks its frames with a lower priority than the others, or with another DSCP than "
        "the plant file says.",
        "SCI has priority over other traffic. The DSCP and the VLAN priority are compared with "
        "those of three quarters of the ends that have the same capture point, VLAN and TTL.",
        "The priority is missing in the configuration of that end, or a switch port resets it.",
        "Compare the configuration of that end, and of its switch port, with another one's.",
        Basis.NETWORK,
        "Eu.PoS.653",
        cause="network-setup",
        trial=Trial.MARKINGS,
        ends="The end marks its frames like the others.",
    ),
)
