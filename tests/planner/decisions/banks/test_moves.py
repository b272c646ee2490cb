import pytest

from planner.decisions.banks.search.genes import BankGenes
from planner.decisions.banks.search.moves import ModuleSteps, Rearrangements
from planner.search.operators.site_sensitivity import SiteSensitivity
from tests.planner.decisions.problems import MODULES, banks_of, context_of, with_banks


def proposals(move, banks, **section):
    context = context_of(capacitors=MODULES | section)
    problem = context.problem
    sites, genes = SiteSensitivity(problem, problem.encoding.block(BankGenes).ports), with_banks(context, banks)
    before = genes.copy()
    batch = move(context, sites).propose(genes)
    assert (genes == before).all()
    assert (problem.encoding.repair(batch.copy()) == batch).all()
    assert len({row.tobytes() for row in batch}) == len(batch)
    return banks_of(context, batch)


def test_module_steps_are_one_module_at_one_bus():
    at_18 = [{18: on} for on in [(2, 4), (2, 4), (1, 4), (0, 3), (0, 4), (1, 3)]]
    at_30 = [{18: (1, 4), 30: on} for on in [(1, 1), (1, 0), (0, 1)]]
    assert set(map(str, proposals(ModuleSteps, {18: (1, 4)}, buses=[18, 30]))) == set(map(str, at_18 + at_30))


@pytest.mark.parametrize("most_sites", [3, 4], ids=["sites as genes", "a slot for each site"])
def test_rearrangements_hold_every_sort_of_edit(most_sites):
    found = proposals(Rearrangements, {12: (1, 3), 30: (2, 2)}, buses=[12, 18, 24, 30], max_sites=most_sites)
    wanted = {
        "added": {12: (1, 3), 24: (4, 4), 30: (2, 2)},
        "removed": {30: (2, 2)},
        "fixed": {12: (3, 3), 30: (2, 2)},
        "relocated": {18: (1, 3), 30: (2, 2)},
        "merged, up to the largest size": {30: (3, 4)},
        "swapped": {12: (2, 2), 30: (1, 3)},
        "split": {12: (1, 1), 18: (0, 2), 30: (2, 2)},
    }
    assert [name for name, banks in wanted.items() if banks not in found] == []


def test_a_full_plan_moves_its_banks_and_gains_none():
    found = proposals(Rearrangements, {12: (1, 3), 30: (2, 2)}, buses=[12, 18, 24, 30], max_sites=2)
    assert max(map(len, found)) == 2
    assert {24: (1, 3), 30: (2, 2)} in found


def test_among_many_sites_a_bank_moves_to_its_neighbours_and_to_where_the_vars_are_drawn():
    """Bus 20 is on a short lateral. The one from bus 26 to 33 draws two fifths of the feeder's vars."""
    found = proposals(Rearrangements, {20: (2, 2)}, buses="all")
    targets = {bus for banks in found if 20 not in banks for bus in banks}
    assert {19, 21} <= targets
    assert targets & {29, 30, 31, 32, 33}
    assert len(targets) < 16
