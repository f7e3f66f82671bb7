"""Finds the session that a telegram belongs to, or opens one."""

from collections import defaultdict, deque
from dataclasses import dataclass, field
from typing import NamedTuple

from scipdi.common import limits
from scipdi.common.bounded import evict_oldest
from scipdi.events import LinkId, Moment, State
from scipdi.layers.generic import Cd_PDI_Version_Check
from scipdi.layers.reading import Reading
from scipdi.layers.sci import HEADER_SIZE, Interface, Role
from scipdi.session.bare import FlowId
from scipdi.session.examination.device import LinkStimuli
from scipdi.session.expectations import Plant
from scipdi.session.form import sender_role
from scipdi.session.partners import Guess
from scipdi.session.pauses import Pauses
from scipdi.session.session import Session
from scipdi.settings import Settings
from scipdi.transport.messages import Gap

_NEARBY = 32  # of the sessions that share a name or a carrier, the latest that are tried


@dataclass(slots=True)
class Carrier:
    """What is known of a RaSTA link before it has a session."""

    opened: Moment
    untouched: bool  # seen from its start, with nothing missing or unreadable so far
    sessions: list[Session] = field(default_factory=list)  # the latest used comes last
    foreign: bool = False
    requester: int | None = None  # the end that has opened its present connection
    gaps: deque[Gap] = field(default_factory=lambda: deque(maxlen=8))


class Directory:
    """All sessions of a capture, by their link, their flow and their names."""

    def __init__(self, settings: Settings, plant: Plant, pauses: Pauses) -> None:
        self._settings, self._plant, self._pauses = settings, plant, pauses
        self.stimuli = LinkStimuli(settings)
        self.sessions: list[Session] = []
        self.carriers: dict[LinkId, Carrier] = {}
        self.guessed: list[Session] = []  # whose names have been guessed, until that is noted
        self._guess = Guess()
        self._by_pair: dict[tuple[int, str, str], Session] = {}
        self._bare_by_name: dict[tuple[int, str], dict[Session, None]] = defaultdict(dict)
        self._bare_by_flow: dict[FlowId, dict[Session, None]] = {}  # the latest comes last

    def _open(self, interface: Interface) -> Session | None:
        if len(self.sessions) == limits.SESSIONS:
            return None
        parts = len(self.sessions) + 1, interface, self._settings, self._plant, self._pauses
        if self._settings.coverage or self._settings.device:
            from scipdi.session.examination.session import ExaminedSession  # few runs need it

            self.sessions.append(ExaminedSession(*parts, self._requester, self.stimuli))
        else:
            self.sessions.append(Session(*parts))
        return self.sessions[-1]

    def _requester(self, session: Session) -> int | None:
        return self.carriers[session.link].requester if session.link else None

    def _is_tested_element(self, session: Session) -> bool:
        """Whatever comes on the link of an element under test is meant for it."""
        link, is_tested = session.link, self._settings.tests_end
        if link is None or self._settings.device is None:
            return False
        return any(
            is_tested(link, e) and session.partners.role_of_end(e) is Role.SECONDARY for e in link
        )

    def on_link(self, link: LinkId, reading: Reading) -> Session | None:
        """The link binds technical and operational names; only a version check opens another."""
        carrier, interface = self.carriers[link], reading.interface
        if interface is None or len(reading.data) < HEADER_SIZE:
            return carrier.sessions[-1] if carrier.sessions else None
        only = carrier.sessions[0] if len(carrier.sessions) == 1 else None
        if only and only.interface is interface and reading.layer is not Cd_PDI_Version_Check:
            return only
        return self._choose(link, interface, reading)

    def _choose(self, link: LinkId, interface: Interface, reading: Reading) -> Session | None:
        """One of a link's sessions, one that has moved to it, or a new one."""
        carrier = self.carriers[link]
        mine = [each for each in carrier.sessions[-_NEARBY:] if each.interface is interface]
        for each in carrier.sessions[-_NEARBY:] if not mine else ():
            if _has_wrong_protocol(each, reading, whole=carrier.untouched):
                return each
        may_open = reading.layer is Cd_PDI_Version_Check and not any(
            map(self._is_tested_element, mine)
        )
        session = self._best(mine, reading, strict=may_open)
        if session:
            carrier.sessions.remove(session)
        else:
            session = self._moved(reading) or self._open(interface)
            if session is None:
                return None
            session.move_to(link)
            session.connect(carrier.opened, carrier.untouched)
            session.earlier_gaps = list(carrier.gaps)
        carrier.sessions.append(session)
        if reading.layer is Cd_PDI_Version_Check and len(self._by_pair) < limits.SUBJECTS:
            pair = interface.protocol, reading.sender, reading.receiver
            # A repeated check changes nothing, as a known one does not come here.
            if not (session.shook_hands and pair in self._by_pair):
                self._by_pair[pair] = session
        return session

    def _moved(self, reading: Reading) -> Session | None:
        """The same partners, who now use other RaSTA ids."""
        session = self._by_pair.get((reading.data[0], reading.sender, reading.receiver))
        if session is None or session.live or session.link is None:
            return None
        self.carriers[session.link].sessions.remove(session)
        session.partners.leave_link()
        return session

    def on_flow(self, flow: FlowId) -> list[Session]:
        return list(self._bare_by_flow.get(flow, ()))

    def bare(self, at: Moment, flow: FlowId, reading: Reading) -> Session | None:
        """Without RaSTA the names bind, helped by the flow and by the running status report."""
        interface = reading.interface
        usual = next(reversed(self._bare_by_flow.get(flow, {})), None)
        if interface is None or len(reading.data) < HEADER_SIZE:
            return usual
        keys = [(interface.protocol, name) for name in (reading.sender, reading.receiver)]
        near: dict[Session, None] = {}
        for key in keys:
            sharing = reversed(self._bare_by_name.get(key, {}))
            near.update(
                dict.fromkeys(each for each, _ in zip(sharing, range(_NEARBY), strict=False))
            )
        candidates = list(reversed(near))
        session = self._best(candidates, reading, strict=True, flow=flow)
        if not session and usual and _has_wrong_protocol(usual, reading, whole=False):
            return usual
        # A session whose handshake was seen on this flow owns whatever else comes on it.
        owned = flow and usual and usual.interface is interface and usual.shook_hands
        if session is None and owned and reading.layer is not Cd_PDI_Version_Check:
            session = usual
        if session is None and (session := self._open(interface)):
            session.connect(at, from_start=False)
        if session and len(self._bare_by_name) < limits.SUBJECTS:
            session.bare.use(flow)
            self._bare_by_flow.setdefault(flow, {}).pop(session, None)
            self._bare_by_flow[flow][session] = None
            evict_oldest(self._bare_by_flow, limits.LINKS)
            for key in keys:
                self._bare_by_name[key].pop(session, None)
                self._bare_by_name[key][session] = None
        return session

    def _best(
        self, sessions: list[Session], reading: Reading, strict: bool, flow: FlowId = None
    ) -> Session | None:
        """The session that the names fit best; of equals, the latest. `strict`: they must fit."""
        if len(sessions) == 1 and not strict:
            return sessions[0]
        ranks = {each: _rank(each, reading, flow) for each in reversed(sessions)}
        best = max(ranks, key=ranks.__getitem__, default=None)
        if best is None or (strict and not ranks[best].fit):
            return None
        equals = [each for each in sessions if ranks[each] == ranks[best]]
        if len(equals) == 1 or ranks[best].fit != 1 or not ranks[best].reporting:
            return best
        self.guessed += [each for each in equals if not each.guess]
        for each in equals:
            each.guess = self._guess
        return equals[0]  # who began its report first is the likeliest


