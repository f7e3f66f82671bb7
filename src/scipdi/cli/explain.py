"""`scipdi explain`."""

from typing import Annotated

import typer

from scipdi.common.wording import printable
from scipdi.errors import InputError, suggestion
from scipdi.events import Severity
from scipdi.rules import RULES
from scipdi.rules.causes import CAUSES
from scipdi.views.text.explanations import cause_paragraphs, cause_title, rule_paragraphs
from scipdi.views.text.terminal import Line, Terminal, plain, wrapped

# By the start of a requirement id.
_DOCUMENTS = {
    "eu.sci-xx.pdi": "Eu.Doc.93",
    "eu.sci-ls.pdi": "Eu.Doc.33",
    "eu.gen-sci": "Eu.Doc.119",
    "eu.ls": "Eu.Doc.32",
    "eu.sci": "Eu.Doc.92",
    "eu.pos": "Eu.Doc.100",
}


def _complete(start: str) -> list[str]:
    return [name for name in RULES | CAUSES if name.startswith(start)]


def explain(
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="RULE",
            autocompletion=_complete,
            help="A rule, a cause, or the requirement id of a field.",
        ),
    ] = None,
) -> None:
    """Say what a rule or a cause means, and what to check.

    Without a name, it lists all of them.
    """
    terminal = Terminal()
    if name is None:
        terminal.write(_index(terminal.width))
        return
    name = name.strip(" ()[]").lower().replace("_", "-")
    entries = _citing(name) if name.startswith("eu.") else []
    if name in RULES:
        entries.append((f"{name} ({RULES[name].severity})", rule_paragraphs(RULES[name])))
    if name in CAUSES:
        entries.append((f"{name} (cause of an incident)", cause_paragraphs(CAUSES[name])))
    if not entries and (document := _DOCUMENTS.get(name.rpartition(".")[0])):
        raise InputError(
            f"scipdi has no text for this requirement. Look it up in {document}, "
            "or give the rule that the finding names"
        )
    if not entries:
        hint = suggestion(name, RULES | CAUSES) or " `scipdi explain` lists them."
        raise InputError(f"there is no rule, cause or cited requirement {printable(name)}.{hint}")
    for index, (heading, paragraphs) in enumerate(entries):
        if index:
            terminal.write([plain("")])
        terminal.write([plain(heading, "bold")])
        for label, text in paragraphs:
            terminal.write(wrapped(plain(f"  {label:<14}", "cyan"), text, terminal.width))


def _citing(requirement: str) -> list[tuple[str, list[tuple[str, str]]]]:
    """The rules and fields whose findings cite a requirement."""
    from scipdi.layers import GENERIC
    from scipdi.layers.fields import layout
    from scipdi.layers.register import STANDARD

    entries = [
        (f"{rule.id} ({rule.severity})", rule_paragraphs(rule))
        for rule in RULES.values()
        if (rule.requirement or "").lower() == requirement
    ]
    for layer in (each for each in (*GENERIC, *STANDARD.telegrams) if not each.older_form_of):
        if (layer.partners or "").lower() == requirement:
            entries.append((layer.title, [("Sent by", f"the {layer.sent_by}")]))
        for field, offset, _ in layout(layer):
            if (field.requirement or "").lower() == requirement:
                values = [("Permitted" if field.closed else "Known", field.listing())]
                rows = [
                    ("Field", f"{field.label}, at byte {offset}"),
                    *(values if field.values else []),
                ]
                entries.append((layer.title, rows))
    return entries


def _index(width: int) -> list[Line]:
    groups = {
        f"{severity.capitalize()}s": {
            r.id: r.meaning for r in RULES.values() if r.severity is severity
        }
        for severity in Severity
    }
    groups["Causes of incidents"] = {cause.id: cause_title(cause) for cause in CAUSES.values()}
    lines = []
    for heading, entries in groups.items():
        lines += [plain(""), plain(heading, "bold")]
        for name, text in entries.items():
            lines += wrapped(plain(f"  {name:<24}", "cyan"), text, width)
    return lines[1:]
