"""What a list can say about an element: one table behind every reader and writer."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from ipaddress import ip_address
from typing import Any, NamedTuple
from unicodedata import normalize

from scipdi.events.journal import TESTS, Action
from scipdi.layers.fields import IDENTIFIER_SIZE
from scipdi.layers.register import Register
from scipdi.plant.exercises import exercises
from scipdi.settings import NETWORKS, Element, Exercise

_YES, _NO = (
    ("true", "yes", "y", "x", "1", "ja", "wahr"),
    ("false", "no", "n", "0", "nein", "falsch"),
)


class Wrong(Exception):
    """An error in a plant file. Its arguments are the place, and what is wrong there."""

    def __init__(self, place: str, problem: str) -> None:
        super().__init__(place, problem)


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError(f'must be text in quotes: "{value}"')
    return normalize("NFC", value).strip()


def _identifier(value: object) -> str:
    name = re.sub(r"\\x([0-9a-f]{2})", lambda code: chr(int(code[1], 16)), _text(value).rstrip("_"))
    if not 0 < len(name) <= IDENTIFIER_SIZE or max(name) > "\xff":
        raise ValueError(f"'{value}' is not 1 to {IDENTIFIER_SIZE} characters of ISO 8859-1")
    return name


def _escaped(name: str) -> str:
    """Whatever a terminal, a spreadsheet or our own reader would act on is written as \\xNN."""
    special = r"""[^ -~\xa1-\xac\xae-\xff]|[\\;"]|^[ '=+@#-]"""
    return re.sub(special, lambda found: f"\\x{ord(found[0]):02x}", name)


def _number(value: object, highest: int, what: str) -> int:
    number = value
    if digits := re.fullmatch(
        r"(?i)0x([0-9a-f]{1,8})|v? ?(\d{1,10})([.,]00?)?", str(value).strip()
    ):
        number = int(digits[1], 16) if digits[1] else int(digits[2])
    if type(number) is not int or not 0 <= number <= highest:
        raise ValueError(f"{value!r} is not {what}")
    return number


def _version(value: object) -> int:
    what = "a PDI version from 1 to 254, such as 5"
    if not (version := _number(value, 0xFE, what)):
        raise ValueError(f"{value!r} is not {what}")
    return version


def _rasta_id(value: object) -> int:
    return _number(value, 2**32 - 1, "a RaSTA id, such as 4097 or 0x1001")


def _vlans(value: object) -> tuple[int, ...]:
    words = re.findall(r"[^\s,;|/]+", re.sub(r"(?i)vlan|[.,]00?$", "", str(value)))
    return tuple(_number(word, 4094, "a VLAN id, such as 10") for word in words)


def _dscp(value: object) -> int:
    word = re.sub(r"\s", "", str(value)).upper()
    if named := re.fullmatch(r"EF|CS([0-7])|AF([1-4])([1-3])", word):
        return 46 if word == "EF" else 8 * int(named[1] or named[2]) + 2 * int(named[3] or 0)
    return _number(value, 63, "a DSCP, such as 46 or EF")


def network_kind(value: object) -> str:
    if (word := re.sub(r"[\s_]+", "-", _text(value).lower())) not in NETWORKS:
        raise ValueError(f"'{value}' is none of {', '.join(NETWORKS)}")
    return word


def _checksum(value: object) -> bytes:
    if not isinstance(value, str):
        raise ValueError('must be bytes in hex, in quotes: "239122b0..."')
    digits = re.sub(r"(?i)0x|[\s:,-]", "", value)
    if not re.fullmatch(r"(?:[0-9a-fA-F]{2})+", digits):
        raise ValueError(f"'{value}' is not whole bytes in hex, such as 239122b0...")
    return bytes.fromhex(digits)


def _flag(value: object) -> bool:
    if (word := str(value).strip().lower()) not in _YES + _NO:
        raise ValueError(f"{value!r} is neither yes nor no")
    return word in _YES


def _addresses(value: object) -> tuple[str, ...]:
    found = []
    for word in re.findall(r"[^\s,;|]+", _text(value)):
        bare = re.sub(r"^\[(.*)\](:\d+)?$|^([\d.]+):\d+$", r"\1\3", re.sub(r"/\d+$", "", word))
        try:
            found.append(str(ip_address(bare)))
        except ValueError:
            raise ValueError(f"'{word}' is not an IP address, such as 10.1.0.11") from None
    return tuple(found)


def _tests(value: object) -> tuple[Action, ...]:
    found = []
    for word in filter(str.strip, re.split(r"[,;|\n]", _text(value))):
        if (action := Action.named(word)) not in TESTS or action is None:
            raise ValueError(f"'{word.strip()}' is none of the tests {', '.join(TESTS)}")
        found.append(action)
    return tuple(found)


def _basic_aspects(value: object, register: Register) -> tuple[Exercise, ...]:
    found = exercises(_text(value), register)
    for each in (e for e in found if e.field != "basic_aspect" or e.also):
        raise ValueError(f"'{each.name}' is no basic aspect")
    return found


def _names_of(values: Iterable[Exercise]) -> str:
    return ", ".join(each.name for each in values)


def _maintenance_wait(value: object) -> int:
    what = "a number of seconds from 1 to 30"
    if not (seconds := _number(value, 30, what)):
        raise ValueError(f"{value!r} is not {what}")
    return seconds


class Column(NamedTuple):
    """One thing that a list can say about an element, and how it is read and written."""

    key: str  # in TOML, and the field of `Element`
    title: str  # in a sheet that we write
    other_titles: str  # further titles that are read, in the form that `sheets.title_key` gives
    read: Callable[..., Any]
    write: Callable[[Any], str | int | bool] = str
    many: bool = False  # several cells or a TOML array add up
    identifier: bool = False  # it must equal text on the wire
    needs_register: bool = False  # to read the names of values


COLUMNS = (
    Column("name", "Name", "element elementname label bezeichnung", _text),
    Column(
        "technical",
        "Technical",
        "tech technicalname technisch technische technischer",
        _identifier,
        _escaped,
        identifier=True,
    ),
    Column(
        "operational",
        "Operational",
        "op operationalname betrieblich betriebliche betrieblicher",
        _identifier,
        _escaped,
        identifier=True,
    ),
    Column("interlocking", "Interlocking", "primary", _identifier, _escaped, identifier=True),
    Column("version", "Version", "pdiversion pdiver", _version, int),
    Column(
        "checksum", "Checksum", "prüfsumme pruefsumme", _checksum, lambda data: f"0x{data.hex()}"
    ),
    Column("rasta_id", "RaSTA id", "rastaid", _rasta_id, "0x{:X}".format),
    Column(
        "addresses",
        "Addresses",
        "address ip ips ipaddress ipaddresses ipadresse ipadressen",
        _addresses,
        " ".join,
        many=True,
    ),
    Column("follows_luminosity", "Follows luminosity", "", _flag, bool),
    Column(
        "exercise",
        "Exercise",
        "exercises toexercise aspects luminosities positions occupancies",
        lambda value, register: exercises(_text(value), register),
        _names_of,
        many=True,
        needs_register=True,
    ),
    Column("cabinet", "Cabinet", "schrank schaltschrank", _text),
    Column("switch", "Switch", "", _text),
    Column("vlan", "VLAN", "vlans", _vlans, lambda ids: " ".join(map(str, ids)), many=True),
    Column("dscp", "DSCP", "", _dscp, int),
    Column("network", "Network", "netzart", network_kind),
    Column("tests", "Tests", "test", _tests, ", ".join, many=True),
    Column("can_show", "Can show", "", _basic_aspects, _names_of, many=True, needs_register=True),
    Column("switches_dark", "Switches dark", "", _flag, bool),
    Column("maintenance_wait", "Maintenance wait", "", _maintenance_wait, int),
)
IDENTIFYING = ("technical", "operational", "rasta_id", "addresses")


class ListedValue(NamedTuple):
    """One value of an element, as it stands in the file."""

    place: str
    column: Column
    value: object


Row = tuple[str, list[ListedValue]]  # an element's place in its file, and its values


class _Stated(NamedTuple):
    """What has been read of one element: each value, and the place that gives it."""

    place: str
    values: dict[str, Any]
    places: dict[str, str]


def elements(files: Iterable[Iterable[Row]], register: Register) -> tuple[Element, ...]:
    """Build the elements. What several files say about one of them adds up."""
    found: list[_Stated] = []
    for rows in files:
        own = [_stated(place, entries, register) for place, entries in rows]
        _refuse_twins(own)
        earlier: dict[tuple[str, object], list[_Stated]] = {}
        for each in found:
            for key in _names(each):
                earlier.setdefault(key, []).append(each)
        for each in own:
            if not (same := _same(each, earlier)):
                found.append(each)
            for other in same:
                _add(each, other)
    for each in found:
        if all(each.values.get(key, ()) == () for key in IDENTIFYING):
            problem = "needs a technical or an operational identifier, a RaSTA id or an address"
            raise Wrong(each.place, problem)
    return tuple(Element(**each.values) for each in found)


def _stated(place: str, entries: list[ListedValue], register: Register) -> _Stated:
    values: dict[str, Any] = {}
    places: dict[str, str] = {}
    for at, column, value in entries:
        try:
            read = column.read(value, register) if column.needs_register else column.read(value)
        except ValueError as error:
            raise Wrong(at, str(error)) from None
        if not column.many and values.get(column.key, read) != read:
            raise Wrong(at, f"it differs from {places[column.key]}")
        if read != "":
            values[column.key] = values.get(column.key, ()) + read if column.many else read
            places.setdefault(column.key, at)
    return _Stated(place, values, places)


def _refuse_twins(rows: list[_Stated]) -> None:
    """A controller may have a row for each of its operational identifiers."""
    places: dict[str, dict[str | None, str]] = {}
    for place, values, _ in rows:
        if technical := values.get("technical"):
            earlier, operational = places.setdefault(technical, {}), values.get("operational")
            clashes = [at for name, at in earlier.items() if None in (name, operational)]
            if first := earlier.get(operational) or next(iter(clashes), None):
                raise Wrong(place, f"its technical identifier is also that of {first}")
            earlier[operational] = place


def _names(row: _Stated) -> list[tuple[str, object]]:
    """The surest first."""
    keys = "operational", "name", "technical", "rasta_id"
    own = [(key, row.values[key]) for key in keys if key in row.values]
    return own + [("address", each) for each in row.values.get("addresses", ())]


def _same(row: _Stated, earlier: Mapping[tuple[str, object], list[_Stated]]) -> list[_Stated]:
    """The rows of earlier files for the same element. One for a controller fits all its rows."""
    for key in _names(row):
        found = earlier.get(key, [])
        if key[0] not in ("operational", "name") and "operational" in row.values:
            found = [each for each in found if "operational" not in each.values]
        if found:
            return found
    return []


def _add(row: _Stated, to: _Stated) -> None:
    for key, value in row.values.items():
        known = to.values.setdefault(key, value)
        first = to.places.setdefault(key, row.places[key])
        if key in ("exercise", "tests"):
            to.values[key] = tuple(dict.fromkeys(known + value))
        elif (set(known) != set(value)) if isinstance(value, tuple) else known != value:
            raise Wrong(row.places[key], f"it differs from {first}")


def written(element: Element) -> dict[Column, str | int | bool]:
    """The values that an element states, in the form in which a file holds them."""
    values = {column: getattr(element, column.key) for column in COLUMNS}
    blank = Element()
    return {c: c.write(value) for c, value in values.items() if value != getattr(blank, c.key)}


def table(listed: Sequence[Element]) -> list[list[str | int | bool | None]]:
    """A header row, and a row for each element. Empty columns are there to be filled in."""
    rows = ([values.get(column) for column in COLUMNS] for values in map(written, listed))
    return [[column.title for column in COLUMNS], *rows]
