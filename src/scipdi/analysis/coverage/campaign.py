"""The requirements that several captures have put to the test together."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from scipdi.analysis.analysis import Analysis
from scipdi.analysis.coverage.rows import Attainment, JudgedRequirement, added_up
from scipdi.analysis.verdicts import Judgement
from scipdi.events import Summary

_COUNTS = (
    "frames",
    "telegrams",
    "errors",
    "warnings",
    "notes",
    "observed",
    "dropped",
    "duplicates",
)


class Campaign:
    """The rows of all runs, and what their verdicts say beside them."""

    def __init__(self) -> None:
        self.rows: list[JudgedRequirement] = []
        self.judgements: list[Judgement] = []
        self.left_out: list[str] = []  # the inputs that lack the device under test
        self._summaries: list[Summary] = []

    def add(self, analysis: Analysis, rows: Sequence[JudgedRequirement]) -> None:
        self.rows = added_up([self.rows, rows])
        self.judgements.append(analysis.judge())
        self._summaries.append(analysis.summary)

    @property
    def summary(self) -> Summary:
        """Of several runs, only the sums: each of them numbers its own sessions."""
        first, *others = every = self._summaries
        if not others:
            return first
        sums: dict[str, Any] = {key: sum(getattr(each, key) for each in every) for key in _COUNTS}
        is_incomplete = any(each.incomplete for each in every)
        return replace(Summary(**sums), incomplete=is_incomplete, narrowed_to=first.narrowed_to)

    def count(self, result: Attainment) -> int:
        return sum(each.result is result for each in self.rows)

    def passes(self, strict: bool) -> bool:
        has_faults = self.count(Attainment.FAILED) or (strict and self.count(Attainment.OPEN))
        return bool(self.rows) and not has_faults
