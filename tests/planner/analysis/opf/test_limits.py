import pytest

from network.errors import SolveError

OVERLOADED = 'based_on = "lourenco-6-d"\nobjective.fuel = true\n[limits]\nvm_min_pu = 0.95\nvm_max_pu = 1.05\n'
CASE_A = OVERLOADED.replace("6-d", "6-a")


def test_an_infeasible_case_names_the_limits_in_the_way(solved):
    with pytest.raises(SolveError, match=r"no operating point.*branch 2-4 is at 6\d"):
        solved(OVERLOADED)


def test_too_little_generation_is_named(solved):
    network = "buses = [{ bus = 1, p_mw = 5 }]\ngenerators = [{ bus = 1, slack = true, p_min_mw = 0, p_max_mw = 4 }]"
    with pytest.raises(SolveError, match="the load is 5 MW, and the machines can supply 0 to 4 MW"):
        solved(f"costs = [{{ bus = 1, cost = [0, 1] }}]\n[network]\n{network}")


def test_a_dear_linear_penalty_acts_as_a_hard_limit(solved):
    hard, soft = solved(CASE_A), solved(CASE_A + "soft_voltage.price = 1e4\nsoft_branches.price = 10")
    assert not soft.violations
    assert soft.objective == pytest.approx(3129.85, abs=0.005)
    assert [limit.sensitivity for limit in soft.binding] == pytest.approx(
        [limit.sensitivity for limit in hard.binding], rel=1e-4
    )


@pytest.mark.parametrize(("form", "power"), [("linear", 1), ("quadratic", 2)])
def test_penalties_price_the_excess(solved, form, power):
    result = solved(
        OVERLOADED
        + f'soft_voltage = {{ price = 50, form = "{form}" }}\nsoft_branches = {{ price = 2, form = "{form}" }}'
    )
    for term, price, on_branches in (("soft_voltage", 50, False), ("soft_branches", 2, True)):
        excess = [
            abs(item.actual - item.value) for item in result.violations if (item.limit == "max_mva") == on_branches
        ]
        assert excess
        assert result.terms[term] == pytest.approx(price * sum(amount**power for amount in excess), rel=1e-4)


def test_the_centred_penalty_is_the_thesiss_equation(solved):
    result = solved(
        CASE_A + 'soft_voltage = { price = 1e4, form = "centred" }\nsoft_branches = { price = 1e-3, form = "centred" }'
    )
    assert result.terms["soft_voltage"] == pytest.approx(1e4 * sum((bus.vm_pu - 1) ** 2 for bus in result.buses))
    squares = [b.p_from_mw**2 + b.q_from_mvar**2 + b.p_to_mw**2 + b.q_to_mvar**2 for b in result.branches]
    assert result.terms["soft_branches"] == pytest.approx(1e-3 * sum(squares) / 2)


def test_ratings_limit_what_the_case_says(solved):
    result = solved(CASE_A + 'branches = "none"')
    assert all(branch.loading_percent is None for branch in result.branches)
    assert result.objective < 3129.85 - 1
    result = solved(CASE_A + 'branches = "current"')
    line = next(branch for branch in result.branches if branch.label == "branch 2-4")
    ends = abs(line.p_from_mw + 1j * line.q_from_mvar), abs(line.p_to_mw + 1j * line.q_to_mvar)
    assert max(ends[0] / result.buses[1].vm_pu, ends[1] / result.buses[3].vm_pu) == pytest.approx(60)


def test_a_feeder_keeps_its_substation_voltage_and_buys_what_its_limits_need(solved):
    text = 'network.source = "baran-wu-69"\nlimits.vm_min_pu = 0.93\nobjective.shunts = [{ price_per_mvar = 1 }]\n'
    result = solved(text)
    assert (result.buses[0].vm_pu, min(bus.vm_pu for bus in result.buses)) == pytest.approx((1, 0.93))
    assert result.shunts
    assert any("vm_max_pu: not given" in note for note in result.notes)
    assert not solved(text + "controls.source_voltage = true").shunts


def test_reactors_are_bought_against_charging(solved):
    network = """[network]
    slack_vm_pu = 1
    buses = [{ bus = 1 }, { bus = 2 }]
    branches = [{ from_bus = 1, to_bus = 2, x_pu = 0.1, b_pu = 1 }]
    generators = [{ bus = 1, slack = true }]"""
    result = solved("limits.vm_max_pu = 1\nobjective.shunts = [{ price_per_mvar = 2, min_mvar = -80 }]\n" + network)
    assert [(shunt.bus, round(shunt.mvar, 4)) for shunt in result.shunts] == [(2, -50)]
    assert result.objective == pytest.approx(100)


def test_generators_move_for_losses_only_when_asked(solved):
    text = 'based_on = "lourenco-6-b"\n'
    assert [unit.p_mw for unit in solved(text).generators[1:]] == [50, 60]
    assert solved(text + "controls.active_power = true").loss_mw < 7
