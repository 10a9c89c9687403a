"""A region's migration by sex and age, continued from its own past.

All of it is relative to the regions together. Scaling them to the parent then adds the parent's
own migration, so the moves between regions sum to zero.
"""

from typing import NamedTuple

import numpy as np

from popfutures.demography.ages import population_ages
from popfutures.demography.migration import rogers_castro
from popfutures.regions.constants import Form
from popfutures.support.arrays import Array

#: How far back the past counts, in years.
WINDOW = 20
_MOVING = 0.07  # the share of a region that leaves in a year, as in Ševčíková, Raymer and Raftery
_OLD, _OLDEST = 55, 85
_FEW = 30  # persons added to both sides of a ratio, so that a tiny cohort says little
#: A gain beyond this share in five years goes on as a number of people, and not as a rate.
_BOOM = 0.05
_FASTER = 1.1  # times the mean of a longer interval; no more come in its last step
_USUAL_SWING = 0.02  # in a five-year net rate; it casts no doubt even on a small gain
#: This share of a forecast's error falls on all ages alike, and the rest at the ages of movers.
_AT_ANY_AGE = 0.4


class Past(NamedTuple):
    """Each region's cohorts at the end of past steps, and what they would have been without moves.

    Both are 0 in a step for which a region has no counts.
    """

    counted: Array  #: (region, step, sex, age)
    expected: Array
    ago: Array  #: (step), the years from its end to the base


class Moves(NamedTuple):
    """The continuation of the past, before it fades."""

    staying: Array  #: (region, sex, age), cohort ratios
    arriving: Array  #: (region, sex, age), the further net migrants of a boom, in one step
    #: (region, 2), over five years, for all ages and for what the old add: the net rates that
    #: `staying` gives; those of all the past migration, in logarithms; and their standard deviation
    #: between past periods. The second is NaN without a past, and the third with one period.
    net: Array
    growth: Array
    swings: Array
    steadiness: Array  #: (region)


def error_shapes(population: Array, step: int) -> Array:
    """(2, age): the ages of an error, scaled to change this population by 1; and the old alike."""
    movers = rogers_castro(step)
    movers[-1] = movers[-2]
    total = population.sum(0)
    everyone = _AT_ANY_AGE + (1 - _AT_ANY_AGE) * movers * total.sum() / (movers @ total)
    return np.array([everyone, population_ages(step) >= _OLD], float)


def relative_past(counted: Array, survivors: Array, ago: Array) -> Past:
    """Scale the survivors, so that at each age the regions together have what was counted."""
    return Past(counted, survivors * (counted.sum(0) + 1e-9) / (survivors.sum(0) + 1e-9), ago)


def one_step_of(counted: Array, survivors: Array, years: int, step: int) -> Array:
    """Survivors (region, sex, age) that would give one step's share of a longer gap's migration.

    The arguments are by single age. A cohort's gain is spread evenly over the ages that it passed.
    """
    survivors = relative_past(counted, survivors, np.zeros(1)).expected
    logs = np.log((counted + _FEW / 5) / (survivors + _FEW / 5)) / years
    ages = np.arange(logs.shape[-1])
    by_year = np.mean([logs[..., np.minimum(ages + k, ages[-1])] for k in range(years)], 0)
    over_step = sum(by_year[..., np.maximum(ages - k, 0)] * (ages >= k) for k in range(step))
    moved = counted * -np.expm1(-over_step)
    # A new town's rate, applied to the people that it has by now, would bring far more than ever came.
    usual = _FASTER * (counted - survivors).sum((1, 2)) * step / years
    is_boom = moved.sum((1, 2)) > np.maximum(usual, _BOOM * step / 5 * counted.sum((1, 2)))
    moved[is_boom] *= (np.maximum(usual, 0) / (moved.sum((1, 2)) + 1e-9))[is_boom, None, None]
    return np.asarray(counted - moved)


def _net_rates(counted: Array, expected: Array, shapes: Array) -> Array:
    """(..., 2): the net rate of all ages, and what the old had beyond their share of it."""
    moved, there = (counted - expected).sum(-2), expected.sum(-2) + 1e-9
    everyone = moved.sum(-1) / (there @ shapes[0])
    old = (moved @ shapes[1] - everyone * (there @ (shapes[0] * shapes[1]))) / (there @ shapes[1])
    return np.stack([everyone, old], -1)


