"""Every table of a plan's result, in the order of the workbook's sheets."""

from results.records.result import Result
from results.table import Table
from results.tables.plan import equipment, inputs, replay, states, worth


def plan_tables(result: Result) -> list[Table]:
    """Those that do not apply to this result have no rows."""
    return [
        worth.summary(result),
        equipment.purchases(result),
        worth.costs(result),
        equipment.capacitors(result),
        equipment.switching(result),
        equipment.dispatch(result),
        equipment.taps(result),
        states.levels(result),
        states.violations(result),
        states.warnings(result),
        worth.alternatives(result),
        states.voltages(result),
        states.voltages(result, before=True),
        states.loading(result),
        states.loading(result, before=True),
        replay.trace(result),
        worth.convergence(result),
        inputs.inputs(result),
    ]
