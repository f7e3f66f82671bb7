"""The lines of `-T fields`, laid out as tshark's `-E` says."""

import re
from collections.abc import Iterable, Sequence

from scipdi.common.wording import listed, printable
from scipdi.errors import InputError

# For each option, the default and what its letters stand for. The last two take any character too.
_OPTIONS = {
    "bom": ("n", {"y": "\ufeff", "n": ""}),
    "header": ("n", {"y": "yes", "n": ""}),
    "occurrence": ("a", {"f": "first", "l": "last", "a": "all"}),
    "quote": ("n", {"d": '"', "s": "'", "n": ""}),
    "separator": ("/t", {"/t": "\t", "/s": " "}),
    "aggregator": (",", {"/s": " "}),
}
_ANY_CHARACTER = ("separator", "aggregator")
_OCCURRENCES = {"first": slice(1), "last": slice(-1, None), "all": slice(None)}
_FORMULA = re.compile(r"""(^|[,;])(?=[ "]*[=+@-])""")


def _parsed(option: str) -> tuple[str, str]:
    name, _, value = option.partition("=")
    if name not in _OPTIONS:
        raise InputError(f"-E {printable(option)}: the options are {listed(_OPTIONS)}")
    letters, is_free = _OPTIONS[name][1], name in _ANY_CHARACTER
    if value not in letters and not (is_free and len(value) == 1):
        forms = " or ".join([*letters, "one character"] if is_free else letters)
        raise InputError(f"-E {printable(option)}: {name} takes {forms}")
    return name, letters.get(value, value)


class FieldLayout:
    """The separators and quotes that the options of `-E` have chosen."""

    def __init__(self, options: Iterable[str]) -> None:
        defaults = (f"{name}={default}" for name, (default, _) in _OPTIONS.items())
        self._chosen = dict(map(_parsed, [*defaults, *options]))

    def opening(self, names: Sequence[str]) -> str:
        header = self._chosen["separator"].join(names) + "\n" if self._chosen["header"] else ""
        return self._chosen["bom"] + header

    def wire_text(self, text: str) -> str:
        """Where the lines are CSV, a spreadsheet must not run it as a formula."""
        text = printable(text)
        return _FORMULA.sub(r"\1'", text) if self._chosen["separator"] in ",;" else text

    def line(self, columns: Iterable[Sequence[str]]) -> str:
        """Each column has the occurrences of its field."""
        return self._chosen["separator"].join(map(self._cell, columns)) + "\n"

    def _cell(self, occurrences: Sequence[str]) -> str:
        chosen = occurrences[_OCCURRENCES[self._chosen["occurrence"]]]
        text, quote = self._chosen["aggregator"].join(chosen), self._chosen["quote"]
        return quote + text.replace(quote, 2 * quote) + quote if chosen else ""
