"""Changes to a plan's equipment. Each gives a batch of repaired genomes whose controls are still the old ones."""

import numpy as np

from ga.individual import Genes
from network.arrays import Ints
from planner.search.encoding import Choices, Encoding
from planner.search.geography import Geography
from planner.search.machines import P_TOP, PF_TOP, UNITY

_FEW_SITES = 24  # Up to here every site is a target of every move.
_NEAR, _PROMISING = 6, 8
_MAX_GENES = 3_000_000  # in one batch
_MAX_ROWS = 20_000_000  # nodes times flows in one batch
Edit = tuple[int, Ints, int, Ints]  # two sites, each with sizes to add at each level


class Moves:
    def __init__(self, encoding: Encoding, geography: Geography, rng: np.random.Generator) -> None:
        self._encoding, self._geography, self._rng = encoding, geography, rng
        problem = encoding.problem
        rows = problem.level_count * problem.study.network.node_count
        self.most = max(48, min(_MAX_GENES // max(len(encoding.lower), 1), _MAX_ROWS // rows))

    def steps(self, genes: Genes) -> Genes:
        """The paper's: one module more or less at one bus, at one level or at all."""
        banks = self._banks(genes)
        edits = [(site, step, site, 0 * step) for site in self._openings(genes, banks) for step in self._unit_steps()]
        return self._edited(genes, edits)

    def rearrangements(self, genes: Genes) -> Genes:
        """Also resize, remove, fix, relocate, merge, split and swap banks."""
        banks, top = self._banks(genes), self._encoding.top_size
        one = np.ones(self._encoding.bank_levels, np.int64)
        open_sites, none = self._openings(genes, banks), 0 * one
        room = len(banks) < self._encoding.slots
        amounts = np.unique(np.geomspace(1, max(top, 1), min(top, 6)).round().astype(np.int64))
        edits = [(site, one * amount, site, none) for site in open_sites for amount in amounts]
        for site, size in banks.items():
            low, high = size.min(), size.max()
            resized = [size + step for step in self._unit_steps()] + [size - amount for amount in amounts]
            resized += [none, size - low, *(one * value for value in set(size.tolist()))]
            resized += [
                np.maximum(size, low + 1),
                np.minimum(size, high - 1),
                size + (size == high),
                size - (size == low),
            ]
            edits += [(site, new - size, site, none) for new in resized]
            for other in self._targets(site, banks, open_sites):
                edits += [(site, -size, other, size + change) for change in (0, -1, 1)]
                if other in banks:
                    edits.append((site, banks[other] - size, other, size - banks[other]))
                if other in banks or room:
                    parts = [np.minimum(size, 1), size // 2, size - low, one * low]
                    edits += [(site, -part, other, part) for part in parts if part.any()]
        if len(banks) <= _FEW_SITES:
            edits += [(site, step, site, none) for site in open_sites[:_FEW_SITES] for step in self._unit_steps()]
        return self._edited(genes, edits)

    def units(self, genes: Genes) -> Genes:
        """Buy, drop, move or exchange one new generator, or trade the types of two."""
        encoding, base = self._encoding, self._encoding.split(genes[None])
        owned, machines = int((base.unit_type > 0).sum()), encoding.problem.machines
        shape = (min(owned + 1, encoding.unit_slots), len(encoding.problem.unit_nodes), len(machines.catalogue))
        slot, site, kind = np.unravel_index(self._some(int(np.prod(shape))), shape)
        slot, site, kind = np.append(slot, range(owned)), np.append(site, [0] * owned), np.append(kind + 1, [0] * owned)
        changed, plans, slot = base.copies(len(slot)), np.arange(len(slot)), slot.astype(np.int64)
        changed.unit_site[plans, slot], changed.unit_type[plans, slot] = site, kind
        first, second = np.triu_indices(owned, 1)
        traded, plans = base.copies(len(first)), np.arange(len(first))
        traded.unit_site[plans, first], traded.unit_site[plans, second] = (
            base.unit_site[0, second],
            base.unit_site[0, first],
        )
        return np.concatenate([encoding.join(changed), encoding.join(traded)])

    def retapped(self, genes: Genes) -> Genes:
        """One genome, with one or two random taps moved by one position at some of the levels."""
        encoding, rng, choices = self._encoding, self._rng, self._encoding.split(genes[None])
        for tap in rng.permutation(np.arange(encoding.taps.start, encoding.taps.stop))[: rng.integers(1, 3)]:
            levels = rng.permutation(encoding.problem.level_count)
            moved = levels[: 1 if rng.random() < 0.6 else rng.integers(len(levels)) + 1]
            choices.controls[0, moved, tap] += rng.choice([-1, 1])
        return encoding.join(choices)[0]

    def sample(self, count: int) -> Genes:
        """Random plans with up to about as many kvar as the load draws. The first buys nothing."""
        encoding, rng, problem = self._encoding, self._rng, self._encoding.problem
        plans = encoding.empty().copies(count)
        shape = plans.bank_site.shape
        typical = problem.prices.kvar.mean() or 1
        used = rng.random(shape) < rng.random((count, 1)) * max(problem.peak_kvar / typical, 1) / max(shape[1], 1)
        fixed = rng.random((*shape, 1)) < 0.7
        sizes = rng.integers(encoding.top_size + 1, size=plans.bank_size.shape)
        drawn = Choices(
            plans.bank_site if encoding.pinned else rng.integers(max(encoding.sites, 1), size=shape),
            np.where(fixed, sizes[..., :1], sizes) * used[..., None],
            rng.integers(max(len(problem.unit_nodes), 1), size=plans.unit_site.shape),
            rng.integers(len(problem.machines.catalogue) + 1, size=plans.unit_type.shape),
            rng.integers(encoding.control_low, encoding.control_high + 1, size=plans.controls.shape),
        )
        return np.concatenate([encoding.join(encoding.empty()), encoding.join(drawn)[1:]])

    def shake(self, genes: Genes) -> Genes:
        """Drop a few banks, bring in a few random ones, and draw some new generators and their controls afresh."""
        encoding, rng = self._encoding, self._rng
        own, other = encoding.split(genes[None].copy()), encoding.split(self.sample(2)[1:])
        for plan, keep in ((own, False), (other, True)):
            used = np.flatnonzero(plan.bank_size[0].any(axis=1))
            chosen = np.isin(np.arange(encoding.slots), rng.permutation(used)[: rng.integers(1, 4)])
            plan.bank_size[0, chosen != keep] = 0
        redrawn = rng.random(encoding.unit_slots) < 0.6
        for mine, theirs in ((own.unit_site, other.unit_site), (own.unit_type, other.unit_type)):
            mine[:, redrawn] = theirs[:, redrawn]
        for codes, value in ((encoding.p_codes, P_TOP), (encoding.pf_codes, rng.integers(UNITY, PF_TOP + 1))):
            own.controls[..., codes.stop - encoding.unit_slots : codes.stop][..., redrawn] = value
        site, size = (np.concatenate(pair, axis=1) for pair in zip(own[:2], other[:2], strict=True))
        return encoding.join(own._replace(bank_site=site, bank_size=size))[0]

    def _banks(self, genes: Genes) -> dict[int, Ints]:
        choices = self._encoding.split(genes[None])
        return {
            int(site): size for site, size in zip(choices.bank_site[0], choices.bank_size[0], strict=True) if size.any()
        }

    def _unit_steps(self) -> list[Ints]:
        levels = self._encoding.bank_levels
        ups = [np.ones(levels, np.int64), *(np.eye(levels, dtype=np.int64) if levels > 1 else ())]
        return ups + [-up for up in ups]

    def _openings(self, genes: Genes, banks: dict[int, Ints]) -> list[int]:
        """Where kvar may be added: on a large network, the sites in use and those that loss sensitivity ranks first."""
        encoding = self._encoding
        if len(banks) == encoding.slots:
            return list(banks)
        if encoding.sites <= _FEW_SITES:
            return list(range(encoding.sites))
        promise = self._geography.promise(encoding.whole(genes))
        ranked = (-promise).argsort(kind="stable")[: 8 * _PROMISING : 4]  # Neighbours rank alike, so skip some.
        return list(dict.fromkeys([*ranked.tolist(), *banks]))

    def _targets(self, site: int, banks: dict[int, Ints], open_sites: list[int]) -> list[int]:
        if self._encoding.sites <= _FEW_SITES:
            return [other for other in range(self._encoding.sites) if other != site]
        around = self._geography.nearest(site, self._encoding.sites).tolist()
        partners = [other for other in around if other in banks][:_NEAR]
        return [other for other in dict.fromkeys(around[:_NEAR] + partners + open_sites[:_PROMISING]) if other != site]

    def _some(self, count: int) -> Ints:
        return np.arange(count) if count <= self.most else np.sort(self._rng.choice(count, self.most, replace=False))

    def _edited(self, genes: Genes, edits: list[Edit]) -> Genes:
        encoding, edits = self._encoding, [edits[chosen] for chosen in self._some(len(edits))]
        if not edits:
            return genes[None][:0]
        base = encoding.split(genes[None])
        used = encoding.slots_in_use(base)
        plans = base._replace(bank_site=base.bank_site[:, :used], bank_size=base.bank_size[:, :used]).copies(len(edits))
        sites, added = np.array([edit[::2] for edit in edits]), np.array([edit[1::2] for edit in edits])
        # What is added at a site in use goes to its slot, so that it can be negative; the rest goes to spare slots.
        same = (sites[:, :, None] == plans.bank_site[:, None]).astype(np.int64)
        size = np.concatenate(
            [plans.bank_size + same.swapaxes(1, 2) @ added, added * (1 - same.sum(axis=2))[..., None]], 1
        )
        batch = encoding.join(plans._replace(bank_site=np.concatenate([plans.bank_site, sites], 1), bank_size=size))
        return np.array(list({row.tobytes(): row for row in batch}.values()))
