"""A railway's own aspects and telegrams, from a plant file and from Python."""

import hashlib

import pytest
from scapy.fields import BitField, ByteEnumField, LESignedShortField, ShortField, StrFixedLenField
from support import CAPTURES, P, S, cli, cli_json, connected, hear, packets, pcap, saved, started

import scipdi
from scipdi import layers as la
from scipdi.errors import InputError
from scipdi.layers.own import register_of
from scipdi.layers.reading import read
from scipdi.plant import load_plant, load_plants
from scipdi.settings import Settings
from scipdi.tools.simulate.elements import Point, SimulatedElement

SAMPLE = ["--plant", CAPTURES / "national.toml", CAPTURES / "national.log"]
NAMES = 'basic_aspect = { 0x01 = "Vía libre", 0x02 = "Parada", 0x03 = "Anuncio" }'
SPANISH = f"[aspects]\norder = [2, 3, 1]\n{NAMES}\n"
ASPECTS = '[[telegram]]\nextends = ["Cd_Indicate_Signal_Aspect", "Msg_Indicated_Signal_Aspect"]\n'
NEW = '[[telegram]]\nname = "Msg_X"\nprotocol = 0x60\ntype = 0x31\n'


@pytest.fixture
def plant(tmp_path):
    def written(text, name="own.toml"):
        return saved(tmp_path / name, f"format = 1\n{text}".encode())

    return written


def heard(element, path):
    settings = load_plant(path)
    chosen = {key: getattr(settings, key) for key in ("layers", "aspect_names", "aspect_order")}
    return hear(element, **chosen)


class Crossing(SimulatedElement):
    protocol, prefixes = 0x60, ("DELC", "PN")

    def report_status(self):
        pass

    def raw(self, role, code, payload, after=0.1):
        head = bytearray(self.telegram(la.SCI, role))
        head[1:3] = bytes.fromhex(code)
        self.link.send(role, head + bytes.fromhex(payload), after=after)


def crossing(*telegrams):
    element = started(Crossing)
    for each in telegrams:
        element.raw(*each)
    element.link.wait(40)
    return heard(element, CAPTURES / "national.toml")


def spanish_signal(*exchanges, delay=0.1):
    signal = connected()
    signal.report_status = lambda: (
        signal.say(la.Msg_Indicated_Signal_Aspect, basic_aspect=2),
        signal.say(la.Msg_Set_Luminosity),
    )
    signal.shake_hands()
    for due, shown in exchanges:
        signal.say(la.Cd_Indicate_Signal_Aspect, after=3, basic_aspect=due)
        signal.say(la.Msg_Indicated_Signal_Aspect, after=delay, basic_aspect=shown)
    return signal


def test_an_answer_is_paired_with_its_command():
    result = crossing((P, "3100", "01"), (S, "3200", "02fb", 12.5))
    command, answer = result.telegrams[-2:]
    assert (answer.name, answer.fields) == (
        "Msg_Crossing_Status",
        {"barriers": 2, "temperature": -5},
    )
    assert (answer.answers, round(answer.answer_time, 1)) == (command.frame, 12.5)
    assert result.rules == []
    assert result.summary.sessions[0].indications[0].reported == "barriers down, temperature -5"


@pytest.mark.parametrize(
    ("telegrams", "rule", "requirement"),
    [
        ([(S, "3200", "0700")], "illegal-value", "LC.12"),
        ([(S, "3200", "020000")], "wrong-length", "LC.10"),
        ([(S, "3200", "02")], "wrong-length", "LC.10"),
        ([(P, "3200", "0200")], "wrong-direction", "LC.10"),
        ([(P, "3100", "01")], "unanswered-command", "LC.10"),
        ([(P, "3100", "01"), (S, "3200", "0700")], "illegal-value", "LC.12"),
        ([(S, "0032", "0200")], "byte-order", "Eu.SCI.257"),
    ],
)
def test_a_telegram_is_judged_by_its_definition(telegrams, rule, requirement):
    assert [(e.rule, e.requirement) for e in crossing(*telegrams).findings] == [(rule, requirement)]


def test_a_late_answer_clears_the_fault():
    result = crossing((P, "3100", "01"), (S, "3200", "0200", 35))
    assert [each.rule for each in result.cleared] == result.rules == ["unanswered-command"]


