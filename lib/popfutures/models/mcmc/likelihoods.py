"""The three models' curves and errors. Loops run across countries, so that they vectorise.

Country parameters are rows of (parameter, country); observations are (step, country).
"""

import math
from typing import NamedTuple

import numpy as np

from popfutures.models.mcmc.special import fast_exp, fill_odds
from popfutures.support.arrays import Array
from popfutures.support.compiled import inline, kernel

DECLINE, RECOVERY, GAIN = 0, 1, 2
STEEPNESS = 2 * math.log(9)
LOWEST_TFR_SD = 0.04

# Each model's parameters by their names in the papers.
#: The decline (Alkema et al. 2011): logits of the pace d and of the end level Δ4; γ1 to γ3, which
#: share out the ranges Δ1 to Δ3; and the TFR U at which the decline starts.
D, DELTA_C4, GAMMA1, GAMMA2, GAMMA3, U = range(6)
#: Its error: the sd σ0 at the TFR S, which falls by a above S and by b below; the factor c0 before
#: 1975; the mean m and sd s of the first step; and the autocorrelation φ of annual errors.
SIGMA0, A, B, S, C0, M_TAU, S_TAU, PHI = range(8)
#: The recovery (Raftery, Alkema and Gerland 2014): the level μ and the persistence ρ.
MU, RHO = range(2)
#: The gain in e0 (Raftery et al. 2013): the ranges Δ1 to Δ4, the peak gain k and the final gain z.
DELTA1, DELTA2, DELTA3, DELTA4, K, Z = range(6)
#: The one parameter of those two models' errors: σ of the recovery, and ω of the gain.
SIGMA = OMEGA = 0


class Steps(NamedTuple):
    """Observed steps, padded with `used` = 0."""

    level: Array
    change: Array
    used: Array
    years: Array
    #: DECLINE: 1 before 1975. GAIN: the relative size of the error.
    scale: Array
    #: DECLINE: 1 for the first step after an observed start of the decline.
    first: Array


@inline
def _decline_shape(x: Array, c: int) -> tuple[float, float, float, float, float]:
    pace = 0.05 + 0.45 / (1 + fast_exp(-x[D, c]))
    floor = 1 + 1.5 / (1 + fast_exp(-x[DELTA_C4, c]))
    early, late = fast_exp(x[GAMMA1, c] - x[GAMMA2, c]), fast_exp(x[GAMMA3, c] - x[GAMMA2, c])
    unit = (x[U, c] - floor) / (early + 1 + late)
    early, late = early * unit, late * unit
    return pace, floor + late / 2, STEEPNESS / late, x[U, c] - early / 2, STEEPNESS / early


@inline
def _gain_shape(x: Array, c: int) -> tuple[float, float, float, float]:
    rise = x[DELTA1, c] + x[DELTA2, c] / 2
    fall = x[DELTA1, c] + x[DELTA2, c] + x[DELTA3, c] + x[DELTA4, c] / 2
    return rise, STEEPNESS / x[DELTA2, c], fall, STEEPNESS / x[DELTA4, c]


@kernel
def expected_change(kind: int, x: Array, level: Array, shape: Array, change: Array) -> None:
    """Fill `change` with the change a year at each `level`. `shape` (5, country) is scratch."""
    steps, countries = level.shape
    first, second = np.empty(countries), np.empty(countries)  # the odds of the two logistics
    if kind == DECLINE:
        for c in range(countries):
            shape[0, c], shape[1, c], shape[2, c], shape[3, c], shape[4, c] = _decline_shape(x, c)
        pace, end, end_slope, onset, onset_slope = shape[0], shape[1], shape[2], shape[3], shape[4]
        for t in range(steps):
            f, out = level[t], change[t]
            fill_odds(end_slope, end, f, first)
            fill_odds(onset_slope, onset, f, second)
            for c in range(countries):
                hump = (second[c] - first[c]) / ((1 + first[c]) * (1 + second[c]))
                out[c] = -pace[c] * max(hump, 0.0) * (f[c] > 1)
    elif kind == GAIN:
        for c in range(countries):
            shape[0, c], shape[1, c], shape[2, c], shape[3, c] = _gain_shape(x, c)
        k, z = x[K], x[Z]
        rise, rise_slope, fall, fall_slope = shape[0], shape[1], shape[2], shape[3]
        for t in range(steps):
            e, out = level[t], change[t]
            fill_odds(rise_slope, rise, e, first)
            fill_odds(fall_slope, fall, e, second)
            for c in range(countries):
                rising, falling = 1 + first[c], 1 + second[c]
                out[c] = (k[c] * falling + (z[c] - k[c]) * rising) / (5 * rising * falling)
    else:
        for t in range(steps):
            for c in range(countries):
                change[t, c] = (x[RHO, c] - 1) * (level[t, c] - x[MU, c])


