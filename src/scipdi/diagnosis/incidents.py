"""The incidents of a stream of events."""

from scipdi.analysis.incidents.diagnosis import diagnose

__all__ = ["diagnose"]
