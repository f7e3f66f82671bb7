"""Each Req of Eu.Doc.93 and Eu.Doc.33, kept in one capture and broken in one."""

import pytest
from analysis.coverage.rig import ids, play, results
from support import CAPTURES, P, S

import scipdi
from scipdi import layers as la
from scipdi.plant import load_plant
from scipdi.requirements import REQUIREMENTS
from scipdi.settings import Element
from scipdi.tools.simulate.elements import Neighbour, Signal

XX, LS = "Eu.SCI-XX.PDI", "Eu.SCI-LS.PDI"
# From the two documents. For each telegram: what comes before it, and the ids of its heading, its
# type, its partners, its sender, its receiver, and of each field with its values.
OPENING = "check match request start"
TABLES = {
    la.Cd_PDI_Version_Check: ("handshake close:4", XX, "72 73 124 74 75", {"version": "76"}),
    la.Msg_PDI_Version_Check: (
        "check",
        XX,
        "80 81 125 82 83",
        {"result": "84", "version": "88 90"},
    ),
    la.Cd_Initialisation_Request: ("check match", XX, "98 99 126 100 101", {}),
    la.Msg_Start_Initialisation: ("check match request", XX, "105 106 127 107 108", {}),
    la.Msg_Status_Report_Completed: (OPENING, XX, "138 139 140 141 142", {}),
    la.Msg_Initialisation_Completed: (f"{OPENING} status", XX, "112 113 128 114 115", {}),
    la.Cd_Close_PDI: (
        "handshake",
        XX,
        "160 161 162 163 164",
        {"reason": "202 203 204 205 206 207 208 209"},
    ),
    la.Cd_Release_PDI_for_Maintenance: ("handshake", XX, "168 169 170 171 172", {}),
    la.Msg_PDI_Available: ("handshake release", XX, "176 177 178 179 180", {}),
    la.Msg_PDI_Not_Available: ("handshake", XX, "184 185 186 187 188", {}),
    la.Msg_Reset_PDI: ("handshake", XX, "192 193 194 195 196", {"reason": "197 199 200 201"}),
    la.Cd_Indicate_Signal_Aspect: (
        "handshake",
        LS,
        "173 170 71 171 172",
        {
            "downgrade": "298 307 365 310",
            "route": "299 312 368 323",
            "dark": "300 325 326 369",
            "national": "301 304 370",
            **dict(zip(la.ASPECT_FIELDS, map(str, range(191, 197)), strict=True)),
        },
    ),
    la.Cd_Set_Luminosity: ("handshake", LS, "177 174 71 175 176", {"luminosity": "200 278 280"}),
    la.Msg_Indicated_Signal_Aspect: (
        "handshake",
        LS,
        "178 179 71 180 181",
        {
            "downgrade": "292 336 373 339",
            "route": "331 341 376 352",
            "dark": "332 354 355 374",
            "national": "333 357 377",
            **dict(zip(la.ASPECT_FIELDS, map(str, range(286, 292)), strict=True)),
        },
    ),
    la.Msg_Set_Luminosity: ("handshake", LS, "182 183 71 184 185", {"luminosity": "276 360 361"}),
}
LAWFUL = {
    "reason": range(1, 8),
    "downgrade": (1, 0xFE, 0xFF),
    "route": (1, 0xFE, 0xFF),
    "dark": (1, 0x0F, 0xFF),
    "national": (9 * b"\x01", 9 * b"\xfe"),
    "luminosity": (1, 2),
}
CLOSED = ", ".join(f'{{ name = "{each}", closed = true }}' for each in la.ASPECT_FIELDS)
GENERAL = {XX: "130 48 53 60 61 62 86 87 91 92 93 94", LS: "385"}
UNOBSERVABLE = {XX: "211 215 220", LS: "386 395"}


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    """Definitions that make each aspect illegal which has no name."""
    path = tmp_path_factory.mktemp("closed") / "closed.toml"
    extends = '["Cd_Indicate_Signal_Aspect", "Msg_Indicated_Signal_Aspect"]'
    path.write_text(f"format = 1\n[[telegram]]\nextends = {extends}\nfield = [{CLOSED}]")
    return load_plant(path).layers


def sent(layer, change=bytes, by=None, kind=None, layers=(), **fields):
    kind = kind or (Neighbour if layer is la.Msg_Status_Report_Completed else Signal)
    element = play(TABLES[layer][0], kind)
    element.link.send(by or layer.sent_by, change(element.telegram(layer, by, **fields)), after=3)
    found = results(element, layers=layers)
    return {result: {e for e in each if ".PDI." in e} for result, each in found.items()}


