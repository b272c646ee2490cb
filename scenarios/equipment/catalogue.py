"""What must be bought so that a bus can give certain kvar at each level."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from network.arrays import Bools
from scenarios.equipment.capacitors import Capacitors, NamedBank

MAX_SIZES = 4000  # steps of the catalogue's finest common size up to the most at a bus
MAX_PACKAGES = 20_000
_VARS = 1000  # Sizes are compared in whole vars.


class Item(NamedTuple):
    name: str
    kvar: float
    switched: bool
    cost: float
    stages_kvar: tuple[float, ...]  # what each of its switches connects; a fixed bank has none

    @property
    def block_kvar(self) -> float:
        """The most that it connects at once."""
        return max(self.stages_kvar, default=self.kvar)


@dataclass(frozen=True)
class Purchase:
    """The banks at one bus."""

    items: tuple[Item, ...] = ()

    @property
    def cost(self) -> float:
        return math.fsum(item.cost for item in self.items)

    @property
    def fixed_kvar(self) -> float:
        return math.fsum(item.kvar for item in self.items if not item.switched)

    @property
    def switched_kvar(self) -> float:
        return math.fsum(item.kvar for item in self.items if item.switched)

    @property
    def block_kvar(self) -> float:
        return max((item.block_kvar for item in self.items), default=0)


class Modules:
    """Equal modules: the smallest count over the levels is a fixed bank, and the rest is switched."""

    def __init__(self, section: Capacitors) -> None:
        self.module_kvar = section.module_kvar or 0
        self.fixed_cost, self.switched_cost = section.fixed_cost or (), section.switched_cost or ()
        self.on_off, self.switchable = section.switching == "on-off", bool(section.switched_cost)
        self.sizes_kvar = tuple(count * self.module_kvar for count in range(section.max_modules + 1))

    def purchase(
        self, kvar: Sequence[float], max_block_kvar: float = math.inf, avoided_kvar: Collection[float] = ()
    ) -> Purchase:
        """Modules leave no choice, so the limits change nothing.

        Raises `ValueError`, with a cause that users can read, if these kvar cannot be built.
        """
        module = self.module_kvar
        if odd := [value for value in kvar if abs(value / module - round(value / module)) > 1e-6]:
            raise ValueError(f"{odd[0]:g} kvar is not a whole number of {module:g} kvar modules")
        counts = sorted({round(value / module) for value in kvar})
        if len(counts) > 1 and not self.switchable:
            raise ValueError("its kvar differs by level, but the study has no switched_cost")
        steps = counts if self.on_off else sorted({counts[0], counts[-1]})
        banks = [(counts[0], False)] * bool(counts[0]) + [(high - low, True) for low, high in pairwise(steps)]
        return Purchase(tuple(self._item(count, switched) for count, switched in banks))

    def sizes_passed(
        self, kvar: Sequence[float], max_block_kvar: float = math.inf, avoided_kvar: Collection[float] = ()
    ) -> list[float]:
        """Every size that the banks which give these kvar pass on their way from the least to the most."""
        counts = sorted({round(value / self.module_kvar) for value in kvar})
        return [count * self.module_kvar for count in (counts if self.on_off else range(counts[0], counts[-1] + 1))]

    def _item(self, count: int, switched: bool) -> Item:
        prices, kvar = self.switched_cost if switched else self.fixed_cost, count * self.module_kvar
        name = f"{'switched' if switched else 'fixed'} {kvar:g} kvar"
        if count > len(prices):
            raise ValueError(f"the study has no price for {name}")
        stages = (kvar,) if self.on_off else (self.module_kvar,) * count
        return Item(name, kvar, switched, prices[count - 1], stages if switched else ())


class Package(NamedTuple):
    """A set of named banks in parallel."""

    cost: float
    banks: tuple[int, ...]
    reach: int  # bit n is set if it can give n quanta
    block: int

    def beats(self, other: "Package", *, by_count: bool, by_block: bool, by_reach: bool) -> bool:
        return (
            self.cost <= other.cost
            and (self.reach == other.reach if by_reach else not other.reach & ~self.reach)
            and (not by_count or len(self.banks) <= len(other.banks))
            and (not by_block or self.block <= other.block)
        )


class NamedBanks:
    """Every set of catalogue banks that no other beats, cheapest first.

    With `by_block`, smaller steps count too. With `by_reach` so does skipping a size, unless that leaves too many sets.
    """

    def __init__(self, section: Capacitors, *, by_block: bool, by_reach: bool = False) -> None:
        self._items = [_item(bank) for bank in section.catalogue]
        parts = [[round(_VARS * kvar) for kvar in bank.steps_kvar or [bank.kvar or 0]] for bank in section.catalogue]
        self._quantum = math.gcd(*(part for bank in parts for part in bank))
        self._steps = [[part // self._quantum for part in bank] for bank in parts]
        most_kvar = math.inf if section.max_kvar_per_bus is None else section.max_kvar_per_bus
        most_banks = section.max_banks_per_bus or (1 if most_kvar == math.inf else math.inf)
        most = min(most_kvar * _VARS / self._quantum, most_banks * max(map(sum, self._steps))) + 1e-9
        if most > MAX_SIZES:
            raise ValueError(
                f"the catalogue's sizes are multiples of only {self._quantum / _VARS:g} kvar, which gives a bus more"
                f" than {MAX_SIZES} sizes; round them, or lower max_kvar_per_bus"
            )
        packages = self._combine(int(most), most_banks, by_block, by_reach)
        if by_reach and not packages:
            packages = self._combine(int(most), most_banks, by_block, by_reach=False)
        if not packages:
            raise ValueError(f"its banks combine in over {MAX_PACKAGES} useful ways; lower max_banks_per_bus")
        self.packages = packages
        self.quanta = [
            size for size in range(int(most) + 1) if any(package.reach >> size & 1 for package in self.packages)
        ]
        self.sizes_kvar = tuple(size * self._quantum / _VARS for size in self.quanta)
        self.switchable = any(item.switched for item in self._items)

    def purchase(
        self, kvar: Sequence[float], max_block_kvar: float = math.inf, avoided_kvar: Collection[float] = ()
    ) -> Purchase:
        """The cheapest banks that give these kvar, in steps within `max_block_kvar` if any do.

        Of those, the cheapest that pass none of `avoided_kvar`, if any do.
        """
        return self.contents(self._chosen(kvar, max_block_kvar, avoided_kvar))

    def sizes_passed(
        self, kvar: Sequence[float], max_block_kvar: float = math.inf, avoided_kvar: Collection[float] = ()
    ) -> list[float]:
        """Every size that the banks which give these kvar pass on their way from the least to the most.

        From one to the next, stages may go off as another comes on: 300 and 600 kvar give 300, 600 and 900. So the
        difference of two sizes is never more than the purchase's `block_kvar`, but a switch may connect more than it.
        """
        passed = self._chosen(kvar, max_block_kvar, avoided_kvar).reach & _span(self._bits(kvar))
        return [size for size, count in zip(self.sizes_kvar, self.quanta, strict=True) if passed >> count & 1]

    def gives(self, package: Package) -> Bools:
        """For each of `sizes_kvar`, whether the package can be switched to it."""
        bits = np.frombuffer(package.reach.to_bytes(self.quanta[-1] // 8 + 1, "little"), np.uint8)
        return np.unpackbits(bits, bitorder="little").astype(bool)[self.quanta]

    def contents(self, package: Package) -> Purchase:
        return Purchase(tuple(self._items[bank] for bank in sorted(package.banks)))

    def _bits(self, kvar: Collection[float]) -> int:
        """As in `Package.reach`."""
        return sum({1 << round(value * _VARS / self._quantum) for value in kvar})

    def _chosen(self, kvar: Sequence[float], max_block_kvar: float, avoided_kvar: Collection[float]) -> Package:
        sizes = [value * _VARS / self._quantum for value in kvar]
        cheapest = within_step = None
        if all(abs(size - round(size)) < 1e-6 and size <= MAX_SIZES for size in sizes):
            wanted = self._bits(kvar)
            avoided = self._bits(avoided_kvar) & _span(wanted)
            for package in (package for package in self.packages if not wanted & ~package.reach):
                cheapest = cheapest or package
                if self.contents(package).block_kvar <= max_block_kvar:
                    if not package.reach & avoided:
                        return package
                    within_step = within_step or package
        if chosen := within_step or cheapest:
            return chosen
        listed = ", ".join(f"{value:g}" for value in sorted(set(kvar)))
        raise ValueError(f"no set of the catalogue's banks within the limits of a bus gives {listed} kvar")

    def _combine(self, most: int, most_banks: float, by_block: bool, by_reach: bool) -> list[Package]:
        """Empty if they are too many."""
        by_count = most_banks < math.inf
        by_size: list[list[Package]] = [[Package(0, (), 1, 0)]]
        for size in range(1, most + 1):
            grown = [
                self._with(smaller, bank)
                for bank, steps in enumerate(self._steps)
                if sum(steps) <= size
                for smaller in by_size[size - sum(steps)]
                if len(smaller.banks) < most_banks
            ]
            kept: list[Package] = []
            for package in sorted(
                grown, key=lambda package: (package.cost, -package.reach.bit_count(), len(package.banks), package.block)
            ):
                if not any(
                    other.beats(package, by_count=by_count, by_block=by_block, by_reach=by_reach) for other in kept
                ):
                    kept.append(package)
            by_size.append(kept)
            if sum(map(len, by_size)) > MAX_PACKAGES:
                return []
        return sorted(
            (package for kept in by_size for package in kept),
            key=lambda package: (package.cost, package.reach.bit_length()),
        )

    def _with(self, package: Package, bank: int) -> Package:
        item, reach = self._items[bank], package.reach
        for step in self._steps[bank]:
            reach = reach << step | (reach if item.switched else 0)
        return Package(package.cost + item.cost, (*package.banks, bank), reach, max(package.block, *self._steps[bank]))


def _item(bank: NamedBank) -> Item:
    steps = bank.steps_kvar or (bank.kvar or 0,)
    return Item(bank.name, math.fsum(steps), bank.steps_kvar is not None, bank.cost, bank.steps_kvar or ())


def _span(bits: int) -> int:
    """Every bit from the lowest that is set to the highest."""
    return (1 << bits.bit_length()) - (bits & -bits)


Catalogue = Modules | NamedBanks
