"""New line regulators as a kind of decision. Once built, each is one of the study's controls."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from network.model.devices import Device, Tap
from planner.decisions.kind import Assessment, Reached, SitePurchase
from planner.decisions.normalising import Normaliser
from planner.decisions.regulators.display import RegulatorDisplay
from planner.decisions.regulators.search.genes import RegulatorGenes
from planner.decisions.regulators.siting import located
from planner.decisions.tapping.kind import TapKind
from planner.search.candidates import Candidates, MovePlacement, Placement
from planner.search.levels import LevelArrays
from planner.search.operators.context import OperatorContext, Operators
from results.records.built import as_built
from results.records.evaluation import Evaluation, PricedRegulator, Violation
from results.records.plan import NewRegulator, Plan
from scenarios.documents.document import Document
from scenarios.equipment.branches import row_of
from scenarios.equipment.parallel_taps import Gang


class NewRegulators(TapKind):
    key, noun, display = "regulators", "new regulators", RegulatorDisplay
    alters_branches = True

    def counts(self) -> dict[str, int]:
        offer = self.study.spec.new_regulators
        return {"candidate lines for regulators": len(self.study.regulator_sites)} if offer else {}

    @property
    def offered(self) -> bool:
        offer = self.study.spec.new_regulators
        return bool(offer and offer.max_units and self.study.regulator_sites)

    @property
    def gangs(self) -> Sequence[Gang]:
        return self.study.gangs[len(self.study.today.gangs) :]

    def positions(self, plan: Plan) -> dict[str, tuple[int, ...]]:
        return {
            control.name: own.position for control, own in zip(self.study.new_controls, plan.regulators, strict=True)
        }

    def located(self, plan: Plan, normaliser: Normaliser) -> Plan:
        return plan.model_copy(update={self.key: located(self.study, plan, normaliser)}) if plan.regulators else plan

    def normalised(self, plan: Plan, normaliser: Normaliser) -> list[NewRegulator]:
        led, whole = self.led(normaliser), []
        for number, (control, own) in enumerate(zip(self.study.new_controls, plan.regulators, strict=True), start=1):
            place = f"{self.key}[{number}].position"
            if outside := [value for value in own.position if not control.lowest <= value <= control.highest]:
                cause = f"{own.unit} goes from {control.lowest} to {control.highest}, not to {outside[0]}"
                normaliser.faults.append(f"{place}: {cause}")
            if not own.position and control.name in led:
                normaliser.unscheduled.append(control.name)
            elif not own.position:
                normaliser.notes.append(f"the plan gives the {control.name} no position or controller; it stays at 0")
            whole.append(own.model_copy(update={"position": normaliser.by_level(place, own.position or (0,))}))
        return whole

    def assess(self, plan: Plan, origin: str) -> Assessment:
        units, priced = {unit.name: unit for unit in self.study.regulator_catalogue}, []
        for control, own in zip(self.study.new_controls, plan.regulators, strict=True):
            unit, ratio = units[own.unit or ""], control.ratio(np.array(own.position)).tolist()
            priced.append(
                PricedRegulator(**dict(own), name=control.name, max_i_a=unit.max_i_a, cost=unit.cost, ratio=ratio)
            )
        return Assessment(priced, [one.cost for one in priced], list(self._off_the_offer(plan)))

    def _off_the_offer(self, plan: Plan) -> Iterator[Violation]:
        study, count = self.study, len(plan.regulators)
        for label in (one.branch for one in plan.regulators):
            if row_of(study.network, label) not in study.regulator_sites:
                yield Violation.of(
                    "new_regulators.branches", label, None, None, "it is not a candidate for new_regulators"
                )
        if (offer := study.spec.new_regulators) and count > offer.max_units:
            says = f"the plan buys {count}, but max_units is {offer.max_units}"
            yield Violation.of("new_regulators.max_units", "new_regulators", count, offer.max_units, says)

    def rescheduled(self, plan: Plan, devices: Mapping[str, Device]) -> list[NewRegulator]:
        return [
            own.model_copy(update={"position": tuple(tap.position.tolist())})
            if isinstance(tap := devices.get(control.name), Tap)
            else own
            for control, own in zip(self.study.new_controls, plan.regulators, strict=True)
        ]

    def purchases(self, evaluation: Evaluation) -> list[SitePurchase]:
        return [SitePurchase(one.bus, (one.name, one.unit)) for one in evaluation.regulators]

    def withdrawal(self) -> Document:
        return {"new_regulators.max_units": 0} if self.offered else {}

    def bounds_reached(self, evaluation: Evaluation) -> list[Reached]:
        offer, count = self.study.spec.new_regulators, len(evaluation.regulators)
        controls = as_built(self.study, evaluation.plan).new_controls
        reached = [
            Reached("tap range", None, f"position {position} of {own.name}", state.name)
            for control, own in zip(controls, evaluation.regulators, strict=True)
            for state, position in zip(evaluation.levels, own.position, strict=True)
            if position in (control.lowest, control.highest)
        ]
        if offer and offer.max_units == count < len(self.study.regulator_sites):
            reached.append(Reached(key := "new_regulators.max_units", count, eased={key: count + 1}))
        return reached

    def genes(self, levels: LevelArrays, room_for: Plan) -> RegulatorGenes:
        return RegulatorGenes(levels)

    def operators(self, context: OperatorContext) -> Operators:
        if not self.offered:
            return Operators()
        from planner.decisions.regulators.search.moves import RegulatorMoves

        return RegulatorMoves(context).operators()

    def placement(self, candidates: Candidates, surcharge: float) -> Placement:
        from planner.decisions.regulators.search.moves import RegulatorMoves

        return MovePlacement(
            candidates, surcharge, RegulatorMoves(OperatorContext(candidates.problem, candidates.rng)).changes
        )
