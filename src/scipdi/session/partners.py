"""Who is who in a session: roles, and technical and operational identifiers."""

from dataclasses import dataclass

from scipdi.common import limits
from scipdi.common.wording import printable
from scipdi.layers.generic import Cd_PDI_Version_Check
from scipdi.layers.reading import Reading
from scipdi.layers.sci import SCI, Interface, Role
from scipdi.session.form import sender_role
from scipdi.session.observations import Observations
from scipdi.session.states import P, S
from scipdi.session.telegram import SentTelegram, Violation

_PROOF = 2  # telegrams that must agree on the roles before a contradiction is blamed
_MOST_WRONG_NAMES = 64


@dataclass(slots=True)
class Guess:
    """Shared by the sessions whose operational identifiers may be each other's."""

    moves: int = 0  # their generic telegrams so far


class Partners:
    """The names and the roles of a session's two partners, as its telegrams have shown them."""

    def __init__(self, interface: Interface, observations: Observations) -> None:
        self._interface, self._observations = interface, observations
        self.technical: dict[Role, str] = {}
        self.operational: dict[str, None] = {}  # of the secondary, in order of appearance
        self._called: dict[Role, str] = {}  # in telegrams that do not say by which kind
        self._since: dict[str, int] = {}  # the frame in which a binding name first stood
        self._blamed: set[str] = set()  # the wrong names of this PDI connection
        # For each wrong name that is still in use: the types of telegram, with the field it is in.
        self._misnaming: dict[str, set[tuple[type[SCI], str]]] = {}
        self._rebind = self._generic_seen = False
        self._primary_end: int | None = None
        self._proof = 0
        self._dissenter: Role | None = None  # whose last telegram contradicted the roles
        self._named_alike: SentTelegram | None = (
            None  # a first status under the technical identifier
        )
        # The names and kinds of telegram that `bind` has nothing more to learn from:
        self._settled: set[tuple[Role, str, str, bool]] = set()
        self.misnamed = False  # the last telegram, even if that name has been blamed before

    @property
    def roles_open(self) -> bool:
        """Whether the roles rest on so little that both partners together can overturn them."""
        return self._proof <= _PROOF

    @property
    def may_be_renamed(self) -> bool:
        return self._rebind

    def name(self, role: Role) -> str:
        """The technical identifier, or what there is in its place."""
        return self.technical.get(role, self._called.get(role, ""))

    def role_named(self, name: str) -> Role | None:
        if name in self.operational:
            return S
        return next((r for r in Role if name in (self.technical.get(r), self._called.get(r))), None)

    def role_of_end(self, end: int) -> Role | None:
        if self._primary_end is None:
            return None
        return P if end == self._primary_end else S

    def leave_link(self) -> None:
        self._primary_end = None

    def role_of(
        self, reading: Reading, ends: tuple[int, int] | None, live: bool
    ) -> tuple[Role, bool]:
        """The sender's role, and whether the roles had to be swapped to make sense of it.

        `ends` are the RaSTA ids of sender and receiver. Without them, the names tell.
        """
        due = sender_role(reading) if reading.interface is self._interface else None
        role = self.role_of_end(ends[0]) if ends else self._role_by_names(reading)
        if due is role is not None:
            self._dissenter = None
            self._proof += _PROOF if reading.layer is Cd_PDI_Version_Check else 1
            return role, False
        swapped = False
        if role and due is role.other:
            turns = self._interface.symmetric and not live and reading.layer is Cd_PDI_Version_Check
            both = self.roles_open and self._dissenter is role.other
            swapped = self._proof < _PROOF or turns or both
        self._dissenter = role if role and due is role.other and not swapped else None
        if swapped:
            sure = self.technical if self._generic_seen else {}  # else their kind was guessed too
            self.technical = {role.other: name for role, name in sure.items()}
            self._called = {role.other: name for role, name in self._called.items()}
            self.operational.clear()
            self._settled.clear()
            self._proof = 0
        if role is None or swapped:
            role = due or (P if reading.title.startswith("Cd") else S)
            if ends:
                self._primary_end = ends[0] if role is P else ends[1]
        if due is role:
            self._proof += _PROOF if reading.layer is Cd_PDI_Version_Check else 1
        return role, swapped

    def _role_by_names(self, reading: Reading) -> Role | None:
        if reading.sender == reading.receiver:
            return None
        receiver = self.role_named(reading.receiver)
        return self.role_named(reading.sender) or (receiver.other if receiver else None)

    def begin_handshake(self) -> None:
        """New configuration data may have given the element another operational name."""
        self._rebind = self._interface.one_subject
        self._blamed.clear()
        self._settled.clear()

    def bind(self, sent: SentTelegram, who: str) -> Violation | None:
        """Learn the telegram's two names, or find that one contradicts what is known."""
        reading, self.misnamed = sent.reading, False
        key = sent.role, reading.sender, reading.receiver, reading.is_generic
        if key in self._settled:
            return None
        violation = self._learn(sent, who)
        if self.misnamed or self._rebind or self._misnaming or self._named_alike:
            self._settled.clear()
        elif len(self._settled) < limits.TOPICS:
            self._settled.add(key)
        return violation

    def _learn(self, sent: SentTelegram, who: str) -> Violation | None:
        reading = sent.reading
        generic = reading.is_generic
        self._generic_seen |= generic
        found = self._second_status(sent, who)
        first_status = not generic and sent.role is S and not self.operational
        if first_status and reading.sender == self.technical.get(S):
            self._named_alike = sent if self._interface.one_subject else None
        for field, role, name in (
            ("sender", sent.role, reading.sender),
            ("receiver", sent.role.other, reading.receiver),
        ):
            self._called.setdefault(role, name)
            operational = not generic and role is S
            known = self._bind(role, name, operational, generic)
            if known is None or known == name:
                if self._misnaming:
                    self._named_rightly(sent, who, field, name)
                continue
            self.misnamed = True
            wrong = self._wrong(sent, who, field, name, known, operational)
            if wrong.subject not in self._blamed:
                found.append(wrong)
            self._named_wrongly(sent, field, wrong.subject)
        for name in (reading.sender, reading.receiver):
            if name in self.technical.values() or (
                self._interface.one_subject and name in self.operational
            ):
                self._since.setdefault(name, sent.at.frame)
        return found[0] if found else None

    def _named_wrongly(self, sent: SentTelegram, field: str, subject: str) -> None:
        """A wrong name is a fault for as long as it is on the wire."""
        if len(self._blamed) < _MOST_WRONG_NAMES:
            self._blamed.add(subject)
        if subject in self._misnaming or len(self._misnaming) < _MOST_WRONG_NAMES:
            self._misnaming.setdefault(subject, set()).add((sent.reading.current, field))
        self._observations.conditions.see("wrong-identifier", subject, last_at=sent.at)

    def _named_rightly(self, sent: SentTelegram, who: str, field: str, name: str) -> None:
        for subject, places in list(self._misnaming.items()):
            places.discard((sent.reading.current, field))
            if not places:
                del self._misnaming[subject]
                self._blamed.discard(subject)
                text = f"{who} sent {sent.reading.title} with '{printable(name)}' as {field}"
                self._observations.clear(sent.at, "wrong-identifier", subject, text)

    def _second_status(self, sent: SentTelegram, who: str) -> list[Violation]:
        """An element may have one name for both kinds. A second status shows whether it has."""
        first, self._named_alike = self._named_alike, None
        name = sent.reading.sender
        if first is None or sent.role is not S or name == first.reading.sender:
            return []
        if sent.reading.is_generic:
            return []
        self.operational = {name: None}
        self._since[name] = sent.at.frame
        wrong = self._wrong(first, who, "sender", first.reading.sender, name, operational=True)
        self._named_wrongly(first, "sender", wrong.subject)
        return [wrong._replace(at=first.at)]

    def _bind(self, role: Role, name: str, operational: bool, generic: bool) -> str | None:
        """The name that this place must hold, or None where we know of no rule."""
        if not (generic or self._interface.one_subject):
            if operational:
                self.operational[name] = None
            return None
        if not operational:
            return self.technical.setdefault(role, name)
        # Its technical identifier is no new operational one: that is the usual mistake.
        renamed = self._rebind and name != self.technical.get(role) and name not in self.operational
        if renamed or not self.operational:
            self._since = {n: f for n, f in self._since.items() if n not in self.operational}
            self.operational = {name: None}
        self._rebind = False
        return next(iter(self.operational))

    def _wrong(
        self, sent: SentTelegram, who: str, field: str, name: str, known: str, operational: bool
    ) -> Violation:
        kind, other = ("operational", "technical") if operational else ("technical", "operational")
        others = [self.technical.get(S)] if operational else self.operational
        which = f", the {other} identifier," if name in others else ""
        place = "bytes 3 to 22" if field == "sender" else "bytes 23 to 42"
        since = self._since.get(known, sent.at.frame)
        text = (
            f"{who} sent {sent.reading.title} with '{printable(name)}'{which} as {field} "
            f"({place}); due is the {kind} identifier, which is '{printable(known)}' "
            f"in frame {since}"
        )
        role = sent.role if field == "sender" else sent.role.other
        subject = f"{name} as the {kind} identifier of the {role.value}"
        requirement = sent.reading.requirement(field)
        return Violation("wrong-identifier", text, requirement, (since,), subject=subject)
