"""Seeing to it that `pandapower.runpp` finds the state by which a plan was judged."""

import copy

import numpy as np
import pandapower as pp

from network.arrays import Floats
from network.errors import InputError, SolveError
from network.formats.pandapower.data import Net
from network.formats.pandapower.read import read_pandapower
from network.powerflow.solvers import solve_flow

_SAME_PU = 1e-6


def ensure_start(net: Net, buses: list[int], vm_pu: Floats) -> bool:
    """Tell whether `runpp` gives these buses these voltages. Where it needs a nearer start, the net gets results.

    From its own flat start it can diverge, or land on a low-voltage solution, where a ratio acts on a small impedance.
    """

    def solved(**start: list[float]) -> Net | None:
        trial = copy.deepcopy(net)
        if start:
            trial.user_pf_options.pop("init", None)
        try:
            pp.runpp(trial, numba=False, **start)
        except (pp.LoadflowNotConverged, FloatingPointError):
            return None
        return trial if np.allclose(trial.res_bus.vm_pu[buses], vm_pu, rtol=0, atol=_SAME_PU, equal_nan=True) else None

    if solved() is not None:
        return True
    try:
        whole = read_pandapower(net)  # with the buses that the export has added
        v = np.nan_to_num(whole.per_bus(solve_flow(whole).v), nan=1)
    except (InputError, SolveError):
        return False
    # pandapower fails on arrays where the net has a three-winding transformer or an extended ward.
    if (trial := solved(init_vm_pu=abs(v).tolist(), init_va_degree=np.angle(v, deg=True).tolist())) is None:
        return False
    net.update({name: table for name, table in trial.items() if name.startswith("res_")})
    net.user_pf_options["init"] = "results"
    return True