@pytest.mark.parametrize("layer", TABLES, ids=lambda each: each.__name__)
def test_the_table_of_a_telegram(layer, closed):
    _, prefix, head, fields = TABLES[layer]
    heading, kind, partners, sender, receiver = (f"{prefix}.{each}" for each in head.split())
    assert {heading, kind, partners, sender, receiver} <= sent(layer)["ok"]
    longer = {f"{XX}.91", f"{XX}.93"} if layer is la.Msg_PDI_Version_Check else set()
    assert sent(layer, lambda data: data + b"x")["failed"] == {heading, f"{XX}.48"} | longer
    assert kind in sent(layer, byte_order="big")["failed"]
    if layer is not la.Cd_PDI_Version_Check:
        assert sent(layer, sender="X")["failed"] == {heading, sender, f"{XX}.60"}
        assert sent(layer, receiver="X")["failed"] == {heading, receiver, f"{XX}.60"}
    assert sent(layer, by=layer.sent_by.other, kind=Signal)["failed"] == {partners}
    for name, numbers in fields.items():
        own = ids(prefix, numbers)
        illegal = bytes(9) if name == "national" else 0
        assert sent(layer, layers=closed, **{name: illegal})["failed"] >= own | {heading}
        lawful = ({name: each} for each in LAWFUL[name]) if name in LAWFUL else [{}]
        assert own <= set().union(*(sent(layer, layers=closed, **each)["ok"] for each in lawful))


@pytest.mark.parametrize(("field", "number"), [("sender", 74), ("receiver", 75)])
def test_the_names_of_a_version_check(field, number):
    """With the names of no session, it would open one. So it has one right name here."""
    element = play("handshake close:4")
    element.say(la.Cd_PDI_Version_Check, **{field: "99N1"})
    assert f"{XX}.{number}" in results(element)["failed"]


def test_an_aspect_byte_is_open_until_its_codes_are_defined():
    assert ids(LS, "191 196 286 291") <= sent(la.Cd_Indicate_Signal_Aspect)["open"]


def with_telegram(script, role, layer, **fields):
    element = play(script)
    element.link.send(role, element.telegram(layer, **fields), after=3)
    return element


def test_the_general_rows():
    signal = play("check:9 nomatch close:5 handshake set:4 shows:4 set:1 shows:1")
    listed = Element(None, signal.technical, "99N1", "DEEIL00000001", checksum=signal.checksum)
    assert ids(XX, GENERAL[XX]) | ids(LS, "385") <= results(signal, elements=(listed,))["ok"]
    other = Element(technical="A", operational="B", rasta_id=0x1001, checksum=b"x")
    answer = la.Msg_PDI_Version_Check
    broken = {
        f"{XX}.130": play("handshake set:4 shows:4 set:4"),
        f"{XX}.53": with_telegram("handshake", P, la.Cd_Set_Luminosity, protocol=0x31),
        f"{XX}.86": play("check nomatch"),
        f"{XX}.87": play("check:9 match"),
        f"{XX}.92": with_telegram("check:9", S, answer, result=1, checksum=b"x"),
        f"{XX}.94": with_telegram("check:9", S, answer, result=1, checksum=b"x"),
        f"{LS}.385": with_telegram("check:4", S, answer, version=4),
    }
    for requirement, element in broken.items():
        assert requirement in results(element)["failed"]
    assert ids(XX, "61 62 93") <= results(signal, elements=(other,))["failed"]


def test_the_catalogue_has_every_req_of_both_documents():
    listed = {f"{XX}.41"}  # an Info that a finding cites
    for prefix in (XX, LS):
        listed |= ids(prefix, f"{GENERAL[prefix]} {UNOBSERVABLE[prefix]}")
    for _, prefix, head, fields in TABLES.values():
        listed |= ids(prefix, " ".join([head, *fields.values()]))
    assert {each for each in REQUIREMENTS if ".PDI." in each} == listed


def test_a_users_requirements_have_rows_of_their_own():
    settings = load_plant(CAPTURES / "national.toml")
    rows = scipdi.Analysis.of(CAPTURES / "national.log", settings=settings).requirements
    assert [(rows[e].result, rows[e].count) for e in ("LC.10", "LC.12")] == [
        ("ok", 1),
        ("failed", 2),
    ]
