"""How single trajectories depart from a place's age patterns of migration and mortality.

Departures are factors by five-year period and five-year age, whatever the step.
"""

from typing import NamedTuple

import numpy as np

from popfutures.support.arrays import Array
from popfutures.support.compiled import inline, tight_kernel

#: The life tables that are shifted side by side. A constant, so that the loops over them vectorise.
_LANES = 32
_LAST_CHANGE = 0.03  # in log odds; after so small a step of Halley's, e0 is out by under 1e-4
_ONE, _TINY = np.float32(1), np.float32(1e-25)


class CohortRatios(NamedTuple):
    """Migration as a factor on each cohort in each step, so that no cohort can be emptied."""

    factors: Array  #: (trajectory, five-year period, sex, five-year age at the period's end)
    period: Array  #: (step), the period in which it lies
    group: Array  #: (step, age), the group in which each cohort will end that period
    #: (step), the share of the departure from 1 that applies; 0 where migration is already known.
    unknown: Array


class DeathOdds(NamedTuple):
    """Factors on the odds of dying before reaching each age group. They leave e0 as it is."""

    factors: Array  #: (trajectory, five-year period, sex, five-year age)
    position: Array  #: (step), its place among the periods, with a fraction between two


def step_factors(logs: Array, step: int) -> Array:
    """Spread log ratios over five years evenly over the steps. Uses up `logs`."""
    if step < 5:
        logs *= step / 5
    return np.exp(logs, out=logs)


