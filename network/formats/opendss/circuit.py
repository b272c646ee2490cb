"""Sources, lines and transformers. All are grounded wye without coupling, so each phase is the balanced network."""

import math
from collections.abc import Collection, Sequence
from itertools import combinations
from typing import NamedTuple

from network.formats.opendss.angles import source_angles
from network.formats.opendss.buses import Buses
from network.formats.opendss.links import Arm, Link
from network.formats.opendss.script import Script
from network.model import BranchEnd, Network
from network.model.controllers import Follower, TapControl

CORE = 1  # OpenDSS puts the magnetising branch on the second winding, behind its tap.
_UNRATED_MVA = 10.0  # only a base for the impedances
_ROUNDING = 1e-12


class Transformer(NamedTuple):
    name: str
    windings: Sequence[Arm]


class Circuit:
    """Writes the elements, and keeps the names of those that controllers need."""

    def __init__(self, script: Script, buses: Buses) -> None:
        self._script, self._buses = script, buses
        self.transformers: dict[BranchEnd, Transformer] = {}
        self.meters: dict[BranchEnd, str] = {}  # the switches whose first terminal carries what an end delivers

    def write_sources(self, network: Network) -> None:
        script, buses, sources = self._script, self._buses, network.sources
        angles = source_angles(script, network)
        script.comment("Substations hold their voltage, as in the plan's power flows.")
        for row, node in enumerate(sources.node.tolist()):
            kv, ohm = buses.kv(node), buses.least_z[node] * buses.kv(node) ** 2
            kind, label = ("Vsource", f"source {sources.label[row]}") if row else ("Circuit", network.name)
            voltage = {"basekv": kv, "pu": sources.vm_pu[row], "angle": angles[row]}
            script.new(kind, label, bus1=buses.name(node), **voltage, r1=0, x1=ohm, r0=0, x0=ohm)

    def write_link(self, link: Link, sensed: Collection[BranchEnd]) -> None:
        at = {arm.end: self._buses.name(arm.node) for arm in link.arms}
        for arm in link.arms:
            if arm.end in sensed:
                at[arm.end], self.meters[arm.end] = self._buses.metered(self._script, arm.node, link.label)
            elif others := [other.z for other in link.arms if other is not arm]:
                self._buses.y_series[arm.node] += 1 / (arm.z + min(others, key=abs)) / (arm.ratio * arm.tap) ** 2
        if len(link.arms) == 1:
            charged = " at its other end; this is what it draws" if abs(link.arms[0].y_at_node) > _ROUNDING else ""
            self._script.comment(f"{link.label} is open{charged}.")
            outside = [(arm, arm.y_at_node) for arm in link.arms]
        elif self._is_line(link):
            outside = self._line(link, at)
        else:
            outside = self._transformer(link, at)
        for arm, y in outside:
            if abs(y) > _ROUNDING:
                self._shunt(link.label, at[arm.end], self._buses.kv(arm.node), y)

    def _is_line(self, link: Link) -> bool:
        kv = [self._buses.kv(arm.node) * arm.ratio for arm in link.arms]
        return len(kv) == 2 and math.isclose(*kv, rel_tol=_ROUNDING) and not any(arm.taps for arm in link.arms)

    def _line(self, link: Link, at: dict[BranchEnd, str]) -> list[tuple[Arm, complex]]:
        """Returns the shunts that the element does not hold, as `_transformer` does."""
        first, second = link.arms
        base_ohm = (self._buses.kv(first.node) * first.ratio) ** 2
        ohm, half = link.z * base_ohm, max(min(first.y.imag, second.y.imag), 0)
        micro_siemens = 2e6 * half / base_ohm
        impedance = {"r1": ohm.real, "x1": ohm.imag, "r0": ohm.real, "x0": ohm.imag}
        amperes = min(arm.max_i * self._buses.amperes(arm.node) for arm in link.arms)
        rating = dict.fromkeys(("normamps", "emergamps"), amperes if math.isfinite(amperes) else 0)
        ends = {"bus1": at[first.end], "bus2": at[second.end]}
        self._script.new("Line", link.label, **ends, **impedance, b1=micro_siemens, b0=micro_siemens, **rating)
        return [(arm, (arm.y - 1j * half) / arm.ratio**2) for arm in link.arms]

    def _transformer(self, link: Link, at: dict[BranchEnd, str]) -> list[tuple[Arm, complex]]:
        script, buses, windings = self._script, self._buses, list(link.arms)
        if tapped := next((arm for arm in windings if arm.moving), None):
            windings.remove(tapped)
            windings.insert(CORE, tapped)
        # OpenDSS rates the first winding. Two windings carry the same current, so the weaker one counts.
        rated = min(arm.max_i * arm.ratio for arm in (windings if len(windings) == 2 else windings[:1]))
        mva = rated if 0 < rated < math.inf else _UNRATED_MVA
        least = min(buses.least_z[arm.node] for arm in windings)  # OpenDSS takes a reactance of 0 for a missing one.
        percent = [100 * mva * ((one.z + other.z).imag or least) for one, other in combinations(windings, 2)]
        reactances = dict(zip(("xhl", "xht", "xlt"), percent, strict=False))
        core = 100 * windings[CORE].y / mva
        rating = dict.fromkeys(("normhkva", "emerghkva"), 1e3 * mva if mva == rated else 0)
        name = script.new(
            "Transformer",
            link.label,
            windings=len(windings),
            **reactances,
            pct_noloadloss=core.real,
            pct_imag=-core.imag,
            ppm_antifloat=0,
        )
        for number, arm in enumerate(windings, start=1):
            size = {"kv": buses.kv(arm.node) * arm.ratio, "kva": 1e3 * mva, "pct_r": 100 * mva * arm.z.real}
            remark = ", ".join(f"{tap.name} at position {tap.position[0]}" for tap in arm.taps)
            script.command("~", remark, wdg=number, bus=at[arm.end], **size, **self._taps(arm))
            self.transformers[arm.end] = Transformer(name, windings)
        script.command("~", **rating)
        outside = [arm for place, arm in enumerate(windings) if place != CORE]
        if any(arm.moving and arm.y for arm in outside):
            script.warn(f"{link.label}: has two moving taps, and part of its shunt admittance follows only one")
        return [(arm, arm.y_at_node) for arm in outside]

    def _taps(self, arm: Arm) -> dict[str, float]:
        if not arm.taps:
            return {}
        if not (moving := arm.moving) or not isinstance(moving.control, TapControl | Follower):
            return {"mintap": min(arm.tap, 0.9), "maxtap": max(arm.tap, 1.1), "tap": arm.tap}
        ratios = moving.control.ratios * (arm.tap / moving.ratio[0])
        return {"mintap": ratios.min(), "maxtap": ratios.max(), "numtaps": len(ratios) - 1, "tap": arm.tap}

    def _shunt(self, label: str, bus: str, kv: float, y: complex) -> None:
        if y.real == 0 and y.imag > 0:
            self._script.new("Capacitor", f"{label} charging", bus1=bus, kv=kv, kvar=1e3 * y.imag)
            return
        # OpenDSS counts a reactor's losses only if its second terminal, here the ground, is named by another bus.
        ground, ohm = f"{self._buses.other_than(bus)}.0.0.0", kv**2 / y
        self._script.new("Reactor", f"{label} shunt", bus1=bus, bus2=ground, r=ohm.real, x=ohm.imag, normamps=0)
