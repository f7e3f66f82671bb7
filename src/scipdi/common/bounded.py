"""Keeps a dict within a size, so that no input can make it grow without end."""

from typing import TypeVar

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")


def evict_oldest(entries: dict[_Key, _Value], limit: int) -> list[_Value]:
    """Remove the oldest entries until at most `limit` are left, and return their values.

    Call it after adding an entry. Assigning to a known key does not make that entry newer. To
    evict the entry that was used longest ago, pop each key before you assign to it.
    """
    evicted = []
    while len(entries) > limit:
        evicted.append(entries.pop(next(iter(entries))))
    return evicted
