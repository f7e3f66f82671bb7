"""Writes the reference pages from the catalogues, layers and tables: python docs/generate.py"""

from collections import defaultdict
from pathlib import Path

from scipdi.events import Severity
from scipdi.layers import GENERIC
from scipdi.layers.fields import Code, Octets, Signed, layout
from scipdi.layers.register import STANDARD
from scipdi.layers.sci import HEADER_SIZE, SCI, fixed_size
from scipdi.requirements import REQUIREMENTS
from scipdi.requirements.requirement import DOCUMENTS, Reach
from scipdi.rules import RULES
from scipdi.rules.causes import CAUSES
from scipdi.session import states
from scipdi.views.text.explanations import cause_paragraphs, rule_paragraphs

MARK = "<!-- Written by docs/generate.py. Change the source, and run that. -->"

ON_DOCUMENTS = {
    "Eu.Doc.93": "Every Req is listed. Version 3.2 has the same types, lengths and values, but "
    "lets a field element send Status Report Completed, which scipdi accepts. The inner structure "
    "of an identifier is not checked, as Eu.Doc.16 defines it.",
    "Eu.Doc.33": "Every Req is listed. The rows are judged in PDI version 5. Row 331 speaks of a "
    "half-byte, but lists whole bytes, which are what is checked.",
    "Eu.Doc.119": "Each transition of the four [state machines](states.md) that a capture can show "
    "is listed. Eu.Doc.32 and Eu.Doc.93 v3.3 refer to v1.1, which the project does not hold.",
    "Eu.Doc.92": "The parameters are judged only with a [profile](links.md#profiles).",
}


def table(heads, rows):
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in (heads, *rows)]
    return "\n".join([lines[0], "|" + "---|" * len(heads), *lines[1:]])


def entry(name, paragraphs):
    return f"### {name}\n\n" + "\n".join(f"- **{label}:** {text}" for label, text in paragraphs)


def rules():
    yield "# Rules and causes"
    yield (
        "A **finding** is one thing that scipdi has noticed. It names a rule, and is an error, a "
        "warning or a note. An **incident** is a group of findings with one [cause](#causes). "
        "`scipdi explain NAME` prints the same text as this page."
    )
    yield (
        "[How findings are judged](judging.md) says what holds for all rules. The "
        "[glossary](glossary.md) explains the terms."
    )
    for severity, meaning in (
        (
            Severity.ERROR,
            "A partner broke the specification. If several errors fit one telegram, only the first "
            "in this list is reported.",
        ),
        (Severity.WARNING, "Something went wrong, or deserves a look."),
        (Severity.NOTE, "A note says what the capture can or cannot show. It blames nobody."),
    ):
        yield f"## {severity.capitalize()}s\n\n{meaning}"
        for rule in RULES.values():
            if rule.severity is severity:
                yield entry(rule.id, rule_paragraphs(rule))
    yield "## Causes"
    yield "`scipdi diagnose` gives each incident one of these, and names the partner or network."
    for cause in CAUSES.values():
        yield entry(f"Cause {cause.id}", cause_paragraphs(cause))


def values(field):
    if isinstance(field, Code) and field.german:
        return f"[see below](#{field.name})"
    if isinstance(field, Signed):
        return f"0x{field.not_applicable:X} not applicable; signed, except in `fields` and filters"
    listing = "only " * field.closed + field.listing()
    return f"each byte: {listing}" if listing and isinstance(field, Octets) else listing


def field_rows(fields):
    for field, offset, size in fields:
        place = f"{offset} to {offset + size - 1}" if size > 1 else offset
        if not size:
            place = f"{offset} on, `{field.length}` bytes" if field.length else "the rest"
        if field.optional:
            place = f"{place}, if the telegram is so long"
        yield place, f"`{field.name}`", field.label, values(field), field.requirement or ""


def field_table(fields):
    return table(("Bytes", "Field", "Name", "Values", "Requirement"), field_rows(fields))


def telegram(layer):
    payload = [each for each in layout(layer) if each[1] >= HEADER_SIZE]
    length = f"{fixed_size(layer)} bytes" + (" or more" if any(not n for *_, n in payload) else "")
    older = f", older layout of {length}" if layer.older_form_of else ""
    partners = f" ({layer.partners})" if layer.partners else ""
    yield f"### {layer.current().__name__}{older}"
    sender = f"from the {layer.sent_by}" if layer.sent_by else "taken from either partner"
    yield f"Type 0x{layer.code():04X}, {length}, {sender}{partners}."
    if payload:
        yield field_table(payload)


