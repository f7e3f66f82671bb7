"""Which values an element was commanded to show, and then confirmed."""

from typing import NamedTuple

from scipdi.events import Telegram
from scipdi.layers.light_signal import ASPECT_FIELDS

_MOST_OPEN = 16
_MOST_SUBJECTS = 1000  # of one session
_SWITCHED_DARK = 0x0F


class Topic(NamedTuple):
    report: str
    fields: tuple[str, ...]
    command: str | None = None  # None: trains change it, and the report is all there is
    command_fields: tuple[str, ...] = ()


TOPICS = (
    Topic("Msg_Indicated_Signal_Aspect", ASPECT_FIELDS, "Cd_Indicate_Signal_Aspect", ASPECT_FIELDS),
    Topic("Msg_Set_Luminosity", ("luminosity",), "Cd_Set_Luminosity", ("luminosity",)),
    Topic("Msg_Point_Position", ("position",), "Cd_Move_Point", ("target",)),
    Topic("Msg_TVPS_Occupancy_Status", ("occupancy",)),
)
_BY_REPORT = {each.report: each for each in TOPICS}
_BY_COMMAND = {each.command: each for each in TOPICS}

Values = dict[str, dict[int, str]]  # field -> code -> its name


class Exercises:
    """Of one session."""

    def __init__(self) -> None:
        self.confirmed: dict[str, Values] = {}  # by operational identifier
        self._open: dict[tuple[str, str], list[tuple[object, ...]]] = {}

    def add(self, telegram: Telegram) -> None:
        if len(self._open) + len(self.confirmed) > _MOST_SUBJECTS:
            return  # what follows stays open
        if (topic := _BY_COMMAND.get(telegram.name)) and telegram.from_primary:
            commands = self._open.setdefault((telegram.receiver, topic.report), [])
            commands.append(tuple(map(telegram.fields.get, topic.command_fields)))
            del commands[:-_MOST_OPEN]
        elif (topic := _BY_REPORT.get(telegram.name)) and not telegram.from_primary:
            self._report(telegram, topic)

    def _report(self, telegram: Telegram, topic: Topic) -> None:
        value = tuple(map(telegram.fields.get, topic.fields))
        if topic.command:
            commands = self._open.get((telegram.sender, topic.report), [])
            if value not in commands:
                return
            del commands[: commands.index(value) + 1]
        if telegram.fields.get("dark") == _SWITCHED_DARK:
            return
        values = self.confirmed.setdefault(telegram.sender, {})
        for field, code in zip(topic.fields, value, strict=True):
            if isinstance(code, int) and not telegram.meanings[field].startswith("illegal"):
                values.setdefault(field, {})[code] = telegram.meanings[field]

    def reconnect(self) -> None:
        """The status in a handshake confirms no command of the connection before."""
        self._open.clear()
