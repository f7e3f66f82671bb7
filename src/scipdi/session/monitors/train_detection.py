"""The state of each section and detection point of a train detection system.

The model does not show how requests are answered, so a missing answer is not reported.
"""

from collections.abc import Iterator

from scipdi.events import Indication
from scipdi.layers import train_detection as tds
from scipdi.layers.sci import Nature
from scipdi.rasta.records import Moment
from scipdi.session.heard import Heard
from scipdi.session.monitors.base import Monitor
from scipdi.session.voice import Voice
from scipdi.settings import Timers

_STATES = {tds.Msg_TVPS_Occupancy_Status: "occupancy", tds.Msg_TDP_Status: "passing"}
_COLOURS = {0x01: "green", 0x02: "red", tds.DISTURBED: "yellow"}
_MOST_REQUESTS = 8


class DetectionMonitor(Monitor):
    def __init__(self, voice: Voice, timers: Timers) -> None:
        super().__init__(voice, timers)
        self._shown: dict[str, Indication] = {}
        self._disturbed: set[str] = set()
        self._requests: dict[str, list[Heard]] = {}

    def observe(self, heard: Heard) -> None:
        reading, subject = heard.reading, heard.subject
        layer = reading.layer.current()
        if layer.nature is Nature.REQUEST:
            self._requests[subject] = [*self._requests.get(subject, []), heard][-_MOST_REQUESTS:]
            return
        asked = self._requests.get(subject)
        if (
            layer is not tds.Msg_Additional_Information
            and asked
            and heard.may_know(asked[0].sequence)
        ):
            request = asked.pop(0).at
            if heard.at.clock - request.clock <= self.timers.answer:
                self.voice.answered(request, heard.at)
        if topic := next((name for each, name in _STATES.items() if each is layer), None):
            state = int(reading.fields[topic])
            self._shown[subject] = Indication(
                subject, topic, None, reading.gist, _COLOURS.get(state)
            )
            if state != tds.DISTURBED:
                self._disturbed.discard(subject)
            elif subject not in self._disturbed:
                self._disturbed.add(subject)
                self.failure(heard, f"that it is {reading.gist}")

    def explains_repeat(self, heard: Heard) -> bool:
        return bool(self._requests.get(heard.subject))

    def forget(self, at: Moment, keep_reports: bool = False) -> None:
        self._requests.clear()

    def indications(self) -> Iterator[Indication]:
        yield from self._shown.values()
