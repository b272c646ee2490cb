"""The settings to dial in."""

from collections.abc import Iterator

from results.records.controllers import BASE_V, BankController, InverterController, TapController
from results.records.evaluation import Evaluation
from results.table import COUNT, KVAR, Cell, Column, Table, shown

_UNITS = {"kvar": "kvar", "current": "A", "voltage": "V"}
_VOLTS = f"Volts are on a base of {BASE_V} V at rated voltage."
_OF_TAPS = ("set_point_v", "band_v", "ldc_r_v", "ldc_x_v", "ct_primary_a")
_NUMBERS = ("stage", "kvar", "on", "off", *_OF_TAPS, "delay_s", "power_factor", "p_limit_kw")
_KEYS = (
    *("device", "kind", "sensed", "branch", "bus", "stage", "kvar", "on", "off", "unit", *_OF_TAPS, "delay_s"),
    *("power_factor", "vars", "volt_var", "p_limit_kw"),
)


def controllers(evaluation: Evaluation) -> Table:
    """A row for each controller, and for each stage of a bank's."""
    rows = [[row.get(key) for key in _KEYS] for row in _rows(evaluation)]
    return Table(
        "controllers", "Controller settings", [Column(key, form=KVAR * (key in _NUMBERS)) for key in _KEYS], rows
    )


def controllers_in_brief(evaluation: Evaluation) -> list[Table]:
    own = evaluation.controllers
    return [
        _of_banks([one for one in own if isinstance(one, BankController)]),
        _of_taps([one for one in own if isinstance(one, TapController)]),
        _of_inverters([one for one in own if isinstance(one, InverterController)]),
    ]


def _rows(evaluation: Evaluation) -> Iterator[dict[str, Cell]]:
    for controller in evaluation.controllers:
        if isinstance(controller, BankController):
            for number, stage in enumerate(controller.stages, start=1):
                yield dict(controller) | dict(stage) | {"stage": number, "unit": _UNITS[controller.sensed]}
        else:
            yield dict(controller) | (
                {"volt_var": _curve(controller)} if isinstance(controller, InverterController) else {}
            )


def _of_banks(banks: list[BankController]) -> Table:
    rows = []
    for bank in banks:
        unit, (closes, opens) = _UNITS[bank.sensed], "<>" if bank.sensed == "voltage" else "><"
        senses = {"kvar": f"kvar arriving by {bank.branch}", "current": f"current in {bank.branch}"}
        for number, stage in enumerate(bank.stages, start=1):
            own = (bank.device, senses.get(bank.sensed, "its voltage"), bank.delay_s) if number == 1 else ("", "", "")
            thresholds = f"{closes} {shown(stage.on, KVAR)} {unit}", f"{opens} {shown(stage.off, KVAR)} {unit}"
            rows.append((*own, number, stage.kvar, *thresholds))
    columns = [Column("bank"), Column("senses"), Column("delay_s", "delay s", KVAR), Column("stage", "", COUNT)]
    columns += [Column("kvar", "", KVAR), Column("on", "closes at", "s"), Column("off", "opens at", "s")]
    note = "Stages close in this order, and open in the reverse one."
    note += f" {_VOLTS}" * any(bank.sensed == "voltage" for bank in banks)
    if any(bank.sensed == "current" for bank in banks):
        note += " A current is sensed on the side of the loads, so that the bank's own step hardly changes it."
    note += " A reactor's stages take its steps out." * any(bank.base_kvar < 0 for bank in banks)
    return Table("controllers", "Bank controllers", columns, rows, note)


def _of_taps(taps: list[TapController]) -> Table:
    labels = ("set point V", "band V", "R V", "X V", "CT A")
    columns = [Column("device", "tap changer"), Column("bus", "senses at bus", "s")]
    columns += [
        Column(key, label, KVAR) for key, label in zip((*_OF_TAPS, "delay_s"), (*labels, "delay s"), strict=True)
    ]
    note = (
        f"{_VOLTS} The band is its whole width. R and X are the line-drop compensation at the CT's current."
        " Transformers in parallel follow the one listed."
    )
    rows = [[getattr(tap, column.key) for column in columns] for tap in taps]
    return Table("controllers", "Tap controllers", columns, rows, note)


def _of_inverters(inverters: list[InverterController]) -> Table:
    rows = []
    for one in inverters:
        verb = {"supply": ", supplying vars", "absorb": ", absorbing vars", None: ""}[one.vars]
        mode = f"volt-var: {_curve(one)}" if one.volt_var else f"power factor {one.power_factor:g}{verb}"
        rows.append((one.device, mode, one.p_limit_kw))
    note = "Positive kvar are supplied, as far as the rating allows beside the active power."
    columns = [Column("inverter"), Column("setting"), Column("p_limit_kw", "curtailed above kW", KVAR)]
    table = Table("controllers", "Inverters", columns, rows, note * any(one.volt_var for one in inverters))
    return table.only(*table.keys)


def _curve(inverter: InverterController) -> str | None:
    return "; ".join(f"{shown(point.q_kvar, '.8g')} kvar at {point.vm_pu:g} pu" for point in inverter.volt_var) or None
