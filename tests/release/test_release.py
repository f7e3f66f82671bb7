"""What version 0.1.0 (commit 4c742c6) has stored still opens, and its JSON still holds.

That version read plant.toml, recorded `simulate pdi-reset` with `live -w`, and printed each
COMMAND.jsonl with `COMMAND recording.pcapng --plant plant.toml --format json`.
"""

import json
from pathlib import Path

import pytest
from support import cli_json

from scipdi.plant import load_plant
from scipdi.settings import Element

HERE = Path(__file__).parent
# docs/json.md lets sentences change.
SENTENCES = {"message", "title", "explanation", "points_to", "cannot_tell", "next_steps"}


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
    settings = load_plant(HERE / "plant.toml")
    checksum = bytes.fromhex("e9060e46ca11536b5e8ee8d0c85ce7a7")
    names = "Einfahrt Süd", "DELS000000001", "99N1", "DEEIL00000001"
    assert settings.elements == (Element(*names, version=5, checksum=checksum),)
    timers = settings.timers
    assert (timers.answer, timers.movement, timers.handshake, timers.t_max) == (1.5, 10, 15, 2)
    assert settings.aspect_names == {"basic_aspect": {1: "Carré"}}


@pytest.mark.parametrize("command", ["decode", "sessions", "diagnose"])
def test_the_recording_gives_every_key_and_value_that_it_gave(command):
    old = [json.loads(line) for line in (HERE / f"{command}.jsonl").read_text().splitlines()]
    new = cli_json(command, HERE / "recording.pcapng", "--plant", HERE / "plant.toml")
    assert as_far_as(old, new) == old
