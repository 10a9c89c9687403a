"""Age patterns of migration."""

import functools

import numpy as np

from popfutures.demography.ages import FIVE_YEAR, SINGLE_YEAR, population_ages, regroup
from popfutures.support.arrays import Array

_PEAK_AGE = 20  # the location of the labour-force curve, which is highest about three years later


def rogers_castro(step: int) -> Array:
    """Rogers and Castro's (1981) standard schedule by age at the end of a step. It sums to 1.

    The constant term is left out above 75, where it would move more people than there are.
    """
    return _rogers_castro(step).copy()


@functools.cache
def _rogers_castro(step: int, peak: int = _PEAK_AGE) -> Array:
    x = SINGLE_YEAR + 0.5
    labour = 0.06 * np.exp(-0.1 * (x - peak) - np.exp(-0.4 * (x - peak)))
    at_move = 0.02 * np.exp(-0.1 * x) + labour + 0.003 * (x < 75)
    at_end = np.convolve(at_move, np.ones(step))[: len(x)]
    return regroup(at_end / at_end.sum(), SINGLE_YEAR, population_ages(step))


def into_new_homes(step: int) -> Array:
    """The ages of people who move into new homes: the standard schedule, with its adults five years older.

    New homes go to couples and young families more than to students. The delay is our assumption.
    """
    return _rogers_castro(step, _PEAK_AGE + 5).copy()


def at_period_end(single: Array) -> Array:
    """Steady annual migrants (..., single age) by their five-year age when five such years end.

    >>> at_period_end(np.eye(101)[18])[3:5]  # aged 18 to 22 by then
    array([0.4, 0.6])
    """
    groups = np.minimum((SINGLE_YEAR[:, None] + np.arange(5)) // 5, len(FIVE_YEAR) - 1)
    return np.asarray(single @ np.eye(len(FIVE_YEAR))[groups].mean(1))


def annual_migrants(per_year: Array, years_left: int, fertility: Array) -> Array:
    """One year's migrants by single age, from those counted at the end of a five-year period.

    `per_year` (sex, five-year age) is a fifth of the period's count, `years_left` the years of
    the period still to come after this one, and `fertility` the rates by single age.
    """
    at_end = np.repeat(per_year[:, :-1], 5, axis=1) / 5
    migrants = np.zeros((2, len(SINGLE_YEAR)))
    migrants[:, : 100 - years_left] = at_end[:, years_left:]
    migrants[:, -1] = per_year[:, -1]
    # The youngest of those counted were not yet born. Annual steps give the migrants their own
    # births, so only what these leave unexplained still has to arrive.
    own_births = years_left * (migrants[0] * fertility).sum() / 2
    migrants[:, 0] += at_end[:, :years_left].sum(1) - own_births
    return migrants


def emigrants_by_size(migrants: Array, survivors: Array, years_left: Array) -> Array:
    """Annual `migrants` (period, sex, single age), with emigrants shared out by who is there.

    They were counted in groups of five cohorts, `years_left` (period) later. An even share could
    take more people from the smallest of the five than it has.
    """
    group = (SINGLE_YEAR + years_left[:, None]) // 5
    together = group[:, :, None] == group[:, None, :]
    leaving = np.minimum(migrants, 0)
    present = (leaving < 0) * (survivors + 1e-9)
    shares = present / np.maximum(present @ together, 1e-300)
    return migrants - leaving + shares * (leaving @ together)
