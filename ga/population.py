"""The population, under the replacement rule of Chu and Beasley."""

from deap import tools

from ga.individual import Individual


class Population:
    def __init__(self, size: int) -> None:
        self._size = size
        self.members: list[Individual] = []
        self._keys: set[bytes] = set()
        self._hall = tools.HallOfFame(1)

    @property
    def best(self) -> Individual:
        best: Individual = self._hall[0]
        return best

    def offer(self, child: Individual) -> bool:
        """Admit a child that is unlike every member, in place of the worst member if the population is full.

        An infeasible child replaces only a more infeasible member. A feasible one replaces the most infeasible member
        or, if there is none, a costlier one.
        """
        if child.key in self._keys:
            return False
        if len(self.members) == self._size:
            place = min(range(self._size), key=lambda place: self.members[place].fitness.wvalues)
            if not child.fitness > self.members[place].fitness:
                return False
            self._keys.remove(self.members.pop(place).key)
        self.members.append(child)
        self._keys.add(child.key)
        if not self._hall or child.fitness > self.best.fitness:
            hall = tools.HallOfFame(1)  # Swapped in whole, so that an interruption never finds it empty.
            hall.insert(child)
            self._hall = hall
        return True
