"""How well a few levels stand for a year: the `year-profile` example planned with more and more of them."""

import argparse

from planner.planning import plan
from scenarios.study.study import load_study

_COLUMNS = ("levels", "cost by levels", "cost by replay", "saving")
_COLUMNS += ("hours outside limits", "operations a year")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", nargs="?", default="year-profile")
    parser.add_argument("--levels", type=int, nargs="+", default=[3, 5, 8, 12, 24])
    arguments = parser.parse_args()
    study = load_study(arguments.study)
    print(f"| {' | '.join(_COLUMNS)} |\n|{' ---: |' * len(_COLUMNS)}")
    for count in arguments.levels:
        result = plan(study.changed({"profile.levels": count}))
        true = result.replay
        figures = [count, result.total_cost_at_levels, true.total_cost, true.saving]
        figures += [true.hours_outside_limits, sum(device.per_year for device in true.switchings)]
        print(f"| {' | '.join('' if figure is None else f'{figure:,.0f}' for figure in figures)} |", flush=True)


if __name__ == "__main__":
    main()
