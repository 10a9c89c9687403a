"""Moving counts and rates between age grids."""

import numpy as np

from popfutures.demography.ages import FIVE_YEAR, OPEN_AGE, SINGLE_YEAR, regroup
from popfutures.demography.life_table import life_table_columns, rates_from_probabilities
from popfutures.support.arrays import Array


def _split_closed_groups(amounts: Array, ages: Array) -> Array:
    # A monotone cubic through the running sum keeps every total and cannot go negative.
    from scipy.interpolate import PchipInterpolator

    running = np.concatenate([np.zeros_like(amounts[..., :1]), amounts.cumsum(-1)], axis=-1)
    with np.errstate(over="ignore"):  # slopes next to all but empty groups
        curve = PchipInterpolator(ages, running, axis=-1)(np.arange(ages[0], ages[-1] + 1))
    return np.maximum(np.diff(curve), 0)


def graduate(counts: Array, ages: Array = FIVE_YEAR) -> Array:
    """Split grouped counts (..., age) into single years. The open group stays as it is.

    >>> graduate(np.array([10.0, 10.0, 3.0]), np.array([0, 5, 10])).round(6)
    array([2., 2., 2., 2., 2., 2., 2., 2., 2., 2., 3.])
    """
    return np.concatenate([_split_closed_groups(counts[..., :-1], ages), counts[..., -1:]], axis=-1)


def split_counts(counts: Array, ages: Array, finer: Array) -> Array:
    """Counts in `finer` groups, along a smooth curve that keeps each group's sum. The open group stays.

    >>> split_counts(np.array([20.0, 20, 7]), np.array([0, 10, 20]), np.arange(0, 21, 5))
    array([10., 10., 10., 10.,  7.])
    """
    from scipy.interpolate import PchipInterpolator

    younger = counts.cumsum(-1) - counts
    closed = np.diff(PchipInterpolator(ages, younger, axis=-1)(finer))
    return np.concatenate([np.maximum(closed, 0), counts[..., -1:]], -1)


def split_death_rates(mx: Array, ages: Array, finer: Array) -> Array:
    """Rates in `finer` groups. They rise with age as the neighbouring groups do, and keep each group's survival."""
    widths, group = np.diff(finer), np.searchsorted(ages, finer[:-1], "right") - 1
    middles, closed = (ages[:-1] + ages[1:]) / 2, mx[..., :-1]
    slope = np.gradient(np.log(np.maximum(closed, 1e-6)), middles, axis=-1).clip(0, 0.12)
    shape = np.exp(slope[..., group] * (finer[:-1] + widths / 2 - middles[group]))
    mean = regroup(shape * widths, finer[:-1], ages[:-1]) / np.diff(ages)
    return np.concatenate([closed[..., group] * shape / mean[..., group], mx[..., -1:]], -1)


def graduate_death_rates(mx: Array, ages: Array, male: Array | bool) -> Array:
    """Single-year rates with the same survivors at every limit of the abridged table."""
    qx = life_table_columns(mx, ages, male)["qx"][..., :-1]
    hazard = _split_closed_groups(-np.log1p(-np.minimum(qx, 1 - 1e-12)), ages)
    return rates_from_probabilities(-np.expm1(-hazard), mx[..., -1], SINGLE_YEAR, male)


def regroup_death_rates(mx: Array, ages: Array, groups: Array, male: Array | bool) -> Array:
    """Rates in coarser groups: life-table deaths over life-table exposure."""
    exposure = np.maximum(life_table_columns(mx, ages, male)["Lx"], 1e-300)
    return regroup(mx * exposure, ages, groups) / regroup(exposure, ages, groups)


def kannisto(mx: Array, ages: Array, at: Array) -> Array:
    """Rates at ages `at`, on the logistic curve through the last 20 years of closed groups."""
    middle = (ages[:-1] + ages[1:]) / 2
    fitted = middle > min(ages[-1] - 20, middle[-2] - 0.1)
    x = middle[fitted]
    rates = np.clip(mx[..., :-1][..., fitted], 1e-4, 0.9)
    logit = np.log(rates / (1 - rates))
    slope = (logit * (x - x.mean())).sum(-1) / ((x - x.mean()) ** 2).sum()
    slope = np.clip(slope, 0.05, 0.2)  # sparse deaths must not bend old-age mortality downwards
    return 1 / (1 + np.exp(-logit.mean(-1)[..., None] - slope[..., None] * (at - x.mean())))


def extend_death_rates(mx: Array, ages: Array, male: Array | bool) -> tuple[Array, Array]:
    """Carry rates that close early to 100+, keeping life expectancy at the old open age."""
    width = int(ages[-1] - ages[-2])
    added = np.arange(ages[-1], OPEN_AGE + 1, width)
    ahead = added + np.where(added < OPEN_AGE, width / 2, 2.5) - (ages[-2] + width / 2)
    last = np.clip(mx[..., -2:-1], 1e-3, 0.5)

    def excess_life(tail: Array) -> Array:
        return life_table_columns(tail, added, male)["Lx"].sum(-1, keepdims=True) * mx[..., -1:]

    # A logistic curve leaves the last closed group at the slope that gives that life expectancy.
    slope = np.full_like(last, 0.125)
    for halving in range(1, 25):
        tail = 1 / (1 + (1 / last - 1) * np.exp(-slope * ahead))
        slope += np.sign(excess_life(tail) - 1) * 0.075 / 2**halving
    for _ in range(40):  # where no plausible slope does, the level gives way
        tail = tail * excess_life(tail)
    return np.concatenate([mx[..., :-1], tail], axis=-1), np.concatenate([ages[:-1], added])


def spread_open_group(counts: Array, person_years: Array) -> Array:
    """Fill the ages (sex, age) that are NaN above an early open group, as a life table would."""
    start = int(np.isfinite(counts[0]).sum()) - 1
    spread = counts.copy()
    weights = person_years[:, start:]
    spread[:, start:] = counts[:, [start]] * weights / weights.sum(-1, keepdims=True)
    return spread


def fill_death_rates(mx: Array, ages: Array) -> Array:
    """One schedule with its NaN filled: between known rates by their logarithms, then by Kannisto.

    >>> fill_death_rates(np.array([0.01, np.nan, 0.04]), np.array([60, 65, 70])).round(3)
    array([0.01, 0.02, 0.04])
    """
    known = np.flatnonzero(mx > 0)
    smooth = np.exp(np.interp(ages, ages[known], np.log(mx[known])))
    beyond = known[-1] + 1
    if beyond < len(ages):
        middle = ages[beyond:] + (ages[-1] - ages[-2]) * np.r_[[0.5] * (len(ages) - beyond - 1), 1]
        smooth[beyond:] = kannisto(smooth[: beyond + 1], ages[: beyond + 1], middle)
    return np.where(np.isnan(mx), smooth, mx)
