"""Hands each batch to the parts that watch the network, and reports what they find."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from math import inf

from scipdi.common.columns import Column
from scipdi.events import Circumstance, Evidence, Moment, Segment
from scipdi.network.records import Datagrams
from scipdi.transport.beneath import announcements, set_up
from scipdi.transport.beneath.addresses import Dispute
from scipdi.transport.beneath.batch import TimedFrames
from scipdi.transport.beneath.load import Load
from scipdi.transport.messages import Fault, Recovery, Sighting
from scipdi.transport.rasta.context import Context
from scipdi.transport.rasta.links import Links
from scipdi.transport.rasta.redundancy.channel import Channel

_SETTLING = 30.0  # seconds from a change to the comparison, in which all links of a station come up


class NetworkObserver:
    """The circumstances in the network, and the faults of its set-up that stand at present."""

    def __init__(
        self,
        links: Links,
        context: Context,
        segments_in_use: Callable[[Moment], Mapping[Channel, set[Segment]]],
    ) -> None:
        self._links, self._context, self._segments_in_use = links, context, segments_in_use
        self._load = Load(context.circumstances)
        self._standing: dict[tuple[str, str], Fault] = {}  # by rule and subject
        self._mended: set[tuple[str, str]] = set()

    def add(self, datagrams: Datagrams, clocks: Column) -> None:
        """After the links have seen the batch."""
        frames, signs, context = TimedFrames(datagrams, clocks), datagrams.signs, self._context
        self._load.add(frames)
        if context.settings.examines_links:
            context.hosts.add(frames)
        if signs is None:
            return
        found = list(announcements.topology_changes(frames, signs))
        if len(signs.arp) or len(signs.complaints):
            partners = {*self._links.hosts(), *context.listed.addresses}
            found += announcements.complaints(frames, signs, self._links.sockets())
            known = len(context.addresses.requests)
            for dispute in context.addresses.add(frames, signs, partners):
                self._report_dispute(dispute)
            if len(context.addresses.requests) > known:
                context.changed_at = min(context.changed_at, float(clocks[-1]))
        for each in found:
            context.circumstances.add(each)

    def _report_dispute(self, dispute: Dispute) -> None:
        host, macs, start, at = dispute
        key, records = ("duplicate-address", host), self._context.records
        if not macs:
            self._recover(key, at, f"only one device claims {host}")
            return
        link, end = self._links.end_at(host) or (None, None)
        if key not in self._standing:
            who = "{sender}" if link else self._context.listed.label_of_host(host)
            text = f"{macs[0]} and {macs[1]} claim the address {host} of {who} by turns, in ARP"
            evidence = Evidence(who, (start.frame,), subject=host)
            self._standing[key] = self._shared(Fault(at, key[0], text, link, end, evidence, start))
            records.append(self._standing[key])
        if link:
            records.append(Sighting(at, key[0], link, host))

    def _shared(self, fault: Fault) -> Fault:
        """A fault of the interlocking is one finding, but it concerns all its links."""
        others = (e.ids for e in self._links if fault.sender in e.ids and e.ids != fault.link)
        return fault._replace(evidence=replace(fault.evidence, shared_by=tuple(others)))

    def _recover(self, key: tuple[str, str], at: Moment, text: str) -> None:
        fault = self._standing.pop(key, None)
        if fault and fault.link and fault.sender is not None:
            self._context.records.append(
                Recovery(at, key[0], text, fault.link, fault.sender, key[1])
            )

    def compare(self, now: Moment, is_last: bool = False) -> None:
        """Compare the channels of the station, a while after one of them has changed."""
        context, links = self._context, self._links.all
        if not (is_last or now.clock - context.changed_at >= _SETTLING):
            return
        context.listed.learn_from_messages(context.records)
        wrong = list(set_up.wrong_networks(links, self._segments_in_use(now), context))
        context.changed_at = now.clock if wrong else inf  # a cable that is put back is nothing new
        subjects = {(each.rule, each.evidence.subject) for each in wrong}
        for key in [e for e in self._standing if e[0] == "wrong-network" and e not in subjects]:
            self._recover(key, now, "the channel of {sender} runs in its own network")
        for twins in self._links.twins():
            wrong += set_up.duplicate_ids(twins, now, context.t_max)
        for fault in wrong:
            self._begin(fault, now)
        self._judge_priorities(now)

    def _judge_priorities(self, now: Moment) -> None:
        ends: dict[tuple[str, str], list[tuple[Fault, Moment | None]]] = {}
        for fault, mended in set_up.wrong_priorities(self._links.all, self._context):
            ends.setdefault((fault.rule, fault.evidence.subject), []).append((fault, mended))
        for key, found in ends.items():
            if lasting := [fault for fault, mended in found if mended is None]:
                self._begin(self._shared(lasting[0]), now)
            elif key not in self._mended or key in self._standing:
                self._begin(self._shared(found[0][0]), now)
                self._mended.add(key)
                last = max(mended for _, mended in found if mended)
                self._recover(key, last, "{sender} marks its frames like the others")

    def _begin(self, fault: Fault, now: Moment) -> None:
        """Its frame is the one from which it was so. Only a link's fault has a start of its own."""
        key = fault.rule, fault.evidence.subject
        if key not in self._standing:
            self._standing[key] = fault
            self._context.records.append(fault if fault.link else fault._replace(at=now))

    def circumstances(self, now: Moment) -> tuple[Circumstance, ...]:
        found = self._context.circumstances.all()
        return tuple(e for e in found if e.kind != "load" or self._load.is_unusual(e, now.clock))
