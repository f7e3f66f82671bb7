"""Lists and journals as a planning office saves them."""

import datetime
import io
import re
import subprocess
import zipfile

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import Font
from support import CAPTURES, cli, needs, saved

from scipdi.errors import InputError
from scipdi.events import Action, Entry
from scipdi.plant import load_plant, load_plants, with_journal
from scipdi.settings import Element, Settings

SUM = "00a1"
N1 = Element("N1", "DELS01", version=5, checksum=bytes.fromhex(SUM))


def book(path, rows, merged=(), change=lambda sheet: None):
    workbook = openpyxl.Workbook()
    for row in rows:
        workbook.active.append(row)
    for cells in merged:
        workbook.active.merge_cells(cells)
    change(workbook.active)
    workbook.save(path / "book.xlsx")
    return path / "book.xlsx"


def office_list(folder):
    def strike(sheet):
        for cell in sheet[5]:
            cell.font = Font(strike=True)
        sheet["E4"] = CellRichText(TextBlock(InlineFont(strike=True), "dead "), SUM)
        sheet["D4"].number_format = "[Red]0;[Blue]-0"

    rows = [
        ["Station Süd, issue C"],
        ["Element", None, None, "Version", "Checksum"],
        ["Cabinet", "Name", "Technical", None, "(MD5)"],
        ["K1", "N1", "DELS01", 5, "-"],
        [None, "N2", "DELS02", 5, "ffff"],
        [None, "N3", "DELS03_x000D_", 5, None],
    ]
    return book(folder, rows, ["A2:C2", "D2:D3", "A4:A6"], strike)


def as_saved(path):
    return path


def as_strict_open_xml(path):
    usual = rb"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/"
    copy = io.BytesIO()
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(copy, "w") as target:
        for name in source.namelist():
            target.writestr(
                name, re.sub(usual, rb"http://purl.oclc.org/ooxml/\1/", source.read(name))
            )
    return saved(path, copy.getvalue())


def through_libreoffice(path):
    profile = f"-env:UserInstallation={(path.parent / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "out", path]
    subprocess.run(command, cwd=path.parent, check=True, capture_output=True, timeout=120)
    return path.parent / "out" / path.name


@pytest.mark.parametrize(
    "save",
    [as_saved, as_strict_open_xml, pytest.param(through_libreoffice, marks=needs("soffice"))],
)
def test_merged_cells_two_rows_of_titles_and_struck_text(tmp_path, save):
    settings = load_plant(save(office_list(tmp_path)))
    assert settings.elements == (
        Element("N1", "DELS01", version=5, checksum=bytes.fromhex(SUM), cabinet="K1"),
        Element("N3", "DELS03", version=5, cabinet="K1"),
    )
    assert settings.list_heading == ("Station Süd, issue C",)
    assert "struck text is left out in sheet Sheet: E4 and row 5" in settings.left_unread[0]


@pytest.mark.parametrize(
    "rows",
    [
        [["Element", "", "Version", "Checksum"], ["Name", "Technical", "", "planned"]],
        [["Element", "", "PDI", "Checksum", ""], ["Name", "Technical", "Version", "Soll", "Ist"]],
        [["Name:", "Müller", "Version", "3"], ["Name", "Technical", "Version", "Checksum", "x"]],
    ],
)
def test_a_title_in_either_of_two_rows_is_read(tmp_path, rows):
    assert load_plant(book(tmp_path, [*rows, ["N1", "DELS01", 5, SUM]])).elements == (N1,)


def test_two_tables_on_one_sheet(tmp_path):
    signals = [["Name", "Technical", "Version", "Checksum"], ["N1", "DELS01", 5, SUM], []]
    points = [["Technical", "Name"], ["DEP01", "W1"]]
    for rows in (signals + points, [*points, [], *signals]):
        assert set(load_plant(book(tmp_path, rows)).elements) == {N1, Element("W1", "DEP01")}


def test_any_title_can_be_mapped_and_a_title_that_is_not_there_is_refused(tmp_path):
    path = saved(tmp_path / "x.csv", f"Nom;Repère;Version;Empreinte\nN1;DELS01;5;{SUM}".encode())
    columns = {"Nom": "name", "repère": "technical", "Empreinte": "checksum"}
    assert load_plants([path], columns=columns).elements == (N1,)
    with pytest.raises(InputError, match="no column titled 'somme'"):
        load_plants([path], columns=columns | {"Somme": "checksum"})