def test_nothing_is_judged_that_a_definition_does_not_say(plant):
    element = started(Crossing)
    for role, payload in ((P, "0900"), (S, "090000"), (S, "09")):
        element.raw(role, "3100", payload)
    result = heard(element, plant(NEW + 'field = [{ name = "a", offset = 43, size = 2 }]'))
    assert (result.rules, [dict(e.fields) for e in result.telegrams[-3:]]) == (
        [],
        [{"a": 9}, {"a": 9}, {}],
    )
    assert "its definition has fields for 45" in result.notes["not-understood"]


@pytest.mark.parametrize(
    ("field", "payload", "value", "meaning"),
    [
        ("mask = 0x30", "e5", 2, "2"),
        ("mask = 0x0FF0, size = 2, signed = true", "f50f", -1, "-1"),
        ("size = 3", "010203", 0x030201, "197121"),
        ("size = 8, signed = true", "feffffffffffffff", -2, "-2"),
        ('values = { "1..9" = "low {x}" }', "04", 4, "4 (low {x})"),
        ('values = { 0x04 = "{0}" }', "04", 4, "{0}"),
        ('values = { 1 = "on" }', "04", 4, "unknown 0x04"),
        ('size = 2, values = { 0xFFFF = "none" }', "0400", 4, "4"),
        ('signed = true, values = { -1 = "none" }', "ff", -1, "none"),
        ('type = "identifier"', b"W1".ljust(20, b"_").hex(), "W1", "W1"),
        ('type = "text", size = 4', "e45f1b00", "ä_\x1b", "ä_\\x1b"),
        ('type = "bytes", size = 2', "abcd", "abcd", "abcd"),
    ],
)
def test_each_kind_of_field(plant, field, payload, value, meaning):
    settings = load_plant(plant(NEW + f'field = [{{ name = "x", offset = 43, {field} }}]'))
    data = b"\x60\x31\0" + 40 * b"_" + bytes.fromhex(payload)
    reading = read(data, register_of(settings))
    assert (reading.fields, reading.meanings) == ({"x": value}, {"x": meaning})
    (layer,) = settings.layers
    assert layer(bytes(layer(x=layer(data).x))).x == layer(data).x


def test_national_bytes_without_information_have_no_value(plant):
    field = (
        'field = [{ name = "i", offset = 52, mask = 15, values = { 1 = "lit" }, closed = true }]'
    )
    signal = started()
    signal.show(basic_aspect="proceed", national=b"\x31" + 8 * b"\xfe")
    signal.say(la.Cd_Indicate_Signal_Aspect, national=b"\x3e" + 8 * b"\xfe")
    result = heard(signal, plant(ASPECTS + field))
    aspects = [each for each in result.telegrams if "national" in each.fields]
    assert [each.fields.get("i") for each in aspects] == [None, 1, 1, 14]
    assert [(each.rule, each.frame) for each in result.findings] == [
        ("illegal-value", aspects[3].frame)
    ]


@pytest.mark.parametrize(
    "text",
    [
        '[aspects]\nroute = { 0x02 = "siding" }',
        ASPECTS + 'field = [{ name = "route", offset = 50, values = { 2 = "siding" } }]',
    ],
)
def test_names_for_a_field_that_we_have(plant, text):
    signal = started()
    for route in (2, 3, 0):
        signal.say(la.Cd_Indicate_Signal_Aspect, route=route)
    result = heard(signal, plant(text))
    meanings = [each.meanings["route"] for each in result.telegrams[-3:]]
    assert meanings == ["siding", "national 0x03", "illegal 0x00"]


def test_a_closed_table_of_aspects(plant):
    closed = ASPECTS + 'field = [{ name = "basic_aspect", closed = true, requirement = "ES.1" }]'
    result = heard(spanish_signal((1, 1), (4, 0xFF)), plant(SPANISH + closed))
    assert [(each.rule, each.requirement) for each in result.findings] == [
        ("illegal-value", "ES.1")
    ]


@pytest.mark.parametrize(
    ("exchanges", "rules", "colour"),
    [
        ([(1, 1), (3, 3), (2, 2)], [], "red"),
        ([(1, 3)], ["report-differs"], "yellow"),
        ([(3, 1)], ["report-differs", "wrong-side-aspect"], "green"),
        ([(4, 4)], [], None),
    ],
)
def test_the_order_decides_what_allows_too_much(plant, exchanges, rules, colour):
    result = heard(spanish_signal(*exchanges), plant(SPANISH))
    assert (result.rules, result.summary.sessions[0].indications[0].colour) == (rules, colour)
    assert "aspect-names-doubtful" not in result.notes


