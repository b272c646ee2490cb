"""The folder of a run: claimed before the run starts, so that no results are replaced unasked and no run is wasted."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from network.errors import InputError
from results.files.atomic import remove_drafts
from results.files.lock import locked
from results.files.manifest import MANIFEST, recorded
from results.files.reserved import MAIN_FILES, RESERVED

RUNS = Path("planner-runs")
LOCK = ".planner-lock"


@contextmanager
def claimed(out: Path | None, name: str, *, overwrite: bool) -> Iterator[Path]:
    """Reserve `out`, or a new `planner-runs/<name>[-n]`. If it was made for a run that wrote nothing, it is removed."""
    if out is None:
        folder, made = _new_folder(name, overwrite)
    else:
        folder = Path(os.path.expanduser(out))  # noqa: PTH111
        made = _make(folder)
    try:
        with held(folder):
            if not overwrite:
                _refuse_results(folder)
            yield folder
    finally:
        _remove_empty(made)


@contextmanager
def held(folder: Path, *, shared: bool = False) -> Iterator[None]:
    """Whatever writes a folder of results holds it. Only sweeps can share one."""
    busy = f"{folder}: another run is writing there; wait for it, or choose another folder"
    with locked(folder / LOCK, busy, shared=shared):
        if not shared:
            remove_drafts(folder)
        yield


def _refuse_results(folder: Path) -> None:
    if found := [name for name in (*RESERVED, *recorded(folder)) if os.path.lexists(folder / name)]:
        ours = any(os.path.lexists(folder / mark) for mark in (MANIFEST, *MAIN_FILES))
        holds = f"results ({found[0]})" if ours else f"{found[0]}, which a run may replace"
        raise InputError(f"{folder}: already holds {holds}; choose another --out, or add --overwrite")


def _new_folder(name: str, overwrite: bool) -> tuple[Path, list[Path]]:
    stem = re.sub(r"[^\w.]+", "-", name)[:60].strip("-.") or "run"
    if overwrite:
        return RUNS / stem, _make(RUNS / stem)
    made = _make(RUNS)
    for number in count(1):
        folder = RUNS / (stem if number == 1 else f"{stem}-{number}")
        try:
            folder.mkdir(parents=True)  # Of two runs that start together, only one succeeds.
            break
        except FileExistsError:
            continue
        except OSError as error:
            raise InputError(f"{folder}: cannot be made: {error.strerror}; choose another with --out") from None
    return folder, [folder.absolute(), *made]


def _make(folder: Path) -> list[Path]:
    missing = [path for path in (folder.absolute(), *folder.absolute().parents) if not os.path.lexists(path)]
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        _remove_empty(missing)
        cause = "it is a file" if isinstance(error, FileExistsError) else getattr(error, "strerror", error)
        raise InputError(f"{folder}: cannot be a folder of results: {cause}; choose another with --out") from None
    return missing


def _remove_empty(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError, ValueError):
            folder.rmdir()
