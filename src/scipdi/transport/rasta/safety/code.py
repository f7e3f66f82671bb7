"""What a safety code that fails means on a link: damage, or a key that we do not have."""

from functools import cache

from scipdi.layers import rasta
from scipdi.layers.codes import SafetyCode
from scipdi.transport.rasta.redundancy.copy import CapturedCopy
from scipdi.transport.rasta.safety.pdu import DATA, Pdu

_PROOF = 4  # so many copies, and none that verifies, mean that the plant has its own key


class LinkCode:
    """The size of one link's safety code, and whether its PDUs verify."""

    def __init__(self, code: SafetyCode) -> None:
        self._code = code
        self.size: int | None = None
        self.verified = False  # one PDU has, so all must
        self.name = _name(self.size, self.verified)
        self.unverified: list[tuple[CapturedCopy, Pdu]] = []  # the first copies, while none has

    @property
    def settled(self) -> bool:
        return self.verified or len(self.unverified) >= _PROOF or not self.size

    def learn(self, copy: CapturedCopy, pdu: Pdu) -> None:
        """Settle the size of the copy's code by what the link has shown, and the other way."""
        if copy.verified:
            self.size, self.verified = copy.safety_size, True
        elif self.verified:
            if copy.safety_size != self.size:
                copy.safety_size = size = self.size or 0
                copy.verified = not copy.cut and self._code.holds(copy.safety_pdu, size)
        elif copy.cut:
            # Only data needs the size: the other bodies are of fixed length.
            copy.safety_size = self.size if pdu.type in DATA else 0
        else:
            if copy.safety_size is None:
                guess = rasta.safety_size(copy.safety_pdu)
                trusted = self.size is not None and (pdu.type in DATA or guess is None)
                copy.safety_size = self.size if trusted else guess
            self.size = self.size if copy.safety_size is None else copy.safety_size
            if copy.safety_size and not self.settled:
                self.unverified.append((copy, pdu))
        self.name = _name(self.size, self.verified)

    def advice(self) -> str:
        why = ", so the plant has its own key: give it with --md4-iv, or --safety-key for BLAKE2b"
        if self._code != SafetyCode():
            why = " with the key that was given: check --md4-iv, --safety-key and the plant file"
        return f"no safety code between {{sender}} and {{receiver}} verifies{why}. Decoding goes on"


@cache
def _name(size: int | None, verified: bool) -> str:
    if not size:
        return "none" if size == 0 else "unchecked"
    return f"{size} bytes, {'verified' if verified else 'unverified'}"
