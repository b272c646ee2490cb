"""The shunts that a study leaves frozen, and the bounds on new banks that a plan reaches."""

from network.model.multiphase import MultiphaseNetwork
from planner.decisions.kind import Frozen, Reached
from results.records.evaluation import Evaluation
from scenarios.equipment.step_tables import step_tables
from scenarios.study.study import Study

_ROUNDING_KVAR = 1e-6


def withdrawal(study: Study) -> dict[str, int]:
    """The section stays, since installed banks follow its `model`."""
    offer = study.spec.capacitors
    return {"capacitors.max_sites": 0} if offer and offer.max_sites != 0 else {}


def frozen(study: Study) -> list[Frozen]:
    """A shunt of one step that is on is taken to have no switch."""
    shunts, taken = study.network.shunts, {shunt.shunt_row for shunt in study.switched_shunts}
    if isinstance(study.network, MultiphaseNetwork):
        taken |= {control.shunt for control in study.network.circuit.capacitor_controls}
    switchable = ((shunts.max_step > 1) | (shunts.step < shunts.max_step)) & (shunts.y_step.imag != 0)
    for label, table in step_tables(study.network).items():
        if label in shunts.label:
            is_whole = all(step in table.y for step in range(table.max_step + 1))
            switchable[shunts.label.index(label)] = is_whole and (table.max_step > 1 or table.present < table.max_step)
    return [
        Frozen(label, "installed_banks", {"shunt": label}, float(study.network.vn_kv[shunts.node[row]]))
        for row, label in enumerate(shunts.label)
        if switchable[row] and row not in taken
    ]


def bounds_reached(study: Study, evaluation: Evaluation) -> list[Reached]:
    offer, banks, found = study.spec.capacitors, evaluation.capacitors, []
    if offer is None or study.catalogue is None:
        return []
    if offer.max_sites == len(banks) < len(study.bank_sites):
        found.append(Reached("max_sites", len(banks), eased={"capacitors.max_sites": len(banks) + 1}))
    largest = study.catalogue.sizes_kvar[-1]
    for bank in (bank for bank in banks if bank.fixed_kvar + bank.switched_kvar >= largest - _ROUNDING_KVAR):
        most_banks = offer.max_banks_per_bus or (1 if offer.max_kvar_per_bus is None else None)
        if offer.catalogue and len(bank.banks) == most_banks and largest != offer.max_kvar_per_bus:
            found.append(Reached("max_banks_per_bus", most_banks, f"bus {bank.bus}"))
        else:
            found.append(Reached("max_kvar_per_bus", offer.max_kvar_per_bus or largest, f"bus {bank.bus}"))
    return found
