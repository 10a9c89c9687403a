"""Special functions for the compiled sampler."""

import math

from popfutures.support.arrays import Array
from popfutures.support.compiled import inline, kernel


@inline
def _root_of_exp(x: float) -> float:
    y = min(max(x, -40.0), 40.0) * (1 / 256)
    tail = 1 / 24 + y * (1 / 120 + y * (1 / 720 + y * (1 / 5040)))
    return 1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * tail)))


@inline
def _power_256(y: float) -> float:
    y *= y
    y *= y
    y *= y
    y *= y
    y *= y
    y *= y
    y *= y
    return y * y


@inline
def fast_exp(x: float) -> float:
    """exp(x) in plain arithmetic, which vectorises and gives the same bits on every machine.

    The relative error is below 1e-9 for |x| < 20; x is held within ±40.
    """
    return _power_256(_root_of_exp(x))


@inline
def fill_odds(slope: Array, middle: Array, level: Array, odds: Array) -> None:
    """`fast_exp` of slope (middle - level). Two short loops overlap better than one long one."""
    for c in range(len(odds)):
        odds[c] = _root_of_exp(slope[c] * (middle[c] - level[c]))
    for c in range(len(odds)):
        odds[c] = _power_256(odds[c])


@inline
def normal_cdf(z: float) -> float:
    if z > 8.3:
        return 1.0
    return 0.0 if z < -37 else 0.5 * math.erfc(-z * math.sqrt(0.5))


@kernel
def normal_quantile(p: float, guess: float) -> float:
    """The inverse of `normal_cdf`, by Halley's steps from a nearby `guess`; NaN if they fail."""
    return quantile_from(p, guess, normal_cdf(guess))


@inline
def quantile_from(p: float, z: float, reached: float) -> float:
    """`normal_quantile`, for a caller that knows the probability `reached` at its guess."""
    for _ in range(30):
        step = (reached - p) * math.sqrt(2 * math.pi) * fast_exp(z * z / 2)
        step = min(max(step / max(1 + z * step / 2, 0.3), -1.0), 1.0)
        z -= step
        if abs(step) < 1e-4:  # the error left is of the order of its cube
            return z
        reached = normal_cdf(z)
    return math.nan
