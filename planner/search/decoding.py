"""Between the search's arrays and a `Plan`."""

import numpy as np

from ga.individual import Genes
from planner.search.encoding import Encoding
from planner.search.problem import Operation
from results.records.plan import Bank, Dispatch, Plan, Switching, TapSchedule
from scenarios.study.study import Study


def plan_of(study: Study, operation: Operation) -> Plan:
    """The plan of an operation that has a case for each level."""
    banks = zip(operation.bank_site[0], operation.bank_kvar.T, strict=True)
    catalogue = study.spec.new_generators.catalogue if study.spec.new_generators else ()
    places = [(generator.bus, None, True) for generator in study.spec.generators]
    new = zip(operation.unit_site[0], operation.unit_type[0], strict=True)
    machines = [*places, *((study.generator_sites[site], catalogue[kind - 1].name, kind > 0) for site, kind in new)]
    outputs = zip(machines, operation.p_kw.T + 0.0, operation.q_kvar.T + 0.0, strict=True)  # + 0.0 turns -0.0 into 0.0
    return Plan(
        capacitors=tuple(Bank(bus=study.bank_sites[site], kvar=kvar) for site, kvar in banks if kvar.any()),
        generators=tuple(Dispatch(bus=bus, unit=unit, p_kw=p, q_kvar=q) for (bus, unit, on), p, q in outputs if on),
        installed_banks=tuple(
            Switching(name=shunt.name, steps=steps)
            for shunt, steps in zip(study.switched_shunts, operation.steps.T, strict=True)
        ),
        taps=tuple(
            TapSchedule(name=control.name, position=position)
            for control, position in zip(study.controls, operation.taps.T, strict=True)
        ),
    )


def equipment_genes(encoding: Encoding, plan: Plan) -> Genes:
    """A genome with what the plan buys and every control at rest. The plan must use the study's sites and sizes."""
    problem, study = encoding.problem, encoding.problem.study
    banks, units = plan.capacitors, [dispatch for dispatch in plan.generators if dispatch.unit]
    choices = encoding.empty()
    site, size = np.zeros((1, len(banks)), np.int64), np.zeros((1, len(banks), encoding.bank_levels), np.int64)
    for slot, bank in enumerate(banks):
        site[0, slot] = problem.bank_nodes.tolist().index(study.network.node_of(bank.bus))
        kvar = np.resize(bank.kvar or bank.fixed_kvar or 0, encoding.bank_levels)
        size[0, slot] = abs(kvar[:, None] - problem.prices.kvar).argmin(axis=1)
    names = [unit.name for unit in problem.machines.catalogue]
    for slot, dispatch in enumerate(units):
        choices.unit_site[0, slot] = problem.unit_nodes.tolist().index(study.network.node_of(dispatch.bus))
        choices.unit_type[0, slot] = 1 + names.index(str(dispatch.unit))
    return encoding.join(choices._replace(bank_site=site, bank_size=size))[0]
