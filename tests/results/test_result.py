import pytest

from tests.random_feeders import run_pandapower
from tests.results import runs


def test_to_pandapower_gives_the_flow_that_was_evaluated():
    result = runs.awkward()
    net = run_pandapower(result.to_pandapower("[red]"))
    assert 1e3 * net.res_line.pl_mw.sum() == pytest.approx(result.levels[2].loss_kw)


def test_it_prints_as_one_line():
    result = runs.infeasible()
    assert str(result) == f"<Result 'Simple': NOT feasible, total cost {result.total_cost:,.2f}, new banks at [30]>"
