"""The life table, abridged or complete.

Years lived by those who die follow the UN's practice: Andreev and Kingkade (2015) at age 0, Coale
and Demeny at ages 1-4, and Greville from age 15 in five-year groups.
"""

import math

import numpy as np
import pandas as pd

from popfutures.demography.sampling_error import confidence_limits
from popfutures.support.arrays import SEXES, Array
from popfutures.support.compiled import inline, kernel
from popfutures.support.errors import InputError, require_choice

RADIX = 100_000


@inline
def _lived_by_infants(m: float, male: bool) -> float:
    if male:
        if m < 0.0230:
            return 0.14929 - 1.99545 * m
        return 0.02832 + 3.26021 * m if m < 0.08307 else 0.29915
    if m < 0.01724:
        return 0.14903 - 2.05527 * m
    return 0.04667 + 3.88089 * m if m < 0.06891 else 0.31411


@inline
def _lived_by_children(infant_m: float, male: bool) -> float:
    if male:
        return 1.651 - 2.816 * infant_m if infant_m < 0.107 else 1.352
    return 1.522 - 1.518 * infant_m if infant_m < 0.107 else 1.361


@inline
def _greville(mx: Array, group: int) -> float:
    # The open group's rate is no guide to the slope, so the last closed group looks back.
    middle = min(max(group, 1), len(mx) - 3)
    slope = 0.0
    if middle >= 1 and mx[middle - 1] > 0 and mx[middle + 1] > 0:
        # A handful of deaths can give any slope; real ones lie well inside these limits.
        slope = min(max(0.1 * math.log(mx[middle + 1] / mx[middle - 1]), -0.3), 0.3)
    return 2.5 - 25 / 12 * (mx[group] - slope)


@kernel
def fill_life_table(
    mx: Array, ages: Array, male: bool, table: Array, ax: Array | None = None
) -> float:
    """Write ax, qx, lx and Lx (radix 1) to the rows of `table`; return life expectancy.

    Any `ax` that is not NaN takes the place of the rules.
    """
    alive, total = 1.0, 0.0
    last = len(mx) - 1
    for x in range(last):
        m, width = mx[x], ages[x + 1] - ages[x]
        if ages[x] == 0 and width == 1:
            lived = _lived_by_infants(m, male)
        elif ages[x] == 0 and width == 5:
            lived = 1.0  # most deaths under five are of infants
        elif ages[x] == 1 and width == 4:
            lived = _lived_by_children(mx[0], male)
        elif ages[x] >= 15 and width == 5:
            lived = _greville(mx, x)
        else:
            lived = width / 2
        if width * m > 1:
            # The rules above can give q > 1 here. Stay between a constant hazard's value and 1/m.
            constant = 1 / m - width / math.expm1(min(width * m, 700.0))
            lived = min(lived, (constant + 1 / m) / 2)
            if ages[x] >= 5:
                lived = max(lived, constant)
        if ax is not None and not math.isnan(ax[x]):
            lived = ax[x]
        q = min(width * m / (1 + (width - lived) * m), 1.0)
        years = alive * (width * (1 - q) + lived * q)
        table[0, x], table[1, x], table[2, x], table[3, x] = lived, q, alive, years
        total += years
        alive *= 1 - q
    table[0, last], table[1, last] = 1 / mx[last], 1.0
    table[2, last], table[3, last] = alive, alive / mx[last]
    return total + table[3, last]


@kernel
def _fill_many(mx: Array, ages: Array, male: Array, tables: Array) -> None:
    for row in range(len(mx)):
        fill_life_table(mx[row], ages, male[row], tables[row])


def life_table_columns(mx: Array, ages: Array, male: Array | bool) -> dict[str, Array]:
    """Columns ax, qx, lx and Lx at radix 1, for any number of schedules `mx` (..., age)."""
    rows = np.array(mx, float, order="C").reshape(-1, len(ages))
    sexes = np.broadcast_to(male, mx.shape[:-1]).flatten()
    tables = np.empty((len(rows), 4, len(ages)))
    _fill_many(rows, np.array(ages, np.int64), sexes, tables)
    names = ("ax", "qx", "lx", "Lx")
    return {name: tables[:, k].reshape(mx.shape) for k, name in enumerate(names)}


def person_years(mx: Array, ages: Array) -> Array:
    """Lx at radix 1 for rates of shape (..., sex, age). Its sum over age is e0."""
    return life_table_columns(mx, ages, np.array([False, True]))["Lx"]


