"""The tap changers that a study leaves frozen, and the taps that a plan takes to an end of their range."""

from network.model.multiphase import MultiphaseNetwork
from planner.decisions.kind import Frozen, Reached
from results.records.evaluation import Evaluation
from scenarios.study.study import Study


def frozen(study: Study) -> list[Frozen]:
    network, found = study.network, []
    taps, branches = network.taps, network.branches
    taken = {(control.branch, control.end) for control in study.controls}
    if isinstance(network, MultiphaseNetwork):
        taken |= {(int(taps.branch[one.tap]), int(taps.end[one.tap])) for one in network.circuit.regulators}
    for row, label in enumerate(taps.label):
        branch = int(taps.branch[row])
        if (branch, int(taps.end[row])) not in taken and taps.lowest[row] < taps.highest[row] and taps.step_pu[row]:
            kv = network.vn_kv[[branches.from_node[branch], branches.to_node[branch]]].min()
            found.append(Frozen(label, "tap_changers", {"transformer": label}, float(kv)))
    return found


def bounds_reached(study: Study, evaluation: Evaluation) -> list[Reached]:
    return [
        Reached("tap range", None, f"position {position} of {tap.name}", state.name)
        for control, tap in zip(study.controls, evaluation.taps, strict=True)
        for state, position in zip(evaluation.levels, tap.position, strict=True)
        if control.lowest < control.highest and position in (control.lowest, control.highest)
    ]
