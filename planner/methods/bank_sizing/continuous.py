"""Continuous banks at one level, for a price: the "theoretical results" of Lourenço (2012), section 4.2.1."""

from functools import cached_property

from network.arrays import Floats
from network.errors import SolveError
from planner.analysis.opf.program import Program, Solution, casadi
from planner.methods.bank_sizing.relaxed import Bounds, RelaxedLevel, solved
from planner.methods.bank_sizing.trial import SizingTrial


class ContinuousSizing:
    """Equations 4.1 and 4.2: the least hourly cost plus a price on each Mvar."""

    def __init__(self, trial: SizingTrial, index: int) -> None:
        levels, self._trial = trial.levels, trial
        self._program = program = Program(f"the OPF of {trial.study.levels[index].name}")
        self._level = level = RelaxedLevel(program, trial, index)
        hours = levels.present_hours[index] or levels.present_hours.sum() or 1
        demand_charge = 1e3 * levels.assumed_charge[index] / hours * level.paid_mw
        compensation = program.parameter("price", 0) * casadi.sum1(level.mvar)
        penalty = program.parameter("strictness", 1) * level.penalty
        program.minimize(level.hourly_cost + demand_charge + compensation + penalty, scale=level.typical_cost)
        self._last: Solution | None = None
        self._known: dict[tuple[float, bytes], Floats] = {}

    def kvar(self, price_per_mvarh: float, most_kvar: Floats | None = None) -> Floats:
        """For each site."""
        banks, most = self._level.grid.key("banks"), self._level.most_mvar if most_kvar is None else most_kvar / 1e3
        if (key := (price_per_mvarh, most.tobytes())) not in self._known:
            price = {"price": price_per_mvarh}
            self._last = solved(self._program, self._trial.clock, self._last, price, {banks: (0, most)})
            self._known[key] = 1e3 * self._last[banks]
        return self._known[key]

    @cached_property
    def top_price(self) -> float:
        """The price above which no bank pays for itself: the most that a first Mvar saves, limits aside."""
        key = self._level.grid.key
        bounds: Bounds = {key("banks"): (0, 0), key("excess"): (1e3, 1e3)}
        try:
            bare = solved(self._program, self._trial.clock, None, {"strictness": 0}, bounds)
        except SolveError:  # Without banks the load is beyond collapse, where vars are worth as much as watts.
            return self._level.typical_cost / self._level.grid.scale
        worth = bare.multiplier(key("q balance"))
        if not self._trial.study.constant_power_banks:
            worth = worth * bare[key("vm")] ** 2
        return max(float(worth[self._trial.nodes].max()), 1e-6 * self._level.typical_cost)
