"""Makes a folder of wheels from which scipdi installs with no network and no compiler.

It runs on any system, and needs only Python and a package index.
"""

import argparse
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def _linux(machine: str) -> list[str]:
    """pip takes only the tags that it is given, so name each up to that of glibc 2.28."""
    return [f"manylinux2014_{machine}", *(f"manylinux_2_{n}_{machine}" for n in range(17, 29))]


# Each target as uv names it, and the tags of its wheels.
TARGETS = {
    "windows": ("x86_64-pc-windows-msvc", ["win_amd64"]),
    "linux": ("x86_64-manylinux_2_28", _linux("x86_64")),
    "linux-arm": ("aarch64-manylinux_2_28", _linux("aarch64")),
    "macos": ("aarch64-apple-darwin", ["macosx_13_0_arm64"]),
    "macos-intel": ("x86_64-apple-darwin", ["macosx_13_0_x86_64"]),
}


def _run(*command: str | Path) -> None:
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def make(folder: Path, target: str, version: str, extras: list[str]) -> None:
    triple, tags = TARGETS[target]
    with tempfile.TemporaryDirectory() as scratch:
        builder, pins = venv.EnvBuilder(with_pip=True), Path(scratch, "requirements.txt")
        builder.create(scratch)
        python = builder.ensure_directories(scratch).env_exe
        pip = python, "-m", "pip", "--quiet", "--disable-pip-version-check"
        # uv chooses the packages: pip would read their conditions for this system and this
        # Python, and leave out what only the target needs.
        _run(*pip, "install", "uv")
        _run(
            *(python, "-m", "uv", "pip", "compile", "--quiet", "--native-tls"),
            *(ROOT / "pyproject.toml", *(f"--extra={each}" for each in extras)),
            *("--python-platform", triple, "--python-version", version),
            *("--only-binary", ":all:", "--output-file", pins),
        )
        _run(
            *(*pip, "download", "--no-deps", "--only-binary", ":all:", "--requirement", pins),
            *(f"--platform={tag}" for tag in tags),
            *("--python-version", version, "--dest", folder),
        )
        _run(*pip, "wheel", "--no-deps", "--wheel-dir", folder, ROOT)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target", choices=TARGETS, help="the system of the laptop")
    parser.add_argument("python", help="the version of Python on the laptop, such as 3.12")
    parser.add_argument("folder", type=Path, help="where to put the wheels")
    parser.add_argument("--extra", action="append", default=[], help="`test` adds the test tools")
    given = parser.parse_args()
    try:
        make(given.folder, given.target, given.python, given.extra)
    except subprocess.CalledProcessError:
        sys.exit("The folder is not complete. The lines above say why.")
    python = f"py -{given.python}" if given.target == "windows" else f"python{given.python}"
    print(f"Copy {given.folder} to the laptop, and run there:")
    print(f"  {python} -m pip install --no-index --find-links {given.folder.name} scipdi")


if __name__ == "__main__":
    main()
