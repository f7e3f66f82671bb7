"""Who has which IP address, as ARP and the partners' own frames show it."""

from collections import deque
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from ipaddress import IPv4Address
from typing import NamedTuple

import numpy as np

from scipdi.common import limits
from scipdi.common.bounded import evict_oldest
from scipdi.common.columns import Column
from scipdi.events import Circumstance, Moment, Segment
from scipdi.network.signs import ARP_REQUEST, Signs
from scipdi.transport.beneath.batch import TimedFrames
from scipdi.transport.beneath.circumstances import Circumstances
from scipdi.transport.rasta.batch.lookup import joined

_CHANGES, _WINDOW = 3, 300.0  # of an address's owner within so many seconds: two claim it
_SETTLING = 2.0  # seconds in which a mirror port shows an address with all its MAC addresses
_MOST_MACS = 8


class Dispute(NamedTuple):
    """Two devices claim one address, or no longer do."""

    host: str
    macs: tuple[str, ...]  # none once it is over
    start: Moment
    at: Moment


@dataclass(slots=True)
class _Claims:
    """Which MAC address has last claimed an IP address by ARP, and its latest changes."""

    owner: str
    changes: deque[Moment] = field(default_factory=lambda: deque(maxlen=_CHANGES))
    disputed: bool = False


class Addresses:
    """Follows the addresses of the RaSTA partners. Those of other devices are of no concern."""

    def __init__(self, circumstances: Circumstances) -> None:
        self._circumstances = circumstances
        self._macs: dict[str, dict[str, Moment]] = {}  # of each host, and when they were first seen
        self._claims: dict[tuple[Segment, str], _Claims] = {}
        # Who has asked for a partner's address where, and when for the first and the last time:
        self.requests: dict[tuple[Segment, str, str], tuple[Moment, Moment]] = {}

    def hear(self, host: str, mac: str | None, at: Moment, segment: Segment) -> None:
        macs = self._macs.setdefault(host, {})
        if mac is None or mac in macs:
            return
        if macs and at.clock - min(each.clock for each in macs.values()) > _SETTLING:
            new = Circumstance("new-address", mac, at, at, hosts=frozenset([host]), segment=segment)
            self._circumstances.add(new)
        macs[mac] = at
        evict_oldest(macs, _MOST_MACS)
        evict_oldest(self._macs, limits.ROUTES)

    def add(
        self, frames: TimedFrames, signs: Signs, partners: Collection[str]
    ) -> Iterator[Dispute]:
        known = np.array([int(IPv4Address(each)) for each in partners if "." in each], np.uint32)
        chosen = np.isin(signs.arp["sender"], known) | np.isin(signs.arp["target"], known)
        rows, packets = signs.arp_frames[chosen], signs.arp[chosen]
        keys = joined(packets["sender"], packets["target"]), _as_numbers(packets["mac"])
        for run in frames.runs(rows, *keys, packets["operation"].astype(np.uint64)):
            _, _, operation, mac, *addresses = packets[run.members[0]].item()
            sender, target = (str(IPv4Address(each)) for each in addresses)
            segment, mac = run.segment, mac.hex(":")
            if operation == ARP_REQUEST and target in partners and sender != target:
                self._circumstances.add(run.noted("arp-request", target))
                first, _ = self.requests.get((segment, sender, target), (run.start, None))
                self.requests[segment, sender, target] = first, run.last
                evict_oldest(self.requests, limits.CIRCUMSTANCES)
            if sender in partners:
                kind = "arp-sent" if operation == ARP_REQUEST else "arp-reply"
                self._circumstances.add(run.noted(kind, sender, mac))
                self.hear(sender, mac, run.start, segment)
                yield from self._claim(segment, sender, mac, run.start)

    def _claim(self, segment: Segment, host: str, mac: str, at: Moment) -> Iterator[Dispute]:
        claims = self._claims.setdefault((segment, host), _Claims(mac))
        evict_oldest(self._claims, limits.ROUTES)
        changes, before = claims.changes, claims.owner
        if mac != before:
            claims.owner = mac
            changes.append(at)
            if len(changes) == _CHANGES and at.clock - changes[0].clock <= _WINDOW:
                claims.disputed = True
                yield Dispute(host, (before, mac), changes[0], at)
        elif claims.disputed and at.clock - changes[-1].clock > _WINDOW:
            claims.disputed = False
            yield Dispute(host, (), changes[-1], at)


def _as_numbers(macs: Column) -> Column:
    padded = np.zeros((len(macs), 8), np.uint8)
    padded[:, :6] = np.ascontiguousarray(macs).view(np.uint8).reshape(-1, 6)
    return padded.view(np.uint64).ravel()
