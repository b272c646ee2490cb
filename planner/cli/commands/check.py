from typing import Annotated

import typer

from planner.cli import options, sheets, terminal


def command(
    study: Annotated[
        str, typer.Argument(metavar="STUDY", help="A study, a sweep or a case, as a file or a bundled example's name.")
    ],
    settings: options.Settings = None,
) -> None:
    """Validate a study, a sweep or a case, and the files that it names, without planning anything."""
    from planner.checking import check
    from scenarios.documents.overrides import parse_settings

    found = check(study, parse_settings(settings or ()))
    terminal.warn(found.notes)
    terminal.say(f"{study} is valid for planner {found.command}: {found.name}")
    for what, count in found.counts.items():
        if count:
            terminal.say(f"  {what}: {count:,}")
    if found.read:
        sheets.show_pairs(found.read)
