"""What the wire cannot tell: secrets, timers and what the plant should look like."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from scipdi.errors import InputError
from scipdi.events import Action, LinkId

if TYPE_CHECKING:
    from scapy.packet import Packet

Md4Words = tuple[int, int, int, int]
STANDARD_MD4: Md4Words = (0x67452301, 0xEFCDAB89, 0x98BADCFE, 0x10325476)
# Of Eu.Doc.92, with the timers in which they differ from ours.
PROFILES: dict[str, dict[str, float]] = {
    "udp": {},
    "tls": {},
    "tls-reduced-heartbeat": {"t_seq": 0.05},
    "tls-fast-timeout": {"t_max": 1.0, "t_seq": 0.05},
}


@dataclass(frozen=True, slots=True)
class Timers:
    """The times that the rules wait, in seconds."""

    answer: float = 2.0
    movement: float = 12.0
    handshake: float = 20.0
    t_max: float = 1.8  # Eu.SCI.50
    t_seq: float = 0.1  # Eu.SCI.78
    reaction: float = 0.5  # by which an application may read later than its stack has confirmed


class NetworkKind(NamedTuple):
    """What Eu.Doc.100 allows a kind of network: seconds for one way, and a share of packets."""

    delay: float
    delay_requirement: str
    loss: float
    loss_requirement: str

    @property
    def extra_round_trip(self) -> float:
        """Beyond that of a wired network, for which the timers are set."""
        return 2 * (self.delay - NETWORKS["wired"].delay)


NETWORKS = {
    "wired": NetworkKind(0.05, "Eu.PoS.1063", 0.01, "Eu.PoS.1067"),
    "radio-high": NetworkKind(0.25, "Eu.PoS.1191", 0.05, "Eu.PoS.1194"),
    "radio-low": NetworkKind(1.3, "Eu.PoS.1097", 0.01, "Eu.PoS.1100"),
}


class Exercise(NamedTuple):
    """A value that the element is to show once in the test."""

    field: str
    code: int
    name: str
    also: tuple[tuple[str, int], ...] = ()  # further fields and codes, in the same telegram


class JournalRow(NamedTuple):
    """An entry as it is written. Its times are as for --since, and may lack the day."""

    time: str
    until: str | None
    element: str
    action: Action | None
    remark: str
    place: str  # of its element
    place_of_time: str


@dataclass(frozen=True, slots=True)
class Element:
    """One partner as the plant file describes it. None means: not stated."""

    name: str | None = None
    technical: str | None = None
    operational: str | None = None
    interlocking: str | None = None
    version: int | None = None
    checksum: bytes | None = None
    follows_luminosity: bool = False  # its luminosity is not fixed, so it must answer
    rasta_id: int | None = None
    addresses: tuple[str, ...] = ()  # of its hosts, without ports
    exercise: tuple[Exercise, ...] = ()
    cabinet: str | None = None
    switch: str | None = None
    vlan: tuple[int, ...] = ()  # of its networks
    dscp: int | None = None
    network: str | None = None  # a key of NETWORKS
    tests: tuple[Action, ...] = ()  # that it must pass
    # For `coverage`:
    can_show: tuple[Exercise, ...] = ()  # its basic aspects, the most restrictive first
    switches_dark: bool = False
    maintenance_wait: int | None = None  # seconds until it is available, if it has no server

    @property
    def label(self) -> str:
        by_link = f"RaSTA id 0x{self.rasta_id:X}" if self.rasta_id is not None else None
        return self.name or self.operational or self.technical or by_link or self.addresses[0]

    @property
    def journal_names(self) -> set[str]:
        """All that an entry may call it, in lower case."""
        names = self.label, self.technical, self.operational, self.cabinet, self.switch
        return {each.casefold() for each in names if each}


class Device(NamedTuple):
    """The device under test, as the capture knows it."""

    names: frozenset[str]  # its identifiers
    technical: str | None  # the one that it uses in generic telegrams
    ends: frozenset[tuple[LinkId, int]]  # its links, each with its own RaSTA id


@dataclass(frozen=True, slots=True)
class Settings:
    """All that a user can say about a plant and about the analysis."""

    timers: Timers = Timers()
    md4_iv: Md4Words = field(default=STANDARD_MD4, repr=False)
    safety_key: bytes | None = field(default=None, repr=False)
    keylog: Path | None = None
    elements: tuple[Element, ...] = ()
    # Field name -> code -> the national name for it.
    aspect_names: Mapping[str, Mapping[int, str]] = field(default_factory=dict)
    rasta_events: bool = False
    profile: str | None = None  # of Eu.Doc.92; without one, links are compared with none
    copies: bool = False  # telegrams and PDUs list their copies; all events then come T_max later
    link_history: bool = False  # link summaries hold age, loss and lag over time
    log_date: date | None = None  # on which text logs begin, if their own dates leave it open
    aspect_order: tuple[int, ...] = ()  # the plant's basic aspects, the most restrictive first
    network: str = "wired"  # of the elements for which the list names none
    journal: tuple[JournalRow, ...] = ()
    list_heading: tuple[str, ...] = ()  # the lines above the list's header
    left_unread: tuple[str, ...] = ()  # a sentence for each part of the list that does not count
    layers: "Sequence[type[Packet]]" = ()  # the user's own telegrams, as subclasses of `SCI`
    defined_in: tuple[str, ...] = ()  # the plant files that define telegrams or aspects
    coverage: bool = False  # the summary says which requirements were put to the test
    dut: str | None = None  # a name of the device under test. Only its duties count
    device: Device | None = None  # what a first reading of the capture has shown of it

    @property
    def examines_links(self) -> bool:
        """Whether anything asks for the parameters of each end, which take time to measure."""
        return bool(self.profile) or self.coverage

    def tests_end(self, link: LinkId, end: int) -> bool:
        """Whether the duties of one end of a link count."""
        return self.device is None or (link, end) in self.device.ends

    def network_of(self, element: Element | None) -> str:
        return (element and element.network) or self.network

    @classmethod
    def of_profile(cls, profile: str | None) -> "Settings":
        return cls(Timers(**PROFILES[profile or "udp"]), profile=profile)


def parse_md4_iv(text: str) -> Md4Words:
    """Four hex words. The complaint never quotes the text, which is a secret."""
    words = re.split(r"[\s,;]+", text.strip())
    if len(words) != 4 or not all(re.fullmatch(r"(?i)(0x)?[0-9a-f]{1,8}", w) for w in words):
        raise InputError("the MD4 initial value must be four 32-bit hex words: A,B,C,D")
    a, b, c, d = (int(word, 16) for word in words)
    return a, b, c, d


def parse_safety_key(text: str) -> bytes:
    digits = text.strip().lower().removeprefix("0x")
    if not re.fullmatch(r"[0-9a-f]{1,128}", digits):
        raise InputError("the safety key must be 1 to 64 bytes in hex")
    # Stacks configure the key as one 32-bit number, whose leading zeros people leave out.
    return bytes.fromhex(digits.zfill(max(8, len(digits) + len(digits) % 2)))
