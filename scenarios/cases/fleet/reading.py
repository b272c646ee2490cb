"""From a case file's network to its `Fleet`."""

from dataclasses import replace
from pathlib import Path

from network.errors import InputError
from network.model import Network
from scenarios.cases.demand import drawn_mva
from scenarios.cases.fleet.model import Fleet
from scenarios.cases.network_table import CaseNetwork


def fleet_of(table: CaseNetwork, case_file: Path) -> Fleet:
    if case_file.suffix.lower() == ".csv":
        raise InputError(f"{case_file}: a feeder table has no costs; name it as network.source in a case file")
    network = table.build(case_file)
    fleet, loads = _fleet(network, table, case_file), network.loads
    drawn = dict(zip(loads.label, drawn_mva(network).imag.tolist(), strict=True))
    fleet = replace(
        fleet, rating=table.rating, q_mvar={label: -drawn[label] for label in fleet.labels if label in drawn}
    )
    # A substation voltage that the case file states is meant to hold.
    return replace(fleet, holding=fleet.holding | set(fleet.network.sources.label)) if table.slack_vm_pu else fleet


def _fleet(network: Network, table: CaseNetwork, case_file: Path) -> Fleet:
    if (source := table.located(case_file)) is None:
        return Fleet(network)
    if network.pandapower_json is not None:
        from scenarios.cases.fleet.pandapower_net import pandapower_fleet

        return pandapower_fleet(network)
    if table.is_matpower:
        from scenarios.cases.fleet.matpower_case import matpower_fleet

        return matpower_fleet(network, Path(source))
    return Fleet(network, holding=frozenset(network.sources.label))
