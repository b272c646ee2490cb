"""Whether an evaluation has the shape of its study, so that a damaged file is refused before anything is drawn."""

from collections.abc import Iterator, Sized

from network.model.phases import voltages_of
from results.records.built import as_built
from results.records.evaluation import DECISIONS, Evaluation
from results.records.replay import Replay
from scenarios.study.study import Study


def evaluation_misfits(evaluation: Evaluation, study: Study) -> Iterator[str]:
    """A line `place: cause` for each fault. Items of a list count from 1."""
    network, levels = study.network, len(study.levels)
    yield from _length("levels", evaluation.levels, levels)
    for number, state in enumerate(evaluation.levels, start=1):
        if state.converged:
            yield from _length(f"levels[{number}].vm_pu", state.vm_pu, len(network.buses))
        if state.by_phase:
            gauges = len(voltages_of(network).node)
            yield from _length(f"levels[{number}].by_phase.vm_pu", state.by_phase.vm_pu, gauges)
        if state.loading_percent:
            yield from _length(f"levels[{number}].loading_percent", state.loading_percent, len(network.branches))
    if evaluation.costs:
        yield from _length("costs.yearly", evaluation.costs.yearly, len(study.spec.economics.present_worth))
    for key, schema in DECISIONS.items():
        for number, device in enumerate(getattr(evaluation, key) or (), start=1):
            for schedule in schema.by_level:
                yield from _length(f"{key}[{number}].{schedule}", getattr(device, schedule), levels)
            if "bus" in schema.evaluated.model_fields:
                try:
                    network.node_of(device.bus)
                except LookupError as error:
                    yield f"{key}[{number}].bus: {error}"
    if evaluation.switching_orders or evaluation.regulators or evaluation.conductors:
        try:
            as_built(study, evaluation.plan)
        except LookupError as error:
            yield f"open_branches, regulators or conductors: do not fit the study ({error})"
    offered = {unit.name for unit in study.spec.new_generators.catalogue} if study.spec.new_generators else set()
    for number, unit in enumerate(evaluation.generators, start=1):
        if not (unit.unit in offered if unit.unit else number <= len(study.spec.generators)):
            yield f"generators[{number}]: is not in the study"


def replay_misfits(replay: Replay, study: Study) -> Iterator[str]:
    steps = len(study.profile.series.position) if study.profile else 0
    columns = {key: values for key, values in replay.trace if key != "settings"}
    for key, values in (*columns.items(), *((f"settings.{name}", own) for name, own in replay.trace.settings.items())):
        yield from _length(f"trace.{key}", values, steps)
    if any(not 0 <= place < len(study.levels) for place in replay.trace.level):
        yield "trace.level: names a level that the study does not have"


def _length(place: str, values: Sized, expected: int) -> Iterator[str]:
    if len(values) != expected:
        yield f"{place}: has {len(values):,} entries, where its study needs {expected:,}"
