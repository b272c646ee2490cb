"""The backward-forward power flow against `pandapower.runpp` on real networks: python -m benchmarks.validation"""

import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pandapower as pp
import pandapower.networks as pn

from network.formats.load import load_network
from network.powerflow.backward_forward import backward_forward_flow
from network.powerflow.flow import Flow

SIMBENCH = (
    "1-MV-rural--0-sw",
    "1-MV-semiurb--1-sw",
    "1-MV-urban--2-sw",
    "1-MV-comm--2-no_sw",
    "1-MVLV-rural-all-0-sw",
    "1-MVLV-urban-all-2-sw",
)


class Errors(NamedTuple):
    voltage_pu: float  # of the complex voltage, so angles count
    loss: float  # relative
    loading: float  # relative; to 1 % of the rating on a branch that carries less

    @property
    def acceptable(self) -> bool:
        return self.voltage_pu <= 1e-6 and self.loss <= 1e-5 and self.loading <= 1e-5


def errors(flow: Flow, net: pp.pandapowerNet) -> Errors:
    """How far a flow is from pandapower's on the net that its network was read from."""
    pp.runpp(net, tolerance_mva=1e-9, numba=False, enforce_q_lims=True, max_iteration=30)
    theirs = net.res_bus.loc[list(flow.network.bus_ids)]
    v, ours = (theirs.vm_pu * np.exp(1j * np.radians(theirs.va_degree))).to_numpy(), flow.network.per_bus(flow.v)
    voltage = np.nanmax(abs(ours - v)) if (np.isnan(ours) == np.isnan(v)).all() else np.inf
    elements = [tuple(label.split()[:2]) for label in flow.network.branches.label]
    loading: dict[tuple[str, ...], float] = {}
    for element, value in zip(elements, 100 * flow.loading, strict=True):
        loading[element] = max(value, loading.get(element, 0))
    worst = max(
        abs(loading.get((kind, str(index)), 0) - percent) / max(percent, 1)
        for kind in ("line", "trafo", "trafo3w")
        for index, percent in net[f"res_{kind}"].loading_percent.fillna(0).items()
    )
    kinds = ("line", "trafo", "trafo3w", "impedance")
    loss = flow.branch_loss_mw[[kind in kinds for kind, _ in elements]].sum()
    return Errors(voltage, abs(loss / sum(net[f"res_{kind}"].pl_mw.sum() for kind in kinds) - 1), worst)


def with_ties_closed(net: pp.pandapowerNet) -> pp.pandapowerNet:
    net.switch["closed"] = True
    return net


def networks() -> Iterator[tuple[str, Callable[[], pp.pandapowerNet]]]:
    import simbench

    yield "mv_oberrhein", pn.mv_oberrhein
    yield "mv_oberrhein, generation scenario", partial(pn.mv_oberrhein, "generation")
    yield "mv_oberrhein, ties closed", lambda: with_ties_closed(pn.mv_oberrhein())
    yield "mv_oberrhein with its substations", partial(pn.mv_oberrhein, include_substations=True)
    yield "CIGRE MV with all generation", partial(pn.create_cigre_network_mv, with_der="all")
    yield "CIGRE MV, ties closed", lambda: with_ties_closed(pn.create_cigre_network_mv())
    yield "CIGRE LV", pn.create_cigre_network_lv
    yield "lv_schutterwald", pn.lv_schutterwald
    yield "example_multivoltage", pn.example_multivoltage
    for code in SIMBENCH:
        yield f"SimBench {code}", partial(simbench.get_simbench_net, code)


def main() -> int:
    warnings.simplefilter("ignore")
    print("| network | buses | loops | voltage, pu | losses | loadings |")
    print("| --- | ---: | ---: | ---: | ---: | ---: |")
    failed = False
    for name, build in networks():
        net = build()
        network = load_network(net)
        found = errors(backward_forward_flow(network), net)
        failed |= not found.acceptable
        loops = network.loop_count
        figures = " | ".join(f"{figure:.0e}" for figure in found)
        print(f"| {name} | {len(network.buses):,} | {loops} | {figures} |", flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
