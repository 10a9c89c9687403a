"""Moving trajectories onto the medium variant."""

import numpy as np

from popfutures.support.arrays import Array, quantiles


def medians(paths: Array) -> Array:
    """The median of each period of `paths` (trajectory, period)."""
    return quantiles(paths.T, [0.5])[:, 0]


def centre_on(paths: Array, medium: Array) -> Array:
    """Shift all trajectories (trajectory, period) alike, so that their median is the medium.

    Where the medium is NaN the last shift is kept. The spread does not change.
    """
    shift = medium - medians(paths)
    latest = np.maximum.accumulate(np.where(np.isfinite(shift), np.arange(len(shift)), 0))
    return paths + np.nan_to_num(shift[latest])
