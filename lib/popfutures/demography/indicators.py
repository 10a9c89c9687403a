"""Indicators of size and age structure."""

import numpy as np

from popfutures.support.arrays import Array
from popfutures.support.compiled import kernel


@kernel
def _tally(population: Array, ages: Array, limits: Array, younger: Array, tally: Array) -> None:
    """`limits` are the groups that begin at 15, 65 and 80. `younger` takes the running sum."""
    for row in range(len(population)):
        women, men, total = population[row, 0], population[row, 1], 0.0
        for x in range(len(ages)):
            younger[x] = total
            total += np.float64(women[x]) + men[x]
        younger[len(ages)] = total
        children, old = younger[limits[0]], total - younger[limits[1]]
        oldest, middle = total - younger[limits[2]], 0
        for x in range(len(ages)):
            middle += younger[x + 1] < total / 2
        within = (total / 2 - younger[middle]) / (younger[middle + 1] - younger[middle])
        median = ages[middle] + (ages[1] - ages[0]) * within
        working = younger[limits[1]] - children
        tally[0, row], tally[1, row], tally[2, row] = total, children / total, working / total
        tally[3, row], tally[4, row], tally[5, row] = old / total, oldest / total, old / working
        tally[6, row] = median


STRUCTURE = (
    "total",
    "share_0_14",
    "share_15_64",
    "share_65_plus",
    "share_80_plus",
    "old_age_dependency",
    "median_age",
)


def age_structure(population: Array, ages: Array) -> dict[str, Array]:
    """The indicators named in STRUCTURE, for populations (..., sex, age).

    >>> found = age_structure(np.ones((2, 20)), np.arange(0, 100, 5))
    >>> float(found["median_age"]), float(found["old_age_dependency"])
    (50.0, 0.7)
    """
    rows = np.require(population, requirements=("C", "W")).reshape(-1, *population.shape[-2:])
    tally = np.empty((len(STRUCTURE), len(rows)))
    limits = np.searchsorted(ages, [15, 65, 80]).astype(np.int64)
    _tally(rows, np.array(ages, np.int64), limits, np.empty(len(ages) + 1), tally)
    return {name: tally[k].reshape(population.shape[:-2]) for k, name in enumerate(STRUCTURE)}
