"""Sets the faults of the device under test apart from what its partner has done to it."""

from dataclasses import replace
from math import inf

from scipdi.events import Evidence, Finding, LinkId, Severity
from scipdi.rules import RULES
from scipdi.settings import Settings
from scipdi.transport.messages import Fault

STIMULUS = "stimulus"
_REACTION_TIME = 5.0  # seconds within which a disconnection is put down to a stimulus


def _words(rule: str, text: str) -> str:
    return f"{text} ({rule})"


def as_stimulus(finding: Finding) -> Finding:
    text, evidence = (
        _words(finding.rule, finding.message),
        Evidence(subject=f"{finding.frame} {finding.rule}"),
    )
    return replace(
        finding,
        rule=STIMULUS,
        severity=Severity.NOTE,
        message=text,
        evidence=evidence,
        condition=None,
    )


class LinkStimuli:
    """The faults of RaSTA that the partner has made, and when it has last made one on each link."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._latest: dict[LinkId, float] = {}

    def has_provoked(self, link: LinkId | None, clock: float) -> bool:
        return link is not None and clock - self._latest.get(link, -inf) <= _REACTION_TIME

    def sift(self, fault: Fault) -> Fault:
        link, end, at = fault.link, fault.sender, fault.at
        is_a_note = RULES[fault.rule].severity is Severity.NOTE
        # A link is compared with its profile only by the end of the device.
        if link is None or end is None or is_a_note or fault.rule == "profile-mismatch":
            return fault
        if not self._settings.tests_end(link, end):
            self._latest[link] = at.clock
        elif not (fault.rule == "rasta-disconnect" and self.has_provoked(link, at.clock)):
            return fault
        evidence = Evidence(subject=f"{at.frame} {fault.rule}")
        return fault._replace(rule=STIMULUS, text=_words(fault.rule, fault.text), evidence=evidence)
