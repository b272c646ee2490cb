import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from network.errors import InputError
from planner.cli import options, sheets, terminal

if TYPE_CHECKING:
    from scenarios.documents.document import Document


def command(
    example: Annotated[
        str | None, typer.Argument(metavar="[EXAMPLE]", help="A bundled example to start from. Default: pereira-69.")
    ] = None,
    network: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="Write a study for this feeder table, pandapower net, MATPOWER case or OpenDSS script."
        ),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: study.toml, for a study.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace files that exist.")] = False,
    base_kv: options.BaseKv = None,
    loads: options.Loads = None,
    sheet: options.Sheet = None,
    load_sheet: options.LoadSheet = None,
    columns: options.Columns = None,
    load_columns: options.LoadColumns = None,
    base_mva: options.BaseMva = None,
    substation: options.Substations = None,
    disable: options.Disable = None,
) -> None:
    """Write a commented study to edit, for your own network or from an example."""
    from scenarios.documents.paths import typed
    from scenarios.starter import example_files

    reading = options.reading(base_kv, loads, sheet, load_sheet, columns, load_columns, base_mva, substation, disable)
    if network is not None:
        if example is not None:
            raise InputError(f"{example}: give either an example or --network, but not both")
        _for_network(network, reading, out, overwrite=overwrite)
        return
    if reading:
        flags = (f"--{key.replace('_', '-')}" for key in reading)
        raise InputError(*(f"{flag}: says how to read a network; give that with --network FILE" for flag in flags))
    kind, files = example_files("pereira-69" if example is None else example, out)
    _write(files, overwrite=overwrite)
    terminal.say(f"Edit it, then run: planner {kind} {typed(next(iter(files)))}")


def _for_network(network: str, reading: "Document", out: Path | None, *, overwrite: bool) -> None:
    from planner.starter.study import starter
    from results.tables.understood import understood
    from scenarios.documents.paths import typed
    from scenarios.starter import target_of

    target = target_of("plan", out)
    made = starter(network, reading, target)
    terminal.warn(made.warnings)
    sheets.show_pairs(understood(made.study.network_as_read))
    terminal.say()
    _write({target: made.text.encode()}, overwrite=overwrite)
    for remark in made.remarks:
        sheets.paragraph(f"- {remark}", hanging=2)
    terminal.say(f"\nPut in your own figures where it says ASSUMED, or run it as it is: planner plan {typed(target)}")


def _write(files: dict[Path, bytes], *, overwrite: bool) -> None:
    from results.files.atomic import replacing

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
