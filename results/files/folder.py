"""The folder of a run: claimed before the run starts, so that no results are replaced unasked and no run is wasted."""

import atexit
import json
import os
import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import IO, NamedTuple

from network.errors import InputError
from results.files.atomic import write_text

RUNS = Path("planner-runs")
MANIFEST = ".planner-files.json"
_LOCK = ".planner-lock"


class _Claim(NamedTuple):
    lock: IO[bytes]
    made: list[Path]  # the folders that were created for it, the innermost first


_claims: dict[Path, _Claim] = {}


def claim(out: Path | None, name: str, *, overwrite: bool) -> Path:
    """Reserve `out`, or a new `planner-runs/<name>[-n]`, until `release`. Nothing in it is touched yet."""
    # The names come from the records, which `planner --help` must not wait for.
    from results.files.reserved import MAIN_FILES, RESERVED

    if out is None:
        folder, made = _new_folder(name, overwrite)
    else:
        folder = Path(os.path.expanduser(out))  # noqa: PTH111
        made = _make(folder)
    release(folder)
    try:
        _claims[folder.resolve()] = _Claim(_lock(folder), made)
    except OSError as error:
        _remove_empty(made)
        raise InputError(f"{folder}: cannot be written: {error.strerror}; choose another with --out") from None
    if not overwrite and (found := [one for one in (*RESERVED, *_recorded(folder)) if os.path.lexists(folder / one)]):
        release(folder)
        ours = any(os.path.lexists(folder / mark) for mark in (MANIFEST, *MAIN_FILES))
        holds = f"results ({found[0]})" if ours else f"{found[0]}, which a run may replace"
        raise InputError(f"{folder}: already holds {holds}; choose another --out, or add --overwrite")
    return folder


@atexit.register
def release(folder: Path | None = None) -> None:
    """End the claim on a folder, or on all. A folder that was made for a run that wrote nothing is removed."""
    for key in list(_claims) if folder is None else [folder.resolve()]:
        if claimed := _claims.pop(key, None):
            claimed.lock.close()
            with suppress(OSError):
                (key / _LOCK).unlink()
            _remove_empty(claimed.made)


def record(folder: Path, written: Iterable[Path], *, whole: bool = True) -> None:
    """Note the files that a run wrote. If they are its `whole` output, remove what is left of the run before."""
    names, before = {path.relative_to(folder).as_posix() for path in written}, set(_recorded(folder))
    if whole:
        for stale in (Path(name) for name in before - names):
            with suppress(OSError):
                (folder / stale).unlink()
            _remove_empty(folder / parent for parent in stale.parents[:-1])
    files = sorted(names if whole else names | before)
    write_text(folder / MANIFEST, json.dumps({"format": 1, "files": files}, indent=1) + "\n")


def _recorded(folder: Path) -> list[str]:
    """The files that we wrote there. A folder may come from anyone, so names that lead out of it are ignored."""
    try:
        names, root = json.loads((folder / MANIFEST).read_bytes())["files"], folder.resolve()
        return [name for name in names if (root / name).parent.resolve().is_relative_to(root)]
    except (OSError, ValueError, TypeError, KeyError, RuntimeError):
        return []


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


def _lock(folder: Path) -> IO[bytes]:
    """The system drops this lock when its process ends, so a run that was killed blocks no other."""
    handle = (folder / _LOCK).open("ab")
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(handle.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        handle.close()
        raise InputError(f"{folder}: another run is writing there; wait for it, or choose another --out") from None
    except OSError:
        pass  # Some network file systems have no locks.
    return handle
