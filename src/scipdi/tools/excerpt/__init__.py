"""The small capture to send to a supplier: chosen sessions and times, with our findings.

A finding may rest on what came long before the chosen time. So the excerpt is analysed in its
turn, and is widened until it shows the same incidents as the whole capture.
"""

import math
import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, NamedTuple

from scipdi.analysis.analysis import Analysis
from scipdi.capture.source import read_source
from scipdi.common.wording import listed
from scipdi.events import Event, Finding, Incident, State, StateChange, Summary, Telegram
from scipdi.pipeline.analyzer import analyze_inputs
from scipdi.rules import RULES
from scipdi.settings import Settings
from scipdi.tools.anonymise import Anonymiser
from scipdi.tools.excerpt.frames import TimeRange, Traffic
from scipdi.tools.excerpt.writer import ExcerptWriter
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


class _Draft(NamedTuple):
    """An excerpt that is not yet handed out, and what its own analysis has found."""

    path: Path
    margin: float
    numbers: Sequence[int]  # of its frames, in the original
    causes: set[str]
    findings: list[Finding]


class Excerpt:
    """Give it the analysis first; `write` then reads the inputs again."""

    def __init__(
        self, selection: Selection, settings: Settings, anonymiser: Anonymiser | None = None
    ) -> None:
        self._selection, self._settings, self._anonymiser = selection, settings, anonymiser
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
        if self._anonymiser:
            self._anonymiser.add(events)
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
        tried: list[_Draft] = []
        with TemporaryDirectory() as folder:
            for margin in _MARGINS if self._selection.narrows_times else _MARGINS[:1]:
                tried.append(self._draft(paths, margin, Path(folder, f"{margin}.pcapng")))
                if due <= tried[-1].causes <= real:
                    break
            best = min(tried, key=lambda each: len(due - each.causes) + len(each.causes - real))
            self._finish(best, file)
        return Written(len(best.numbers), best.margin, sorted(due - best.causes))

    def _draft(self, paths: list[str], margin: float, path: Path) -> _Draft:
        anonymiser, analysis = self._anonymiser, Analysis()
        numbers = self._traffic.copy(
            paths, self._spans(margin), path, anonymiser.cleaner() if anonymiser else None
        )
        settings = anonymiser.settings(with_list=False) if anonymiser else self._settings
        findings: list[Finding] = []
        for event in filter(_needs_no_list, analyze_inputs([path], replace(settings, dut=None))):
            analysis.add(event)
            if isinstance(event, Finding) and len(findings) < _MOST_COMMENTS:
                findings.append(event)
        return _Draft(path, margin, numbers, {each.cause for each in analysis.incidents}, findings)

    def _finish(self, draft: _Draft, file: IO[bytes]) -> None:
        """The findings of the original name the plant, so stand-ins get the draft's own."""
        comments = defaultdict[int, list[str]](list)
        if self._anonymiser:
            for each in draft.findings:
                comments[max(each.frame, 1)].append(_comment(each, sentence(each)))
        else:
            comments.update(self._comments(draft.numbers, self._spans(draft.margin)))
        writer = ExcerptWriter(file, comments)
        for record in read_source(str(draft.path)):
            writer.add(record)
        # What is left out must not make a verdict ok that was open.
        lacks = {e.rule for e in self._findings if RULES[e.rule].incomplete and not e.session}
        lacks -= {"plant-unconfirmed", *(each.rule for each in draft.findings)}
        if self._anonymiser and lacks:
            writer.add_lack(
                f"the capture that this was made from has the note {listed(sorted(lacks))}"
            )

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
                comments[place].append(_comment(each, text))
        return comments


def _needs_no_list(event: Event) -> bool:
    return not (isinstance(event, Finding) and event.rule == "plant-mismatch")


def _comment(finding: Finding, text: str) -> str:
    return f"scipdi {finding.severity} {finding.rule}: {text}"
