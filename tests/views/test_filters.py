"""Display filters and shortcuts. test_dissector.py compares their results with Wireshark's."""

import pytest
from support import CAPTURES, cli, cli_json, needs, read, tshark

REJECTED, STATION = CAPTURES / "rejected.pcapng", CAPTURES / "station.pcapng"


def frames(*options, path=REJECTED):
    return sorted({each["frame"] for each in cli_json("decode", path, *options)[:-1]})


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("severity == error", [57]),
        ('rule in {"pdi-reset", illegal-value}', [57, 59]),
        ("rule && !sci.reason", [57]),
        ("sci.ls.luminosity == day", [17, 83]),
        ("sci.ls.luminosity != 1", [57]),
        ('sci.ls.basic_aspect == "Hp 0"', [15, 81]),
        ("sci.type == 0x24 or sci.type eq 0x21 and frame.number > 50", [7, 73, 77]),
        ('sci.name matches "reset|close"', [59, 127]),
        ("state == established", [19, 85]),
        ("frame.time_epoch >= 1773454447", [127]),
        ("sci[43] == 03", [57, 59]),
    ],
)
def test_a_filter_chooses(expression, expected):
    assert frames("-Y", expression) == expected


def test_naming_a_rasta_field_shows_the_pdus():
    assert frames("-Y", 'rasta.type == "Connection request"') == [1]


def test_a_filter_never_changes_the_analysis():
    assert cli_json("decode", REJECTED, "-Y", "sci.type == 9") == cli_json("decode", REJECTED)[-1:]


@pytest.mark.parametrize(
    ("expression", "complaint", "pointer"),
    [
        ("sci && sci.sendr", "Did you mean sci.sender?", "       ^^^^^^^^^"),
        ("sci.type = 1", "Compare with ==", "         ^"),
        ("sci.ls.luminosity == nigt", "Did you mean night?", " " * 21 + "^^^^"),
        ("(sci", "ends too early", "    ^"),
    ],
)
def test_a_mistake_is_pointed_at(expression, complaint, pointer):
    first, _, last = cli("decode", REJECTED, "-Y", expression, status=2).stderr.splitlines()
    assert (complaint in first, last) == (True, "  " + pointer)


def test_either_identifier_chooses_the_whole_session():
    by_name = cli_json("decode", STATION, "--element", "99w1")
    assert by_name == cli_json("decode", STATION, "--element", "DEP0000000001")
    assert {each["protocol"] for each in by_name if "protocol" in each} == {"P"}
    assert by_name[0]["name"] == "Cd_PDI_Version_Check"
    assert "Did you mean" in cli("decode", STATION, "--element", "99W7", status=2).stderr


@pytest.mark.parametrize(("since", "until"), [("02:14:03", "2026-03-14 02:14:04"), ("2", "3.5")])
def test_since_and_until(since, until):
    assert frames("--since", since, "--until", until) == [57, 59]


def test_fields_lists_the_names():
    assert "0x02 night" in cli("fields", "luminosity").stdout


def test_an_excerpt_holds_the_chosen_session_and_its_findings(tmp_path):
    source, excerpt = CAPTURES / "power-cut.pcapng", tmp_path / "x.pcapng"
    cli("decode", source, "--element", "99N1", "-w", excerpt)
    result = read(excerpt)
    assert [each.label for each in result.summary.sessions] == ["99N1"]
    whole = read(source)
    chosen = whole.findings[0].session
    assert result.names == [each.name for each in whole.telegrams if each.session == chosen]
    assert "exists" in cli("decode", source, "-w", excerpt, status=2).stderr


@needs("tshark")
def test_wireshark_shows_our_findings_as_comments(tmp_path):
    cli("decode", REJECTED, "--since", "02:14:03", "-w", tmp_path / "x")
    comments = tshark(
        "-r", tmp_path / "x", "-Y", "frame.comment", "-T", "fields", "-e", "frame.comment"
    )
    assert [each.split(":")[0] for each in comments] == [
        "scipdi error illegal-value",
        "scipdi warning pdi-reset",
    ]
