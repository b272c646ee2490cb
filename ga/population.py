"""The population, under the replacement rule of Chu and Beasley."""

from collections.abc import Callable, Hashable

from deap import tools

from ga.individual import Genes, Individual


class Population:
    """Genomes of one `family` count as duplicates. By default each genome is its own."""

    def __init__(self, size: int, family: Callable[[Genes], Hashable] | None = None) -> None:
        self._size, self._family = size, family or (lambda genes: genes.tobytes())
        self._by_family: dict[Hashable, Individual] = {}
        self._hall = tools.HallOfFame(1)

    @property
    def members(self) -> list[Individual]:
        return list(self._by_family.values())

    @property
    def best(self) -> Individual:
        best: Individual = self._hall[0]
        return best

    def relative(self, genes: Genes) -> Individual | None:
        """The member of the same family."""
        return self._by_family.get(self._family(genes))

    def offer(self, child: Individual) -> bool:
        """Admit a child in place of its relative, or else of the worst member if the population is full.

        An infeasible child replaces only a more infeasible member. A feasible one replaces the most infeasible member
        or, if there is none, a costlier one.
        """
        members, family = self._by_family, self._family(child.genes)
        if family in members or len(members) == self._size:
            rival = family if family in members else min(members, key=lambda own: members[own].fitness.wvalues)
            if not child.fitness > members[rival].fitness:
                return False
            del members[rival]
        members[family] = child
        if not self._hall or child.fitness > self.best.fitness:
            hall = tools.HallOfFame(1)  # Swapped in whole, so that an interruption never finds it empty.
            hall.insert(child)
            self._hall = hall
        return True
