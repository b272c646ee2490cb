"""What a generator's two codes mean, and what it costs to run.

As in Pereira Junior, Mantovani and Costa, the codes set the power and the power factor:

    P = P_least + (P_most - P_least) p_code / 999
    cos φ = 1 - |offset| (1 - the least power factor on that side), with offset = pf_code / 100 - 1

A positive offset supplies vars. Where no power factor limits a side, the offset is a share of the vars that the rating
leaves. Q is cut back to the rating.
"""

from collections.abc import Sequence

import numpy as np

from network.arrays import Floats, Ints
from scenarios.equipment.capability import circle_kvar, most_kvar
from scenarios.equipment.generators import Machine
from scenarios.levels import Level

P_TOP, UNITY, PF_TOP = 999, 100, 200
ABSORBING, SUPPLYING = 0, 1
_ON_A_CODE = 1e-9  # A value this near a code is that code, whichever way it is rounded.


class Outputs:
    """Some machines as arrays. A *row* is a place among them, and methods take `[case, generator]` rows."""

    def __init__(self, machines: Sequence[Machine], levels: Sequence[Level]) -> None:
        self._count = len(machines)
        ranges = np.array([[machine.p_range_kw(level.stated) for machine in machines] for level in levels], float)
        self.p_least, self.p_most = np.moveaxis(ranges, 2, 0).copy()  # [level, row], in kW
        self.rating = np.array([machine.rating_kva for machine in machines], float)
        self.per_kvah = np.array([machine.price_per_mvah or 0 for machine in machines]) / 1e3
        self.per_kwh = np.array([machine.price_per_mwh or 0 for machine in machines]) / 1e3
        self.tan_limits = np.array([machine.tan_limits for machine in machines])  # [row, ABSORBING or SUPPLYING]
        self._least_factor = np.array([[machine.pf_absorb, machine.pf_inject] for machine in machines], float)

        # Q is `P * tan + circle * share`. Both tables are `[row, pf_code]`, and one of the two is 0.
        offset = np.arange(PF_TOP + 1) / UNITY - 1
        least = self._least_factor[:, np.where(offset > 0, SUPPLYING, ABSORBING)]
        factor = np.where(least > 0, 1 - abs(offset) * (1 - least), 1)
        self._tan, self._share = np.sign(offset) * np.sqrt(1 - factor**2) / factor, np.where(least > 0, 0, offset)

    def decoded(self, level: Ints, rows: Ints, p_code: Ints, pf_code: Ints) -> tuple[Floats, Floats]:
        """kW and kvar, in each case at its `level`."""
        at, code = level[:, None] * self._count + rows, rows * (PF_TOP + 1) + pf_code
        least = self.p_least.take(at)
        p = least + (self.p_most.take(at) - least) * (p_code / P_TOP)
        circle = circle_kvar(p, self.rating.take(rows))
        q = p * self._tan.take(code) + circle * self._share.take(code)
        return p, np.minimum(np.maximum(q, -circle), circle)

    def codes(self, level: Ints, rows: Ints, p: Floats, q: Floats, p_up: Ints, q_up: Ints) -> tuple[Ints, Ints]:
        """The codes next to an output: above it where `p_up` or `q_up` is 1, else below. All arguments broadcast."""
        least, span = self.p_least[level, rows], (self.p_most - self.p_least)[level, rows]
        p_code = _rounded(P_TOP * np.divide(p - least, span, out=np.ones(p.shape), where=span > 0), p_up)
        p, least_factor = (
            least + span * (p_code / P_TOP),
            self._least_factor[rows, np.where(q > 0, SUPPLYING, ABSORBING)],
        )
        # The small numbers keep divisors above zero.
        by_circle = abs(q) / np.maximum(circle_kvar(p, self.rating[rows]), 1e-9)
        by_factor = (1 - (p + 1e-12) / np.hypot(p + 1e-12, q)) / np.maximum(1 - least_factor, 1e-9)
        offset = np.copysign(np.minimum(np.where(least_factor > 0, by_factor, by_circle), 1), q)
        return p_code, _rounded(UNITY * (1 + offset), q_up)

    def hourly_cost(self, rows: Ints, p: Floats, q: Floats) -> Floats:
        """Of all generators of each case."""
        return (self.per_kvah.take(rows) * np.sqrt(p * p + q * q) + self.per_kwh.take(rows) * p).sum(axis=-1)

    def within_limits(self, level: Ints, rows: Ints, p: Floats, q: Floats) -> tuple[Floats, Floats]:
        p = np.clip(p, self.p_least[level[:, None], rows], self.p_most[level[:, None], rows])
        reach = most_kvar(p[..., None], self.rating[rows][..., None], self.tan_limits[rows])
        return p, np.clip(q, -reach[..., ABSORBING], reach[..., SUPPLYING])


def _rounded(code: Floats, up: Ints) -> Ints:
    return np.where(up, np.ceil(code - _ON_A_CODE), np.floor(code + _ON_A_CODE)).astype(np.int64)
