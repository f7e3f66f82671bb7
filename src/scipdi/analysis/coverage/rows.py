"""A row for each requirement that applies, from the proofs of all sessions and links."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

from scipdi.analysis.coverage.links import link_proofs
from scipdi.analysis.links import JudgedLink
from scipdi.events import Finding, Proof, SessionSummary, Testimony
from scipdi.events.values import picked
from scipdi.layers.fields import described
from scipdi.layers.own import register_of
from scipdi.layers.sci import Interface, Role
from scipdi.requirements import REQUIREMENTS, Requirement
from scipdi.requirements.requirement import Duty, Reach
from scipdi.settings import NETWORKS, Settings


class Attainment(StrEnum):
    """The verdicts, and one more for what no capture can show. The weightiest comes first."""

    FAILED = "failed"
    OK = "ok"
    OPEN = "open"
    UNOBSERVABLE = "unobservable"


@dataclass(frozen=True, slots=True)
class JudgedRequirement:
    """What one or more captures have shown of a requirement."""

    requirement: Requirement
    result: Attainment
    count: int = 0  # how often it was put to the test
    frame: int | None = None  # of the first breach, doubt or proof
    file: str | None = None
    message: str = ""  # on that breach or doubt

    @property
    def id(self) -> str:
        return self.requirement.id

    @property
    def advice(self) -> str:
        """What to do for an open one, and why no capture shows an unobservable one."""
        return "" if self.result in (Attainment.OK, Attainment.FAILED) else self.requirement.trial

    @property
    def weight(self) -> int:
        """Among several captures, the least wins. A doubt in one outweighs a proof in another."""
        is_a_doubt = self.result is Attainment.OPEN and self.message
        return 1 if is_a_doubt else 2 * list(Attainment).index(self.result)

    def to_dict(self) -> dict[str, Any]:
        return {
            "event": "requirement",
            **picked(self.requirement, "id", "document", "kind", "duty", "subject"),
            **picked(self, "result", "count", "file", "frame", "message", "advice"),
        }


class Breaches:
    """The findings that break the requirement which they cite."""

    def __init__(self) -> None:
        self.proofs: dict[str, Proof] = {}

    def add(self, finding: Finding) -> None:
        known = REQUIREMENTS.get(cited := finding.requirement or "")
        if cited and (known is None or finding.rule in known.rules):
            said = Testimony(finding.frame, finding.message)
            proof = self.proofs.get(cited) or Proof(cited, breach=said)
            self.proofs[cited] = proof._replace(broken=proof.broken + 1)


def judge_requirements(
    sessions: Sequence[SessionSummary],
    links: Sequence[JudgedLink],
    breaches: Breaches,
    settings: Settings,
) -> list[JudgedRequirement]:
    """One that has failed has its row, whoever's duty it is."""
    proofs: dict[str, list[Proof]] = {}
    of_links = (e for each in links for e in link_proofs(each.link, each.name, settings))
    for proof in (*(e for session in sessions for e in session.proofs), *of_links):
        proofs.setdefault(proof.requirement, []).append(proof)
    interfaces = {each.name: each for each in register_of(settings)}
    partners = {(each.protocol, Role(role)) for each in sessions for role in each.tested}
    tested = [(interfaces[protocol], role) for protocol, role in partners]
    rows = []
    for requirement in {**_own(tested), **REQUIREMENTS}.values() if tested else ():
        own, breach = proofs.get(requirement.id, []), breaches.proofs.get(requirement.id)
        row = _row(requirement, own, breach)
        if row.result is Attainment.FAILED or _applies(requirement, tested, links, settings):
            rows.append(row)
    return sorted(rows, key=lambda each: each.id not in REQUIREMENTS)


def _own(tested: Iterable[tuple[Interface, Role]]) -> dict[str, Requirement]:
    """Those that the user's definitions cite, for the telegrams that a tested partner sends."""
    found: dict[str, Requirement] = {}
    for interface, role in sorted(tested, key=lambda each: (each[0].name, each[1])):
        for layer in (each for each in interface.telegrams if each.sent_by is not role.other):
            cited = [(layer.partners, "it is as its definition says")] * layer.is_own
            closed = (each for each in described(layer) if each.is_own and each.closed)
            cited += [(e.requirement, f"`{e.name}` has a permitted value") for e in closed]
            for id, subject in cited:
                if id and id not in REQUIREMENTS:
                    trial, duty = f"Have {layer.title} sent.", Duty.of(layer.sent_by)
                    found.setdefault(id, Requirement(id, f"{layer.title}: {subject}.", trial, duty))
    return found


def _row(requirement: Requirement, proofs: list[Proof], cited: Proof | None) -> JudgedRequirement:
    if not requirement.is_observable:
        return JudgedRequirement(requirement, Attainment.UNOBSERVABLE)
    # An examiner may have counted the same breach that a finding cites.
    broken = max(sum(each.broken for each in proofs), cited.broken if cited else 0)
    count = broken + sum(each.kept for each in proofs)
    breaches = [each.breach for each in (*proofs, cited) if each and each.breach]
    if said := min(breaches or [each.doubt for each in proofs if each.doubt], default=None):
        result = Attainment.FAILED if breaches else Attainment.OPEN
        return JudgedRequirement(requirement, result, count, said.frame, message=said.text)
    first = min((each.first for each in proofs if each.first), default=None)
    return JudgedRequirement(requirement, Attainment.OK if count else Attainment.OPEN, count, first)


def _applies(
    requirement: Requirement,
    tested: Sequence[tuple[Interface, Role]],
    links: Sequence[JudgedLink],
    settings: Settings,
) -> bool:
    if requirement.duty is Duty.NETWORK and settings.dut:
        return False
    bound = [interface for interface, role in tested if requirement.duty.binds(role)]
    match requirement.reach:
        case Reach.ALL:
            return bool(bound)
        case Reach.FIELD | Reach.ADJACENT:
            return any(each.adjacent == (requirement.reach is Reach.ADJACENT) for each in bound)
        case Reach.SIGNAL:
            return any(each.name == "LS" for each in bound)
        case Reach.NOTHING:
            return False
    return any(_applies_to_link(requirement, each) for each in links)


def _applies_to_link(requirement: Requirement, judged: JudgedLink) -> bool:
    link = judged.link
    match requirement.reach:
        case Reach.TCP:
            return link.transport in ("TCP", "TLS")
        case Reach.NETWORK:
            return requirement.id in NETWORKS[link.network]
        case Reach.PROFILE:
            return any(each.requirement == requirement.id for each in link.profile)
    return True


def added_up(runs: Iterable[Sequence[JudgedRequirement]]) -> list[JudgedRequirement]:
    """The rows of captures that were judged apart."""
    alike: dict[str, list[JudgedRequirement]] = {each: [] for each in REQUIREMENTS}
    for row in (each for run in runs for each in run):
        alike.setdefault(row.id, []).append(row)
    return [
        replace(min(rows, key=lambda each: each.weight), count=sum(each.count for each in rows))
        for rows in alike.values()
        if rows
    ]
