"""Lists as people save them."""

import datetime
import zipfile

import openpyxl
import pytest
from support import saved

from scipdi.errors import InputError
from scipdi.plant import load_plant
from scipdi.settings import Element

ROWS = [
    ["Bahnhof Süderode, list; rev. 3"],
    [],
    ["Cabinet", "NAME", "technical ID", "Operational", "PDI-Version", "Checksum (MD5)"],
    ["K1", "Süd 1", "DELS01", "101", "5", "00 1A 2b 3C"],
    [""] * 6,
    ["K2", "Höhe 2", " DELS02 ", "-", "", ""],
]
ELEMENTS = (
    Element("Süd 1", "DELS01", "101", version=5, checksum=bytes.fromhex("001a2b3c"), cabinet="K1"),
    Element("Höhe 2", "DELS02", cabinet="K2"),
)


@pytest.fixture
def load(tmp_path):
    def loaded(data, remark=lambda _: None):
        data = data.encode() if isinstance(data, str) else data
        return load_plant(saved(tmp_path / "list", data), remark).elements

    return loaded


def workbook(tmp_path, *sheets, formats=()):
    book = openpyxl.Workbook()
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"S{number + 1}")
        for row in rows:
            sheet.append(row)
    for place, form in formats:
        book["S1"][place].number_format = form
    book.save(tmp_path / "book.xlsx")
    return (tmp_path / "book.xlsx").read_bytes()


@pytest.mark.parametrize("separator", ",;\t|")
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252", "cp850", "mac_roman"]
)
def test_any_separator_and_code_page(load, separator, encoding):
    assert load("\r\n".join(map(separator.join, ROWS)).encode(encoding)) == ELEMENTS


def test_sheets_add_up_and_numbers_are_read_as_shown(load, tmp_path):
    first = [*ROWS[:3], ["K1", "Süd 1", "DELS01", 101, 5.0, "001a2b3c"]]
    assert load(workbook(tmp_path, first, [["Notes"]], [ROWS[2], ROWS[5]])) == ELEMENTS
    padded = workbook(tmp_path, [["Operational"], [7]], formats=[("A2", "000")])
    assert load(padded)[0].operational == "007"


def test_what_is_assumed_or_left_out_is_said(load):
    said = []
    load("Name,Technical,Checksun\nSüd,A,00\nPoints,,\n".encode("cp1252"), said.append)
    assert [each.split(": ", 1)[1] for each in said] == [
        "it is not UTF-8, so names are read in the code page cp1252",
        "columns that are not compared: Checksun. Did you mean Checksum?",
        "row 3 has no identifier, and is left out: Points",
    ]


def test_links_and_values_to_exercise_over_several_columns(load):
    (element,) = load(
        "RaSTA-ID;IP address A;IP address B;Aspects;Luminosities;Follows luminosity;Position\n"
        "4097;10.1.0.11:8888;[FD00::1]:9;Hp0, proceed, speed_announcement=80 km/h;Night;ja;km 3,1\n"
    )
    assert (element.rasta_id, element.addresses) == (0x1001, ("10.1.0.11", "fd00::1"))
    assert element.follows_luminosity
    assert [each[:2] for each in element.exercise] == [
        ("basic_aspect", 1),
        ("basic_aspect", 4),
        ("speed_announcement", 8),
        ("luminosity", 2),
    ]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (
            "Technical;Checksum\nA;1,23457E+31",
            r"cell B2 \(Checksum\): 1,23457E\+31 is what a spread",
        ),
        ("Technical,Checksum\nA,12345678901234500000000000000000", "cell B2"),
        ("Technical,Checksum\nA,abc", "cell B2.*not whole bytes"),
        ("x,Operational\n,1.20E+03", "cell B2"),
        ("Operational\n01. Mrz", "cell A2"),
        ("Technical,Version\nA,#REF!", "cell B2"),
        ("Technical,Version\nA,5.1", "cell B2.*not a PDI version"),
        ("Technical,Version\n,5", "row 2: needs a technical"),
        ("Technical,Name\nA,x\nA,y", "row 3: its technical identifier is also that of row 2"),
        ("Name,Technical\nN1, north,A", "row 2: it has more cells"),
        ('Technical,Name\nA,"x\nB,y\n', "never closed"),
        ("Technical,Checksum (old),Checksum (new)\nA,00,01", "may each be the Checksum"),
        ("Technical,Exercise\nA,procede", "cell B2.*Did you mean proceed"),
        ("Technical,IP\nA,10.1.0.256", "cell B2.*not an IP address"),
        ("Name,Cabinet\nA,B", "no list with a column titled Technical"),
        ("Technical\n", "no element below it"),
        ("Operational\nSüd".encode("cp1252"), "cell A2.*is in doubt"),
        (b"\xd0\xcf\x11\xe0", "Save it as .xlsx"),
        (b"PK\3\4 cut", "is damaged"),
    ],
)
def test_a_doubtful_value_is_refused_with_its_place(load, text, complaint):
    with pytest.raises(InputError, match=complaint):
        load(text)


@pytest.mark.parametrize(
    "row",
    [
        ["A", 1.23457e31],
        ["A", 1234],
        [datetime.date(2026, 3, 1), "00"],
        ["A", "=C2"],
        ["A", "#N/A"],
    ],
)
def test_a_workbook_cell_that_is_no_longer_text(load, tmp_path, row):
    with pytest.raises(InputError, match=r"sheet S1, cell [AB]2"):
        load(workbook(tmp_path, [["Operational", "Checksum"], row]))


def test_a_workbook_that_unpacks_to_too_much(load, tmp_path):
    with zipfile.ZipFile(tmp_path / "big", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(65 * 2**20))
    with pytest.raises(InputError, match="more than 64 MB"):
        load((tmp_path / "big").read_bytes())


def test_a_csv_file_has_no_limit_on_rows_and_columns(tmp_path):
    text = "Operational" + ",x" * 204 + "\n" + ",\n" * 50_000 + "99N1" + ",1" * 204 + "\n"
    (tmp_path / "x.csv").write_text(text)
    assert [each.operational for each in load_plant(tmp_path / "x.csv").elements] == ["99N1"]
