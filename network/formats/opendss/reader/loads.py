"""Loads, generators, PV systems and storage as legs, each with curves of power against voltage."""

from collections.abc import Iterator, Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from network.formats.faults import listed
from network.formats.opendss.reader.engine import Engine
from network.formats.opendss.reader.parts import Part, part_of
from network.model import CONSTANT, DEMAND, GENERATION
from network.model.multiphase import FIXED_KVAR

_CONSTANT_Z, _MOTOR, _EXPONENTIAL, _CONSTANT_I, _FIXED_Q, _FIXED_X, _ZIP = range(2, 9)  # models of a load
_DEFAULT_VOLTS = 7200.0
_SOLID_SIEMENS = 1e6  # as OpenDSS grounds a neutral
_GENERATOR_FIXED_Q, _GENERATOR_FIXED_X, _CURRENT_LIMITED = 4, 5, 7


class Curve(NamedTuple):
    """A row of `Curves`."""

    low: float
    v_min: float
    v_max: float
    lowest: float
    below: float
    below_per_u: float
    above: float
    impedance: float = 0
    current: float = 0
    power: float = 0
    exponential: float = 0
    exponent: float = 0
    dropout: float = 0


IMPEDANCE = Curve(0, 0, inf, 1, 1, 0, 1, impedance=1)


class Draw(NamedTuple):
    """A row of the diagram's loads. Its legs are alike."""

    label: str
    part: Part
    legs: list[tuple[int, int]]  # the engine's nodes
    va: complex  # of each leg
    base_volts: float
    p_curve: Curve
    q_curve: Curve
    role: int


def neutral_groundings(engine: Engine, drawn: Sequence[Draw]) -> list[Part]:
    """OpenDSS has a load's neutral impedance in its matrix, but its iteration cancels that again with the load's own
    admittance. The solution is therefore that without it, except with a solid one, which the iteration never leaves.
    """
    found, cancelled = [], []
    for part in {draw.part.label: draw.part for draw in drawn}.values():
        if part.kind == "load" and not part.delta and part.nodes[-1] and engine.select(part.label):
            ohms = complex(engine.number("rneut"), engine.number("xneut"))
            if not ohms:
                y = np.array([[_SOLID_SIEMENS]], complex)
                found.append(Part(part.label, part.buses, 1, part.nodes[-1:], part.numbers[-1:], [False], y))
            elif ohms.real >= 0:
                cancelled.append(part.label)
    if cancelled:
        engine.notes.append(
            "a load's Rneut and Xneut have no effect on OpenDSS's converged solution, nor here; ground the neutral "
            f"with a Reactor instead: {listed(cancelled)}"
        )
    return found


def draws(engine: Engine, faults: list[str]) -> list[Draw]:
    found: list[Draw] = []
    for label in engine.enabled("load", "generator", "pvsystem", "storage"):
        part = part_of(engine, label)
        if all(part.opened[: part.phases]):
            continue
        try:
            if any(part.opened):
                raise _NotModelled("with only some of its conductors open, it")
            found += _load(engine, part) if part.kind == "load" else _generation(engine, part)
        except _NotModelled as error:
            faults.append(engine.fault(label, f"{error} is not modelled; change it, or leave it out with `disable`"))
    return found


class _NotModelled(Exception):
    pass


def _plain(engine: Engine, part: Part, kv: float, *, delta: bool) -> Draw:
    """At the power for which the engine has built its matrix."""
    part.delta = delta
    ends = [(k, (k + 1) % part.width if delta else part.width - 1) for k in range(part.phases)]
    base_volts = 1e3 * (kv if delta or part.phases not in (2, 3) else kv / 3**0.5)
    if not base_volts > 0:
        raise _NotModelled("a kV that is not above 0")
    base_volts = _base_in_use(engine, part, complex(part.y[ends[0]])) or base_volts
    va = complex(-part.y[ends[0]]).conjugate() * base_volts**2
    legs = [(part.nodes[one], part.nodes[other]) for one, other in ends]
    return Draw(part.label, part, legs, va, base_volts, IMPEDANCE, IMPEDANCE, DEMAND)


def _base_in_use(engine: Engine, part: Part, y: complex) -> float | None:
    """The engine's base voltage can be stale: its default, or that of the number of phases before the last."""
    if part.kind == "load":
        stated = any(engine.script.states(part.label, name) for name in ("kv", "phases", "conn"))
        return None if stated else _DEFAULT_VOLTS
    name = part.label.partition(".")[2]
    if part.kind == "storage":
        kva = complex(engine.number("kwrated"))
    else:
        unit = engine.circuit.Generators if part.kind == "generator" else engine.circuit.PVSystems
        unit.Name = name
        kva = complex(unit.kW, unit.kvar)
    if not (y and kva):
        return None
    # Of a single leg in delta, its matrix has a third.
    return float(
        f"{(1e3 * abs(kva) / part.phases / abs(y) / (3 if part.delta and part.phases == 1 else 1)) ** 0.5:.13g}"
    )


