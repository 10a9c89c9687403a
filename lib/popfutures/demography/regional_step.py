"""The cohort-component step for regions that have to add up to their parent.

All regions advance together once, to find the factor by which each sex and age must be scaled in
each step. With those factors, any one region can be advanced again alone, and so none is stored.
"""

from typing import NamedTuple

import numpy as np

from popfutures.demography.chance import draw_events, start_stream
from popfutures.demography.cohort_component import (
    SurvivalTables,
    age_and_die,
    correct,
    give_birth,
    headcount,
    mix_table,
)
from popfutures.demography.led_migration import Lead, follow, kind_of_lead, make_room
from popfutures.demography.lexis import empty_record, record_step
from popfutures.support.arrays import Array
from popfutures.support.compiled import inline, tight_kernel
from popfutures.support.threads import in_threads

_CHUNK = 50  # trajectories
_LEAST_LEFT = 0.05  # of a cohort, after the errors of migration
_TRACE = 1e-12  # of a region's size, so that a group that is empty everywhere is shared by size


class Regional(NamedTuple):
    """What drives each region. Ages are those at the end of a step."""

    start: Array  #: (region, sex, age)
    #: (region, trajectory, period, 5): TFR, female and male e0, and the two errors of migration.
    drawn: Array
    fertility_share: Array  #: (region, period, age)
    staying: Array  #: (region, sex, age), the ratio by which migration changes each cohort
    counts: Array  #: (region*, period, sex, age), net migrants that are carried on as numbers
    counted: Array  #: (region), its row among the `counts`
    chance: Array  #: (region, trajectory), seeds; 0 where events are not drawn one by one
    #: As in `Corrections`, each with the regions on a first axis.
    correction_size: Array = np.empty((0, 0, 0, 2))
    correction_profile: Array = np.empty((0, 0, 0))
    settled: Array = np.empty(0, np.int64)
    #: (period), the share of all this migration that takes place; empty if all of it does.
    moving: Array = np.empty(0)
    lead: Lead = Lead()


class Parental(NamedTuple):
    """What the regions share."""

    population: Array  #: (trajectory, year, sex, age), without those who do not age
    srb: Array  #: (period)
    tables: SurvivalTables
    #: (2, age), how each error of migration falls on the ages.
    error_shapes: Array


class _Scratch(NamedTuple):
    """What one thread works on. Each array ends in (sex, age), but for the random stream."""

    people: Array  #: by chosen region
    now: Array
    lived: Array
    sums: Array
    stream: Array
    survivors: Array  #: by led region
    led: Array  #: the sum of the led regions, before and after they follow their figures


@inline
def _migrate(people: Array, own: Regional, r: int, t: int, errors: Array, shapes: Array) -> None:
    moving = own.moving[t] if len(own.moving) else 1.0
    size, first, second = headcount(people), moving * errors[3], moving * errors[4]
    for sex in range(2):
        alive, staying = people[sex], own.staying[r, sex]
        young, old, counts = shapes[0], shapes[1], own.counts[own.counted[r], t, sex]
        for x in range(len(alive)):
            moved = alive[x] + moving * (alive[x] * (staying[x] - 1) + counts[x])
            change = max(1 + first * young[x] + second * old[x], _LEAST_LEFT)
            alive[x] = max(moved, 0.0) * change + _TRACE * size


@inline
def _copy(people: Array, copied: Array) -> None:
    cells, out = people.flat, copied.flat
    for x in range(people.size):
        out[x] = cells[x]


@inline
def _add(people: Array, sums: Array) -> None:
    cells, totals = people.flat, sums.flat
    for x in range(people.size):
        totals[x] += cells[x]


@inline
def _scale(people: Array, factors: Array, scaled: Array) -> None:
    cells, by, out = people.flat, factors.flat, scaled.flat
    for x in range(people.size):
        out[x] = cells[x] * by[x]


@inline
def _settle(target: Array, sums: Array, factors: Array) -> None:
    """Find the factors that bring the regions' `sums` to the `target`, and empty the sums."""
    wanted, reached, out = target.flat, sums.flat, factors.flat
    for x in range(target.size):
        out[x], reached[x] = wanted[x] / (reached[x] + 1e-300), 0.0


@tight_kernel
def _follow_leads(
    i: int, t: int, chosen: Array, own: Regional, factors: Array, scratch: _Scratch
) -> None:  # fmt: skip
    """End step `t` for the regions that are led in it. They meet their figures after the scaling."""
    for k, r in enumerate(chosen):
        if kind_of_lead(own.lead, r, t):
            people, row = scratch.people[k], own.lead.row[r]
            _scale(people, factors[1], people)
            _add(people, scratch.led[0])
            follow(people, scratch.survivors[row], own.lead, row, i, t)
            if t < own.correction_profile.shape[1]:
                correct(people, own.correction_size[r, i, t], own.correction_profile[r, t])
            _add(people, scratch.led[1])


