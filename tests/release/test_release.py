"""What a released commit has stored still opens, and its JSON still holds.

Each folder is named after a release. Never write its files again with newer code.

4c742c6 read plant.toml, and recorded `simulate pdi-reset` with `live -w`.

ee5d451 wrote recording.pcapng with the `Recorder` of `live`, from a simulated signal and point.
The recording holds one illegal value, a user's mark, and a second without its interface. The
command `plant` made plant.csv and plant.xlsx from it, and from a list with names and values to
exercise.

Each release printed its COMMAND.jsonl with the arguments that `arguments` gives.
"""

import json
from pathlib import Path

import pytest
from support import cli_json, read

from scipdi.plant import load_plant
from scipdi.settings import Element, Exercise

FIRST, SECOND = Path(__file__).with_name("4c742c6"), Path(__file__).with_name("ee5d451")
PLANTS = {FIRST: FIRST / "plant.toml", SECOND: SECOND / "plant.csv"}
# docs/json.md lets sentences change.
SENTENCES = {"message", "title", "explanation", "points_to", "cannot_tell", "next_steps", "text"}


def arguments(release, command):
    before = [FIRST / "recording.pcapng"] if command == "compare" else []
    return command, *before, release / "recording.pcapng", "--plant", PLANTS[release]


def may_differ(key, old):
    return key in SENTENCES or (key, old) == ("requirement", None)


def as_far_as(old, new):
    """The new value without the keys that were added since."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {
            key: old[key] if may_differ(key, old[key]) else as_far_as(old[key], value)
            for key, value in new.items()
            if key in old
        }
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [as_far_as(*pair) for pair in zip(old, new, strict=True)]
    return new


def test_the_plant_file_loads_unchanged():
    settings = load_plant(FIRST / "plant.toml")
    checksum = bytes.fromhex("e9060e46ca11536b5e8ee8d0c85ce7a7")
    names = "Einfahrt Süd", "DELS000000001", "99N1", "DEEIL00000001"
    assert settings.elements == (Element(*names, version=5, checksum=checksum),)
    timers = settings.timers
    assert (timers.answer, timers.movement, timers.handshake, timers.t_max) == (1.5, 10, 15, 2)
    assert settings.aspect_names == {"basic_aspect": {1: "Carré"}}


@pytest.mark.parametrize("name", ["plant.csv", "plant.xlsx"])
def test_the_written_list_loads_with_every_column(name):
    remarks = []
    point, signal = load_plant(SECOND / name, remarks.append).elements
    assert remarks == []
    assert point == Element(
        name="007",
        technical="DEP0000000001",
        operational="99W1",
        interlocking="DEEIL00000001",
        version=1,
        checksum=bytes.fromhex("835a7610133231c133cbc5ac542e6420"),
        follows_luminosity=False,
        rasta_id=0x1002,
        addresses=("10.1.0.12", "10.2.0.12"),
        exercise=(Exercise("position", 2, "left"), Exercise("position", 1, "right")),
    )
    assert signal == Element(
        name="Einfahrt Süd",
        technical="DELS000000001",
        operational="99N1",
        interlocking="DEEIL00000001",
        version=5,
        checksum=bytes.fromhex("e9060e46ca11536b5e8ee8d0c85ce7a7"),
        follows_luminosity=True,
        rasta_id=0x1001,
        addresses=("10.1.0.11", "10.2.0.11"),
        exercise=(Exercise("basic_aspect", 1, "stop"), Exercise("basic_aspect", 7, "caution")),
    )


def test_the_recording_is_read_past_its_mark_and_its_gap():
    path = SECOND / "recording.pcapng"
    assert "scipdi mark at 2026-03-14 02:14:01: Tür geöffnet".encode() in path.read_bytes()
    result = read(path)
    assert (result.summary.frames, len(result.telegrams)) == (110, 23)
    assert result.rules == ["illegal-value"]
    assert result.notes.keys() == {"capture-interrupted", "capture-gap", "mark"}
    assert result.notes["mark"] == "Tür geöffnet"
    assert "interface eth0 has gone (Network is down)" in result.notes["capture-interrupted"]


@pytest.mark.parametrize(
    ("release", "command", "status"),
    [
        (FIRST, "decode", 0),
        (FIRST, "sessions", 0),
        (FIRST, "diagnose", 0),
        (SECOND, "decode", 0),
        (SECOND, "check", 1),
        (SECOND, "sessions", 0),
        (SECOND, "links", 0),
        (SECOND, "diagnose", 0),
        (SECOND, "accept", 1),
        (SECOND, "compare", 1),
    ],
    ids=lambda value: getattr(value, "name", None),
)
def test_the_recording_gives_every_key_and_value_that_it_gave(release, command, status):
    old = [json.loads(line) for line in (release / f"{command}.jsonl").read_text().splitlines()]
    kinds = {each["event"] for each in old}  # docs/json.md lets later versions add others
    printed = cli_json(*arguments(release, command), status=status)
    new = [each for each in printed if each["event"] in kinds and each.get("rule") != "mark"]
    if release is SECOND:  # its recording has one mark, which that release did not read back
        new[-1]["notes"] -= 1
    assert as_far_as(old, new) == old
