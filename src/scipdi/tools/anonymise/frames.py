"""Chooses the frames that are understood, and builds each of them anew. No header is copied."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from ipaddress import IPv4Address

import numpy as np

from scipdi.capture.records import LOG_LINE, NANOSECONDS, Frames
from scipdi.common.columns import Column
from scipdi.events import Circumstance
from scipdi.events.circumstances import BROADCASTS
from scipdi.layers.codes import SafetyCode
from scipdi.layers.rasta import HEADER
from scipdi.network.envelopes import id_of
from scipdi.network.records import CONTENT_NAMES, Content, Datagrams, Flow, Transport, host_text
from scipdi.tools.anonymise.packets import Packet, PacketBuilder
from scipdi.tools.anonymise.pdus import CheckedPdu, PduCleaner
from scipdi.tools.anonymise.telegrams import TelegramCleaner
from scipdi.transport.rasta.batch.recognise import Shape, recognise

_LONGEST_PAYLOAD = 65_000
_RASTA = (Shape.RASTA, Shape.NEARLY_RASTA)
_Maker = Callable[[], Packet]


class FrameCleaner:
    """Turns batches of the original into batches of stand-ins, and counts what it leaves out."""

    def __init__(
        self,
        packets: PacketBuilder,
        pdus: PduCleaner,
        telegrams: TelegramCleaner,
        code: SafetyCode,
        bare: Mapping[int, list[bytes]],
        floods: Sequence[Circumstance],
    ) -> None:
        """`bare`: the telegrams without RaSTA, by their frames."""
        self._packets, self._pdus, self._telegrams = packets, pdus, telegrams
        self._code, self._bare, self._floods = code, bare, floods
        self.left_out: Counter[str] = Counter()

    def clean(
        self, datagrams: Datagrams, ours: Column, in_time: Column, hosts: set[str]
    ) -> tuple[Column, Frames]:
        """`ours` marks the frames of the chosen links, and `hosts` are their addresses.

        Gives the indices of the frames that are kept, and what takes their place.
        """
        makers = dict(self._flood(datagrams, in_time))
        makers |= {n: e for n, e in self._signs(datagrams, ours, hosts) if in_time[n]}
        verdicts = recognise(datagrams, self._code).verdicts
        cut = self._add_messages(makers, datagrams, verdicts, ours & in_time)
        # In the order of the frames, as TCP counts its bytes.
        built = {index: makers[index]() for index in sorted(makers)}
        kept = np.array(sorted(built), np.int64)
        left = np.setdiff1d(np.flatnonzero(in_time), kept)
        names = (CONTENT_NAMES[each] for each in datagrams.contents[left].tolist())
        is_rasta = np.isin(left, datagrams.frame[np.isin(verdicts["shape"], _RASTA)]).tolist()
        self.left_out.update("RaSTA" if r else e for e, r in zip(names, is_rasta, strict=True))
        rows = datagrams.frames[kept]
        packets = []
        for row, index in enumerate(kept.tolist()):
            rows["link"][row], packet = built[index]
            size = rows["length"].item(row)
            # Zeros make up for the wrappers. A line of a log has no length field to end it.
            is_filled = index not in cut and rows["link"][row] != LOG_LINE
            packets.append(
                packet.ljust(size, b"\0")
                if is_filled
                else packet[: len(packet) - cut.get(index, 0)]
            )
            rows["length"][row] = max(len(packet), size * (rows["link"][row] != LOG_LINE))
        rows["captured"] = [len(each) for each in packets]
        rows["start"] = np.cumsum(rows["captured"]) - rows["captured"]
        return kept, Frames(b"".join(packets), rows)

    def _add_messages(
        self, makers: dict[int, _Maker], datagrams: Datagrams, verdicts: Column, chosen: Column
    ) -> dict[int, int]:
        """Gives the bytes that the capture lacks of each frame that it has cut."""
        payloads: dict[int, list[bytes]] = defaultdict(list)
        cut: dict[int, int] = {}
        for index, pdu, missing in self._rasta(datagrams, verdicts, chosen):
            payloads[index].append(pdu)
            cut |= {index: missing} if missing else {}
        numbers = datagrams.frames["number"]
        for index in np.flatnonzero(chosen & np.isin(numbers, list(self._bare))).tolist():
            payloads[index] += map(self._telegrams.clean, self._bare[numbers.item(index)])
        for index, parts in sorted(payloads.items()):
            flow = _flow(datagrams, index)
            # Several telegrams in one datagram each have their length before them.
            if (
                len(parts) > 1
                and flow.transport is not Transport.TCP
                and numbers.item(index) in self._bare
            ):
                parts = [len(each).to_bytes(2, "little") + each for each in parts]
            payload = b"".join(parts)[:_LONGEST_PAYLOAD]
            id = id_of(datagrams.envelopes.ip.item(index))
            makers[index] = partial(
                self._packets.data, flow, datagrams.envelope(index), payload, id
            )
        return cut

    def _rasta(
        self, datagrams: Datagrams, verdicts: Column, chosen: Column
    ) -> Iterator[tuple[int, bytes, int]]:
        is_rasta = np.isin(verdicts["shape"], _RASTA)
        rows = np.flatnonzero(
            is_rasta & chosen[datagrams.frame] & (datagrams.captured >= HEADER.size)
        )
        columns = datagrams.start, datagrams.captured, datagrams.length, verdicts
        pdus = [
            CheckedPdu(
                datagrams.buffer.data[start : start + size].ljust(length, b"\0"),
                check,
                safety_size,
                is_verified,
                is_cut,
            )
            for start, size, length, (_, is_cut, check, safety_size, is_verified) in zip(
                *(each[rows].tolist() for each in columns), strict=True
            )
        ]
        missing = (datagrams.length - datagrams.captured)[rows].tolist()
        return zip(datagrams.frame[rows].tolist(), self._pdus.clean(pdus), missing, strict=True)

    def _signs(
        self, datagrams: Datagrams, ours: Column, hosts: set[str]
    ) -> Iterator[tuple[int, _Maker]]:
        """ARP and ICMP about the partners, changes of the spanning tree, and the start of TCP."""
        signs, packets, envelope = datagrams.signs, self._packets, datagrams.envelope
        if signs is None:
            return
        for index, (_, _, operation, mac, *both) in zip(
            signs.arp_frames.tolist(), signs.arp.tolist(), strict=True
        ):
            sender, target = (str(IPv4Address(each)) for each in both)
            if sender in hosts or target in hosts:
                yield (
                    index,
                    partial(packets.arp, envelope(index), operation, mac.hex(":"), sender, target),
                )
        for index, reporter, reason in signs.complaints.tolist():
            if ours[index] and (flow := _flow(datagrams, index)).transport is not Transport.LOG:
                yield (
                    index,
                    partial(packets.icmp, flow, envelope(index), host_text(reporter), reason),
                )
        for index, bridge in zip(signs.change_frames.tolist(), signs.bridges.tolist(), strict=True):
            yield index, partial(packets.topology_change, envelope(index), bridge.hex(":"))
        for index, header in signs.syns:
            if ours[index]:
                yield index, partial(packets.syn, _flow(datagrams, index), envelope(index), header)

    def _flood(self, datagrams: Datagrams, in_time: Column) -> Iterator[tuple[int, _Maker]]:
        rows, everything = datagrams.frames, np.arange(len(datagrams.frames))
        times, is_in = rows["time"] / NANOSECONDS, np.zeros(len(rows), bool)
        for each in self._floods:
            start, last = each.start.time or 0.0, each.last.time or 0.0
            is_alike = datagrams.envelopes.are_broadcasts(everything) == (each.detail == BROADCASTS)
            is_alike &= _on_segment(datagrams, each)
            is_in |= is_alike & (times >= start - 1e-6) & (times <= last + 1e-6)
        for index in np.flatnonzero(
            is_in & in_time & (datagrams.contents != Content.NOT_A_PACKET)
        ).tolist():
            yield (
                index,
                partial(self._packets.headers, _flow(datagrams, index), datagrams.envelope(index)),
            )


def _on_segment(datagrams: Datagrams, flood: Circumstance) -> Column:
    point, vlan = flood.segment or (0, 0)
    found: Column = (datagrams.frames["source"] == point) & (
        datagrams.envelopes.tag & 0xFFF == vlan
    )
    return found


def _flow(datagrams: Datagrams, index: int) -> Flow:
    return Flow.unpack(datagrams.frame_flows[index].tobytes())
