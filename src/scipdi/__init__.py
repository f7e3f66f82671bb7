"""A protocol analyzer for EULYNX railway signalling.

>>> for event in scipdi.analyze("night.pcapng"):
...     print(event)
"""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Iterator
    from os import PathLike

    from scipdi.events import Event
    from scipdi.settings import Settings

__version__ = "0.1.0"
__all__ = ["__version__", "analyze"]


def analyze(*paths: str | PathLike[str], settings: Settings | None = None) -> Iterator[Event]:
    """Yield the events of one or more inputs, merged by time. The last one is a `Summary`.

    Raises `scipdi.errors.InputError` for an input that cannot be read at all.
    """
    from scipdi.pipeline.analyzer import analyze_files  # NumPy and Scapy load on first use

    return analyze_files(paths, settings)
