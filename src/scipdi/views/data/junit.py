"""The verdict of `check` as JUnit XML: a suite per session, and a case per rule."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from xml.etree import ElementTree as tree

from scipdi.common.wording import printable
from scipdi.events import Finding, Summary
from scipdi.views.text.listing import sentence

_LISTED = 20  # findings per case; the rest are counted


class JUnit:
    def __init__(self, rules: Sequence[str]) -> None:
        """`rules` are those that fail the check."""
        self._rules = rules
        self._counts: Counter[tuple[int | None, str]] = Counter()
        self._lines: dict[tuple[int | None, str], list[str]] = defaultdict(list)

    def add(self, finding: Finding) -> None:
        key = finding.session, finding.rule
        self._counts[key] += 1
        if self._counts[key] <= _LISTED:
            self._lines[key].append(f"frame {finding.frame}: {sentence(finding)}")

    def document(self, summary: Summary, unjudged: str | None, lacks: list[str] | None) -> str:
        """`lacks`: with --strict, what could not be judged."""
        root = tree.Element("testsuites", name="scipdi")
        capture = tree.SubElement(root, "testsuite", name="capture")
        judged = tree.SubElement(capture, "testcase", classname="capture", name="holds SCI")
        if unjudged:
            tree.SubElement(judged, "failure", message=unjudged)
        if lacks is not None:
            whole = tree.SubElement(capture, "testcase", classname="capture", name="lacks nothing")
            if lacks:
                tree.SubElement(whole, "failure", message=lacks[0]).text = "\n".join(lacks)
        self._fill(capture, None, [rule for rule in self._rules if (None, rule) in self._counts])
        for session in summary.sessions:
            name = printable(f"SCI-{session.protocol} {session.primary} - {session.label}")
            self._fill(tree.SubElement(root, "testsuite", name=name), session.id, self._rules)
        for element in (root, *root):
            element.set("tests", str(len(element.findall(".//testcase"))))
            element.set("failures", str(len(element.findall(".//failure"))))
        tree.indent(root)
        # ASCII that declares no encoding is still right after PowerShell has made it UTF-16.
        text: bytes = tree.tostring(root, "us-ascii")
        return f'<?xml version="1.0"?>\n{text.decode()}\n'

    def _fill(self, suite: tree.Element, session: int | None, rules: Sequence[str]) -> None:
        for rule in rules:
            case = tree.SubElement(suite, "testcase", classname=suite.attrib["name"], name=rule)
            if count := self._counts[session, rule]:
                lines = self._lines[session, rule]
                more = [f"and {count - len(lines)} more"] if count > len(lines) else []
                failure = tree.SubElement(case, "failure", type=rule, message=lines[0])
                failure.text = "\n".join(lines + more)
        others = [
            line
            for (owner, rule), lines in self._lines.items()
            if owner == session and rule not in self._rules
            for line in lines
        ]
        if others:
            tree.SubElement(suite, "system-out").text = "\n".join(others)
