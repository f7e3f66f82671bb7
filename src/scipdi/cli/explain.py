"""`scipdi explain`."""

from typing import Annotated

import typer

from scipdi.common.wording import printable
from scipdi.errors import InputError, suggestion
from scipdi.events import Severity
from scipdi.rules import RULES
from scipdi.rules.causes import CAUSES
from scipdi.views.text.explanations import (
    cause_paragraphs,
    cause_title,
    requirement_paragraphs,
    rule_paragraphs,
)
from scipdi.views.text.terminal import Line, Terminal, plain, wrapped


def _complete(start: str) -> list[str]:
    return [name for name in RULES | CAUSES if name.startswith(start)]


def explain(
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="RULE",
            autocompletion=_complete,
            help="A rule, a cause, or the id of a requirement.",
        ),
    ] = None,
) -> None:
    """Say what a rule, a cause or a requirement means, and what to check.

    Without a name, it lists all of them.
    """
    terminal = Terminal()
    if name is None:
        terminal.write(_index(terminal.width))
        return
    name = name.strip(" ()[]").lower().replace("_", "-")
    entries = _requirement(name) if name.startswith("eu.") else []
    if name in RULES:
        entries.append((f"{name} ({RULES[name].severity})", rule_paragraphs(RULES[name])))
    if name in CAUSES:
        entries.append((f"{name} (cause of an incident)", cause_paragraphs(CAUSES[name])))
    if not entries:
        hint = suggestion(name, RULES | CAUSES) or " `scipdi explain` lists them."
        raise InputError(f"there is no rule, cause or requirement {printable(name)}.{hint}")
    for index, (heading, paragraphs) in enumerate(entries):
        if index:
            terminal.write([plain("")])
        terminal.write([plain(heading, "bold")])
        for label, text in paragraphs:
            terminal.write(wrapped(plain(f"  {label:<14}", "cyan"), text, terminal.width))


def _requirement(name: str) -> list[tuple[str, list[tuple[str, str]]]]:
    """Its entry in the catalogue, and the values of the field that it is about."""
    from scipdi.layers import GENERIC
    from scipdi.layers.fields import layout
    from scipdi.layers.register import STANDARD
    from scipdi.requirements import REQUIREMENTS
    from scipdi.requirements.requirement import DOCUMENTS

    known = next((each for each in REQUIREMENTS.values() if each.id.lower() == name), None)
    if known is None:
        for prefix in (each for each in DOCUMENTS if each.lower() == name.rpartition(".")[0]):
            raise InputError(
                f"scipdi does not judge this requirement. Look it up in {DOCUMENTS[prefix]}"
            )
        return []
    paragraphs = requirement_paragraphs(known)
    for layer in (each for each in (*GENERIC, *STANDARD.telegrams) if not each.older_form_of):
        for field, offset, _ in layout(layer):
            if field.requirement == known.id and field.values and (offset or layer is GENERIC[0]):
                paragraphs.append(("Permitted" if field.closed else "Known", field.listing()))
    rules = (each for each in RULES.values() if each.requirement == known.id)
    return [
        (known.id, paragraphs),
        *((f"{e.id} ({e.severity})", rule_paragraphs(e)) for e in rules),
    ]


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
