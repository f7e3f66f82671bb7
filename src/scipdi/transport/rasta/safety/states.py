"""The states of a connection, as an observer sees them."""

from enum import IntEnum, auto

from scipdi.layers.rasta import PduType


class ConnectionState(IntEnum):
    """The state of a RaSTA connection."""

    DOWN = auto()  # nothing has been seen
    START = auto()  # a connection request waits for its response
    UP = auto()
    CLOSING = auto()  # a disconnection request is seen, but PDUs before it are still awaited
    CLOSED = auto()


DOWN, START, UP, CLOSING, CLOSED = ConnectionState
# State and PDU type -> next state. None stands for every other type. Any PDU shows that the
# set-up has succeeded, as the capture may lack a part of it.
_TRANSITIONS: dict[tuple[ConnectionState, int | None], ConnectionState] = {
    (DOWN, PduType.CONNECTION_REQUEST): START,
    (DOWN, PduType.DISCONNECTION_REQUEST): CLOSING,
    (DOWN, None): UP,
    (START, PduType.DISCONNECTION_REQUEST): CLOSING,
    (START, None): UP,
    (UP, PduType.DISCONNECTION_REQUEST): CLOSING,
    (UP, None): UP,
    (CLOSING, None): CLOSING,
    (CLOSED, None): CLOSED,
}


def next_state(state: ConnectionState, kind: int) -> ConnectionState:
    return _TRANSITIONS.get((state, kind)) or _TRANSITIONS[state, None]
