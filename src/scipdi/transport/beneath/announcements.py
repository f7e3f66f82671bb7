"""What routers and switches announce: ICMP errors, and changes of the spanning tree."""

from collections.abc import Collection, Iterator

import numpy as np

from scipdi.events import Circumstance
from scipdi.network.records import FLOW, Flow, host_text
from scipdi.network.signs import ICMPV6, Signs
from scipdi.transport.beneath.batch import TimedFrames
from scipdi.transport.rasta.batch.lookup import words

REFUSES, NO_LISTENER = "a filter refuses them", "nothing listens at their port"
_REASONS = {
    **dict.fromkeys((0x0300, 0x0306, ICMPV6 | 0x0100), "it has no route for them"),
    **dict.fromkeys((0x0301, 0x0307, ICMPV6 | 0x0103), "it cannot reach their receiver"),
    **dict.fromkeys((0x0302, 0x0303, ICMPV6 | 0x0104), NO_LISTENER),
    **dict.fromkeys((0x0304, ICMPV6 | 0x0200), "they are too large for the next line"),
    **dict.fromkeys((0x0309, 0x030A, 0x030D, *(ICMPV6 | 0x0100 | n for n in (1, 5, 6))), REFUSES),
    **dict.fromkeys((0x0B00, ICMPV6 | 0x0300), "their TTL has run out, as in a routing loop"),
}


def complaints(
    frames: TimedFrames, signs: Signs, sockets: Collection[str]
) -> Iterator[Circumstance]:
    """The ICMP errors about packets from or to a RaSTA partner's port."""
    found = signs.complaints
    flows = frames.datagrams.frame_flows[found["frame"]]
    quoted = np.ascontiguousarray(flows).view(f"V{FLOW.size}").ravel()
    keys = *words(quoted), *words(found["reporter"].copy()), found["reason"]
    for run in frames.runs(found["frame"], *keys):
        _, reporter, reason = found[run.members[0]].item()
        flow = Flow.unpack(flows[run.members[0]].tobytes())
        if any(each in sockets for each in flow.ends):
            why = _REASONS.get(reason, f"they are not delivered (code {reason & 0xFF})")
            times, hosts = (run.start, run.last), frozenset((flow.source, flow.destination))
            yield Circumstance(
                "icmp", host_text(reporter), *times, len(run.members), why, hosts=hosts
            )


def topology_changes(frames: TimedFrames, signs: Signs) -> Iterator[Circumstance]:
    padded = signs.bridges.astype("V8")
    for run in frames.runs(signs.change_frames, padded.view(np.uint64)):
        yield run.noted("topology-change", signs.bridges[run.members[0]].item().hex(":"))
