"""The remedies that an OPF can buy: load shedding, series capacitors and shunts (Lourenço, sections 3.6 to 3.8)."""

import numpy as np

from network.arrays import Floats
from planner.analysis.opf.grid import Grid, gather, pick
from planner.analysis.opf.program import Expression, Program, Solution, casadi
from planner.analysis.opf.start import power_scale
from scenarios.cases.opf.offers import Offers
from scenarios.cases.opf.question import OpfQuestion


class Devices:
    """Each is a variable from zero upwards with a linear cost."""

    def __init__(self, program: Program, question: OpfQuestion) -> None:
        self.program, self.question = program, question
        network, scale = question.fleet.network, power_scale(question.fleet.network)
        self.costs: dict[str, Expression] = {}
        self.prices: list[float] = []  # of one MW or Mvar
        self._amounts: dict[str, Expression] = {}
        shedding, series = question.shedding, question.series
        shed = self._buy("load_shedding", "shed", shedding, 1.0, scale)
        cancelled = self._buy("series_compensation", "cancelled", series, 1.0, scale)
        self.load_factor = 1 - gather(shedding.rows, shed, len(network.loads))
        self.reactance_factor = 1 - gather(series.rows, cancelled, len(network.branches))
        self._capacitors = self._buy("shunts", "capacitors", question.capacitors, scale, 1.0)
        self._reactors = self._buy("shunts", "reactors", question.reactors, scale, 1.0)

    def connect(self, grid: Grid) -> None:
        grid.add_susceptance(self.question.capacitors.rows, self._capacitors)
        grid.add_susceptance(self.question.reactors.rows, -self._reactors)

    def bought(self, name: str, solution: Solution) -> Floats:
        """The amount for each row of the offers "shed", "cancelled", "capacitors" or "reactors"."""
        return solution.value(self._amounts[name])

    def _buy(self, term: str, name: str, offers: Offers, scale: float, power_of_one: float) -> Expression:
        count = len(np.unique(offers.group))
        amount = pick(self.program.variable(name, count, lower=0, scale=scale), offers.group)
        self.program.bound(name, upper=offers.most, rows=offers.group)
        self._amounts[name] = amount
        if count:
            self.costs[term] = self.costs.get(term, 0) + casadi.dot(casadi.DM(offers.price), amount)
            self.prices.append(float(np.median(offers.price)) / power_of_one)
        return amount
