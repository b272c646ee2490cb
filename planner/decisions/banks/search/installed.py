"""Installed banks in the search: a gene for each one's steps at each level."""

from typing import NamedTuple

import numpy as np

from network.arrays import Ints
from network.powerflow.cases import CaseBuilder
from planner.search.block import ControlRange, GeneBlock, Slots
from planner.search.levels import LevelArrays
from results.records.plan import Switching


class StepSettings(NamedTuple):
    steps: Ints  # [case, bank]: that are on


class InstalledBankGenes(GeneBlock[StepSettings]):
    key = "installed_banks"

    def __init__(self, levels: LevelArrays) -> None:
        self._banks = banks = levels.study.switched_shunts
        super().__init__(ControlRange.of([(0, bank.steps, bank.resting) for bank in banks], levels.count))
        self._ports = self.control_ports = levels.power_flow.ports(bank.port for bank in banks)
        self._kva = np.zeros((len(banks), max((bank.steps for bank in banks), default=0) + 1), complex)  # [bank, steps]
        for kva, bank in zip(self._kva, banks, strict=True):
            kva[: bank.steps + 1] = bank.by_step(1e3)
        self._constant_power = np.array([bank.constant_power for bank in banks], bool)

    def decode(self, slots: Slots, controls: Ints, plan: Ints, level: Ints) -> StepSettings:
        return StepSettings(controls)

    def connect(self, part: StepSettings, cases: CaseBuilder) -> None:
        for constant_power in (True, False):
            alike = self._constant_power == constant_power
            kva = self._kva[np.flatnonzero(alike), part.steps[:, alike]]
            cases.add_shunts(self._ports[alike], kva.imag, constant_power=constant_power, loss_kw=kva.real)

    def entries(self, part: StepSettings) -> list[Switching]:
        return [Switching(name=bank.name, steps=steps) for bank, steps in zip(self._banks, part.steps.T, strict=True)]
