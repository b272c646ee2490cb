"""What each method of a comparison is, and what it buys."""

from collections.abc import Iterator

from results.records.comparison import ComparisonRecord
from results.records.evaluation import DECISIONS
from results.records.plan import Plan
from results.table import KVAR, Cell, Column, Table

_METHODS = {
    "ga": "The search that plans by default. It is more than a genetic algorithm: it includes local moves, dynamic"
    " programming, simulated annealing and a final polish, which find most of its gains.",
    "greedy": "Makes the best change at one bus, over and over until none pays, and then tries moving what it bought.",
    "opf-rounded": "Sizes banks continuously by one optimal power flow over all levels, and rounds them.",
    "approach-1": "Sizes banks by an optimal power flow of each level, at a range of prices for vars, and rounds them.",
    "approach-2": "As approach-1, but one level sizes the banks and the others use them. Each level takes that turn.",
    "exact": "Branch and bound on a convex model, which proves the lower bound. It starts from the plan of ga (or else"
    " from the best so far), so it is never worse than that, and its time does not count the search for it.",
}
_AS_PUBLISHED = (
    "The published genetic algorithm, with its local improvement and intensification, and without our additions."
)
_RESTRICTED = " This study turns some of these off."


def explanations(comparison: ComparisonRecord) -> Table:
    search, lines = comparison.study.get("search", {}), dict(_METHODS)
    switches = [search.get(key) for key in ("extra_moves", "annealing", "polish")]
    if search.get("preset") == "paper" and not any(switches):
        lines["ga"] = _AS_PUBLISHED
    elif search.get("preset") == "paper" or False in switches:
        lines["ga"] += _RESTRICTED
    rows = [(row.method, lines[row.method]) for row in comparison.methods if row.method in lines]
    return Table("methods", "What each method does", [Column("method"), Column("what it does")], rows)


def equipment(comparison: ComparisonRecord) -> list[Table]:
    """A table for each kind of decision in which some plan differs from buying nothing. Equal plans share rows."""
    tables = []
    for key in DECISIONS:
        already, sharing = (
            _standing(comparison.baseline.plan, key),
            dict[str, tuple[list[str], list[dict[str, Cell]]]](),
        )
        for row in (row for row in comparison.methods if row.plan):
            entries = [entry for entry in _standing(row.plan, key) if entry not in already]
            sharing.setdefault(repr(sorted(map(repr, entries))), ([], entries))[0].append(row.method)
        every = [entry for _, entries in sharing.values() for entry in entries]
        if fields := list(dict.fromkeys(field for entry in every for field in entry)):
            sizes = {field for entry in every for field, value in entry.items() if isinstance(value, float)}
            columns = [Column(field, field.replace("_", " "), KVAR if field in sizes else "") for field in fields]
            rows = [row for methods, entries in sharing.values() for row in _rows(methods, entries, fields)]
            title = f"{key.replace('_', ' ').capitalize()} of each method"
            tables.append(Table("methods", title, [Column("method"), *columns], rows))
    return tables


def _standing(plan: Plan | None, key: str) -> list[dict[str, Cell]]:
    """A plan's entries of one kind, without what changes from level to level. Some are mere labels of branches."""
    return [
        {"branch": entry}
        if isinstance(entry, str)
        else {field: value for field, value in entry if field not in DECISIONS[key].by_level and value is not None}
        for entry in getattr(plan, key, None) or ()
    ]


def _rows(methods: list[str], entries: list[dict[str, Cell]], fields: list[str]) -> Iterator[list[Cell]]:
    for place, entry in enumerate(entries or [{fields[0]: "nothing new"}]):
        values = (", ".join(map(str, one)) if isinstance(one, tuple) else one for one in map(entry.get, fields))
        yield ["" if place else ", ".join(methods), *values]
