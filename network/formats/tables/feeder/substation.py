"""Which buses of a feeder table are substations, and which of its rows seem to point the wrong way."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence

from network.errors import InputError
from network.formats.faults import listed, refuse
from network.formats.tables.feeder.elements import AtBus, Line
from network.formats.tables.feeder.options import option
from network.formats.tables.feeder.values import names_a_substation
from network.model import BusId
from network.model.graph import ROOT, walk

_NAME_IT = f"name it with {option('substation')}"


class Graph:
    def __init__(self, lines: Sequence[Line], buses: Sequence[BusId], origin: str) -> None:
        """`buses` are sorted, so the first has the lowest number."""
        self.lines, self.buses, self.origin = lines, buses, origin
        self.node = {bus: place for place, bus in enumerate(buses)}
        self.notes: list[str] = []

    def parents(self, roots: Iterable[BusId], *, closed_only: bool) -> dict[BusId, BusId | None]:
        """For each bus that the roots reach."""
        edges = [
            (self.node[one.from_bus], self.node[one.to_bus]) for one in self.lines if one.closed or not closed_only
        ]
        reached = walk(len(self.buses), edges, [self.node[bus] for bus in roots])
        return {
            self.buses[node]: None if step.parent == ROOT else self.buses[step.parent] for node, step in reached.items()
        }

    def roots(self) -> list[BusId]:
        """The buses that receive nothing, in the table's order."""
        receiving = {line.to_bus for line in self.lines}
        starts = dict.fromkeys(line.from_bus for line in self.lines if line.closed)
        if receiving.issuperset(starts):  # an open tie may end at the substation
            receiving = {line.to_bus for line in self.lines if line.closed}
        return [bus for bus in starts if bus not in receiving]

    def named(self, names: Sequence[BusId]) -> list[BusId]:
        known = {str(bus): bus for bus in self.buses}
        unknown = [name for name in names if str(name) not in known]
        refuse(
            self.origin,
            [f"substation: bus {name} is in no branch (its buses are {listed(self.buses)})" for name in unknown],
        )
        return list(dict.fromkeys(known[str(name)] for name in names))

    def by_direction(self) -> BusId:
        """Where each load is at its row's `to_bus`, rows point away from the substation."""
        if not (roots := self.roots()):
            cause = "it is the bus that is never a to_bus, and every bus here is one"
            raise InputError(f"{self.origin}: no substation: {cause}; {_NAME_IT}")
        # Several are an error, which `check` tells; the lowest number, or the first name, is the likeliest.
        likely = [bus for bus in roots if names_a_substation(bus)] or roots
        main = min(likely) if all(isinstance(bus, int) for bus in likely) else likely[0]
        if len(roots) == 1 and (line := self._reversed_first(main)):
            self.notes.append(
                f"bus {main} is taken as the substation, but {line.place} may be reversed;"
                f" if it is bus {line.to_bus}, swap the two there"
            )
        return main

    def _reversed_first(self, root: BusId) -> Line | None:
        """Reversing the one branch that leaves a substation gives a valid table of another feeder."""
        own = [line for line in self.lines if line.from_bus == root and line.closed]
        if len(own) < 2 or root == self.buses[0] == self._lowest_number() or names_a_substation(root):
            return None
        degree = Counter(bus for line in self.lines if line.closed for bus in (line.from_bus, line.to_bus))
        likely = [line for line in own if line.to_bus == self._lowest_number() or names_a_substation(line.to_bus)]
        return next(iter(likely or [line for line in own if degree[line.to_bus] == 1]), None)

    def _lowest_number(self) -> BusId | None:
        """Among names such as B1 and B2, too."""
        return self.buses[0] if str(self.buses[0])[-1].isdigit() else None

    def by_evidence(self, at_buses: Sequence[AtBus]) -> list[BusId]:
        """Where loads are given by bus, a line may be listed in either direction."""
        if marked := list(
            dict.fromkeys(one.bus for one in at_buses if one.kind == "substation" and one.bus in self.node)
        ):
            return marked
        loaded, roots, first = {one.bus for one in at_buses if one.load_kva}, self.roots(), self._lowest_number()
        idle = [bus for bus in self.buses if bus not in loaded]
        named = [bus for bus in idle if names_a_substation(bus)]
        if len(roots) == 1 and (named == roots or (roots == [first] and not named)):
            return roots
        several = len(roots) > 1 and loaded.isdisjoint(roots)
        guesses: list[tuple[Sequence[BusId], str]] = [
            (named, "going by its name"),
            (roots if first in loaded or first is None else [], "since it is the one bus that is never a to_bus"),
            (idle, "since it is the one bus without a load"),
            (
                self.buses[:1] if first in (0, 1) and not several and (len(roots) != 1 or roots[0] in loaded) else [],
                "since it has the lowest number",
            ),
        ]
        for buses, reason in guesses:
            if (
                len(buses) == 1
                and buses[0] in idle
                and loaded & self.node.keys() <= self.parents(buses, closed_only=True).keys()
            ):
                self.notes.append(f"bus {buses[0]} is taken as the substation, {reason}; if it is another, {_NAME_IT}")
                return [buses[0]]
        unloaded = [bus for bus in roots if bus in idle] or idle
        hint = f" (without a load: {listed(unloaded)})" if unloaded else ""
        raise InputError(
            f"{self.origin}: the lines do not show which bus is the substation{hint}; {_NAME_IT}, or several"
        )

    def check(self, substations: Collection[BusId], *, directed: bool, told: bool) -> None:
        """Every line must be joined to a substation. Where loads go by direction, it must also point away from it."""
        reached, main = self.parents(substations, closed_only=False), listed(substations)
        strays = {bus for bus in self.roots() if bus not in substations} if directed else set()
        if told:  # Then only a load can be misplaced.
            strays = {line.from_bus for line in self.lines if line.from_bus in strays and line.s_kva}
            strays = strays if len(self.roots()) > 1 else set()
        others = [line for line in self.lines if line.from_bus in strays]
        spelt = {str(bus).casefold().lstrip("0"): bus for bus in reached}
        faults: list[str] = []
        for line in others or [line for line in self.lines if line.from_bus not in reached]:
            start = line.from_bus
            if start in reached:
                cause = f"may be reversed: bus {start} is never a to_bus, as if it were a substation beside bus {main}"
            else:
                twin = spelt.get(str(start).casefold().lstrip("0"), start)
                cause = f"is disconnected: no path joins bus {start} to the substation (bus {main})"
                cause += f"; did you mean bus {twin}?" if twin != start else ""
            several = f"; several substations can be named with {option('substation')}" * (
                not faults and start in strays
            )
            faults.append(f"{line.place}: {line.name} {cause}{several}")
        refuse(self.origin, faults)

    def turned(self, substations: Collection[BusId]) -> dict[str, BusId]:
        """The bus for the load of a row that ends at a named substation, and from which the rest of the table hangs."""
        roots, degree = self.roots(), Counter(bus for one in self.lines for bus in (one.from_bus, one.to_bus))
        turned = {
            line.place: line.from_bus
            for line in self.lines
            if line.to_bus in substations and degree[line.to_bus] == 1 and roots == [line.from_bus] and line.s_kva
        }
        self.notes += [
            f"{place} is taken to be reversed, so its load is put at bus {bus}" for place, bus in turned.items()
        ]
        return turned

    def note_backward_loads(self, substations: Collection[BusId], turned: Collection[str]) -> None:
        """An open tie that ends at a bus can hide that the bus's own row is reversed."""
        parents, loaded = self.parents(substations, closed_only=True), {one.to_bus for one in self.lines if one.s_kva}
        radial = sum(line.closed and line.to_bus in parents for line in self.lines) == len(parents) - len(substations)
        backward = [
            line
            for line in self.lines
            if radial
            and line.closed
            and line.s_kva
            and line.place not in turned
            and parents.get(line.from_bus) == line.to_bus
            and line.from_bus not in loaded
        ]
        self.notes += [
            f"{line.place}: {line.name} may be reversed: it is fed from bus {line.to_bus}, and its load is put there"
            for line in backward[:3]
        ]
