"""What differs between two captures of one plant. What either cannot show is no change."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from scipdi.analysis.elements.facts import Party, channel_counts
from scipdi.analysis.verdicts import Verdict
from scipdi.common.wording import listed, natural

_ENOUGH_ANSWERS = 3
_ANSWER_FACTOR, _ANSWER_STEP = 2.0, 0.25  # how many times, and by how many seconds, at least
_HEARTBEAT_FACTOR = 1.25
_MOVEMENT_FACTOR, _MOVEMENT_STEP = 1.5, 1.0  # as for the rule element-drifts


class Change(NamedTuple):
    """One value of one element that differs between the two captures."""

    element: str
    what: str
    before: Any
    after: Any

    def to_dict(self) -> dict[str, Any]:
        return {"event": "change", **self._asdict()}


class Side(NamedTuple):
    """An element in one of the two captures."""

    party: Party
    redundant: bool  # the capture shows two networks


def _channels(side: Side) -> int | None:
    counts = channel_counts(side.party.link) if side.party.link else []
    return max(counts) if counts and side.redundant else None


def _of_link(name: str) -> Callable[[Side], Any]:
    def value(side: Side) -> Any:
        found = getattr(side.party.link, name, None)
        found = round(found, 6) if isinstance(found, float) else found
        return None if found == "unchecked" else found

    return value


def _answer_time(side: Side) -> float | None:
    session = side.party.session
    return session.answer_median if session and session.answers >= _ENOUGH_ANSWERS else None


def _vlans(side: Side) -> list[int] | None:
    channels = side.party.link.channels if side.party.link else ()
    return sorted({each.vlan for each in channels if each.vlan is not None}) or None


def _replaced(before: list[Any], after: list[Any]) -> bool:
    """With one missing, a network may just not be mirrored."""
    return bool(set(before) - set(after) and set(after) - set(before))


def _apart(factor: float, step: float = 0.0) -> Callable[[float, float], bool]:
    return lambda a, b: max(a, b) >= factor * min(a, b) and abs(a - b) > step


def _is_other_answer_time(before: float, after: float) -> bool:
    limits = (_ANSWER_FACTOR, _ANSWER_STEP), (_MOVEMENT_FACTOR, _MOVEMENT_STEP)
    return any(_apart(*each)(before, after) for each in limits)


def _other_movement(old: Party, new: Party) -> tuple[float, float] | None:
    """A point may be slower in one direction, which hardly moves the median of both."""
    before, after = (dict(each.session.movements if each.session else ()) for each in (old, new))
    pairs = ((round(before[end], 3), round(after[end], 3)) for end in before if end in after)
    return next((each for each in pairs if _is_other_answer_time(*each)), None)


class Property(NamedTuple):
    """One thing that is compared, and when two values count as different."""

    what: str
    value: Callable[[Side], Any]  # None: the capture cannot show it
    differs: Callable[[Any, Any], bool] = lambda before, after: before != after


def _operational(side: Side) -> str | None:
    seen = side.party.seen
    return next(iter(seen.operational), None) if seen.one_subject else None


COMPARED = (
    Property("technical", lambda side: side.party.seen.technical),
    Property("operational", _operational),
    Property("interlocking", lambda side: side.party.seen.primary),
    Property("version", lambda side: side.party.seen.version),
    Property("checksum", lambda side: side.party.seen.checksum),
    Property("rasta_ids", lambda side: list(side.party.seen.ids) or None),
    Property(
        "addresses", lambda side: sorted(side.party.seen.hosts, key=natural) or None, _replaced
    ),
    Property("vlans", _vlans, _replaced),
    Property("channels", _channels),
    Property("check_code", _of_link("check_code")),
    Property("safety_code", _of_link("safety_code")),
    Property("heartbeat", _of_link("heartbeat"), _apart(_HEARTBEAT_FACTOR)),
    Property("answer_time", _answer_time, _is_other_answer_time),
)


def _protocol(party: Party) -> str | None:
    return party.session.protocol if party.session else None


def _may_be(one: Party, other: Party) -> bool:
    """Whether nothing that names both tells them apart."""
    a, b = one.seen, other.seen
    if None not in (_protocol(one), _protocol(other)) and _protocol(one) != _protocol(other):
        return False
    if a.technical and b.technical:
        return a.technical == b.technical
    if a.one_subject and a.operational and b.operational:
        return a.operational == b.operational
    return True


# By what two parties are taken for one element, the surest first.
_KEYS: tuple[Callable[[Party], tuple[object, ...]], ...] = (
    lambda p: (_protocol(p), p.seen.technical, p.seen.primary, p.seen.operational),
    lambda p: (_protocol(p), p.seen.technical),
    lambda p: (_protocol(p), p.seen.operational, p.seen.ids),
    lambda p: (_protocol(p), p.seen.operational),
)
_LINK_KEYS: tuple[Callable[[Party], tuple[object, ...]], ...] = (
    lambda p: (tuple(p.seen.ids), p.seen.hosts),
    lambda p: (tuple(p.seen.ids),),
)


class Changes:
    """The elements of two captures in pairs, what differs, and what could not be compared."""

    def __init__(
        self,
        before: list[Party],
        after: list[Party],
        wanted: Callable[[list[str]], bool] = lambda names: True,
        unread: Sequence[bool] = (False, False),
    ) -> None:
        """`unread`: whether each capture has traffic that could not be opened."""
        self._wanted, self._unread = wanted, unread
        self._redundant = _is_redundant(before), _is_redundant(after)
        self._left = list(before), list(after)
        self._pairs: list[tuple[Party, Party]] = []
        for key in (*_KEYS, *_LINK_KEYS):
            self._pair(key, check_names=key in _LINK_KEYS)
        self._uncompared: dict[str, list[str]] = {}
        self.changes = sorted(self._changes(), key=lambda each: natural(each.element))

    @property
    def verdict(self) -> Verdict:
        if self.changes:
            return Verdict.FAILED
        return Verdict.OPEN if self._uncompared else Verdict.OK

    def uncompared(self) -> dict[str, list[str]]:
        """What only one of the captures shows, and of which elements."""
        alike: dict[tuple[str, ...], list[str]] = {}
        for what, names in self._uncompared.items():
            alike.setdefault(tuple(sorted(names, key=natural)), []).append(what)
        return {listed(whats, len(whats)): list(names) for names, whats in alike.items()}

    def _pair(self, key: Callable[[Party], tuple[object, ...]], check_names: bool) -> None:
        before, after = self._left
        waiting: dict[object, list[Party]] = {}
        for party in after:
            waiting.setdefault(key(party), []).append(party)
        for old in list(before):
            others = waiting.get(key(old), []) if all(key(old)) else []
            if new := next((p for p in others if not check_names or _may_be(old, p)), None):
                self._pairs.append((old, new))
                for parties, party in ((others, new), (after, new), (before, old)):
                    parties[:] = [each for each in parties if each is not party]

    def _changes(self) -> Iterator[Change]:
        for old, new in self._pairs:
            if not self._wanted(old.names + new.names):
                continue
            named = new if new.seen.operational or not old.session else old
            sides = Side(old, self._redundant[0]), Side(new, self._redundant[1])
            for each in COMPARED:
                before, after = map(each.value, sides)
                if each.what == "answer_time":
                    before, after = _other_movement(old, new) or (before, after)
                if before is not None and after is not None:
                    if each.differs(before, after):
                        yield Change(named.label, each.what, before, after)
                elif before != after or each.what in ("version", "checksum"):
                    self._uncompared.setdefault(each.what, []).append(named.label)
        for side, what in enumerate(("disappeared", "appeared")):
            own, others = self._left[side], self._left[1 - side]
            for party in (each for each in own if self._wanted(each.names)):
                if self._unread[1 - side] or any(_may_be(party, each) for each in others):
                    self._uncompared.setdefault("presence", []).append(party.label)
                else:
                    name = party.seen.technical or party.label
                    values = (name, None) if what == "disappeared" else (None, name)
                    yield Change(party.label, what, *values)


def _is_redundant(parties: list[Party]) -> bool:
    return any(max(channel_counts(each.link), default=0) > 1 for each in parties if each.link)
