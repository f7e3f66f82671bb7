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
    own = [(each.name, each.type, field(default=each.default)) for each in fields(kind)]
    own.append(("_class", type, field(default=kind)))
    template: Any = make_dataclass("Template", own, eq=False, repr=False)
    members = {
        "__slots__": kind.__slots__,
        "__init__": template.__init__,
        "_class": vars(object)["__class__"],  # so its last assignment changes the class
    }
    return cast(Callable[P, T], type(kind.__name__, (), members))
