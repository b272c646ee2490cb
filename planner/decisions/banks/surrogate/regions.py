"""Which sites to anneal together.

One surrogate of everything seldom gets each of many banks right at once, and it cannot hold a large network at all.
"""

from typing import NamedTuple

import numpy as np

from ga.individual import Genes
from network.arrays import Floats, Ints
from planner.decisions.banks.search.genes import BankGenes
from planner.search.operators.membership import among
from planner.search.operators.site_sensitivity import SiteSensitivity
from planner.search.problem import Problem


class Scope(NamedTuple):
    name: str
    sites: int
    banks: int  # neighbouring ones; a few distant ones join them, to trade kvar under a limit on the total
    core: int  # sites around the centre that are all taken
    covered: int  # banks that need no region of their own after this one


WIDE = Scope("wide", sites=160, banks=12, core=0, covered=9)
NARROW = Scope("narrow", sites=40, banks=4, core=24, covered=2)

CHILD = Scope("child", sites=44, banks=12, core=0, covered=0)
_CROWDED_CHILD = Scope("child", sites=24, banks=4, core=14, covered=0)
_MANY_BANKS, _MOST_POOLS = 10, 3
_LEAST_SAMPLES = 4  # of a network that one wide surrogate cannot hold


class Regions:
    def __init__(self, problem: Problem, sites: SiteSensitivity, rng: np.random.Generator) -> None:
        self._encoding, self._sites, self._rng = problem.encoding, sites, rng

    def pools(self, genes: Genes, scope: Scope) -> list[Ints]:
        """Sets of sites that between them cover every bank of the plan, and the most promising free site."""
        block, rng = self._encoding.block(BankGenes), self._rng
        slots = self._encoding.split(genes[None]).slots(block)
        used = slots.site[slots.used]
        if scope is NARROW and block.sites <= WIDE.sites:
            if len(used) <= scope.banks or block.sites <= scope.core:
                return []
            if block.sites < 2 * scope.sites:
                scope = scope._replace(sites=block.sites // 2, core=block.sites // 3, covered=3)
        if block.sites <= scope.sites:
            return [np.arange(block.sites)]
        promise, pools = self._sites.promise(genes), list[Ints]()
        waiting = [*rng.permutation(used).tolist(), int(self._promising(promise)[0])]
        while waiting or (scope is WIDE and len(pools) < min(_LEAST_SAMPLES, block.sites / scope.sites)):
            around = self._sites.around(waiting[0] if waiting else int(self._promising(promise)[0]))
            pools.append(self._pool(around, used, self._promising(promise), scope))
            covered = around[among(around, used)][: scope.covered].tolist()
            waiting = [site for site in waiting[1:] if site not in covered]
        return pools

    def near(self, genes: Genes, ports: Ints) -> list[Ints]:
        """For a child: a pool around one of these ports, if there are any; with many banks, a few narrow pools."""
        block, rng = self._encoding.block(BankGenes), self._rng
        slots = self._encoding.split(genes[None]).slots(block)
        used, waiting = slots.site[slots.used], rng.permutation(ports if len(ports) else block.ports)
        scope, most = (CHILD, 1) if len(used) <= _MANY_BANKS else (_CROWDED_CHILD, _MOST_POOLS)
        if block.sites <= scope.sites:
            return [np.arange(block.sites)]
        promising, pools = self._promising(self._sites.promise(genes)), list[Ints]()
        while len(waiting) and len(pools) < most:
            pools.append(self._pool(self._sites.around_port(int(waiting[0])), used, promising, scope))
            waiting = waiting[1:][~among(waiting[1:], block.ports[pools[-1]])]
        return pools

    def _promising(self, promise: Floats) -> Ints:
        """Gumbel's trick: a random order in which a site's chance to come first goes with its promise."""
        return (-np.log(promise + 1e-300) * 2 - self._rng.gumbel(size=len(promise))).argsort(kind="stable")

    def _pool(self, around: Ints, used: Ints, promising: Ints, scope: Scope) -> Ints:
        """The banks nearest to the start of `around`, their neighbours, and a sample of their region's other sites."""
        rng, ranks = self._rng, np.flatnonzero(among(around, used))
        region = around[: ranks[scope.banks]] if len(ranks) > scope.banks else around
        focus = around[ranks[: scope.banks]]
        # About half the pool is near those banks, a seventh is promising in the region, and a twentieth anywhere.
        each = scope.sites // 2 // max(len(focus), 4)
        near = [rng.permutation(self._sites.nearest(site, 3 * each // 2))[:each] for site in focus.tolist()]
        inside = promising[among(promising, region)][: scope.sites // 7]
        distant = [rng.permutation(used)[: scope.banks // 3 + 1], promising[: scope.sites // 20]]
        rest = rng.permutation(region)[: scope.sites], around[: scope.sites]
        listed = np.concatenate([focus, *distant, around[: scope.core], *near, inside, *rest])
        return np.sort(list(dict.fromkeys(listed.tolist()))[: scope.sites])
