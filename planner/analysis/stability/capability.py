"""The Q range of a synchronous machine at a given output and voltage, without stator resistance or saturation."""

import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # Every plan gets its loading margin, and need not wait for the case files' models.
    from scenarios.cases.loadability import Capability


_ANGLE_OFFSET = 1e-12  # per unit of Q; keeps the load angle defined at no load
_Q_TOLERANCE = 1e-15  # per unit; the power flow takes differences along this curve, so it must be exact to rounding


def q_range(machine: "Capability", p_mw: float, vm_pu: float) -> tuple[float, float]:
    """In Mvar: within the stator current, the highest and lowest field current, and the highest load angle."""
    from scipy.optimize import brentq

    p, xd, xq = abs(p_mw) / machine.s_mva, machine.xd_pu, machine.xq_pu or machine.xd_pu
    stator = math.sqrt(max(vm_pu**2 - p**2, 0))
    rated_q = math.sqrt(1 - machine.power_factor**2)
    highest_field = _excitation(machine.power_factor, rated_q, 1, xd, xq)
    # The load angle's tangent is P / (Q + V²/xq).
    stable = p / math.tan(math.radians(machine.max_angle_degree)) - vm_pu**2 / xq + _ANGLE_OFFSET

    def q_at(field: float) -> float:
        """The Q of this excitation, or of the highest load angle if that already takes more."""
        if _excitation(p, stable, vm_pu, xd, xq) >= field:
            return stable
        enough = vm_pu * (field + vm_pu * xd / xq) / xd
        return brentq(lambda q: _excitation(p, q, vm_pu, xd, xq) - field, stable, enough, xtol=_Q_TOLERANCE)

    upper = min(stator, q_at(highest_field))
    lower = max(-stator, q_at(machine.min_excitation * highest_field))
    return min(lower, upper) * machine.s_mva, upper * machine.s_mva


def _excitation(p: float, q: float, vm: float, xd: float, xq: float) -> float:
    """The internal voltage by the two-axis phasor diagram, all per unit of the machine's rating.

    E = E_q + (xd - xq) I_d, where E_q = |V + j xq I| = xq hypot(P, Q + V²/xq) / V lies on the quadrature axis.
    """
    shifted = q + vm**2 / xq
    size = math.hypot(p, shifted)
    return xd * size / vm - (xd / xq - 1) * vm * shifted / size
