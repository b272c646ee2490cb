"""A sweep's folder. A run's file is named after its inputs, so any number of sweeps and shards can share one."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock
from pydantic import ValidationError

from network.errors import InputError
from results.files.atomic import write_text
from results.files.folder import record
from results.files.reserved import RESERVED
from results.files.spreadsheets import write_csv
from results.records.sweep_index import Index
from results.records.sweep_run import Failure, Run, RunId, row_of, run_file
from results.tables.sweep.result import SweepResult
from scenarios.documents.document import check_format, read_document, validated

INDEX = "sweep-index.json"
_MAX_BYTES = 500_000_000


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

    def begin(self, index: Index) -> None:
        """Make `index` the folder's sweep. The tables of another go, but its runs stay, so it can draw them again."""
        self._refuse_other_results()
        with self._locked():
            text, same = _text(index), False
            with suppress(OSError):
                same = (self.path / INDEX).read_bytes() == text.encode()
            # Written even if it is the same: a folder that cannot take it must stop the sweep before its first run.
            write_text(self.path / INDEX, text)
            record(self.path, [self.path / INDEX], whole=not same)

    @contextmanager
    def publishing(self, result: SweepResult) -> Iterator[list[Path]]:
        """Write the index and the tables as one set. Files that the block adds to the list join that set."""
        with self._locked():
            write_text(self.path / INDEX, _text(result.index))
            written = [write_csv(table, self.path / f"{table.name}.csv") for table in result.tables]
            yield written
            record(self.path, [self.path / INDEX, *written])

    def publish(self, result: SweepResult) -> list[Path]:
        with self.publishing(result) as written:
            return written

    def _refuse_other_results(self) -> None:
        found = [name for name in RESERVED if os.path.lexists(self.path / name)]
        ours = os.path.lexists(self.path / INDEX) or ("runs.csv" in found and any(self.path.glob("runs/??/*.json")))
        if found and not ours:
            raise InputError(f"{self.path}: holds other results ({found[0]}); give the sweep a folder of its own")

    @contextmanager
    def _locked(self) -> Iterator[None]:
        with ExitStack() as stack:
            try:
                (self.path / "runs").mkdir(parents=True, exist_ok=True)
            except (OSError, ValueError) as error:
                raise InputError(f"{self.path}: cannot be written: {getattr(error, 'strerror', error)}") from None
            # Some cluster file systems have no locks. Each file is still written whole there.
            with suppress(OSError, NotImplementedError):
                stack.enter_context(FileLock(self.path / "runs" / ".lock"))
            yield


def load_sweep_result(path: str | os.PathLike[str]) -> SweepResult:
    """Tabulate the runs that a folder holds so far."""
    folder = Folder(path)
    index = folder.index()
    return SweepResult(index, {run: row_of(found) for run in index.runs() if (found := folder.find(run))})


def _text(index: Index) -> str:
    return index.model_dump_json() + "\n"
