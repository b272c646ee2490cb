"""A unit of 500 kVA at a least power factor of 0.8: tan φ is 3/4, and the curve has its corner at 400 kW, 300 kvar."""

import numpy as np
import pytest

from scenarios.equipment.capability import circle_kvar, most_kvar, power_factor_kvar

RATING_KVA, TAN_PHI = 500, 0.75


def test_the_circle_leaves_what_the_active_power_does_not_use():
    assert circle_kvar([0, 140, 300, 500, 600], RATING_KVA).tolist() == [500, 480, 400, 0, 0]


def test_the_power_factor_allows_vars_in_proportion_to_the_output():
    assert power_factor_kvar([-100, 0, 200, 400], TAN_PHI).tolist() == [0, 0, 150, 300]


@pytest.mark.parametrize(("p_kw", "kvar"), [(0, 0), (200, 150), (400, 300), (480, 140), (500, 0)])
def test_the_power_factor_binds_below_the_corner_and_the_rating_above(p_kw, kvar):
    assert most_kvar(p_kw, RATING_KVA, TAN_PHI) == kvar


def test_without_a_least_power_factor_the_circle_stands_alone_even_at_no_output():
    assert most_kvar([0, 300], RATING_KVA, np.inf).tolist() == [500, 400]


def test_at_unity_power_factor_there_are_no_vars():
    assert most_kvar([0, 300], RATING_KVA, 0).tolist() == [0, 0]


def test_levels_broadcast_against_units():
    p_kw = [[0], [300]]
    assert most_kvar(p_kw, [500, 340], [TAN_PHI, np.inf]).tolist() == [[0, 340], [225, 160]]
