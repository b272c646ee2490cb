"""The general operators. Unlike DEAP's own, they draw from the run's generator, so that a seed fixes a run."""

from collections.abc import Sequence

import numpy as np

from ga.individual import Genes, Rated


def tournament(population: Sequence[Rated], rng: np.random.Generator, *, size: int) -> Rated:
    entrants = rng.permutation(len(population))[:size]
    return max((population[entrant] for entrant in entrants), key=lambda individual: individual.fitness.wvalues)


def one_point_crossover(first: Genes, second: Genes, rng: np.random.Generator) -> Genes:
    cut = rng.integers(1, max(len(first), 2))
    return np.concatenate([first[:cut], second[cut:]])


def step_mutation(genes: Genes, lower: Genes, upper: Genes, rng: np.random.Generator, *, rate: float) -> Genes:
    """With chance `rate`, change one gene by ±1, away from its bound if it is at one."""
    free, mutant = np.flatnonzero(lower < upper), genes.copy()
    if len(free) and rng.random() < rate:
        place, step = free[rng.integers(len(free))], 2 * rng.integers(2) - 1
        mutant[place] += step if lower[place] <= genes[place] + step <= upper[place] else -step
    return mutant


def step_neighbours(genes: Genes, lower: Genes, upper: Genes, rng: np.random.Generator, most: int) -> Genes:
    """Every change of ±1 in one gene, or a random `most` of them."""
    moves = np.flatnonzero(np.concatenate([genes < upper, genes > lower]))
    if len(moves) > most:
        moves = rng.choice(moves, most, replace=False)
    batch = np.tile(genes, (len(moves), 1))
    batch[np.arange(len(moves)), moves % len(genes)] += np.where(moves < len(genes), 1, -1)
    return batch
