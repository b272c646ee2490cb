"""The cheapest plan one move from a given one, once some limits or bounds are eased."""

import numpy as np

from planner.decisions.registry import kinds_of
from planner.evaluation.evaluate import evaluate_plan
from planner.methods.setup import problem_for
from planner.methods.variants import variant
from planner.search.kind import polish
from planner.search.starts import start_from
from planner.search.strategy import Strategy
from results.records.evaluation import Evaluation
from scenarios.documents.document import Document
from scenarios.study.study import Study


def best_neighbour(study: Study, plan: Evaluation, eased: Document, jobs: int) -> Evaluation:
    """Found with the overrides `eased`, and evaluated without them. Its controls are set anew."""
    other, decisions = variant(study, {**eased, "search.extra_moves": True}), plan.plan
    problem, kinds = problem_for(other, jobs, room_for=decisions), kinds_of(other)
    strategy, encoding = Strategy(problem, kinds, np.random.default_rng(0)), problem.encoding
    (genes,) = strategy.redispatch(start_from(encoding, decisions)[None])
    batch = np.vstack([genes, strategy.refined(genes, strategy.neighbours(genes))])
    best = batch[problem.score(batch).ranking()[0]]
    return evaluate_plan(study, encoding.plan(polish(problem, kinds)(encoding.at_every_level(best))))
