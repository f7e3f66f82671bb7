"""The docs and samples say what the product does."""

import doctest
import os
import re
import runpy
import shlex
import shutil
import signal
import subprocess
import sys
import time

import pytest
from support import CAPTURES, ROOT, SCIPDI, cli, cli_json, read

from scipdi import layers
from scipdi.common import limits
from scipdi.layers.fields import described
from scipdi.layers.register import STANDARD
from scipdi.plant import load_plant
from scipdi.requirements import REQUIREMENTS
from scipdi.rules import RULES
from scipdi.session import states
from scipdi.session.states import requirement_of

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", CAPTURES / "README.md", *sorted(DOCS.glob("*.md"))]


def text(page):
    return (DOCS / page).read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text(page), re.S | re.M)


def test_generated_pages_are_not_stale():
    for name, fresh in runpy.run_path(DOCS / "generate.py")["pages"]().items():
        assert text(name) == fresh, "run: python docs/generate.py"
    assert "{" not in text("rules.md"), "a template is not filled in"


SAMPLES = re.findall(r"^\| `(\S+)` \| `(.*?)`", text(CAPTURES / "README.md"), re.M)


@pytest.mark.parametrize("path", sorted(CAPTURES.glob("*.pcapng")), ids=lambda path: path.stem)
def test_a_sample_is_what_its_arguments_give(path, tmp_path):
    cli("simulate", *dict(SAMPLES)[path.name].split(), "-w", tmp_path / path.name)
    assert (tmp_path / path.name).read_bytes() == path.read_bytes()


EXAMPLES = [
    example
    for page in PAGES
    for block in blocks(page, "console")
    for example in re.findall(r"^\$ scipdi (.*)\n((?:[^$].*\n|\n)*)", block, re.M)
]


@pytest.mark.skipif(sys.platform == "win32", reason="TZ does not set the time zone there")
@pytest.mark.parametrize(("command", "shown"), EXAMPLES, ids=[each for each, _ in EXAMPLES])
def test_an_example_prints_what_is_shown(command, shown, tmp_path, monkeypatch):
    (tmp_path / "captures").symlink_to(CAPTURES)
    for name, value in {"TZ": "UTC", "COLUMNS": "100", "PYTHONIOENCODING": "utf-8"}.items():
        monkeypatch.setenv(name, value)
    done = subprocess.run([*SCIPDI, *shlex.split(command)], cwd=tmp_path, capture_output=True)
    assert done.returncode == bool(re.search(r"^(FAIL|OPEN|\d+ change)", shown, re.M)), done.stderr
    assert re.fullmatch(
        re.escape(shown).replace("\\.\\.\\.\\\n", "(?:.*\n)*"), done.stdout.decode()
    )


def command_lines(page):
    """Those with no output shown: the lines of shell blocks, and `scipdi ...` in the text."""
    shell = "".join(blocks(page, "(?:sh|powershell)")).splitlines()
    return [*shell, *re.findall(r"`(scipdi [^`]+)`", text(page))]


LINES = [*command_lines(ROOT / "README.md"), *command_lines("field-guide.md")]
INSTALLING = [each for each in LINES if " install " in each]
LISTENING = [each for each in LINES if re.search(r"scipdi (live|interfaces)", each)]
SENDING = [each for each in LINES if "scipdi simulate" in each]
PLACEHOLDERS = {
    "FILE": CAPTURES / "station.pcapng",
    "LIST": CAPTURES / "station.csv",
    "BEFORE": CAPTURES / "healthy.pcapng",
    "AFTER": CAPTURES / "checksum.pcapng",
    "BYTES": (b"\x30\x02\x00" + b"EIL".ljust(20, b"_") + b"N1".ljust(20, b"_") + b"\x02").hex(),
}


def arguments(line):
    words = shlex.split(line.partition("scipdi ")[2])
    return [str(PLACEHOLDERS.get(word, word)) for word in words]


@pytest.mark.parametrize("line", [e for e in LINES if e not in INSTALLING + LISTENING + SENDING])
def test_a_command_line_works(line, tmp_path, monkeypatch):
    shutil.copytree(CAPTURES, tmp_path / "captures")
    monkeypatch.chdir(tmp_path)
    assert re.match("(py -m )?scipdi ", line)
    assert cli(*arguments(line), status=int("LIST" in line or "AFTER" in line)).output


@pytest.mark.parametrize("line", LISTENING)
def test_a_command_line_that_listens_works(line, tmp_path):
    steps = ("add net1 type veth peer name net2", "set lo up", "set net1 up", "set net2 up")
    script = "".join(f"ip link {each} && " for each in steps) + 'exec "$@"'
    alone = ["unshare", "--net", "sh", "-c", script, "sh"]
    if not shutil.which("unshare") or subprocess.run([*alone, "true"]).returncode:
        pytest.skip("making a network namespace needs Linux, iproute2 and root")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*alone, *SCIPDI, *arguments(line)], cwd=tmp_path, **pipes) as process:
        try:
            expected = "127.0.0.1"
            if "live" in line:
                assert any(each.startswith("Listening on") for each in process.stderr)
                time.sleep(1)  # as a user would: it says so just before it starts
                expected = "0 telegrams"
                if "-i lo" in line:
                    (sending,) = SENDING
                    beside = ["nsenter", "--net", "--target", str(process.pid), *SCIPDI]
                    subprocess.run([*beside, *arguments(sending)], check=True, timeout=60)
                    expected = "1. A partner stopped sending (99N1)"
                process.send_signal(signal.SIGINT)
            assert expected in process.communicate(timeout=30)[0] and process.returncode == 0
        finally:
            process.kill()


