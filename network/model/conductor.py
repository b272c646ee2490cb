"""What a line can be strung with."""

from typing import NamedTuple


class Conductor(NamedTuple):
    """Its impedances are those of the positive sequence, but for `r0` and `x0`."""

    name: str
    r_ohm_per_km: float
    x_ohm_per_km: float
    max_i_a: float  # infinite if it is unrated
    c_nf_per_km: float | None = None  # None keeps the line's charging
    r0_ohm_per_km: float | None = None  # for multiphase lines; None keeps the line's mutual terms
    x0_ohm_per_km: float | None = None
