"""How the readers' time and memory grow with the rows, and how soon they refuse what is past a limit."""

import json
import subprocess
import sys
import zipfile
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import openpyxl

from benchmarks.timing import show

Rows = Iterable[Iterable[object]]
Writer = Callable[[Path, int], tuple[str, dict[str, object]]]  # gives "network" or "profile", and its section
_ROUNDS = 2
_READ = """
import json, sys, time
from pathlib import Path
import openpyxl
from network.errors import InputError
from network.formats.load import load_network
from scenarios.profile.reading import read_series
from scenarios.profile.section import ProfileSection
kind, keys = json.loads(sys.argv[1])
def peak_mb():  # Unlike getrusage, this does not start from the parent's figure.
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1e3
before = peak_mb()
start, refusal = time.process_time(), ""
try:
    load_network(base_kv=13.8, **keys) if kind == "network" else read_series(ProfileSection(**keys), (), Path())
except InputError as error:
    refusal = error.faults[0].split(": ")[-1]
print(json.dumps([time.process_time() - start, peak_mb() - before, refusal]))
"""


def _lines(count: int) -> Rows:
    return ([(bus + 1) // 2, bus + 1, 0.01 + bus % 7 / 1e3, 0.02] for bus in range(1, count + 1))


def _text(path: Path, header: str, rows: Rows, delimiter: str = ",") -> str:
    path.write_text("\n".join([header, *(delimiter.join(map(str, row)) for row in rows)]))
    return str(path)


def one_table(folder: Path, count: int) -> tuple[str, dict[str, object]]:
    rows = ([*row, 1.5, 0.5] for row in _lines(count))
    return "network", {"source": _text(folder / "feeder.csv", "From,To,R (ohm),X (ohm),P (kW),Q (kvar)", rows)}


def side_by_side(folder: Path, count: int) -> tuple[str, dict[str, object]]:
    rows = ([*row, "", count + 1 - at, 1.5, 0.5] for at, row in enumerate(_lines(count)))
    return "network", {"source": _text(folder / "feeder.csv", "From,To,R (ohm),X (ohm),,No.,P (kW),Q (kvar)", rows)}


def bare_numbers(folder: Path, count: int) -> tuple[str, dict[str, object]]:
    loads = ([bus, 1.5, 0.5] for bus in range(2, count + 2))
    files = {"source": _text(folder / "l.m", "", _lines(count), " "), "loads": _text(folder / "b.m", "", loads, " ")}
    names = {"columns": ["from_bus", "to_bus", "r_ohm", "x_ohm"], "load_columns": ["bus", "p_kw", "q_kvar"]}
    return "network", {**files, **names}


def two_sheets(folder: Path, count: int) -> tuple[str, dict[str, object]]:
    book = openpyxl.Workbook(write_only=True)
    lines, loads = book.create_sheet("Lines"), book.create_sheet("Loads")
    lines.append(["From", "To", "R (ohm)", "X (ohm)"])
    loads.append(["Bus", "P (kW)", "Q (kvar)"])
    for bus, row in enumerate(_lines(count), 2):
        lines.append(row)
        loads.append([bus, 1.5, 0.5])
    book.save(folder / "feeder.xlsx")
    return "network", {"source": str(folder / "feeder.xlsx")}


def _times(count: int, minutes: int) -> Iterator[datetime]:
    return (datetime(2020, 1, 1) + timedelta(minutes=minutes * step) for step in range(count))


def profile(folder: Path, count: int) -> tuple[str, dict[str, object]]:
    rows = ([time, 900 + step % 97] for step, time in enumerate(_times(count, 15)))
    return "profile", {"source": _text(folder / "year.csv", "time,kW", rows)}


def ten_meters(folder: Path, count: int) -> tuple[str, dict[str, object]]:
    rows = ([meter, time, 90 + step % 97] for step, time in enumerate(_times(count // 10, 60)) for meter in range(10))
    return "profile", {"source": _text(folder / "year.csv", "meter,time,kW", rows)}


def day_by_hour(folder: Path, count: int) -> tuple[str, dict[str, object]]:
    rows = ([day.date(), *range(900, 996)] for day in _times(count // 96, 1440))
    return "profile", {"source": _text(folder / "year.csv", ",".join(["Date", *map(str, range(1, 97))]), rows)}


def empty_cells(folder: Path, count: int) -> tuple[str, dict[str, object]]:
    source = two_sheets(folder, 5)[1]["source"]
    with zipfile.ZipFile(str(source)) as old, zipfile.ZipFile(folder / "wide.xlsx", "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(
                name, old.read(name).replace(b"</sheetData>", b"<row>" + b"<c/>" * count + b"</row></sheetData>")
            )
    return "network", {"source": str(folder / "wide.xlsx")}


def matlab_arithmetic(folder: Path, count: int) -> tuple[str, dict[str, object]]:
    (folder / "case.m").write_text(f"mpc.baseMVA = 1;\nx = [{'1 ' * 4 * count}];\ny = x{'+sin(x)' * count};\n")
    return "network", {"source": str(folder / "case.m")}


def measured(write: Writer, count: int) -> tuple[float, float, str]:
    """The least CPU seconds, the MB that reading adds to the process, and the refusal. It needs Linux."""
    with TemporaryDirectory() as folder:
        kind, keys = write(Path(folder), count)
        runs = [
            json.loads(subprocess.check_output([sys.executable, "-c", _READ, json.dumps([kind, keys])]))
            for _ in range(_ROUNDS)
        ]
    return min(run[0] for run in runs), runs[-1][1], runs[0][2]


def growth() -> Iterator[list[str]]:
    for write in (one_table, side_by_side, bare_numbers, two_sheets, profile, ten_meters, day_by_hour):
        small, large = (measured(write, count) for count in (9_600, 96_000))
        assert not large[2], large[2]
        ratios = (f"**{large[at] / small[at]:.1f}**" for at in (0, 1))
        yield [write.__name__.replace("_", " "), f"{large[0]:.1f}", f"{large[1]:.0f}", *ratios]


def refusals() -> Iterator[list[str]]:
    past: list[tuple[Writer, int]] = [(one_table, 150_000), (one_table, 400_000), (bare_numbers, 400_000)]
    past += [(two_sheets, 210_000), (profile, 500_000), (ten_meters, 600_000), (day_by_hour, 400_000)]
    for write, count in (*past, (empty_cells, 10_000_000), (matlab_arithmetic, 250_000)):
        seconds, megabytes, refusal = measured(write, count)
        yield [f"{write.__name__.replace('_', ' ')}, {count:,}", f"{seconds:.1f}", f"{megabytes:.0f}", refusal]


def main() -> None:
    show(["96,000 rows", "CPU s", "MB", "time over that of a tenth", "memory"], growth())
    show(["past a limit", "CPU s", "MB", "refusal"], refusals())


if __name__ == "__main__":
    main()
