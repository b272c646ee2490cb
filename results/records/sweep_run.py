"""One run of a sweep."""

import hashlib
from collections.abc import Iterator
from functools import cache
from importlib import metadata
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from network.model import BusId
from results.records.controllers import Controller
from results.records.evaluation import DECISIONS, Evaluation, Record, decisions_in
from results.records.plan import Bank, Dispatch, NewConductor, NewRegulator, Switching, TapSchedule
from results.records.result import Stop, versions
from scenarios.sweeps.spec import SEARCH

# A key names a file, so one from a stored index must not be able to name any other.
Key = Annotated[str, Field(pattern=r"^[0-9a-f]{32}$")]
RunId = tuple[str, int]  # the study's key and the seed
_FIRST_RELEASE = "0.1.0"  # It put its own number into its keys.


@cache
def release() -> str:
    return metadata.version("feeder-planner")


def study_key(fingerprint: str, method: str = SEARCH, time_limit: float = 0) -> str:
    """The same in every release, so that a stored sweep resumes. Each run says which release planned it."""
    how = "" if method == SEARCH else f" {method} {float(time_limit)}"
    return hashlib.sha256(f"{_FIRST_RELEASE} {fingerprint}{how}".encode()).hexdigest()[:32]


class Failure(Record):
    format: Literal[1] = 1
    key: Key
    seed: int
    error: str


class Baseline(Record):
    """Of buying nothing."""

    total_cost: float
    violations: int


class Effort(NamedTuple):
    method: str
    search_seconds: float
    generations: int | None = None
    stopped_by: Stop | None = None


class Run(Record):
    """A finished run. Its file is also a plan that `planner evaluate` reads."""

    format: Literal[1] = 1
    key: Key
    seed: int
    feasible: bool
    total_cost: float | None
    investment: float
    yearly_loss_mwh: float | None
    method: str = SEARCH
    baseline: Baseline | None = None  # None where its flow diverges, and in the runs of release 0.1
    generations: int | None
    stopped_by: Stop | None
    search_seconds: float
    capacitors: list[Bank]
    generators: list[Dispatch]
    installed_banks: list[Switching]
    taps: list[TapSchedule]
    open_branches: list[str] | None = None  # None as today
    regulators: list[NewRegulator] = Field(default_factory=list)
    conductors: list[NewConductor] = Field(default_factory=list)
    controllers: list[Controller] = Field(default_factory=list)
    warnings: list[str]
    versions: dict[str, str]


def run_of(plan: Evaluation, baseline: Evaluation, effort: Effort, *, key: str, seed: int, warnings: list[str]) -> Run:
    fields = decisions_in(plan.model_dump(include=set(DECISIONS)))
    fields |= plan.model_dump(include={"feasible", "total_cost", "investment", "yearly_loss_mwh", "controllers"})
    if baseline.total_cost is not None:
        fields["baseline"] = Baseline(total_cost=baseline.total_cost, violations=len(baseline.violations))
    return Run(**fields, **effort._asdict(), key=key, seed=seed, warnings=warnings, versions=versions())


# The columns of `runs.csv` and `summary.csv` that list new equipment, each with its heading for readers.
SITE_COLUMNS = {"banks": "banks (bus: kvar)", "new_units": "new generators"}
# And those that list what a plan does to the branches.
BRANCH_COLUMNS = {"open_branches": "left open", "regulators": "new regulators", "conductors": "reconductoring"}


class Site(NamedTuple):
    """A run's new equipment at one bus."""

    column: str  # of `SITE_COLUMNS`
    equipment: str  # as `buses.csv` has it: "capacitors", or a new generator's name in the catalogue
    bus: BusId
    text: str  # as its column has it
    kvar: float = 0


def site_label(bus: BusId, equipment: str) -> str:
    """Of a row of `buses.csv`. Banks are the usual equipment, and need no name."""
    return str(bus) if equipment == "capacitors" else f"{bus}: {equipment}"


def _sites(run: Run) -> Iterator[Site]:
    for bank in run.capacitors:
        parts = {"fixed": bank.fixed_kvar or 0, "switched": bank.switched_kvar or 0}
        sizes = " + ".join(f"{kvar:.8g} {part}" for part, kvar in parts.items() if kvar)
        yield Site("banks", "capacitors", bank.bus, f"{bank.bus}: {sizes}", sum(parts.values()))
    yield from (
        Site("new_units", unit.unit, unit.bus, f"{unit.bus}: {unit.unit}") for unit in run.generators if unit.unit
    )


def _branches(run: Run) -> tuple[str, ...]:
    """For each of `BRANCH_COLUMNS`."""
    return (
        "; ".join(run.open_branches or ()),
        "; ".join(f"{one.branch}: {one.unit}" for one in run.regulators),
        "; ".join(f"{one.branch}: {one.conductor}" for one in run.conductors),
    )


class Row(NamedTuple):
    """What the tables need of a run. A sweep keeps these in memory, and the schedules on disk only."""

    status: Literal["done", "failed", "missing"]
    total_cost: float | None = None
    feasible: bool = False
    investment: float | None = None
    yearly_loss_mwh: float | None = None
    generations: int | None = None
    stopped_by: str | None = None
    search_seconds: float | None = None
    warnings: tuple[str, ...] = ()
    error: str | None = None
    sites: tuple[Site, ...] = ()
    baseline: Baseline | None = None
    npv: float | None = None  # over the best baseline of all the runs of its problem
    release: str | None = None  # that planned it
    branches: tuple[str, ...] = ("",) * len(BRANCH_COLUMNS)


MISSING = Row("missing")


def row_of(run: Run | Failure) -> Row:
    if isinstance(run, Failure):
        return Row("failed", error=run.error)
    return Row(
        "done",
        run.total_cost,
        run.feasible,
        run.investment,
        run.yearly_loss_mwh,
        run.generations,
        run.stopped_by,
        run.search_seconds,
        tuple(run.warnings),
        sites=tuple(_sites(run)),
        baseline=run.baseline,
        branches=_branches(run),
        release=run.versions.get("feeder-planner"),
    )


def run_file(run: RunId, *, failed: bool = False) -> str:
    """Relative to the sweep's folder. Sub-folders keep listings short on cluster file systems."""
    key, seed = run
    return f"runs/{key[:2]}/{key}-{seed}{'.failed' if failed else ''}.json"
