"""Which values an element was commanded to show, and then confirmed."""

from scipdi.events import Telegram
from scipdi.layers.aspects import SWITCHED_DARK, AspectOrder
from scipdi.layers.light_signal import ASPECT_FIELDS

_MOST_SUBJECTS = 1000  # of one session; further ones stay open
_OCCUPANCY = "Msg_TVPS_Occupancy_Status"  # trains change it, so its report needs no command
EXERCISED = {  # by report, its fields
    "Msg_Indicated_Signal_Aspect": ASPECT_FIELDS,
    "Msg_Set_Luminosity": ("luminosity",),
    "Msg_Point_Position": ("position",),
    _OCCUPANCY: ("occupancy",),
}

Values = dict[str, dict[int, str]]  # field -> code -> its name


class Exercises:
    """The values that the elements of one session have shown."""

    def __init__(self) -> None:
        self.confirmed: dict[str, Values] = {}  # by operational identifier

    def has_confirmed_stop(self, order: AspectOrder) -> bool:
        shown = (code for each in self.confirmed.values() for code in each.get("basic_aspect", ()))
        return any(map(order.is_stop, shown))

    def add(self, telegram: Telegram) -> None:
        counts = telegram.confirms or (telegram.name == _OCCUPANCY and not telegram.from_primary)
        if not counts or telegram.fields.get("dark") == SWITCHED_DARK:
            return
        if telegram.sender in self.confirmed or len(self.confirmed) < _MOST_SUBJECTS:
            values = self.confirmed.setdefault(telegram.sender, {})
            for field in EXERCISED.get(telegram.name, ()):
                code, name = telegram.fields.get(field), telegram.meanings.get(field, "")
                if isinstance(code, int) and not name.startswith("illegal"):
                    values.setdefault(field, {})[code] = name
