"""How far a region's migration may be from its forecast."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from popfutures.regions.constants import Form
from popfutures.regions.migration import Moves, chance_variance
from popfutures.regions.relative_rates import autoregression
from popfutures.support.arrays import Array

FREEDOM = 4  # of Student's distribution
_WILDEST = 3
#: The net rates of a usual region, for all ages and for the old. They count as two more regions.
_USUAL_GROWTH = np.array([0.015, 0.01])
#: A net rate or a swing beyond this widens the errors no further. No real series tells what follows.
_LARGEST_RATE = 0.25
#: In persons. No real series has smaller places, and larger ones are no calmer.
_SMALLEST, _USUAL_SIZE, _LARGEST = 500, 1e5, 1e6


class Evidence(NamedTuple):
    """What the errors of each region depend on. The rates are (region, 2), as in `Moves`."""

    sizes: Array
    neighbours: Array
    growth: Array
    swings: Array
    #: The usual size of a trend, for a region whose own is not known; and else 0.
    unknown: Array


def evidence_of(moves: Moves, sizes: Array) -> Evidence:
    """A region that shows no growth or no swings, for lack of counts, takes the median region's growth."""
    growth, swings = (np.minimum(abs(one), _LARGEST_RATE) for one in (moves.growth, moves.swings))
    usual = np.nanmedian(np.r_[growth, [_USUAL_GROWTH] * 2], 0)
    unknown = np.isnan(growth) * usual
    growth, swings = (np.where(np.isnan(one), usual, one) for one in (growth, swings))
    neighbours = (usual + np.median(np.r_[swings, [_USUAL_GROWTH] * 2], 0)) / 2 + 0 * growth
    # The old have the rates of all ages, and their own on top.
    return Evidence(sizes, neighbours.cumsum(1), growth.cumsum(1), swings.cumsum(1), unknown)


def calm(size: float) -> Evidence:
    """Of one region whose trend the user has given."""
    return Evidence(np.array([size]), _USUAL_GROWTH.cumsum()[None], *np.zeros((3, 1, 2)))


def error_scales(evidence: Evidence, periods: int, form: Form) -> Array:
    """(region, 2, five-year period), the scale of the new errors of all ages and of the old."""
    sizes, scales = np.clip(evidence.sizes[:, None], _SMALLEST, _LARGEST), []
    for k, size in enumerate((form.everyone, form.old)):
        neighbours, growth, swings, unknown = (one[:, [k]] for one in evidence[1:])
        own = size.by_growth * growth + size.by_swings * swings + form.kept * unknown / 2
        scale = (
            size.least + size.by_neighbours * neighbours + own * size.fading ** np.arange(periods)
        )
        scales.append(scale * (sizes / _USUAL_SIZE) ** -size.by_size)
    return np.stack(scales, 1)


def draw_errors(
    scales: Array, size: float, step: int, shape: tuple[int, int], form: Form, rng: Generator,
    shared: Generator | None = None,
) -> Array:  # fmt: skip
    """The errors (2, period, trajectory) of a region of this `size`, as net rates over each step.

    Part of them comes from the `shared` stream of the larger region that it lies in.
    """
    period = step * np.arange(shape[0]) // 5
    chance, news = rng.standard_normal((2, 2, period[-1] + 1, shape[1]))
    if shared:
        news = (1 - form.together) ** 0.5 * news + form.together**0.5 * shared.standard_normal(
            news.shape
        )
    errors = scales[..., None] * [
        autoregression(np.zeros(shape[1]), one.momentum, own)
        for own, one in zip(news, (form.everyone, form.old), strict=True)
    ]
    errors += chance * np.sqrt(chance_variance(size + 1) * (FREEDOM - 2) / FREEDOM)
    # Some futures are wilder than others throughout, which gives Student's tails.
    errors *= np.minimum(np.sqrt(FREEDOM / rng.chisquare(FREEDOM, shape[1])), _WILDEST)
    # Errors add up in persons, and do not compound: a town that has doubled does not double again.
    so_far = errors.cumsum(1)
    errors = np.diff(np.sign(so_far) * np.log1p(abs(so_far)), axis=1, prepend=0)
    return np.expm1(errors[:, period] * step / 5)
