from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from ga.breeding import DefaultBreeding
from ga.descent import descend
from ga.individual import Individual, Scores
from ga.operators import step_neighbours
from ga.search import Search
from ga.space import Education, Move, Space
from ga.statistics import Statistics
from ga.stopping import Stopping

LOWER, UPPER = np.zeros(5, np.int64), np.full(5, 3)


def knapsack(seed):
    rng = np.random.default_rng(seed)
    weight, worth = rng.uniform(1, 5, (2, 5))
    return Space(
        LOWER,
        UPPER,
        evaluate=lambda batch: Scores(np.maximum(batch @ weight - 18, 0), -batch @ worth),
        sample=lambda count: rng.integers(4, size=(count, 5)),
        local_improvement=Move("steps", lambda genes: step_neighbours(genes, LOWER, UPPER, rng, 99)),
    )


def search(space, stopping, **options):
    breeding = DefaultBreeding(space, np.random.default_rng(0), tournament_size=2, mutation_rate=1)
    return Search(space, breeding, stopping, population=30, intensification_period=10, **options)


@pytest.mark.parametrize("seed", range(3))
def test_it_solves_a_small_knapsack(seed):
    space = knapsack(seed)
    violation, cost = space.evaluate(np.array(list(product(range(4), repeat=5))))
    run = search(space, Stopping(1500, 1500))
    run.run()
    assert (run.population.best.violation, run.population.best.cost) == (0, pytest.approx(cost[violation == 0].min()))
    assert len(set(run.population.members)) == 30


@pytest.mark.parametrize(
    ("stopping", "reason"), [(Stopping(7, 99), "generations"), (Stopping(999, 5), "stall"), (Stopping(9, 9, 0), "time")]
)
def test_each_rule_stops_it(stopping, reason):
    run = search(knapsack(0), stopping)
    assert run.run() == reason
    assert {"generations": run.generation == 7, "stall": run.status.stalled == 5, "time": run.generation == 0}[reason]


def test_intensification_comes_at_its_period_and_only_for_a_new_best():
    seen = []

    def tour(genes):
        seen.append(run.generation)
        return [Move("nothing", lambda genes: genes[None][:0])]

    flat = replace(knapsack(0), evaluate=lambda batch: Scores(*np.zeros((2, len(batch)))), tours=[tour])
    (run := search(flat, Stopping(35, 99))).run()
    assert seen == [10]
    (run := search(replace(flat, shake=lambda genes: genes), Stopping(35, 99))).run()
    assert seen == [10, 10, 20, 30]


def test_a_descent_returns_to_the_first_tour_after_progress():
    calls = []

    def scripted(name, *values):
        script = iter(values)

        def neighbourhood(genes):
            calls.append(name)
            return np.array([[next(script)]])

        return lambda genes: [Move(name, neighbourhood)]

    tours = [scripted("near", 8, 9, 7), scripted("far", 5, 6)]
    space = replace(knapsack(0), evaluate=lambda batch: Scores(0.0 * batch[:, 0], 1.0 * batch[:, 0]), tours=tours)
    start = Individual.best_of(np.array([[10]]), space.evaluate(np.array([[10]])))
    statistics = Statistics()
    assert [found.cost for found in descend(start, space, statistics)] == [8, 8, 5, 5, 5]
    assert calls == ["near", "near", "far", "near", "far"]
    assert {name: (tally.tries, tally.gains) for name, tally in statistics.items()} == {"near": (3, 1), "far": (2, 1)}
    assert all(tally.seconds > 0 for tally in statistics.values())


def test_a_space_can_bring_its_own_crossover_and_mutation():
    space = replace(knapsack(0), sample=lambda count: np.zeros((count, 5), np.int64), local_improvement=None)
    space = replace(space, mate=lambda *_: np.array([3, 0, 3, 0, 3]), mutate=lambda genes, rng: 3 - genes)
    (run := search(space, Stopping(3, 9))).run()
    assert [one.genes.tolist() for one in run.population.members] == [[0] * 5, [0, 3, 0, 3, 0]]


def test_every_child_and_its_local_improvement_are_counted():
    (run := search(knapsack(0), Stopping(200, 999))).run()
    assert {name: tally.tries for name, tally in run.statistics.items()} == {"child": 200, "steps": 200}
    assert all(0 < tally.gains < 200 for tally in run.statistics.values())


