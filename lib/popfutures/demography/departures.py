"""How single trajectories depart from a place's age patterns of migration and mortality.

Departures are factors by five-year period and five-year age, whatever the step.
"""

from typing import NamedTuple

import numpy as np

from popfutures.support.arrays import Array
from popfutures.support.compiled import inline

_E0_TOLERANCE = 1e-5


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


def cohort_ratios(logs: Array, step: int, unknown: Array) -> CohortRatios:
    """Spread log ratios over five years evenly over the steps, along the cohorts. Uses up `logs`.

    >>> annual = cohort_ratios(np.zeros((1, 1, 2, 21), np.float32), 1, np.ones(5))
    >>> annual.group[:, 3].tolist()  # aged 3 after the first year is aged 7 after the fifth
    [1, 1, 1, 0, 0]
    """
    elapsed = step * np.arange(len(unknown))
    left = 5 - step - elapsed % 5
    group = np.minimum((np.arange(0, 101, step) + left[:, None]) // 5, logs.shape[-1] - 1)
    if step < 5:
        logs *= step / 5
    return CohortRatios(np.exp(logs, out=logs), elapsed // 5, group, unknown)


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
        for x in range(len(alive)):
            alive[x] *= 1 + unknown * (factors[group[x]] - 1)


@inline
def _factors_by_age(odds: DeathOdds, i: int, t: int, sex: int, step: int, out: Array) -> None:
    period = int(odds.position[t])
    later = odds.position[t] - period
    now = odds.factors[i, period, sex]
    if step == 5:
        for x in range(len(out)):
            out[x] = now[x]
        return
    then = odds.factors[i, period + (later > 0), sex]
    for x in range(len(out)):
        below, older = x // 5, x % 5 / 5
        above = below + (older > 0)
        first = now[below] + older * (now[above] - now[below])
        out[x] = first + later * (then[below] + older * (then[above] - then[below]) - first)


@inline
def shift_deaths(
    lived: Array, odds: DeathOdds, i: int, t: int, sex: int, step: int, work: Array
) -> None:
    """Change one life table's Lx by its factors, and then all its odds alike until e0 is restored.

    `work` (2, age) is scratch. The last group is open, and feeds itself.
    """
    dying, surviving, last = work[0], work[1], len(lived) - 1
    _factors_by_age(odds, i, t, sex, step, dying)
    e0, younger, older, rest = lived.sum(), lived[:-2], lived[1:-1], dying[1:-1]
    dying[0] *= step / lived[0] - 1
    for x in range(last - 1):
        rest[x] *= (younger[x] - older[x]) / (older[x] + 1e-100)
    dying[last] *= (lived[last - 1] + 1e-100) / (lived[last] + 1e-200)
    scale = 1.0
    for _ in range(50):
        for x in range(last):
            surviving[x] = 1 / (1 + scale * dying[x])
        surviving[last] = 1 / (scale * dying[last])
        # The sum of Lx, with its first two derivatives in log scale, for Halley's method.
        alive, total, lost, bent, slope, curve = 1.0 * step, 0.0, 0.0, 0.0, 0.0, 0.0
        for x in range(last):
            alive *= surviving[x]
            lived[x] = alive
            lost += 1 - surviving[x]
            bent += surviving[x] * (1 - surviving[x])
            total += alive
            slope += alive * lost
            curve += alive * (lost * lost - bent)
        alive = lived[last] = alive * surviving[last]
        miss, slope = total + alive - e0, slope + alive * (lost + 1)
        if abs(miss) < _E0_TOLERANCE * e0:
            return
        curve += alive * ((lost + 1) ** 2 - bent)
        change = min(max(miss / max(slope - miss * curve / (2 * slope), slope / 2), -1.0), 1.0)
        scale *= (2 + change) / (2 - change)


def shifted_person_years(lived: Array, factors: Array) -> Array:
    """One life table's Lx at radix 1, in steps of 1 or 5 years, after `shift_deaths`.

    `factors` is by five-year age.
    """
    step = 100 // (len(lived) - 1)
    out, odds = np.array(lived, float), death_odds(np.tile(factors, (1, 1, 2, 1)), step, 1)
    shift_deaths(out, odds, 0, 0, 0, step, np.empty((2, len(out))))
    return out
