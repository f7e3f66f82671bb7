"""The small values that events are made of, and their form in JSON."""

from collections.abc import Iterable, Mapping
from enum import Enum
from typing import Any, NamedTuple, NoReturn, Self, TypeVar

K = TypeVar("K")
V = TypeVar("V")

LinkId = tuple[int, int]  # two RaSTA ids, the lower first


class TwinLinkId(LinkId):
    """The ids of a further link with the same ones, in another station. A number tells it apart."""

    number: int

    def __new__(cls, ids: Iterable[int], number: int = 1) -> Self:
        twin = super().__new__(cls, ids)
        twin.number = number
        return twin

    def __eq__(self, other: object) -> bool:
        return isinstance(other, TwinLinkId) and (*self, self.number) == (*other, other.number)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash((*self, self.number))


class Moment(NamedTuple):
    """A place in the capture."""

    frame: int
    time: float | None
    clock: float  # what timers run on: seconds of capture, without pauses and clock steps

    def later(self, seconds: float) -> "Moment":
        """A moment at which no frame came. It keeps the number of this one."""
        time = None if self.time is None else self.time + seconds
        return Moment(self.frame, time, self.clock + seconds)

    def is_after(self, other: "Moment") -> bool:
        return self.frame > other.frame or self.clock > other.clock

    def since(self, earlier: "Moment") -> float | None:
        """Seconds between two frames, without a long pause or a plain step of the clock."""
        if self.time is None or earlier.time is None:
            return None
        elapsed, running = self.time - earlier.time, self.clock - earlier.clock
        return elapsed if 0 <= elapsed <= running + 60 else max(running, 0.0)


class Segment(NamedTuple):
    """One VLAN of one capture point. 0 stands for frames with no tag."""

    point: int
    vlan: int


class Envelope(NamedTuple):
    """What a frame's headers say beside its addresses and ports. None: it has no such field."""

    source_mac: str | None = None
    destination_mac: str | None = None
    vlan: int | None = None
    priority: int | None = None  # of the VLAN tag
    dscp: int | None = None
    ttl: int | None = None
    interface: int = 0  # its number in its file


class FrozenDict(dict[K, V]):
    """A dict that cannot be changed, so that many events can share it.

    The standard library's `MappingProxyType` cannot be pickled, copied or hashed.
    """

    __slots__ = ()

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[type[Self], tuple[dict[K, V]]]:
        return type(self), (dict(self),)

    def _refuse(self, *arguments: Any, **named: Any) -> NoReturn:
        raise TypeError("the values of an event cannot be changed; make a copy with dict()")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse


def picked(source: object, *keys: str) -> dict[str, Any]:
    """These attributes of an object, as they stand in JSON."""
    return {key: as_in_json(getattr(source, key)) for key in keys}


def as_in_json(value: Any) -> Any:
    """Lists for tuples, plain text for the members of an enum, and times to the microsecond."""
    if isinstance(value, float):
        return round(value, 6)
    if isinstance(value, Enum):
        return value.value
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, tuple | list):
        return [as_in_json(each) for each in value]
    return value.to_dict()
