import os
from pathlib import Path
from typing import Annotated

import typer

from planner.cli import terminal


def command(
    example: Annotated[
        str, typer.Argument(metavar="[EXAMPLE]", help="A bundled example to start from.")
    ] = "pereira-69",
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: study.toml, for a study.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace files that exist.")] = False,
) -> None:
    """Write a commented study to edit."""
    from network.errors import InputError
    from results.files.atomic import replacing
    from scenarios.starter import starter

    kind, files = starter(example, out)
    existing = [
        path
        for path, content in files.items()
        if os.path.lexists(path) and not (path.is_file() and path.read_bytes() == content)
    ]
    if existing and not overwrite:
        raise InputError(
            *(f"{path}: exists; choose another place with --out, or pass --overwrite" for path in existing)
        )
    for path, content in files.items():
        with replacing(path) as draft:
            draft.write_bytes(content)
        terminal.say(f"Wrote {path}")
    terminal.say(f"Edit it, then run: planner {kind} {next(iter(files))}")
