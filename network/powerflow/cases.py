"""What goes into a batch of power flows, and what comes out."""

from typing import Literal, NamedTuple

import numpy as np

from network.arrays import Bools, Complexes, Floats, Ints

NOT_GIVEN = np.empty((0, 0))
NO_INDICES = np.empty(0, np.int64)
_Quantity = Literal["p_kw", "q_kvar", "g_kw", "b_kvar"]


class CaseBatch(NamedTuple):
    """What differs from case to case. Powers are `[case, column]`; one that is nowhere present is `NOT_GIVEN`."""

    level: Ints  # [case]: a row of the solver's load and generator scales
    ports: Ints = NO_INDICES  # [column] or [case, column]: numbers from `PowerFlow.ports`
    p_kw: Floats = NOT_GIVEN  # constant power into the network
    q_kvar: Floats = NOT_GIVEN
    g_kw: Floats = NOT_GIVEN  # admittance: kW drawn at rated voltage
    b_kvar: Floats = NOT_GIVEN  # and kvar supplied
    ratio: Floats | None = None  # [case, regulated end]; by default 1
    # [case, level]: shares that add up to 1, and may be negative. Each case then has that blend of the levels' loads
    # in place of its own level's, so that a few levels can stand for every step of a year.
    blend: Floats = NOT_GIVEN
    variant: Ints | None = None  # [case, column]: numbers that name a variant of the network, for `Variants` alone

    def checked_ratio(self, ports: tuple[int, ...], regulated: int, levels: int) -> Floats:
        """The `[case, regulated end]` ratios, if all shapes fit that of the `ports`, which is `[1 or case, column]`."""
        count = len(self.level)
        ratio = np.ones((count, regulated)) if self.ratio is None else self.ratio
        powers = self.p_kw, self.q_kvar, self.g_kw, self.b_kvar
        if ports[0] not in (1, count) or any(len(given) and given.shape != (count, ports[1]) for given in powers):
            raise ValueError("injections must be shaped (cases, ports)")
        if ratio.shape != (count, regulated):
            raise ValueError("ratios must be shaped (cases, regulated ends)")
        if len(self.blend) and self.blend.shape != (count, levels):
            raise ValueError("a blend must be shaped (cases, levels)")
        return ratio

    def take(self, cases: slice | Ints) -> "CaseBatch":
        """What is not given stays so."""
        ports = self.ports[cases] if self.ports.ndim == 2 else self.ports
        return CaseBatch._make(
            own if own is None or not len(own) else own[cases] for own in self._replace(ports=NO_INDICES)
        )._replace(ports=ports)


class FlowBatch(NamedTuple):
    """Each array starts with the case. In a case that did not converge, all figures are NaN."""

    iterations: Ints  # 0 where it did not converge
    loss_mw: Floats
    supply_mva: Complexes  # [case, source]
    excess: Floats  # per unit: voltages beyond the solver's `vm_limits` and currents beyond their ratings, summed
    vm_pu: Floats  # [case, node that was asked for]
    loading: Floats  # [case, terminal that was asked for]: current over rating
    power_mva: Complexes  # [case, branch end that was asked for]: into the branch

    @classmethod
    def empty(cls, cases: int, sources: int, vm_at: Ints, loading_at: Ints, power_at: Ints) -> "FlowBatch":
        return cls(
            iterations=np.empty(cases, np.int64),
            loss_mw=np.empty(cases),
            supply_mva=np.empty((cases, sources), complex),
            excess=np.empty(cases),
            vm_pu=np.empty((cases, len(vm_at))),
            loading=np.empty((cases, len(loading_at))),
            power_mva=np.empty((cases, len(power_at)), complex),
        )

    @property
    def converged(self) -> Bools:
        return self.iterations > 0


class Allowance(NamedTuple):
    """Limits that differ from place to place, or from level to level. Each broadcasts to `[level, place]`."""

    vm_min: Floats | None = None  # at the monitored nodes
    vm_max: Floats | None = None
    loading: Floats | None = None  # at the terminals, as a share of the rating
    unbalance: Floats | None = None  # at the nodes of a multiphase network's diagram, as a share


class _Columns(NamedTuple):
    ports: Ints
    values: dict[_Quantity, Floats]


class CaseBuilder:
    """Gathers what each kind of equipment adds to a batch. Ports are `[column]` or `[case, column]`.

    Injections come before shunts whatever the order of the calls, since the order of a sum shows in its last bit.
    """

    def __init__(self, level: Ints) -> None:
        self.level = level
        self._injections: list[_Columns] = []
        self._shunts: list[_Columns] = []
        self._ratios: list[Floats] = []
        self._variant: list[Ints] = []

    def inject(self, ports: Ints, p_kw: Floats, q_kvar: Floats) -> None:
        self._injections.append(_Columns(ports, {"p_kw": p_kw, "q_kvar": q_kvar}))

    def add_shunts(self, ports: Ints, kvar: Floats, *, constant_power: bool, loss_kw: Floats | None = None) -> None:
        """`kvar` is supplied, and `loss_kw` drawn, at rated voltage."""
        values: dict[_Quantity, Floats] = {"q_kvar" if constant_power else "b_kvar": kvar}
        if loss_kw is not None:
            values["g_kw"] = loss_kw
        self._shunts.append(_Columns(ports, values))

    def set_ratio(self, ratio: Floats) -> None:
        """The `[case]` ratios of the next of the solver's regulated ends."""
        self._ratios.append(ratio)

    def alter(self, columns: Ints) -> None:
        """The next `[case, column]` numbers that name each case's variant of the network."""
        self._variant.append(columns)

    def build(self) -> CaseBatch:
        groups = [group for group in (*self._injections, *self._shunts) if group.ports.shape[-1]]
        ports = np.empty((len(self.level), sum(group.ports.shape[-1] for group in groups)), np.int64)
        powers: dict[str, Floats] = {}
        first = 0
        for group in groups:
            columns = slice(first, first := first + group.ports.shape[-1])
            ports[:, columns] = group.ports
            for quantity, values in group.values.items():
                if quantity not in powers:
                    powers[quantity] = np.zeros(ports.shape)
                powers[quantity][:, columns] = values
        ratio = np.column_stack(self._ratios) if self._ratios else None
        variant = np.column_stack(self._variant) if self._variant else None
        return CaseBatch(self.level, ports, **powers, ratio=ratio, variant=variant)
