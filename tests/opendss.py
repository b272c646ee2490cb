"""OpenDSS as an oracle: run a script as a user would, and read what it finds."""

import atexit
import shutil
import tempfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np


class Run(NamedTuple):
    """Each array has a value for each step. Names are in OpenDSS's lower case."""

    vm_pu: dict[str, np.ndarray]  # of the first phase of each bus, the script's own included
    vm_min_pu: np.ndarray  # over all their phases
    vm_max_pu: np.ndarray
    loss_kw: np.ndarray
    taps: dict[str, np.ndarray]  # the ratio that each RegControl has set
    stages: dict[str, np.ndarray]  # 1 where a CapControl has its capacitor on

    def closed(self, bank):
        """How many stages of a bank are on."""
        prefix = bank.lower().replace(" ", "_") + "_stage_"
        return sum(states for name, states in self.stages.items() if name.startswith(prefix))

    def hours_outside(self, low, high, hours_per_step=1):
        return hours_per_step * int(((self.vm_min_pu < low) | (self.vm_max_pu > high)).sum())


@cache
def _engine():
    from dss import DSS

    engine = DSS.NewContext()
    engine.AllowChangeDir = engine.AllowEditor = engine.AllowForms = False
    engine.DataPath = folder = tempfile.mkdtemp()  # Some public feeders write traces, by default where the tests run.
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return engine


def compiled(path, *commands):
    """The script's circuit, until the next one is compiled. For a series, `.Solution.Solve()` runs all its steps."""
    _engine().Text.Command = f'Redirect "{Path(path).resolve()}"'  # The engine keeps a working folder of its own.
    for command in commands:
        _engine().Text.Command = command
    return _engine().ActiveCircuit


def commanded(*commands):
    """Run more commands on the compiled circuit. Returns what the last one answers."""
    for command in commands:
        _engine().Text.Command = command
    return _engine().Text.Result


def run_snapshot(path):
    """Of a script that solves itself."""
    circuit = compiled(path)
    return _run(circuit, [_state(circuit)])


def run_year(path, steps=None):
    """Step by step, by default through all. The mode is set again, as users do, which resets the controllers."""
    circuit, states = compiled(path), []
    solution = circuit.Solution
    steps, seconds = steps or solution.Number, solution.StepSize
    _engine().Text.Command = f"Set mode=yearly stepsize={seconds} number=1"
    for _ in range(steps):
        solution.Solve()
        states.append(_state(circuit))
    return _run(circuit, states)


def _state(circuit):
    assert circuit.Solution.Converged
    taps, stages, transformers, capacitors = [], [], circuit.Transformers, circuit.Capacitors
    for control in circuit.RegControls:
        transformers.Name = control.Transformer
        transformers.Wdg = control.TapWinding
        taps.append(transformers.Tap)
    for control in circuit.CapControls:
        capacitors.Name = control.Capacitor
        stages.append(capacitors.States[0])
    return circuit.AllBusVmagPu, circuit.Losses[0] / 1e3, taps, stages


def _run(circuit, states):
    vm, loss_kw, taps, stages = map(np.array, zip(*states, strict=True))
    by_bus = {name[:-2]: one for name, one in zip(circuit.AllNodeNames, vm.T, strict=True) if name.endswith(".1")}
    return Run(
        by_bus,
        vm.min(axis=1),
        vm.max(axis=1),
        loss_kw,
        dict(zip([control.Name for control in circuit.RegControls], taps.T, strict=True)),
        dict(zip([control.Name for control in circuit.CapControls], stages.T, strict=True)),
    )
