"""Finds the frames of chosen sessions, and copies them."""

from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from scipdi.capture.counting import first_frames
from scipdi.capture.records import NANOSECONDS, NO_TIME, Frames, Idle, Record, SourceEnded
from scipdi.common.columns import Column
from scipdi.events import Event, Finding, LinkId, RastaPdu, Summary, Telegram
from scipdi.layers.codes import SafetyCode
from scipdi.network.records import FLOW, Content, Datagrams, Flow
from scipdi.network.stage import Network
from scipdi.pipeline.points.reading import read_inputs
from scipdi.settings import Settings
from scipdi.settings.matching import host
from scipdi.tools.anonymise.frames import FrameCleaner
from scipdi.tools.excerpt.writer import ExcerptWriter
from scipdi.transport.framing import FRAMING
from scipdi.transport.rasta.batch.recognise import Shape, recognise

TimeRange = tuple[float, float]  # in seconds since 1970
_LONGEST_SILENCE = NANOSECONDS // 2  # after which the copy says that the capture was running
# These name no RaSTA ids, or only once they are put together, so they go by their addresses.
_BY_ADDRESS = (Content.TCP, Content.TLS, Content.DTLS, Content.FRAGMENT, Content.ICMP)


class Traffic:
    """The sessions, links and addresses that belong into an excerpt."""

    def __init__(self, settings: Settings, everything: bool, count: int | None = None) -> None:
        """`everything`: no session is left out, even if nothing of it is shown.

        `count`: of the frames that are read.
        """
        self._settings, self._everything, self._count = settings, everything, count
        self.sessions: set[int] = set()
        self._links: set[LinkId] = set()
        self._all_links: set[LinkId] = set()
        self._ids_recur = False  # two stations use the same RaSTA ids
        self._paths: set[frozenset[str]] = set()
        self._bare: dict[int, list[int]] = defaultdict(list)  # session -> its frames without RaSTA

    def add(self, events: list[Event], shown: list[Event]) -> None:
        for event in shown:
            if not isinstance(event, Summary):
                self.sessions.add(event.session or 0)
            if isinstance(event, Finding | RastaPdu) and event.link:
                self._links.add(event.link)
        for event in events:
            if isinstance(event, Telegram) and event.pdu is None:
                self._bare[event.session or 0].append(event.frame)

    def finish(self, summary: Summary, named: set[int]) -> None:
        """`named` sessions are wanted even if they say nothing in the chosen time."""
        self.sessions |= {each.id for each in summary.sessions} if self._everything else named
        self._links |= {s.link.ids for s in summary.sessions if s.link and s.id in self.sessions}
        self._all_links = {each.ids for each in summary.links}
        self._ids_recur = len({tuple(each.ids) for each in summary.links}) < len(summary.links)
        for link in summary.links:
            if self._everything or link.ids in self._links:
                self._links.add(link.ids)
                self._paths |= {each for c in link.channels for each in (c.path, *c.aliases)}

    def concerns(self, finding: Finding) -> bool:
        return finding.link in self._links or (finding.session or -1) in self.sessions

    def copy(
        self,
        paths: list[str],
        spans: Sequence[TimeRange],
        target: Path,
        cleaner: FrameCleaner | None,
    ) -> Sequence[int]:
        """Returns the numbers that the copied frames have in the original.

        A `cleaner` gives other frames in their place, and needs the plaintext for that.
        """
        network, numbers = Network(FRAMING), array("q")
        settings = self._settings if cleaner else replace(self._settings, keylog=None)
        bare = [n for s in self.sessions for n in self._bare.get(s, ())]
        if bare:
            self._learn_paths(self._records(paths, settings), bare)
        hosts = {host(end) for path in self._paths for end in path}
        with target.open("wb") as file:
            writer = ExcerptWriter(file)
            for record in self._records(paths, settings):
                if not isinstance(record, Frames):
                    time = record.time if isinstance(record, Idle) else writer.time
                    if numbers and _in_time(np.array([time]), spans).all():
                        writer.add(_without_names(record) if cleaner else record)
                elif (in_time := _in_time(record.rows["time"], spans)).any():
                    datagrams = network.feed(record)
                    ours = self._of_links(datagrams) | np.isin(record.rows["number"], bare)
                    if cleaner:
                        rows, kept = cleaner.clean(datagrams, ours, in_time, hosts)
                    else:
                        kept = record.select(rows := np.flatnonzero(ours & in_time))
                    _write(writer, record.rows["time"], in_time, rows, kept)
                    numbers.extend(kept.rows["number"].tolist())
        return numbers

    def _records(self, paths: list[str], settings: Settings) -> Iterator[Record]:
        return first_frames(read_inputs(paths, settings), self._count)

    def _learn_paths(self, records: Iterator[Record], numbers: list[int]) -> None:
        """A telegram without RaSTA may have begun in earlier segments or fragments."""
        network = Network(FRAMING)
        for frames in (each for each in records if isinstance(each, Frames)):
            flows = network.feed(frames).frame_flows[np.isin(frames.rows["number"], numbers)]
            self._paths |= {frozenset(Flow.unpack(each.tobytes()).ends) for each in flows}

    def _of_links(self, datagrams: Datagrams) -> Column:
        found = recognise(datagrams, SafetyCode())
        ids = np.sort([found.headers["sender"], found.headers["receiver"]], axis=0).astype(
            np.uint64
        )
        chosen, known = (
            np.isin(ids[0] << 32 | ids[1], np.array([a << 32 | b for a, b in links], np.uint64))
            for links in (self._links, self._all_links)
        )
        shapes = found.verdicts["shape"]
        is_rasta = (shapes == Shape.RASTA) | (shapes == Shape.NEARLY_RASTA)
        keep = np.zeros(len(datagrams.frames), bool)
        keep[datagrams.frame[is_rasta & chosen]] = True

        by_address = np.isin(datagrams.contents, _BY_ADDRESS)
        by_address[datagrams.frame[is_rasta & ~known]] = True  # its ids are damaged
        rows = np.flatnonzero(by_address | keep if self._ids_recur else by_address)
        flows = datagrams.frame_flows[rows].view(f"V{FLOW.size}").ravel().tolist()
        verdicts = {raw: self._is_ours(raw) for raw in set(flows)}
        ours = np.array([verdicts[raw] for raw in flows], bool)
        keep[rows] = ours if self._ids_recur else ours | keep[rows]
        return keep

    def _is_ours(self, raw: bytes) -> bool:
        flow = Flow.unpack(raw)
        if flow.source_port or flow.destination_port:
            return frozenset(flow.ends) in self._paths
        hosts = {flow.source, flow.destination}  # a fragment shows no ports
        return any(set(map(host, path)) == hosts for path in self._paths)


