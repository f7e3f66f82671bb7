"""What a session or a link has shown of a requirement."""

from dataclasses import dataclass
from typing import NamedTuple

from scipdi.events.values import Envelope


class Testimony(NamedTuple):
    """A sentence about one frame."""

    frame: int
    text: str


class Proof(NamedTuple):
    """How often one requirement was put to the test, and with what results."""

    requirement: str
    kept: int = 0
    first: int | None = None  # the frame in which it was kept first
    broken: int = 0
    breach: Testimony | None = None  # the first
    doubt: Testimony | None = None  # what may be a breach, but may as well be lawful


class TcpOpening(NamedTuple):
    """What an end has offered in its SYN. None: the capture cannot tell."""

    sack: bool | None = None
    timestamps: bool | None = None
    mtu: int | None = None  # by its greatest segment size
    repeated_after: float | None = None  # the seconds until it first sent that SYN again


@dataclass(frozen=True, slots=True)
class Conduct:
    """What one end of a link has shown of its parameters. Times are in seconds."""

    id: int
    heartbeat: float | None = None
    n_sendmax: int | None = None
    most_messages: int = 0  # in one PDU, if it has ever packed several
    waits: tuple[float, ...] = ()  # from a disconnection to its request: the least and the most
    waiting: float | None = None  # for so long it has not asked again
    # At its timeouts: the least age of the confirmed timestamp; the longest time that it has heard
    # nothing; and the least of that age plus the last round trip. Each may be its T_max.
    timeouts: tuple[float, ...] = ()
    confirms_after: int | None = None  # PDUs, if ten or more have come at once
    tcp: tuple[TcpOpening, ...] = ()  # of each channel
    diagnostics: tuple[
        tuple[Envelope, Envelope], ...
    ] = ()  # of its SCI, and of its OPC UA beside it
