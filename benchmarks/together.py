"""What planning switches, regulators and conductors together saves: python -m benchmarks.together [STUDY]

One after another, each step adds one kind to the offer. Of the earlier kinds it may keep or drop what they chose, but
choose nothing else. Each order counts with the better of two ways: the limits at every step, or at the last alone.
"""

import argparse
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import permutations

import planner
from benchmarks.timing import show
from planner.methods.variants import LIFTED, lifting
from planner.planning import bare_plan

KINDS = {"switches": "switches", "new_regulators": "regulators", "reconductoring": "conductors"}


def narrowed(section: str, earlier: planner.Result) -> dict[str, object]:
    """The overrides that cut a section's offer to what an earlier step chose."""
    if section == "switches":
        key, chosen = "switchable", [one for step in earlier.switching_orders for one in (step.close, step.open) if one]
    elif section == "new_regulators":
        key, chosen = "branches", [one.branch for one in earlier.regulators]
    else:
        labels, strung = earlier.study.network.branches.label, {one.branch for one in earlier.conductors}
        stretches = ([labels[row] for row in rows] for rows in earlier.study.stretches)
        key, chosen = "stretches", [stretch for stretch in stretches if strung.intersection(stretch)]
    return {f"{section}.{key}": chosen} if chosen else {section: None}


@cache
def in_turn(study: planner.Study, order: tuple[str, ...], *, limited: bool) -> planner.Result:
    changes: dict[str, object] = {section: None for section in KINDS if section not in order}
    for section in order[:-1]:
        changes |= narrowed(section, in_turn(study, order[:-1], limited=limited))
    if not limited and len(order) < len(KINDS):
        changes |= lifting(study, *LIFTED)
    return bare_plan(study.changed(changes))


def plans(study: planner.Study) -> Iterator[tuple[str, planner.Result]]:
    for order in permutations(KINDS):
        both = (in_turn(study, order, limited=limited) for limited in (True, False))
        best = min(both, key=lambda result: (not result.feasible, result.total_cost))
        yield ", then ".join(KINDS[section] for section in order), best
    for section, kind in KINDS.items():
        yield f"together, but without {kind}", bare_plan(study.changed({section: None}))


def row(name: str, result: planner.Result, together: planner.Result) -> Sequence[object]:
    if not result.feasible or result.total_cost is None or together.total_cost is None:
        return name, "-", "-", "-", "-", "breaks a limit", "-"
    km = sum(one.length_km for one in result.conductors)
    money = (result.investment, result.total_cost, result.total_cost - together.total_cost)
    return name, len(result.switching_orders), len(result.regulators), f"{km:.1f}", *(f"{one:,.0f}" for one in money)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", nargs="?", default="rural-feeders")
    study = planner.load_study(parser.parse_args().study)
    if missing := [section for section in KINDS if getattr(study.spec, section) is None]:
        parser.error(f"the study has no [{missing[0]}]")
    together = bare_plan(study)
    header = ["planned", "open points moved", "regulators", "km strung", "investment", "total cost", "extra cost"]
    show(header, (row(name, result, together) for name, result in [("together", together), *plans(study)]))


if __name__ == "__main__":
    main()
