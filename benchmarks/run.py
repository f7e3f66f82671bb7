"""Times scipdi beside tcpdump, on captures that it simulates. See docs/performance.md.

python benchmarks/run.py [--scale 0.1] [--repeat 5] [--only WORD] [--long] [--lua FOLDER]
"""

import argparse
import compileall
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import forms
from forms import SCIPDI

import scipdi

TCPDUMP = "tcpdump -nr, healthy"


class Result(NamedTuple):
    seconds: float
    megabytes: float


def measure(commands, repeat):
    """The best of some rounds. Each round runs all commands, so that they share any noise."""
    best = {}
    for _ in range(repeat):
        for name, command in commands.items():
            start = time.perf_counter()
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            process = subprocess.Popen(command, **quiet)
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
            if process.returncode not in (0, 1):  # 1 is a verdict
                sys.exit(f"{name} ended with status {process.returncode}")
            unit = 10**6 if sys.platform == "darwin" else 10**6 / 1024
            result = Result(time.perf_counter() - start, usage.ru_maxrss / unit)
            best[name] = min(best.get(name, result), result)
    return best


def verify(name, form):
    """Compare with what the form was made to hold, so that speed never hides a mistake."""
    command = [*SCIPDI, "check", "--format", "json", *form.paths]
    rules = {"error": set(), "warning": set(), "note": set()}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as check:
        for event in map(json.loads, check.stdout):
            if event["event"] == "finding":
                rules[event["severity"]].add(event["rule"])
    codes = {each["link"]["safety_code"] for each in event["sessions"]}
    got = event["telegrams"], len(event["sessions"]), codes, *rules.values()
    wanted = forms.telegrams(form.like), form.signals, {"8 bytes, verified"}
    if got != (wanted := (*wanted, set(), form.warnings, form.notes)):
        sys.exit(f"wrong result for '{name}': {got}, expected {wanted}")
    return event["frames"], event["telegrams"]


def lua_dissector(path, folder):
    scripts = [f"-Xlua_script:{each}" for each in sorted(folder.glob("*.lua"))]
    modules = sorted({str(each.parent / "?.lua") for each in folder.rglob("*.lua")})
    command = ["env", f"LUA_PATH={';'.join(modules)};;", "tshark", "-nr", path, *scripts]
    # tshark goes on without a script that fails to load.
    sample = subprocess.run([*command, "-c", "100"], capture_output=True, text=True)
    if "rasta" not in sample.stdout.lower() or "Lua" in sample.stderr:
        sys.exit(f"the scripts in {folder} dissect no RaSTA\n{sample.stderr}")
    return command


def prepare(folder, options):
    """The healthy capture, and the chosen forms with their checked counts."""
    seconds = forms.MILLION * options.scale
    chosen = forms.all_forms(folder, seconds)
    (healthy,) = chosen["Healthy"].paths
    if options.only:
        chosen = {n: f for n, f in chosen.items() if options.only.lower() in n.lower()}
    if options.long:
        chosen["Healthy, ten times as long"] = forms.healthy(folder, 10 * seconds, "healthy-long")
        chosen["Troubled, ten times as long"] = forms.troubled(
            folder, 10 * seconds, "troubled-long"
        )
    return healthy, chosen, {name: verify(name, form) for name, form in chosen.items()}


def run(folder, options):
    # In another process, as a child's peak memory is never less than its parent's.
    with ProcessPoolExecutor(1) as pool:
        healthy, chosen, sizes = pool.submit(prepare, folder, options).result()
    commands = {TCPDUMP: ["tcpdump", "-nr", healthy]}
    for name, form in chosen.items():
        commands[name] = [*SCIPDI, "decode", *form.paths]
        for other in ("check", "diagnose", "links", "accept") * (name in ("Healthy", "Troubled")):
            commands[f"{name}: {other}"] = [*SCIPDI, other, *form.paths]
        if name == "Troubled":
            commands[f"{name}: in colour"] = ["env", "FORCE_COLOR=1", "TERM=xterm", *commands[name]]
            commands[f"{name}: --element"] = [*commands[name], "--element", "99N50"]
    results = measure(commands, options.repeat)
    if options.lua:
        results |= measure({"tshark with Lua, healthy": lua_dissector(healthy, options.lua)}, 1)
    print("| Capture | Frames | Telegrams | Seconds | Against tcpdump | Peak MB |")
    print("|---|---|---|---|---|---|")
    for name, (time_taken, megabytes) in results.items():
        counts = " | ".join(f"{each:,}" for each in sizes[name]) if name in sizes else "|"
        ratio = time_taken / results[TCPDUMP].seconds
        print(f"| {name} | {counts} | {time_taken:.2f} | {ratio:.2f} | {megabytes:.0f} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scale", type=float, default=1, help="millions of frames (default 1)")
    parser.add_argument("--repeat", type=int, default=5, help="rounds, of which the best counts")
    parser.add_argument("--only", help="only the forms with this word in their name")
    parser.add_argument("--long", action="store_true", help="also two forms ten times as long")
    parser.add_argument("--lua", type=Path, help="a folder of Lua dissectors to give to tshark")
    parser.add_argument("--keep", type=Path, help="keep the captures here, and use them again")
    options = parser.parse_args()
    if not shutil.which("tcpdump") or not hasattr(os, "wait4"):
        sys.exit("The benchmark needs tcpdump, on Linux or macOS.")
    compileall.compile_dir(Path(scipdi.__file__).parent, quiet=1)  # as pip does when it installs
    with tempfile.TemporaryDirectory() as temporary:
        folder = (options.keep or Path(temporary)) / f"scale-{options.scale:g}"
        folder.mkdir(parents=True, exist_ok=True)
        run(folder, options)


if __name__ == "__main__":
    main()