def test_the_shorter_limit_is_for_the_first_of_the_order(plant):
    result = heard(spanish_signal((1, 1), (2, 2), delay=1.6), plant(SPANISH))
    assert [(e.requirement, e.frame) for e in result.findings] == [
        ("Eu.LS.6120", result.telegrams[-1].frame)
    ]


@pytest.mark.parametrize("text", [f"[aspects]\n{NAMES}", "[aspects]\norder = [2, 3, 1]"])
def test_no_default_meaning_acts_behind_national_codes(plant, text, tmp_path):
    signal = spanish_signal((4, 4), (2, 1))
    result = heard(signal, plant(text))
    assert result.telegrams[-3].gist == "unknown 0x04"
    assert result.rules == ["report-differs", "wrong-side-aspect"]
    capture = saved(tmp_path / "x", pcap(packets(signal)))
    arguments = "decode", capture, "--plant", plant(text), "-Y", "sci.ls.basic_aspect == stop"
    assert "'stop' is no number" in cli(*arguments, status=2).stderr


def test_an_order_that_agrees_keeps_the_default_names(plant):
    assert (
        heard(started(), plant("[aspects]\norder = [1, 7, 4]")).telegrams[4].gist == "stop (Hp 0)"
    )


def test_default_names_that_do_not_fit_are_doubted():
    assert "[aspects]" in hear(spanish_signal((1, 1))).notes["aspect-names-doubtful"]
    signal = started()
    signal.work()
    assert "aspect-names-doubtful" not in hear(signal).notes
    signal.show(basic_aspect=0x55)
    assert "0x55" in hear(signal).notes["aspect-names-doubtful"]


@pytest.mark.parametrize(
    ("exercise", "result"),
    [("Vía libre", "ok"), ("Anuncio", "open"), ("stop", "open"), ("Vía libre + i=lit", "ok")],
)
def test_values_to_exercise(plant, tmp_path, exercise, result):
    signal = spanish_signal()
    signal.show(basic_aspect=1, national=b"\x31" + 8 * b"\xfe")
    own = plant(
        SPANISH
        + ASPECTS
        + 'field = [{ name = "i", offset = 52, mask = 15, values = { 1 = "lit" } }]'
    )
    listed = saved(tmp_path / "l.csv", f"Operational,Exercise\n99N1,{exercise}\n".encode())
    capture = saved(tmp_path / "x", pcap(packets(signal)))
    analysis = scipdi.Analysis.of(capture, settings=load_plants([listed, own]))
    assert analysis.elements[0].checks["exercised"].result == result


def test_each_command_knows_the_definitions(tmp_path):
    columns = "-T", "fields", "-e", "sci.lc.temperature", "-e", "sci.lc.barriers"
    assert cli("decode", *SAMPLE, "-Y", "sci.lc.barriers == down", *columns).stdout == "-5\t0x02\n"
    chosen = cli_json("decode", *SAMPLE, "-Y", 'sci.ls.route == "siding"')
    assert [each["frame"] for each in chosen if "hex" in each] == [3, 4]
    assert "0x01 up, 0x02 down" in cli("fields", "barriers", *SAMPLE[:2]).stdout
    pasted = (CAPTURES / "national.log").read_text().splitlines()[1].split()[-1]
    assert "down (0x02)" in cli("hex", pasted, *SAMPLE[:2]).stdout
    page = cli("report", *SAMPLE, "-o", "-").stdout
    digest = hashlib.sha256(SAMPLE[1].read_bytes()).hexdigest()
    assert digest in page.partition("<dt>Definitions</dt>")[2] and "Cd Activate Crossing" in page


def test_a_name_in_a_filter_never_chooses_another_meaning(plant, tmp_path):
    other = NEW.replace("Msg_X", "Msg_Y").replace("0x31", "0x32")
    field = 'field = [{{ name = "r", offset = 43, values = {{ 1 = "{}", {} = "{}" }} }}]\n'.format
    path, element = (
        plant(NEW + field("ok", 2, "late") + other + field("bad", 3, "off")),
        started(Crossing),
    )
    for code, payload in (("3100", "02"), ("3200", "03"), ("3200", "01")):
        element.raw(S, code, payload)
    arguments = "decode", saved(tmp_path / "x", pcap(packets(element))), "--plant", path, "-Y"
    assert len(cli_json(*arguments, "sci.lc.r in {late, off}")) == 3
    assert "'ok' is no number" in cli(*arguments, "sci.lc.r == ok", status=2).stderr


