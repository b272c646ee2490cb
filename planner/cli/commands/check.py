from typing import Annotated

import typer

from planner.cli import options, sheets, terminal


def command(
    study: Annotated[
        str, typer.Argument(metavar="STUDY", help="A study, a sweep or a case, as a file or a bundled example's name.")
    ],
    settings: options.Settings = None,
    as_json: options.AsJson = False,
) -> None:
    """Validate a study, a sweep or a case, and the files that it names, without planning anything."""
    from planner.checking import check

    found = check(study, options.overrides(settings))
    terminal.warn(found.notes)
    if as_json:
        read = [{"what": what, "as": text} for what, text in (found.read.rows if found.read else ())]
        head = {"command": found.command, "name": found.name, "counts": found.counts}
        terminal.show_json(head | {"warnings": list(found.notes), "read": read})
        return
    terminal.say(f"{study} is valid for planner {found.command}: {found.name}")
    for what, count in found.counts.items():
        if count:
            terminal.say(f"  {what}: {count:,}")
    if found.read:
        sheets.show_pairs(found.read)
