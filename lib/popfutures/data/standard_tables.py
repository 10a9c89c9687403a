"""Standard age patterns at each level, averaged over the bundled countries, for places that lack their own."""

import functools

import numpy as np

from popfutures.data.sources import shared_bundled
from popfutures.demography.ages import ABRIDGED
from popfutures.demography.life_table import person_years
from popfutures.support.arrays import Array

#: Clear of the pandemic, and far enough ahead to reach the longest lives of any region today.
_YEARS = [1990, 2010, 2030, 2060]
LEVELS = np.arange(35, 92, 0.5)


def _local_means(values: Array, at: Array, levels: Array, width: float) -> Array:
    """A line through the cases near each level, since a plain mean would flatten at the ends."""
    found = []
    for level in levels:
        weights = np.exp(-0.25 * ((at - level) / width) ** 2)[:, None]
        found.append(
            np.linalg.lstsq(weights * np.c_[np.ones(len(at)), at - level], weights * values, None)[
                0
            ][0]
        )
    return np.array(found)


@functools.cache
def standard_death_rates() -> Array:
    """Rates (level, sex, abridged age) whose life expectancy is about that of `LEVELS`."""
    mx = shared_bundled().mx.sel(year=_YEARS).values.reshape(-1, 2, len(ABRIDGED))
    e0 = person_years(mx, ABRIDGED).sum(-1)
    logs = [_local_means(np.log(mx[:, sex] + 1e-6), e0[:, sex], LEVELS, 3) for sex in (0, 1)]
    return np.exp(np.stack(logs, 1).round(6))


def standard_mothers(tfr: float) -> Array:
    """The shares of TFR by five-year age in the countries that have about this TFR."""
    now = shared_bundled().sel(year=2020)
    weights = np.exp(-0.5 * (np.log(now.tfr.values / np.clip(tfr, 1, 7)) / 0.2) ** 2)
    return np.average(now.fertility_share.values, 0, weights)