def test_text_of_a_definition_stays_text(plant):
    path = plant('[aspects]\nbasic_aspect = { 0x01 = "<script>\\u001b[2J" }')
    page = cli("report", CAPTURES / "healthy.pcapng", "--plant", path, "-o", "-").stdout
    assert "&lt;script&gt;\\x1b[2J" in page and "<script>" not in page


SCI_P = """
[[telegram]]
name = "Cd_Move_Point"
protocol = 0x40
type = 0x01
from = "primary"
length = 44
field = [{ name = "target", offset = 43, values = { 1 = "right", 2 = "left" } }]
[[telegram]]
name = "Msg_Point_Position"
protocol = 0x40
type = 0x0B
from = "secondary"
answers = "Cd_Move_Point"
length = 45
[[telegram.field]]
name = "position"
offset = 43
values = { 1 = "right", 2 = "left", 3 = "no end position", 4 = "unintended position" }
[[telegram.field]]
name = "degraded_position"
offset = 44
values = { 1 = "right", 2 = "left", 3 = "not degraded", 0xFF = "not applicable" }
[[telegram]]
name = "Msg_Movement_Failed"
protocol = 0x40
type = 0x0C
from = "secondary"
length = 43
[[telegram]]
name = "Msg_Ability_To_Move_Point"
protocol = 0x40
type = 0x0D
from = "secondary"
length = 44
field = [{ name = "ability", offset = 43, values = { 1 = "able to move", 2 = "unable to move" } }]
"""


def test_the_form_is_enough_for_sci_p(plant):
    point = started(Point)
    point.work()
    point.say(la.Msg_Point_Position, position=9, degraded_position=2)
    point.say(la.Msg_Ability_To_Move_Point, ability=2)
    point.say(la.Msg_Movement_Failed)
    own, ours = heard(point, plant(SCI_P)), hear(point)
    assert [each.to_dict() for each in own.telegrams] == [each.to_dict() for each in ours.telegrams]
    assert own.rules == ours.rules == ["element-failure", "element-failure"]
    register = register_of(load_plant(plant(SCI_P)))
    assert all(read(e.data, register).definition.is_own for e in own.telegrams if e.type < 0x20)


def test_a_monitor_that_cannot_read_the_reports_blames_nobody(plant):
    point, remarks = started(Point), []
    point.work()
    point.link.wait(20)
    path = plant(SCI_P.replace('"position"', '"place"'))
    load_plant(path, remarks.append)
    result = heard(point, path)
    assert result.rules == [] and any(each.answers for each in result.telegrams)
    assert "judged only as far as the definitions say" in remarks[0]


def with_field(*fields, start=NEW + "length = 46\n"):
    return start + "field = [" + ", ".join(f"{{ {each} }}" for each in fields) + "]"


