"""JUnit XML. For `check` a case is a rule in one session, and for `coverage` a requirement."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from xml.etree import ElementTree as tree

from scipdi.analysis.analysis import Analysis
from scipdi.analysis.coverage.campaign import Campaign
from scipdi.analysis.coverage.rows import Attainment
from scipdi.analysis.elements.facts import Party
from scipdi.analysis.verdicts import Judgement, Policy, Verdict
from scipdi.common.wording import printable
from scipdi.events import Event, Finding, LinkId
from scipdi.rules import RULES
from scipdi.views.text import coverage
from scipdi.views.text.listing import sentence
from scipdi.views.text.verdict import NOTHING_JUDGED

_LISTED = 20  # findings per case; the rest are counted
_Place = int | LinkId | None


class JUnit:
    """The first findings of each rule in each session or link, as lines of text."""

    def __init__(self, policy: Policy) -> None:
        self._policy = policy
        self._counts: dict[_Place, Counter[str]] = defaultdict(Counter)
        self._lines: dict[tuple[_Place, str], list[str]] = defaultdict(list)

    def write(self, events: Sequence[Event]) -> None:
        for finding in events:
            if isinstance(finding, Finding):
                for place in (finding.session or finding.link, *finding.evidence.shared_by):
                    self._counts[place][finding.rule] += 1
                    if self._counts[place][finding.rule] <= _LISTED:
                        line = f"frame {finding.frame}: {sentence(finding)}"
                        self._lines[place, finding.rule].append(line)

    def document(self, analysis: Analysis, interrupted: bool) -> str:
        root = tree.Element("testsuites", name="scipdi")
        capture = _suite(root, "capture", analysis.summary.narrowed_to)
        self._add_whole(capture, analysis.judge(self._policy), interrupted)
        left = dict.fromkeys(self._counts)
        for party in analysis.parties:
            if session := party.session:
                name = printable(f"SCI-{session.protocol} {session.primary} - {session.label}")
                suite, places = _suite(root, name, analysis.summary.narrowed_to), _places(party)
                self._add_rules(suite, places, analysis.verdicts_by_rule(party))
                for place in places:
                    left.pop(place, None)
        found = {rule: Verdict.FAILED for place in left for rule in self._counts[place]}
        self._add_rules(capture, list(left), found)
        return _document(root)

    def _add_whole(self, suite: tree.Element, judgement: Judgement, interrupted: bool) -> None:
        judged = _case(suite, "holds SCI")
        if interrupted or not judgement.has_telegrams:
            tree.SubElement(
                judged, "failure", message="interrupted" if interrupted else NOTHING_JUDGED
            )
        whole = _case(suite, "lacks nothing")
        if lacks := [*judgement.lacks, *judgement.doubts]:
            tag = "failure" if self._policy.strict else "skipped"
            tree.SubElement(whole, tag, message=lacks[0]).text = "\n".join(lacks)

    def _add_rules(
        self, suite: tree.Element, places: Sequence[_Place], verdicts: dict[str, Verdict]
    ) -> None:
        for rule in self._policy.failing:
            if rule not in verdicts:
                continue
            case, trial = _case(suite, rule), RULES[rule].trial
            if verdicts[rule] is Verdict.FAILED:
                lines = self._text(places, [rule])
                tree.SubElement(case, "failure", type=rule, message=lines[0]).text = "\n".join(
                    lines
                )
            elif verdicts[rule] is Verdict.OPEN and trial:
                tree.SubElement(case, "skipped", message=f"This test needs {trial.value}.")
        if others := self._text(
            places, (rule for rule in RULES if rule not in self._policy.failing)
        ):
            tree.SubElement(suite, "system-out").text = "\n".join(others)

    def _text(self, places: Sequence[_Place], rules: Iterable[str]) -> list[str]:
        lines = []
        for rule in rules:
            for place in places:
                listed = self._lines.get((place, rule), [])
                lines += listed
                if listed and (more := self._counts[place][rule] - len(listed)):
                    lines.append(f"and {more} more")
        return lines


def requirements_document(campaign: Campaign, strict: bool) -> str:
    root = tree.Element("testsuites", name="scipdi")
    if not campaign.rows:
        tree.SubElement(
            _case(_suite(root, "capture", ""), "holds SCI"), "failure", message=NOTHING_JUDGED
        )
    tags = {Attainment.FAILED: "failure", Attainment.OPEN: "failure" if strict else "skipped"}
    for document, rows in coverage.by_document(campaign.rows):
        suite = _suite(root, document, campaign.summary.narrowed_to)
        for row in rows:
            case, text = _case(suite, f"{row.id} {row.requirement.subject}"), coverage.remark(row)
            if row.result is Attainment.OK:
                tree.SubElement(case, "system-out").text = text
            else:
                tree.SubElement(case, tags.get(row.result, "skipped"), message=text)
    return _document(root)


def _document(root: tree.Element) -> str:
    for element in (root, *root):
        for name, tag in (("tests", "testcase"), ("failures", "failure"), ("skipped", "skipped")):
            element.set(name, str(len(element.findall(f".//{tag}"))))
    tree.indent(root)
    # ASCII that declares no encoding is still right after PowerShell has made it UTF-16.
    text: bytes = tree.tostring(root, "us-ascii")
    return f'<?xml version="1.0"?>\n{text.decode()}\n'


def _places(party: Party) -> list[_Place]:
    """A link's findings from before its first telegram belong to its session too."""
    places: list[_Place] = [party.link.ids] if party.link else []
    return [*places, party.session.id] if party.session else places


def _suite(root: tree.Element, name: str, narrowed_to: str) -> tree.Element:
    suite = tree.SubElement(root, "testsuite", name=name)
    if narrowed_to:
        properties = tree.SubElement(suite, "properties")
        tree.SubElement(properties, "property", name="narrowed", value=printable(narrowed_to))
    return suite


def _case(suite: tree.Element, name: str) -> tree.Element:
    return tree.SubElement(suite, "testcase", classname=suite.attrib["name"], name=name)
