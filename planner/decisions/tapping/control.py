"""The controller of a tap changer or regulator: where it senses, and how it is tuned."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from network.model import BranchEnd, BusId
from network.model.controllers import TapControl
from network.model.devices import Port
from network.model.graph import depths
from network.model.multiphase import MultiphaseNetwork
from network.model.phases import port_of_end
from planner.decisions.tunable import BAND_OVER_STEP, Readings, Tunable, base_amperes, dialled
from results.records.controllers import BASE_V, TapController
from scenarios.equipment.parallel_taps import Gang, load_ends, load_side
from scenarios.study.study import Study

_DIAL_V = 0.1
_RANGE_V = 12  # of a useful change
_SET_POINTS_V, _MOST_BAND_V, _MOST_LDC_V = (96, 144), 24, 24
_CT_RATINGS = np.outer(10.0 ** np.arange(6), [1, 1.5, 2, 3, 4, 5, 6, 8]).ravel()  # amperes
_DELAYS_S = 60, 120  # Nearer the substation it is shorter, so that one step there spares several beyond.
_RIDGE = 1e-3  # keeps R and X small where the levels cannot tell them apart


class Sensor(NamedTuple):
    """As in `TapControl`."""

    port: Port
    end: BranchEnd
    before_branch: bool
    raises: bool
    # Whether it can compensate for a line's drop. A solver gives the power of all phases together, which tells the
    # current only if they are balanced, or if there is one.
    senses_current: bool

    @property
    def bus(self) -> BusId:
        return self.port.bus


@lru_cache(maxsize=4)
def sensors(study: Study) -> dict[str, Sensor]:
    """By the name of each gang's leader. One that is open on the side of the loads has nothing to sense."""
    network, found, depth = study.network, {}, depths(study.network)
    for control in (study.controls[gang.members[0]] for gang in study.gangs):
        is_regulator, faces_loads = control.tap_row is None, control.end == load_side(network, depth, control)
        if ends := [(control.branch, control.end)] if is_regulator else load_ends(network, depth, control):
            branch, side = ends[0]
            node = (network.branches.from_node, network.branches.to_node)[side][branch]
            bus = network.bus_ids[network.buses.node.tolist().index(node)]
            raises = faces_loads == (control.step_pu > 0)
            port = port_of_end(network, bus, ends[0])
            senses_current = len(port.phases) == 1 or not isinstance(network, MultiphaseNetwork)
            found[control.name] = Sensor(port, ends[0], is_regulator and not faces_loads, raises, senses_current)
    return found


def tap_control(study: Study, gang: Gang, controller: TapController) -> TapControl:
    sensor, leader = sensors(study)[controller.device], study.controls[gang.members[0]]
    per_ct = base_amperes(study.network, sensor.bus, len(sensor.port.phases)) / (controller.ct_primary_a or 1)
    return TapControl(
        bus=sensor.bus,
        end=sensor.end,
        before_branch=sensor.before_branch,
        set_point=controller.set_point_v / BASE_V,
        band=controller.band_v / BASE_V,
        z_ldc=complex(controller.ldc_r_v, controller.ldc_x_v) / BASE_V * per_ct,
        lowest=gang.lowest,
        ratios=leader.ratio(gang.positions[0].astype(float)),
        raises=sensor.raises,
        delay_s=controller.delay_s,
        phases=sensor.port.phases,
        connection=sensor.port.connection,
    )


class TapTunable(Tunable[TapController]):
    def __init__(self, key: str, study: Study, gang: Gang, position: tuple[int, ...], readings: Readings) -> None:
        leader = study.controls[gang.members[0]]
        self.name, self.steady, sensor = leader.name, len(set(position)) == 1, sensors(study)[leader.name]
        self.key, self._bus = key, sensor.bus
        vm, delivered = readings.at(sensor.port, sensor.end)
        if sensor.before_branch:
            vm, delivered = vm / leader.ratio(np.array(position)[readings.levels]), -delivered
        amperes = delivered / vm * base_amperes(study.network, sensor.bus, len(sensor.port.phases))
        self._ct = float(_CT_RATINGS[min(np.searchsorted(_CT_RATINGS, abs(amperes).max()), len(_CT_RATINGS) - 1)])
        # The voltage at rest is about `set point + [R, X] @ currents`, which are `[in phase or lagging, level]`.
        self._volts, self._currents = BASE_V * vm, np.array([amperes.real, amperes.imag]) / self._ct
        # Beyond a star point, one winding's current is not the tap's own.
        if sensor.end[0] != leader.branch or not sensor.senses_current:
            self._currents[:] = 0
        step_v = BASE_V * np.abs(np.diff(np.log(leader.ratio(gang.positions[0].astype(float))))).max()
        self._least_band = np.ceil(BAND_OVER_STEP * step_v / _DIAL_V - 1e-9) * _DIAL_V
        self._delay = float(round(np.interp(readings.remoteness(sensor.bus), (0, 1), _DELAYS_S)))

    def starts(self) -> list[TapController]:
        """Least squares without compensation, with R alone, and with R and X."""
        found, centred = [], self._currents - self._currents.mean(axis=1, keepdims=True)
        for terms in range(3):
            ldc, used = np.zeros(2), centred[:terms]
            ldc[:terms] = np.linalg.solve(used @ used.T + _RIDGE * np.eye(terms), used @ self._volts)
            ldc = ldc.clip(-_MOST_LDC_V, _MOST_LDC_V)
            set_point = float(np.mean(self._volts - ldc @ self._currents))
            found += [self._controller(set_point - lower, self._least_band, ldc) for lower in (0, self._least_band / 2)]
        return found

    def varied(self, setting: TapController, rng: np.random.Generator, scale: float) -> TapController:
        """A change of compensation leaves the voltage at one level as it was, and one of band leaves one edge."""
        set_point, band, ldc = setting.set_point_v, setting.band_v, np.array([setting.ldc_r_v, setting.ldc_x_v])
        shift, widening, *compensation = rng.normal(0, scale * _RANGE_V, 4) * (rng.permutation(4) <= rng.integers(3))
        widening = max(widening, self._least_band - band)
        change = (ldc + 2 * np.array(compensation) * self._currents.any()).clip(-_MOST_LDC_V, _MOST_LDC_V) - ldc
        pivot = self._currents[:, rng.integers(self._currents.shape[1])]
        set_point += shift + widening / 2 * rng.integers(-1, 2) - change @ pivot
        return self._controller(set_point, band + widening, ldc + change)

    def _controller(self, set_point: float, band: float, ldc: np.ndarray) -> TapController:
        r, x = (dialled(volts, _DIAL_V) for volts in ldc)
        return TapController(
            device=self.name,
            bus=self._bus,
            set_point_v=dialled(min(max(set_point, _SET_POINTS_V[0]), _SET_POINTS_V[1]), _DIAL_V),
            band_v=dialled(max(min(band, _MOST_BAND_V), self._least_band), _DIAL_V),
            ldc_r_v=r,
            ldc_x_v=x,
            ct_primary_a=self._ct,
            delay_s=self._delay,
        )
