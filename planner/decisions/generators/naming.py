"""What readers call each generator of a plan."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from planner.decisions.generators.machines import machines_of
from results.records.evaluation import PricedGenerator
from scenarios.equipment.generators import Machine
from scenarios.study.study import Study


class Named(NamedTuple):
    name: str  # distinct within the plan
    generator: PricedGenerator
    machine: Machine


def named(study: Study, generators: Sequence[PricedGenerator]) -> list[Named]:
    found, seen = [], Counter[str]()
    for generator, machine in zip(generators, machines_of(study, generators), strict=True):
        what = generator.unit or ("generator" if generator.kind == "dispatchable" else generator.kind)
        name = f"{what} at {generator.bus}"
        seen[name] += 1
        found.append(Named(name if seen[name] == 1 else f"{name} ({seen[name]})", generator, machine))
    return found