A = 'name = "a", offset = 43'


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (
            with_field(f"{A}, size = 2", 'name = "b", offset = 44'),
            "field b: it overlaps the field a in byte 44",
        ),
        (with_field(f"{A}, mask = 3", 'name = "b", offset = 43, mask = 6'), "field b: it overlaps"),
        (
            with_field(f"{A}, size = 4"),
            "field a: it ends in byte 46, but the telegram ends in byte 45",
        ),
        (with_field(A, 'name = "a", offset = 44'), "field a: the telegram has this name twice"),
        (with_field('name = "a", offset = 3'), "field a: 'offset' must be a number from 43"),
        (with_field('name = "a"'), "field a: 'offset' is missing"),
        (with_field("offset = 43"), "field number 1: it needs a name"),
        (with_field('name = "sender", offset = 43'), "field sender: this name is reserved"),
        (with_field(f"{A}, mask = 5"), "side by side"),
        (with_field(f"{A}, mask = 0x100"), "'mask' must be a number from 1 to 255"),
        (with_field(f"{A}, closed = true"), "closed, but has no values"),
        (with_field(f'{A}, mask = 3, values = {{ 4 = "x" }}'), "'4' does not fit the field"),
        (with_field(f'{A}, values = {{ 4 = "x", "0x01..9" = "y" }}'), "both name the value 4"),
        (with_field(f'{A}, values = {{ 4 = "{101 * "x"}" }}'), "more than 100 characters"),
        (with_field(f'{A}, type = "text"'), "'size' is missing"),
        (with_field(f"{A}, closd = true"), "field a: unknown key 'closd'. Did you mean closed?"),
        (NEW + 'answers = "Cd_Y"', "telegram Msg_X: it answers Cd_Y, which is no other telegram"),
        (NEW + "within = 2", "answers nothing"),
        (NEW + NEW.replace("0x31", "0x32"), "telegram Msg_X: another telegram has this name"),
        (NEW + NEW.replace("_X", "_Y"), "Msg_Y: Msg_X has the same protocol type and message type"),
        (NEW.replace("0x31", "0x24"), "defines type 0x0024 as Cd_PDI_Version_Check"),
        (NEW.replace("0x31", "2").replace("0x60", "0x30"), "It can only be extended"),
        (NEW.replace("0x60", "0x61"), "0x61 is no protocol type"),
        (NEW + 'from = "eil"', "'from' must be one of both, primary, secondary"),
        (
            with_field('name = "a", offset = 51', start=ASPECTS),
            "overlaps the field dark in byte 51",
        ),
        (with_field('name = "a", offset = 61', start=ASPECTS), "ends in byte 60"),
        (with_field('name = "route", offset = 52', start=ASPECTS), "with the offset 50"),
        (
            with_field('name = "route", values = { 0 = "x" }', start=ASPECTS),
            "does not permit the value 0x00",
        ),
        ('[[telegram]]\nextends = "Cd_Set_Luminosty"', "Did you mean Cd_Set_Luminosity?"),
        ('[[telegram]]\nextends = "Cd_Close_PDI"', "is a generic telegram"),
        ("[telegram]\nname = 1", "two brackets"),
        (501 * NEW, "more than 500 telegrams"),
    ],
)
def test_a_mistake_is_refused_with_its_place(plant, text, complaint):
    with pytest.raises(InputError) as error:
        load_plant(plant(text))
    assert "own.toml" in str(error.value) and complaint in str(error.value)


def test_the_definitions_of_several_files_add_up(plant):
    first = plant(SPANISH + with_field('name = "a", offset = 52', start=ASPECTS), "first.toml")
    second = plant(
        '[aspects]\nspeed = { 0x01 = "30" }\n'
        + with_field('name = "b", offset = 53', start=ASPECTS)
    )
    data = bytes(la.Cd_Indicate_Signal_Aspect(speed=1, national=bytes(range(1, 10))))
    assert read(data, register_of(load_plants([first, second]))).gist == "Vía libre, 30, a 1, b 2"
    with pytest.raises(InputError, match=r'own\.toml.*0x01 already has the name "Vía libre"'):
        load_plants([first, plant('[aspects]\nbasic_aspect = { 0x01 = "Carré" }')])


class Msg_Barrier(la.SCI):
    sent_by = la.Role.SECONDARY
    fields_desc = [
        *la.header(0x31, 0x60),
        ByteEnumField("barrier", 1, {1: "up", 2: "down"}),
        LESignedShortField("angle", 0),
        StrFixedLenField("rest", b"ab", 2),
    ]


def test_a_layer_from_python_belongs_to_one_analysis():
    element = started(Crossing)
    element.say(Msg_Barrier, barrier="down", angle=-3)
    element.link.send(S, element.telegram(Msg_Barrier) + b"\0")
    result = hear(element, layers=[Msg_Barrier])
    assert result.telegrams[-2].meanings == {"barrier": "down", "angle": "-3", "rest": "6162"}
    assert result.rules == ["wrong-length"]
    after = hear(element)
    assert (after.names[-1], after.rules) == ("Unknown", [])
    assert type(la.SCI(result.telegrams[-2].data)).__name__ == "Unlisted"


@pytest.mark.parametrize("field", [ShortField("a", 0), BitField("a", 0, 8)])
def test_a_scapy_field_that_cannot_be_shown_is_refused(field):
    class Msg_Odd(la.SCI):
        fields_desc = [*la.header(0x31, 0x60), field]

    with pytest.raises(
        InputError, match=f"Msg_Odd: scipdi cannot show the {type(field).__name__} a"
    ):
        register_of(Settings(layers=[Msg_Odd]))


def test_a_name_with_a_comma_can_be_exercised(tmp_path):
    text = """format = 1
aspects.basic_aspect = { 0x01 = "Parada", 0x02 = "Parada, rebase" }
element = [{ operational = "99N1", exercise = ["parada, rebase", "Parada"] }]"""
    (element,) = load_plant(saved(tmp_path / "x.toml", text.encode())).elements
    assert [each.code for each in element.exercise] == [2, 1]
