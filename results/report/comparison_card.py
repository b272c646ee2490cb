"""The notebook view of a comparison."""

from results.page import Block, Notice, Page
from results.records.comparison import ComparisonRecord
from results.report.render import render
from results.tables import comparison as tables


def comparison_card(comparison: ComparisonRecord) -> str:
    blocks: list[Block] = [Notice("Warnings", comparison.warnings), tables.brief_methods_table(comparison)]
    blocks += [*tables.remarks(comparison), *tables.caveats(comparison)]
    page = Page("", comparison.name, tables.headline(comparison), "good" if comparison.best else "bad", opening=blocks)
    return render(page, "card.html")
