"""Telling a passing crisis of mortality from the level that life expectancy returns to."""

import numpy as np

from popfutures.support.arrays import Array

#: A dip of annual e0 that lasts longer than this many years is the new level.
LONGEST_CRISIS = 5
_RECENT = 20
#: In years of e0: a smaller dip is never a crisis, and a larger one always is.
_LEAST_DIP, _SURE_DIP = 0.5, 3.0


def _annual_without_crises(e0: Array) -> Array:
    changes = np.diff(e0[-_RECENT:])
    gain = np.clip(np.median(changes), 0, 0.5)
    noise = 1.4826 * np.median(abs(changes - np.median(changes)))
    dip = np.clip(3 * noise, _LEAST_DIP, _SURE_DIP)
    normal, lasted = e0.copy(), 0
    for t in range(max(len(e0) - _RECENT, 1), len(e0)):
        before = normal[max(t - 3, 0) : t]
        expected = np.median(before + gain * np.arange(len(before), 0, -1))
        lasted = lasted + 1 if e0[t] < expected - dip else 0
        if lasted > LONGEST_CRISIS:
            normal[t + 1 - lasted : t + 1] = e0[t + 1 - lasted : t + 1]
        elif lasted:
            normal[t] = expected
    return normal


def without_crises(time: Array, e0: Array) -> Array:
    """Estimates of e0 with their recent crises filled in.

    In an annual series, a crisis is a short dip well below the trend of the years before it.
    Estimates further apart show no more than a fall, and the last fall is taken to pass.

    >>> without_crises(np.arange(6), np.array([70.0, 70.2, 70.4, 70.6, 70.8, 64.0])).round(1)
    array([70. , 70.2, 70.4, 70.6, 70.8, 71. ])
    """
    if len(e0) < 2:
        return e0
    breaks = np.flatnonzero(np.diff(time) != 1)
    first = breaks[-1] + 1 if len(breaks) else 0
    if first == len(e0) - 1:
        return np.r_[e0[:-1], e0[-2:].max()]
    return np.r_[e0[:first], _annual_without_crises(e0[first:])]


def lingering(time: Array, e0: Array, at: Array) -> Array:
    """The years of e0 that a crisis at the last estimate still costs at the times `at`.

    It closes in a straight line, over as many years as it took to open.
    """
    lost = without_crises(time, e0) - e0
    began = time[np.flatnonzero(lost == 0)[-1]]
    return lost[-1] * np.clip(1 - (at - time[-1]) / max(time[-1] - began, 1), 0, 1)
