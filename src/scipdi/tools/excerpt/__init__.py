"""The small capture to send to a supplier: chosen sessions and times, with our findings.

A finding may rest on what came long before the chosen time. So the excerpt is analysed in its
turn, and is widened until it shows the same incidents as the whole capture.
"""

import math
import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, NamedTuple

from scipdi.analysis.analysis import Analysis
from scipdi.capture.formats.writer import PcapngEncoder
from scipdi.capture.records import Frames, Idle
from scipdi.capture.source import read_source
from scipdi.events import Event, Finding, Incident, State, StateChange, Summary, Telegram
from scipdi.pipeline.analyzer import analyze_inputs
from scipdi.settings import Settings
from scipdi.tools.excerpt.frames import TimeRange, Traffic
from scipdi.views.filters.selection import Selection
from scipdi.views.text.listing import sentence

_MOST_COMMENTS = 100_000
_MARGINS = (0.0, 5.0, 120.0, math.inf)  # seconds around the chosen time, in the order of trial
_AROUND_HANDSHAKE = 0.5
_SHORTEST_PAUSE = 5.0  # longer than any T_max, so that no timer runs through it


class Written(NamedTuple):
    """What has gone into an excerpt."""

    frames: int
    margin: float
    lost: list[str]  # causes that only the whole capture shows


class Excerpt:
    """Give it the analysis first; `write` then reads the inputs again."""

    def __init__(self, selection: Selection, settings: Settings) -> None:
        self._selection, self._settings = selection, settings
        self._traffic = Traffic(settings, not selection.narrows_sessions, selection.count)
        self._analysis = Analysis()
        self._findings: list[Finding] = []
        self._shown_rules: set[str] = set()
        self._checked: dict[int, float] = {}  # when each session's latest handshake began
        self._naming: dict[
            int, TimeRange
        ] = {}  # the last before the chosen time that gives its names

    def add(self, events: list[Event], shown: list[Event]) -> None:
        self._traffic.add(events, shown)
        self._shown_rules |= {each.rule for each in shown if isinstance(each, Finding)}
        for event in events:
            if _needs_no_list(event):
                self._analysis.add(event)
            if isinstance(event, Finding):
                if len(self._findings) < _MOST_COMMENTS:
                    self._findings.append(event)
            elif isinstance(event, Telegram | StateChange):
                self._note_naming(event)
            elif isinstance(event, Summary):
                self._traffic.finish(event, self._selection.sessions)

    def _note_naming(self, event: Telegram | StateChange) -> None:
        time, session = event.time, event.session
        if time is None or session is None or time >= self._selection.window[0]:
            return
        if isinstance(event, Telegram):
            self._naming.setdefault(session, (time, time))
        elif event.state is State.CHECKING_VERSION:
            self._checked[session] = time
        elif event.state is State.ESTABLISHED and session in self._checked:
            self._naming[session] = self._checked.pop(session), time

    def write(self, paths: list[str], file: IO[bytes]) -> Written:
        ours = [each for each in self._analysis.incidents if self._is_ours(each)]
        real = {each.cause for each in ours}
        due = {each.cause for each in ours if self._is_shown(each)}
        tried = []
        with TemporaryDirectory() as folder:
            for margin in _MARGINS if self._selection.narrows_times else _MARGINS[:1]:
                draft = Path(folder, f"{margin}.pcapng")
                numbers = self._traffic.copy(paths, self._spans(margin), draft)
                analysis = Analysis()
                for event in filter(_needs_no_list, analyze_inputs([draft], self._settings)):
                    analysis.add(event)
                causes = {each.cause for each in analysis.incidents}
                tried.append(
                    (len(due - causes) + len(causes - real), margin, draft, numbers, causes)
                )
                if not tried[-1][0]:
                    break
            _, margin, draft, numbers, causes = min(tried, key=lambda each: each[:2])
            _commented(draft, self._comments(numbers, self._spans(margin)), file)
        return Written(len(numbers), margin, sorted(due - causes))

    def _is_ours(self, incident: Incident) -> bool:
        sessions = not self._traffic.sessions.isdisjoint(incident.sessions)
        return sessions or any(map(self._traffic.concerns, incident.findings))

    def _is_shown(self, incident: Incident) -> bool:
        since, until = self._selection.window
        in_time = (incident.start or since) <= until and (incident.end or until) >= since
        return in_time and not self._shown_rules.isdisjoint(incident.counts)

    def _spans(self, margin: float) -> list[TimeRange]:
        since, until = self._selection.window
        naming = (span for each, span in self._naming.items() if each in self._traffic.sessions)
        padded = ((start - _AROUND_HANDSHAKE, end + _AROUND_HANDSHAKE) for start, end in naming)
        joined: list[TimeRange] = []
        for start, end in sorted([*padded, (since - margin, until + margin)]):
            if joined and start - joined[-1][1] < _SHORTEST_PAUSE:
                start, end = joined[-1][0], max(end, joined.pop()[1])
            joined.append((start, end))
        return joined

    def _comments(self, numbers: Sequence[int], spans: Sequence[TimeRange]) -> dict[int, list[str]]:
        """By the excerpt's frame numbers. `numbers` are its frames' in the original."""

        def renumbered(found: re.Match[str]) -> str:
            place = bisect_right(numbers, int(found[1]))
            if place and numbers[place - 1] == int(found[1]):
                return f"frame {place}"
            return f"{found[0]} of the original capture"

        comments = defaultdict(list)
        for each in filter(self._traffic.concerns, self._findings):
            if each.time is None or any(start <= each.time <= end for start, end in spans):
                text = re.sub(r"\bframe (\d+)", renumbered, sentence(each))
                # A timer runs out at any frame, perhaps of another link.
                place = max(bisect_right(numbers, each.frame), 1)
                comments[place].append(f"scipdi {each.severity} {each.rule}: {text}")
        return comments


def _needs_no_list(event: Event) -> bool:
    return not (isinstance(event, Finding) and event.rule == "plant-mismatch")


def _commented(draft: Path, comments: dict[int, list[str]], file: IO[bytes]) -> None:
    encoder = PcapngEncoder()
    file.write(encoder.header())
    for record in read_source(str(draft)):
        if isinstance(record, Frames):
            file.write(encoder.frames(record, comments))
        elif isinstance(record, Idle):
            file.write(encoder.statistics(record.time))
