import random

import numpy as np

from ga.individual import Fitness, Individual
from ga.operators import one_point_crossover, step_mutation, step_neighbours, tournament

LOWER, UPPER = np.array([0, 0, 3, 0]), np.array([4, 1, 3, 9])


def test_a_tournament_of_everyone_picks_the_cheapest_feasible_member():
    scores = [(0.5, 1), (0, 9), (0, 7), (2, 0)]
    members = [Individual(np.array([place]), Fitness(score)) for place, score in enumerate(scores)]
    assert tournament(members, np.random.default_rng(0), size=4) is members[2]


def test_crossover_cuts_once_at_every_inner_place():
    rng = np.random.default_rng(0)
    children = {tuple(one_point_crossover(np.zeros(4, int), np.ones(4, int), rng)) for _ in range(100)}
    assert children == {(0, 1, 1, 1), (0, 0, 1, 1), (0, 0, 0, 1)}


def test_mutation_moves_one_free_gene_by_one_within_its_bounds():
    rng, genes, before = np.random.default_rng(0), np.array([2, 1, 3, 0]), random.getstate()
    changes = {tuple(step_mutation(genes, LOWER, UPPER, rng, rate=1) - genes) for _ in range(100)}
    assert changes == {(1, 0, 0, 0), (-1, 0, 0, 0), (0, -1, 0, 0), (0, 0, 0, 1)}
    assert (step_mutation(genes, LOWER, UPPER, rng, rate=0) == genes).all()
    assert random.getstate() == before


def test_neighbours_are_every_step_or_a_sample_of_them():
    rng, genes = np.random.default_rng(0), np.array([2, 1, 3, 0])
    every = set(map(tuple, step_neighbours(genes, LOWER, UPPER, rng, 99)))
    assert every == {(3, 1, 3, 0), (1, 1, 3, 0), (2, 0, 3, 0), (2, 1, 3, 1)}
    some = set(map(tuple, step_neighbours(genes, LOWER, UPPER, rng, 2)))
    assert len(some) == 2 and some < every
