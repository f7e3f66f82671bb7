"""`scipdi report`."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated

import typer

from scipdi.cli import options as o
from scipdi.errors import InputError
from scipdi.wording import printable


def report(
    files: o.Files,
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="FILE", help="The page to write.")
    ] = Path("report.html"),
    force: o.Force = False,
    plant: o.Plant = None,
    md4_iv: o.Md4Iv = None,
    safety_key: o.SafetyKey = None,
    keylog: o.Keylog = None,
) -> None:
    """Write one self-contained HTML page, for a fault ticket or an acceptance record."""
    import hashlib

    from scipdi.capture.inputs import expand, rereadable
    from scipdi.capture.source import display_name
    from scipdi.cli.running import Run
    from scipdi.output.incidents import verdict
    from scipdi.report.digest import Digest
    from scipdi.report.page import Input, render

    names, settings = expand(files), o.settings_from(plant, md4_iv, safety_key, keylog)
    if output.suffix.lower() == ".pdf":
        raise InputError("the report is HTML. Name it .html, and print it to PDF from a browser")
    o.refuse_overwrite(output, force, names)
    digest, inputs = Digest(), []
    with rereadable(names) as paths:
        run = Run(paths, settings)
        for event in run.events():
            digest.add(event)
        run.end()  # a page about a part would pass for one about the whole
        for name, path in zip(names, paths, strict=True):
            with Path(path).open("rb") as file:
                checksum = hashlib.file_digest(file, "sha256").hexdigest()
                inputs.append(Input(display_name(Path(name).name), file.tell(), checksum))
    page = render(digest, inputs, settings, printable(plant.name) if plant else None)
    with o.create(output) as target:
        target.write(page.encode(errors="backslashreplace"))
    headline, _ = verdict(digest.summary, digest.incidents)
    print(f"Wrote {printable(str(output))}. {headline}", file=sys.stderr)