def _load(engine: Engine, part: Part) -> Iterator[Draw]:
    load = engine.circuit.Loads
    load.Name = part.label.partition(".")[2]
    model, limits = int(load.Model), (engine.number("vlowpu"), load.Vminpu, load.Vmaxpu)
    draw = _plain(engine, part, load.kV, delta=load.IsDelta)._replace(role=CONSTANT if load.Status else DEMAND)
    power = _mixed(limits, power=1)
    if model in (_FIXED_Q, _FIXED_X):
        # Its kvar follow no multiplier. Only below vlowpu they do, where it is the impedance of its present power.
        low, v_min, v_max = limits
        p_curve = Curve(low, v_min, v_max, 1, _inverse_square(v_min, 0), 0, _inverse_square(v_max), power=1)
        yield draw._replace(p_curve=p_curve, q_curve=Curve(low, low, inf, 1, 0, 0, 0))
        q_curve = Curve(low, v_min, v_max, 0, 1, 0, 1, impedance=model == _FIXED_X, power=model == _FIXED_Q)
        fixed = 1e3j * load.kvar / part.phases
        yield draw._replace(label=part.label + FIXED_KVAR, va=fixed, q_curve=q_curve, role=CONSTANT)
        return
    if model == _CONSTANT_Z:
        curves = IMPEDANCE, IMPEDANCE
    elif model == _MOTOR:
        curves = power, power._replace(power=0, impedance=1)
    elif model == _EXPONENTIAL:
        curves = _exponential(power, load.CVRwatts), _exponential(power, load.CVRvars)
    elif model == _CONSTANT_I:
        curves = _mixed(limits, current=1), _mixed(limits, current=1)
    elif model == _ZIP:
        shares = load.ZIPV.tolist()
        if not any(shares):
            raise _NotModelled("model 8 without ZIPV")
        dropout = max(shares[6], 0)
        curves = (
            _mixed(limits, *shares[:3])._replace(dropout=dropout),
            _mixed(limits, *shares[3:6])._replace(dropout=dropout),
        )
    else:
        curves = power, power
    yield draw._replace(p_curve=curves[0], q_curve=curves[1])


def _inverse_square(u: float, at_zero: float = 1) -> float:
    return u**-2 if u else at_zero


def _mixed(limits: tuple[float, float, float], impedance: float = 0, current: float = 0, power: float = 0) -> Curve:
    """Between vlowpu and vminpu, the current is a straight line from that of the nominal impedance to its own."""
    low, v_min, v_max = limits
    below, below_per_u = impedance, 0.0
    if v_min > max(low, 0):
        for share, at_v_min in ((current, 1), (power, 1 / v_min)):
            slope = (at_v_min - low) / (v_min - low)
            below += share * slope
            below_per_u += share * low * (1 - slope)
    above = impedance + current / (v_max or 1) + power * _inverse_square(v_max)
    return Curve(low, v_min, v_max, 1, below, below_per_u, above, impedance, current, power)


def _exponential(power: Curve, exponent: float) -> Curve:
    """Outside its limits it is the load of constant power, so it jumps there."""
    whole = {0.0: "power", 1.0: "current", 2.0: "impedance"}.get(exponent)
    return power._replace(power=0)._replace(**({whole: 1} if whole else {"exponential": 1, "exponent": exponent}))


def _generation(engine: Engine, part: Part) -> Iterator[Draw]:
    model, v_min, v_max = int(engine.number("model")), engine.number("vminpu"), engine.number("vmaxpu")
    is_generator = part.kind == "generator"
    if model not in (
        (1, _CONSTANT_Z, _GENERATOR_FIXED_Q, _GENERATOR_FIXED_X, _CURRENT_LIMITED) if is_generator else (1, 2)
    ):
        raise _NotModelled(f"model {model}" + ", which holds a voltage," * (is_generator and model == 3))
    if engine.is_set("balanced") and part.phases == 3:
        raise _NotModelled("balanced=yes")
    if not is_generator and engine.text("controlmode") != "gfl":
        raise _NotModelled("a grid-forming inverter")
    draw = _plain(engine, part, engine.number("kv"), delta=engine.text("conn") == "delta")
    # Wherever it is an impedance, the engine gives a delta leg a third of the admittance of a wye one, even where
    # it is a single leg at its own kV.
    share = 1 / 3 if part.delta and part.phases == 1 else 1
    if part.kind == "storage":
        va = -1e3 * complex(engine.number("kw"), engine.number("kvar")) / part.phases
        draw = draw._replace(va=va, role=CONSTANT)
    else:
        is_fixed = is_generator and engine.text("status") == "fixed"
        draw = draw._replace(va=draw.va / share, role=CONSTANT if is_fixed else GENERATION)
    below, above = share * _inverse_square(v_min), share * _inverse_square(v_max)
    power = Curve(0, v_min, v_max, below, below, 0, above, power=1)
    if model == _CONSTANT_Z:
        impedance = Curve(0, 0, inf, share, share, 0, share, impedance=share)
        yield draw._replace(p_curve=impedance, q_curve=impedance)
    elif model == _CURRENT_LIMITED or (not is_generator and engine.is_set("limitcurrent")):
        if part.delta or not v_min > 0:
            raise _NotModelled("a current limit in delta, or without vminpu,")
        limited = Curve(0, v_min, inf, 0, 0, 1 / v_min, 0, power=1)
        # At its limit the engine reverses a generator's vars, but not an inverter's.
        yield draw._replace(p_curve=limited, q_curve=limited._replace(below_per_u=(-1 if is_generator else 1) / v_min))
    elif model in (_GENERATOR_FIXED_Q, _GENERATOR_FIXED_X):
        yield draw._replace(va=complex(draw.va.real), p_curve=power, q_curve=power)
        is_power = model == _GENERATOR_FIXED_Q
        q_curve = Curve(0, v_min, v_max, share, share, 0, share, impedance=share * (not is_power), power=is_power)
        fixed = -1e3j * engine.number("kvar") / part.phases
        yield draw._replace(label=part.label + FIXED_KVAR, va=fixed, q_curve=q_curve, role=CONSTANT)
    else:
        yield draw._replace(p_curve=power, q_curve=power)
