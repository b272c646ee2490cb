"""The results of opf, dispatch and loadability as tables of plain values, whole and unrounded."""

from collections.abc import Iterable, Iterator
from dataclasses import fields

from results.records import opf
from results.records.dispatch import DispatchResult, UnitOutput
from results.records.loadability import Event, Loadability, LoadabilityBus, LoadabilityMachine
from results.table import Column, Table

_OPF_LISTS = {
    "generators": opf.OpfMachine,
    "buses": opf.OpfBus,
    "branches": opf.OpfBranch,
    "binding": opf.BindingLimit,
    "violations": opf.SoftViolation,
    "load_shedding": opf.ShedLoad,
    "series_compensation": opf.SeriesCapacitor,
    "shunts": opf.NewShunt,
}


def opf_tables(result: opf.OpfResult) -> Iterator[Table]:
    for name, kind in _OPF_LISTS.items():
        yield _of_records(name, [field.name for field in fields(kind)], getattr(result, name))


def dispatch_tables(result: DispatchResult) -> Iterator[Table]:
    heads, unit_keys = ["demand_mw", "method"], [field.name for field in fields(UnitOutput)]
    found = [((one.demand_mw, method), own) for one in result.demands for method, own in one.schedules.items()]
    totals = [(*head, own.cost, own.price_per_mwh, own.loss_mw, own.iterations) for head, own in found]
    yield _table("schedules", [*heads, "cost", "price_per_mwh", "loss_mw", "iterations"], totals)
    units = [(*head, *(getattr(unit, key) for key in unit_keys)) for head, own in found for unit in own.units]
    yield _table("units", [*heads, *unit_keys], units)


def loadability_tables(result: Loadability) -> Iterator[Table]:
    yield _of_records("buses", list(LoadabilityBus.model_fields), result.buses)
    yield _of_records("machines", list(LoadabilityMachine.model_fields), result.machines)
    yield _of_records("events", list(Event.model_fields), result.events)
    points: list[tuple[object, ...]] = []
    if curves := result.curves:
        for bus, curve in zip(result.buses, curves.vm_pu, strict=True):
            points += [(bus.bus, curves.load_mw[at], vm, at <= curves.nose) for at, vm in enumerate(curve or ())]
    yield _table("curves", ["bus", "load_mw", "vm_pu", "stable"], points)


def _of_records(name: str, keys: list[str], records: Iterable[object]) -> Table:
    return _table(name, keys, [tuple(getattr(record, key) for key in keys) for record in records])


def _table(name: str, keys: list[str], rows: Iterable[tuple[object, ...]]) -> Table:
    return Table(name, name, list(map(Column, keys)), list(rows))
