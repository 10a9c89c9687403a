"""The life table of several populations together, from their deaths and exposures by age.

Everything is by cohort, as in the projection: those at risk at the start of a step, and those of
them who reach its end. For a single population this gives back its own life table exactly.
"""

import numpy as np

from popfutures.support.arrays import Array
from popfutures.support.compiled import tight_kernel

#: Enough that a mix of two neighbours is as good as the kernel's own table.
TABLES = 9


def spanning_tables(person_years: Array) -> Array:
    """A few of the tables (period, sex, table, age), in order of e0 and evenly spread over it."""
    e0 = person_years.sum(-1)
    wanted = np.linspace(e0.min(-1), e0.max(-1), TABLES, axis=-1)
    # Rounded, so that every machine breaks a tie alike.
    nearest = abs(e0[..., None, :] - wanted[..., None]).round(5).argmin(-1)
    return np.take_along_axis(person_years, nearest[..., None], axis=-2)


@tight_kernel
def _survive(
    population: Array,
    births: Array,
    e0: Array,
    tables: Array,
    levels: Array,
    step: int,
    least: float,
    lived: Array,
    survivors: Array,
) -> None:
    last = tables.shape[-1] - 1
    for i in range(e0.shape[0]):
        for t in range(e0.shape[1]):
            for sex in range(2):
                level, k = levels[t, sex], 0
                while k < len(level) - 2 and level[k + 1] < e0[i, t, sex]:
                    k += 1
                width = level[k + 1] - level[k]
                weight = min(max((e0[i, t, sex] - level[k]) / width, 0.0), 1.0) if width else 0.0
                below, above = tables[t, sex, k], tables[t, sex, k + 1]
                alive, reach = population[i, t, sex], survivors[i, t, sex]
                for x in range(last + 1):
                    lived[x] = below[x] + weight * (above[x] - below[x])
                reach[0] = (births[i, t] + least) * lived[0] / step
                older, reaching = lived[1:], reach[1:]
                for x in range(last):
                    reaching[x] = (alive[x] + least) * older[x] / (lived[x] + 1e-300)
                oldest = np.float64(alive[last - 1]) + alive[last] + least
                reach[last] = oldest * lived[last] / (lived[last - 1] + lived[last] + 1e-300)


def survivors_by_age(
    population: Array, births: Array, e0: Array, tables: Array, step: int, least: float
) -> Array:
    """The survivors of each step, by their age at its end (trajectory, period, sex, age).

    `population` is (trajectory, year, sex, age), `births` (trajectory, period) and `e0` (trajectory,
    period, sex). `tables` come from `spanning_tables`. Every cohort holds at least `least` people.
    """
    survivors = np.empty((*e0.shape, tables.shape[-1]))
    population = np.require(population, np.float32, ("C", "W"))
    dense = (np.require(a, float, ("C", "W")) for a in (births, e0, tables, tables.sum(-1)))
    _survive(population, *dense, step, least, np.empty(tables.shape[-1]), survivors)
    return survivors


@tight_kernel
def _bear(
    population: Array, tfr: Array, shares: Array, first: int, least: float, born: Array
) -> None:
    for i in range(tfr.shape[0]):
        for t in range(tfr.shape[1]):
            before, after = population[i, t, 0, first:], population[i, t + 1, 0, first:]
            share, births = shares[t, first:], born[i, t]
            for x in range(len(births)):
                births[x] = (np.float64(before[x]) + after[x] + least) * tfr[i, t] * share[x]


def births_by_age(population: Array, tfr: Array, shares: Array, ages: slice, least: float) -> Array:
    """Fertility rates times the women at both ends of each step (trajectory, period, age in `ages`)."""
    born = np.empty((*tfr.shape, ages.stop - ages.start))
    dense = (np.require(a, float, ("C", "W")) for a in (tfr, shares))
    _bear(np.require(population, np.float32, ("C", "W")), *dense, ages.start, least, born)
    return born


def person_years_from(survival: Array, step: int) -> Array:
    """Lx at radix 1 (..., age) from survival ratios by age at the end of a step.

    >>> person_years_from(np.array([0.9, 0.5, 0.5]), 1)
    array([0.9 , 0.45, 0.45])
    """
    lived = step * survival.cumprod(-1)
    lived[..., -1] /= 1 - survival[..., -1]  # the open group also feeds itself
    return lived
