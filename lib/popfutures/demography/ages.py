"""The age grids. Each age is a group's lower limit, and the last group is open."""

import numpy as np

from popfutures.support.arrays import Array

OPEN_AGE = 100
FIVE_YEAR = np.arange(0, OPEN_AGE + 1, 5)
SINGLE_YEAR = np.arange(OPEN_AGE + 1)
ABRIDGED = np.array([0, 1, *FIVE_YEAR[1:]])


def population_ages(step: int) -> Array:
    """The age groups of a projection in steps of 1 or 5 years."""
    return SINGLE_YEAR if step == 1 else FIVE_YEAR


def life_table_ages(step: int) -> Array:
    """The age groups of that projection's life tables."""
    return SINGLE_YEAR if step == 1 else ABRIDGED


def regroup(counts: Array, ages: Array, groups: Array) -> Array:
    """Sum the last axis into coarser `groups`, whose limits are all among `ages`.

    >>> regroup(np.ones(7), np.arange(7), np.array([0, 5]))
    array([5., 2.])
    """
    return np.add.reduceat(counts, np.searchsorted(ages, groups), axis=-1)


def projected_cells(trajectories: int, steps: int, step: int) -> int:
    """The counts by sex and age in one place's projection."""
    return trajectories * (steps + 1) * 2 * len(population_ages(step))
