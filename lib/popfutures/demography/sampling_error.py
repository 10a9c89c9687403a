"""How far a life table could be out, when its deaths are a Poisson count."""

import numpy as np
import pandas as pd
from scipy.special import gammaincinv, ndtri

from popfutures.support.arrays import Array

_TAIL = 0.025


def variance_of_ex(table: pd.DataFrame, exposure: Array) -> Array:
    """Chiang's variance, with that of the open group by Silcocks, Jenner and Reza."""
    mx, qx, ax, ex = (table[name].to_numpy() for name in ("mx", "qx", "ax", "ex"))
    deaths, widths = mx * exposure, np.diff(table.age)
    variance = np.empty(len(table))
    variance[-1] = 1 / (deaths[-1] * mx[-1] ** 2)
    for x in range(len(table) - 2, -1, -1):
        of_q = qx[x] ** 2 * (1 - qx[x]) / deaths[x] if deaths[x] else 0
        variance[x] = (widths[x] - ax[x] + ex[x + 1]) ** 2 * of_q + (1 - qx[x]) ** 2 * variance[
            x + 1
        ]
    return variance


def confidence_limits(table: pd.DataFrame, exposure: Array) -> dict[str, Array]:
    """The 95% limits: exact for `mx`, and normal in the logarithm of `ex`, so that none is negative."""
    deaths, ex = table.mx.to_numpy() * exposure, table.ex.to_numpy()
    factor = np.exp(-ndtri(_TAIL) * np.sqrt(variance_of_ex(table, exposure)) / ex)
    return {
        "mx_low": np.nan_to_num(gammaincinv(deaths, _TAIL)) / exposure,
        "mx_high": gammaincinv(deaths + 1, 1 - _TAIL) / exposure,
        "ex_low": ex / factor,
        "ex_high": ex * factor,
    }
