"""Makes frozen dataclasses quickly, for the events of which a capture has very many."""

from collections.abc import Callable
from dataclasses import field, fields, make_dataclass
from typing import Any, ParamSpec, TypeVar, cast

P = ParamSpec("P")
T = TypeVar("T")


def maker(frozen: Callable[P, T]) -> Callable[P, T]:
    """For a class with slots.

    Its own constructor goes through `object.__setattr__` for each field. Filling a twin that is not
    frozen, and then changing its class, takes a quarter of that time.
    """
    kind = cast(Any, frozen)
    slots = [(each.name, each.type, field(default=each.default)) for each in fields(kind)]

    def freeze(twin: Any) -> None:
        twin.__class__ = kind

    methods = {"__post_init__": freeze}
    twin = make_dataclass(kind.__name__, slots, namespace=methods, slots=True, eq=False, repr=False)
    return cast(Callable[P, T], twin)
