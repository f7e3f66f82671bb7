"""One captured copy of a PDU, and whether its check code holds."""

from dataclasses import dataclass

from scipdi.events import Envelope
from scipdi.layers.codes import CHECK_CODES
from scipdi.layers.rasta import REDUNDANCY_SIZE
from scipdi.network.records import Flow


@dataclass(slots=True)
class CapturedCopy:
    """The bytes of one copy, the way it came, and what its two codes have shown."""

    data: bytes
    flow: Flow
    envelope: Envelope
    source: int  # its capture point
    transport: str
    cut: bool  # by the snap length
    check: str | None  # the option of the check code that holds
    safety_size: int | None
    verified: bool  # its safety code holds
    doubtful: bool  # it is RaSTA only on a flow that has carried some

    @property
    def vlan(self) -> int:
        """0 is none."""
        return self.envelope.vlan or 0

    @property
    def safety_pdu(self) -> bytes:
        if self.check is None:
            size = int.from_bytes(self.data[REDUNDANCY_SIZE : REDUNDANCY_SIZE + 2], "little")
            return self.data[REDUNDANCY_SIZE:][:size]
        return self.data[REDUNDANCY_SIZE : len(self.data) - CHECK_CODES[self.check].size]

    def passes_check(self, usual: str | None, may_change: bool) -> bool:
        """The two lengths tell the code's size only if they are right. Else the `usual` one does.

        `may_change`: it is of another link or connection, which may do without a code.
        """
        if usual is None or self.verified or self.check not in (None, "A") or self.check == usual:
            return self.check is not None
        if not CHECK_CODES[usual].holds(self.data):
            return self.check == "A" and may_change
        self.check, self.safety_size = usual, None
        return True
