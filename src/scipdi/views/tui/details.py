"""One row in full: what follows from it, its fields, and its bytes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical

from scipdi.events import Cleared, FieldValue, Finding, RastaPdu, StateChange, Telegram
from scipdi.views.filters.rows import Row
from scipdi.views.text import detail
from scipdi.views.text import listing as text
from scipdi.views.text.terminal import Line, plain, width_of, wrapped
from scipdi.views.tui.widgets import Bar, LineList, Page

_WIDE = 130  # columns from which the dump has 16 bytes a line


class Node(NamedTuple):
    """A line of the field tree, and the bytes behind it."""

    line: Line
    data: bytes
    marked: range = range(0)


class Details(Vertical):
    """The widget that shows the findings, the field tree and the bytes of one row."""

    def __init__(self) -> None:
        super().__init__()
        self.remarks, self.dump, self.uncut = Page(), Page(), Bar()
        self.dump.can_focus = False
        self._row: Row | None = None
        self.fields = LineList[Node](lambda node, width: node.line)

    def compose(self) -> ComposeResult:
        yield from (self.remarks, Horizontal(self.fields, self.dump), self.uncut)

    def show(self, row: Row | None) -> None:
        self.fields.show(list(_nodes(row)) if row else [], 0)
        self._row = row
        self.remarks.go(0)
        self.on_resize()

    def on_line_list_moved(self, event: LineList.Moved) -> None:
        event.stop()
        if event.source is self.fields:
            self.on_resize()

    def on_descendant_focus(self) -> None:
        self.on_resize()

    def on_descendant_blur(self) -> None:
        self.on_resize()

    def on_resize(self) -> None:
        remarks = list(_remarks(self._row, self.size.width - 1)) if self._row else []
        height = min(len(remarks), max(1, self.size.height // 2))
        self.remarks.styles.height, self.remarks.can_focus = height, height < len(remarks)
        self.remarks.write(lambda width: remarks)
        node = self.fields.current or Node([], b"")
        across = 16 if self.size.width >= _WIDE else 8
        self.dump.styles.width = 4 * across + 8
        self.dump.write(lambda width: detail.hex_lines(node.data, 0, node.marked, across))
        self.dump.go(node.marked.start // across - 2)
        is_cut = self.fields.has_focus and width_of(node.line) > self.fields.width
        whole = "".join(piece for piece, _ in node.line).strip()
        self.uncut.show(*wrapped([], whole, self.size.width) if is_cut else ())


def _nodes(row: Row) -> Iterator[Node]:
    head = row.head
    pdu = head.pdu if isinstance(head, Telegram) else head
    if isinstance(head, Telegram):
        yield from _branch(f"SCI-{head.protocol} {head.title}", head.data, list(head.details))
    if isinstance(pdu, RastaPdu):
        yield from _branch(f"RaSTA {pdu.name}, {pdu.channel}", pdu.data, detail.pdu_fields(pdu))


def _branch(title: str, data: bytes, fields: list[FieldValue]) -> Iterator[Node]:
    yield Node(plain(title, "bold"), data)
    for field in fields:
        line = [(f" {field.label}: ", ""), (detail.value_text(field), "bold")]
        line += [(f"  {field.requirement}", "dim")] if field.requirement else []
        yield Node(line, data, range(field.offset, field.offset + field.size))


def _remarks(row: Row, width: int) -> Iterator[Line]:
    for event in row.events:
        if isinstance(event, Finding | Cleared):
            lead_piece, words = text.marked(event)
            yield from wrapped([lead_piece], words, width, 2)
        elif isinstance(event, StateChange):
            lead = plain("● ", text.STATE_STYLES[event.state])
            yield from wrapped(lead, text.state_text(event), width)
