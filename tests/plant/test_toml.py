import pytest
from support import CAPTURES, cli, cli_json, saved

from scipdi.plant import load_plant

HEALTHY = CAPTURES / "healthy.pcapng"
PLANT = """\
format = 1

[timers]
answer = 1.5

[[element]]
name = "Einfahrt Süd"
technical = "DELS000000001"
operational = "99N1"
interlocking = "DEEIL00000001"
version = 5

[aspects.basic_aspect]
0x01 = "Carré"
"""


@pytest.fixture
def plant(tmp_path):
    return lambda text, encoding="utf-8": saved(tmp_path / "plant.toml", text.encode(encoding))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_names_come_from_the_file(plant, encoding):
    text = cli("decode", HEALTHY, "--plant", plant(PLANT.replace("\n", "\r\n"), encoding)).stdout
    assert "Einfahrt Süd established" in text and "Aspect Carré" in text and "0 warnings" in text


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "version = 5",
            "version = 4",
            "the PDI version of Einfahrt Süd is 5; the plant file says 4",
        ),
        ('"99N1"', '"99N2"', "is 99N1; the plant file says 99N2"),
        ("version = 5", 'checksum = "00 11"', "the plant file says 0011"),
        (
            "[aspects",
            '[[element]]\noperational = "P3"\n[aspects',
            "P3 is in the plant file, but never",
        ),
    ],
)
def test_a_difference_is_one_warning(plant, old, new, message):
    finding, _ = cli_json("check", HEALTHY, "--plant", plant(PLANT.replace(old, new)), status=1)
    assert (finding["rule"], message in finding["message"]) == ("plant-mismatch", True)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("answer", "answr", "[timers]: unknown key 'answr'. Did you mean answer?"),
        ("1.5", '"1,5"', "[timers] answer: '1,5' is not a number of seconds"),
        ("version = 5", "version = 300", "[[element]] number 1, version"),
        ("[[element]]", "[element]", "with two brackets"),
        ("format = 1", "format = 2", "needs a newer scipdi"),
        ("format = 1", "", "format = 1"),
        ('"99N1"', "\u201c99N1\u201d", "line 9"),
        ("0x01", "10", "write it with 0x"),
    ],
)
def test_a_mistake_names_its_place(plant, old, new, complaint):
    path = plant(PLANT.replace(old, new))
    assert complaint in cli("decode", HEALTHY, "--plant", path, status=2).stderr


def test_a_code_page_is_not_guessed(plant):
    complaint = cli("decode", HEALTHY, "--plant", plant(PLANT, "cp1252"), status=2).stderr
    assert "line 7: a character is not UTF-8" in complaint


def test_the_md4_value_is_used_and_never_shown(plant, tmp_path):
    secret = "afb16782,0x304c59de,98badcfe,10325476"
    cli("simulate", "-w", tmp_path / "x", "--md4-iv", secret)
    path = plant(f'format = 1\n[rasta]\nmd4_iv = "{secret}"\n')
    text = cli("sessions", "-V", tmp_path / "x", "--plant", path).stdout
    assert "8 bytes, verified" in text and "afb16782" not in text


def test_a_profile_sets_the_timers_that_the_file_leaves_open(plant):
    path = plant('format = 1\n[timers]\nt_seq = 0.2\n[rasta]\nprofile = "tls-fast-timeout"\n')
    named, flagged = load_plant(path), load_plant(path, profile="udp")
    assert (named.profile, named.timers.t_max, named.timers.t_seq) == ("tls-fast-timeout", 1, 0.2)
    assert (flagged.profile, flagged.timers.t_max) == ("udp", 1.8)
    assert "none of udp, tls" in cli("check", HEALTHY, "--profile", "tcp", status=2).stderr