def chance_variance(size: Array | float) -> Array:
    """The variance of a five-year net rate that comes from whole movers, in and out."""
    return np.asarray(10 * _MOVING / size)


def _swings(rates: Array, weights: Array, ago: Array) -> Array:
    """The weighted sd (region, 2) of the means of `rates` (region, step, 2) over each five years."""
    in_block = ago[:, None] // 5 == np.unique(ago // 5)
    sums, weight = np.einsum("rs,sb,rsk->rbk", weights, in_block, rates), weights @ in_block
    blocks = sums / (weight[..., None] + 1e-300)
    variance = np.einsum("rb,rbk->rk", weight, (blocks - sums.sum(1, keepdims=True)) ** 2)
    freedom = np.where((weight > 0).sum(1) > 1, 1 - (weight**2).sum(1), np.nan)
    return np.sqrt(variance / freedom[:, None])


def _steadiness(growth: Array, swings: Array) -> Array:
    """(region), near 1 where the past gain was large beside its swings, and near 0 where it was not.

    One period shows no swings. They are then taken to be as large as the median region's gain.
    """
    gain = abs(np.nan_to_num(growth[:, 0]))
    swing = np.nan_to_num(swings[:, 0], nan=np.median(gain))
    return np.asarray(1 / (1 + (swing / (gain + _USUAL_SWING)) ** 2))


def continued(past: Past, shapes: Array, step: int, form: Form) -> Moves:
    """The weighted mean of each region's past. One without any has ratios of 1."""
    weights = past.counted.any((2, 3)) * form.memory ** (past.ago / 5)
    has_past = weights.sum(1) > 0
    weights /= weights.sum(1, keepdims=True) + 1e-300
    counted, expected = (np.einsum("rs,rsxa->rxa", weights, one) for one in past[:2])
    gain = (counted.sum((1, 2)) / (expected.sum((1, 2)) + 1e-9) - 1) * 5 / step
    as_rate = (_BOOM / np.maximum(gain, _BOOM))[:, None, None]
    arriving = (1 - as_rate) * (counted - expected)
    counted = counted - arriving

    few = _FEW * weights.max(1, initial=0)[:, None, None] + 1e-9
    oldest = population_ages(step) >= _OLDEST  # too few for a ratio each
    pooled = [one[..., oldest].sum(-1, keepdims=True) + few for one in (counted, expected)]
    staying = np.where(oldest, pooled[0] / pooled[1], (counted + few) / (expected + few))

    net = _net_rates(expected * staying, expected, shapes) * 5 / step
    rates = _net_rates(past.counted, past.expected, shapes)
    rates[..., 1] /= np.maximum(1 + rates[..., 0], 1)
    rates = np.log1p(np.maximum(rates, -0.9)) * 5 / step
    growth = np.where(has_past[:, None], np.einsum("rs,rsk->rk", weights, rates), np.nan)
    swings = _swings(rates, weights, past.ago)
    # A new town may be steady in its numbers, though its rates fall.
    persons = (past.counted - past.expected).sum((2, 3))[..., None] * 5 / step
    persons /= past.counted.sum((2, 3)).max(1, initial=1)[:, None, None]
    in_numbers = np.einsum("rs,rsk->rk", weights, persons), _swings(persons, weights, past.ago)
    steadiness = np.maximum(_steadiness(growth, swings), _steadiness(*in_numbers))
    return Moves(staying, arriving, net, growth, swings, steadiness)


def faded(moves: Moves, step: int, periods: int, form: Form) -> tuple[Array, Array, Array]:
    """The net rates (region, 2, period) by which `staying` fades; and `counts` and `counted` of `Regional`."""
    left = np.outer(form.kept * moves.steadiness, form.lasting ** (step * np.arange(periods) // 5))
    booms = np.asarray(moves.arriving.any((1, 2)))
    counts = moves.arriving[booms, None] * left[booms, :, None, None]
    counts = np.concatenate([np.zeros((1, *counts.shape[1:])), counts])
    return -moves.net[..., None] * (1 - left[:, None]) * step / 5, counts, booms * booms.cumsum()
