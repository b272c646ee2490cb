"""Seeded random radial configurations and conductors."""

import math

import numpy as np

from network.model.changes import Changes, Conductor, rebuilt

CONDUCTORS = (
    Conductor("plain", 0.12, 0.35, 530),
    Conductor("cable", 0.08, 0.11, 600, c_nf_per_km=350),
    Conductor("with a zero sequence", 0.2, 0.38, math.inf, 10, 0.5, 1.3),
)


def random_changes(network, seed, exchanges=6, stretches=4):
    """Each exchange closes an open switch and opens another, if every bus keeps its supply."""
    rng, switches = np.random.default_rng(seed), network.switches
    opened = set(np.flatnonzero(switches.closed == 0).tolist())
    for _ in range(exchanges if opened else 0):
        rest = opened - {int(rng.choice(sorted(opened)))}
        for switch in rng.permutation(sorted(set(range(len(switches))) - opened)).tolist():
            try:
                rebuilt(network, Changes(tuple(sorted(rest | {switch}))))
            except LookupError:
                continue
            opened = rest | {switch}
            break
    rows = rng.permutation(np.flatnonzero(network.branches.length_km > 0))[:stretches].tolist()
    return Changes(tuple(sorted(opened)), tuple((row, CONDUCTORS[k % len(CONDUCTORS)]) for k, row in enumerate(rows)))
