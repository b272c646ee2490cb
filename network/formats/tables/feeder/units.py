"""The units of a feeder table's columns, keyed as in titles: without case, spaces and punctuation."""

from typing import NamedTuple

_KM_A_MILE, _KM_A_FOOT = 1.609344, 0.0003048


class Unit(NamedTuple):
    shown: str
    factor: float = 1  # to the unit in the quantity's name
    per_km: bool = False
    based: bool = False  # per unit, so also multiplied by the base
    apparent: bool = False  # a rating in kVA, and not in amperes


def _spelt(*units: tuple[str, Unit]) -> dict[str, Unit]:
    return {key: unit for keys, unit in units for key in keys.split()}


LENGTH = _spelt(
    ("km kms 千米 公里", Unit("km")),
    ("m meter meters metre metres metros 米", Unit("m", 1e-3)),
    ("mi mile miles", Unit("miles", _KM_A_MILE)),
    ("ft feet foot", Unit("feet", _KM_A_FOOT)),
    ("kft 1000ft 1000feet", Unit("1000 feet", 1000 * _KM_A_FOOT)),
)
_PER_UNIT = _spelt(("pu perunit 标幺值 标幺", Unit("per unit", based=True)), ("percent", Unit("%", 0.01, based=True)))


def _also_per_length(units: dict[str, Unit]) -> dict[str, Unit]:
    return units | {
        f"{key}{per}{length_key}": Unit(
            f"{unit.shown}/{length.shown.replace('miles', 'mile')}", unit.factor / length.factor, True, unit.based
        )
        for key, unit in units.items()
        for length_key, length in LENGTH.items()
        for per in ("", "per")
    }


_OHMS = _spelt(("ohm ohms ohmios 欧 欧姆", Unit("ohm")), ("mohm mohms", Unit("milliohm", 1e-3)))
_SIEMENS = _spelt(("s siemens mho", Unit("S")), ("ms", Unit("mS", 1e-3)), ("us microsiemens", Unit("µS", 1e-6)))
IMPEDANCE, ADMITTANCE = _also_per_length(_OHMS | _PER_UNIT), _also_per_length(_SIEMENS | _PER_UNIT)
ACTIVE = _spelt(("kw 千瓦", Unit("kW")), ("mw 兆瓦", Unit("MW", 1e3)), ("w watt watts", Unit("W", 1e-3))) | _PER_UNIT
REACTIVE = _spelt(("kvar kvars 千乏", Unit("kvar")), ("mvar mvars", Unit("Mvar", 1e3)), ("var vars", Unit("var", 1e-3)))
REACTIVE |= _PER_UNIT
APPARENT = _spelt(("kva", Unit("kVA")), ("mva", Unit("MVA", 1e3)), ("va", Unit("VA", 1e-3))) | _PER_UNIT
RATING = _spelt(
    ("a amp amps amper ampere amperes amperios 安", Unit("A")),
    ("ka", Unit("kA", 1e3)),
    ("kva", Unit("kVA", apparent=True)),
    ("mva", Unit("MVA", 1e3, apparent=True)),
    ("pu perunit", Unit("per unit", based=True, apparent=True)),
)
VOLTAGE = _spelt(("kv", Unit("kV")))
SHARE = _spelt(("pu", Unit("")), ("percent", Unit("%", 0.01)))
