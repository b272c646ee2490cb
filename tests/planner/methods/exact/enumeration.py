"""A small study's cheapest plan, by trying them all on the evaluation."""

from itertools import product

from results.records.plan import Plan
from tests.enumeration import least_cost_of


def _dispatches(study, machine, **entry):
    """The corners of its capability, and a point inside."""

    def points(level):
        least, most = machine.p_range_kw(level.stated)
        return {(p, q) for p in (least, most) for q in (0, *machine.q_range_kvar(p))} | {((least + most) / 2, 0)}

    for chosen in product(*map(points, study.levels)):
        yield {**entry, "p_kw": [p for p, _ in chosen], "q_kvar": [q for _, q in chosen]}


def plans(study):
    """Every discrete choice, with at most one new generator."""

    def schedules(values):
        return list(product(values, repeat=len(study.levels)))

    spec, choices = study.spec, []
    for bus in spec.capacitors.buses if spec.capacitors else ():
        choices.append([("capacitors", {"bus": bus, "kvar": on}) for on in schedules(study.catalogue.sizes_kvar)])
    for bank in study.switched_shunts:
        choices.append(
            [("installed_banks", {"name": bank.name, "steps": on}) for on in schedules(range(bank.steps + 1))]
        )
    for tap in study.controls:
        positions = schedules(range(tap.lowest, tap.highest + 1))
        choices.append([("taps", {"name": tap.name, "position": at}) for at in positions])
    for machine in spec.generators:
        choices.append([("generators", one) for one in _dispatches(study, machine, bus=machine.bus)])
    if new := spec.new_generators:
        offers = [_dispatches(study, unit, bus=bus, unit=unit.name) for bus in new.buses for unit in new.catalogue]
        choices.append([(None, None), *(("generators", one) for offer in offers for one in offer)])
    for chosen in product(*choices):
        yield Plan(**{key: [entry for own, entry in chosen if own == key] for key, _ in chosen if key})


def least_cost(study):
    """Infinite if no plan is feasible."""
    return least_cost_of(study, plans(study))
