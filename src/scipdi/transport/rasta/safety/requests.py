"""What a request for retransmission or disconnection says about the line and the peer."""

from scipdi.common.wording import duration, printable
from scipdi.events import Evidence, LinkId, Moment
from scipdi.layers import rasta
from scipdi.transport.messages import MASK, Fault
from scipdi.transport.rasta.context import Context
from scipdi.transport.rasta.safety.direction import Direction
from scipdi.transport.rasta.safety.pdu import Pdu
from scipdi.transport.rasta.safety.silence import Silence

_VERSION_REFUSED = 6
_DISMISSALS = 3  # in a row; one or two may be a person who starts and stops the equipment
_PLACES = {
    "lost-after": "it passed the capture point, and was lost or held up after it",
    "late-before": "it reached the capture point only after this request",
    "lost-damaged": "it was already damaged before the capture point",
    "lost-before": "it was lost before the capture point",
    "": "the capture cannot tell where it was lost",
}


def retransmission(link: LinkId, request: Pdu, silence: Silence, context: Context) -> Fault:
    end, clock, wanted = silence.ends[request.receiver], request.at.clock, request.cs + 1
    if request.wanted_frame == 0:
        hint = "lost-after"
    elif end.direction.last is None:
        hint = ""
    elif request.wanted_frame:
        hint = "late-before"
    elif end.damaged and clock - end.vouched < context.t_max:
        hint = "lost-damaged"
    elif context.capture_loses(clock):
        hint = ""
    else:
        hint = "lost-before"
    text = f"{{receiver}} asks {{sender}} to resend from sequence number {wanted & MASK}"
    evidence = Evidence(hints=frozenset([hint] if hint else []))
    text += f": {_PLACES[hint]}"
    return Fault(request.at, "retransmission", text, link, request.receiver, evidence)


def disconnection(
    link: LinkId, request: Pdu, silence: Silence, versions: dict[int, str], superseded: bool
) -> Fault | None:
    reason = request.reason
    if not reason:
        return None
    # A timeout points to the peer, and every other reason to the end that gives it.
    timeout = reason == rasta.TIMEOUT
    own, other = ("{receiver}", "{sender}") if timeout else ("{sender}", "{receiver}")
    meaning = rasta.DISCONNECTION_REASONS.get(reason, "unknown")
    text = f"{own} disconnects RaSTA with reason {reason} ({meaning})"
    peer = silence.ends[request.receiver]
    last, hint = peer.direction.last, ""
    frames: tuple[int, ...] = ()
    began = None
    if reason == _VERSION_REFUSED:
        ours, theirs = (_version(versions.get(each)) for each in (request.sender, request.receiver))
        text += f"; {other} announces {theirs}, and {own} {ours}"
        hint = "rasta-version"
    elif superseded:
        text += f"; this is the old connection, which {other} has left"
        hint = "superseded"
    elif not request.confirms and peer.direction.peer.first is request:
        text += "; it gives up a connection request that did not reach the capture point"
        hint = "request-lost"
    elif not request.confirms:
        hint = "never-answered"
    elif last is None:
        hint = "peer-unseen" if timeout else ""
    elif silence.is_overdue(peer, request.at.clock):
        quiet = duration(request.at.clock - peer.heard)
        text += f"; {other} was last heard {quiet} before, in frame {last.at.frame}"
        frames, began = (last.at.frame,), last.at.later(silence.period(peer))
    elif timeout and peer.damaged > last.at.frame:
        hint = "only-damaged"
    elif timeout and (hole := _unconfirmed_hole(peer.direction, peer.direction.peer)):
        whose = other if hole[0] == request.receiver else own
        text += (
            f"; the PDU of {whose} with sequence number {hole[1] & MASK} is not in the capture, "
            "and was never confirmed"
        )
        hint = "hole-unconfirmed"
    elif timeout:
        text += f", although the capture shows {other} sending on time"
        hint = "peer-heard"
    hints = frozenset([hint] if hint else [])
    evidence = Evidence(frames=frames, reason=reason, hints=hints, began=began)
    blamed = request.receiver if timeout else request.sender
    return Fault(request.at, "rasta-disconnect", text, link, blamed, evidence)


def _unconfirmed_hole(*directions: Direction) -> tuple[int, int] | None:
    """The sender and SN of the PDU that a receiver waits for, if the capture lacks it too."""
    for each in directions:
        awaited = None if each.accepted is None else each.accepted + 1
        if awaited is not None and each.last and awaited < each.last.sn and each.lacks(awaited):
            return each.sender, awaited
    return None


def _version(announced: str | None) -> str:
    if announced is None:
        return "has not announced its own"
    return "version " + printable(announced).replace("{", "{{").replace("}", "}}")


class Dismissals:
    """Counts the connections of one link that were ended with reason 0 before any message."""

    def __init__(self, link: LinkId, context: Context) -> None:
        self._link, self._context = link, context
        self._frames: list[int] = []  # of the latest of them in a row
        self._said: Moment | None = None

    def forget(self) -> None:
        self._frames, self._said = [], None

    def count(self, request: Pdu, is_empty: bool) -> None:
        """A connection is ended by this request."""
        if request.reason != 0 or not is_empty:
            self.forget()
            return
        earlier = self._frames[1 - _DISMISSALS :]
        self._frames = [*earlier, request.at.frame]
        if len(self._frames) < _DISMISSALS or self._context.is_said(self._said, request.at):
            return
        self._said = request.at
        text = (
            f"{{sender}} disconnects RaSTA with reason 0 (user request); {_DISMISSALS} connections "
            "with {receiver} in a row were ended so, before any telegram"
        )
        evidence = Evidence(frames=tuple(earlier), reason=0, hints=frozenset(["dismissed"]))
        fault = Fault(request.at, "rasta-disconnect", text, self._link, request.sender, evidence)
        self._context.records.append(fault)
