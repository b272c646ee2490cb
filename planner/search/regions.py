"""Which sites to anneal together.

One model of everything seldom gets each of many banks right at once, and it cannot hold a large network at all.
"""

from typing import NamedTuple

import numpy as np

from ga.individual import Genes
from network.arrays import Floats, Ints
from planner.search.encoding import Encoding
from planner.search.geography import Geography


class Scope(NamedTuple):
    sites: int
    banks: int  # neighbouring ones; a few distant ones join them, to trade kvar under a limit on the total
    core: int  # sites around the centre that are all taken
    covered: int  # banks that need no region of their own after this one


WIDE, NARROW = Scope(160, 12, 0, 9), Scope(40, 4, 24, 2)
_LEAST_SAMPLES = 4  # of a network that one wide model cannot hold


class Regions:
    def __init__(self, encoding: Encoding, geography: Geography, rng: np.random.Generator) -> None:
        self._encoding, self._geography, self._rng = encoding, geography, rng

    def pools(self, genes: Genes, scope: Scope) -> list[Ints]:
        """Sets of sites that between them cover every bank of the plan, and the most promising free site."""
        encoding, geography, rng = self._encoding, self._geography, self._rng
        plan = encoding.split(genes[None])
        used = plan.bank_site[plan.bank_size.any(axis=2)]
        if scope is NARROW and encoding.sites <= WIDE.sites:
            if len(used) <= scope.banks or encoding.sites <= scope.core:
                return []
            if encoding.sites < 2 * scope.sites:
                scope = scope._replace(sites=encoding.sites // 2, core=encoding.sites // 3, covered=3)
        if encoding.sites <= scope.sites:
            return [np.arange(encoding.sites)]
        promise, pools = geography.promise(encoding.whole(genes)), list[Ints]()
        waiting = [*rng.permutation(used).tolist(), int(self._promising(promise)[0])]
        while waiting or (scope is WIDE and len(pools) < _LEAST_SAMPLES):
            around = geography.around(waiting[0] if waiting else int(self._promising(promise)[0]))
            pools.append(self._pool(around, used, self._promising(promise), scope))
            covered = around[np.isin(around, used)][: scope.covered].tolist()
            waiting = [site for site in waiting[1:] if site not in covered]
        return pools

    def _promising(self, promise: Floats) -> Ints:
        """Gumbel's trick: a random order in which a site's chance to come first goes with its promise."""
        return (-np.log(promise + 1e-300) * 2 - self._rng.gumbel(size=len(promise))).argsort(kind="stable")

    def _pool(self, around: Ints, used: Ints, promising: Ints, scope: Scope) -> Ints:
        """The banks nearest to the start of `around`, their neighbours, and a sample of their region's other sites."""
        rng, ranks = self._rng, np.flatnonzero(np.isin(around, used))
        region = around[: ranks[scope.banks]] if len(ranks) > scope.banks else around
        focus = around[ranks[: scope.banks]]
        each = scope.sites // 2 // max(len(focus), 4)
        near = [rng.permutation(self._geography.nearest(site, 3 * each // 2))[:each] for site in focus.tolist()]
        inside = promising[np.isin(promising, region)][: scope.sites // 7]
        distant = [rng.permutation(used)[: scope.banks // 3 + 1], promising[: scope.sites // 20]]
        rest = rng.permutation(region)[: scope.sites], around[: scope.sites]
        listed = np.concatenate([focus, *distant, around[: scope.core], *near, inside, *rest])
        return np.sort(list(dict.fromkeys(listed.tolist()))[: scope.sites])
