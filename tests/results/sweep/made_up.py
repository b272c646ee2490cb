"""Sweep results with costs that a test chooses."""

from results.records.sweep_index import Index, IndexEntry
from results.records.sweep_run import Row, Site
from results.tables.sweep.result import SweepResult


def row(cost, *buses, investment=10.0, losses=5.0, feasible=True):
    sites = tuple(Site("banks", "capacitors", bus, f"{bus}: 300 fixed", 300) for bus in buses)
    return Row("done", cost, feasible, investment, losses, 1, "stall", 2.0, sites=sites)


def result(*combinations, case=None):
    """Each combination is its parameters and its rows. Those that differ in `search` keys alone share a problem."""
    problems, entries, rows = {}, [], {}
    for place, (parameters, group) in enumerate(combinations):
        posed = str([value for key, value in parameters.items() if not key.startswith("search")])
        problem, key = problems.setdefault(posed, len(problems)), f"{place:032x}"
        entries.append(IndexEntry(case=case, parameters=parameters, key=key, problem=problem, first_seed=0))
        rows |= {(key, seed): one for seed, one in enumerate(group)}
    keys, seeds = list(combinations[0][0]), list(range(len(combinations[0][1])))
    about = {
        "name": case or "Made up",
        "study": "study",
        "warnings": [],
        "settings": {"name": case or ""},
        "release": "1",
    }
    index = Index(**about, parameters=keys, axes=keys, seeds=seeds, combinations=entries)
    return SweepResult(index, rows)
