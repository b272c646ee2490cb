import random

import numpy as np
import pytest
from deap import base, tools

import planner

# This study is so easy that the search would stop after a few children.
BREEDING = {"population": 8, "max_generations": 16, "stall_generations": 10**6}
STUDY = planner.load_study("three-banks-33", {"search": BREEDING | {"intensification": False, "alternatives": 0}})


def course(**options):
    search = planner.plan(STUDY, **options).search
    return search.power_flows, [(step.generation, step.cost) for step in search.history]


def toolbox_with(**operators):
    toolbox = planner.toolbox()
    for name, operator in operators.items():
        toolbox.register(name, operator)
    return toolbox


def global_states():
    return random.getstate(), np.random.get_state()[1].tolist(), np.random.get_state()[2]  # noqa: NPY002


def test_the_defaults_run_as_without_a_toolbox_also_when_wrapped():
    defaults = planner.toolbox()
    wrapped = toolbox_with(mate=lambda one, other: defaults.mate(defaults.clone(one), other))
    assert isinstance(defaults, base.Toolbox)
    assert course(seed=2) == course(seed=2, toolbox=defaults) == course(seed=2, toolbox=wrapped)


@pytest.mark.parametrize("search", [{}, {"stall_generations": 1}, {"max_generations": 2}])
def test_even_the_shortest_search_of_an_easy_study_calls_the_operators(search):
    toolbox, calls = planner.toolbox(), []
    toolbox.register("mutate", lambda one: calls.append(one) or (one,))
    planner.plan(planner.load_study("three-banks-33", {"search": search}), toolbox=toolbox)
    assert calls


def test_the_seed_fixes_a_run_with_deaps_operators_and_the_global_generators_are_put_back():
    def mutate(one):
        return tools.mutUniformInt(one, one.lower, one.upper, indpb=np.random.uniform())  # noqa: NPY002

    toolbox, before = toolbox_with(select=tools.selRoulette, mate=tools.cxTwoPoint, mutate=mutate), global_states()
    first = course(seed=1, toolbox=toolbox)
    assert global_states() == before
    random.random(), np.random.uniform()  # noqa: NPY002
    assert course(seed=1, toolbox=toolbox) == first != course(seed=1)


def test_an_operators_exception_passes_through_and_leaves_the_generators_alone():
    before = global_states()
    with pytest.raises(ZeroDivisionError):
        course(toolbox=toolbox_with(mutate=lambda one: random.random() / 0))
    assert global_states() == before


def test_fitness_is_positive_and_greater_for_the_better_plan():
    seen = []

    def select(individuals, k):
        seen.append([(one.fitness.values[0], one.violation, one.cost) for one in individuals])
        return tools.selTournament(individuals, k, tournsize=2)

    course(toolbox=toolbox_with(select=select))
    best_first = sorted(seen[-1], key=lambda one: one[1:])
    assert [rank for rank, *_ in best_first] == list(range(len(best_first), 0, -1))


def test_wild_genes_are_rounded_clipped_and_repaired():
    wild = toolbox_with(mutate=lambda one: tools.mutGaussian(one, mu=0, sigma=1e3, indpb=0.5))
    result = planner.plan(STUDY, toolbox=wild)
    assert result.feasible and len(result.capacitors) <= 3


@pytest.mark.parametrize(
    ("toolbox", "says"),
    [
        (toolbox_with(mutate=lambda one: one), r"toolbox: mutate\(individual\) must return a tuple of one"),
        (toolbox_with(mutate=lambda one: (one[1:],)), "toolbox: mutate returned .* an individual is 6 numbers"),
        (toolbox_with(mate=lambda one, other: None), "must return two individuals, not None"),
        (toolbox_with(select=lambda some, k: [[1], [2]]), "select must return some of the individuals"),
        (toolbox_with(evaluate=sum), "evaluate cannot be replaced"),
        (base.Toolbox(), "has no select and no mate and no mutate"),
    ],
)
def test_a_wrong_operator_is_named(toolbox, says):
    with pytest.raises(planner.InputError, match=says):
        course(toolbox=toolbox)


def test_the_defaults_work_on_plain_lists_outside_a_search():
    toolbox = planner.toolbox()
    first, second = toolbox.mate([0] * 5, [1] * 5)
    assert first == sorted(first) and 0 < sum(first) < 5 and second == [1 - gene for gene in first]
    assert sum(map(abs, *toolbox.mutate([0] * 5))) == 1
