import numpy as np

from ga.individual import Fitness, Individual
from ga.population import Population


def member(gene, violation, cost):
    return Individual(np.array([gene]), Fitness((violation, cost)))


def full(*members):
    population = Population(len(members))
    assert all(population.offer(one) for one in members)
    return population


def genes(population):
    return sorted(int(one.genes[0]) for one in population.members)


def test_a_duplicate_is_refused_however_good():
    population = full(member(1, 0, 10), member(2, 5, 10))
    assert not population.offer(member(1, 0, 10))
    assert genes(population) == [1, 2]


def test_an_infeasible_child_replaces_only_a_more_infeasible_member():
    population = full(member(1, 0, 99), member(2, 3, 1), member(3, 5, 1))
    assert not population.offer(member(4, 6, 0))
    assert population.offer(member(5, 4, 50))
    assert genes(population) == [1, 2, 5]


def test_a_feasible_child_replaces_the_most_infeasible_member_whatever_it_costs():
    population = full(member(1, 0, 99), member(2, 0.1, 1), member(3, 0.2, 1))
    assert population.offer(member(4, 0, 1000))
    assert genes(population) == [1, 2, 4]
    assert population.best.cost == 99


def test_among_feasible_members_the_costliest_goes_and_only_for_a_cheaper_child():
    population = full(member(1, 0, 10), member(2, 0, 30))
    assert not population.offer(member(3, 0, 31))
    assert not population.offer(member(4, 1e-9, 0))
    assert population.offer(member(5, 0, 5))
    assert genes(population) == [1, 5]
    assert population.best.cost == 5


def test_a_child_competes_only_with_the_member_of_its_own_family():
    population = Population(3, family=lambda genes: int(genes[0]) % 10)
    assert all(population.offer(one) for one in (member(1, 0, 10), member(2, 0, 99)))
    assert not population.offer(member(11, 0, 20))
    assert population.offer(member(21, 0, 5))
    assert genes(population) == [2, 21]
