"""Generators as a kind of decision: each one's P and Q at each level, and which new ones to buy."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from network.arrays import Floats
from network.model.devices import Device, Injection
from planner.decisions.generators import pricing
from planner.decisions.generators.control import DispatchTunable, InverterTunable
from planner.decisions.generators.display import GeneratorDisplay
from planner.decisions.generators.machines import machines_of
from planner.decisions.generators.operation import names_of, run
from planner.decisions.generators.search.genes import GeneratorGenes
from planner.decisions.kind import Assessment, Kind, Moments, Operation, Reached, SitePurchase
from planner.decisions.normalising import Normaliser
from planner.decisions.tunable import Readings, Tunable
from planner.search.candidates import Candidates, Placement
from planner.search.controls.continuous import ContinuousControls, Polish
from planner.search.levels import LevelArrays
from planner.search.operators.context import OperatorContext, Operators
from planner.search.problem import Problem
from results.records.evaluation import Evaluation
from results.records.plan import Dispatch, Plan
from scenarios.documents.document import Document

if TYPE_CHECKING:
    from planner.analysis.branch_flow.part import ConePart
    from planner.analysis.opf.level import OpfLevel


def _listed(values: Floats) -> tuple[float, ...]:
    return tuple((values + 0.0).tolist())  # no -0.0


class DistributedGenerators(Kind):
    key, noun, display = GeneratorGenes.key, "generators", GeneratorDisplay

    def counts(self) -> dict[str, int]:
        return {
            "generators": len(self.study.spec.generators),
            "candidate buses for generators": len(self.study.generator_sites),
        }

    def normalised(self, plan: Plan, normaliser: Normaliser) -> list[Dispatch]:
        return pricing.normalised(self.study, plan.generators, normaliser)

    def assess(self, plan: Plan, origin: str) -> Assessment:
        return pricing.assess(self.study, plan.generators)

    def operation(self, plan: Plan, moments: Moments) -> Operation:
        return run(self.study, plan, moments)

    def tunables(self, plan: Plan, readings: Readings) -> list[Tunable]:
        study, dispatches, found = self.study, plan.generators, list[Tunable]()
        machines = machines_of(study, dispatches)
        for place, (name, machine) in enumerate(zip(names_of(dispatches), machines, strict=True)):
            if machine.kind == "dispatchable":
                found.append(DispatchTunable(study, name, machine, plan, place))
            else:
                found.append(InverterTunable(study, name, machine, dispatches[place], readings))
        return found

    def rescheduled(self, plan: Plan, devices: Mapping[str, Device]) -> list[Dispatch]:
        return [
            own.model_copy(update={"p_kw": _listed(output.p_kw), "q_kvar": _listed(output.q_kvar)})
            if isinstance(output := devices.get(name), Injection)
            else own
            for name, own in zip(names_of(plan.generators), plan.generators, strict=True)
        ]

    def purchases(self, evaluation: Evaluation) -> list[SitePurchase]:
        return [SitePurchase(generator.bus, generator.unit) for generator in evaluation.generators if generator.unit]

    def existing(self, evaluation: Evaluation) -> list[Dispatch]:
        return [dispatch for dispatch in evaluation.plan.generators if not dispatch.unit]

    def withdrawal(self) -> Document:
        offer = self.study.spec.new_generators
        return {"new_generators.max_units": 0} if offer and offer.max_units else {}

    def bounds_reached(self, evaluation: Evaluation) -> list[Reached]:
        if not (offer := self.study.spec.new_generators):
            return []
        count, largest_kw = len(self.purchases(evaluation)), {unit.name: unit.p_max_kw for unit in offer.catalogue}
        full = [one for one in evaluation.generators if one.unit and one.size_kw == largest_kw[one.unit]]
        alike = len({one.size_kw for one in full}) == 1
        reached = [Reached("p_max_kw", one.size_kw if alike else None, f"bus {one.bus}") for one in full]
        if offer.max_units == count < len(self.study.generator_sites):
            reached.append(Reached("max_units", count, eased={"new_generators.max_units": count + 1}))
        return reached

    def genes(self, levels: LevelArrays, room_for: Plan) -> GeneratorGenes:
        return GeneratorGenes(levels)

    def operators(self, context: OperatorContext) -> Operators:
        from planner.decisions.generators.operators import generator_operators

        return generator_operators(context)

    def continuous_controls(self, problem: Problem) -> ContinuousControls | None:
        from planner.decisions.generators.dispatch.sizing import SizedDispatch
        from planner.decisions.generators.dispatch.successive import SuccessiveDispatch

        block = problem.encoding.block(GeneratorGenes)
        if block.slots and block.offer.is_free.any():
            return SizedDispatch(problem)
        return SuccessiveDispatch(problem) if block.control_count else None

    def polish(self, problem: Problem) -> Polish | None:
        from planner.decisions.generators.dispatch.polish import Polisher

        return Polisher(problem) if problem.encoding.block(GeneratorGenes).control_count else None

    def placement(self, candidates: Candidates, surcharge: float) -> Placement | None:
        from planner.decisions.generators.placement import UnitPlacement

        return UnitPlacement(candidates, surcharge) if candidates.encoding.block(GeneratorGenes).slots else None

    def relax(self, level: "OpfLevel") -> None:
        from planner.decisions.generators.relaxed import relax

        relax(self.study, level)

    def cone_part(self) -> "type[ConePart]":
        from planner.decisions.generators.cone import GeneratorCones

        return GeneratorCones
