"""The capture points that the `source` of a frame stands for."""

from scipdi.capture.records import Described, Found
from scipdi.common import limits
from scipdi.events import CapturePoint


def clock_of(source: int) -> int:
    """Equal for the capture points that share a clock."""
    return source // limits.INTERFACES


class Points:
    """The files and interfaces that the inputs have named."""

    def __init__(self) -> None:
        self._points: dict[int, CapturePoint] = {}  # by their clocks
        self._interfaces: dict[int, str] = {}

    def add(self, record: Found | Described) -> None:
        if isinstance(record, Found):
            self._points[clock_of(record.source)] = record.point
        else:
            self._interfaces[record.source] = record.name

    @property
    def found(self) -> tuple[CapturePoint, ...]:
        return tuple(self._points.values())

    def interface(self, source: int) -> str:
        return self._interfaces.get(source) or f"interface {source % limits.INTERFACES}"

    def name(self, source: int, beside: int) -> str:
        """As much as tells it from another."""
        if clock_of(source) == clock_of(beside):
            return self.interface(source)
        return self._points[clock_of(source)].name
