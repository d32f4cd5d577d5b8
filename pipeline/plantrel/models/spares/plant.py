"""The whole plant as one chain: the site with its units lumped, the shop and the store.

The number of jobs in the shop fixes the number of places missing and of spares in store. So the states fall into
levels by that number, each the product of some states of the site and some of the shop, and a move goes no further
than the next level.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from plantrel.common.arrays import Floats, Ints
from plantrel.models.markov.chain import Chain
from plantrel.models.markov.limits import MAX_STATES, TooLarge
from plantrel.models.matrices import Matrix, identity_matrix, kron, reachable, row_sums, submatrix
from plantrel.models.named_states import MAX_NAMED_STATES
from plantrel.models.population import Population, population
from plantrel.models.spares.shop import Shop, stocked_spares, tracks_shop
from plantrel.models.spares.size import state_count
from plantrel.models.spares.unit import Unit, unit_of
from plantrel.models.specs.spares import SparesSpec
from plantrel.models.stages.expansion import Expansion


@dataclass(frozen=True, eq=False)
class Plant:
    """Each vector has an entry for each state of the chain."""

    chain: Chain
    unit: Unit
    site: Population
    site_states: Ints
    jobs: Ints
    """The components in the shop."""
    repair_rates: Floats
    """The rate at which the shop finishes a repair."""
    names: list[str] | None
    """States that differ only in their stages share a name. A large chain has none."""

    def total(self, by_unit_state: Floats | Ints) -> Floats:
        """For each state of the chain, the sum of a value over the units."""
        return self.site.total(by_unit_state)[self.site_states]


def plant_of(spec: SparesSpec, stages: Expansion) -> Plant:
    """Generate the states from the rules, or refuse if there would be too many."""
    if (count := state_count(spec, stages.stage_counts)) > MAX_STATES:
        raise TooLarge(
            f"The model needs at least {min(count, 10**15):,} states, past the limit of {MAX_STATES:,}",
            rule="limit",
            remedy="Truncate it with a lower `most_components_out`, or use `--method simulate`.",
        )
    unit = unit_of(spec, stages)
    site = population(spec.units, unit.out, spec.most_components_out)
    site_names = _site_names(site, unit) if count <= MAX_NAMED_STATES else None
    if tracks_shop(spec):
        return _reachable_part(_Levels(spec, stages, unit, site).plant(site_names))
    chain = Chain(site.each(sum(unit.swaps, unit.inside)), site.drawn(unit.initial))
    jobs = np.zeros(site.size, int)
    return _reachable_part(Plant(chain, unit, site, np.arange(site.size), jobs, jobs.astype(float), site_names))


class _Levels:
    def __init__(self, spec: SparesSpec, stages: Expansion, unit: Unit, site: Population) -> None:
        self.unit, self.site, self.spares = unit, site, stocked_spares(spec)
        missing = site.total(unit.missing).astype(int)
        by_missing = np.split(np.argsort(missing, kind="stable"), np.cumsum(np.bincount(missing))[:-1])
        self.sites = [by_missing[0]] * self.spares + by_missing
        self.shop = Shop(spec, stages, len(self.sites) - 1)
        self.shop_works = ((site.total(unit.installing) == 0) | spec.repair_during_installation).astype(float)
        self.inside = site.each(unit.inside)
        self.removals, self.swaps = (
            [site.each(each) for each in unit.removals],
            [site.each(each) for each in unit.swaps],
        )
        self.delivery = site.first(unit.delivery, _spare_ranks(spec, unit))

    def plant(self, site_names: list[str] | None) -> Plant:
        shop_sizes = [self.shop.size(jobs) for jobs in range(len(self.sites))]
        sizes = [len(sites) * shop_size for sites, shop_size in zip(self.sites, shop_sizes, strict=True)]
        firsts = np.cumsum([0, *sizes])
        bands, repair_rates = [], [np.zeros(sizes[0])]
        for jobs in range(len(sizes)):
            blocks = list(self._moves_from(jobs))
            repair_rates += [row_sums(blocks[0])] if jobs else []
            band = sparse.hstack(blocks, format="csr")
            columns = band.indices + np.int32(firsts[max(jobs - 1, 0)])
            bands.append(sparse.csr_array((band.data, columns, band.indptr), shape=(sizes[jobs], firsts[-1])))
        initial = np.pad(self.site.drawn(self.unit.initial)[self.sites[0]], (0, firsts[-1] - sizes[0]))
        return Plant(
            Chain(sparse.vstack(bands, format="csr"), initial),
            self.unit,
            self.site,
            np.concatenate([np.repeat(sites, size) for sites, size in zip(self.sites, shop_sizes, strict=True)]),
            np.repeat(np.arange(len(sizes)), sizes),
            np.concatenate(repair_rates),
            self._names(site_names) if site_names else None,
        )

    def _moves_from(self, jobs: int) -> Iterator[Matrix]:
        """Into the level below, within this one, and into the level above."""
        here = self.sites[jobs]
        works = sparse.diags_array(self.shop_works[here], format="csr")
        if jobs:
            delivered = works @ self.delivery[here][:, self.sites[jobs - 1]] if jobs > self.spares else works
            yield kron(delivered, self.shop.departure(jobs))
        on_site = kron(self.inside[here][:, here], identity_matrix(self.shop.size(jobs)))
        yield on_site + kron(works, self.shop.progress(jobs))
        if jobs + 1 < len(self.sites):
            yield sum(
                kron(failure[here][:, self.sites[jobs + 1]], self.shop.arrival(jobs, kind))
                for kind, failure in enumerate(self.swaps if jobs < self.spares else self.removals)
            )

    def _names(self, site_names: list[str]) -> list[str]:
        return [
            f"{site_names[site]}; {shop}" + (f"; store {max(self.spares - jobs, 0)}" if self.spares else "")
            for jobs, shops in enumerate(self.shop.names(len(self.sites) - 1))
            for site in self.sites[jobs]
            for shop in shops
        ]


def _counts(unit: Unit) -> list[tuple[int, int, int]]:
    return list(zip(unit.missing.tolist(), unit.installing.tolist(), unit.in_place.tolist(), strict=True))


def _spare_ranks(spec: SparesSpec, unit: Unit) -> Ints:
    """Each unit state's turn for a spare. Those that miss nothing come last."""
    counts = _counts(unit)
    turns = sorted(set(counts), key=lambda each: (each[0] == 0, spec.spare_rank(*each)))
    ranks = {each: turn for turn, each in enumerate(turns)}
    return np.array([ranks[each] for each in counts])


