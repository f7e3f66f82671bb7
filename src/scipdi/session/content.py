"""What a session's commands and messages say: whether they repeat, and what the element does."""

from scipdi.common.wording import printable
from scipdi.events import Moment
from scipdi.layers.sci import Interface, Role
from scipdi.session.monitors import monitor_for
from scipdi.session.observations import Observations
from scipdi.session.repeats import Repeats
from scipdi.session.telegram import SentTelegram, Violation
from scipdi.settings import Settings


class ContentJudge:
    """Hands each command and message to the check for repeats, and to the element's monitor."""

    def __init__(
        self, interface: Interface, observations: Observations, settings: Settings
    ) -> None:
        self.repeats = Repeats(settings.timers.answer)
        self.monitor = monitor_for(interface, observations, settings)

    def begin(self, at: Moment, whole: bool) -> None:
        """The PDI connection is over; with `whole`, the next one is seen from its start."""
        self.repeats.clear()
        self.monitor.begin(at, whole)

    def forget(self, at: Moment, only_of: Role | None) -> None:
        self.repeats.clear()
        self.monitor.forget(at, only_of)

    def follow(self, sent: SentTelegram, sound: bool, accepted: bool) -> list[Violation]:
        reading, monitor = sent.reading, self.monitor
        equal, restated = self.repeats.add(sent)
        is_faulty = not sound or len(reading.data) != reading.defined_size
        if own := monitor.own_telegrams:
            (own.observe if accepted and not is_faulty else own.discard)(sent)
        if is_faulty:
            monitor.discard(sent)
        elif equal and not restated and not monitor.explains_repeat(sent):
            monitor.repeated(sent)
            who = printable(reading.sender)
            text = f"{who} sent {reading.title} again, identical to frame {equal}"
            return [Violation("repeated-telegram", text, frames=(equal,))]
        elif not accepted and sent.role is Role.PRIMARY:
            monitor.discard(sent)  # if the element is a handshake behind, it will yet obey it
        elif not restated:
            monitor.observe(sent)
        return []
