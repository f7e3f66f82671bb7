"""`-T fields`: the filters' fields, printed for scripts."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TextIO

from scipdi.common.wording import printable
from scipdi.errors import InputError
from scipdi.events import Cleared, Event, RastaPdu, Telegram
from scipdi.settings import Settings
from scipdi.views.data.fields import FieldLayout
from scipdi.views.filters.fields import Field, Kind, catalogue, no_such_field
from scipdi.views.filters.rows import Row, rows
from scipdi.views.filters.selection import Selection


def named_fields(names: Sequence[str], settings: Settings | None) -> list[Field]:
    known = catalogue(settings)
    for name in names:
        if name not in known:
            raise InputError(f"-e: {printable(no_such_field(name, known))}")
    return [known[name] for name in names]


class FieldSink:
    """A line for each row, about its first copy that the filter accepts."""

    def __init__(
        self, stream: TextIO, fields: Sequence[Field], layout: FieldLayout, selection: Selection
    ) -> None:
        self._stream, self._fields, self._layout = stream, fields, layout
        self._selection = selection
        self._opening = layout.opening([each.name for each in fields])

    def write(self, events: Sequence[Event]) -> None:
        lines = [
            self._line(self._selection.match(row) or row)
            for row, following in pairwise([*rows(events, self._selection.start), None])
            if row and not isinstance(row.head, Cleared) and not _carries(row, following)
        ]
        self._stream.write(self._opening + "".join(lines))
        self._stream.flush()
        self._opening = ""

    def _line(self, row: Row) -> str:
        return self._layout.line(self._texts(field, row) for field in self._fields)

    def _texts(self, field: Field, row: Row) -> list[str]:
        as_text = self._layout.wire_text if field.kind is Kind.TEXT else str
        return [as_text(field.text(value)) for value in field.values(row)]


def _carries(row: Row, following: Row | None) -> bool:
    """Whether it is a PDU of which the next line, its telegram's, says everything."""
    if row.attached or not (following and isinstance(row.head, RastaPdu)):
        return False
    return isinstance(following.head, Telegram) and following.head.frame == row.head.frame
