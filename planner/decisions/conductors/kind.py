"""Reconductoring as a kind of decision."""

from planner.decisions.conductors import pricing
from planner.decisions.conductors.display import ConductorDisplay
from planner.decisions.conductors.search.genes import ConductorGenes
from planner.decisions.kind import Assessment, Entries, Kind, Moments, Operation, SitePurchase
from planner.decisions.normalising import Normaliser
from planner.search.candidates import Candidates, MovePlacement, Placement
from planner.search.levels import LevelArrays
from planner.search.operators.context import OperatorContext, Operators
from results.records.evaluation import Evaluation
from results.records.plan import Plan
from scenarios.documents.document import Document
from scenarios.equipment.branches import buses_of, row_of


class NewConductors(Kind):
    key, noun, display = "conductors", "reconductoring", ConductorDisplay
    alters_branches = True

    def counts(self) -> dict[str, int]:
        return {"stretches to reconductor": len(self.study.stretches)} if self.study.spec.reconductoring else {}

    def located(self, plan: Plan, normaliser: Normaliser) -> Plan:
        if not plan.conductors:
            return plan
        return plan.model_copy(update={self.key: pricing.located(self.study, plan.conductors, normaliser)})

    def normalised(self, plan: Plan, normaliser: Normaliser) -> Entries:
        return plan.conductors

    def assess(self, plan: Plan, origin: str) -> Assessment:
        return pricing.assess(self.study, plan.conductors)

    def operation(self, plan: Plan, moments: Moments) -> Operation:
        return Operation([])

    def purchases(self, evaluation: Evaluation) -> list[SitePurchase]:
        network = self.study.network
        return [
            SitePurchase(buses_of(network, row_of(network, one.branch))[1], (one.branch, one.conductor))
            for one in evaluation.conductors
        ]

    def withdrawal(self) -> Document:
        return {"reconductoring": None} if self.offered else {}

    def genes(self, levels: LevelArrays, room_for: Plan) -> ConductorGenes:
        return ConductorGenes(levels)

    def operators(self, context: OperatorContext) -> Operators:
        if not self.offered:
            return Operators()
        from planner.decisions.conductors.search.moves import ConductorMoves

        return ConductorMoves(context).operators()

    def placement(self, candidates: Candidates, surcharge: float) -> Placement:
        from planner.decisions.conductors.search.moves import ConductorMoves

        return MovePlacement(
            candidates, surcharge, ConductorMoves(OperatorContext(candidates.problem, candidates.rng)).changes
        )
