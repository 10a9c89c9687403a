"""Correlation of TFR errors between countries (Fosdick and Raftery 2014).

Their constant and same-region terms are built from shared random factors, so a country's draws
do not depend on which others are asked for. Their terms for a shared border and a common
coloniser are left out, because the data holds neither.
"""

import functools
import math

import numpy as np

from popfutures.data.locations import WORLD
from popfutures.support.arrays import Array
from popfutures.support.streams import stream

#: The correlation of any two countries, and what the same region adds: both TFRs under 5, or not.
BOTH_LOW = (0.11, 0.09)
OTHERWISE = (0.05, 0.02)
_MOST_KEPT = 70_000  # draws of one factor, so that all together hold under 75 MB


@functools.lru_cache(128)
def _factor(seed: int, key: int, name: str, shape: tuple[int, ...]) -> Array:
    draws = stream(seed, key, name).standard_normal(shape)
    draws.flags.writeable = False
    return draws


def common_factor(seed: int, key: int, name: str, shape: tuple[int, ...]) -> Array:
    """Standard normal draws that the world or a region shares, kept for its next country."""
    draw = _factor if math.prod(shape) <= _MOST_KEPT else _factor.__wrapped__
    return draw(seed, key, name, shape)


def tfr_errors(seed: int, code: int, region: int, shape: tuple[int, int], shared: bool) -> Array:
    """Standard normal errors (2, step, trajectory): for a TFR under 5, and for a higher one."""
    own = stream(seed, code, "tfr errors").standard_normal(shape)
    if not shared:
        return np.array([own, own])
    common, low_only = np.zeros((2, *shape))
    for k, key in enumerate((WORLD, region or code)):
        factors = common_factor(seed, key, f"tfr factor {k}", (shape[0], 2, shape[1]))
        common += np.sqrt(OTHERWISE[k]) * factors[:, 0]
        low_only += np.sqrt(BOTH_LOW[k] - OTHERWISE[k]) * factors[:, 1]
    low = common + low_only + np.sqrt(1 - sum(BOTH_LOW)) * own
    return np.array([low, common + np.sqrt(1 - sum(OTHERWISE)) * own])
