import json
from dataclasses import replace

import numpy as np
import pytest

from network.formats.storage import network_document, network_from
from tests.own_scripts import read_text
from tests.random_scripts import random_script


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    found = read_text(tmp_path_factory.mktemp("script"), random_script(9))
    assert found.circuit.regulators
    assert found.circuit.capacitor_controls
    return found


def stored(network):
    return json.loads(json.dumps(network_document(network), allow_nan=False))


def changed(network, **parts):
    return replace(network, circuit=replace(network.circuit, **parts))


def test_a_network_comes_back_whole(network):
    back = network_from(stored(network))
    assert (back.full_hash, back.script, back.readings) == (network.full_hash, network.script, network.readings)
    assert back.circuit.regulators == network.circuit.regulators
    assert stored(back) == stored(network)


def test_the_hash_covers_the_circuit(network):
    first, *rest = network.circuit.branches
    others = [
        changed(network, branches=(first._replace(y=first.y * 1.0001), *rest)),
        changed(network, legs=replace(network.circuit.legs, va=network.circuit.legs.va.conj())),
        network.without_controls(),
    ]
    assert len({one.hash for one in (network, *others)}) == 4
    assert replace(network, script=None).hash == network.hash


def test_an_index_out_of_range_is_refused(network):
    circuit, beyond = network.circuit, len(network.circuit.nodes)
    first, *rest = circuit.branches
    damaged = [
        changed(network, branches=(first._replace(nodes=first.nodes + beyond), *rest)),
        changed(network, branches=tuple(rest)),
        changed(network, legs=replace(circuit.legs, p_curve=circuit.legs.p_curve + len(circuit.curves))),
        changed(network, gauges=replace(circuit.gauges, other=np.full(len(circuit.gauges), -2))),
        changed(network, regulators=(circuit.regulators[0]._replace(conductors=(99,)),)),
        changed(network, capacitor_controls=(circuit.capacitor_controls[0]._replace(shunt=99),)),
        replace(network, shunts=replace(network.shunts, step=network.shunts.step + 9)),
    ]
    for one in damaged:
        with pytest.raises(ValueError, match=r"out of range|not the diagram's"):
            network_from(stored(one))


def test_a_damaged_array_is_refused(network):
    document = stored(network)
    document["circuit"]["branches"]["y"] = document["circuit"]["branches"]["y"][:400]
    with pytest.raises(ValueError, match="cut short"):
        network_from(document)
