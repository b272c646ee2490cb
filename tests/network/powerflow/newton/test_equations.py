from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from network.powerflow.newton import limits
from network.powerflow.newton.equations import Equations
from network.powerflow.newton.solve import solve
from network.powerflow.newton.state import State
from tests.network.powerflow.newton.test_limits import with_generators


@pytest.mark.parametrize("seed", range(5))
def test_a_step_undoes_a_small_change(seed):
    """Only an exact Jacobian leaves an error of second order."""
    network, rng = with_generators(seed), np.random.default_rng(seed)
    part = network.loads.s_power / 3
    equations = Equations(
        replace(network, loads=replace(network.loads, s_power=part, s_current=part, s_impedance=part))
    )
    solved, _ = solve(equations, factor=1.2)
    rule = partial(limits.by_type, types=limits.types_of(equations.regulated, solved))
    change = State(rng.normal(size=25) * equations.free, rng.normal(size=25), rng.normal(size=len(solved.q)), 0)
    state = solved.moved(change, 1e-7)
    control = equations.control(state, rule)
    back = state.moved(equations.linearised(state, control)(equations.mismatch(state), control.error))
    assert back.v == pytest.approx(solved.v, abs=1e-10)
    assert back.q == pytest.approx(solved.q, abs=1e-8)
