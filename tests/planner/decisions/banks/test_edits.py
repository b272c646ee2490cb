"""Each edit, on a bank of three modules of which one is fixed. Sizes are for three levels."""

import numpy as np
import pytest

from planner.decisions.banks.search import edits

HERE, THERE, SIZE = 0, 1, np.array([1, 2, 3])


def after(changes, there=(0, 0, 0)):
    """The sizes at both sites after each edit."""
    found = []
    for edit in changes:
        sizes = np.array([SIZE, there])
        sizes[edit.site] += edit.added
        sizes[edit.other] += edit.added_to_other
        found.append(sizes.tolist())
    return found


def here(changes):
    outcomes = after(changes)
    assert all(other == [0, 0, 0] for _, other in outcomes)
    return [own for own, _ in outcomes]


def test_a_step_is_one_size_at_all_levels_or_at_one():
    ups, downs = [[2, 3, 4], [2, 2, 3], [1, 3, 3], [1, 2, 4]], [[0, 1, 2], [0, 2, 3], [1, 1, 3], [1, 2, 2]]
    assert here(edits.step(HERE, 3)) == ups + downs


def test_a_single_level_has_one_step_each_way():
    assert [added.tolist() for added in edits.unit_steps(1)] == [[1], [-1]]


@pytest.mark.parametrize(("top", "amounts"), [(0, []), (1, [1]), (3, [1, 2, 3]), (32, [1, 2, 4, 8, 16, 32])])
def test_amounts_span_the_catalogue(top, amounts):
    assert edits.amounts(top).tolist() == amounts


def test_add_gives_fixed_kvar():
    assert here(edits.add(HERE, 3, np.array([1, 4]))) == [[2, 3, 4], [5, 6, 7]]


def test_shrink_also_removes_the_bank_or_its_fixed_part():
    assert here(edits.shrink(HERE, SIZE, np.array([2]))) == [[-1, 0, 1], [0, 0, 0], [0, 1, 2]]


def test_fix_keeps_each_size_in_turn():
    assert sorted(here(edits.fix(HERE, SIZE))) == [[1, 1, 1], [2, 2, 2], [3, 3, 3]]


def test_reshape_moves_one_end_of_the_range():
    assert here(edits.reshape(HERE, SIZE)) == [[2, 2, 3], [1, 2, 2], [1, 2, 4], [0, 2, 3]]


def test_relocate_empties_the_site_and_merges_at_the_other():
    assert after(edits.relocate(HERE, SIZE, THERE), there=(1, 1, 1)) == [
        [[0, 0, 0], [2, 3, 4]],
        [[0, 0, 0], [1, 2, 3]],
        [[0, 0, 0], [3, 4, 5]],
    ]


def test_swap_exchanges_the_banks():
    assert after(edits.swap(HERE, SIZE, THERE, np.array([4, 4, 0])), there=(4, 4, 0)) == [[[4, 4, 0], [1, 2, 3]]]


def test_split_keeps_the_total_at_every_level():
    outcomes = after(edits.split(HERE, SIZE, THERE))
    assert [passed for _, passed in outcomes] == [[1, 1, 1], [0, 1, 1], [0, 1, 2], [1, 1, 1]]
    assert all(np.sum(sizes, axis=0).tolist() == SIZE.tolist() for sizes in outcomes)


def test_split_passes_on_no_empty_part():
    assert [edit.added_to_other.tolist() for edit in edits.split(HERE, np.array([1, 1]), THERE)] == [[1, 1], [1, 1]]
