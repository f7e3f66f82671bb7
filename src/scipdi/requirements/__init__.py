"""The catalogue behind `coverage`, `explain` and docs/requirements.md. Findings cite from it."""

from scipdi.requirements import connection, light_signal, telegrams, transport
from scipdi.requirements.requirement import DOCUMENTS, Requirement

__all__ = ["REQUIREMENTS", "Requirement"]

_PLACES = {document: place for place, document in enumerate(DOCUMENTS.values())}

REQUIREMENTS = {
    each.id: each
    for each in sorted(
        (
            *telegrams.CATALOGUE,
            *connection.CATALOGUE,
            *light_signal.CATALOGUE,
            *transport.CATALOGUE,
        ),
        key=lambda each: _PLACES[each.document],
    )
}
