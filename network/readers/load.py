"""One way in for every kind of network."""

from pathlib import Path
from typing import Any

import numpy as np

from network.errors import InputError
from network.model import Branches, Buses, Loads, Network, Sources

BUNDLED = {
    "baran-wu-33": "33-bus feeder at 12.66 kV (Baran and Wu, 1989)",
    "baran-wu-69": "69-bus feeder at 12.66 kV (Baran and Wu, 1989)",
    "kashem-33": "33-bus feeder at 12.66 kV (Kashem et al., 2000)",
    "mv-oberrhein": "179-bus 20 kV network with two substations, in its load scenario (from pandapower)",
}


def load_network(source: Any, *, base_kv: float | None = None) -> Network:
    if isinstance(source, Network):
        return source
    path = Path(source)
    if str(source) in BUNDLED:
        path, base_kv = Path(__file__).parents[1] / "data" / f"{source}.csv", 12.66
    if not path.is_file() or base_kv is None:
        raise InputError(f"{path}: no such file, or no base_kv")
    rows = np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)
    ids, ends = np.unique(rows[:, :2].astype(int), return_inverse=True)
    return Network(
        path.stem,
        np.full(len(ids), base_kv),
        Buses(tuple(ids), np.arange(len(ids))),
        Branches(
            tuple(f"branch {ids[a]}-{ids[b]}" for a, b in ends), *ends.T, (rows[:, 2] + 1j * rows[:, 3]) / base_kv**2
        ),
        Sources(("substation",), np.setdiff1d(ends[:, 0], ends[:, 1])),
        Loads(tuple(f"load {ids[b]}" for b in ends[:, 1]), ends[:, 1], (rows[:, 4] + 1j * rows[:, 5]) / 1e3),
    )
