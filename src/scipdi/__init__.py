"""A protocol analyzer for EULYNX railway signalling.

>>> for event in scipdi.analyze("night.pcapng"):
...     print(event)
>>> scipdi.Analysis.of("night.pcapng").verdict
"""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Iterator

    from scipdi.analysis.analysis import Analysis
    from scipdi.capture.objects import Input as Input
    from scipdi.events import Event
    from scipdi.settings import Settings

__version__ = "0.2.0"
__all__ = ["Analysis", "__version__", "analyze"]


def analyze(*inputs: Input, settings: Settings | None = None) -> Iterator[Event]:
    """Yield the events of one or more inputs, merged by time. The last one is a `Summary`.

    An input is a path, an open file, or Scapy's packets. Raises `scipdi.errors.InputError` for one
    that cannot be read at all.
    """
    from scipdi.pipeline.analyzer import analyze_inputs  # NumPy and Scapy load on first use

    return analyze_inputs(inputs, settings)


def __getattr__(name: str) -> type[Analysis]:
    """`Analysis` loads on first use too, so that `scipdi --help` answers at once."""
    if name != "Analysis":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from scipdi.analysis.analysis import Analysis

    return Analysis
