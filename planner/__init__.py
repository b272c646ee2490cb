"""Least-cost capacitor banks and generator dispatch for electric distribution networks.

>>> import planner
>>> result = planner.plan("pereira-69")
>>> [(bank.bus, bank.fixed_kvar) for bank in result.capacitors]
[(11, 600.0), (63, 900.0)]

Only the names in `__all__` are public. Each is imported on first use, so importing the package is quick.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from planner.import_conflicts import refuse_import_conflicts as _refuse_import_conflicts

if TYPE_CHECKING:
    from ga.toolbox import toolbox as toolbox
    from network.errors import InputError as InputError
    from network.errors import SolveError as SolveError
    from network.formats.load import load_network as load_network
    from planner.cases import dispatch as dispatch
    from planner.cases import loadability as loadability
    from planner.cases import opf as opf
    from planner.constraints import LevelFlow as LevelFlow
    from planner.exported_files import export as export
    from planner.flows import power_flows as power_flows
    from planner.methods.comparison.compare import compare as compare
    from planner.planning import Interrupted as Interrupted
    from planner.planning import evaluate as evaluate
    from planner.planning import plan as plan
    from planner.progress import Progress as Progress
    from planner.reporting import write_report as write_report
    from planner.result import Result as Result
    from planner.result import load_comparison as load_comparison
    from planner.result import load_result as load_result
    from planner.sweeps.merge import merge_sweeps as merge_sweeps
    from planner.sweeps.result import load_sweep as load_sweep
    from planner.sweeps.run import sweep as sweep
    from results.records.plan import Plan as Plan
    from scenarios.study.study import Study as Study
    from scenarios.study.study import load_study as load_study

_HOMES = {
    "InputError": "network.errors",
    "Interrupted": "planner.planning",
    "LevelFlow": "planner.constraints",
    "Plan": "results.records.plan",
    "Progress": "planner.progress",
    "Result": "planner.result",
    "SolveError": "network.errors",
    "Study": "scenarios.study.study",
    "compare": "planner.methods.comparison.compare",
    "dispatch": "planner.cases",
    "evaluate": "planner.planning",
    "export": "planner.exported_files",
    "load_comparison": "planner.result",
    "load_network": "network.formats.load",
    "load_result": "planner.result",
    "load_study": "scenarios.study.study",
    "load_sweep": "planner.sweeps.result",
    "loadability": "planner.cases",
    "merge_sweeps": "planner.sweeps.merge",
    "opf": "planner.cases",
    "plan": "planner.planning",
    "power_flows": "planner.flows",
    "sweep": "planner.sweeps.run",
    "toolbox": "ga.toolbox",
    "write_report": "planner.reporting",
}
__all__ = list(_HOMES)
__version__: str

_refuse_import_conflicts()


if not TYPE_CHECKING:  # A type checker would otherwise accept any misspelt name.

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return _import_module("importlib.metadata").version("feeder-planner")
        if name not in _HOMES:
            raise AttributeError(f"module 'planner' has no attribute {name!r}")
        globals()[name] = value = getattr(_import_module(_HOMES[name]), name)
        return value


def __dir__() -> list[str]:
    return list(__all__)
