"""Switches as a kind of decision."""

from functools import cached_property

import numpy as np

from network.model.changes import branch_row
from planner.decisions.kind import Assessment, Entries, Kind, Moments, Operation, SitePurchase
from planner.decisions.normalising import Normaliser
from planner.decisions.switches import topology
from planner.decisions.switches.backfeed import Backfeed
from planner.decisions.switches.display import SwitchDisplay
from planner.decisions.switches.orders import switching_orders
from planner.decisions.switches.search.genes import SwitchGenes
from planner.search.candidates import Candidates, MovePlacement, Placement
from planner.search.levels import LevelArrays
from planner.search.operators.context import OperatorContext, Operators
from results.records.evaluation import Evaluation
from results.records.plan import Plan
from scenarios.documents.document import Document
from scenarios.equipment.branches import buses_of
from scenarios.equipment.switches import can_change


class OpenBranches(Kind):
    key, noun, display = "open_branches", "switches", SwitchDisplay
    alters_branches = True

    def counts(self) -> dict[str, int]:
        return {self.noun: len(self.study.network.switches)} if self.study.spec.switches else {}

    @cached_property
    def offered(self) -> bool:
        return self.study.spec.switches is not None and can_change(self.study.today.network)

    def located(self, plan: Plan, normaliser: Normaliser) -> Plan:
        if plan.open_branches is None:
            return plan
        return plan.model_copy(update={self.key: topology.checked(self.study, plan.open_branches, normaliser)})

    def normalised(self, plan: Plan, normaliser: Normaliser) -> Entries:
        return plan.open_branches

    def assess(self, plan: Plan, origin: str) -> Assessment:
        if (section := self.study.spec.switches) is None:
            return Assessment(None)
        orders = switching_orders(self.study.today.network, self.study.network, section.cost_per_change)
        costs, violations = [order.cost for order in orders], list(topology.loop_violations(self.study.network))
        warnings = list[str]()
        if orders:
            backfeed, opened = Backfeed(self.study), np.flatnonzero(self.study.network.switches.closed == 0).tolist()
            violations += backfeed.violations(opened)
            warnings += backfeed.warnings(opened)
        return Assessment(plan.open_branches, costs, violations, warnings, beside={"switching_orders": orders})

    def operation(self, plan: Plan, moments: Moments) -> Operation:
        return Operation([])

    def purchases(self, evaluation: Evaluation) -> list[SitePurchase]:
        """A change counts as one even if it is free, since the baseline makes none."""
        network, orders = self.study.network, evaluation.switching_orders
        changed = [label for order in orders for label in (order.close, order.open) if label]
        return [SitePurchase(buses_of(network, branch_row(network, label))[0], ("switch", label)) for label in changed]

    def existing(self, evaluation: Evaluation) -> None:
        return None

    def withdrawal(self) -> Document:
        return {"switches": None} if self.offered else {}

    def genes(self, levels: LevelArrays, room_for: Plan) -> SwitchGenes:
        return SwitchGenes(levels, offered=self.offered)

    def operators(self, context: OperatorContext) -> Operators:
        if not self.offered:
            return Operators()
        from planner.decisions.switches.search.operators import OpenPoints

        return OpenPoints(context).operators()

    def placement(self, candidates: Candidates, surcharge: float) -> Placement:
        from planner.decisions.switches.search.operators import OpenPoints

        return MovePlacement(
            candidates, surcharge, OpenPoints(OperatorContext(candidates.problem, candidates.rng)).exchanges
        )
