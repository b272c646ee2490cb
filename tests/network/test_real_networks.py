"""The quick part of `python -m benchmarks.validation`."""

import sys
from functools import partial

import pandapower as pp
import pandapower.networks as pn
import pytest

from benchmarks.validation import errors, with_ties_closed
from network.formats.load import load_network
from network.powerflow.backward_forward import backward_forward_flow


@pytest.fixture(autouse=True)
def without_compiling(monkeypatch):
    # These end with a power flow, for which pandapower would compile for seconds.
    for build in (pn.mv_oberrhein, pn.example_multivoltage):
        monkeypatch.setattr(sys.modules[build.__module__], "runpp", partial(pp.runpp, numba=False))


@pytest.fixture
def oberrhein():
    return pn.mv_oberrhein()


def test_the_bundled_oberrhein_is_that_of_pandapower(oberrhein):
    network = load_network("mv-oberrhein")
    assert errors(backward_forward_flow(network), oberrhein).acceptable
    assert network.notes == () and network.taps.position.tolist() == [-2, -3]


def test_oberrhein_with_its_ties_closed(oberrhein):
    net = with_ties_closed(oberrhein)
    assert errors(backward_forward_flow(load_network(net)), net).acceptable


@pytest.mark.parametrize(
    "build",
    [partial(pn.create_cigre_network_mv, with_der="all"), pn.create_cigre_network_lv, pn.example_multivoltage],
    ids=["CIGRE MV", "CIGRE LV", "multivoltage"],
)
def test_benchmark_networks(build):
    net = build()
    assert errors(backward_forward_flow(load_network(net)), net).acceptable