@tight_kernel
def _advance(
    first: int, chosen: Array, own: Regional, parent: Parental, step: int, factors: Array,
    scratch: _Scratch, events: Array, population: Array, record: Array,
) -> None:  # fmt: skip
    """With no `population` to fill, find the `factors`. `events` gets births and deaths by kind of region."""
    people, now, lived, sums, stream = scratch[:5]
    finding, periods, leads = not len(population), len(parent.srb), len(own.lead.row) > 0
    for i in range(first, min(first + _CHUNK, len(factors))):
        for k, r in enumerate(chosen):
            _copy(own.start[r], people[k])
            _add(people[k], sums)
        for t in range(periods + 1):
            by = factors[i, t]
            if finding:
                _settle(parent.population[i, t], sums, by[int(leads)])
            if leads:
                _follow_leads(i, t - 1, chosen, own, by, scratch)
            if leads and finding:
                make_room(parent.population[i, t], scratch.led[0], scratch.led[1], by)
            for k, r in enumerate(chosen):
                after = people[k]
                _scale(after, by[2 if kind_of_lead(own.lead, r, t - 1) else 0], now)
                if not finding:
                    _copy(now, population[i, t])
                if t == periods:
                    continue
                drawn, seed = own.drawn[r, i, t], own.chance[r, i]
                for sex in range(2):
                    mix_table(parent.tables, t, sex, drawn[1 + sex], lived[sex])
                age_and_die(now, lived, after)
                births = give_birth(
                    now, lived, drawn[0], own.fertility_share[r, t], parent.srb[t], step, after
                )
                is_corrected = t < own.correction_profile.shape[1]
                if seed and not (is_corrected and t < own.settled[r]):
                    start_stream(stream, seed, t)
                    births = draw_events(now, after, births, parent.srb[t], stream)
                if len(record):
                    record_step(now, after, births, parent.srb[t], lived, step, record[i, t])
                events[i, t, int(seed > 0), 0] += births
                events[i, t, int(seed > 0), 1] += headcount(now) + births - headcount(after)
                is_led = kind_of_lead(own.lead, r, t) > 0
                if is_led:
                    _copy(after, scratch.survivors[own.lead.row[r]])
                _migrate(after, own, r, t, drawn, parent.error_shapes)
                if is_corrected and not is_led:
                    correct(after, own.correction_size[r, i, t], own.correction_profile[r, t])
                if finding:
                    _add(after, sums)


def _run(
    chosen: Array, own: Regional, parent: Parental, step: int, factors: Array, population: Array,
    record: Array | None = None,
) -> Array:  # fmt: skip
    n, years, *cell = parent.population.shape
    events = np.zeros((n, years - 1, 2, 2))
    record = empty_record() if record is None else record

    def advance_from(first: int) -> None:
        scratch = _Scratch(
            np.empty((len(chosen), *cell)), np.empty(cell), np.empty(cell), np.zeros(cell),
            np.empty(1, np.uint64), np.empty((len(own.lead.kind), *cell)), np.zeros((2, *cell)),
        )  # fmt: skip
        _advance(first, chosen, own, parent, step, factors, scratch, events, population, record)

    in_threads(advance_from, range(0, n, _CHUNK), worthwhile=len(chosen) * factors.size > 2e6)
    return events


def scaling_factors(own: Regional, parent: Parental, step: int) -> tuple[Array, Array]:
    """The factors (trajectory, year, 1, sex, age) under which the regions add up to the parent.

    If any region is led, that axis has the three of `make_room`. Also the regions' summed births and
    deaths (trajectory, period, kind, 2), where the second kind of region is that whose events are whole.
    """
    if own.lead.from_outside:  # the others are then scaled as if no region were led
        factors, events = scaling_factors(own._replace(lead=Lead()), parent, step)
        return np.concatenate([factors, factors, np.ones_like(factors)], 2), events
    n, years, *cell = parent.population.shape
    factors = np.empty((n, years, 3 if len(own.lead.row) else 1, *cell))
    nothing = np.empty((0, 0, 0, 0), np.float32)
    return factors, _run(np.arange(len(own.start)), own, parent, step, factors, nothing)


def project_region(
    row: int,
    own: Regional,
    parent: Parental,
    step: int,
    factors: Array,
    record: Array | None = None,
) -> tuple[Array, Array]:
    """One region's population (trajectory, year, sex, age), and its births and deaths (..., 2)."""
    population = np.empty(parent.population.shape, np.float32)
    return population, _run(np.array([row]), own, parent, step, factors, population, record).sum(2)
