"""The channels of a generic IO system. Setting outputs has no answer."""

from scipdi.common.wording import listed
from scipdi.layers import generic_io as io
from scipdi.session.monitors.base import Monitor
from scipdi.session.observations import Observations
from scipdi.session.telegram import SentTelegram
from scipdi.settings import Settings


class IoMonitor(Monitor):
    """Shows the inputs and outputs, and follows which of them are disturbed."""

    def __init__(self, observations: Observations, settings: Settings) -> None:
        super().__init__(observations, settings)
        self._disturbed: dict[tuple[str, str], set[int]] = {}
        self._reported_since_command: set[str] = set()

    def observe(self, sent: SentTelegram) -> None:
        layer, subject = sent.reading.layer, sent.subject
        if layer is io.Cd_Set_Output_Channels:
            self._reported_since_command.discard(subject)
            self.board.update(subject, "outputs", commanded=sent.reading.gist)
        elif layer is io.Msg_State_Of_Output_Channels:
            self._reported_since_command.add(subject)
            self._report(sent, "outputs", "output_states", io.OUTPUT_DISTURBED)
        elif layer is io.Msg_State_Of_Input_Channels:
            self._reported_since_command.add(subject)
            self._report(sent, "inputs", "inputs", io.INPUT_DISTURBED)

    def _report(self, sent: SentTelegram, topic: str, field: str, bad: int) -> None:
        key = sent.subject, topic
        states = bytes.fromhex(str(sent.reading.fields[field]))
        disturbed = {number for number, state in enumerate(states, 1) if state == bad}
        if new := disturbed - self._disturbed.get(key, set()):
            self.failure(sent, topic, f"disturbed {topic}: {listed(sorted(new))}")
        elif disturbed:
            self.still_failed(sent, topic)
        else:
            self.works(sent, topic)
        self._disturbed[key] = disturbed
        colour = "red" if disturbed else None
        self.board.update(*key, reported=sent.reading.gist, colour=colour)

    def explains_repeat(self, sent: SentTelegram) -> bool:
        command = sent.reading.layer is io.Cd_Set_Output_Channels
        return command and sent.subject in self._reported_since_command
