"""What `planner sweep` and `planner merge` print."""

from pathlib import Path

from planner.cli import sheets, terminal
from planner.cli.delivery import deliver
from planner.sweeps.job_script import SYSTEMS, job_script
from planner.sweeps.run import finished, shard_of
from results.files.sweep_folder import Folder
from results.files.sweep_report import publish_with_report
from results.records.sweep_index import index_of
from results.table import Cell, Table
from results.tables.sweep import digest
from results.tables.sweep.result import SweepResult
from results.wording import counted
from scenarios.sweeps.resolve import Sweep

_MOST_ROWS = 25


def show(result: SweepResult, *, as_json: bool) -> None:
    if as_json:
        terminal.show_json({"name": result.index.name} | {table.name: _records(table) for table in result.tables})
    else:
        _show_tables(result)
    terminal.warn([*result.release_warnings, *digest.run_warnings(result), *digest.causes(result)])


def _records(table: Table) -> list[dict[str, Cell]]:
    """JSON has no NaN."""
    return [
        {key: cell if cell == cell else None for key, cell in zip(table.keys, row, strict=True)} for row in table.rows
    ]


def _show_tables(result: SweepResult) -> None:
    terminal.say(result.index.name, "bold")
    terminal.say(digest.headline(result))
    sheets.show(digest.costs(result).head(_MOST_ROWS))
    sheets.show(digest.plans(result).head(_MOST_ROWS))
    sheets.show(result.tables.rank_tests.head(_MOST_ROWS))


def deliver_sweep(result: SweepResult, out: Path, *, report: bool, as_json: bool) -> int:
    """Write a whole sweep's tables and report, print it, and give the exit status."""
    folder = Folder(out)

    def save() -> str:
        written = publish_with_report(result, folder.path) if report else folder.publish(result)
        return f"\nWrote to {folder.path}: {', '.join(path.name for path in written)}"

    deliver(save, lambda: show(result, as_json=as_json), stderr=as_json)
    if unfinished := result.counts["failed"] + result.counts["missing"]:
        terminal.warn([f"{counted(unfinished, 'run')} without a result; run the sweep again to try only those"])
    return terminal.INFEASIBLE if unfinished or not result.feasible_runs else 0


def show_shard(result: SweepResult, out: Path, shard: str) -> int:
    terminal.warn(digest.causes(result))
    terminal.say(f"Shard {shard}: {counted(result.counts['done'], 'run')} done, {result.counts['failed']:,} failed.")
    terminal.say(f"When all shards have ended, give their folders to: planner merge {out} [DIR... --out DIR]")
    return terminal.INFEASIBLE if result.counts["failed"] else 0


def show_dry_run(sweep: Sweep, out: Path | None, shard: str | None, scheduler: str | None) -> None:
    index = index_of(sweep)
    wanted, total = shard_of(index, shard), len(index.combinations) * len(index.seeds)
    script = job_script(sweep, scheduler, out or "OUT") if scheduler in SYSTEMS else None
    stored = len(finished(Folder(out) if out else None, wanted))
    terminal.say(sweep.name, "bold")
    size = f"{counted(len(index.combinations), 'combination')} with {counted(len(index.seeds), 'seed')}"
    terminal.say(f"{counted(total, 'run')}: {size}, all valid")
    if (distinct := len(index.runs())) < total:
        terminal.say(f"{distinct:,} distinct, since some combinations are the same study")
    if shard:
        terminal.say(f"{len(wanted):,} in shard {shard}")
    if out:
        terminal.say(f"{stored:,} stored in {out}, {len(wanted) - stored:,} to compute")
    if script:
        terminal.say(f"\nEach job's script:\n\n{script}")
