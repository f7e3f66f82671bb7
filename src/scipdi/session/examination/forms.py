"""What each telegram proves by itself of Eu.Doc.93, Eu.Doc.33 and the user's definitions."""

from collections.abc import Iterator
from functools import lru_cache

from scipdi.common.wording import printable
from scipdi.events import Finding
from scipdi.layers import generic as g
from scipdi.layers.aspects import AspectCode
from scipdi.layers.fields import Described, described
from scipdi.layers.light_signal import ls_id
from scipdi.layers.reading import Reading
from scipdi.layers.sci import Interface, Nature, xx
from scipdi.requirements.telegrams import ROWS
from scipdi.session.dialect import Dialect
from scipdi.session.examination.proofs import JudgedTelegram, Proofs
from scipdi.session.observations import Observations
from scipdi.session.states import CHECK, P, S, Step
from scipdi.session.telegram import SentTelegram

_LITTLE_ENDIAN = "Eu.SCI.257"
_OF_THE_FORM = ("wrong-length", "wrong-identifier", "illegal-value")
_RESULTS = {Step.MATCH: xx(87), Step.MISMATCH: xx(86)}


class FormExaminer:
    """Gives each row of a telegram's table its proof or its breach."""

    def __init__(
        self, interface: Interface, dialect: Dialect, observations: Observations, proofs: Proofs
    ) -> None:
        self._interface, self._dialect = interface, dialect
        self._observations, self._proofs = observations, proofs
        self._earlier: dict[object, SentTelegram] = {}  # of this connection, by role and type
        self._was_asked = False

    def forget(self) -> None:
        self._earlier.clear()
        self._was_asked = False

    def hear(self, judged: JudgedTelegram) -> None:
        sent, reading = judged.sent, judged.sent.reading
        for error in judged.errors:
            self._proofs.fail(sent.role, error.moment, error.message, *_broken_by(error, reading))
        if reading.big_endian and reading.layer in ROWS:
            text = f"{printable(reading.sender)} sent {reading.title} with the high byte first"
            self._proofs.fail(sent.role, sent.at, text, _LITTLE_ENDIAN, reading.requirement("type"))
        elif judged.is_sound and reading.has_plain_names:
            is_specified = reading.is_generic or (self._dialect.held and reading.is_regular)
            self._proofs.keep(sent.role, sent.at, *_kept_by(reading, is_specified))
            self._compare(judged)
        if judged.is_sound:
            self._compare_with_list(sent)
        if reading.is_generic:
            self.forget()
            self._was_asked = judged.is_sound and judged.step is CHECK

    def _compare(self, judged: JudgedTelegram) -> None:
        """The rows that take an earlier telegram."""
        sent, reading, proofs = judged.sent, judged.sent.reading, self._proofs
        if reading.nature in (Nature.COMMAND, Nature.STATUS):
            earlier = self._earlier.get((sent.role, reading.current))
            self._earlier[sent.role, reading.current] = sent
            if earlier and earlier.subject == sent.subject and earlier.reading.data != reading.data:
                proofs.keep(sent.role, sent.at, xx(130))
        if self._was_asked:
            proofs.keep(S, sent.at, _RESULTS.get(judged.step))
        version, due = reading.fields.get("version"), self._interface.version
        if reading.is_generic and version == due is not None:
            proofs.keep(sent.role, sent.at, ls_id(385))
        elif judged.step in _RESULTS and due:  # a primary may know several versions
            proofs.fail(
                S, sent.at, f"{printable(reading.sender)} has PDI version {version}", ls_id(385)
            )

    def _compare_with_list(self, sent: SentTelegram) -> None:
        reading, listed = sent.reading, self._observations.listed
        if listed is None:
            return
        primary = reading.sender if sent.role is P else reading.receiver
        pairs = [(xx(62), "identifier", primary, listed.interlocking)]
        if reading.is_generic:
            pairs.append((xx(62), "identifier", sent.subject, listed.technical))
        elif self._interface.one_subject:
            pairs.append((xx(61), "identifier", sent.subject, listed.operational))
        if (
            reading.fields.get("result") == g.Result.MATCH
            and reading.is_generic
            and listed.checksum
        ):
            pairs.append(
                (xx(93), "checksum", str(reading.fields["checksum"]), listed.checksum.hex())
            )
        for requirement, what, seen, due in pairs:
            if seen == due and what == "identifier":
                self._proofs.keep(sent.role, sent.at, requirement)
            elif due and seen != due:
                text = f"{reading.title} has the {what} {seen}; the plant file says {due}"
                self._proofs.fail(sent.role, sent.at, printable(text), requirement)


@lru_cache(maxsize=4096)
def _kept_by(reading: Reading, is_specified: bool) -> tuple[str | None, ...]:
    """`is_specified`: it falls under a specification that we hold."""
    definition, rows = reading.definition, ROWS.get(reading.layer)
    kept: list[str | None] = [xx(53), _LITTLE_ENDIAN if reading.layer.title else None]
    kept += (
        e.requirement
        for e in described(definition)
        if e.is_own and e.closed and e.name in reading.fields
    )
    if definition.is_own:
        kept.append(definition.partners)
    # A field element may send Status Report Completed only by an older version of Eu.Doc.93.
    is_older = reading.layer is g.Msg_Status_Report_Completed and not (
        reading.interface and reading.interface.adjacent
    )
    if rows and is_specified and not is_older:
        kept += [xx(48), xx(60), rows.heading, reading.layer.partners]
        own = {each.name: each for each in described(definition)}
        kept += (e.requirement for e in described(reading.layer) if _is_tried(own[e.name], reading))
        kept += (
            row.id for row in rows.values if any(c in row.codes for c in _codes(reading, row.field))
        )
        if reading.fields.get("result") == g.Result.MISMATCH:
            kept += [xx(92), xx(94)]
    return tuple(dict.fromkeys(kept))


def _is_tried(field: Described, reading: Reading) -> bool:
    if isinstance(field, AspectCode):
        return field.closed
    return field.name != "checksum" or bool(reading.fields.get("checksum"))


def _codes(reading: Reading, field: str) -> bytes:
    value = reading.fields[field]
    return bytes([value]) if isinstance(value, int) else bytes.fromhex(value)


def _broken_by(error: Finding, reading: Reading) -> Iterator[str | None]:
    """The rows that a fault of the form breaks, beside the one that its finding cites."""
    rows = ROWS.get(reading.layer)
    if error.rule not in (*_OF_THE_FORM, "wrong-direction"):
        return
    yield error.requirement
    if rows is None or error.rule == "wrong-direction":
        return
    yield rows.heading
    if error.rule == "wrong-identifier":
        yield xx(60)
    elif error.rule == "wrong-length" and "checksum_length" in reading.fields:
        yield from (xx(91), xx(93))
    elif error.requirement == xx(92):
        yield xx(94)
    ours = {each.name: each.requirement for each in described(reading.layer)}
    for field in (e.field for e in reading.offences if e.field.requirement == error.requirement):
        yield ours.get(field.name)
        yield from (row.id for row in rows.values if row.field == field.name)
