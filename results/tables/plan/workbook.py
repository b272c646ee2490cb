"""Every table of a plan's result, in the order of the workbook's sheets."""

from results.display import DisplayedResult, displays
from results.table import Table
from results.tables.plan import baseline, binding, controllers, equipment, inputs, phases, replay, states, worth


def plan_tables(result: DisplayedResult) -> list[Table]:
    """Those that do not apply to this result have no rows."""
    return [
        worth.summary(result),
        equipment.purchases(result),
        worth.costs(result),
        *(table for display in displays(result) for table in display.tables()),
        controllers.controllers(result),
        states.levels(result),
        states.violations(result),
        states.existing_violations(result),
        binding.binding(result),
        states.warnings(result),
        worth.alternatives(result),
        states.voltages(result),
        states.voltages(result, before=True),
        phases.phase_voltages(result),
        phases.phase_voltages(result, before=True),
        phases.own_controls(result),
        states.loading(result),
        states.loading(result, before=True),
        *baseline.operation(result),
        replay.trace(result),
        worth.convergence(result),
        inputs.inputs(result),
    ]
