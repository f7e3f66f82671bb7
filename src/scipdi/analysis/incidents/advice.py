"""Where an incident points, and what to check: by its clues first, its hints and its cause."""

from collections.abc import Sequence

from scipdi.analysis.incidents.clues import Lead
from scipdi.analysis.incidents.episodes import Episode
from scipdi.analysis.incidents.grouping import OF_THE_NETWORK
from scipdi.analysis.incidents.networks import Networks
from scipdi.common.wording import listed, printable
from scipdi.events import Finding, Severity, Summary
from scipdi.rules.hints import HINTS

_MANY = 3  # links
_TOLD = 3  # clues of one kind


def advice(
    group: Sequence[Episode], leads: Sequence[Lead], summary: Summary
) -> tuple[str, tuple[str, ...]]:
    """Gives `points_to` and `next_steps`."""
    cause = group[0].cause
    own = sorted((e for e in group if e.cause is cause), key=lambda each: each.findings[0].frame)
    findings = sorted((f for each in own for f in each.findings), key=lambda f: f.frame)
    hints = [hint for key, hint in HINTS.items() if any(key in each.hints for each in own)]
    kinds = [each.clue.kind for each in leads]
    leads = [each for n, each in enumerate(leads) if kinds[:n].count(kinds[n]) < _TOLD]

    firsts = (f for e in own for f in list(filter(e.is_like_lead, e.findings)) or e.findings[:1])
    side = listed(dict.fromkeys(_side(each, summary) for each in firsts), 3)
    culprits = {f.evidence.side: None for f in findings if f.severity is Severity.ERROR}
    culprit = listed(filter(None, culprits), 3) or "its sender"
    overruling = [each.points_to.format(side=side) for each in hints if each.overrules]
    usual = overruling or [
        cause.points_to.format(side=side, network=Networks(summary).name(findings))
    ]
    usual += [each.points_to.format(culprit=culprit) for each in hints if not each.overrules]
    instead = list(dict.fromkeys(each.points_to for each in leads if each.points_to))
    points_to = [*(each.clue.text for each in leads), *_sentences(instead[:1] or usual, leads)]

    steps = [*(each.step for each in hints if each.step), *cause.steps]
    rules = {rule for each in own for rule in each.counts}
    alike = cause.id != "link-degraded" or any(all(r in e.counts for e in own) for r in rules)
    if len(own) >= _MANY and alike and not leads:
        points_to.append(f"It struck {len(own)} connections, so look at what they share.")
        shared = "a switch, its supply, or their partner"
        shared = shared if cause.id in OF_THE_NETWORK else "their software or configuration data"
        steps.insert(0, f"Start with what all of them share: {shared}.")
    ruled_out = [word for words in (e.rules_out for e in leads) for word in words]
    ruled_out += [word for each in hints for word in each.rules_out]
    steps = [each for each in steps if not any(word in each for word in ruled_out)]
    return " ".join(points_to), tuple(dict.fromkeys([*(each.step for each in leads), *steps]))


def _sentences(parts: list[str], leads: Sequence[Lead]) -> list[str]:
    """The first part is no sentence, but only names a place. After a clue, it has to become one."""
    return [f"So look at {parts[0]}", *parts[1:]] if leads else parts


def _side(lead: Finding, summary: Summary) -> str:
    labels = (printable(each.label) for each in summary.sessions if each.id == lead.session)
    return lead.evidence.side or next(labels, "the plant")