def telegrams():
    yield "# Telegrams"
    yield (
        "This page lists every telegram that scipdi decodes. JSON and the Python layers use the "
        "field names of the tables. Filters use them with a prefix, as in `sci.ls.luminosity`."
    )
    yield (
        'Where a list of values starts with "only", any other value is an error. Elsewhere, a '
        "value that is not listed is shown as unknown. A wrong type or length is an error only "
        "where the project has the specification: for the generic telegrams and for SCI-LS."
    )
    yield "## What each interface rests on"
    rows = [(f"SCI-{each.name}", each.title, each.basis) for each in STANDARD]
    rows.insert(0, ("Generic", "every interface", "Eu.Doc.93 v3.2 and v3.3."))
    yield table(("Interface", "For", "Source"), rows)
    yield "## Header"
    yield field_table(layout(SCI))
    yield "The message type is little-endian. Big-endian types are read too, with a warning."
    yield "## Generic telegrams"
    for layer in GENERIC:
        yield from telegram(layer)
    aspects = {}
    for interface in STANDARD:
        if interface.telegrams or interface.named:
            yield f"## SCI-{interface.name}"
        if interface.answers:
            yield interface.answers
        if interface.keeps_data:
            yield "Beside the fields below, `data` (`sci.data` in filters) holds the whole payload."
        for layer in interface.telegrams:
            yield from telegram(layer)
            aspects |= {f.name: f for f, *_ in layout(layer) if isinstance(f, Code) and f.german}
        if interface.named:
            yield "scipdi knows only the names of these telegrams. It shows their payload as bytes."
            rows = [(f"0x{code:04X}", name) for code, name in interface.named.items()]
            yield table(("Type", "Name"), rows)
    yield "## Aspect codes"
    yield "A [plant file](definitions.md#aspects) can give them other national names."
    for name, field in aspects.items():
        yield f"### {name}"
        rows = [
            (f"0x{code:02X}", field.harmonised.get(code, ""), field.german.get(code, ""))
            for code in sorted(field.names)
        ]
        yield table(("Code", "Harmonised", "German"), rows)


def diagram(transitions):
    """Steps that leave every active phase are drawn once, from a box around those phases."""
    targets = defaultdict(set)
    for phase in states.ACTIVE:
        for (source, role, step), target in transitions.items():
            if source is phase:
                targets[role, step, target].add(phase)
    common = {key for key, sources in targets.items() if sources == set(states.ACTIVE)}
    arrows = defaultdict(list)
    for (source, role, step), target in transitions.items():
        from_box = source in states.ACTIVE and (role, step, target) in common
        label = f"{role[0].upper()} {step}".replace(":", "")
        labels = arrows["ACTIVE" if from_box else source.name, target.name]
        labels += [label] * (label not in labels)
    reached = [phase for phase in states.Phase if phase in transitions.values()]
    lines = ["stateDiagram-v2", f"[*] --> {states.Phase.IDLE.name}"]
    lines += [f"{phase.name}: {phase}" for phase in reached if phase not in states.ACTIVE]
    lines += ['state "handshake or established" as ACTIVE {']
    lines += [f"    {phase.name}: {phase}" for phase in reached if phase in states.ACTIVE]
    lines += ["}", *(f"{a} --> {b}: {', '.join(labels)}" for (a, b), labels in arrows.items())]
    return "```mermaid\n" + "\n    ".join(lines) + "\n```"


def connection_states():
    yield "# PDI connection states"
    yield (
        "scipdi follows the PDI connection by the state machines of Eu.Doc.119 v1.0. The diagrams "
        "below join the machines of both partners. They also allow what SCI Generic v3.2 and "
        "Baseline 3 allowed."
    )
    yield "## The state that is shown"
    steps = defaultdict(list)
    for step, state in states.STATE_AFTER.items():
        steps[state].append(step)
    yield table(("State", "After"), [(f"`{s}`", "; ".join(each)) for s, each in steps.items()])
    yield (
        "If the capture starts after the handshake, a session is first `unknown`. When commands "
        "or messages follow, scipdi takes it as `established`. When the RaSTA connection ends, the "
        "session is `closed`."
    )
    yield "## What each partner may send"
    yield (
        "P is the primary, and S is the secondary. scipdi keeps a phase for each of the two. A "
        "partner may send a telegram only if an arrow with that telegram leaves its phase. Any "
        "other telegram is an `unexpected-telegram`."
    )
    for title, transitions, adjacent in (
        ("Field elements", states.FIELD_ELEMENT, False),
        ("Adjacent systems", states.ADJACENT_SYSTEM, True),
    ):
        names = [f"SCI-{each.name}" for each in STANDARD if each.adjacent == adjacent]
        yield f"### {title}\n\n{', '.join(names)}."
        yield diagram(transitions)


def requirements():
    yield "# Requirements"
    yield (
        "This page lists the requirements that scipdi judges or cites, in its own words. "
        "`scipdi coverage` gives each a [result](laboratory.md), and `scipdi explain ID` prints "
        "one. A finding of a rule in the last column breaks the requirement that it cites. The "
        "other rows are judged only by `coverage`, and raise no alarm in the field."
    )
    yield (
        "A Def is a part of a state machine that is a Req. An Info binds nobody. The RaSTA "
        "standard (DIN VDE V 0831-200) is not public, so the [rules](rules.md) for RaSTA itself "
        "have no row."
    )
    for document in DOCUMENTS.values():
        yield f"## {document}"
        own = [each for each in REQUIREMENTS.values() if each.document == document]
        yield from filter(None, [ON_DOCUMENTS.get(document.split()[0])])
        yield table(
            ("Id", "Kind", "Duty", "Subject", "To put it to the test", "Rules"),
            map(requirement_row, own),
        )


def requirement_row(each):
    duty = {Reach.FIELD: ", field element", Reach.ADJACENT: ", adjacent system"}.get(each.reach, "")
    trial = each.trial if each.is_observable else f"*Unobservable.* {each.trial}"
    rules = ", ".join(f"`{rule}`" for rule in each.rules)
    return each.id, each.kind, each.duty + duty, each.subject, trial or "*Only cited.*", rules


def pages():
    makers = {
        "rules.md": rules,
        "telegrams.md": telegrams,
        "states.md": connection_states,
        "requirements.md": requirements,
    }
    return {name: "\n\n".join([MARK, *make()]) + "\n" for name, make in makers.items()}


if __name__ == "__main__":
    for name, text in pages().items():
        Path(__file__).with_name(name).write_text(text, encoding="utf-8", newline="\n")
