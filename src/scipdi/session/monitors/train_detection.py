"""The state of each section and detection point of a train detection system.

The model does not show how requests are answered, so a missing answer is not reported.
"""

from scipdi.events import Moment
from scipdi.layers import train_detection as tds
from scipdi.layers.sci import Nature, Role
from scipdi.session.monitors.base import Monitor
from scipdi.session.monitors.wear import Flickers
from scipdi.session.observations import Observations
from scipdi.session.telegram import SentTelegram
from scipdi.settings import Settings

_STATES = {tds.Msg_TVPS_Occupancy_Status: "occupancy", tds.Msg_TDP_Status: "passing"}
_VACANT, _OCCUPIED = 0x01, 0x02
_COLOURS = {_VACANT: "green", _OCCUPIED: "red", tds.DISTURBED: "yellow"}
_MOST_REQUESTS = 8


class DetectionMonitor(Monitor):
    """Shows the state of each section, and follows which of them are disturbed."""

    def __init__(self, observations: Observations, settings: Settings) -> None:
        super().__init__(observations, settings)
        self._disturbed: set[str] = set()
        self._flickers = Flickers(observations)

    def observe(self, sent: SentTelegram) -> None:
        reading, subject = sent.reading, sent.subject
        layer = reading.current
        if layer.nature is Nature.REQUEST:
            self.requests.ask(sent, subject, _MOST_REQUESTS)
        elif layer is not tds.Msg_Additional_Information:
            self.requests.answer(sent, subject, within=self.timers.answer)
        if topic := next((name for each, name in _STATES.items() if each is layer), None):
            state = int(reading.fields[topic])
            self.board.update(subject, topic, reported=reading.gist, colour=_COLOURS.get(state))
            if topic == "occupancy" and state == _OCCUPIED:
                self._flickers.occupy(sent)
            elif topic == "occupancy":
                self._flickers.leave(sent, is_vacant=state == _VACANT)
            if state != tds.DISTURBED:
                self._disturbed.discard(subject)
                self.works(sent, topic)
            elif subject not in self._disturbed:
                self._disturbed.add(subject)
                self.failure(sent, topic, f"that it is {reading.gist}")
            else:
                self.still_failed(sent, topic)

    def forget(self, at: Moment, only_of: Role | None = None) -> None:
        super().forget(at, only_of)
        self._flickers.forget()

    def explains_repeat(self, sent: SentTelegram) -> bool:
        return self.requests.is_open(Role.PRIMARY, sent.subject)
