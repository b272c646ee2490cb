"""Seeded random feeders, as our model and as an independently built pandapower net."""

import numpy as np

from network.model import Branches, Buses, Loads, Network, Sources

KV = 12.66


def random_feeder(seed, buses, *, loops=0, total_mw=3.0, max_i_a=np.inf):
    """Bus numbers are shuffled, so the substation is anywhere. The drop at full load is a few per cent."""
    rng = np.random.default_rng(seed)
    order = rng.permutation(buses)
    parent = [max(0, child - int(rng.geometric(0.55))) for child in range(1, buses)]
    ends = [(order[above], order[child + 1]) for child, above in enumerate(parent)]
    ends += [tuple(rng.choice(buses, 2, replace=False)) for _ in range(loops)]
    start, end = np.array(ends).T
    z = rng.uniform(0.2, 1, len(ends)) + 1j * rng.uniform(0.1, 0.9, len(ends))
    p = rng.uniform(0.1, 1, buses - 1)
    s = p / p.sum() * total_mw * (1 + 1j * rng.uniform(0.3, 0.9, buses - 1))
    below, drop = np.append(0, s), np.zeros(buses)
    for child in range(buses - 1, 0, -1):
        below[parent[child - 1]] += below[child]
    for child in range(1, buses):
        drop[child] = drop[parent[child - 1]] + (z[child - 1] * below[child].conjugate()).real
    rating = np.full(len(ends), max_i_a * KV * np.sqrt(3) / 1000)
    labels = [f"branch {row}" for row in range(len(ends))]
    return Network(
        f"random-{seed}",
        np.full(buses, KV),
        Buses(id=range(1, buses + 1), node=range(buses)),
        Branches(labels, start, end, z * 0.06 / drop.max(), max_i_from=rating, max_i_to=rating),
        Sources(["substation"], [order[0]]),
        Loads([f"load {node + 1}" for node in order[1:]], order[1:], s),
    )


def pandapower_twin(network):
    """For feeders of plain lines and constant-power loads. Bus indices are our nodes."""
    import pandapower as pp

    net = pp.create_empty_network()
    pp.create_buses(net, network.node_count, network.vn_kv)
    pp.create_ext_grid(net, int(network.sources.node[0]), network.sources.vm_pu[0])
    branches, loads = network.branches, network.loads
    ohm = branches.z * network.vn_kv[0] ** 2
    pp.create_lines_from_parameters(net, branches.from_node, branches.to_node, 1, ohm.real, ohm.imag, 0, 1)
    pp.create_loads(net, loads.node, loads.s_power.real, loads.s_power.imag)
    return net


def run_pandapower(net):
    import pandapower as pp

    pp.runpp(net, tolerance_mva=1e-9, numba=False, calculate_voltage_angles=True, init="dc", enforce_q_lims=True)
    return net
