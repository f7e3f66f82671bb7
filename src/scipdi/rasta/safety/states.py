"""The states of a connection, as an observer sees them."""

from enum import IntEnum, auto

from scipdi.layers.rasta import PduType


class State(IntEnum):
    DOWN = auto()  # nothing has been seen
    START = auto()  # a connection request waits for its response
    UP = auto()
    CLOSING = auto()  # a disconnection request is seen, but PDUs before it are still awaited
    CLOSED = auto()


# State and PDU type -> next state. None stands for every other type. Any PDU shows that the
# set-up has succeeded, as the capture may lack a part of it.
_TRANSITIONS: dict[tuple[State, int | None], State] = {
    (State.DOWN, PduType.CONNECTION_REQUEST): State.START,
    (State.DOWN, PduType.DISCONNECTION_REQUEST): State.CLOSING,
    (State.DOWN, None): State.UP,
    (State.START, PduType.DISCONNECTION_REQUEST): State.CLOSING,
    (State.START, None): State.UP,
    (State.UP, PduType.DISCONNECTION_REQUEST): State.CLOSING,
    (State.UP, None): State.UP,
    (State.CLOSING, None): State.CLOSING,
    (State.CLOSED, None): State.CLOSED,
}


def next_state(state: State, kind: int) -> State:
    return _TRANSITIONS.get((state, kind)) or _TRANSITIONS[state, None]
