"""What follows from a source's own figures: the years between, e0, totals and migration."""

import numpy as np
import xarray as xr

from popfutures.data.cohorts import counts_and_survivors, fixed_in, survivors_of
from popfutures.data.place import Place
from popfutures.data.schema import NEVER_FILLED, VARIABLES, Status, put, statuses
from popfutures.demography.ages import ABRIDGED, FIVE_YEAR
from popfutures.demography.life_table import person_years
from popfutures.demography.mortality import log_rates
from popfutures.support.arrays import SEXES

# Above this age a residual is mostly the error of the death rates, not migration.
OLDEST_MIGRANTS = 75


def fill_between(data: xr.Dataset, name: str) -> None:
    """Repeat each period's value over its years, and interpolate between the rest."""
    status, span, values = (data[name + suffix].values for suffix in ("_status", "_span", ""))
    index = np.arange(status.shape[1])
    known = status > 0
    before = np.maximum.accumulate(np.where(known, index, -1), axis=1)
    after = np.minimum.accumulate(np.where(known, index, len(index))[:, ::-1], axis=1)[:, ::-1]
    place, year = np.nonzero(~known & (before >= 0))
    left, right = before[place, year], after[place, year]
    # A period's later years start no period of their own, so filling twice adds nothing.
    held = (year - left < span[place, left]) & (status[place, left] != Status.INTERPOLATED)
    right = np.where(held, left, right)
    inside = right < len(index)
    place, year, left, right, held = (
        place[inside],
        year[inside],
        left[inside],
        right[inside],
        held[inside],
    )
    weight = np.where(held, 0, (year - left) / np.maximum(right - left, 1))
    weight = weight.reshape((-1,) + (1,) * (values.ndim - 2))
    low, high = values[place, left], values[place, right]
    if name.startswith("mx"):  # death rates change by a steady factor, not a steady amount
        between = np.exp(log_rates(low) * (1 - weight) + log_rates(high) * weight)
    else:
        between = low * (1 - weight) + high * weight
    put(
        data,
        name,
        (place, year),
        between,
        Status.INTERPOLATED,
        np.where(held, span[place, left], 1),
        data[f"{name}_derived"].values[place, left],
    )


def _derive(
    data: xr.Dataset,
    name: str,
    source: str,
    cells: np.ndarray,
    values: object,
    is_sum: bool = False,
) -> None:
    put(
        data,
        name,
        cells,
        values,
        statuses(data, source)[cells],
        data[f"{source}_span"].values[cells],
        # A plain sum of published figures is as published.
        data[f"{source}_derived"].values[cells] if is_sum else True,
    )


def derive_life_expectancy(data: xr.Dataset) -> None:
    """Take e0 from the death rates, for the places that have no e0 of their own."""
    missing = [~statuses(data, f"e0_{sex}").any(1, keepdims=True) for sex in SEXES]
    cells = (statuses(data, "mx") > 0) & (missing[0] | missing[1])
    if cells.any():
        e0 = person_years(data.mx.values[cells], ABRIDGED).sum(-1)
        for k, sex in enumerate(SEXES):
            wanted = cells & missing[k]
            wanted[cells] &= np.isfinite(e0[:, k])  # a file may hold one sex alone
            if wanted.any():
                _derive(data, f"e0_{sex}", "mx", wanted, e0[wanted[cells], k])


def derive_total(data: xr.Dataset, name: str, parts: str) -> None:
    """Sum a variable by sex and age into its total, wherever that is not given."""
    cells = (statuses(data, parts) > 0) & ~np.isin(statuses(data, name), (1, 2))
    if parts in data and "sex" in data[parts].dims:
        cells &= np.isfinite(data[parts].values[..., 0]).all(-1)
    if name == "net_migration":
        cells &= statuses(data, name) == 0
    if cells.any():
        values = data[parts].values[cells]
        total = np.nansum(values.reshape(len(values), -1), axis=1)
        _derive(data, name, parts, cells, total, is_sum=True)