def _site_names(site: Population, unit: Unit) -> list[str]:
    """Such as `2 × [1 missing] + [1 missing, 1 installing]`. Units with nothing out go unsaid."""
    counts, names = _counts(unit), []
    for pairs in site.make_up():
        units: Counter[tuple[int, int, int]] = Counter()
        for state, copies in pairs:
            units[counts[state]] += copies
        words = [
            (f"{copies} × " if copies > 1 else "") + _unit_name(each)
            for each, copies in sorted(units.items())
            if any(each)
        ]
        names.append(" + ".join(words) or "all working")
    return names


def _unit_name(counts: tuple[int, int, int]) -> str:
    words = zip(counts, ("missing", "installing", "in place"), strict=True)
    return f"[{', '.join(f'{count} {word}' for count, word in words if count)}]"


def _reachable_part(plant: Plant) -> Plant:
    """Some combinations never come about, such as a repair that has begun while the shop was held."""
    kept = reachable(plant.chain.rates, plant.chain.initial)
    return Plant(
        Chain(submatrix(plant.chain.rates, kept), plant.chain.initial[kept]),
        plant.unit,
        plant.site,
        plant.site_states[kept],
        plant.jobs[kept],
        plant.repair_rates[kept],
        plant.names and [plant.names[state] for state in np.flatnonzero(kept)],
    )
