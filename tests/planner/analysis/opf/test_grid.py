from dataclasses import replace

import numpy as np
import pytest

from network.formats.load import load_network
from network.model import CONSTANT, DEMAND, GENERATION, Branches, Buses, Generators, Loads, Network, Shunts, Sources
from network.powerflow.newton import newton_flow
from planner.analysis.opf.grid import Grid
from planner.analysis.opf.program import Program


def awkward():
    """Two sources, a loop, 150° transformers, a branch without impedance, ZIP loads, a shunt and a generator."""
    turn = np.exp(1j * np.radians(150))
    return Network(
        "awkward",
        np.ones(7),
        Buses(tuple(range(7)), np.arange(7)),
        Branches(
            tuple("abcdefg"),
            [0, 1, 2, 3, 1, 6, 3],
            [1, 2, 3, 4, 4, 4, 5],
            [0.001 + 0.01j, 0.004 + 0.003j, 0.005 + 0.002j, 0.003 + 0.003j, 0.01 + 0.01j, 0.001 + 0.012j, 0],
            y_from=[0.01 - 0.02j, 0.01j, 0, 0, 0, 0, 0],
            y_to=[0.01 - 0.02j, 0.01j, 0, 0, 0, 0, 0],
            ratio=[0.98 * turn, 1, 1, 1, 1, 1.01 * turn, 1],
        ),
        Sources(("one", "two"), [0, 6], [1.02, 1.03], va_degree=[10, 11]),
        Loads(
            tuple("xyz"),
            [2, 5, 4],
            [1 + 0.5j, 2 + 1j, -0.5],
            [0.3j, 0.2, 0],
            [0.5, 0.1j, 0],
            [DEMAND, CONSTANT, GENERATION],
        ),
        Shunts(("bank",), [3], [0.01 + 0.2j], [2]),
        Generators(("unit",), [2], [1.02], p_mw=[0.7]),
    )


def held(program, network, name="", **factors):
    grid = Grid(program, network, name, **factors)
    grid.hold_source_voltages()
    grid.hold_generator_voltages()
    grid.hold_generator_powers()
    return grid


@pytest.mark.parametrize("make", [awkward, lambda: load_network("baran-wu-69")])
def test_with_everything_held_it_is_the_power_flow(make):
    network, program = make(), Program()
    grid = held(program, network)
    grid.balance()
    solution, expected = program.solve(), newton_flow(network)
    flow = grid.flow(solution)
    for part in ("v", "i_from", "i_to", "s_sources", "q_generators"):
        assert getattr(flow, part) == pytest.approx(getattr(expected, part), abs=1e-6)
    assert 1e3 * solution.value(grid.loss_mw)[0] == pytest.approx(expected.loss_kw, abs=1e-3)


def test_levels_share_a_program_and_a_susceptance():
    network, program = awkward(), Program()
    mvar = program.variable("bank", lower=0.4, upper=0.4)
    grids = {f: held(program, network, f"at {f}", load_factor=f, generation_factor=2 * f) for f in (0.4, 1.3)}
    for grid in grids.values():
        grid.add_susceptance([4], mvar)
        grid.inject([1, 1], p_mw=0.1)
        grid.balance()
    solution = program.solve()
    for factor, grid in grids.items():
        loads, scale = network.loads, np.array([factor, 1, 2 * factor])
        parts = [
            np.r_[s * scale, extra]
            for s, extra in ((loads.s_power, -0.2), (loads.s_current, 0), (loads.s_impedance, 0))
        ]
        shunts = Shunts(("bank", "new"), [3, 4], [0.02 + 0.4j, 0.4j])
        twin = replace(network, loads=Loads(tuple("wxyz"), [2, 5, 4, 1], *parts), shunts=shunts)
        assert grid.flow(solution).v == pytest.approx(newton_flow(twin).v, abs=1e-7)


def test_a_solved_flow_is_a_start_that_needs_no_step():
    network, program = awkward(), Program()
    held(program, network, start=newton_flow(network)).balance()
    assert program.solve(options={"tol": 1e-6, "constr_viol_tol": 1e-6}).iterations <= 1


def test_one_bus_without_branches():
    network = Network(
        "one", np.ones(1), Buses((1,), [0]), Branches(), Sources(("s",), [0]), Loads(("l",), [0], [2 + 1j])
    )
    program = Program()
    grid = held(program, network)
    grid.balance()
    grid.limit_currents()
    assert grid.flow(program.solve()).s_sources == pytest.approx([2 + 1j])
