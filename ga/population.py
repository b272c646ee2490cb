"""The population, under the replacement rule of Chu and Beasley."""

from collections.abc import Callable, Hashable

from ga.individual import Genes, Individual


class Population:
    """Genomes of one `family` count as duplicates. By default each genome is its own."""

    def __init__(self, size: int, family: Callable[[Genes], Hashable] | None = None) -> None:
        self._size, self._family = size, family or (lambda genes: genes.tobytes())
        self._by_family: dict[Hashable, Individual] = {}

    @property
    def members(self) -> list[Individual]:
        return list(self._by_family.values())

    @property
    def by_family(self) -> dict[Hashable, Individual]:
        return dict(self._by_family)

    @property
    def best(self) -> Individual:
        """Of equals, the oldest."""
        return max(self._by_family.values(), key=lambda member: member.fitness.wvalues)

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
        return True
