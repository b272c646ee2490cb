"""The search against every plan of a small study. The evaluation prices those, by code of its own."""

import math

import pytest

from planner.planning import bare_plan
from tests.enumeration import least_cost_of
from tests.planner.search.small import KINDS, Small
from tests.random_feeders import run_pandapower


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
def test_the_search_finds_the_best_plan_and_pandapower_confirms_it(kind, seed):
    study, plans = kind(Small(10 * KINDS.index(kind) + seed, loops=seed))
    best, result = least_cost_of(study, plans), bare_plan(study, seed=seed)
    assert result.feasible == (best < math.inf)
    if result.feasible:
        assert result.total_cost == pytest.approx(best, abs=0.01)
    net, level = run_pandapower(result.to_pandapower(1)), result.levels[1]
    assert 1e3 * net.res_ext_grid.p_mw.sum() == pytest.approx(level.substation_kw, abs=1e-3)
    own = net.res_bus.vm_pu.iloc[: len(level.vm_pu)]  # A regulator adds a bus after these.
    assert own.tolist() == pytest.approx(level.vm_pu, abs=1e-7)
