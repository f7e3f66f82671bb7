"""The generated Lua, run by tshark."""

import pytest
from network.test_network import segments
from support import CAPTURES, P, cli, cli_json, needs, packets, pcap, read, saved, started, tshark

from scipdi import layers as la
from scipdi.capture.dissections import dissections
from scipdi.capture.wireshark import find_tshark
from scipdi.layers.fields import Identifier, described
from scipdi.layers.register import STANDARD
from scipdi.plant import load_plant
from scipdi.views.filters.fields import Kind, catalogue
from scipdi.views.filters.rows import Row

pytestmark = needs("tshark")
OURS_ALONE = {"sci.answer_time"}  # needs the session


@pytest.fixture(scope="module")
def script(tmp_path_factory):
    path = tmp_path_factory.mktemp("lua") / "scipdi.lua"
    cli("wireshark", "-o", path)
    return f"lua_script:{path}"


@pytest.fixture(scope="module")
def every_telegram(tmp_path_factory):
    signal = started()
    for interface in STANDARD:
        code = interface.protocol
        for layer in (*la.GENERIC, *interface.telegrams):
            names = {f.name: f.name.upper() for f in described(layer) if isinstance(f, Identifier)}
            signal.link.send(P, layer(protocol=code, **names | {"sender": "Süd"}))
        for kind in (*list(interface.named)[:2], 0x7E):
            signal.link.send(
                P, bytes(la.SCI(protocol=code, type=kind, sender="A", receiver="B")) + b"\1\2"
            )
    for rest in ({}, {"content": b"\1\2"}, {"object": "R1", "content": b"\3"}):
        signal.link.send(P, la.Cd_Command(sender="A", receiver="B", tan=258, **rest))
    signal.say(la.Cd_Set_Luminosity, byte_order="big")
    signal.link.disconnect(P, 4)
    return saved(tmp_path_factory.mktemp("all") / "x.pcap", pcap(packets(signal)[::2]))


def dissected(path, script):
    """By frame number, the text of each of our fields."""
    chosen = "rasta.type != 6220 || frame.number < 40"
    return {
        int(packet.frame_info.number): {
            name: str(value)
            for layer in packet.layers
            for name, value in layer._all_fields.items()
            if name.startswith(("sci.", "rasta."))
        }
        for packet in dissections(
            find_tshark(), path, chosen, "-X", script, "-J", "frame sci rasta"
        )
    }


def compare(path, script, settings=None):
    """Returns the names of the fields that were compared."""
    theirs, result = (
        dissected(path, script),
        read(path, rasta_events=True, layers=settings.layers if settings else ()),
    )
    heads = [e for e in result.events if hasattr(e, "data") and e.frame in theirs]
    assert {each.frame for each in result.telegrams} <= theirs.keys()
    parse = {Kind.NUMBER: lambda text: int(text, 0), Kind.TEXT: str}
    parse[Kind.BYTES] = lambda text: bytes.fromhex(text.replace(":", ""))
    compared = set()
    for head in heads:
        for name, field in catalogue(settings).items():
            mine = name.startswith("rasta.") or (name.startswith("sci.") and hasattr(head, "gist"))
            if mine and name not in OURS_ALONE:
                text = theirs[head.frame].get(name)
                found = [] if text is None else [parse[field.kind](text)]
                assert found == field.values(Row(head)), (head.frame, name)
                compared |= {name} if found else set()
    return compared


@pytest.mark.parametrize("path", sorted(CAPTURES.glob("*.pcapng")), ids=lambda path: path.stem)
def test_every_value_of_the_samples_equals_ours(script, path):
    assert compare(path, script) >= {"rasta.sequence", "sci.name", "sci.ls.basic_aspect"}


def test_every_field_of_every_telegram(script, every_telegram):
    names = {name for name in catalogue() if name.startswith(("sci.", "rasta."))}
    assert compare(every_telegram, script) == names - OURS_ALONE


@pytest.mark.parametrize(
    "expression",
    [
        'sci.ls.basic_aspect == "stop" || sci.p.position in {2..3}',
        "sci.ls.basic_aspect != 1",
        "!(sci.ls.basic_aspect == 1) && sci.protocol in {0x30, 0x90}",
        'sci.sender contains "99G" and not sci.tds.occupancy == "vacant"',
        'sci.name matches "^cd_.*(point|close)"',
        "sci.type & 0x20 && sci.type >= 0x24",
        "sci.checksum[0] > 0x80 or sci.io.outputs == 02:01",
        'sci.protocol == "P" or sci.protocol == "IO" and sci.version',
    ],
)
def test_a_filter_chooses_the_same_frames(script, expression):
    path, first_channel = CAPTURES / "station.pcapng", f"udp.port == 8888 && ({expression})"
    theirs = tshark(
        "-X", script, "-r", path, "-Y", first_channel, "-T", "fields", "-e", "frame.number"
    )
    ours = [e["frame"] for e in cli_json("decode", path, "-Y", expression) if "hex" in e]
    assert ours and ours == list(map(int, theirs))


def test_expert_items(script, tmp_path, signal):
    signal.say(la.Cd_Set_Luminosity, luminosity=3)
    signal.link.send(P, signal.telegram(la.Cd_Close_PDI) + b"\0")
    signal.link.send(P, signal.telegram(la.Cd_Indicate_Signal_Aspect)[:30])
    signal.say(la.Cd_Set_Luminosity, type=5)
    path = saved(tmp_path / "x", pcap(packets(signal)[::2]))
    shown = tshark(
        "-X", script, "-r", path, "-Y", "_ws.expert", "-T", "fields", "-e", "_ws.expert.message"
    )
    assert shown == [
        "luminosity 0x03 is not permitted (Eu.SCI-LS.PDI.200)",
        "45 bytes; defined are 44",
        "30 bytes; defined are 61",
        "The message type is not defined",
    ]