def _has_wrong_protocol(session: Session, reading: Reading, whole: bool) -> bool:
    """Whether a telegram of another interface is this session's, and opens none of its own.

    The same partners may use a second interface. But they keep their roles there, and if the
    capture has the `whole` connection, it has that interface's version check.
    """
    roles = [session.partners.role_named(name) for name in (reading.sender, reading.receiver)]
    if reading.interface is session.interface or set(roles) != set(Role):
        return False
    is_swapped = sender_role(reading) not in (None, roles[0])
    return is_swapped or (whole and reading.layer is not Cd_PDI_Version_Check)


class _Rank(NamedTuple):
    """How well a telegram fits a session. The greatest wins."""

    fit: int
    same_flow: bool
    reporting: bool
    initialising: bool


def _rank(session: Session, reading: Reading, flow: FlowId) -> _Rank:
    fit = _fit(session, reading, flow)
    if session.dormant and reading.layer is not Cd_PDI_Version_Check:
        fit = min(fit, 1)  # a new controller may have taken over its operational name
    reporting = session.reporting and not reading.is_generic
    return _Rank(fit, session.bare.flow == flow, reporting, session.state is State.INITIALISING)


def _fit(session: Session, reading: Reading, flow: FlowId) -> int:
    """2: both names are the session's. 1: one is, and the other has a free place. Else 0."""
    partners = session.partners
    known = [partners.role_named(name) for name in (reading.sender, reading.receiver)]
    roles = [role for role in known if role]
    if len(roles) != 1:
        return len(roles)
    if roles[0] is Role.SECONDARY:
        return int(reading.layer is not Cd_PDI_Version_Check)  # a wrong name for the primary
    if session.bare.excludes(flow):
        return 0  # another element of the same primary
    if reading.is_generic:
        if Role.SECONDARY in partners.technical:
            return 0
        # In a log of many elements, a version check is more likely one more element's.
        return int(
            reading.layer is not Cd_PDI_Version_Check
            or session.link is not None
            or bool(session.bare.flow)
        )
    renamed = partners.may_be_renamed and session.reporting
    return int(renamed or not (session.interface.one_subject and partners.operational))
