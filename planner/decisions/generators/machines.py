"""The machines that stand behind a plan's generators."""

from collections.abc import Sequence

from results.records.evaluation import PricedGenerator
from results.records.plan import Dispatch
from scenarios.equipment.generators import GeneratorUnit, Machine
from scenarios.study.study import Study


def machines_of(study: Study, generators: Sequence[Dispatch | PricedGenerator]) -> list[Machine]:
    """Of a normalised plan. A unit of free size comes as it is bought: at its size, and with its whole price."""
    return [
        machine.sized(one.size_kw) if one.size_kw and isinstance(machine, GeneratorUnit) else machine
        for one, machine in zip(generators, study.spec.machines(one.unit for one in generators), strict=True)
    ]
