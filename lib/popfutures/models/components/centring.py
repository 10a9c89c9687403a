"""Moving trajectories onto the medium variant."""

import numpy as np

from popfutures.models.components.component import Drawing
from popfutures.models.components.known import has_medium
from popfutures.support.arrays import Array, quantiles


def medians(paths: Array) -> Array:
    """The median of each period of `paths` (trajectory, period)."""
    return quantiles(paths.T, [0.5])[:, 0]


def medium_of(drawing: Drawing, name: str) -> Array:
    """The source's medium variant in each step; NaN where it has none."""
    if not has_medium(drawing.place, name):
        return np.full(len(drawing.starts), np.nan)
    return drawing.place.period_means(name, drawing.starts, drawing.settings.step)


def last_known(values: Array, otherwise: float) -> Array:
    """`values` by period, with each NaN replaced by the value before it."""
    latest = np.maximum.accumulate(np.where(np.isfinite(values), np.arange(len(values)), 0))
    return np.nan_to_num(values[latest], nan=otherwise)


def centre_on(paths: Array, medium: Array) -> Array:
    """Shift all trajectories (trajectory, period) alike, so that their median is the medium.

    Where the medium is NaN the last shift is kept. The spread does not change.
    """
    return paths + last_known(medium - medians(paths), 0)
