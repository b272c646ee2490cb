"""The best way to run given equipment."""

import numpy as np

from planner.search.decoding import equipment_genes, plan_of
from planner.search.encoding import Encoding
from planner.search.evaluator import Evaluator
from planner.search.polish import Polisher
from planner.search.problem import Problem
from planner.search.redispatch import Redispatcher
from results.records.plan import Plan
from scenarios.study.study import Study


class Completer:
    """Keeps what a plan buys and its new banks' schedule; chooses the dispatch, the taps and the installed steps."""

    def __init__(self, study: Study, jobs: int = 1) -> None:
        self._study, self._problem = study, Problem(study, jobs)
        self._polish = Polisher(self._problem)
        self._make_room(0)

    def __call__(self, plan: Plan) -> Plan:
        if len(plan.capacitors) > self._encoding.slots:
            self._make_room(len(plan.capacitors))
        (genes,) = self._redispatch(equipment_genes(self._encoding, plan)[None])
        return plan_of(self._study, self._polish(self._encoding.whole(genes)))

    def _make_room(self, banks: int) -> None:
        self._encoding = encoding = Encoding(self._problem, least_slots=banks)
        self._redispatch = Redispatcher(encoding, Evaluator(encoding), np.random.default_rng(0), thorough=True)
