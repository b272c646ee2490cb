"""An unbalanced circuit solved as its definition reads, with no regard for speed, and OpenDSS's answer beside it."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.linalg import splu

from tests.opendss import compiled


def factor(curves, rows, u):
    c = curves.take(np.arange(len(curves))).columns()
    c = {name: values[rows] for name, values in c.items()}
    u = np.maximum(u, 1e-30)
    inside = c["impedance"] + c["current"] / u + c["power"] / u**2 + c["exponential"] * u ** (c["exponent"] - 2)
    value = np.select([u <= c["v_min"], u > c["v_max"]], [c["below"] + c["below_per_u"] / u, c["above"]], inside)
    value = value * np.where(c["dropout"] > 0, (1 + np.tanh(500 * (u - c["dropout"]))) / 2, 1)
    return np.where(u <= c["low"], c["lowest"], value)


def plain_volts(network, load_factor=1.0, start=None):
    """At each node, with taps and capacitors held. The last row and column of the matrix are the ground's."""
    circuit, size = network.circuit, len(network.circuit.nodes) + 1
    legs = circuit.legs
    va = legs.va * np.where(network.loads.role == 0, load_factor, 1)[legs.row]
    nominal = va.conj() / legs.base_volts**2
    blocks = [(one.nodes, one.y) for one in (*circuit.branches, *circuit.groundings, *circuit.sources)]
    blocks += [(one.nodes, one.y[int(step)]) for one, step in zip(circuit.shunts, network.shunts.step, strict=True)]
    across = np.array([[1, -1], [-1, 1]])
    blocks += [(np.array(pair), y * across) for *pair, y in zip(legs.node, legs.other, nominal, strict=True)]
    rows = np.concatenate([np.repeat(nodes, len(nodes)) for nodes, _ in blocks]) % size
    columns = np.concatenate([np.tile(nodes, len(nodes)) for nodes, _ in blocks]) % size
    matrix = coo_array((np.concatenate([y.ravel() for _, y in blocks]), (rows, columns)), (size, size)).tocsc()
    solve, supplied = splu(matrix[:-1, :-1]).solve, np.zeros(size, complex)
    for source in circuit.sources:
        np.add.at(supplied, source.nodes, source.y @ source.volts)
    volts, base = np.append(solve(supplied[:-1]) if start is None else start, 0), base_volts(network)
    for _ in range(500):
        v = volts[legs.node] - volts[legs.other]
        p, q = (factor(circuit.curves, rows, abs(v) / legs.base_volts) for rows in (legs.p_curve, legs.q_curve))
        extra = ((va.real * p - 1j * va.imag * q) / legs.base_volts**2 - nominal) * v
        currents = supplied.copy()
        np.add.at(currents, legs.node, -extra)
        np.add.at(currents, legs.other, extra)
        before, volts = volts, np.append(solve(currents[:-1]), 0)
        if (abs(volts - before)[:-1] / base).max() < 1e-9:
            break
    return volts[:-1]


def base_volts(network):
    return network.vn_kv[network.circuit.nodes.bus] * 1e3 / 3**0.5


def opendss_volts(network, path, *commands):
    """At the network's nodes, with the controls off. NaN at those that are no phase or neutral of a bus."""
    circuit = compiled(path, "Set mode=snapshot controlmode=off tolerance=1e-10 maxiterations=500", *commands, "Solve")
    found = dict(zip(circuit.AllNodeNames, circuit.AllBusVolts.view(complex), strict=True))
    names = dict(zip(network.buses.node.tolist(), network.bus_ids, strict=True))
    nodes = network.circuit.nodes
    return np.array([found.get(f"{names[b]}.{p}", np.nan) for b, p in zip(nodes.bus, nodes.phase, strict=True)])


def difference_pu(network, path, load_factor=1.0, *commands):
    """The largest between OpenDSS and the circuit, at any live node."""
    expected = opendss_volts(network, path, f"Set loadmult={network.script.load_mult * load_factor}", *commands)
    live = network.circuit.nodes.phase > 0
    return (abs(plain_volts(network, load_factor) - expected) / base_volts(network))[live].max()
