"""From a dispatch in real numbers to the genes' codes."""

import numpy as np

from network.arrays import Ints
from planner.search.encoding import Encoding
from planner.search.problem import Operation

_MOST_CORNERS = 32


def corners(encoding: Encoding, controls: Ints, operation: Operation, rng: np.random.Generator) -> Ints:
    """`[case, try, control]`: the `controls`, with each generator's two codes rounded up or down from `operation`."""
    machines, units = encoding.problem.machines, operation.p_kw.shape[1]
    if 4**units <= _MOST_CORNERS:
        ways = np.indices((4,) * units).reshape(units, -1).T
    else:
        ways = rng.integers(4, size=(_MOST_CORNERS, units))
        ways[:4] = np.arange(4)[:, None]
    level, rows = operation.level[:, None, None], machines.rows(operation.unit_type)[:, None]
    codes = machines.codes(level, rows, operation.p_kw[:, None], operation.q_kvar[:, None], ways // 2, ways % 2)
    tried = controls[:, None].repeat(len(ways), axis=1)
    tried[..., encoding.p_codes], tried[..., encoding.pf_codes] = codes
    return tried
