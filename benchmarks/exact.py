"""The exact method against plain SCIP, and its gap on larger studies: python -m benchmarks.exact"""

import math
from collections.abc import Iterable, Iterator
from unittest.mock import patch

import planner
from benchmarks.timing import show
from planner.analysis.branch_flow import program
from planner.analysis.branch_flow.cones import Norm, Square, scip
from planner.methods.exact.solve import solve_exactly
from planner.planning import bare_plan

PLAIN_SECONDS, SECONDS = 60, 20


class PlainProgram(program.ConeProgram):
    """The same model with SCIP's default settings, and the cones as quadratic constraints."""

    def __init__(self, deadline: float) -> None:
        super().__init__(deadline)
        self.scip = scip.Model()
        self.scip.hideOutput()

    def cone(self, cone: Square | Norm, weight: float, near: Iterable[tuple[float, float]] = ()) -> None:
        x, y, top = cone
        self.require(x * x <= y * top if isinstance(cone, Square) else x * x + y * y <= top * top)


def against_plain_scip() -> Iterator[list[object]]:
    study = planner.load_study("pereira-69")
    planner.evaluate(study, {})  # compiles the power flow
    ours = solve_exactly(study, time_limit=math.inf)
    with patch("planner.methods.exact.model.ConeProgram", PlainProgram):
        plain = solve_exactly(study, time_limit=PLAIN_SECONDS)
    for name, found in (("ours", ours), ("plain SCIP", plain)):
        ratio = found.bound.seconds / ours.bound.seconds
        yield [name, f"{found.bound.seconds:.1f}", f"{'over ' * found.out_of_time}{ratio:.0f}", found.bound.note]


def gaps() -> Iterator[list[object]]:
    for name in ("three-banks-33", "pereira-69", "year-profile", "sao-vicente", "mv-oberrhein"):
        study = planner.load_study(name, {"capacitors.buses": "all"})
        result = bare_plan(study)
        found = solve_exactly(study, start=result.plan, time_limit=SECONDS)
        cost, bound = result.total_cost_at_levels or math.nan, found.bound.lower_bound or math.nan
        yield [name, f"{cost:,.0f}", f"{cost - bound:,.0f}", f"{100 * (1 - bound / cost):.3f}", found.proved]


def main() -> None:
    show(["pereira-69, without a start", "seconds", "ratio (target above 1)", "outcome"], against_plain_scip())
    show(["every bus a candidate", "the search's cost", f"gap after {SECONDS} s", "%", "proved"], gaps())


if __name__ == "__main__":
    main()
