"""Times in the lines of a log.

dateutil reads the dates. It cannot find one in a line, where it takes bytes for days and
years, and it is too slow for every line's time of day. So patterns find both.
"""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from scipdi.capture.records import NANOSECONDS, NO_TIME

BLOT = "\x7f"  # stands where a time was; it is neither a byte nor between bytes
_LATEST_SECOND = 2**32
_HOUR, _DAY = 3600, 86_400
_DISORDER = 60  # seconds by which the lines of a log may be out of order
_NO_DATE = date(1970, 1, 3)  # Windows has no local time earlier
_LEAP_YEAR = 2000
_SAMPLE = 32  # different dates that decide on the order of day and month
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "BST": 1, "WEST": 1, "CET": 1, "MEZ": 1}
_ZONES |= {"CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3}
# German, Dutch, French and Italian, where they differ. Latin-1 may have split a letter in two.
_OTHER_MONTHS = {
    "gen": "Jan",
    "f(?:\xe9|\xc3\xa9|e)v": "Feb",
    "m(?:\xe4|\xc3\xa4|ae)r|mrz|mrt": "Mar",
    "avr": "Apr",
    "m[ae]i|mag": "May",
    "juin|giu": "Jun",
    "juil|lug": "Jul",
    "ao(?:\xfb|\xc3\xbb|u)|ago": "Aug",
    "set": "Sep",
    "o[kt]t": "Oct",
    "dez|dic|d(?:\xe9|\xc3\xa9)c": "Dec",
}

_MONTHS = "|".join(["jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", *_OTHER_MONTHS])
_MONTH = rf"(?i:(?:{_MONTHS})[a-z]{{0,6}})\.?"
_YEAR = r"(?:19|20)\d\d"
_ORDINAL = r"(?<=\d)(?:st|nd|rd|th)\b"
_DAY_NUMBER = rf"\d\d?(?:{_ORDINAL})?"
_DASH = r"(?:[-/_]|\.\ ?)"
_FULL_DATE = rf"""{_YEAR}{_DASH}(?:\d\d?|{_MONTH}){_DASH}\d\d? | {_YEAR}\s{_MONTH}\s+\d\d?
    | \d\d?{_DASH}\d\d?{_DASH}{_YEAR} | {_DAY_NUMBER}\.?[-/\s]?{_MONTH}[-/,\s]*{_YEAR}
    | {_MONTH}[-/\s]+{_DAY_NUMBER}[-/,\s]+{_YEAR}"""
_WITH_YEAR = rf"""{_FULL_DATE} | {_YEAR}[01]\d[0-3]\d | \d\d?[-/.]\d\d?[-/.]\d\d
    | \d\d?[-/]?{_MONTH}[-/]?\d\d"""
# With a year of four digits it is a date wherever it stands; other forms only beside the time.
_DATE_ANYWHERE = re.compile(rf"(?<![\w./-])({_FULL_DATE})(?![^\W_T])", re.VERBOSE)
_NUMERIC_YEAR = re.compile(rf"{_YEAR}(?<!\d.{{4}})(?![^\W_T])")
_NEAR = 40  # characters
_DATE_BEFORE = re.compile(
    rf"""(?<![\d./-])
    ( {_WITH_YEAR} | {_MONTH}\s+\d\d? | \d\d?\.?[-\s]{_MONTH} | \d\d[-/]\d\d | \d\d?\.\d\d?\.
      | (?<=^[IWEF])\d{{4}} )
    (?:[T\s,;_:|"\[\]-]{{1,4}}|\s+|(?<=\d{{8}}))$""",
    re.VERBOSE,
)
_DATE_AFTER = re.compile(rf"[\s,;]+(?:[A-Z][a-z]{{2}}\s+)??({_WITH_YEAR})(?![\w.])", re.VERBOSE)
_YEAR_AFTER = re.compile(rf"\s+({_YEAR})\b")
_TIME = re.compile(
    rf"""(?: (?<![\d.]) (?<!\W[0-9A-Fa-f]{{2}}:) (?<!^[0-9A-Fa-f]{{2}}:)
        | (?: (?<=20\d\d[01]\d[0-3]\d[T_\s-]) | (?<=\b20\d\d[01]\d[0-3]\d) )
          (?P<compact>) (?=(?:\d{{3}}){{2,4}}(?:\b|Z)) )
    (?P<hour>[01]?\d|2[0-3]) (?(compact)|:) (?P<minute>[0-5]\d) (?(compact)|:) (?P<second>[0-5]\d)
    (?: (?:[.,]|:(?=\d{{3}})|(?(compact)|(?!))) (?!\d\d,[0-9A-Fa-f]{{2}},)
        (?P<fraction>\d{{1,9}})(?![0-9A-Fa-f]) )?
    (?!\d|:[0-9A-Fa-f]{{2}}\b) (?:\s?(?P<half>[APap])(?:[Mm]\b|\.[Mm]\.))?
    (?:\s?(?P<zone>{"|".join(_ZONES)})\b)?
    (?P<shift> [+-]\d\d:?\d\d\b | \s[+-][01]\d:?(?:00|30|45)(?![\w:])
      | [+-][01]?\d(?=\s) )?""",
    re.VERBOSE,
)
# Behind a date, a time may have other signs than colons, as in the name of a file.
_TIME_WITHOUT_COLONS = re.compile(
    rf"""((?:{_FULL_DATE})[T\s_,;-]{{1,2}}\d\d?) ([-._]) (\d\d) \2 (\d\d)
    (?!\w|\2[0-9A-Fa-f]{{2}}\2)""",
    re.VERBOSE,
)
# Seconds at the start of a line; or since 1970, in any unit, there or behind a key; or anywhere,
# if they cannot be bytes.
_SECONDS = re.compile(
    r"""(?: ^\W*(?=\d{1,10}\.\d) | (?:^\W*|(?i:time|stamp|\bts)\w{0,3}"?[:=]\s*"?)(?=1\d{9})
        | (?<![\w.])(?=1[5-9]\d{8}(?:\.\d|\d{3}\b)) )
    (?P<all> (?P<whole>\d{1,10}) (?:\.(?P<fraction>\d+)|(?P<finer>(?:\d{3}){0,3})) ) (?![\w.])""",
    re.VERBOSE,
)


class Stamp(NamedTuple):
    """The time of a line as the log gives it, before `Calendar` has decided on the day."""

    date: str | None  # as it is written; empty if there is none; None if `seconds` need none
    seconds: int  # of the day
    nanoseconds: int
    shift: int | None = None  # seconds ahead of UTC; None is local time
    twelve_hours: bool = False


def take_stamp(text: str) -> tuple[Stamp | None, str]:
    """A line's time, and the line without it."""
    if match := _TIME.search(text) or _time_without_colons(text):
        stamp, start, end = _clock_time(text, match)
        if not stamp.date and (apart := _date_near(text, start, end)):
            stamp, text = stamp._replace(date=apart[1]), _blotted(text, *apart.span())
    elif match := _SECONDS.search(text):
        fraction = _nanoseconds(match["fraction"] or match["finer"])
        stamp, (start, end) = Stamp(None, int(match["whole"]), fraction), match.span("all")
    else:
        return None, text
    return stamp, _blotted(text, start, end)


def _time_without_colons(text: str) -> re.Match[str] | None:
    if not _NUMERIC_YEAR.search(text):  # which spares most lines the slow search
        return None
    return _TIME.search(_TIME_WITHOUT_COLONS.sub(r"\1:\3:\4", text))


def date_in(heading: str) -> str:
    """The date in a heading as it is written, or an empty string."""
    match = _DATE_ANYWHERE.search(heading)
    return match[1] if match else ""


def _date_near(text: str, start: int, end: int) -> re.Match[str] | None:
    span = max(0, start - _NEAR), end + _NEAR
    match = _NUMERIC_YEAR.search(text, *span) and _DATE_ANYWHERE.search(text, *span)
    return match if match and match.end() < end + _NEAR else None


def _blotted(text: str, start: int, end: int) -> str:
    return text[:start] + BLOT * (end - start) + text[end:]


def _clock_time(text: str, match: re.Match[str]) -> tuple[Stamp, int, int]:
    (start, end), written = match.span(), ""
    if before := _DATE_BEFORE.search(text, max(0, start - _NEAR), start):
        start, written = before.start(), before[1]
        if before[1][0].isalpha() and (year := _YEAR_AFTER.match(text, end)):  # as C's ctime has it
            end, written = year.end(), f"{written} {year[1]}"
    elif after := _DATE_AFTER.match(text, end):
        end, written = after.end(), after[1]
    hour = int(match["hour"])
    if half := (match["half"] or "").upper():
        hour = hour % 12 + (12 if half == "P" else 0)
    shift = 3600 * _ZONES[match["zone"]] if match["zone"] else None
    if digits := (match["shift"] or "").strip().replace(":", ""):
        shift = 60 * (60 * int(digits[:3]) + int(digits[0] + (digits[3:] or "0")))
    seconds = 3600 * hour + 60 * int(match["minute"]) + int(match["second"])
    return Stamp(written, seconds, _nanoseconds(match["fraction"]), shift, bool(half)), start, end


def _nanoseconds(digits: str | None) -> int:
    return int((digits or "").ljust(9, "0")[:9])


@lru_cache(maxsize=1024)
def _meanings(written: str) -> tuple[tuple[date, ...], bool]:
    """What a date may mean, day first and then month first; and whether it has a year."""
    with suppress(ValueError):
        return (date.fromisoformat(written),), True

    from dateutil.parser import parse

    written = re.sub(_ORDINAL, "", written)
    for pattern, month in _OTHER_MONTHS.items():
        written = re.sub(f"(?i:{pattern})", month, written)
    written = re.sub(r"(?i)([a-z]{3})[a-z]*\.?", r" \1 ", written)
    numbers = re.findall(r"\d+", written)
    if named := re.search("[A-Za-z]", written):
        written = re.sub(r"[-/.,_]", " ", written)
    elif len(numbers) == 1:  # as glog has it
        numbers = [written[:2], written[2:]]
    has_year = len(numbers) >= (2 if named else 3)
    if len(numbers[0]) == 4 or (not named and len(numbers) == 2 and "/" not in written):
        orders = ["." in written and not has_year]  # whether the day comes first
    else:
        orders = [True] if named or "." in written else [True, False]
    found: dict[date, None] = {}
    for day_first in orders:
        with suppress(ValueError, OverflowError):
            text = written if named else "/".join(numbers)
            moment = parse(text, default=datetime(_LEAP_YEAR, 1, 1), dayfirst=day_first)
            found[moment.date()] = None
    if not named and has_year and len(numbers[0]) == len(numbers[2]) == 2 and "." not in written:
        with suppress(ValueError, OverflowError):
            found[parse("/".join(numbers), yearfirst=True).date()] = None
    return tuple(found), has_year


def _days(written: str, years: Iterable[int]) -> Iterator[date]:
    meanings, has_year = _meanings(written)
    if has_year:
        yield from meanings
        return
    for day in meanings:
        for year in years:
            with suppress(ValueError):
                yield day.replace(year=year)


def _nearest(written: str, to: date) -> date | None:
    days = _days(written, (to.year, to.year + 1, to.year - 1))
    return min(days, key=lambda day: abs(day - to), default=None)


def _spread(first: date, later: list[str]) -> timedelta:
    """How far the dates of a log jump about, if its first is this one."""
    spread = timedelta()
    for written in later:
        day = _nearest(written, first) or first
        spread, first = spread + abs(day - first), day
    return spread


class Calendar:
    """Gives each stamp its time. A date means the nearest day to the one before it."""

    def __init__(self, first_day: date | None) -> None:
        self._day = first_day
        self._seconds = 0
        self._last = datetime.min, 0  # local time, as it was written and as it was taken
        self._set_back = 0  # seconds, by changes of the clock that this computer's zone lacks
        self._heading = ""  # the first date that stands without a time
        self.assumed = ""  # what had to be guessed

    def begin(self, stamps: list[Stamp], headings: Iterable[str]) -> None:
        """Decide on the first day, by as many stamps as have come, or by the text above them."""
        if self._day:
            return
        self._heading = self._heading or next(filter(None, map(date_in, headings)), "")
        if not (stamps := [each for each in stamps if each.date is not None]):
            return
        dates = [each for each in dict.fromkeys(each.date for each in stamps) if each][:_SAMPLE]
        dates = [each for each in dates if _meanings(each)[0]]
        if not dates:
            self._day = next(_days(self._heading, ()), _NO_DATE) if self._heading else _NO_DATE
            source = "" if self._day == _NO_DATE else f", by the {self._heading} in its heading"
            self.assumed = f"it has no dates by its times, so its first day is {self._day}{source}"
            return
        first, today = dates[0], date.today()
        meanings, has_year = _meanings(first)
        days = list(_days(first, range(today.year, today.year - 5, -1)))
        if not has_year:  # the latest of each meaning that is not in the future
            past = [day for day in days if day <= today + timedelta(1)]
            days = [max(d for d in past if (d.month, d.day) == (m.month, m.day)) for m in meanings]
        if stamps[0].twelve_hours:
            days[:2] = days[1::-1]  # where people write AM and PM, the month comes first
        spreads = [_spread(day, dates[1:]) for day in days]
        self._day = days[spreads.index(min(spreads))]
        if spreads.count(min(spreads)) > 1 or not has_year:
            doubt = "can be read in more than one way" if has_year else "has no year"
            self.assumed = f"its first date, {first}, {doubt}, and is taken for {self._day}"

    def time(self, stamp: Stamp | None) -> int:
        if stamp is None:
            return NO_TIME
        seconds = stamp.seconds if stamp.date is None else self._since_1970(stamp)
        return (
            seconds * NANOSECONDS + stamp.nanoseconds if 0 <= seconds < _LATEST_SECOND else NO_TIME
        )

    def _since_1970(self, stamp: Stamp) -> int:
        day = self._day or _NO_DATE
        try:
            if written := stamp.date and _nearest(stamp.date, day):
                day = written
            elif stamp.seconds < self._seconds - _DAY // 2:  # midnight has passed
                day += timedelta(1)
            self._day, self._seconds = day, stamp.seconds
            moment = datetime(day.year, day.month, day.day) + timedelta(seconds=stamp.seconds)
            if stamp.shift is None:
                return self._local(moment)
            return int(moment.replace(tzinfo=UTC).timestamp()) - stamp.shift
        except (ValueError, OverflowError, OSError):
            return -1

    def _local(self, moment: datetime) -> int:
        """In autumn an hour comes twice. The log may be of another zone than this computer."""
        before, last = self._last
        first, second = (int(moment.replace(fold=n).timestamp()) + self._set_back for n in (0, 1))
        seconds = second if first < last - _DISORDER else first
        if seconds < last - _DISORDER and _may_repeat(before, moment):
            self._set_back, seconds = self._set_back + _HOUR, seconds + _HOUR
        self._last = moment, seconds
        return seconds


def _may_repeat(before: datetime, moment: datetime) -> bool:
    """Whether both lie in one hour of a night in which Europe or America sets its clocks back."""
    day = moment.date()
    is_in_autumn = day.isoweekday() == 7 and (10, 25) <= (day.month, day.day) <= (11, 7)
    is_same_hour = (before.date(), before.hour) == (day, moment.hour)
    return is_same_hour and 1 <= moment.hour <= 3 and is_in_autumn
