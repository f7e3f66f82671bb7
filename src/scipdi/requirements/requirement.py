"""What the catalogue says about a requirement."""

from enum import Enum, StrEnum
from typing import NamedTuple

from scipdi.layers.sci import Role

# By the start of a requirement's id, in the order in which they are listed.
DOCUMENTS = {
    "Eu.SCI-XX.PDI": "Eu.Doc.93 v3.3, the generic telegrams",
    "Eu.SCI-LS.PDI": "Eu.Doc.33 v4.3, the telegrams of SCI-LS",
    "Eu.Gen-SCI": "Eu.Doc.119 v1.0, the PDI connection",
    "Eu.LS": "Eu.Doc.32 v4.3, the light signal",
    "Eu.Gen": "Eu.Doc.20 v4.0, field elements",
    "Eu.SCI": "Eu.Doc.92 v4.3, RaSTA and its transport",
    "Eu.PoS": "Eu.Doc.100 v2.2, the network",
}
OWN = "Your own definitions"


class Duty(StrEnum):
    """Who must keep a requirement."""

    PRIMARY = "primary"
    SECONDARY = "secondary"
    BOTH = "both"
    NETWORK = "network"

    @classmethod
    def of(cls, role: Role | None) -> "Duty":
        return cls(role.value) if role else cls.BOTH

    def binds(self, role: Role) -> bool:
        return self in (Duty.BOTH, Duty.of(role))


class Reach(Enum):
    """Where a requirement applies. Each value ends the sentence "It applies to ..."."""

    ALL = "every interface"
    FIELD = "the interfaces to field elements"
    ADJACENT = "the interfaces between adjacent systems"
    SIGNAL = "SCI-LS"
    LINK = "every RaSTA link"
    TCP = "RaSTA over TCP"
    NETWORK = "its kind of network"
    PROFILE = "a link that --profile compares with it"
    NOTHING = "no row of `scipdi coverage`"  # a finding cites it only to explain itself


class Requirement(NamedTuple):
    """One requirement in our own words, and what on the wire puts it to the test."""

    id: str
    subject: str
    trial: str  # what to do to exercise it, or why no capture can show it
    duty: Duty = Duty.BOTH
    reach: Reach = Reach.ALL
    rules: tuple[str, ...] = ()  # whose findings break it when they cite it
    kind: str = "Req"  # or Def, a part of a state machine that is a Req; or Info
    is_observable: bool = True

    @property
    def document(self) -> str:
        return DOCUMENTS.get(self.id.rpartition(".")[0], OWN)
