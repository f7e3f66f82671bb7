"""The last command for each object, and whether it was accepted. Nothing here is a finding."""

from scipdi.layers import control_centre as cc
from scipdi.layers.sci import Nature
from scipdi.session.monitors.base import Monitor
from scipdi.session.telegram import SentTelegram

_TOPIC = "command"


class ControlMonitor(Monitor):
    """Shows the last command of a control centre for each object."""

    def observe(self, sent: SentTelegram) -> None:
        layer, tan = sent.reading.layer, sent.reading.fields.get("tan")
        if layer is cc.Msg_Command_Accepted:
            self._settle(self.requests.answer(sent, tan), "accepted")
        elif layer is cc.Cd_Abort_Command:
            self._settle(self.requests.withdraw(sent.role, tan), "aborted")
        elif layer.nature is Nature.REQUEST:
            self.requests.ask(sent, tan)
            if "command_type" in sent.reading.fields:
                self.board.update(_object(sent), _TOPIC, commanded=_command(sent), reported=None)

    def _settle(self, request: SentTelegram | None, outcome: str) -> None:
        if request is None:
            return
        subject = _object(request)
        # A later command for the object may have taken its place. A confirmation gives no type.
        commanded = self.board.get(subject, _TOPIC).commanded or ""
        if commanded.endswith(_tan(request)):
            self.board.update(subject, _TOPIC, reported=outcome)


def _object(command: SentTelegram) -> str:
    return str(command.reading.fields.get("object", command.reading.receiver))


def _tan(command: SentTelegram) -> str:
    return f" ({command.reading.meanings['tan']})"


def _command(command: SentTelegram) -> str:
    return command.reading.meanings["command_type"] + _tan(command)