def cohort_ratios(factors: Array, step: int, unknown: Array) -> CohortRatios:
    """Lay the `step_factors` along the cohorts.

    >>> annual = cohort_ratios(np.ones((1, 1, 2, 21), np.float32), 1, np.ones(5))
    >>> annual.group[:, 3].tolist()  # aged 3 after the first year is aged 7 after the fifth
    [1, 1, 1, 0, 0]
    """
    elapsed = step * np.arange(len(unknown))
    left = 5 - step - elapsed % 5
    group = np.minimum((np.arange(0, 101, step) + left[:, None]) // 5, factors.shape[-1] - 1)
    return CohortRatios(factors, elapsed // 5, group, unknown)


def death_odds(factors: Array, step: int, steps: int) -> DeathOdds:
    """Place factors, each for the middle of its five-year period, on so many steps."""
    position = np.clip((np.arange(steps) + 0.5) * step / 5 - 0.5, 0, factors.shape[1] - 1)
    return DeathOdds(factors, position)


def for_kernel(
    ratios: CohortRatios | None, odds: DeathOdds | None
) -> tuple[CohortRatios, DeathOdds] | None:
    """Both in fixed types, one of them perhaps empty, so that the kernel is compiled only once."""
    if ratios is None and odds is None:
        return None
    none = np.empty((0, 0, 0, 0))
    ratios = ratios or CohortRatios(none, np.empty(0), np.empty((0, 0)), np.empty(0))
    kinds = (np.float32, np.int64, np.int64, float, np.float32, float)
    arrays = zip((*ratios, *(odds or DeathOdds(none, np.empty(0)))), kinds, strict=True)
    dense = [np.require(array, kind, ("C", "W")) for array, kind in arrays]
    return CohortRatios(*dense[:4]), DeathOdds(*dense[4:])


@inline
def migrate_by_ratios(population: Array, ratios: CohortRatios, i: int, t: int) -> None:
    """Multiply the cohorts (sex, age) of trajectory `i` by their factors in step `t`."""
    group, unknown = ratios.group[t], ratios.unknown[t]
    for sex in range(2):
        factors, alive = ratios.factors[i, ratios.period[t], sex], population[sex]
        if len(alive) == len(factors):  # five-year steps, which need no look-up
            for x in range(len(alive)):
                alive[x] *= 1 + unknown * (factors[x] - 1)
        else:
            for x in range(len(alive)):
                alive[x] *= 1 + unknown * (factors[group[x]] - 1)


@inline
def _lay_out(
    lived: Array, odds: DeathOdds, i: int, t: int, sex: int, step: int, lane: int, work: Array
) -> None:
    """Copy one table and its factors by age into their columns of `work`."""
    period = int(odds.position[t])
    later = odds.position[t] - period
    now, then = odds.factors[i, period, sex], odds.factors[i, period + (later > 0), sex]
    tables, factors = work[:, _LANES + lane], work[:, lane]
    if step == 5:
        for x in range(len(lived)):
            tables[x], factors[x] = lived[x], now[x]
        return
    for x in range(len(lived)):
        below, older = x // 5, x % 5 / 5
        above = below + (older > 0)
        first = now[below] + older * (now[above] - now[below])
        second = then[below] + older * (then[above] - then[below])
        tables[x], factors[x] = lived[x], first + later * (second - first)


@inline
def _to_odds(step: int, work: Array, e0: Array) -> None:
    """Multiply the factors by the odds of not reaching each age group, and sum the tables."""
    last = len(work) - 1
    odds, lived = work[0, :_LANES], work[0, _LANES:]
    for k in range(len(e0)):
        e0[k] = lived[k]
        odds[k] *= np.float32(step) / lived[k] - _ONE
    for x in range(1, last + 1):
        younger, odds, lived = lived, work[x, :_LANES], work[x, _LANES:]
        closed = np.float32(x < last)  # the open group feeds itself
        for k in range(len(e0)):
            e0[k] += lived[k]
            odds[k] *= (younger[k] - closed * lived[k] + _TINY) / (lived[k] + _TINY)


@inline
def _towards_e0(step: int, work: Array, e0: Array, state: Array) -> int:
    """One step of Halley's method on the scale of each table's odds. Counts those that moved far.

    `state` holds the scales, the years left to live, and their two derivatives in log scale.
    """
    scale, left, slope, curve = 0, _LANES, 2 * _LANES, 3 * _LANES
    odds, two = work[len(work) - 1], _ONE + _ONE
    for k in range(len(e0)):
        oldest = _ONE / (state[scale + k] * odds[k])
        state[left + k], state[slope + k], state[curve + k] = oldest, -oldest, oldest
    for x in range(len(work) - 2, -1, -1):
        odds = work[x]
        for k in range(len(e0)):
            p = _ONE / (_ONE + state[scale + k] * odds[k])
            q, ahead, rising = _ONE - p, _ONE + state[left + k], state[slope + k]
            state[left + k], state[slope + k] = p * ahead, p * (rising - q * ahead)
            state[curve + k] = p * (state[curve + k] + q * ((q - p) * ahead - two * rising))
    moving = 0
    for k in range(len(e0)):
        miss, falling = state[left + k] - e0[k] / np.float32(step), -state[slope + k]
        bent = max(falling - miss * state[curve + k] / (two * falling), falling / two)
        change = min(max(miss / bent, -_ONE), _ONE)
        state[scale + k] *= (two + change) / (two - change)
        moving += abs(change) > np.float32(_LAST_CHANGE)
    return moving


@inline
def _from_odds(step: int, work: Array, e0: Array, state: Array) -> None:
    last = len(work) - 1
    for k in range(len(e0)):
        state[_LANES + k] = step
    for x in range(last + 1):
        row, closed = work[x], np.float32(x < last)
        for k in range(len(e0)):
            state[_LANES + k] /= closed + state[k] * row[k]
            row[_LANES + k] = state[_LANES + k]


def shifting_scratch(ages: int) -> tuple[Array, ...]:
    """Room for `shift_deaths` to work in. Single precision doubles the tables in each operation."""
    return tuple(np.empty(size, np.float32) for size in ((ages, 2 * _LANES), _LANES, 4 * _LANES))


@tight_kernel
def shift_deaths(
    lived: Array, odds: DeathOdds, i: int, step: int, scratch: tuple[Array, ...]
) -> None:
    """Change trajectory `i`'s Lx (step, sex, age) by its factors, and restore each table's e0.

    That is done by changing all the odds of a table alike.
    """
    work, e0, state = scratch
    count = 2 * len(lived)
    for first in range(0, count, _LANES):
        for lane in range(_LANES):
            table = min(first + lane, count - 1)  # spare lanes repeat the last
            t, sex = table // 2, table % 2
            _lay_out(lived[t, sex], odds, i, t, sex, step, lane, work)
        _to_odds(step, work, e0)
        for k in range(len(e0)):
            state[k] = 1.0
        rounds = 1
        while _towards_e0(step, work, e0, state) and rounds < 50:
            rounds += 1
        _from_odds(step, work, e0, state)
        for table in range(first, min(first + _LANES, count)):
            shifted, column = lived[table // 2, table % 2], work[:, _LANES + table - first]
            for x in range(len(shifted)):
                shifted[x] = column[x]


def shifted_person_years(lived: Array, factors: Array) -> Array:
    """One life table's Lx at radix 1, in steps of 1 or 5 years, after `shift_deaths`.

    `factors` is by five-year age.
    """
    step = 100 // (len(lived) - 1)
    both = np.tile(np.array(lived, float), (1, 2, 1))
    odds = death_odds(np.tile(factors, (1, 1, 2, 1)).astype(np.float32), step, 1)
    shift_deaths(both, odds, 0, step, shifting_scratch(len(lived)))
    return both[0, 0]
