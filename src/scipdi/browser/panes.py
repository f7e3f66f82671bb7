"""The panes below the list: what follows from a row, its fields, and its bytes."""

from __future__ import annotations

from typing import NamedTuple

from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.widgets import Static, Tree

from scipdi.events import FieldValue, Finding, RastaPdu, Telegram
from scipdi.filters.rows import Row
from scipdi.output import detail, text
from scipdi.output.terminal import rich_text

_WIDE = 130  # columns from which the dump has 16 bytes a line


class Span(NamedTuple):
    """The bytes behind a node of the tree."""

    data: bytes
    marked: range = range(0)


class Details(Vertical):
    def __init__(self) -> None:
        super().__init__()
        self.remarks, self.dump = Static(id="remarks"), Static()
        self.fields: Tree[Span] = Tree(Text())
        self.fields.show_root = self.fields.show_guides = False
        self.fields.guide_depth = 2
        self._bytes = VerticalScroll(self.dump, id="bytes", can_focus=False)
        self._span = Span(b"")

    def compose(self) -> ComposeResult:
        yield self.remarks
        yield Horizontal(self.fields, self._bytes)

    def show(self, row: Row | None) -> None:
        self.fields.clear()
        head = row.head if row else None
        pdu = head.pdu if isinstance(head, Telegram) else head
        if isinstance(head, Telegram):
            self._branch(f"SCI-{head.protocol} {head.title}", head.data, list(head.details))
        if isinstance(pdu, RastaPdu):
            self._branch(f"RaSTA {pdu.name}, {pdu.channel}", pdu.data, detail.pdu_fields(pdu))
        self._show_bytes(Span(head.data if isinstance(head, Telegram | RastaPdu) else b""))
        lines = []
        for event in row.events if row else ():
            if isinstance(event, Finding):
                mark, style = text.MARKS[event.severity]
                lines.append(Text.assemble((f"{mark} {event.rule}: ", style), text.sentence(event)))
            elif not isinstance(event, Telegram | RastaPdu):
                lines.append(Text(f"● {text.state_text(event)}", text.STATE_STYLES[event.state]))
        self.remarks.update(Text("\n").join(lines))
        self.remarks.display = bool(lines)

    def _branch(self, title: str, data: bytes, fields: list[FieldValue]) -> None:
        branch = self.fields.root.add(Text(title, "bold"), Span(data), expand=True)
        for field in fields:
            label = Text.assemble(
                f"{field.label}: ",
                (detail.value_text(field), "bold"),
                (f"  {field.requirement or ''}", "dim"),
            )
            branch.add_leaf(label, Span(data, range(field.offset, field.offset + field.size)))

    def on_tree_node_highlighted(self, event: Tree.NodeHighlighted[Span]) -> None:
        if event.node.data and self.fields.has_focus:
            self._show_bytes(event.node.data)

    def on_resize(self) -> None:
        self._show_bytes(self._span)

    def _show_bytes(self, span: Span) -> None:
        self._span, across = span, 16 if self.size.width >= _WIDE else 8
        self._bytes.styles.width = 4 * across + 8
        lines = detail.hex_lines(span.data, 0, span.marked, across)
        self.dump.update(Text("\n", no_wrap=True).join(map(rich_text, lines)))
        self._bytes.scroll_to(y=max(0, span.marked.start // across - 2), animate=False)
