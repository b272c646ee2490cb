"""Writing a run's files so that, wherever the process is killed, the folder holds those of one run only."""

import os
import shlex
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from network.errors import InputError
from results.files.atomic import write_text
from results.files.interrupts import uninterrupted
from results.files.manifest import record, recorded, remove_recorded


class Output(NamedTuple):
    """A file that is derived from a run's main file."""

    name: str
    write: Callable[[Path], object]


def write_run(folder: Path, main: str, text: str, derived: Iterable[Output] = ()) -> list[Path]:
    """Write a run into a folder that is held, in place of the run before. Its `main` file holds `text`."""

    def clear() -> None:
        remove_recorded(folder, but=main)
        with suppress(InputError):  # The list is less than the run. It is tried again below.
            record(folder, [main])

    with uninterrupted():
        # The run before stays until the disk has taken the new one, and is gone before the new one shows.
        write_text(folder / main, text, before_it_shows=clear)
        return [folder / main, *_write_each(folder, [main], derived)]


def write_derived(folder: Path, main: str, derived: Iterable[Output]) -> list[Path]:
    """Add to the run that a folder holds."""
    with uninterrupted():
        return _write_each(folder, [main, *recorded(folder)], derived)


def missing(folder: Path, outputs: Iterable[Output]) -> Iterable[Output]:
    return (output for output in outputs if not os.path.lexists(folder / output.name))


def _write_each(folder: Path, names: list[str], derived: Iterable[Output]) -> list[Path]:
    """A file that cannot be drawn does not stop the others. A disk that refuses one does."""
    written, faults = [], []
    completing = shlex.join(["planner", "report", str(folder)])
    incomplete = f"{folder}: is incomplete, but its {names[0]} is stored; to write the rest, run: {completing}"
    try:
        record(folder, names)
        for name, write in derived:
            if name not in names:
                record(folder, names := [*names, name])  # Beforehand, so that a kill leaves no file unlisted.
            try:
                write(folder / name)
                written.append(folder / name)
            except InputError:
                raise
            except Exception as error:
                faults.append(f"{folder / name}: cannot be made: {type(error).__name__}: {error}")
    except InputError as error:
        faults += error.faults
    except Exception as error:
        faults.append(f"{folder}: its figures or tables cannot be made: {type(error).__name__}: {error}")
    except KeyboardInterrupt as interruption:
        interruption.add_note(incomplete)
        raise
    if faults:
        raise InputError(*faults, incomplete)
    return written
