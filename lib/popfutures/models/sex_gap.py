"""Male life expectancy, through its gap to the female (Raftery, Lalic and Gerland 2014)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.special import gammaln

from popfutures.data.place import Observations
from popfutures.support.arrays import Array, interpolate
from popfutures.support.errors import InputError

#: Above these female e0 the gap is a random walk: in fitting, and in projection.
_FITTED_TO, _PROJECTED_TO = 83, 86
_WIDEST = 18


def _terms(first: Array | float, gap: Array, female: Array) -> tuple[Array | float, ...]:
    return 1.0, first, gap, female, np.maximum(female - 75, 0)


def _predictors(first: Array | float, gap: Array, female: Array) -> Array:
    return np.stack(np.broadcast_arrays(*_terms(first, gap, female)), -1)


@dataclass(frozen=True)
class GapModel:
    """A regression of the gap on a constant, the first female e0, the last gap, e0 and (e0 - 75)+."""

    spacing: float
    coefficients: Array
    #: The scale and degrees of freedom of its Student errors, and the sd of the random walk.
    scale: float
    freedom: float
    walk: float
    #: When the fitted series begin, and the line that gives e0 then from the latest e0.
    first_time: float
    first_from_latest: Array

    def male_e0(
        self, female: Observations, male: Observations, times: Array, paths: Array, rng: Generator
    ) -> Array:
        """Male e0 for female `paths` (trajectory, time), which continue these histories."""
        n, start = len(paths), male.time[-1]
        past = np.interp(male.time, female.time, female.value) - male.value
        first = female.value[0]
        if female.time[0] > self.first_time + 10:  # a short history
            first = np.polyval(self.first_from_latest, female.value[-1])
        grid = np.arange(start + self.spacing, times[-1] + self.spacing, self.spacing)
        gaps = [np.full(n, gap) for gap in past]
        for e0 in interpolate(grid, times, paths).T:
            last, walking = gaps[-1], e0 > _PROJECTED_TO
            expected = sum(map(np.multiply, _terms(first, last, e0), self.coefficients))
            expected, gap, redraw = np.where(walking, last, expected), np.empty(n), np.arange(n)
            for _ in range(20):
                normal = rng.standard_normal(len(redraw))
                student = self.scale * rng.standard_t(self.freedom, len(redraw))
                gap[redraw] = expected[redraw] + np.where(
                    walking[redraw], self.walk * normal, student
                )
                redraw = np.flatnonzero((gap < np.minimum(last, 0)) | (gap > _WIDEST))
                if not len(redraw):
                    break
            gaps.append(np.clip(gap, np.minimum(last, 0), _WIDEST))
        return paths - interpolate(times, np.r_[male.time, grid], np.array(gaps).T)


def student_regression(x: Array, y: Array) -> tuple[Array, float, float]:
    """Maximum-likelihood coefficients, scale and degrees of freedom, by reweighted least squares."""
    candidates = np.geomspace(1, 50, 81)
    constants = gammaln((candidates + 1) / 2) - gammaln(candidates / 2) - np.log(candidates) / 2
    weights, freedom = np.ones(len(y)), 4.0
    for iteration in range(100):
        weighted = x.T * weights
        coefficients = np.linalg.lstsq(weighted @ x, weighted @ y, rcond=1e-13)[0]
        squares = (y - x @ coefficients) ** 2
        variance = max((weights * squares).sum() / weights.sum(), 1e-12)
        if iteration % 10 == 5:
            tails = np.log1p(squares[:, None] / variance / candidates).mean(0)
            freedom = candidates[np.argmax(constants - (candidates + 1) / 2 * tails)]
        weights = (freedom + 1) / (freedom + squares / variance)
    # Rounded, so that every machine simulates from the same numbers.
    return coefficients.round(5), round(float(np.sqrt(variance)), 4), round(float(freedom), 2)


def fit_gap(countries: Sequence[tuple[Observations, Observations]]) -> GapModel:
    """Pool the (female, male) histories, at the spacing that most of their steps have."""
    rows = []
    for female, male in countries:
        e0 = np.interp(male.time, female.time, female.value)
        gap = e0 - male.value
        rows.append(np.c_[_predictors(e0[0], gap[:-1], e0[1:]), gap[1:], np.diff(male.time)])
    steps = np.concatenate(rows) if rows else np.empty((0, 7))
    if len(steps) < 30:
        raise InputError("the data lacks male life expectancy for enough countries to fit the gap.")
    spacing = float(np.median(steps[:, 6]))
    steps = steps[steps[:, 6] == spacing]
    high = steps[:, 3] > _FITTED_TO
    coefficients, scale, freedom = student_regression(steps[~high, :5], steps[~high, 5])
    # Before any country had passed the limit, the highest ones are the nearest guide.
    top = steps[high] if high.sum() >= 10 else steps[np.argsort(steps[:, 3])[-10:]]
    walk = round(float(np.sqrt(np.mean((top[:, 5] - top[:, 2]) ** 2))), 4)
    first, latest, began = np.array([(f.value[0], f.value[-1], f.time[0]) for f, _ in countries]).T
    line = np.polyfit(latest, first, 1).round(5)
    return GapModel(spacing, coefficients, scale, freedom, walk, float(np.median(began)), line)
