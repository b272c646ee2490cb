"""The generators as arrays, and what their two genes mean."""

import numpy as np

from network.arrays import Floats, Ints
from scenarios.equipment.generators import Machine
from scenarios.study.study import Study

# The paper's resolution: 1000 powers from the least to the most, and 201 power factors with unity in the middle.
P_TOP, UNITY, PF_TOP = 999, 100, 200
_NOTHING = Machine(p_max_kw=0, price_per_mwh=0)


class Machines:
    """Rows are the study's own generators, then "no unit", then the catalogue."""

    def __init__(self, study: Study) -> None:
        spec = study.spec
        self.existing = len(spec.generators)
        self.catalogue = spec.new_generators.catalogue if spec.new_generators else ()
        self.all = [*spec.generators, _NOTHING, *self.catalogue]
        self.unit_cost = np.array([0.0, *(unit.cost for unit in self.catalogue)])
        ranges = np.array([[machine.p_range_kw(level.stated) for machine in self.all] for level in study.levels], float)
        self.p_least, self.p_most = ranges[..., 0], ranges[..., 1]  # [level, row]
        self.rating = np.array([machine.rating_kva for machine in self.all], float)
        self.per_kvah = np.array([machine.price_per_mvah or 0 for machine in self.all]) / 1e3
        self.per_kwh = np.array([machine.price_per_mwh or 0 for machine in self.all]) / 1e3
        self.tan_limits = np.array([machine.tan_limits for machine in self.all])  # [row, absorbing or supplying]

        # Where no power factor limits a unit, its gene is a share of the circle instead.
        offset = np.arange(PF_TOP + 1) / UNITY - 1
        self._lowest = np.array([[machine.pf_absorb, machine.pf_inject] for machine in self.all], float)
        lowest = self._lowest[:, 1 * (offset > 0)]
        pf = np.where(lowest > 0, 1 - abs(offset) * (1 - lowest), 1)
        self._tan, self._share = np.sign(offset) * np.sqrt(1 - pf**2) / pf, np.where(lowest > 0, 0, offset)

    def rows(self, unit_type: Ints) -> Ints:
        """`[case, generator]`, given the `[case, slot]` catalogue numbers of the new units, with 0 for none."""
        rows = np.empty((len(unit_type), self.existing + unit_type.shape[1]), np.int64)
        rows[:, : self.existing], rows[:, self.existing :] = np.arange(self.existing), self.existing + unit_type
        return rows

    def output(self, level: Ints, rows: Ints, p_code: Ints, pf_code: Ints) -> tuple[Floats, Floats]:
        """P is set first; Q is then cut back to the circle."""
        at = level[:, None] * len(self.all) + rows
        least, code = self.p_least.take(at), rows * (PF_TOP + 1) + pf_code
        p = least + (self.p_most.take(at) - least) * (p_code / P_TOP)
        circle = np.sqrt(np.maximum(self.rating.take(rows) ** 2 - p * p, 0))
        q = p * self._tan.take(code) + circle * self._share.take(code)
        return p, np.minimum(np.maximum(q, -circle), circle)

    def codes(self, level: Ints, rows: Ints, p: Floats, q: Floats, p_up: Ints, q_up: Ints) -> tuple[Ints, Ints]:
        """The codes next to an output: above it where `p_up` or `q_up` is 1, else below."""
        least, span = self.p_least[level, rows], (self.p_most - self.p_least)[level, rows]
        p_code = _rounded(P_TOP * np.divide(p - least, span, out=np.ones(p.shape), where=span > 0), p_up)
        p, lowest = least + span * (p_code / P_TOP), self._lowest[rows, 1 * (q > 0)]
        circle = np.sqrt(np.maximum(self.rating[rows] ** 2 - p * p, 1e-18))
        by_factor = (1 - (p + 1e-12) / np.hypot(p + 1e-12, q)) / np.maximum(1 - lowest, 1e-9)
        offset = np.copysign(np.minimum(np.where(lowest > 0, by_factor, abs(q) / circle), 1), q)
        return p_code, _rounded(UNITY * (1 + offset), q_up)

    def hourly_cost(self, rows: Ints, p: Floats, q: Floats) -> Floats:
        return (self.per_kvah.take(rows) * np.sqrt(p * p + q * q) + self.per_kwh.take(rows) * p).sum(axis=-1)

    def within_limits(self, level: Ints, rows: Ints, p: Floats, q: Floats) -> tuple[Floats, Floats]:
        p = np.clip(p, self.p_least[level[:, None], rows], self.p_most[level[:, None], rows])
        circle, tan = np.sqrt(np.maximum(self.rating[rows] ** 2 - p * p, 0)), self.tan_limits[rows]
        reach = np.where(np.isinf(tan), circle[..., None], p[..., None] * np.nan_to_num(tan, posinf=0))
        reach = np.minimum(reach, circle[..., None])
        return p, np.clip(q, -reach[..., 0], reach[..., 1])


def _rounded(code: Floats, up: Ints) -> Ints:
    return np.where(up, np.ceil(code - 1e-9), np.floor(code + 1e-9)).astype(np.int64)
