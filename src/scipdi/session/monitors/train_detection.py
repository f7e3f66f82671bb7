"""The state of each section and detection point of a train detection system.

The model does not show how requests are answered, so a missing answer is not reported.
"""

from collections.abc import Iterator

from scipdi.events import Indication
from scipdi.layers import train_detection as tds
from scipdi.layers.sci import Nature
from scipdi.messages import Moment
from scipdi.session.monitors.base import Monitor
from scipdi.session.observations import Observations
from scipdi.session.telegram import SentTelegram
from scipdi.settings import Timers

_STATES = {tds.Msg_TVPS_Occupancy_Status: "occupancy", tds.Msg_TDP_Status: "passing"}
_COLOURS = {0x01: "green", 0x02: "red", tds.DISTURBED: "yellow"}
_MOST_REQUESTS = 8


class DetectionMonitor(Monitor):
    def __init__(self, observations: Observations, timers: Timers) -> None:
        super().__init__(observations, timers)
        self._shown: dict[str, Indication] = {}
        self._disturbed: set[str] = set()
        self._requests: dict[str, list[SentTelegram]] = {}

    def observe(self, sent: SentTelegram) -> None:
        reading, subject = sent.reading, sent.subject
        layer = reading.layer.current()
        if layer.nature is Nature.REQUEST:
            self._requests[subject] = [*self._requests.get(subject, []), sent][-_MOST_REQUESTS:]
            return
        asked = self._requests.get(subject)
        if (
            layer is not tds.Msg_Additional_Information
            and asked
            and sent.may_know(asked[0].sequence)
        ):
            request = asked.pop(0).at
            if sent.at.clock - request.clock <= self.timers.answer:
                self.observations.answered(request, sent.at)
        if topic := next((name for each, name in _STATES.items() if each is layer), None):
            state = int(reading.fields[topic])
            self._shown[subject] = Indication(
                subject, topic, None, reading.gist, _COLOURS.get(state)
            )
            if state != tds.DISTURBED:
                self._disturbed.discard(subject)
            elif subject not in self._disturbed:
                self._disturbed.add(subject)
                self.failure(sent, f"that it is {reading.gist}")

    def explains_repeat(self, sent: SentTelegram) -> bool:
        return bool(self._requests.get(sent.subject))

    def forget(self, at: Moment, keep_reports: bool = False) -> None:
        self._requests.clear()

    def indications(self) -> Iterator[Indication]:
        yield from self._shown.values()
