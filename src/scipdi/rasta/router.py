"""Finds the link that a copy belongs to, and keeps damaged copies from inventing links."""

from collections.abc import Iterable

from scipdi import limits
from scipdi.events import LinkId
from scipdi.layers.codes import CHECK_CODES, SafetyCode
from scipdi.messages import Fault, Moment, distance
from scipdi.network.records import Flow
from scipdi.rasta.copies import Copy
from scipdi.rasta.end import NEAR, Channel
from scipdi.rasta.link import Link, damage_fault
from scipdi.rasta.outbox import Outbox


class Router:
    def __init__(self, out: Outbox, safety: SafetyCode) -> None:
        self._out, self._safety = out, safety
        self.links: dict[LinkId, Link] = {}
        # What each flow last carried intact: link, sender and check code option.
        self._flows: dict[Flow, tuple[Link, int, str | None]] = {}

    def knows(self, flow: Flow) -> bool:
        return flow in self._flows

    def using(self, flows: Iterable[Flow]) -> list[Link]:
        return [self._flows[each][0] for each in flows if each in self._flows]

    def refused(self, flow: Flow, at: Moment) -> None:
        if flow in self._flows:
            link, sender, _ = self._flows[flow]
            if link.current:
                link.current.refused = at.frame, sender

    def receive(self, copy: Copy) -> Channel | None:
        """Returns the copy's channel, if further copies like it may take the short way."""
        usual_link, usual_sender, usual_check = self._flows.get(copy.flow, (None, 0, None))
        link, sender = self.links.get(copy.link), copy.fields["sender"]
        as_recognised = copy.check
        rule = None
        if not copy.cut and not self._passes_check(copy, usual_check):
            rule = "bad-crc"
        elif link is None and usual_link and self._has_damaged_ids(copy, usual_link, usual_sender):
            rule = "bad-safety-code"
        if rule:
            if link is None:
                link, sender = usual_link, usual_sender
            if link:
                link.damaged(copy, sender, rule)
            else:
                self._out.records.append(damage_fault(copy, rule, None, None))
            return None

        if link is None:
            if len(self.links) == limits.LINKS:
                text = f"more than {limits.LINKS:,} pairs of RaSTA ids; the rest are not followed"
                self._out.records.append(Fault(copy.at, "limit-reached", text))
                return None
            link = self.links[copy.link] = Link(copy.link, self._out, self._safety)
        if len(self._flows) == limits.ROUTES and copy.flow not in self._flows:
            del self._flows[next(iter(self._flows))]
        self._flows[copy.flow] = link, sender, copy.check or usual_check
        channel = link.receive(copy)
        return channel if copy.check == as_recognised else None

    def _passes_check(self, copy: Copy, usual: str | None) -> bool:
        """Lengths tell the check code's size only if they are right. Else the flow does."""
        if usual is None or copy.check not in (None, "A") or copy.check == usual or copy.verified:
            return copy.check is not None
        if not CHECK_CODES[usual].holds(copy.data):
            # Another link on the same sockets, or a new connection, may do without a code.
            link = self.links.get(copy.link)
            fresh = link is None or link.check == "A" or copy.fields["redundancy_number"] == 0
            return copy.check == "A" and fresh
        copy.check, copy.safety_size = usual, None
        return True

    @staticmethod
    def _has_damaged_ids(copy: Copy, link: Link, sender: int) -> bool:
        """With no check code, only the sequence number shows whose copy this really is."""
        if copy.verified or copy.cut or not link.verified or link.current is None:
            return False
        return abs(distance(copy.fields["sequence"], link.current.ends[sender].highest)) < NEAR
