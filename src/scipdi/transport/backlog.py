"""The one limit on all that waits behind holes, in RaSTA and in TCP without it."""

from collections.abc import Sequence

from scipdi.common import limits

LONGEST_DOUBT = 60.0  # seconds that a warning waits for a later frame to clear it
_OVERHEAD = 512  # bytes that a waiting thing takes beside its own


class Backlog:
    """How many bytes wait with each owner, and whether that is too much in all."""

    def __init__(self) -> None:
        self._weights: dict[object, int] = {}
        self._total = 0

    def set(self, owner: object, sizes: Sequence[int]) -> None:
        """Say how large the things are that wait with one owner."""
        weight = sum(sizes) + _OVERHEAD * len(sizes)
        self._total += weight - self._weights.pop(owner, 0)
        if weight:
            self._weights[owner] = weight

    @property
    def overfull(self) -> bool:
        return self._total > limits.HELD_BYTES or len(self._weights) > limits.WAITING_LINKS
