"""The plain methods that local planners use, as yardsticks. Each is given the parent's true future.

Counts are by (region, sex, five-year age). See Smith, Tayman and Swanson (2013), and Wilson (2015).
"""

import numpy as np

from popfutures.support.arrays import Array

_HALF = 0.5  # of a person, added to both sides of a ratio in case a group is empty
_MOTHERS = slice(3, 10)  # 15 to 49


def constant_shares(now: Array, whole: Array) -> Array:
    """Each region keeps its share of every sex and age of the `whole`."""
    return np.asarray(now * whole / (now.sum(0) + 1e-300))


def shares_of_growth(before: Array, now: Array, whole: float, lengths: float) -> Array:
    """Totals (region) after so many `lengths` of the time from `before` to `now`.

    Growth goes on by the same number, and decline at the same rate. The regions then share any gap
    to the `whole` by the size of their changes.

    >>> shares_of_growth(np.array([80.0, 100]), np.array([100.0, 100]), 230, 1).tolist()
    [130.0, 100.0]
    """
    falling = now * ((now / np.maximum(before, _HALF)) ** lengths - 1)
    change = np.where(now > before, lengths * (now - before), falling)
    weights = abs(change) if change.any() else now
    totals = np.maximum(now + change + (whole - (now + change).sum()) * weights / weights.sum(), 0)
    return np.asarray(totals * whole / totals.sum())


def _older(counts: Array, groups: int) -> Array:
    """The cohorts so many groups later. The youngest groups are left for the caller to fill."""
    older = np.roll(counts, groups, -1)
    older[..., -1] = counts[..., -groups - 1 :].sum(-1)
    return older


def hamilton_perry(before: Array, now: Array, whole: Array, groups: int, steps: int) -> Array:
    """Repeat the cohort-change and child-woman ratios of one interval of so many age `groups`."""

    def women(counts: Array) -> Array:
        return counts[:, :1, _MOTHERS].sum(-1, keepdims=True) + _HALF

    ratios, children = (
        (now + _HALF) / (_older(before, groups) + _HALF),
        now[..., :groups] / women(now),
    )
    for _ in range(steps):
        now = _older(now, groups) * ratios
        now[..., :groups] = children * women(now)
    return constant_shares(now, whole)
