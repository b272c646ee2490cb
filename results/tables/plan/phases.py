"""What only an unbalanced network has: voltages by phase, unbalance, and the states of its own controls."""

import numpy as np

from network.model.multiphase import MultiphaseNetwork
from network.model.phases import feeder_phases, voltages_of, with_phase
from results.critical_levels import critical_levels
from results.records.evaluation import Evaluation, LevelState
from results.records.result import ResultRecord
from results.table import KVAR, VOLTAGE, Column, Table, shown

_MOST_LEVELS = 6  # side by side


def phase_voltages(result: ResultRecord, *, before: bool = False) -> Table:
    """A row for each phase of each bus, and a column for each level."""
    network, voltages = result.study.network, voltages_of(result.study.network)
    evaluation = result.baseline if before else result
    states = evaluation.levels if evaluation and any(state.by_phase for state in evaluation.levels) else []
    values = [state.by_phase.vm_pu if state.by_phase else [None] * len(voltages.phase) for state in states]
    buses = [network.bus_ids[row] for row in voltages.bus_row]
    columns = [Column("bus"), Column("phase"), *(Column(f"vm_pu at {one.name}", one.name, VOLTAGE) for one in states)]
    rows = list(zip(buses, voltages.phase, *values, strict=True)) if states else []
    return Table("phase_voltages" + "_before" * before, "Voltages by phase" + " before" * before, columns, rows)


def phases_in_brief(result: ResultRecord, most: int) -> Table:
    network = result.study.network
    phase = np.array(feeder_phases(network) if isinstance(network, MultiphaseNetwork) else ())
    names, rows = sorted(set(phase.tolist()), key=lambda name: (len(name), name)), []
    for state in (result.levels[place] for place in critical_levels(result, most)):
        if own := state.by_phase:
            vm = np.array(own.vm_pu)
            spans = [f"{vm[phase == name].min():.4f} - {vm[phase == name].max():.4f}" for name in names]
            rows.append([state.name, *spans, own.max_unbalance_percent, own.max_unbalance_bus])
    columns = [Column("level"), *(Column(name, with_phase("", name).strip(" ()"), "s") for name in names)]
    columns += [Column("max_unbalance_percent", "unbalance %", ".2f"), Column("max_unbalance_bus", "at bus", "s")]
    return Table("phase_voltages", "Voltages by phase with the plan, pu", columns, rows)


def own_controls(result: ResultRecord) -> Table:
    rows = [
        (state.name, device, position, _positions(result.baseline, place).get(device))
        for place, state in enumerate(result.levels)
        for device, position in _of_level(state).items()
    ]
    columns = [Column("level"), Column("device"), Column("position", form=KVAR), Column("position_before", form=KVAR)]
    return Table("own_controls", "The feeder's own controls", columns, rows)


def own_controls_in_brief(result: ResultRecord) -> Table:
    places = critical_levels(result, _MOST_LEVELS)
    after, before = ([_positions(one, place) for place in places] for one in (result, result.baseline))

    def cell(new: float | None, old: float | None) -> str:
        return shown(new, "g") + f" ({shown(old, 'g')})" * (old is not None and old != new)

    rows = [
        [device, *(cell(new.get(device), old.get(device)) for new, old in zip(after, before, strict=True))]
        for device in dict.fromkeys(device for positions in after for device in positions)
    ]
    columns = [Column("device"), *(Column(f"at {place}", result.levels[place].name, "s") for place in places)]
    note = "A regulator's tap, or a capacitor's steps that are on. In brackets, where it rests if nothing is bought."
    return Table("own_controls", "The feeder's own controls", columns, rows, note)


def _positions(evaluation: Evaluation | None, place: int) -> dict[str, float]:
    return _of_level(evaluation.levels[place]) if evaluation else {}


def _of_level(state: LevelState) -> dict[str, float]:
    return {**state.by_phase.own_taps, **state.by_phase.own_banks} if state.by_phase else {}
