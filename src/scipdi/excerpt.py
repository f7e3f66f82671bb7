"""The small capture to send to a supplier: chosen sessions and times, with our findings."""

from collections import defaultdict
from typing import IO

import numpy as np

from scipdi.capture.formats.writer import PcapngEncoder
from scipdi.capture.inputs import read_inputs
from scipdi.capture.records import NANOSECONDS, NO_TIME, Frames
from scipdi.columns import Column
from scipdi.events import Event, Finding, LinkId, RastaPdu, Summary, Telegram
from scipdi.filters.selection import Selection
from scipdi.framing import FRAMING
from scipdi.layers.codes import SafetyCode
from scipdi.network.records import FLOW, Content, Datagrams, Flow
from scipdi.network.stage import Network
from scipdi.output.text import sentence
from scipdi.rasta.recognise import Shape, recognise

_MOST_COMMENTS = 100_000
# These name no RaSTA ids, or only once they are put together, so they go by their addresses.
_BY_ADDRESS = (Content.TCP, Content.TLS, Content.DTLS, Content.FRAGMENT, Content.ICMP)


class Excerpt:
    """Give it the analysis first; `write` then reads the inputs a second time."""

    def __init__(self, selection: Selection) -> None:
        self._selection = selection
        self._sessions: set[int] = set()
        self._links: set[LinkId] = set()
        self._paths: set[frozenset[str]] = set()
        self._bare: dict[int, list[int]] = defaultdict(list)  # session -> its frames without RaSTA
        self._findings: dict[int, list[Finding]] = defaultdict(list)

    def add(self, events: list[Event], shown: list[Event]) -> None:
        for event in shown:
            if not isinstance(event, Summary):
                self._sessions |= {event.session or 0}
            if isinstance(event, Finding) and event.link:
                self._links.add(event.link)
            elif isinstance(event, RastaPdu):
                self._links.add(
                    (min(event.sender, event.receiver), max(event.sender, event.receiver))
                )
        for event in events:
            if isinstance(event, Telegram) and event.pdu is None:
                self._bare[event.session or 0].append(event.frame)
            elif isinstance(event, Finding) and len(self._findings) < _MOST_COMMENTS:
                self._findings[event.frame].append(event)
            elif isinstance(event, Summary):
                self._choose_links(event)

    def _choose_links(self, summary: Summary) -> None:
        self._links |= {s.link.ids for s in summary.sessions if s.link and s.id in self._sessions}
        if not self._selection.narrows_sessions:
            self._links = {link.ids for link in summary.links}
        for link in summary.links:
            if link.ids in self._links:
                self._paths |= {channel.path for channel in link.channels}

    def write(self, paths: list[str], file: IO[bytes]) -> int:
        network, encoder, count = Network(FRAMING), PcapngEncoder(), 0
        comments = {
            frame: texts
            for frame, findings in self._findings.items()
            if (texts := [_comment(f) for f in findings if self._concerns(f)])
        }
        bare = [n for s in self._sessions for n in self._bare.get(s, ())]
        wanted = [*comments, *bare]
        if bare:
            self._learn_paths(paths, bare)
        since, until = self._selection.window
        file.write(encoder.header())
        for frames in read_inputs(paths):
            if isinstance(frames, Frames):
                times = frames.rows["time"]
                keep = self._of_links(network.feed(frames)) | np.isin(frames.rows["number"], wanted)
                seconds = times / NANOSECONDS
                keep &= (times == NO_TIME) | ((seconds >= since) & (seconds <= until))
                file.write(encoder.frames(frames.select(keep), comments))
                count += int(keep.sum())
        return count

    def _learn_paths(self, paths: list[str], numbers: list[int]) -> None:
        """A telegram without RaSTA may have begun in earlier segments or fragments."""
        network = Network(FRAMING)
        for frames in read_inputs(paths):
            if isinstance(frames, Frames):
                flows = network.feed(frames).frame_flows[np.isin(frames.rows["number"], numbers)]
                self._paths |= {frozenset(Flow.unpack(each.tobytes()).ends) for each in flows}

    def _concerns(self, finding: Finding) -> bool:
        return finding.link in self._links or (finding.session or -1) in self._sessions

    def _of_links(self, datagrams: Datagrams) -> Column:
        found = recognise(datagrams, SafetyCode())
        ids = np.sort([found.headers["sender"], found.headers["receiver"]], axis=0).astype(
            np.uint64
        )
        chosen = np.array([low << 32 | high for low, high in self._links], np.uint64)
        shapes = found.verdicts["shape"]
        is_rasta = (shapes == Shape.RASTA) | (shapes == Shape.NEARLY_RASTA)
        keep = np.zeros(len(datagrams.frames), bool)
        keep[datagrams.frame[is_rasta & np.isin(ids[0] << 32 | ids[1], chosen)]] = True

        rows = np.flatnonzero(np.isin(datagrams.contents, _BY_ADDRESS))
        flows = datagrams.frame_flows[rows].view(f"V{FLOW.size}").ravel().tolist()
        verdicts = {raw: self._is_ours(raw) for raw in set(flows)}
        keep[rows] |= np.array([verdicts[raw] for raw in flows], bool)
        return keep

    def _is_ours(self, raw: bytes) -> bool:
        flow = Flow.unpack(raw)
        if flow.source_port or flow.destination_port:
            return frozenset(flow.ends) in self._paths
        hosts = {flow.source, flow.destination}  # a fragment shows no ports
        return any(
            {end.rpartition(":")[0].strip("[]") for end in path} == hosts for path in self._paths
        )


def _comment(finding: Finding) -> str:
    return (
        f"scipdi {finding.severity} {finding.rule}: {sentence(finding)} "
        f"[frame {finding.frame} of the original capture]"
    )