def test_lists_add_up_and_a_conflict_names_both_places(tmp_path):
    texts = "Name,Technical,Version\nN1,DELS01,5", f"Name,Checksum\nN1,{SUM}", "Name,Version\nN1,4"
    a, b, c = (saved(tmp_path / f"{n}.csv", e.encode()) for n, e in zip("abc", texts, strict=True))
    assert load_plants([a, b]).elements == (N1,)
    with pytest.raises(InputError, match=r"c\.csv, cell B2 .* differs from .*a\.csv, cell C2"):
        load_plants([a, b, c])


@pytest.mark.parametrize("wanted", ["Ks 1 + night", "Ks 1 + Ks 2", "speed=60"])
def test_a_value_that_no_telegram_can_show_is_refused(tmp_path, wanted):
    with pytest.raises(InputError, match="cell B2"):
        load_plant(book(tmp_path, [["Technical", "Exercise"], ["A", wanted]]))


def journal(path):
    return [each[:5] for each in with_journal(Settings(elements=(N1,)), path).journal]


def test_a_journal_with_real_dates_and_a_date_only_where_it_changes(tmp_path):
    rows = [
        ["Datum", "Uhrzeit", "Element", "Aktion", "Bis", "Bemerkung"],
        [datetime.date(2026, 9, 21), datetime.time(23, 58), "n1", "Pull-A", datetime.time(0, 3)],
        [None, "11:59 pm", None, "rain", None, "heavy"],
        ["22.09.2026", "1:05", "DELS01", "REPAIR", None, "new lamp"],
    ]
    assert journal(book(tmp_path, rows)) == [
        ("2026-09-21 23:58:00", "00:03:00", "n1", Action.PULL_A, ""),
        ("2026-09-21 23:59", None, "", None, "rain: heavy"),
        ("2026-09-22 01:05", None, "DELS01", Action.REPAIR, "new lamp"),
    ]


@pytest.mark.parametrize(
    ("row", "complaint"),
    [
        (["soon", "N1", "pull A"], r"cell A2 \(Time\): 'soon' is no time"),
        ([datetime.date(2026, 9, 21), "N1", "repair"], "cell A2.*is no time"),
        (["03/04/2026 02:14", "N1", "pull A"], "cell A2.*which is the month"),
        (["02:14", "N7", "pull A"], "cell B2.*'N7' is no element"),
        (["02:14", None, "pull A"], "cell B2.*needs an element"),
        (["02:14", "N1", "pull A", "02:10"], "cell D2.*is before"),
    ],
)
def test_what_cannot_be_read_in_a_journal_is_refused_with_its_cell(tmp_path, row, complaint):
    with pytest.raises(InputError, match=complaint):
        journal(book(tmp_path, [["Time", "Element", "Action", "Until"], row]))


@pytest.mark.parametrize(
    ("text", "entry"),
    [
        ("K1: pull A", Entry(0, "K1", Action.PULL_A)),
        ("Hall 2: N1: repair: lamp: green", Entry(0, "Hall 2: N1", Action.REPAIR, "lamp: green")),
        ("pull A", Entry(0, remark="pull A")),
    ],
)
def test_a_mark_is_an_entry(text, entry):
    assert Entry.of_mark(0, text) == entry


def test_accept_writes_a_real_workbook(tmp_path):
    arguments = CAPTURES / "station.pcapng", "--plant", CAPTURES / "station.csv"
    cli("accept", *arguments, "-o", tmp_path / "result.xlsx", status=1)
    titles, *rows = openpyxl.load_workbook(tmp_path / "result.xlsx").active.values
    checksums = {row[0]: row[titles.index("checksum")] for row in rows}
    assert (checksums["Signal N1"], checksums["Signal N2"]) == ("ok", "failed")


def test_the_planned_value_is_read_where_the_measured_one_stands_beside_it(tmp_path):
    rows = [["Name", "Technical", "Version", "Checksum"], [None, None, None, "Soll", "Ist"]]
    merged = ["A1:A2", "B1:B2", "C1:C2", "D1:E1"]
    settings = load_plant(book(tmp_path, [*rows, ["N1", "DELS01", 5, SUM, "ffff"]], merged))
    assert settings.elements == (N1,) and "Checksum Ist" in settings.left_unread[0]


def test_a_line_that_conditional_formatting_draws_is_said_to_be_ignored(tmp_path):
    rule = FormulaRule(["TRUE"], font=Font(strike=True))
    path = book(
        tmp_path, [["Technical"], ["A"]], (), lambda e: e.conditional_formatting.add("A2", rule)
    )
    assert "conditional formatting" in load_plant(path).left_unread[0]
