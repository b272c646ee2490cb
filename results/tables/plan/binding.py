"""The limits and bounds that hold a plan back."""

from results.advice import binding_line
from results.records.advice import Place
from results.records.result import ResultRecord
from results.table import KVAR, MONEY, Column, Table


def binding(result: ResultRecord) -> Table:
    """A row for each limit and place."""
    columns = [*map(Column, ("limit", "where", "level")), Column("bound", "", KVAR), Column("reached", form="s")]
    rows = [
        (one.limit, place.where or None, place.level, one.bound, one.reached, one.saving, binding_line(one))
        for one in result.binding
        for place in one.places or [Place(where="")]
    ]
    return Table("binding", "Limits that bind", [*columns, Column("saving", "", MONEY), Column("message")], rows)
