"""Dates and times of day, as a user writes them and as tshark prints them."""

import re
import time as clock
from collections.abc import Callable
from datetime import UTC, date, datetime, time, timedelta

from scipdi.common.wording import printable
from scipdi.errors import InputError

Bound = Callable[[float], float]  # from the capture's start to a time
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def _zone(seconds: float) -> clock.struct_time:
    return clock.localtime(min(max(seconds, 86400), 2**32))


def _offset(seconds: float) -> int:
    return _zone(seconds).tm_gmtoff


def _seconds(moment: datetime) -> float:
    """`datetime.timestamp`, which on Windows fails on 1 January 1970, where unset clocks start."""
    if moment.tzinfo:
        return (moment - _EPOCH).total_seconds()
    as_utc = (moment.replace(tzinfo=UTC) - _EPOCH).total_seconds()
    return as_utc - _offset(as_utc - _offset(as_utc))


def parse_bound(text: str, option: str) -> Bound:
    text = text.strip()
    if re.fullmatch(r"\+?\d+(\.\d+)?", text):
        seconds = float(text)
        return lambda start: seconds if seconds >= 10**9 else start + seconds
    try:
        if not re.match(r"\d\d?:", text):
            moment = _seconds(datetime.fromisoformat(text))
            return lambda start: moment
        of_day = time.fromisoformat(text if text[2] == ":" else "0" + text)
    except (ValueError, IndexError, OverflowError):
        raise InputError(
            f"{option}: '{printable(text)}' is no time. Write 02:14:07, 2026-03-14 02:14, or the "
            "seconds since the start of the capture"
        ) from None

    def nearest(start: float) -> float:
        # Night shifts pass midnight, so a time long before the start is the next day's.
        today = date(1970, 1, 1) + timedelta(seconds=start + _offset(start))
        days = (today + timedelta(days) for days in (-1, 0, 1, 2))
        moments = (_seconds(datetime.combine(day, of_day)) for day in days)
        return next(each for each in moments if each >= start - 6 * 3600)

    return nearest


def parse_moment(text: str) -> float:
    """ISO 8601, or what `spelled` gives. Local time unless it names a zone. Or `ValueError`."""
    text = re.sub(r" ?(UTC|Z)$", "+00:00", text.strip())
    text = re.sub(rf" ({'|'.join(map(re.escape, clock.tzname))})$", "", text)
    if named := re.fullmatch(r"(\w{3}) +(\d\d?), (\d{4})(.*)", text):
        month = _MONTHS.index(named[1].title()) + 1
        text = f"{named[3]}-{month:02}-{named[2]:0>2}{named[4]}"
    return round(_seconds(datetime.fromisoformat(text)), 6)


def spelled(seconds: float) -> str:
    """As tshark prints `frame.time`."""
    local = _EPOCH + timedelta(seconds=_offset(seconds)) + timedelta(seconds=seconds)
    day = f"{_MONTHS[local.month - 1]} {local.day:2}, {local.year}"
    return f"{day} {local:%H:%M:%S.%f}000 {_zone(seconds).tm_zone}"
