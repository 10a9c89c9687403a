"""The regions' past as a trend needs it: without its breaks, and without gaps in their sum."""

import numpy as np
import xarray as xr

from popfutures.data.cohorts import fixed_in
from popfutures.data.place import Place
from popfutures.data.schema import Status, put, statuses
from popfutures.demography.ages import FIVE_YEAR, SINGLE_YEAR, regroup
from popfutures.demography.graduation import graduate
from popfutures.regions.breaks import Break
from popfutures.regions.parent import on_common_ages
from popfutures.support.arrays import Array

_COUNTS = {"population": FIVE_YEAR, "population_single": SINGLE_YEAR}
_PARTS = ("", "_status", "_span", "_derived")
_CLOSED = 80  # every population has its own figures below this age
_FEW = 2  # persons added to both sides of a ratio, so that a tiny cohort says little
_NEIGHBOURS = 4  # intervals


def _by_single_age(place: Place, year: int) -> Array:
    """Those who age (sex, single age). An open group stands at its first age."""
    fixed = fixed_in(place, np.array([year]), 1)[0]
    if (single := place.at("population_single", year)) is not None:
        return np.maximum(np.nan_to_num(single) - fixed, 0)
    grouped = place.values("population")[year - place.years[0]]
    groups, single = np.isfinite(grouped[0]).sum(), np.zeros_like(fixed)
    grouped = np.maximum(grouped - regroup(fixed, SINGLE_YEAR, FIVE_YEAR), 0)
    single[:, : 5 * groups - 4] = graduate(grouped[:, :groups], FIVE_YEAR[:groups])
    return single


def _log_ratios(place: Place, before: int, year: int) -> Array:
    """How each cohort (sex, age at the earlier count) changed. The oldest are taken together."""
    earlier, later, gap = _by_single_age(place, before), _by_single_age(place, year), year - before
    ages = np.arange(_CLOSED - gap + 1)
    start, end = (
        regroup(earlier, SINGLE_YEAR, ages),
        regroup(later[:, gap:], SINGLE_YEAR[:-gap], ages),
    )
    return np.log((end + _FEW) / (start + _FEW))[:, np.minimum(SINGLE_YEAR, ages[-1])]


def _excess(place: Place, one: Break, broken: set[int]) -> Array:
    """By cohort (sex, age before the break), the logarithm of what the break multiplied it by."""
    years, gap = place.estimated_years("population"), one.year - one.before
    years = years[years <= place.base_year]
    calm = [end for end in years[1:][np.diff(years) == gap] if end not in broken]
    calm = sorted(calm, key=lambda end: abs(end - one.year))[:_NEIGHBOURS]
    excess = np.zeros((2, len(SINGLE_YEAR)))
    if calm:
        usual = np.mean([_log_ratios(place, end - gap, end) for end in calm], 0)
        excess = _log_ratios(place, one.before, one.year) - usual
    people = _by_single_age(place, one.before) + 1e-9
    return np.asarray(excess + one.jump - np.log(np.average(np.exp(excess), weights=people)))


def _add(place: Place, year: int, people: Array) -> None:
    """Add people (sex, single age) to a count, in whatever groups it has."""
    at = year - place.years[0]
    for name, ages in _COUNTS.items():
        if place.at(name, year) is not None:
            counts = place.values(name)[at]
            groups = np.isfinite(counts[0]).sum()
            counts[:, :groups] += regroup(people, SINGLE_YEAR, ages[:groups])
            np.maximum(counts, 0, out=counts)
    place.values("total_population")[at] = np.nansum(place.values("population")[at])


def _with_own_counts(regions: xr.Dataset) -> xr.Dataset:
    """A copy whose populations can be changed."""
    names = (f"{name}{part}" for name in (*_COUNTS, "total_population") for part in _PARTS)
    return regions.assign(
        {name: regions.variables[name].copy() for name in names if name in regions}
    )


def without_breaks(regions: xr.Dataset, breaks: list[Break]) -> xr.Dataset:
    """The regions with each count before a break revised by cohort, as an office revises a back series.

    The people whom a break brought are then there all along, and the later counts stay as they are.
    """
    if not breaks:
        return regions
    revised = _with_own_counts(regions)
    for one in breaks:
        place = Place(revised, one.code)
        broken = {other.year for other in breaks if other.code == one.code}
        factors = np.exp(_excess(place, one, broken))
        years = place.estimated_years("population")
        for year in years[years <= one.before]:
            cohorts = np.minimum(SINGLE_YEAR + one.before - year, SINGLE_YEAR[-1])
            _add(place, year, _by_single_age(place, year) * (factors[:, cohorts] - 1))
    return revised


def with_gaps_filled(regions: xr.Dataset, but: Array) -> xr.Dataset:
    """The regions with a count for all, in each year in which most of their people were counted.

    A region without one keeps the share of each sex and age that it has in the base year. That serves
    only to give their sum a past, so the years in `but` are left alone.
    """
    counted = statuses(regions, "population") == Status.ESTIMATE
    base, people = int(regions.base_year[0] - regions.year[0]), regions.population.values
    sizes = np.nansum(people[:, base], (1, 2))
    is_partial = (sizes @ counted > sizes.sum() / 2) & ~counted.all(0)
    gaps = np.flatnonzero((is_partial & ~np.isin(regions.year, but))[:base])
    filled = _with_own_counts(regions) if len(gaps) else regions
    for at in gaps:
        have = counted[:, at]
        then, now = (on_common_ages(people[have, k]) for k in (at, base))
        growth = np.nan_to_num((then + 1e-9) / (now + 1e-9), nan=1)
        put(filled, "population", (~have, at), people[~have, base] * growth, Status.ESTIMATE)
        if "population_single" in filled:
            put(filled, "population_single", (~have, at), np.nan, Status.MISSING)
    return filled