def _years_lived(rates: Array, ages: Array, sex: str, given: Array | None) -> Array:
    """`ax` as it is given, and elsewhere by the rules; for both sexes, midway between theirs."""
    males = np.array([sex != "female", sex == "male"])
    ax = life_table_columns(np.array([rates, rates]), ages, males)["ax"].mean(0)
    if given is None:
        return ax
    if given.shape != ax.shape or ((given < 0) | (given > np.diff(ages, append=999))).any():
        raise InputError("ax needs a value or NaN for each age, from 0 to the width of its group.")
    return np.where(np.isnan(given), ax, given)


def life_table(
    mx: Array, ages: Array, sex: str, *, ax: Array | None = None, exposure: Array | None = None
) -> pd.DataFrame:
    """The life table of one schedule of death rates.

    For a group of width n, q = n m / (1 + (n - a) m), and in the open group L = l / m.

    Args:
        mx: Deaths per person-year (age).
        ages: Each group's first age. They may start anywhere; the last group is open.
        sex: `"female"`, `"male"` or `"both"`, which decides `ax` at ages 0 to 4.
        ax: The years lived in each closed group by those who die in it; NaN leaves it to the rules.
        exposure: The person-years behind each rate, which give its sampling error.

    Returns:
        A row for each age, with `age, mx, qx, ax, lx, dx, Lx, Tx, ex`, at a radix of 100,000. With
        `exposure`, also the 95% confidence limits `mx_low, mx_high, ex_low, ex_high`.

    References:
        Andreev and Kingkade (2015) at age 0, Coale and Demeny at ages 1-4, and Greville from 15.
        Chiang (1984), and Silcocks, Jenner and Reza (2001), for the limits of ex.

    Examples:
        >>> import popfutures as pf
        >>> table = pf.life_table([0.02] * 101, range(101), "female")
        >>> round(float(table.ex[0]), 1)  # a constant hazard gives 1 / m
        50.0
    """
    require_choice("sex", sex, (*SEXES, "both"))
    rates, limits = np.asarray(mx, float), np.asarray(ages)
    if rates.ndim != 1 or rates.shape != limits.shape or (np.diff(limits) <= 0).any():
        raise InputError("mx needs one rate for each of the ages, and the ages must rise.")
    if not (np.isfinite(rates).all() and (rates >= 0).all() and rates[-1] > 0):
        raise InputError("mx must be finite and not negative, and above 0 in the open age group.")
    table, limits = np.empty((4, len(rates))), np.array(limits, np.int64)
    given = None if ax is None else np.asarray(ax, float)
    fill_life_table(np.array(rates), limits, False, table, _years_lived(rates, limits, sex, given))
    ax, qx, lx, lived = table[0], table[1], RADIX * table[2], RADIX * table[3]
    ex = ax.copy()
    # Backwards, so that ex is defined even at ages that nobody reaches.
    for x in range(len(rates) - 2, -1, -1):
        ex[x] = qx[x] * ax[x] + (1 - qx[x]) * (limits[x + 1] - limits[x] + ex[x + 1])
    columns = {"age": limits, "mx": rates, "qx": qx, "ax": ax, "lx": lx, "dx": lx * qx}
    found = pd.DataFrame(columns | {"Lx": lived, "Tx": np.cumsum(lived[::-1])[::-1], "ex": ex})
    if exposure is None:
        return found
    years = np.asarray(exposure, float)
    if years.shape != rates.shape or not (years > 0).all():
        raise InputError("exposure needs person-years above 0 for each of the ages.")
    return found.assign(**confidence_limits(found, years))


def rates_from_probabilities(qx: Array, open_rate: Array, ages: Array, male: Array | bool) -> Array:
    """The rates whose life table has `qx` (..., closed age groups), and `open_rate` after them."""
    hazard = -np.log1p(-np.minimum(qx, 1 - 1e-15))
    mx = np.concatenate([hazard / np.diff(ages), np.asarray(open_rate)[..., None]], axis=-1)
    for _ in range(200):
        fitted = life_table_columns(mx, ages, male)["qx"][..., :-1]
        reached = -np.log1p(-np.minimum(fitted, 1 - 1e-15))
        ratio = np.divide(hazard, reached, out=np.ones_like(hazard), where=reached > 0)
        mx[..., :-1] *= ratio**0.7  # damped: q is steeper than the hazard at the oldest ages
        if np.abs(ratio - 1).max() < 1e-12:
            break
    return mx
