from planner.cli import options, terminal


def command(
    case: options.CaseSource,
    as_json: options.AsJson = False,
) -> None:
    """Solve an AC optimal power flow, with nodal prices and the shadow price of each binding limit."""
    from planner.analysis.opf.solve import solve_opf
    from results.tables.cases.opf import opf_sheets
    from results.tables.cases.sheet import fixed
    from scenarios.cases.opf.question import load_opf

    question = load_opf(case)
    terminal.warn(question.notes)
    result = solve_opf(question)
    if result.violations:
        terminal.warn([f"soft limits exceeded: {len(result.violations)}; at worst, {result.violations[0]}"])
    if as_json:
        terminal.show_json(result.document())
        return
    terminal.say(result.name, "bold")
    terminal.say(f"Objective  {fixed(result.objective)} per hour")
    if result.fuel_cost is not None and "fuel" not in result.terms:
        terminal.say(f"Fuel cost  {fixed(result.fuel_cost)} per hour, not minimised")
    terminal.say(f"Losses     {fixed(result.loss_mw, 4)} MW, {fixed(result.loss_mvar, 4)} Mvar")
    for sheet in opf_sheets(result):
        terminal.show_table(sheet.title, sheet.header, sheet.rows, left=sheet.left)