def _in_time(times: Column, spans: Sequence[TimeRange]) -> Column:
    in_time: Column = times == NO_TIME
    for start, end in spans:
        in_time |= (times / NANOSECONDS >= start) & (times / NANOSECONDS <= end)
    return in_time


def _without_names(record: Record) -> Record:
    if isinstance(record, SourceEnded) and record.reason:  # it may name an interface
        return record._replace(reason="the capture was interrupted, and that time is not judged")
    return record


def _write(
    writer: ExcerptWriter, times: Column, in_time: Column, rows: Column, kept: Frames
) -> None:
    """`rows`: the places that the kept frames have among the `times`."""
    keep, done = np.isin(np.arange(len(times)), rows), 0
    for mark in [*_silences(times, keep, in_time), len(times)]:
        end = int(rows.searchsorted(mark))
        writer.add(kept.select(slice(done, end)))
        if mark < len(times):
            writer.add(Idle(int(times[mark])))
        done = end


def _silences(times: Column, keep: Column, in_time: Column) -> list[int]:
    """The first row of each stretch in which the capture ran, but none of it is kept."""
    stretches = times // _LONGEST_SILENCE
    rows = np.flatnonzero(in_time & (times != NO_TIME) & ~np.isin(stretches, stretches[keep]))
    return sorted(rows[np.unique(stretches[rows], return_index=True)[1]].tolist())
