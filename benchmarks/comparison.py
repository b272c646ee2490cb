"""Every method of `planner compare` on the bundled studies: python -m benchmarks.comparison"""

import argparse
from collections.abc import Iterator

from benchmarks.timing import show
from planner.methods.comparison.compare import compare
from planner.result import Comparison
from results.tables.comparison import methods_table

_STUDIES = ("pereira-69", "three-banks-33", "sao-vicente", "mv-oberrhein")
_KEYS = ("method", "total_cost", "above_best", "gap_percent", "investment", "yearly_loss_mwh", "seconds", "status")


def rows(study: str, comparison: Comparison) -> Iterator[list[str]]:
    table = methods_table(comparison)
    for row, cells in zip(comparison.methods, table.cells(), strict=True):
        shown = dict(zip(table.keys, cells, strict=True), status=row.status if row.feasible else row.outcome)
        yield [f"`{study}`" * (row is comparison.methods[0]), *(shown[key] for key in _KEYS)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=_STUDIES)
    parser.add_argument("--time-limit", type=float, default=20, metavar="SECONDS")
    arguments = parser.parse_args()
    header = [
        "study",
        "method",
        "total cost",
        "above best",
        "gap %",
        "investment",
        "losses MWh/year",
        "seconds",
        "status",
    ]
    show(
        header,
        (row for study in arguments.studies for row in rows(study, compare(study, time_limit=arguments.time_limit))),
    )


if __name__ == "__main__":
    main()
