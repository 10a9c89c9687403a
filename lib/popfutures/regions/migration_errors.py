"""How far a region's migration may be from its forecast."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from popfutures.regions.constants import Form
from popfutures.regions.migration import Moves, chance_variance, still_there
from popfutures.regions.relative_rates import autoregression
from popfutures.support.arrays import Array

FREEDOM = 4  # of Student's distribution
_WILDEST = 3
#: The net rates of a usual region, for all ages and for the old. They count as two more regions.
_USUAL_GROWTH = np.array([0.015, 0.01])
#: A net rate or a swing beyond this widens the errors no further. No real series tells what follows.
_LARGEST_RATE = 0.25
_USUAL_SIZE, _SMALLEST = 1e5, 500  # persons; no smaller place is among those series


class Evidence(NamedTuple):
    """What the errors of each region depend on. The rates are (region, 2), as in `Moves`."""

    sizes: Array
    neighbours: Array
    growth: Array
    swings: Array
    #: The usual size of a trend, for a region whose own is not known; and else 0.
    unknown: Array


def evidence_of(moves: Moves, sizes: Array) -> Evidence:
    """A region that shows no growth or no swings, for lack of counts, has the median region's growth as both."""
    growth, swings = (np.minimum(abs(one), _LARGEST_RATE) for one in (moves.growth, moves.swings))
    usual = np.nanmedian(np.r_[growth, [_USUAL_GROWTH] * 2], 0) + np.zeros_like(growth)
    unknown = np.isnan(growth) * usual
    growth, swings = (np.where(np.isnan(one), usual, one) for one in (growth, swings))
    return Evidence(sizes, usual, growth, swings, unknown)


def calm(size: float) -> Evidence:
    """Of one region whose trend the user has given."""
    return Evidence(np.array([size]), _USUAL_GROWTH[None], *np.zeros((3, 1, 2)))


def error_scales(evidence: Evidence, periods: int, form: Form) -> Array:
    """(region, 2, five-year period), the scale of the errors of all ages and of the old."""
    sizes, scales = evidence.sizes[:, None] + 1, []
    chance = chance_variance(sizes) * (FREEDOM - 2) / FREEDOM
    for k, size in enumerate((form.everyone, form.old)):
        neighbours, growth, swings, unknown = (one[:, [k]] for one in evidence[1:])
        own = (size.by_growth * growth + size.by_swings * swings) * size.fading ** np.arange(
            periods
        )
        scale = size.least + size.by_neighbours * neighbours + own
        scale *= (np.maximum(sizes, _SMALLEST) / _USUAL_SIZE) ** -size.by_size
        scales.append(np.sqrt(scale**2 + chance + (unknown * still_there(5, periods, form)) ** 2))
    return np.stack(scales, 1)


def draw_errors(
    scales: Array, step: int, shape: tuple[int, int], form: Form, rng: Generator,
    shared: Generator | None = None,
) -> Array:  # fmt: skip
    """One region's errors (2, period, trajectory), as net rates over each step.

    Part of them comes from the `shared` stream of the larger region that it lies in.
    """
    period = step * np.arange(shape[0]) // 5
    size = (2, period[-1] + 2, shape[1])
    noise = rng.standard_normal(size)
    if shared:
        noise = np.sqrt(1 - form.together) * noise + form.together**0.5 * shared.standard_normal(
            size
        )
    errors = np.array([
        autoregression(own[0], one.momentum, np.sqrt(1 - one.momentum**2) * own[1:])
        for own, one in zip(noise, (form.everyone, form.old), strict=True)
    ])  # fmt: skip
    # Some futures are wilder than others throughout, which gives Student's tails.
    errors *= np.minimum(np.sqrt(FREEDOM / rng.chisquare(FREEDOM, shape[1])), _WILDEST)
    return np.expm1((errors * scales[:, : period[-1] + 1, None])[:, period] * step / 5)
