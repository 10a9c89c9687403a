"""The years lived by those who die in an age group that is wider than five years."""

import numpy as np

from popfutures.support.arrays import Array

_STEPS = 200
_RISING_FROM = 15


def _within(mx: float, width: float, slope: float) -> tuple[float, float]:
    """Under a Gompertz hazard of this slope and mean `mx`: ax, and where the hazard equals `mx`."""
    from scipy.optimize import brentq

    times = (np.arange(_STEPS) + 0.5) * width / _STEPS
    shape = np.exp(slope * times)

    def deaths_and_years(level: float) -> tuple[Array, Array]:
        hazard = np.exp(level) * shape
        alive = np.exp(-(hazard.cumsum() - hazard / 2) * width / _STEPS)
        return alive * hazard, alive

    def excess(level: float) -> float:
        deaths, years = deaths_and_years(level)
        return float(deaths.sum() / years.sum() - mx)

    level = brentq(excess, np.log(mx / shape.max()) - 1, np.log(mx / shape.min()) + 1)
    deaths = deaths_and_years(level)[0]
    return float(deaths @ times / deaths.sum()), (
        np.log(mx) - level
    ) / slope if slope else width / 2


def ax_in_broad_groups(mx: Array, ages: Array) -> Array:
    """Half the width is far out at 65-84. So each hazard rises as the rates beside it do.

    Groups of five years or less, and the open one, get NaN.

    >>> ax_in_broad_groups(np.array([0.005, 0.036, 0.17]), np.array([45, 65, 85])).round(0)
    array([13., 12., nan])
    """
    widths, ax = np.diff(ages), np.full(len(ages), np.nan)
    logs = np.log(np.maximum(mx, 1e-9))
    typical = ages + np.r_[widths / 2, 1 / max(mx[-1], 0.1)]  # the age at which each rate holds
    adult = np.flatnonzero(ages >= _RISING_FROM)
    for _ in range(3):
        for x in np.flatnonzero(widths > 5):
            beside = adult[abs(adult - x) <= 1]
            slope = 0.0
            if x in adult and len(beside) > 1:
                rise = np.ptp(logs[beside]) * np.sign(logs[beside[-1]] - logs[beside[0]])
                slope = float(np.clip(rise / np.ptp(typical[beside]), 0, 0.15))
            ax[x], offset = _within(float(np.exp(logs[x])), widths[x], slope)
            typical[x] = ages[x] + offset
    return ax
