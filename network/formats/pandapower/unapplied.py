"""Notes on settings in a net that a user could expect to count."""

from collections.abc import Iterator

import numpy as np

from network.formats.faults import listed
from network.formats.pandapower.data import Net, flag, numbers


def unapplied_settings(net: Net) -> Iterator[str]:
    def note(kind: str, concerned: np.ndarray | bool, remark: str) -> list[str]:
        rows = net[kind].index[flag(net[kind], "in_service") & concerned]
        return [f"{kind} {listed(rows)}: {remark}"] if rows.size else []

    options = net.user_pf_options
    if options.get("trafo_loading") == "power":
        yield "user_pf_options: trafo_loading is not applied; transformers are limited by current"
    if options.get("enforce_p_lims"):
        yield "user_pf_options: enforce_p_lims is not applied; active powers are taken as given"
    if not options.get("enforce_q_lims", True):
        bounded = np.isfinite([numbers(net.gen, "min_q_mvar"), numbers(net.gen, "max_q_mvar")]).any(axis=0)
        remark = (
            "its Q limits apply here, though user_pf_options has enforce_q_lims = False, so runpp can give other"
            " voltages; to lift them, empty min_q_mvar and max_q_mvar"
        )
        yield from note("gen", bounded & ~flag(net.gen, "slack"), remark)
    if options.get("enforce_q_lims"):
        q, lowest, highest = (numbers(net.sgen, name) for name in ("q_mvar", "min_q_mvar", "max_q_mvar"))
        limited = (q < lowest) | (q > highest) | flag(net.sgen, "reactive_capability_curve")
        yield from note("sgen", limited, "its Q limits are not applied; q_mvar is taken as given")
    for kind in ("line", "trafo", "trafo3w"):
        derated = numbers(net[kind], "max_loading_percent") < 100
        yield from note(kind, derated, "max_loading_percent is not applied; loadings refer to the full rating")
    for kind in ("trafo", "trafo3w"):
        table = net[kind]
        moved = abs(numbers(table, "tap_pos") - numbers(table, "tap_neutral")) > 0
        typed = table.reindex(columns=["tap_changer_type"]).isin(["Ratio", "Symmetrical", "Ideal"]).to_numpy(bool)
        idle = moved & ~typed[:, 0] & ~flag(table, "tap_dependency_table")
        yield from note(kind, idle, 'tap_pos has no effect without a tap_changer_type such as "Ratio"')
    for part in "zi":
        old = f"const_{part}_percent"
        remark = f"{old} is not read; give const_{part}_p_percent and const_{part}_q_percent"
        yield from note("load", numbers(net.load, old, 0) != 0, remark)
    for kind in ("asymmetric_load", "asymmetric_sgen"):
        yield from note(kind, True, "spread evenly over the three phases, as in pandapower.runpp")
