import numpy as np
import pytest

from network.errors import SolveError
from planner.analysis.opf.ipopt import Infeasible, OutOfTime
from planner.analysis.opf.program import Program, casadi


def nearest_point(scale=1.0):
    """Minimise (x0 - 3)² + (x1 - a)² with x0 + x1 <= 4."""
    program = Program()
    x = program.variable("x", 2, scale=scale)
    a = program.parameter("a", 5)
    program.at_most("sum", casadi.sum1(x), 4, scale=3 * scale)
    program.minimize((x[0] - 3) ** 2 + (x[1] - a) ** 2, scale=7 * scale)
    return program, x


@pytest.mark.parametrize("scale", [0.1, 1, 20])
def test_values_and_multipliers_are_in_the_callers_units(scale, capfd):
    program, x = nearest_point(scale)
    solution = program.solve()
    assert solution["x"] == pytest.approx([1, 3], abs=1e-6)
    assert solution.objective == pytest.approx(8, abs=1e-6)
    assert solution.multiplier("sum") == pytest.approx([4], abs=1e-6)
    assert solution.value(2 * x[1]) == pytest.approx([6], abs=1e-6)
    assert capfd.readouterr() == ("", "")


def test_parameters_and_bounds_change_for_one_call():
    program, _ = nearest_point()
    first = program.solve()
    assert program.solve(parameters={"a": 7}, start=first)["x"] == pytest.approx([0, 4], abs=1e-6)
    held = program.solve(bounds={"x": ([2, -np.inf], np.inf)}, start=first)
    assert held["x"] == pytest.approx([2, 2], abs=1e-6)
    assert held.multiplier("x") == pytest.approx([-4, 0], abs=1e-6)
    assert program.solve()["x"] == pytest.approx([1, 3], abs=1e-6)


def test_a_fixed_variable_has_a_multiplier():
    program, _ = nearest_point()
    program.bound("x", 2, 2, rows=[0])
    assert program.solve().multiplier("x")[0] == pytest.approx(-4, abs=1e-6)


def test_maximum_and_start_values():
    program = Program()
    x = program.variable("x", lower=-2, upper=3)
    program.maximize(x**2)
    assert program.solve(start={"x": 1}).objective == pytest.approx(9)
    assert program.solve(start={"x": -1}).objective == pytest.approx(4)


def test_failures_are_errors():
    program, x = nearest_point()
    with pytest.raises(OutOfTime):
        program.solve(time_limit=0)
    with pytest.raises(Infeasible):
        program.solve(bounds={"x": (3, 4)})
    with pytest.raises(Infeasible):
        program.solve(bounds={"x": (1, 0)})
    with pytest.raises(KeyError):
        program.solve(parameters={"b": 1})
    program.minimize(x[0] ** 3)
    with pytest.raises(SolveError):
        program.solve(start={"x": -1})


def test_an_option_file_in_the_folder_is_not_read(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ipopt.opt").write_text("max_iter 0\nprint_level 5\n")
    assert nearest_point()[0].solve().objective == pytest.approx(8, abs=1e-6)
    assert capfd.readouterr() == ("", "")
