"""The channels of a generic IO system. Setting outputs has no answer."""

from collections.abc import Iterator
from dataclasses import replace

from scipdi.events import Indication
from scipdi.layers import generic_io as io
from scipdi.session.heard import Heard
from scipdi.session.monitors.base import Monitor
from scipdi.session.voice import Voice
from scipdi.settings import Timers
from scipdi.wording import listed


class IoMonitor(Monitor):
    def __init__(self, voice: Voice, timers: Timers) -> None:
        super().__init__(voice, timers)
        self._shown: dict[tuple[str, str], Indication] = {}
        self._disturbed: dict[tuple[str, str], set[int]] = {}
        self._reported_since_command: set[str] = set()

    def observe(self, heard: Heard) -> None:
        layer, subject = heard.reading.layer, heard.subject
        if layer is io.Cd_Set_Output_Channels:
            self._reported_since_command.discard(subject)
            key = subject, "outputs"
            self._shown[key] = replace(self._indication(key), commanded=heard.reading.gist)
        elif layer is io.Msg_State_Of_Output_Channels:
            self._reported_since_command.add(subject)
            self._report(heard, "outputs", "output_states", io.OUTPUT_DISTURBED)
        elif layer is io.Msg_State_Of_Input_Channels:
            self._reported_since_command.add(subject)
            self._report(heard, "inputs", "inputs", io.INPUT_DISTURBED)

    def _indication(self, key: tuple[str, str]) -> Indication:
        return self._shown.get(key) or Indication(*key, None, None)

    def _report(self, heard: Heard, topic: str, field: str, bad: int) -> None:
        key = heard.subject, topic
        states = bytes.fromhex(str(heard.reading.fields[field]))
        disturbed = {number for number, state in enumerate(states, 1) if state == bad}
        if new := disturbed - self._disturbed.get(key, set()):
            self.failure(heard, f"disturbed {topic}: {listed(sorted(new))}")
        self._disturbed[key] = disturbed
        colour = "red" if disturbed else None
        self._shown[key] = replace(
            self._indication(key), reported=heard.reading.gist, colour=colour
        )

    def explains_repeat(self, heard: Heard) -> bool:
        command = heard.reading.layer is io.Cd_Set_Output_Channels
        return command and heard.subject in self._reported_since_command

    def indications(self) -> Iterator[Indication]:
        yield from self._shown.values()