def test_without_children_only_intensification_changes_the_population():
    space = knapsack(0)
    space = replace(space, tours=[lambda genes: [space.local_improvement]])
    (run := search(space, Stopping(50, 999), children=False)).run()
    assert list(run.statistics) == ["steps"]
    assert {entry["phase"] for entry in run.logbook} == {"start", "intensification"}


def educated(space, family=lambda genes: genes.tobytes(), **education):
    steps = space.local_improvement
    return replace(space, education=Education(lambda genes, parent: [steps] * 3, family, **education))


def bowl():
    """Every descent ends at the same point."""
    return replace(knapsack(0), evaluate=lambda batch: Scores(0.0 * batch[:, 0], ((batch - 2.0) ** 2).sum(axis=1)))


@pytest.mark.parametrize("seed", range(3))
def test_educated_children_solve_it_and_stay_apart(seed):
    space = knapsack(seed)
    violation, cost = space.evaluate(np.array(list(product(range(4), repeat=5))))
    (run := search(educated(space, family=lambda genes: int(genes.sum())), Stopping(5000, 600))).run()
    assert (run.population.best.violation, run.population.best.cost) == (0, pytest.approx(cost[violation == 0].min()))
    totals = [one.genes.sum() for one in run.population.members]
    assert len(totals) == len(set(totals)) > 1


def test_founders_that_agree_end_the_search_and_more_are_needed_for_a_longer_stall_or_more_patience():
    def generations(stall, patience=1):
        run = search(educated(bowl(), patience=patience), Stopping(5000, stall))
        assert run.run() == "stall"
        assert run.population.best.cost == 0
        return run.generation

    assert generations(200) == 4 + 2  # founders and children
    assert 10 <= generations(400) <= 12
    assert 10 <= generations(200, patience=2) <= 12


def test_a_search_that_stalls_early_still_intensifies_its_best():
    beyond = Move("leap", lambda genes: np.full((1, 5), 9))
    space = educated(bowl())
    space = replace(
        space,
        evaluate=lambda batch: Scores(0.0 * batch[:, 0], np.where(batch[:, 0] == 9, -1, bowl().evaluate(batch).cost)),
        tours=[lambda genes: [beyond]],
    )
    (run := search(space, Stopping(5000, 100))).run()
    assert run.population.best.cost == -1
    assert run.logbook[-1]["generation"] == 2 + 2


@pytest.mark.parametrize(("patience", "populations"), [(1, 1), (2, 3)])
def test_only_a_patient_search_starts_afresh_and_it_keeps_its_best(patience, populations):
    drawn = []

    def sample(count):
        drawn.append(count)
        return np.full((count, 5), len(drawn) - 1)

    space = replace(knapsack(0), sample=sample, evaluate=lambda batch: Scores(0.0 * batch[:, 0], batch.sum(axis=1)))
    space = replace(space, mate=lambda first, *_: first, mutate=lambda genes, rng: genes)
    space = replace(space, education=Education(lambda *_: [], lambda genes: genes.tobytes(), patience=patience))
    (run := search(space, Stopping(120, 10**6))).run()
    assert (len(drawn), run.best.cost, run.population.best.cost) == (populations, 0, 5 * (populations - 1))


class Lazy:
    def __init__(self, lesson, space, log):
        self.result, self.cancel = lambda: log.append("given") or lesson(space), lambda: log.append("cancelled")
        log.append("sent")


def test_a_long_search_keeps_six_pupils_at_school_and_a_short_one_none():
    log, space = [], educated(knapsack(0))
    (run := search(space, Stopping(40, 10**6), school=lambda lesson: Lazy(lesson, space, log))).run()
    assert log == ["sent"] * 5 + ["sent", "given"] * 36
    assert run.statistics["child"].tries == 40 - 15

    log.clear()
    search(educated(bowl()), Stopping(5000, 200), school=lambda lesson: Lazy(lesson, space, log)).run()
    assert not log


def test_an_intensification_at_school_is_awaited_before_the_end():
    space = replace(
        educated(bowl()),
        evaluate=lambda batch: Scores(0.0 * batch[:, 0], np.where(batch[:, 0] == 9, -1, bowl().evaluate(batch).cost)),
        tours=[lambda genes: [Move("leap", lambda genes: np.full((1, 5), 9))]],
    )
    (run := search(space, Stopping(11, 10**6), school=lambda lesson: Lazy(lesson, space, []))).run()
    assert (run.best.cost, run.logbook[-1]["phase"], run.logbook[-1]["generation"]) == (-1, "intensification", 11)
