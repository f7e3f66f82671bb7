"""Which tshark is run, and what it may say."""

import os
import shutil

import pytest
from support import CAPTURES, needs, saved

from scipdi.capture.wireshark import find_tshark

NAME = "tshark.exe" if os.name == "nt" else "tshark"


def program(path, text=b""):
    path.parent.mkdir(exist_ok=True)
    saved(path, text).chmod(0o755)
    return path


def test_nothing_in_the_working_folder_is_run(tmp_path, monkeypatch):
    for name in ("tshark", "tshark.bat", "tshark.exe", "Wireshark/" + NAME):
        program(tmp_path / name)
    installed = program(tmp_path / "installed" / NAME)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", os.pathsep.join(["", ".", str(installed.parent)]))
    assert installed.samefile(find_tshark())


def test_it_is_found_among_the_program_files(tmp_path, monkeypatch):
    installed = program(tmp_path / "Wireshark" / NAME)
    monkeypatch.setenv("PATH", "")
    monkeypatch.setenv("PROGRAMFILES" if os.name == "nt" else "ProgramFiles", str(tmp_path))
    assert installed.samefile(find_tshark())


@needs("tshark")
@pytest.mark.skipif(os.name != "posix", reason="needs a shell")
@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_a_norwegian_tshark_beside_a_config_ini(tmp_path, monkeypatch):
    from scipdi.capture.dissections import dissections

    script = f"""#!/bin/sh
        [ "$1" = -v ] && echo 'TShark 4.4.0, with LC_TYPE=Norwegian Bokmål_Norway.1252'
        echo 'på' >&2
        exec {shutil.which("tshark")} "$@"
    """
    tshark = program(tmp_path / "bin" / "tshark", script.encode("cp1252"))
    saved(tmp_path / "config.ini", b"[other]\n")
    monkeypatch.chdir(tmp_path)
    packets = dissections(str(tshark), CAPTURES / "healthy.pcapng", "frame.number < 3")
    assert [each.number for each in packets] == ["1", "2"]
