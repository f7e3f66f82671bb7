"""The table of `scipdi accept`. `scipdi.Analysis` has it too, and much more."""

from dataclasses import replace

from scipdi.analysis.analysis import Analysis
from scipdi.analysis.elements.acceptance import JudgedElement
from scipdi.events import Event, Summary
from scipdi.settings import Settings


class Acceptance:
    """Give it every event; ask for the matrix at any time."""

    def __init__(self, settings: Settings) -> None:
        self._analysis = Analysis(settings)

    def add(self, event: Event) -> None:
        self._analysis.add(event)

    def matrix(self, summary: Summary, running: bool = False) -> list[JudgedElement]:
        """`running`: the capture goes on, so an element that has not appeared has not failed."""
        self._analysis.add(replace(summary, running=running))
        return self._analysis.elements
