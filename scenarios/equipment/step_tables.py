"""The steps of shunts that a pandapower net lists one by one. The network itself holds only the present one."""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from network.model import Network


class StepTable(NamedTuple):
    label: str
    y: Mapping[float, complex]  # per unit, by step
    present: float
    max_step: int

    def up_to(self, steps: int | None) -> tuple[complex, ...]:
        """The admittance at each step from 0, by default up to the shunt's highest. Raises `ValueError` for a gap."""
        wanted = range((steps or self.max_step) + 1)
        if (missing := next((step for step in wanted if step not in self.y), None)) is not None:
            remedy = "add it" if missing == 1 else f"add it, or give steps = {missing - 1}"
            raise ValueError(f"{self.label} has no step {missing} in shunt_characteristic_table; {remedy}")
        return tuple(self.y[step] for step in wanted)


@lru_cache(maxsize=4)  # A network never changes, so its identity is its key.
def step_tables(network: Network) -> dict[str, StepTable]:
    """By the shunts' labels."""
    if "shunt_characteristic_table" not in (network.pandapower_json or ""):  # which spares loading pandapower
        return {}
    from network.formats.pandapower.data import numbers
    from network.formats.pandapower.read import stored_net
    from network.formats.pandapower.step_tables import step_admittances, tabled_shunts

    net, found = stored_net(network), {}
    for index in tabled_shunts(net):
        label, shunt = f"shunt {index}", net.shunt.loc[[index]]
        (present,), (max_step,) = numbers(shunt, "step"), numbers(shunt, "max_step", 1)
        found[label] = StepTable(label, step_admittances(net, index), float(present), int(max(max_step, present, 1)))
    return found
