"""Shunts whose steps are listed in `shunt_characteristic_table`, and so need not be equal."""

import numpy as np
import pandas as pd

from network.formats.pandapower.data import Net, flag, numbers

TABLE = "shunt_characteristic_table"


def tabled_shunts(net: Net) -> list[int]:
    """The indices of those in service."""
    return list(net.shunt.index[flag(net.shunt, "in_service") & flag(net.shunt, "step_dependency_table")])


def listed_steps(net: Net, index: int) -> dict[float, complex]:
    """The MVA that a shunt draws at its own rated voltage, at each step that the table has for it."""
    if TABLE not in net:
        return {}
    (own,) = numbers(net.shunt.loc[[index]], "id_characteristic_table")
    rows = net[TABLE][numbers(net[TABLE], "id_characteristic") == own]
    drawn = numbers(rows, "p_mw", 0) + 1j * numbers(rows, "q_mvar", 0)
    return dict(zip(numbers(rows, "step").tolist(), drawn.tolist(), strict=True))


def step_admittances(net: Net, index: int) -> dict[float, complex]:
    """Per unit, at each listed step. Step 0 is off unless the table says otherwise."""
    shunt = net.shunt.loc[[index]]
    (ratio,) = np.nan_to_num(net.bus.vn_kv[shunt.bus].to_numpy(float) / numbers(shunt, "vn_kv"), nan=1)
    return {0: 0j} | {step: drawn.conjugate() * ratio**2 for step, drawn in listed_steps(net, index).items()}


def list_step_zero(net: Net) -> None:
    """pandapower fails on a shunt whose step is not listed, even step 0."""
    for index in tabled_shunts(net):
        if 0 not in listed_steps(net, index):
            row = {"id_characteristic": net.shunt.id_characteristic_table[index], "step": 0, "p_mw": 0.0, "q_mvar": 0.0}
            net[TABLE] = pd.concat([net.get(TABLE), pd.DataFrame([row])], ignore_index=True)
