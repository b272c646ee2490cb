"""A study's profile over its horizon, as loads for one solver."""

import numpy as np

from network.arrays import Ints
from network.errors import InputError
from network.model import GENERATION
from network.powerflow.control.loop import Loads
from planner.decisions.kind import Moments
from planner.evaluation.schedules import solver_of
from scenarios.levels import Loading, scales
from scenarios.study.study import Study


class Timeline:
    """A *moment* counts the profile's steps through each year that differs: all of the first year, then the second.

    The solver has a level without loads, and one for each factor of a `Loading`. Each moment is a blend of those.
    """

    def __init__(self, study: Study, *, local: bool) -> None:
        if study.profile is None:
            raise InputError(f"{study.origin}: has no [profile] to replay a plan over")
        self.study, self.profile, self.series, self.local = study, study.profile, study.profile.series, local
        self.steps, self.years = len(self.series), len(study.spec.economics.present_worth)
        self._nearest = self.profile.level_of_each_step()
        self._growth = np.array([level.growth for level in study.levels[:: len(self.profile.levels)]])
        network, groups = study.network, list(self.profile.group_factors())
        self._generates = bool(len(network.generators) or (network.loads.role == GENERATION).any())
        _, load, *each = np.eye(2 + len(groups) + self._generates)
        generation = each.pop() if self._generates else 0 * load
        basis = Loading(load, dict(zip(groups, each, strict=True)), generation, np.ones(len(load)))
        self.solver = solver_of(study, *scales(network, basis, study.spec.load_groups))

    def year(self, year: int) -> Ints:
        return np.arange(year * self.steps, (year + 1) * self.steps)

    def moments(self, moments: Ints) -> Moments:
        year, step = np.divmod(moments, self.steps)
        columns = {key: values[step] for key, values in self.profile.columns.items()}
        return Moments(self._nearest[step] + year * len(self.profile.levels), columns, self.local)

    def loading(self, moments: Ints) -> Loading:
        (year, step), columns = np.divmod(moments, self.steps), self.profile.columns
        unscaled = columns["load"] if self.study.spec.network.scale_generation else np.ones(self.steps)
        groups = {name: factors[step] for name, factors in self.profile.group_factors().items()}
        return Loading(columns["load"][step], groups, columns.get("generation", unscaled)[step], self._growth[year])

    def loads(self, moments: Ints) -> Loads:
        loading = self.loading(moments)
        factors = [own * loading.growth for own in (loading.load, *loading.groups.values())]
        factors += [loading.generation] * self._generates
        return Loads(np.zeros(len(moments), np.int64), np.column_stack([1 - np.sum(factors, axis=0), *factors]))
