"""The `[[tap_changers]]` and `[[regulators]]` sections, and the one kind of control that both become."""

from dataclasses import dataclass
from typing import Annotated, Self, TypeVar

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from network.model import FROM_END, TO_END, BranchEnd, Network
from network.model.devices import regulated_end
from scenarios.documents.document import Section
from scenarios.documents.fields import Bus, Name, as_labelled

Position = TypeVar("Position", float, np.ndarray)


@dataclass(frozen=True)
class VoltageControl:
    """An ideal transformer at one end of a branch, whose position is chosen for each level."""

    name: str
    branch: int
    end: int
    lowest: int
    highest: int
    step_pu: float
    neutral: float = 0
    present: float = 0  # the position that the network's data describe
    tap_row: int | None = None  # in `Network.taps`; a line regulator has none

    def ratio(self, position: Position) -> Position:
        """The node's voltage over the one that the branch sees."""
        return (1 + (position - self.neutral) * self.step_pu) / (1 + (self.present - self.neutral) * self.step_pu)

    @property
    def at(self) -> BranchEnd:
        return regulated_end(self.branch, self.end, self.tap_row)

    @property
    def resting(self) -> int:
        return min(max(round(self.present), self.lowest), self.highest)


class Control(Section):
    def control(self, network: Network) -> VoltageControl:
        raise NotImplementedError

    @model_validator(mode="after")
    def _be_in_the_network(self, info: ValidationInfo) -> Self:
        if isinstance(info.context, Network):
            self.control(info.context)
        return self


class TapChanger(Control):
    """A transformer of the network whose tap position is chosen for each level."""

    transformer: Name
    """Its label, such as "trafo 0", "trafo3w 1" or "Transformer.reg1"; a bare number means "trafo N"."""
    lowest: int | None = None
    """The lowest position to use. By default the transformer's own."""
    highest: int | None = None
    """The highest position to use."""
    independent: bool | None = None
    """With true it moves alone. Else transformers in parallel with it move with it, whether they are listed or not."""

    @field_validator("transformer")
    @classmethod
    def _name_it_as_a_script_does(cls, name: str, info: ValidationInfo) -> str | None:
        return as_labelled(name, "transformer", info)

    def control(self, network: Network) -> VoltageControl:
        taps, label = network.taps, f"trafo {self.transformer}" if self.transformer.isdigit() else self.transformer
        if label not in taps.label:
            raise ValueError(_no_tap_changer(network, label))
        row = taps.label.index(label)
        lowest = int(taps.lowest[row]) if self.lowest is None else self.lowest
        highest = int(taps.highest[row]) if self.highest is None else self.highest
        if not taps.lowest[row] <= lowest <= highest <= taps.highest[row]:
            own = f"{taps.lowest[row]} to {taps.highest[row]}"
            raise ValueError(f"positions {lowest} to {highest} are not a range within those of {label} ({own})")
        steps = (float(column[row]) for column in (taps.step_pu, taps.neutral, taps.position))
        step_pu, neutral, present = steps
        for position in (lowest, highest):
            if (position - neutral) * step_pu <= -1:
                raise ValueError(f"steps of {100 * step_pu:g} % leave {label} no turns at position {position}")
        branch, end = int(taps.branch[row]), int(taps.end[row])
        return VoltageControl(label, branch, end, lowest, highest, step_pu, neutral, present, row)


def _no_tap_changer(network: Network, label: str) -> str:
    if network.pandapower_json is not None:
        from network.formats.pandapower.read import stored_net
        from network.formats.pandapower.tap_changers import why_immovable

        if cause := why_immovable(stored_net(network), label):
            return f"the plan cannot move the tap of {label!r} in {network.name}: {cause}"
    known = f"those with one: {', '.join(network.taps.label[:8])}" if len(network.taps) else "it has none"
    states_none = network.pandapower_json is None and label in network.branches.label
    remedy = "; its file gives no range of taps, so state one under [[regulators]]" if states_none else ""
    return f"{network.name} has no tap changer on {label!r} ({known}){remedy}"


class RegulatorSteps(Section):
    """The range of a line regulator."""

    step_percent: Annotated[float, Field(gt=0, le=20)] = 0.625
    """The change of voltage for each position."""
    steps: Annotated[int, Field(ge=1, le=100)] = 16
    """Positions on each side of neutral."""

    @model_validator(mode="after")
    def _keep_half_the_voltage(self) -> Self:
        if self.steps * self.step_percent > 50:
            raise ValueError(f"{self.steps} steps of {self.step_percent:g} % reach beyond 50 %")
        return self

    def at(self, name: str, branch: int, end: int) -> VoltageControl:
        return VoltageControl(name, branch, end, -self.steps, self.steps, self.step_percent / 100)


class _Line(Control):
    from_bus: Bus
    """One end of its branch."""
    to_bus: Bus
    """The other end, where it stands. A positive position raises this bus's voltage."""


class Regulator(RegulatorSteps, _Line):
    """A line voltage regulator, taken as ideal, whose position is chosen for each level."""

    def control(self, network: Network) -> VoltageControl:
        branches, start, stop = network.branches, network.node_of(self.from_bus), network.node_of(self.to_bus)
        forward = (branches.from_node == start) & (branches.to_node == stop)
        found = np.flatnonzero(forward | (branches.from_node == stop) & (branches.to_node == start))
        if len(found) != 1:
            count = f"{len(found)} parallel branches join" if len(found) else "no branch in service joins"
            raise ValueError(f"{count} buses {self.from_bus} and {self.to_bus}; a regulator needs exactly one")
        name, end = f"regulator {self.from_bus}-{self.to_bus}", TO_END if forward[found[0]] else FROM_END
        return self.at(name, int(found[0]), end)
