"""One level of a study as an OPF in which the new banks, and every control, are continuous."""

from collections.abc import Mapping

import numpy as np

from network.arrays import Floats
from planner.analysis.opf.ipopt import OutOfTime
from planner.analysis.opf.level import OpfLevel
from planner.analysis.opf.program import Program, Solution
from planner.decisions.registry import controlled, kinds_of, operation
from planner.evaluation.level import network_at
from planner.methods.bank_sizing.trial import SizingTrial
from planner.methods.context import Clock, TimeIsUp

Bounds = dict[str, tuple[Floats | float, Floats | float]]


class RelaxedLevel(OpfLevel):
    """`mvar` is the new compensation at each site. `hourly_cost` is without its price."""

    def __init__(self, program: Program, trial: SizingTrial, index: int) -> None:
        study = trial.study
        super().__init__(program, study, controlled(study), index)
        self.most_mvar = np.full(len(trial.nodes), trial.configurations.kvar[-1] / 1e3)
        self.mvar = program.variable(self.grid.key("banks"), len(self.most_mvar), lower=0, upper=self.most_mvar)
        self.compensate(trial.nodes, self.mvar, constant_power=study.constant_power_banks)
        for kind in kinds_of(study):
            if kind.offered:
                kind.relax(self)
        self.close(lambda: network_at(study, operation(study, trial.candidates.plan(trial.nothing)), index))


def solved(
    program: Program, clock: Clock, start: Solution | None, parameters: Mapping[str, Floats | float], bounds: Bounds
) -> Solution:
    try:
        return program.solve(parameters=parameters, bounds=bounds, start=start, time_limit=clock.remaining())
    except OutOfTime:
        raise TimeIsUp from None