def curve(kind: int, x: Array, level: Array) -> Array:
    """The expected change a year, for parameters (parameter, column) at levels (..., column)."""
    x, levels = (np.require(a, float, ("C", "W")) for a in (x, np.atleast_2d(level)))
    change = np.empty_like(levels)
    expected_change(kind, x, levels, np.empty((5, x.shape[1])), change)
    return change.reshape(np.shape(level))


@kernel
def fill_precision(kind: int, noise: Array, steps: Steps, precision: Array) -> None:
    """One over each step's standard deviation; 0 for padding."""
    level, used, scale, first = steps.level, steps.used, steps.scale, steps.first
    if kind == DECLINE:
        top, above, below, peak, early = noise[SIGMA0], noise[A], noise[B], noise[S], noise[C0] - 1
        for t in range(level.shape[0]):
            for c in range(level.shape[1]):
                distance = level[t, c] - peak
                sd = top - above * max(distance, 0.0) + below * min(distance, 0.0)
                precision[t, c] = used[t, c] / (max(sd, LOWEST_TFR_SD) * (1 + early * scale[t, c]))
        for c in range(level.shape[1]):
            if first[0, c]:
                precision[0, c] = 1 / noise[S_TAU]
    else:
        for t in range(level.shape[0]):
            for c in range(level.shape[1]):
                precision[t, c] = used[t, c] / (noise[SIGMA] * scale[t, c])


@kernel
def fill_misfit(
    kind: int, noise: Array, steps: Steps, expected: Array, precision: Array, misfit: Array
) -> None:
    """Half the sum of squared standardised errors of each country."""
    change, years = steps.change, steps.years
    first_mean, persistence = (noise[M_TAU], noise[PHI]) if kind == DECLINE else (0.0, 0.0)
    for c in range(len(misfit)):
        error = change[0, c] - years[0, c] * expected[0, c] - first_mean * steps.first[0, c]
        misfit[c] = 0.5 * (error * precision[0, c]) ** 2
    for t in range(1, change.shape[0]):
        now, span, mean, weight = change[t], years[t], expected[t], precision[t]
        if persistence == 0:
            for c in range(len(misfit)):
                misfit[c] += 0.5 * ((now[c] - span[c] * mean[c]) * weight[c]) ** 2
        else:  # annual steps
            before, mean_before = change[t - 1], expected[t - 1]
            for c in range(len(misfit)):
                error = now[c] - mean[c] - persistence * (before[c] - mean_before[c])
                misfit[c] += 0.5 * (error * weight[c]) ** 2


@kernel
def noise_log_density(
    kind: int, noise: Array, steps: Steps, precision: Array, misfit: Array, product: Array
) -> float:
    """The log posterior of the error's parameters, inside their uniform priors' limits."""
    product[:] = 1.0
    used = steps.used
    for t in range(precision.shape[0]):
        for c in range(len(product)):
            product[c] *= precision[t, c] + (1 - used[t, c])
    total = 0.0
    for c in range(len(product)):
        total += math.log(product[c]) - misfit[c]
    if kind == DECLINE:  # m ~ N(-0.25, 0.4²), and 1 / s² ~ Gamma(1, 0.4²)
        total -= (
            0.5 * ((noise[M_TAU] + 0.25) / 0.4) ** 2
            + 3 * math.log(noise[S_TAU])
            + 0.16 / noise[S_TAU] ** 2
        )
    return total
