"""From the sheets of the testers' journal to its entries."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date

from scipdi.common import limits
from scipdi.common.wording import listed
from scipdi.errors import InputError, suggestion
from scipdi.events import Action
from scipdi.plant.columns import Wrong
from scipdi.plant.sheets import Header, Sheet, Titles, filled_rows, headers
from scipdi.settings import Element, JournalRow
from scipdi.settings.moments import parse_bound

_TITLES = {
    "time": "time datetime dateandtime when from start zeit uhrzeit zeitpunkt von",
    "date": "date day datum",
    "element": "element elements name cabinet where ort schrank",
    "action": "action test what aktion tätigkeit",
    "until": "until to end bis ende",
    "remark": "remark remarks comment note notes bemerkung kommentar",
}
KEYS = tuple(_TITLES)
_ANY_DAY = 1e9  # seconds since 1970, to compare two times that lack their day
_CLOCK = r"(\d\d?):(\d\d(?::\d\d(?:[.,]\d+)?)?) ?([ap]m)? ?(z|utc|[+-]\d\d:?\d\d)?"


def titles_of_journals(own: Mapping[str, str]) -> Titles:
    known = {title: key for key, titles in _TITLES.items() for title in titles.split()}
    return Titles(known, ["action"], {title: key for title, key in own.items() if key in KEYS})


def rows_of(
    sheets: Sequence[Sheet],
    titles: Titles,
    elements: Sequence[Element],
    remark: Callable[[str], None],
) -> list[JournalRow]:
    tables = [(sheet, found) for sheet in sheets for found in headers(sheet, titles)]
    if not tables or any("time" not in found.keys.values() for _, found in tables):
        raise Wrong("", "is no journal with the columns Time, Element and Action")
    names = {name for each in elements for name in each.journal_names}
    rows = [row for sheet, found in tables for row in _rows(sheet, found, names, remark)]
    if len(rows) > limits.ENTRIES:
        raise Wrong("", f"has more than {limits.ENTRIES:,} entries")
    return rows


def _rows(
    sheet: Sheet, found: Header, names: set[str], remark: Callable[[str], None]
) -> Iterator[JournalRow]:
    columns = {key: index for index, key in reversed(found.keys.items())}
    if own := [e for n, e in enumerate(found.titles) if e and n not in columns.values()]:
        remark(f"columns that are not read: {listed(own, 12)}")
    day = ""  # people write the date only where it changes
    for row, filled in filled_rows(sheet, found, remark):
        texts = sheet.texts(row)
        cells = {key: texts[index] for key, index in columns.items() if index in filled}
        places = {key: f"{sheet.place(row, n)} ({found.titles[n]})" for key, n in columns.items()}
        if "date" in cells:
            day = _day(re.sub(r"[ T]0?0:00(:00)?$", "", cells["date"]), places["date"])
        if cells.keys() <= {"date"}:
            continue
        time = _time(cells.get("time", ""), day, places["time"])
        day = time.rpartition(" ")[0]
        until = _time(cells["until"], "", places["until"]) if "until" in cells else None
        if until and _is_before(until, time):
            raise Wrong(places["until"], f"{until} is before {time}")
        words, where = cells.get("action", ""), places.get("element", sheet.place(row))
        action = Action.named(words)
        if action is None and (hint := suggestion(words, list(Action))):
            remark(f"{places['action']} is taken as a remark.{hint}")
        text = ": ".join(filter(None, (None if action else words, cells.get("remark"))))
        for element in _elements(cells.get("element", ""), names, action, where):
            yield JournalRow(time, until, element, action, text, where, places["time"])


def _is_before(until: str, time: str) -> bool:
    start = parse_bound(time, "")(_ANY_DAY)
    return parse_bound(until, "")(start) < start


def _elements(text: str, names: set[str], action: Action | None, place: str) -> list[str]:
    """A remark may be about anything. Without a list, the capture must show the element."""
    if action is None or text.casefold() in names:
        return [text]
    if not (found := [each.strip() for each in re.split(r"[,;\n]", text) if each.strip()]):
        raise Wrong(place, f"'{action}' needs an element, a cabinet or a switch")
    for each in found if names else ():
        if each.casefold() not in names:
            problem = f"'{each}' is no element, cabinet or switch of the list."
            raise Wrong(place, problem + suggestion(each, sorted(names)))
    return found


def _day(text: str, place: str) -> str:
    """As ISO 8601. A date whose day and month can be swapped is refused, unless it has dots."""
    parts = re.fullmatch(r"(\d{1,4})([-./])(\d\d?)\2(\d{1,4})\.?", text)
    if parts is None:
        raise Wrong(place, f"'{text}' is no date. Write 2026-09-22")
    first, second, third = (int(parts[each]) for each in (1, 3, 4))
    if len(parts[1]) == 4:
        year, month, day = first, second, third
    elif parts[2] != "." and first != second and max(first, second) <= 12:
        raise Wrong(place, f"'{text}' does not say which is the month. Write 2026-09-22")
    else:
        day, month = (second, first) if second > 12 and parts[2] != "." else (first, second)
        year = third + 2000 * (third < 100)
    try:
        return date(year, month, day).isoformat()
    except ValueError:
        raise Wrong(place, f"'{text}' is no date. Write 2026-09-22") from None


def _time(text: str, day: str, place: str) -> str:
    """In the form of --since."""
    wrong = Wrong(place, f"'{text}' is no time. Write 2026-09-22 02:14:07, or 02:14:07")
    if not (parts := re.fullmatch(rf"(?i)(?:(\S+?),?(?: +|T))?{_CLOCK}", text.strip("'"))):
        raise wrong
    own_day, hour, rest, half, zone = parts.groups("")
    day = _day(own_day, place) if own_day else day
    hours = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour)
    found = f"{day} {hours:02}:{rest.replace(',', '.')}{zone.upper().replace('UTC', 'Z')}".strip()
    try:
        parse_bound(found, place)
    except InputError:
        raise wrong from None
    return found
