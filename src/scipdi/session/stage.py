"""The session stage: hands each record to its session, and puts names into RaSTA's faults."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from math import inf
from typing import Any

from scipdi.common import limits
from scipdi.common.wording import listed, printable
from scipdi.events import (
    Cleared,
    Event,
    Evidence,
    Finding,
    LinkId,
    LinkSummary,
    Moment,
    RastaPdu,
    SessionSummary,
    Standing,
    StateChange,
    Telegram,
)
from scipdi.events.traffic import made
from scipdi.layers.own import register_of
from scipdi.layers.reading import Reader, Reading, as_big_endian, likeness
from scipdi.layers.sci import HEADER_SIZE, Role
from scipdi.session import form
from scipdi.session.awaited_checks import AwaitedChecks
from scipdi.session.conditions import Conditions
from scipdi.session.directory import Carrier, Directory
from scipdi.session.expectations import Candidate, Plant, closing_findings
from scipdi.session.findings import NoteLimiter, Tally, finding
from scipdi.session.observations import NO_REPLY, Reply
from scipdi.session.pauses import BETWEEN_NIGHTS, Pauses
from scipdi.session.session import Session
from scipdi.session.states import ESTABLISHED, S
from scipdi.settings import Settings
from scipdi.settings.matching import Seen
from scipdi.transport.messages import (
    BareGap,
    BareMessage,
    Connected,
    Ended,
    Fault,
    Gap,
    Message,
    Opened,
    Record,
    Recovery,
    Sighting,
    Tick,
)


class SessionStage:
    """Turns the records of the transport into events, and keeps the counts and the conditions."""

    def __init__(self, settings: Settings) -> None:
        self._plant = Plant(settings.elements)
        self._pauses = Pauses()
        self._directory = Directory(settings, self._plant, self._pauses)
        self._awaited = AwaitedChecks(self._plant, settings.timers.handshake)
        self._link_conditions: dict[LinkId, Conditions] = {}
        self._read = Reader(register_of(settings)).read
        self._notes, self._pause_notes = NoteLimiter(), NoteLimiter()
        self._deadlines: dict[Session, float] = {}
        self._bad_names: set[str] = set()
        self._subjects, self._t_max = 0, settings.timers.t_max
        self._has_device = settings.device is not None
        self._excused: dict[LinkId, Moment] = {}
        self.tally = Tally()
        self._handlers: dict[type[Record], Callable[[Any], list[Event]]] = {
            Message: self._message,
            BareMessage: self._bare,
            Opened: self._opened,
            Connected: self._connected,
            Ended: self._ended,
            Gap: self._gap,
            BareGap: self._bare_gap,
            Fault: self._fault,
            Recovery: self._recovery,
            Sighting: self._sighting,
            Tick: self._tick,
            RastaPdu: self._pdu,
        }

    def feed(self, records: Iterable[Record]) -> list[Event]:
        events: list[Event] = []
        for record in records:
            events += self._handlers[type(record)](record)
        return self._count(events)

    def excuse_gap(self, ids: LinkId, now: Moment) -> None:
        """The gap that this link's next PDUs will show hides no telegram."""
        if len(self._excused) < limits.LINKS:
            self._excused[ids] = now

    def _is_excused(self, gap: Gap) -> bool:
        since = self._excused.get(gap.link)
        return (
            since is not None
            and since.frame < gap.at.frame
            and gap.at.clock - since.clock <= self._t_max
        )

    def finish(self, now: Moment, links: Mapping[LinkId, LinkSummary]) -> list[Event]:
        """What only the whole capture can say about the plant's list."""
        if not self._plant.elements:
            return []
        parties = [
            Candidate(each.id, each.link, each.expectation.seen(each.link and links.get(each.link)))
            for each in self._directory.sessions
        ]
        parties += [
            Candidate(each.id, ids, seen.on(links[ids]), left=at)
            for each in self._directory.sessions
            for ids, at, seen in each.expectation.earlier_links
        ]
        for ids, carrier in self._directory.carriers.items():
            if not (carrier.sessions or carrier.foreign):
                seen = Seen().on(links[ids]) if ids in links else Seen(ids=ids)
                parties.append(Candidate(None, ids, seen, carrier.untouched))
        unread = self._notes.has_made("unread-traffic")
        return self._count(closing_findings(self._plant, parties, now, unread))

    def summaries(self, links: Mapping[LinkId, LinkSummary]) -> tuple[SessionSummary, ...]:
        return tuple(
            each.summary(links.get(each.link) if each.link else None)
            for each in self._directory.sessions
        )

    def standing(self) -> tuple[Standing, ...]:
        of_links = (each for link in self._link_conditions.values() for each in link)
        return (*of_links, *(each for s in self._directory.sessions for each in s.standing))

    def count_anew(self) -> None:
        """What is reported only once is reported once more, if it comes again."""
        self._bad_names.clear()
        for each in self._directory.sessions:
            each.count_anew()

    def _count(self, events: Iterable[Event]) -> list[Event]:
        return [each for each in events if type(each) is not Finding or self._admit(each)]

    def _admit(self, found: Finding) -> bool:
        # What lies between two nights must not use up the notes on real gaps.
        notes = self._pause_notes if "pause" in found.evidence.hints else self._notes
        if admitted := notes.admits(found):
            self.tally.add(found)
            if found.session:
                self._directory.sessions[found.session - 1].tally.add(found)
        return admitted

    def _on(self, link: LinkId | None) -> list[Session]:
        carrier = self._directory.carriers.get(link) if link else None
        return carrier.sessions if carrier else []

    def _tick(self, tick: Tick) -> list[Event]:
        self._pauses.pass_by(tick.at)
        late = [each for each, clock in self._deadlines.items() if clock <= tick.at.clock]
        events: list[Event] = [self._named(each) for each in self._awaited.overdue(tick)]
        for each in late:
            if (each.link or each.bare.flow) not in tick.waiting:
                events += self._expire(each, tick.at)
        return events

    def _bare_gap(self, gap: BareGap) -> list[Event]:
        for each in self._directory.on_flow(gap.flow):
            each.miss(gap.at)
            if gap.lasting:
                each.bare.doubt_senders()
        return []

    def _opened(self, opened: Opened) -> list[Event]:
        at, link, from_start = opened
        self._pauses.just_ended(link, at)
        carrier = self._directory.carriers.setdefault(link, Carrier(at, from_start))
        carrier.opened, carrier.untouched, carrier.requester = at, from_start, None
        carrier.gaps.clear()
        self._awaited.end(link)
        return [event for each in carrier.sessions for event in each.connect(at, from_start)]

    def _connected(self, connected: Connected) -> list[Event]:
        self._directory.carriers[connected.link].requester = connected.requester
        self._awaited.begin(connected, self._on(connected.link))
        return []

    def _ended(self, ended: Ended) -> list[Event]:
        self._awaited.end(ended.link)
        self._sighting(Sighting(ended.at, "handshake-missing", ended.link))
        return [event for each in self._on(ended.link) for event in each.disconnect(ended)]

    def _gap(self, gap: Gap) -> list[Event]:
        self._pauses.just_ended(gap.link, gap.at)
        if not self._is_excused(gap):
            carrier = self._directory.carriers[gap.link]
            self._awaited.end(gap.link)
            self._sighting(Sighting(gap.at, "handshake-missing", gap.link))
            carrier.untouched = False
            carrier.gaps.append(gap)
            for each in carrier.sessions:
                each.gap(gap)
        return []

    def _fault(self, fault: Fault) -> list[Event]:
        resumed = fault.link and self._pauses.just_ended(fault.link, fault.at)
        if resumed and fault.rule == "capture-gap":
            if resumed >= BETWEEN_NIGHTS:
                return []
            fault = fault._replace(evidence=Evidence(hints=frozenset({"pause"})))
        for each in self._on(fault.link):
            each.notice(fault)
        return [self._named(fault)]

    def _recovery(self, recovery: Recovery) -> list[Event]:
        at, rule, text, link, sender, subject = recovery
        conditions = self._link_conditions.get(link)
        if not (conditions and (ended := conditions.end(rule, subject, at))):
            return []
        session = next(reversed(self._on(link)), None)
        text = text.format(**self._names(session, link, sender))
        return [
            Cleared(
                at.frame, at.time, session.id if session else None, text, *ended, link, at.clock
            )
        ]

    def _sighting(self, sighting: Sighting) -> list[Event]:
        at, rule, link, subject, stays_in_sight = sighting
        if conditions := self._link_conditions.get(link):
            conditions.see(rule, subject, None if stays_in_sight else at)
        return []

    def _pdu(self, pdu: RastaPdu) -> list[Event]:
        sessions = self._on(pdu.link)
        return [replace(pdu, session=sessions[-1].id) if sessions else pdu]

    def _expire(self, session: Session, now: Moment) -> list[Event]:
        events = session.expire(now)
        self._watch(session)
        return events

    def _watch(self, session: Session) -> None:
        if (deadline := session.deadline()) < inf:
            self._deadlines[session] = deadline
        else:
            self._deadlines.pop(session, None)

    def _bare(self, message: BareMessage) -> list[Event]:
        at, reading = message.at, self._read(message.data)
        session = self._directory.bare(at, message.flow, reading)
        events = [] if message.cut else self._telegram(at, reading, session, message)
        if session and (message.cut or message.stray):
            session.miss(at)
            session.bare.add_sender(form.sender_role(reading))
        return events

    def _message(self, message: Message) -> list[Event]:
        carrier = self._directory.carriers[message.link]
        self._awaited.end(message.link)
        if not carrier.sessions and likeness(message.data) < 2 + carrier.foreign:
            carrier.foreign, carrier.untouched = True, False
            text = "{sender} and {receiver} exchange something other than SCI; it is not decoded"
            return [self._named(Fault(message.at, "not-sci", text, message.link, message.sender))]
        reading = self._read(message.data)
        session = self._directory.on_link(message.link, reading)
        if session is None:
            carrier.untouched = False
        elif self._plant.knows_links:
            session.expectation.comes_by(message.at, message.link, message.pdu.channel)
        events = self._telegram(message.at, reading, session, message)
        if (conditions := self._link_conditions.get(message.link)) and conditions.standing:
            text = "{sender} sends a telegram"
            events += self._recovery(
                Recovery(message.at, "handshake-missing", text, message.link, message.sender)
            )
        return events

    def _telegram(
        self, at: Moment, reading: Reading, session: Session | None, message: Message | BareMessage
    ) -> list[Event]:
        self.tally.telegrams += 1
        link, pdu = (message.link, message.pdu) if isinstance(message, Message) else (None, None)
        if not session or (self._subjects >= limits.SUBJECTS and not self._knows(session, reading)):
            return self._unjudged(at, reading, session, link, pdu)
        if session.is_big_endian:
            reading = as_big_endian(reading)
        events = self._expire(session, at) if self._deadlines.get(session, inf) <= at.clock else []
        self._subjects -= len(session.partners.operational)
        sent = session.identify(at, reading, message)
        found, reply = session.receive(sent)
        self._subjects += len(session.partners.operational)
        self._watch(session)
        events.append(_event(at, reading, session.id, sent.role, reply, pdu))
        if not reading.has_plain_names:
            events += session.counted(
                [*self._identifiers(at, reading, session.id, link)], sent.role
            )
        if found:
            events += found + (self._replace_dormant(session, at) if _establishes(found) else [])
        if self._directory.guessed:
            events.append(self._guess(at, reading, session.id, link))
        return events

    def _unjudged(
        self,
        at: Moment,
        reading: Reading,
        session: Session | None,
        link: LinkId | None,
        pdu: RastaPdu | None,
    ) -> list[Event]:
        """A telegram that belongs to no session, or whose names are past the limits."""
        who, number = printable(reading.sender) or "a partner", session.id if session else None
        if broken := form.structure(reading, who, held=False, current_agreed=False):
            found = finding(at, broken.rule, broken.text, link=link, evidence=Evidence(who))
        else:
            text = "too many sessions or identifiers; further ones are shown, but not judged"
            found = finding(at, "limit-reached", text)
        telegram = _event(at, reading, number, form.sender_role(reading), NO_REPLY, pdu)
        return [telegram, *self._identifiers(at, reading, number, link), found]

    def _guess(self, at: Moment, reading: Reading, session: int, link: LinkId | None) -> Finding:
        guessed = self._directory.guessed
        text = (
            f"{listed(printable(each.partners.name(Role.SECONDARY)) for each in guessed)}: "
            f"several elements report at once, and nothing shows which is "
            f"{printable(reading.sender)}. That is guessed, so their handshakes are not judged"
        )
        guessed.clear()
        return finding(at, "names-guessed", text, session, link)

    def _replace_dormant(self, session: Session, at: Moment) -> list[Event]:
        """A controller that was swapped, or given another identifier, comes as a new session."""
        old = (e for e in self._on(session.link) if e.dormant and e.label == session.label)
        return [event for each in old for event in each.give_way(at, session)]

    @staticmethod
    def _knows(session: Session, reading: Reading) -> bool:
        return all(map(session.partners.role_named, (reading.sender, reading.receiver)))

    def _identifiers(
        self, at: Moment, reading: Reading, session: int | None, link: LinkId | None
    ) -> list[Finding]:
        found = []
        for field, name in (("sender", reading.sender), ("receiver", reading.receiver)):
            if len(reading.data) < HEADER_SIZE or name in self._bad_names:
                continue
            if form.is_bad_identifier(name) and len(self._bad_names) < limits.SUBJECTS:
                self._bad_names.add(name)
                fault = f"'{printable(name)}' holds control characters" if name else "is empty"
                text = f"the {field} identifier of {reading.title} {fault}"
                found.append(finding(at, "bad-identifier", text, session, link))
        return found

    def _named(self, fault: Fault) -> Finding:
        fault = self._directory.stimuli.sift(fault) if self._has_device else fault
        session = next(reversed(self._on(fault.link)), None)
        text, evidence = fault.text, fault.evidence
        link, condition = fault.link, None
        if link and fault.sender is not None:
            names = self._names(session, link, fault.sender)
            text, evidence = text.format(**names), replace(evidence, side=names["sender"])
            if link not in self._link_conditions:
                self._link_conditions[link] = Conditions(link, self._pauses)
            start = fault.start or fault.at
            condition = self._link_conditions[link].begin(fault.rule, evidence.subject, start)
        number = session.id if session else None
        return finding(fault.at, fault.rule, text, number, link, evidence, condition)

    def _names(self, session: Session | None, link: LinkId, sender: int) -> dict[str, str]:
        ends = {"sender": sender, "receiver": sum(link) - sender}
        return {word: self._name(session, end) for word, end in ends.items()}

    def _name(self, session: Session | None, end: int) -> str:
        if session and (role := session.partners.role_of_end(end)):
            return session.who(role)
        found = self._plant.find(Seen(ids=(end,)))
        return printable(found[0].label) if found else f"RaSTA id 0x{end:X}"


def _establishes(events: list[Event]) -> bool:
    return any(isinstance(each, StateChange) and each.state is ESTABLISHED for each in events)


def _event(
    at: Moment,
    reading: Reading,
    session: int | None,
    role: Role | None,
    reply: Reply,
    pdu: RastaPdu | None,
) -> Telegram:
    fields: dict[str, object] = {
        "frame": at.frame, "time": at.time, "session": session, "protocol": reading.protocol,
        "type": reading.type, "name": reading.name, "sender": reading.sender,
        "receiver": reading.receiver, "fields": reading.fields, "meanings": reading.meanings,
        "data": reading.data, "title": reading.title, "gist": reading.gist,
        "details": reading.details, "from_primary": role is not S, "pdu": pdu,
    }  # fmt: skip
    if reply is not NO_REPLY:
        fields["answers"], fields["answer_time"], fields["confirms"] = reply
    return made(Telegram, fields)
