"""The events of a `spares` model, by the rules that its specification states."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from plantrel.common.arrays import Ints
from plantrel.models.lz.distribution import QUANTA_PER_MW, quanta
from plantrel.models.simulate import process
from plantrel.models.simulate.clocks import Clocks, run_if, start, stop
from plantrel.models.simulate.compiling import Records, implements, record_type, records, routine
from plantrel.models.simulate.process import (
    MEMORIES_IN_A_WARM_UP,
    Process,
    check_clocks,
    cost_of_visiting,
    new_gauge,
    possible_levels,
)
from plantrel.models.simulate.sampling import DistributionTable, longest_residual_time, warm_up_time
from plantrel.models.specs.spares import SparesSpec

# A place's condition. While it is repaired in place, the condition is the number of the mode.
WORKING, MISSING, INSTALLING = -1, -2, -3
ANY = -1
NO_MODE = -1

MODE = record_type(failure=np.int64, repair=np.int64, in_place=np.bool_)
UNIT = record_type(missing=np.int64, installing=np.int64, in_place=np.int64, out=np.int64)
PRIORITY = record_type(missing=np.int64, installing=np.int64, in_place=np.int64)
SHOP = record_type(
    needed=np.int64,
    components=np.int64,  # a unit
    installation=np.int64,
    spares=np.int64,
    unlimited=np.bool_,
    pauses=np.bool_,
    store=np.int64,
    missing=np.int64,
    installing=np.int64,
    free_benches=np.int64,
    first_waiting=np.int64,
    waiting=np.int64,
)


class Site(NamedTuple):
    """Each place has a clock for each mode and then one for work on it. The benches' clocks come after all those."""

    gauge: Records
    shop: Records
    modes: Records
    priority: Records
    outputs: Ints
    units: Records
    places: Ints
    benches: Ints
    """The clocks of the free benches come first."""
    line: Ints
    """A ring of the modes of the components that wait for a bench."""


def spares_process(spec: SparesSpec) -> Process:
    places, modes = spec.units * spec.components_per_unit, spec.failure_modes
    in_circulation = 0 if isinstance(spec.spares, str) else places + spec.spares
    benches = min(in_circulation, spec.repair_crews or in_circulation)
    clock_count = places * (len(modes) + 1) + benches
    check_clocks(clock_count)
    # Outputs may be in any unit, so they are brought near 1 before they become whole numbers.
    scale = 10.0 ** math.floor(math.log10(spec.output_by_failed[0]))
    outputs, distributions = quanta(np.array(spec.output_by_failed) / scale), DistributionTable()
    shop = {
        "needed": spec.units * outputs[0] if spec.demand is None else quanta(spec.demand / scale),
        "components": spec.components_per_unit,
        "installation": distributions.of(spec.installation),
        "spares": max(in_circulation - places, 0),
        "unlimited": spec.spares == "unlimited",
        "pauses": not spec.repair_during_installation,
    }
    site = Site(
        new_gauge(),
        records(SHOP, [shop]),
        np.array(
            [(distributions.of(mode.failure), distributions.of(mode.repair), mode.in_place) for mode in modes], MODE
        ),
        records(PRIORITY, [{key: ANY if count is None else count for key, count in row} for row in spec.priority]),
        outputs,
        np.zeros(spec.units, UNIT),
        np.zeros(places, np.int64),
        np.zeros(benches, np.int64),
        np.zeros(in_circulation, np.int64),
    )
    visited = spec.units + spec.components_per_unit * len(modes) + (0 if spec.repair_during_installation else benches)
    recovery = _recovery(spec, benches)
    memory = max(recovery, warm_up_time(mode.failure for mode in modes))
    return Process(
        parts=site,
        samplers=distributions.table(),
        clock_count=clock_count,
        shortest_mean=distributions.shortest_mean,
        event_cost=cost_of_visiting(visited),
        recovery=recovery,
        warm_up=MEMORIES_IN_A_WARM_UP * memory,
        levels=possible_levels([outputs] * spec.units),
        step=scale / QUANTA_PER_MW,
        full_level=int(outputs[0]) * spec.units,
        demand=spec.required_output,
    )


def _recovery(spec: SparesSpec, benches: int) -> float:
    """The time to work off the longest queue that the shop can have, and to install the last component."""
    max_in_shop = spec.units * spec.most_out_per_unit + (0 if isinstance(spec.spares, str) else spec.spares)
    turns = max(1, max_in_shop / benches) if benches else 1
    return turns * (
        longest_residual_time(mode.repair for mode in spec.failure_modes) + longest_residual_time([spec.installation])
    )


@implements(process.begin, Site)
def begin(site: Site, clocks: Clocks) -> None:
    shop = site.shop[0]
    shop.store, shop.free_benches = shop.spares, len(site.benches)
    shop.missing = shop.installing = shop.first_waiting = shop.waiting = 0
    for number in range(len(site.units)):
        unit = site.units[number]
        unit.missing = unit.installing = unit.in_place = unit.out = 0
    for place in range(len(site.places)):
        site.places[place] = WORKING
        _renew(site, clocks, place, NO_MODE, 0.0)
    for bench in range(len(site.benches)):
        site.benches[bench] = _first_clock(site, len(site.places)) + bench
    site.gauge[0].level = site.outputs[0] * len(site.units)
    site.gauge[0].margin = site.gauge[0].level - shop.needed


