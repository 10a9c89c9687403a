"""A region's migration by sex and age, continued from its own past, and how far that may be out.

All of it is relative to the regions together. Scaling them to the parent then adds the parent's
own migration, so the moves between regions sum to zero.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from popfutures.demography.ages import population_ages
from popfutures.demography.migration import rogers_castro
from popfutures.regions.relative_rates import autoregression
from popfutures.support.arrays import Array

FORMS = ("cohort_ratios", "flow_differences")


class Form(NamedTuple):
    """The model's constants. `tests/validation/regions.py` chooses them, on years that are not scored."""

    name: str = "cohort_ratios"
    #: The weight of each five years of the past against the next five.
    memory: float = 0.4
    #: The share of a region's past net gain that is carried forward at first, and the share of that
    #: which lasts into each further five years.
    kept: float = 1.0
    lasting: float = 0.85
    #: An error's standard deviation, over that of the past net rates about their mean.
    spread: float = 1.25
    #: The correlation of one five-year error with the next.
    momentum: float = 0.6


#: How far back the past counts, in years.
WINDOW = 20
#: Over five years, for the net rate of all ages and for what the old add to it: the standard
#: deviation between periods, and that between regions, which applies where there is no past.
_BETWEEN_PERIODS, _BETWEEN_REGIONS = np.array([0.012, 0.008]), np.array([0.03, 0.02])
_MOVING = 0.07  # the share of a region that leaves in a year, as in Ševčíková, Raymer and Raftery
_OLD, _OLDEST = 55, 85
_FEW = 10  # persons added to both sides of a ratio, so that a tiny cohort says little
_FREEDOM = 5


class Past(NamedTuple):
    """Each region's cohorts at the end of past steps, and what they would have been without moves."""

    counted: Array  #: (region, step, sex, age)
    expected: Array
    ago: Array  #: (step), the years from its end to the base


class Moves(NamedTuple):
    """The continuation. `staying` and `arriving` are as in `Regional`."""

    staying: Array
    arriving: Array
    #: (region, 2), over five years: the two net rates, and the standard deviations of their errors.
    net: Array
    sd: Array


def error_shapes(population: Array, step: int) -> Array:
    """(2, age): the ages of movers, scaled to change this population by 1; and the old alike."""
    movers = rogers_castro(step)
    movers[-1] = movers[-2]
    total = population.sum(0)
    return np.array([movers * total.sum() / (movers @ total), population_ages(step) >= _OLD], float)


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
    return np.asarray(counted * np.exp(-over_step))


def _net_rates(past: Past, shapes: Array) -> Array:
    """(region, step, 2): the net rate of all ages, and what the old had beyond their share of it."""
    moved, there = (past.counted - past.expected).sum(2), past.expected.sum(2) + 1e-9
    everyone = moved.sum(-1) / (there @ shapes[0])
    old = (moved @ shapes[1] - everyone * (there @ (shapes[0] * shapes[1]))) / (there @ shapes[1])
    return np.stack([everyone, old], -1)


def sd_about_a_trend(size: float) -> Array:
    """The usual sd (2) of five-year net rates, for a region whose trend is known."""
    return np.sqrt(_BETWEEN_PERIODS**2 + 10 * _MOVING / (size + 1))


def _error_sizes(rates: Array, ago: Array, sizes: Array, step: int) -> Array:
    """The sd (region, 2) of five-year net rates about their mean, shrunk towards that of all regions."""
    blocks = [rates[:, ago // 5 == k].mean(1) * 5 / step for k in np.unique(ago // 5)]
    chance = (10 * _MOVING / sizes)[:, None]  # of whole movers, in and out
    if len(blocks) < 2:
        return np.sqrt((_BETWEEN_PERIODS if blocks else _BETWEEN_REGIONS) ** 2 + chance)
    own, freedom = np.var(blocks, 0, ddof=1), len(blocks) - 1
    excess = np.maximum((own - chance).mean(0), own.mean(0) / 4)
    usual = (freedom * len(own) * excess + _FREEDOM * _BETWEEN_PERIODS**2) / (
        freedom * len(own) + _FREEDOM
    )
    return np.sqrt((freedom * own + _FREEDOM * (usual + chance)) / (freedom + _FREEDOM))


def as_flows(
    net: Array, there: Array, wider: Array, step: int, gross: Array
) -> tuple[Array, Array]:
    """`staying` and `arriving` for net migrants among those `there` (region, sex, age).

    Both flows have the usual ages of movers and a `gross` rate a year, and differ by `net`.
    """
    size = there.sum((1, 2), keepdims=True) + 1e-9
    usual = gross * step * size * rogers_castro(step) / 2
    leaving = np.minimum(np.maximum(usual - net / 2, -net).clip(0), np.maximum(0.9 * there, -net))
    staying = np.maximum(1 - leaving / (there + 1e-9), 0)
    return staying, (leaving + net).clip(0) / size / np.maximum(wider / wider.sum(), 1e-9)


def continued(past: Past, start: Array, shapes: Array, step: int, form: Form) -> Moves:
    """The weighted mean of the past, by the `form` of the model."""
    sizes, rates = start.sum((1, 2)) + 1, _net_rates(past, shapes)
    sd = _error_sizes(rates, past.ago, sizes, step)
    if not len(past.ago):
        return Moves(np.ones_like(start), np.zeros_like(start), np.zeros_like(sd), sd)
    weights = form.memory ** (past.ago / 5)
    counted, expected = (np.tensordot(weights, one, (0, 1)) for one in past[:2])
    oldest = population_ages(step) >= _OLDEST  # too few for a ratio each
    pooled = (
        counted[..., oldest].sum(-1, keepdims=True) + _FEW,
        expected[..., oldest].sum(-1, keepdims=True) + _FEW,
    )
    ratios = np.where(oldest, pooled[0] / pooled[1], (counted + _FEW) / (expected + _FEW))
    net = np.tensordot(weights / weights.sum(), rates, (0, 1)) * 5 / step
    if form.name == "cohort_ratios":
        return Moves(ratios, np.zeros_like(ratios), net, sd)
    flows = as_flows(expected * (ratios - 1), expected, counted.sum(0), step, _MOVING * ~oldest)
    return Moves(*flows, net, sd)


def draw_errors(
    net: Array, sd: Array, step: int, shape: tuple[int, int], form: Form, rng: Generator | None
) -> Array:
    """(2, period, trajectory), to add to each step: the fading of the `net` rates, and any errors."""
    period = step * np.arange(shape[0]) // 5
    left = form.kept * form.lasting**period
    fading = -np.outer(net, 1 - left)[..., None]
    if rng is None:
        return np.broadcast_to(fading * step / 5, (2, *shape))
    noise = rng.standard_normal((2, period[-1] + 2, shape[1]))
    errors = autoregression(
        noise[:, 0], form.momentum, np.sqrt(1 - form.momentum**2) * noise[:, 1:]
    )
    # Some futures are wilder than others throughout, which gives Student's tails.
    wild = np.sqrt((_FREEDOM - 2) / rng.chisquare(_FREEDOM, shape[1]))
    errors *= form.spread * sd[:, None, None] * np.minimum(wild, 4)
    return np.asarray((fading + errors[:, period]) * step / 5)
