"""A sweep's folder. A run's file is named after its inputs, so any number of sweeps and shards can share one."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path

from pydantic import ValidationError

from network.errors import InputError
from results.files.atomic import remove_drafts, write_text
from results.files.folder import LOCK, held
from results.files.lock import locked
from results.files.outputs import Output, write_run
from results.files.report import csv_files
from results.files.reserved import RESERVED
from results.records.sweep_index import Index
from results.records.sweep_run import Failure, Run, RunId, row_of, run_file
from results.tables.sweep.result import SweepResult
from scenarios.documents.document import check_format, read_document, validated

INDEX = "sweep-index.json"
_MAX_BYTES = 500_000_000
_TURN_SECONDS = 600  # Longer than the largest report takes; a process that holds its turn beyond it is stuck.


class Folder:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(os.path.expanduser(path))  # noqa: PTH111

    def find(self, run: RunId) -> Run | Failure | None:
        """What is stored of a run. A file that is damaged, or holds another run, counts as absent."""
        for kind in (Run, Failure):
            with suppress(OSError, ValidationError):
                found = kind.model_validate_json((self.path / run_file(run, failed=kind is Failure)).read_bytes())
                if (found.key, found.seed) == run:
                    return found
        return None

    def store(self, run: Run | Failure) -> None:
        # A failure has a file of its own, so that it never replaces what another process has just finished.
        failed, name = isinstance(run, Failure), (run.key, run.seed)
        write_text(self.path / run_file(name, failed=failed), run.model_dump_json() + "\n")
        if not failed:
            with suppress(OSError):
                (self.path / run_file(name, failed=True)).unlink()

    def index(self) -> Index:
        path = self.path / INDEX
        if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on over-long names)
            raise InputError(f"{self.path}: is not the folder of a sweep: it has no {INDEX}")
        try:
            document = read_document(path, _MAX_BYTES)
        except InputError as error:
            raise InputError(f"{error}; run the sweep again to restore it") from None
        check_format(document, path)
        return validated(Index, document, path)

    @contextmanager
    def begun(self, index: Index) -> Iterator[None]:
        """Hold the folder, with `index` as its sweep. The tables of another go, but its runs stay for it to resume."""
        with self._shared():
            with self._turn():
                text, same = _text(index), False
                with suppress(OSError):
                    same = (self.path / INDEX).read_bytes() == text.encode()
                if same:  # A folder that cannot be written must stop the sweep before its first run.
                    write_text(self.path / INDEX, text)
                else:
                    write_run(self.path, INDEX, text)
            yield

    def publish(self, result: SweepResult, more: Iterable[Output] = ()) -> list[Path]:
        """Write the index, the tables and `more` as one set, and list all but the index."""
        with self._shared(), self._turn():
            remove_drafts(self.path)
            remove_drafts(self.path, "runs/??")
            return write_run(self.path, INDEX, _text(result.index), chain(csv_files(result.tables.stored()), more))[1:]

    def _refuse_other_results(self) -> None:
        found = [name for name in RESERVED if os.path.lexists(self.path / name)]
        ours = os.path.lexists(self.path / INDEX) or ("runs.csv" in found and any(self.path.glob("runs/??/*.json")))
        if found and not ours:
            raise InputError(f"{self.path}: holds other results ({found[0]}); give the sweep a folder of its own")

    @contextmanager
    def _shared(self) -> Iterator[None]:
        if not os.path.lexists(self.path / LOCK):  # A folder that is refused must not be left with one.
            self._refuse_other_results()
        _make(self.path)
        with held(self.path, shared=True):
            self._refuse_other_results()
            yield

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """Sweeps that share the folder take turns at the index and the tables."""
        _make(self.path / "runs")
        busy = f"{self.path}: another run is writing there, and seems stuck; end it, and run this command again"
        with locked(self.path / "runs" / ".lock", busy, patience=_TURN_SECONDS):
            yield


def load_sweep_result(path: str | os.PathLike[str]) -> SweepResult:
    """Tabulate the runs that a folder holds so far."""
    folder = Folder(path)
    index = folder.index()
    return SweepResult(index, {run: row_of(found) for run in index.runs() if (found := folder.find(run))})


def _text(index: Index) -> str:
    return index.model_dump_json() + "\n"


def _make(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        raise InputError(f"{folder}: cannot be written: {getattr(error, 'strerror', error)}") from None
