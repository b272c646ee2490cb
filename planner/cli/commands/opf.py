from planner.cli import options, terminal


def command(
    case: options.CaseSource,
    as_json: options.AsJson = False,
) -> None:
    """Solve an AC optimal power flow, with nodal prices and the shadow price of each binding limit."""
    from planner.cases import solved_opf
    from results.tables.cases.opf import findings, opf_sheets, summary
    from scenarios.cases.opf.question import load_opf

    question = load_opf(case)
    terminal.warn(question.notes)
    result = solved_opf(question)
    terminal.warn(findings(result))
    if as_json:
        terminal.show_json(result.document())
        return
    terminal.say(result.name, "bold")
    for line in summary(result):
        terminal.say(line)
    for sheet in opf_sheets(result):
        terminal.show_table(sheet.title, sheet.header, sheet.rows, left=sheet.left)