def test_the_info_column_and_no_blame_without_a_specification(script, tmp_path, signal):
    names = {"sender": "A", "receiver": "B"}
    status = la.Msg_Route_Status(**names, boundary="B1", route="R1", route_state="locked")
    for each in (
        status,
        bytes(status)[:-1] + b"\x77\0",
        la.Cd_Command(**names, tan=7, object="W1", command_type=0x17),
        la.Msg_LX_Functional_Status(**names, state=3),
    ):
        signal.link.send(P, each)
    path = saved(tmp_path / "x", pcap(packets(signal)[::2]))
    chosen = "sci.protocol != 0x30 && !_ws.expert"
    assert tshark("-X", script, "-r", path, "-Y", chosen, "-T", "fields", "-e", "_ws.col.Info") == [
        "A > B Msg Route Status: B1, R1, main, locked",
        "A > B Msg Route Status: B1, R1, main, unknown",
        "A > B Cd Command: 7, operate point, W1",
        "A > B Msg LX Functional Status: activated and protected",
    ]


def test_a_filling_level_is_shown_with_its_sign(script, tmp_path, signal):
    for level in (0xFFFE, 0xFFFF):
        signal.link.send(P, la.Msg_TVPS_Occupancy_Status(filling_level=level))
    path = saved(tmp_path / "x", pcap(packets(signal)[::2]))
    tree = tshark("-X", script, "-r", path, "-O", "sci")
    assert [line.strip() for line in tree if "Filling" in line] == [
        "Filling level: -2 (65534)",
        "Filling level: not applicable (65535)",
    ]


def test_rasta_is_found_in_tcp(script, tmp_path):
    path = saved(tmp_path / "x", pcap(segments(50), 101))
    names = tshark("-X", script, "-r", path, "-Y", "sci", "-T", "fields", "-e", "sci.name")
    assert names == read(path).names


def test_install_writes_where_wireshark_looks_and_may_be_repeated(tmp_path, monkeypatch):
    for name in ("HOME", "APPDATA"):
        monkeypatch.setenv(name, str(tmp_path))
    for _ in range(2):
        cli("wireshark", "--install")
    assert len(tshark("-r", CAPTURES / "rejected.pcapng", "-Y", "sci.illegal_value")) == 2


OWN = """
format = 1
[aspects]
basic_aspect = { 0x01 = "Vía \\"]] os.exit(3) --%s" }
[[telegram]]
extends = "Msg_Indicated_Signal_Aspect"
field = [{ name = "platform", offset = 52, mask = 0xF0 }]
[[telegram]]
name = "Msg_Crossing"
protocol = 0x60
type = 0x0131
length = 86
field = [
    { name = "end", offset = 43, mask = 0x03, values = { 1 = "up" }, closed = true, requirement = "LC.1" },
    { name = "tilt", offset = 43, mask = 0xF0, signed = true },
    { name = "cycles", offset = 44, size = 3, values = { "0..99" = "new" } },
    { name = "drift", offset = 47, size = 8, signed = true },
    { name = "road", offset = 55, type = "identifier" },
    { name = "remark", offset = 75, size = 8, type = "text" },
    { name = "rest", offset = 83, size = 2, type = "bytes" },
]
"""  # noqa: E501


def test_a_users_telegram_is_decoded_as_it_is_defined(tmp_path, signal):
    plant, lua = saved(tmp_path / "own.toml", OWN.encode()), tmp_path / "own.lua"
    cli("wireshark", "--plant", plant, "-o", lua)
    head = b"\x60\x31\x01" + b"LC1".ljust(20, b"_") + b"EIL".ljust(20, b"_")
    body = (
        b"\x01\x02\x03"
        + b"\xfe"
        + 7 * b"\xff"
        + b"B9".ljust(20, b"_")
        + b"a_\0\0\0\0\0\0\xab\xcd\0"
    )
    signal.link.send(P, head + b"\xe1" + body)
    signal.link.send(P, head + b"\x72" + body + b"\0")
    signal.say(la.Msg_Indicated_Signal_Aspect, national=b"\x31" + 8 * b"\xfe")
    path, script = saved(tmp_path / "x", pcap(packets(signal)[::2])), f"lua_script:{lua}"

    def shown(expression, *names):
        columns = [word for name in names for word in ("-e", name)]
        return tshark("-X", script, "-r", path, "-Y", expression, "-T", "fields", *columns)

    names = [f"sci.lc.{e}" for e in ("end", "tilt", "cycles", "drift", "road", "remark", "rest")]
    assert shown('sci.lc.end == "up"', "sci.name", *names) == [
        "Msg_Crossing\t0x01\t-2\t197121\t-2\tB9\ta_\tabcd"
    ]
    assert shown("_ws.expert", "_ws.expert.message") == [
        "end 0x02 is not permitted (LC.1),87 bytes; defined are 86"
    ]
    assert shown("sci.ls.platform", "sci.ls.platform", "_ws.col.Info") == [
        '3\t99N1 > DEEIL00000001 Msg Indicated Signal Aspect: Vía "]] os.exit(3) --%s'
    ]
    assert compare(path, script, load_plant(plant)) >= {*names, "sci.ls.platform"}


def test_a_control_character_in_an_identifier_stays_text(script, tmp_path, signal):
    signal.say(la.Cd_Set_Luminosity, sender="A\x1b[2J\x9b")
    path = saved(tmp_path / "x", pcap(packets(signal)[::2]))
    for form in ([], ["-V"], ["-T", "fields", "-e", "sci.sender"]):
        text = "".join(tshark("-X", script, "-r", path, *form))
        assert "x1b[2J" in text and "x9b" in text and not {"\x1b", "\x9b"} & set(text)