def split_sexes(data: xr.Dataset, cells: np.ndarray, female_share: np.ndarray) -> None:
    """Turn the population of both sexes at `cells` into one by sex."""
    shares = np.stack([female_share, 1 - female_share], axis=1)
    split = data.population_both.values[cells][:, None] * shares
    _derive(data, "population", "population_both", cells, split)


def _migrants_a_year(counts: np.ndarray, survivors: np.ndarray) -> np.ndarray:
    return (counts - survivors) * (FIVE_YEAR < OLDEST_MIGRANTS) / 5


def derive_migration(data: xr.Dataset, places: np.ndarray) -> None:
    """Fill migration by age with what births and deaths leave unexplained, five years at a time."""
    for code in data.location.values[places]:
        place = Place(data, code)
        if not all(
            place.has(name) for name in ("population", "mx", "tfr", "fertility_share", "srb")
        ):
            continue
        status = place.status("population")
        counted = (status == Status.ESTIMATE) | (status == Status.PROJECTION)
        aligned = (place.years[:-5] - place.base_year) % 5 == 0
        unknown = place.status("migration")[:-5] == 0
        index = np.flatnonzero(counted[:-5] & counted[5:] & aligned & unknown)
        if not len(index):
            continue
        population = place.values("population")
        mx = place.period_means("mx", place.years[index], 5, hold=True)
        if np.isnan(population[counted, :, 0]).any() or np.isnan(mx).any():
            continue
        ends = np.nan_to_num([population[index], population[index + 5]])
        residual = _migrants_a_year(*counts_and_survivors(place, place.years[index], *ends))
        years = index[:, None] + np.arange(5)
        marks = np.where(np.arange(5) == 0, status[index + 5, None], Status.INTERPOLATED)
        put(data, "migration", (place.index, years), residual[:, None], marks, 5, derived=True)


def allow_for_fixed(data: xr.Dataset, sources: list[xr.Dataset]) -> None:
    """Correct migration that one of the `sources` derived, for a fixed population from another.

    To that source the fixed population looked like migrants, who replaced it as it aged.
    """
    for code in data.location.values[statuses(data, "fixed_population").any(1)]:
        place = Place(data, code)
        own = (Place(one, code) for one in reversed(sources) if code in one.location.values)
        origin = next((one for one in own if one.has("migration")), None)
        if origin is None or origin.has("fixed_population"):
            continue
        derived = place.values("migration_derived") & (place.status("migration") > 0)
        first = np.isin(origin.status("migration"), (Status.ESTIMATE, Status.PROJECTION))
        starts = origin.years[first & origin.values("migration_derived")]
        if not len(starts):
            continue
        aged = survivors_of(place, starts, fixed_in(place, starts))
        excess = np.zeros_like(place.values("migration"))
        periods = starts[:, None] - place.years[0] + np.arange(5)
        excess[periods] = _migrants_a_year(fixed_in(place, starts + 5), aged)[:, None]
        place.values("migration")[derived] -= excess[derived]
        derived &= place.values("net_migration_derived")
        place.values("net_migration")[derived] -= excess[derived].sum((1, 2))


def complete(data: xr.Dataset) -> xr.Dataset:
    """Fill in, in place, all that follows from the estimates and projections of one source."""
    for name in VARIABLES:
        if name in data and name not in NEVER_FILLED:
            fill_between(data, name)
    if "female_share" in data:
        cells = (statuses(data, "population_both") > 0) & (statuses(data, "female_share") > 0)
        cells &= statuses(data, "population") == 0
        split_sexes(data, cells, data.female_share.values[cells])
    derive_life_expectancy(data)
    derive_total(data, "total_population", "population_both")
    derive_total(data, "total_population", "population")
    # A full edition projects its own populations, and these imply its migration by age.
    derive_migration(data, (statuses(data, "population") == Status.PROJECTION).any(1))
    derive_total(data, "net_migration", "migration")
    return data
