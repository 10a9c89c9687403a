"""Choosing among a table's age groups, where some are sums of others."""

import functools

import numpy as np

from popfutures.data.readers.labels import OPEN, UNSTATED
from popfutures.support.arrays import Array

NO_END = 999


def ends_of(ages: Array, widths: Array) -> Array:
    """Where each group ends. One that gives only its first age runs up to the next that starts."""
    starts = np.r_[np.unique(ages), NO_END]
    following = starts[np.searchsorted(starts, ages, "right")]
    return np.where(widths == OPEN, NO_END, np.where(widths == UNSTATED, following, ages + widths))


@functools.lru_cache(4096)
def _finest(ages: tuple[int, ...], ends: tuple[int, ...]) -> list[int] | None:
    chains: dict[int, list[int]] = {min(ages): []}
    for k in np.argsort(ages, kind="stable").tolist():
        if ages[k] in chains and len(chains[ages[k]]) >= len(chains.get(ends[k], ())):
            chains[ends[k]] = [*chains[ages[k]], k]
    return chains.get(max(ends))


def finest_groups(ages: Array, ends: Array) -> list[int] | None:
    """The positions of the most groups that cover all the ages once; None if there is a gap.

    >>> finest_groups(np.array([0, 0, 5, 5, 10]), np.array([10, 5, 10, NO_END, NO_END]))
    [1, 2, 4]
    """
    return _finest(tuple(ages.tolist()), tuple(ends.tolist()))


def close_mothers_ages(ages: Array, widths: Array) -> tuple[Array, Array]:
    """Give "under 20" and "40+" the width of the group beside them, as their rates assume.

    >>> [a.tolist() for a in close_mothers_ages(np.array([0, 20, 25]), np.array([20, 5, OPEN]))]
    [[15, 20, 25], [5, 5, 5]]
    """
    ages, widths = ages.copy(), widths.copy()
    if len(ages) > 2:
        if ages[0] == 0 and ages[1] > 10:
            widths[0] = min(ages[2] - ages[1], 5)
            ages[0] = ages[1] - widths[0]
        if widths[-1] == OPEN and ages[-1] < 60:
            widths[-1] = min(ages[-1] - ages[-2], 5)
    return ages, widths
