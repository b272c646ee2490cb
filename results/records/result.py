"""Everything that one run found."""

from functools import cache
from importlib import metadata
from os import PathLike
from pathlib import Path
from platform import python_version
from typing import TYPE_CHECKING, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from network.model import BusId
from results.records.appraisal import Appraisal, appraise
from results.records.evaluation import Evaluation, Record
from results.records.replay import Replay
from results.records.shapes import evaluation_misfits, replay_misfits
from results.wording import at_most
from scenarios.study.study import Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandapower import pandapowerNet
    from pandas import DataFrame

FORMAT = 1
_LIBRARIES = "feeder-planner numpy numba scipy deap pandapower pydantic scikit-learn pyscipopt"
Stop = Literal["generations", "stall", "time", "interrupted", "nothing to choose"]


class Progress(Record):
    """The best plan at one moment of the search. Its figures are `None` while no flow converges."""

    generation: int
    seconds: float
    phase: str  # what found it: "start", "child", "intensification" or "polish"; "end" closes the history
    violation: float | None
    cost: float | None


class SearchRecord(Record):
    stopped_by: Stop
    generations: int
    power_flows: int
    history: list[Progress]


class Alternative(Evaluation):
    """A near-best plan. Its levels omit the lists of voltages and loadings."""

    avoids: list[BusId]  # the buses of the best plan's new equipment that it does not use


class Margins(Record):
    """By how much all loads can grow from the heaviest level before voltage collapse; `None` where unknown."""

    level: str
    before_percent: float | None
    after_percent: float | None


class Bound(Record):
    """What the exact method proved."""

    lower_bound: float | None  # no feasible plan costs less; None if no bound is known
    note: str  # how far it got, or why there is no bound
    seconds: float


def versions() -> dict[str, str]:
    return dict(_installed())


@cache
def _installed() -> dict[str, str]:
    found = {"python": python_version()}
    for library in _LIBRARIES.split():
        try:
            found[library] = metadata.version(library)
        except metadata.PackageNotFoundError:
            found[library] = "not installed"
    return found


class Result(Evaluation):
    """A judged plan with all that is needed to redraw or repeat its run. Its fields are the keys of `result.json`."""

    model_config = ConfigDict(arbitrary_types_allowed=True)

    study: Study = Field(exclude=True)
    baseline: Evaluation | None = None  # nothing bought, and all else run at its best; None after an interruption
    seed: int | None = None  # these three are None for a plan that was given rather than searched
    search_seconds: float | None = None
    search: SearchRecord | None = None
    alternatives: list[Alternative] = Field(default_factory=list)
    margins: Margins | None = None
    bound: Bound | None = None
    replay: Replay | None = None  # over every step of the study's profile, if it has one
    versions: dict[str, str] = Field(default_factory=versions)

    @model_validator(mode="after")
    def _fit_the_study(self) -> Self:
        faults = list(evaluation_misfits(self, self.study))
        faults += (
            [f"baseline.{fault}" for fault in evaluation_misfits(self.baseline, self.study)] if self.baseline else []
        )
        faults += [f"replay.{fault}" for fault in replay_misfits(self.replay, self.study)] if self.replay else []
        if faults:
            raise ValueError("\n".join(at_most(faults, 10, None)))
        return self

    @property
    def appraisal(self) -> Appraisal | None:
        """NPV, benefit-to-cost ratio, payback and loss reduction against the baseline."""
        return appraise(self, self.baseline) if self.baseline else None

    def tables(self) -> "dict[str, DataFrame]":
        """The tables of the CSV files and the workbook, by name. Those that do not apply are empty."""
        from results.tables.plan.workbook import plan_tables

        return {table.name: table.frame() for table in plan_tables(self)}

    def plot(
        self,
        kind: str = "voltages",
        ax: "Axes | None" = None,
        *,
        level: str | int | None = None,
        generator: int | None = None,
    ) -> "Axes":
        """Draw on `ax`, or on a new figure, and return the axes.

        `kind` is "feeder" or "voltages" (at `level`, by default the most stressed), "capability" (of `generator`,
        counted from 0), "voltage_range", "switching", "loading", "payback", "replay" or "convergence".
        """
        from results.plots.plan.figures import plot

        return plot(self, kind, ax, level=level, generator=generator)

    def to_pandapower(self, level: str | int) -> "pandapowerNet":
        """A new pandapower net with the plan installed, at a level given by name or counted from 0.

        `pandapower.runpp(net)` gives the power flow by which the plan was judged.
        """
        from results.exported import to_pandapower

        return to_pandapower(self, level)

    def save(
        self,
        folder: "str | PathLike[str] | None" = None,
        *,
        overwrite: bool = False,
        report: bool = True,
        figures: Literal["png", "svg"] = "png",
    ) -> Path:
        """Write what `planner plan` writes, and return the folder: by default a new one in `planner-runs`."""
        from results.files import plan as outputs
        from results.files.folder import claim

        kind = outputs.check_figures(figures)
        claimed = claim(None if folder is None else Path(folder), self.study.name, overwrite=overwrite)
        outputs.save(self, claimed, report=report, figures=kind)
        return claimed

    def _repr_html_(self) -> str:
        from results.report.plan import notebook_card

        return notebook_card(self)

    def __repr__(self) -> str:
        cost = "no cost" if self.total_cost is None else f"total cost {self.total_cost:,.2f}"
        state = "feasible" if self.feasible else "NOT feasible"
        return f"<Result {self.study.name!r}: {state}, {cost}, new banks at {[bank.bus for bank in self.capacitors]}>"

    __str__ = __repr__
