"""The table of `scipdi accept`."""

from scipdi.analysis.elements.acceptance import Acceptance

__all__ = ["Acceptance"]
