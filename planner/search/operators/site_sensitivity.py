"""Which candidate sites are near each other, and where vars would cut the losses most."""

from functools import cached_property

import numpy as np

from ga.individual import Genes
from network.arrays import Floats, Ints
from planner.search.problem import Problem

_MOST_NEAR = 200  # sites that are remembered around each
_LEAST_RESISTANCE = 1e-12  # pu, so that a site at a source can be divided by


class SiteSensitivity:
    """Sites are places in `ports`."""

    def __init__(self, problem: Problem, ports: Ints) -> None:
        self._problem, self._power_flow, self._ports = problem, problem.levels.power_flow, ports
        self._near: dict[int, Ints] = {}
        self._last: tuple[bytes, Floats] | None = None
        problem.memory.declare(self, "_last")

    def around(self, site: int) -> Ints:
        """All sites, by the number of branches from this one."""
        return self.around_port(self._ports[site])

    def around_port(self, port: int) -> Ints:
        return self._power_flow.by_distance(port, self._ports)

    def nearest(self, site: int, count: int) -> Ints:
        """Other sites, the nearest first."""
        if site not in self._near:
            sites = self.around(site)
            self._near[site] = sites[sites != site][:_MOST_NEAR]
        return self._near[site][:count]

    def loss_sensitivity(self, genes: Genes) -> Floats:
        """`[site, level]`: the kW of losses that a first kvar saves the plan. NaN where a level diverges."""
        if self._last is None or self._last[0] != genes.tobytes():
            cases = self._problem.encoding.at_every_level(genes)
            self._last = genes.tobytes(), self._problem.objective.loss_sensitivity(cases, self._ports)
        return self._last[1]

    def promise(self, genes: Genes) -> Floats:
        """For each site, in proportion to the most that more vars there alone could save the plan.

        With loss sensitivity s and resistance R to the source, Q more vars save `s Q - R Q²`, and at most `s² / 4R`.
        That is summed over the levels by their cost per kW. If no level converges, the farthest sites promise most.
        """
        problem, sensitivity = self._problem, self.loss_sensitivity(genes)
        if not (solved := ~np.isnan(sensitivity).all(axis=0)).any():
            return self._resistance
        weight = abs(problem.levels.marginal_cost_per_kw)[solved]
        squared = np.ascontiguousarray(np.maximum(sensitivity[:, solved], 0) ** 2)
        return squared @ weight / (4 * self._resistance)

    def resistances(self, sites: Ints, genes: Genes) -> Floats:
        """`[site, site]`, in per unit: what each pair shares on the way to the sources, in this plan's network."""
        power_flow = self._problem.power_flow_of(self._problem.encoding.at_every_level(genes))
        return power_flow.transfer_impedance(self._ports[sites]).real

    @cached_property
    def _resistance(self) -> Floats:
        return np.maximum(self._power_flow.driving_point_impedance(self._ports).real, _LEAST_RESISTANCE)
