"""From a case file's network, or a bare network file, to its `Fleet`."""

import os
from dataclasses import replace
from pathlib import Path

from network.model import Network
from scenarios.bundled import locate
from scenarios.case_file import CaseFile, Kind, read_case
from scenarios.case_network import CaseNetwork
from scenarios.document import validated
from scenarios.fleet import Fleet

_MATPOWER = (".m", ".mat")
_NETWORK_FILES = (*_MATPOWER, ".json", ".xlsx", ".xls", ".csv", ".p", ".pkl", ".pickle")


def read_case_or_network(kind: type[Kind], command: str, source: str | os.PathLike[str]) -> CaseFile[Kind]:
    """A network file stands for the case that names it and leaves all else to the defaults."""
    path = locate(command, source)
    if path.suffix.lower() not in _NETWORK_FILES:
        return read_case(kind, command, source)
    return CaseFile(validated(kind, {"format": 1, "network": {"source": path.name}}, path), path, path)


def fleet_of(table: CaseNetwork, case_file: Path) -> Fleet:
    network = table.build(case_file)
    fleet, loads = _fleet(network, table.located(case_file)), network.loads
    drawn = dict(zip(loads.label, (loads.s_power + loads.s_current + loads.s_impedance).imag.tolist(), strict=True))
    fleet = replace(fleet, q_mvar={label: -drawn[label] for label in fleet.labels if label in drawn})
    # A substation voltage that the case file states is meant to hold.
    return replace(fleet, holding=fleet.holding | set(fleet.network.sources.label)) if table.slack_vm_pu else fleet


def _fleet(network: Network, source: Path | str | None) -> Fleet:
    if source is None:
        return Fleet(network)
    if network.pandapower_json is not None:
        from scenarios.fleet_pandapower import pandapower_fleet

        return pandapower_fleet(network)
    if Path(source).suffix.lower() in _MATPOWER:
        from scenarios.fleet_matpower import matpower_fleet

        return matpower_fleet(network, Path(source))
    return Fleet(network, holding=frozenset(network.sources.label), rating="current")