@implements(process.fire, Site)
def fire(site: Site, clocks: Clocks, clock: int, now: float) -> None:
    shop = site.shop[0]
    stop(clocks, clock)
    place, slot = divmod(clock, len(site.modes) + 1)
    vacant = -1
    if place >= len(site.places):
        site.benches[shop.free_benches] = clock
        shop.free_benches += 1
        shop.store += 1
        if shop.missing:
            vacant = _next_place_for_spare(site, clocks)
    else:
        if slot < len(site.modes):
            _fail(site, clocks, place, slot, now)
            if site.places[place] == MISSING:
                vacant = place
        else:
            _finish_work(site, clocks, place, now)
        _recount(site, clocks, place, now)
    if vacant >= 0 and (shop.store or shop.unlimited):
        _install(site, clocks, vacant, now)
    _run_shop(site, clocks, now)


@routine
def _first_clock(site: Site, place: int) -> int:
    return place * (len(site.modes) + 1)


@routine
def _renew(site: Site, clocks: Clocks, place: int, only_mode: int, now: float) -> None:
    for mode in range(len(site.modes)):
        if only_mode < 0 or mode == only_mode:
            start(clocks, _first_clock(site, place) + mode, site.modes[mode].failure, now)


@routine
def _fail(site: Site, clocks: Clocks, place: int, mode: int, now: float) -> None:
    shop = site.shop[0]
    unit = site.units[place // shop.components]
    if site.modes[mode].in_place:
        site.places[place] = mode
        unit.in_place += 1
        start(clocks, _first_clock(site, place + 1) - 1, site.modes[mode].repair, now)
        return
    site.places[place] = MISSING
    unit.missing += 1
    shop.missing += 1
    if not shop.unlimited:
        site.line[(shop.first_waiting + shop.waiting) % len(site.line)] = mode
        shop.waiting += 1


@routine
def _finish_work(site: Site, clocks: Clocks, place: int, now: float) -> None:
    unit = site.units[place // site.shop[0].components]
    if site.places[place] == INSTALLING:
        unit.installing -= 1
        site.shop[0].installing -= 1
    else:
        unit.in_place -= 1
    _renew(site, clocks, place, max(site.places[place], NO_MODE), now)
    site.places[place] = WORKING


@routine
def _install(site: Site, clocks: Clocks, place: int, now: float) -> None:
    shop = site.shop[0]
    unit = site.units[place // shop.components]
    site.places[place] = INSTALLING
    unit.missing -= 1
    unit.installing += 1
    shop.missing -= 1
    shop.installing += 1
    shop.store -= 1
    start(clocks, _first_clock(site, place + 1) - 1, shop.installation, now)


@routine
def _recount(site: Site, clocks: Clocks, changed: int, now: float) -> None:
    """After a place went out or came back: the unit's output, and which of its components age."""
    components, max_out = site.shop[0].components, len(site.outputs) - 1
    unit = site.units[changed // components]
    out = unit.missing + unit.installing + unit.in_place
    more = site.outputs[out] - site.outputs[unit.out]
    site.gauge[0].level += more
    site.gauge[0].margin += more
    first, end = changed, changed + 1
    if max(out, unit.out) == max_out:
        first = changed - changed % components
        end = first + components
    unit.out = out
    for place in range(first, end):
        ages = out < max_out and site.places[place] == WORKING
        for mode in range(len(site.modes)):
            run_if(clocks, _first_clock(site, place) + mode, ages, now)


@routine
def _run_shop(site: Site, clocks: Clocks, now: float) -> None:
    shop = site.shop[0]
    if shop.waiting and shop.free_benches:
        shop.free_benches -= 1
        start(clocks, site.benches[shop.free_benches], site.modes[site.line[shop.first_waiting]].repair, now)
        shop.first_waiting = (shop.first_waiting + 1) % len(site.line)
        shop.waiting -= 1
    if shop.pauses:
        for clock in range(_first_clock(site, len(site.places)), len(clocks.timers)):
            run_if(clocks, clock, shop.installing == 0, now)


@routine
def _next_place_for_spare(site: Site, clocks: Clocks) -> Any:
    """A missing place of the unit with the least rank; between equals, each has the same chance."""
    chosen, least, equals = 0, np.iinfo(np.int64).max, 0
    for number in range(len(site.units)):
        if site.units[number].missing:
            rank = _rank(site, site.units[number])
            if rank < least:
                chosen, least, equals = number, rank, 1
            elif rank == least:
                equals += 1
                if clocks.random.random() * equals < 1:
                    chosen = number
    place = chosen * site.shop[0].components
    while site.places[place] != MISSING:
        place += 1
    return place


@routine
def _rank(site: Site, unit: Any) -> Any:
    """`SparesSpec.spare_rank` as one number."""
    listed = 0
    while listed < len(site.priority):
        entry = site.priority[listed]
        fits = _fits(entry.missing, unit.missing) and _fits(entry.installing, unit.installing)
        if fits and _fits(entry.in_place, unit.in_place):
            break
        listed += 1
    base = len(site.outputs)
    return (((2 * listed + (unit.in_place == 0)) * base - unit.missing) * base - unit.installing) * base - unit.in_place


@routine
def _fits(wanted: int, count: int) -> bool:
    return wanted < 0 or wanted == count
