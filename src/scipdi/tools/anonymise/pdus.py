"""RaSTA PDUs anew, with codes that are as right or as wrong as they were."""

import struct
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from scipdi.common.columns import Buffer
from scipdi.layers import rasta
from scipdi.layers.codes import CHECK_CODES, CHECK_SIZES, SAFETY_SIZES, SafetyCode
from scipdi.tools.anonymise.stand_ins import StandIns
from scipdi.tools.anonymise.telegrams import TelegramCleaner
from scipdi.transport.rasta.batch.recognise import OPTIONS, UNKNOWN

_IDS, _IDS_AT = struct.Struct("<II"), rasta.REDUNDANCY_SIZE + 4
# The bytes at the start of a body that are understood: version and N_sendmax; detail and reason.
_KEPT: dict[int, int] = {
    rasta.PduType.CONNECTION_REQUEST: 6,
    rasta.PduType.CONNECTION_RESPONSE: 6,
    rasta.PduType.DISCONNECTION_REQUEST: 4,
}


class CheckedPdu(NamedTuple):
    """A PDU, and what has been found of its codes."""

    data: bytes
    check: int  # the index of the option that holds, or UNKNOWN
    safety_size: int  # or UNKNOWN
    is_verified: bool
    is_cut: bool  # by the capture, and filled up with zeros


class PduCleaner:
    """No code of the input is copied, as each of them tells of the plant's secret."""

    def __init__(
        self,
        stand_ins: StandIns,
        telegrams: TelegramCleaner,
        verified: Mapping[frozenset[int], int],
        code: SafetyCode,
    ) -> None:
        """`verified`: by the ids of each link that has verified under `code`, the size of that."""
        self._code = code
        self._stand_ins, self._telegrams, self._verified = stand_ins, telegrams, verified

    def clean(self, pdus: Sequence[CheckedPdu]) -> list[bytes]:
        pdus = [*map(self._checked_by_its_link, pdus)]
        unsealed = {each: self._unsealed(each) for each in dict.fromkeys(pdus)}
        sealed = {each: data for each, (data, _) in unsealed.items()}
        for size in SAFETY_SIZES[1:]:
            if own := [each for each, (_, its) in unsealed.items() if its == size]:
                codes = _safety_codes([sealed[each][rasta.REDUNDANCY_SIZE :] for each in own], size)
                for each, code in zip(own, codes, strict=True):
                    sealed[each] += code if each.is_verified else _inverted(code)
        whole = {each: _with_check_code(data, each) for each, data in sealed.items()}
        return [whole[each] for each in pdus]

    def _checked_by_its_link(self, pdu: CheckedPdu) -> CheckedPdu:
        """A malformed PDU does not show the size of its safety code, which may still be right."""
        size = self._verified.get(frozenset(_IDS.unpack_from(pdu.data, _IDS_AT)))
        if pdu.is_verified or pdu.is_cut or not size:
            return pdu
        holds = self._code.holds(pdu.data[rasta.REDUNDANCY_SIZE : _safety_end(pdu.data)], size)
        return pdu._replace(safety_size=size, is_verified=holds)

    def _unsealed(self, pdu: CheckedPdu) -> tuple[bytes, int]:
        """Up to its safety code, and the size of that."""
        data, head = pdu.data, bytearray(pdu.data[: rasta.HEADER.size])
        ids = _IDS.unpack_from(head, _IDS_AT)
        _IDS.pack_into(head, _IDS_AT, *map(self._stand_ins.rasta_id, ids))
        end = _safety_end(data)
        known = rasta.safety_size(data[rasta.REDUNDANCY_SIZE : end])
        size = (known or 0) if pdu.safety_size == UNKNOWN else pdu.safety_size
        size = size if end - size >= len(head) else 0
        body, kind = (
            data[len(head) : end - size],
            int.from_bytes(data[_IDS_AT - 2 : _IDS_AT], "little"),
        )
        # In a damaged PDU, a name may stand where a code seems to be.
        fails_a_code = pdu.check == UNKNOWN or (
            frozenset(ids) in self._verified and not pdu.is_verified
        )
        is_damaged = fails_a_code and not pdu.is_cut
        if kind in rasta.DATA_TYPES and not is_damaged:
            messages, rest = rasta.split_messages(body)
            kept = rasta.join_messages([*map(self._telegrams.clean, messages)]) + rest[:2]
        else:
            kept = body[: 2 if kind in rasta.DATA_TYPES else _KEPT.get(kind, 0)]
        return bytes(head) + kept.ljust(len(body), b"\0"), size


def _safety_end(data: bytes) -> int:
    """By the inner length, as the outer one may be the damaged one."""
    end = rasta.REDUNDANCY_SIZE + int.from_bytes(data[rasta.REDUNDANCY_SIZE :][:2], "little")
    return end if len(data) - end in CHECK_SIZES and end >= rasta.HEADER.size else len(data)


def _safety_codes(pdus: list[bytes], size: int) -> list[bytes]:
    sizes = np.array([len(each) for each in pdus])
    codes = SafetyCode().of_many(Buffer(b"".join(pdus)), np.cumsum(sizes) - sizes, sizes, size)
    return [each.tobytes() for each in codes]


def _inverted(code: bytes) -> bytes:
    return bytes(byte ^ 0xFF for byte in code)


def _with_check_code(data: bytes, original: CheckedPdu) -> bytes:
    size = len(original.data) - len(data)
    if original.check != UNKNOWN or not size:
        return data + CHECK_CODES[OPTIONS[original.check]].of(data) if size else data
    right = {code.of(data) for code in CHECK_CODES.values()}
    return data + next(
        code for n in range(len(right) + 1) if (code := bytes([n]) * size) not in right
    )
