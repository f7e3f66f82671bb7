"""The functional state of an external level crossing."""

from scipdi.layers import external_crossing as lx
from scipdi.session.monitors.base import Monitor
from scipdi.session.telegram import SentTelegram


class CrossingMonitor(Monitor):
    """Shows the last functional status of a level crossing."""

    def observe(self, sent: SentTelegram) -> None:
        if sent.reading.layer is lx.Msg_LX_Functional_Status:
            self.board.update(sent.reading.sender, "crossing", reported=sent.reading.gist)