@pytest.mark.parametrize("line", INSTALLING)
def test_a_command_line_that_installs_works(line, tmp_path):
    if line.endswith("pytest"):  # it would run this test again
        assert line in text(ROOT / ".ci" / "run")
        return
    if not os.environ.get("SCIPDI_TEST_INSTALL") or sys.platform == "win32":
        pytest.skip("it fetches packages; set SCIPDI_TEST_INSTALL=1")
    for name in ("src", "captures"):
        shutil.copytree(ROOT / name, tmp_path / name)
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, tmp_path)
    if line.startswith("py "):  # the launcher of Windows; here, a Python with no packages
        subprocess.run([sys.executable, "-m", "venv", tmp_path / "new"], check=True)
        line = f'py() {{ new/bin/python "$@"; }}; {line} && {LINES[LINES.index(line) + 1]}'
    done = subprocess.run(line, shell=True, cwd=tmp_path, capture_output=True, text=True)
    assert "17 telegrams in 130 frames" in done.stdout, done.stderr


def test_the_python_examples():
    # In a process of their own, as they change how Scapy dissects.
    command = [sys.executable, "-m", doctest.__name__, "-v", DOCS / "python.md"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0 and "peer-silent" in done.stdout, done.stdout


def test_the_example_test_passes_and_can_fail(tmp_path):
    (example,) = blocks("python.md", "python")
    for name, status in (("healthy", 0), ("mirror-gap", 1)):
        (path := tmp_path / f"test_{status}.py").write_text(example.replace("healthy", name))
        command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", path]
        assert subprocess.run(command, cwd=ROOT, capture_output=True).returncode == status


def test_the_example_for_the_laboratory_passes_and_can_fail(tmp_path):
    (example,) = blocks("laboratory.md", "python")
    for name, status in (("laboratory", 0), ("rejected", 1)):
        (path := tmp_path / f"test_{status}.py").write_text(example.replace("laboratory", name))
        command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", path]
        assert subprocess.run(command, cwd=ROOT, capture_output=True).returncode == status


def test_the_example_filters_each_find_something(tmp_path):
    cli("simulate", "--ils", 1, "-w", tmp_path / "ils")
    table = text("filters.md").split("| Filter | Shows |")[1].split("\n\n")[0]
    filters = re.findall(r"^\| `([^`]+)` \|", table, re.M)
    assert filters
    for expression in filters:
        samples = (CAPTURES / "rejected.pcapng", CAPTURES / "healthy.pcapng", tmp_path / "ils")
        assert any(len(cli_json("decode", each, "-Y", expression)) > 1 for each in samples)


def test_the_example_plant_file_fits_the_healthy_sample(tmp_path):
    (path := tmp_path / "plant.toml").write_text(blocks("plant-file.md", "toml")[0], "utf-8")
    result = read(CAPTURES / "healthy.pcapng", elements=load_plant(path).elements)
    assert (result.rules, result.summary.sessions[0].label) == ([], "Exit signal N1")


def keys(value):
    if isinstance(value, list):
        return set().union(*map(keys, value))
    if not isinstance(value, dict):
        return set()
    free = ("fields", "meanings", "contents", "counts", "exercised")
    return set(value).union(*(keys(each) for key, each in value.items() if key not in free))


def test_every_json_key_is_documented():
    path = CAPTURES / "rejected.pcapng"
    events = cli_json("decode", path, "--rasta") + cli_json("diagnose", path)
    events += cli_json("sessions", path) + cli_json("accept", path, status=1)
    events += cli_json("coverage", path, status=1)
    events += cli_json("links", path, "--profile", "udp")
    events += cli_json("compare", path, CAPTURES / "station.pcapng", status=1)
    documented = set(re.findall(r"`(\w+)`", text("json.md")))
    assert keys(events) | {each["event"] for each in events} <= documented


def test_every_limit_is_documented():
    values = [v for name, v in vars(limits).items() if name.isupper() and name != "ROUTES"]
    documented = re.findall(r"\| ([\d,]+) \|", text("inputs.md"))
    assert sorted(int(each.replace(",", "")) for each in documented) == sorted(values)


def test_every_id_in_the_source_and_the_docs_is_in_the_catalogue():
    files = [*(ROOT / "src").rglob("*.py"), *PAGES]
    pattern = r"Eu\.(?:SCI-..\.PDI|Gen-SCI|LS|Gen|SCI|PoS)\.\d+"
    cited = {id for each in files for id in re.findall(pattern, each.read_text(encoding="utf-8"))}
    for interface in STANDARD:
        cited |= {requirement_of(what, interface) for what in states._REQUIREMENTS}
    for layer in (*layers.GENERIC, *STANDARD.telegrams):
        cited |= {layer.partners, *(field.requirement for field in described(layer))}
    assert cited - {None} <= REQUIREMENTS.keys()
    assert {rule for each in REQUIREMENTS.values() for rule in each.rules} <= RULES.keys()


def anchors(page):
    headings = re.findall(r"^#+ (.*)", text(page), re.M)
    return {re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_every_link_leads_somewhere(page):
    for name, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", text(page)):
        target = page.parent / name if name else page
        assert target.exists() and (not anchor or anchor in anchors(target)), (name, anchor)
