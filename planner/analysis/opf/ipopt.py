"""Running IPOPT in silence, and turning its failures into errors that users can read."""

import time
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from network.arrays import Floats
from network.errors import SolveError
from planner.extras import require

casadi = require("casadi", "opf")

_OPTIONS = {
    "print_level": 0,
    "sb": "yes",
    "option_file_name": "",  # An ipopt.opt in the user's folder must not change the answer.
    "max_iter": 500,
    "tol": 1e-8,
    "constr_viol_tol": 1e-8,
    "acceptable_tol": 1e-6,
    "acceptable_constr_viol_tol": 1e-7,
    "bound_relax_factor": 1e-10,
    "honor_original_bounds": "yes",
    "mumps_pivot_order": 0,  # AMD suits the near-planar graphs of grids.
}
_WARM = {  # A small barrier and small pushes keep the start near the earlier optimum.
    "warm_start_init_point": "yes",
    "mu_init": 1e-5,
    "warm_start_bound_push": 1e-6,
    "warm_start_mult_bound_push": 1e-6,
    "max_iter": 100,
}
_DERIVATIVES = {"grad_f": "nlp_grad_f", "jac_g": "nlp_jac_g", "hess_lag": "nlp_hess_l"}
_CAUSES = {
    "Maximum_Iterations_Exceeded": "did not converge; it may have no feasible point",
    "Diverging_Iterates": "has no optimum: the objective improves without limit",
    "Not_Enough_Degrees_Of_Freedom": "fixes more quantities than it leaves free",
}
_SECONDS_RANGE = 1e-9, 1e19  # IPOPT's time limit must be above zero and finite.

Expression = Any  # a CasADi column vector, or numbers that combine with one


class Infeasible(SolveError):
    """The solver ended at a point where it could not reduce the violation of the constraints."""


class OutOfTime(SolveError):
    """The time limit came before an optimum."""


class Iterate(NamedTuple):
    """Scaled variables, parameters and constraints, with the multipliers of their bounds."""

    x: Floats
    p: Floats
    g: Floats
    lam_x: Floats
    lam_g: Floats


class Bounds(NamedTuple):
    lower: Floats
    upper: Floats


class Ipopt:
    """Minimises f(x, p) within bounds on x and on g(x, p). It is differentiated once, however often it is solved."""

    def __init__(self, x: Expression, p: Expression, f: Expression, g: Expression) -> None:
        self._problem = casadi.Function("nlp", [x, p], [casadi.densify(f), g], ["x", "p"], ["f", "g"])
        self._derivatives: dict[str, Any] = {}

    def solve(
        self,
        name: str,
        start: Iterate | Floats,
        p: Floats,
        x_limits: Bounds,
        g_limits: Bounds,
        time_limit: float | None,
        options: Mapping[str, object],
    ) -> tuple[Iterate, float, int]:
        """The optimum, its objective and the count of iterations."""
        if any(np.any(lower > upper) for lower, upper in (x_limits, g_limits)):
            raise Infeasible(f"{name} has no feasible point: a lower limit is above its upper limit")
        deadline = time.monotonic() + (np.inf if time_limit is None else time_limit)
        data = {"p": p, "lbx": x_limits.lower, "ubx": x_limits.upper, "lbg": g_limits.lower, "ubg": g_limits.upper}
        attempts: list[tuple[Mapping[str, object], dict[str, Floats]]]
        if isinstance(start, Iterate):
            # A warm start can stall where the binding limits have changed; the second attempt drops its multipliers.
            attempts = [(_WARM, {"x0": start.x, "lam_x0": start.lam_x, "lam_g0": start.lam_g}), ({}, {"x0": start.x})]
        else:
            attempts = [({}, {"x0": start})]
        iterations = 0
        for extra, first in attempts:
            seconds = float(np.clip(deadline - time.monotonic(), *_SECONDS_RANGE))
            solver = self._solver({**_OPTIONS, **extra, **options, "max_wall_time": seconds})
            found = solver(**data, **first)
            status, iterations = solver.stats()["return_status"], iterations + solver.stats().get("iter_count", 0)
            if status in ("Solve_Succeeded", "Solved_To_Acceptable_Level"):
                x, g, lam_x, lam_g = (found[key].full().ravel() for key in ("x", "g", "lam_x", "lam_g"))
                return Iterate(x, p, g, lam_x, lam_g), float(found["f"]), iterations
            if status == "NonIpopt_Exception_Thrown":  # how CasADi reports Ctrl-C
                raise KeyboardInterrupt
            if status == "Maximum_WallTime_Exceeded":
                raise OutOfTime(f"{name} was not solved within {time_limit:g} s")
        if status == "Infeasible_Problem_Detected":
            raise Infeasible(f"{name} has no feasible point that the solver could find")
        raise SolveError(f"{name} {_CAUSES.get(status, f'was not solved (IPOPT: {status})')}")

    def _solver(self, options: Mapping[str, object]) -> Any:
        quiet = {"print_time": False, "show_eval_warnings": False, "error_on_fail": False, "inputs_check": False}
        unused = {"calc_lam_p": False, "no_nlp_grad": True}
        settings = {**quiet, **unused, **self._derivatives, "ipopt": dict(options)}
        solver = casadi.nlpsol("solver", "ipopt", self._problem, settings)
        self._derivatives = {option: solver.get_function(function) for option, function in _DERIVATIVES.items()}
        return solver
