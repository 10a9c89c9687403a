"""Quantiles of whole trajectories."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from popfutures.summaries.age_ranges import QUANTITIES, asked, counts_by_age, whole_ages, with_flows
from popfutures.summaries.indicators import BY_PERIOD, indicators
from popfutures.summaries.peaks import past_totals, peak_of_each
from popfutures.support.arguments import (
    Kind,
    each_result,
    require_data,
    require_kind,
    wrong_argument,
)
from popfutures.support.arrays import Array, quantiles
from popfutures.support.dimensions import with_axes
from popfutures.support.errors import InputError, assume, require_choice
from popfutures.support.notes import About
from popfutures.support.variants import (
    of_variant,
    require_sample,
    variant_to_tabulate,
    variants_in,
)
from popfutures.support.words import listed

LEVELS = {"q025": 0.025, "q10": 0.1, "q50": 0.5, "q90": 0.9, "q975": 0.975}


#: The columns that only a sample of trajectories can fill.
_PROBABILITIES = ("q025", "q10", "q90", "q975", "chance", "year_q10", "year_q90")
#: No period starts in the last year, and many a place has no urban share.
_WITH_GAPS = (*BY_PERIOD, "new_dwellings", "urban_share")
_CENTRAL = ("mean", "q50", "year_q50", "size_q50")


def tabulated(results: Any, table_of: Callable[[Any], pd.DataFrame]) -> pd.DataFrame:
    """The table of one result, or those of several joined. Variants leave the intervals empty."""
    tables = []
    for result in map(with_axes, each_result(results)):
        if "trajectory" not in result.dims and "trajectory" in result.coords:
            result = result.expand_dims("trajectory")
        if variants_in(result):
            variant = variant_to_tabulate(result)
            table = table_of(of_variant(result, variant))
            empty = _PROBABILITIES + _CENTRAL * (variant != "medium")
            tables.append(table.assign(**{name: np.nan for name in empty if name in table}))
        else:
            tables.append(table_of(result))
    return pd.concat(tables, ignore_index=True) if len(tables) != 1 else tables[0]


def across_trajectories(values: xr.DataArray, levels: dict[str, float] = LEVELS) -> xr.DataArray:
    """Quantiles along a new last dimension, `level`, in place of `trajectory`."""
    require_sample(values, "quantiles")
    ordered = values.transpose(..., "trajectory")
    found = quantiles(np.ascontiguousarray(ordered.values), list(levels.values()))
    coords = {k: c for k, c in ordered.coords.variables.items() if "trajectory" not in c.dims}
    return xr.DataArray(found, coords | {"level": list(levels)}, (*ordered.dims[:-1], "level"))


def row_statistics(values: Array) -> Array:
    """The mean and the quantiles of each row."""
    levels = [*LEVELS.values()]
    with np.errstate(invalid="ignore"):
        found = np.c_[values.mean(1), quantiles(values, levels)]
        for row in np.flatnonzero(~np.isfinite(found[:, 0])):
            defined = values[row][~np.isnan(values[row])]
            if len(defined):
                found[row] = [defined.mean(), *np.quantile(defined, levels, method="nearest")]
    return found


def _as_indicator(values: xr.DataArray) -> xr.Dataset:
    if set(values.dims) != {"location", "trajectory", "year"}:
        raise InputError(
            f"a summary needs values by location, trajectory and year, not by {values.dims}."
        )
    if "name" not in values.coords:
        values = values.assign_coords(name=values.location.astype(str))
    return values.dropna("year", how="all").to_dataset(name=values.name or "value")


def summarize(
    result: xr.Dataset | xr.DataArray | Iterable[xr.Dataset | xr.DataArray],
    names: Sequence[str] | None = None,
    *,
    ages: Sequence[str] = (),
) -> pd.DataFrame:
    """The mean and the prediction intervals of each indicator, from whole trajectories.

    Args:
        result: A projection, or its households; or one quantity, as from `age_range` or `cohort`.
            Several may come in a list, or as `run` yields them.
        names: The indicators; by default all.
        ages: Further indicators: ranges such as `"6-11"`, and ratios such as `"65+/20-64"`.

    Returns:
        Rows of `location, code, year, indicator, mean, q025, q10, q50, q90, q975`. Shares are
        fractions, and flows are per year. Rates and flows have no row for the last year. Of
        the low, medium and high variants it gives the medium, and leaves the intervals empty.

    Examples:
        >>> import popfutures as pf
        >>> data = pf.load()
        >>> pf.summarize(pf.project(data, pf.simulate(data, "Peru", 100)), ["total"]).shape
        (17, 10)
    """
    if isinstance(names, xr.Dataset | xr.DataArray):
        raise wrong_argument("the results in one list, and then the names of indicators", names)
    return tabulated(result, lambda one: _summary(one, names, ages))


def _summary(
    result: xr.Dataset | xr.DataArray, names: Sequence[str] | None, ages: Sequence[str]
) -> pd.DataFrame:
    if not isinstance(result, xr.DataArray):
        require_kind(result, Kind.PROJECTION, Kind.HOUSEHOLDS)
    found = _as_indicator(result) if isinstance(result, xr.DataArray) else indicators(result)
    names = [names] if isinstance(names, str) else list(names or map(str, found.data_vars))
    for name in names:
        require_choice("indicator", name, found.data_vars)
    for question in [ages] if isinstance(ages, str) else ages:
        if isinstance(result, xr.DataArray):
            raise InputError("further ages need the whole projection.")
        values = asked(result, question)
        found[values.name] = values.variable
        names += [str(values.name)] * (values.name not in names)
    return summary_of(found[names])


def summary_of(found: xr.Dataset) -> pd.DataFrame:
    """The rows of `summarize` for any indicators (location, trajectory, year)."""
    tables, names = [], [*map(str, found.data_vars)]
    with_gaps = [
        name for name in names if name in _WITH_GAPS or found.variables[name].attrs.get("by_period")
    ]
    arrays = [
        found.variables[name].transpose("location", "year", "trajectory").values for name in names
    ]
    years = found.year.values
    for row, (code, place) in enumerate(
        zip(found.location.values, found["name"].values, strict=True)
    ):
        rows = np.empty(
            (len(years), len(names), found.sizes["trajectory"]), np.result_type(*arrays)
        )
        rows = np.stack([array[row] for array in arrays], 1, rows).reshape(-1, rows.shape[-1])
        statistics = row_statistics(rows)
        year, indicator = np.repeat(years, len(names)), np.tile(names, len(years))
        # Any other gap is a row to keep, and to explain.
        kept = ~(np.isin(indicator, with_gaps) & np.isnan(statistics).all(1))
        if (odd := kept & ~np.isfinite(rows).all(1)).any():
            assume(
                f"{place}: {listed([*dict.fromkeys(indicator[odd].tolist())])} cannot be computed in some "
                f"trajectories from {year[odd].min()}, since nobody is left to divide by. An undefined "
                "value is left out of its row; an infinite one counts as the highest.",
                About.NOBODY_LEFT,
                place,
                year=year[odd].min(),
                indicators=listed([*dict.fromkeys(indicator[odd].tolist())]),
            )
        columns = {
            "location": place,
            "code": code,
            "year": year[kept],
            "indicator": indicator[kept],
        }
        columns |= dict(zip(("mean", *LEVELS), statistics[kept].T, strict=True))
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True) if len(tables) != 1 else tables[0]


def summarize_by_age(projection: xr.Dataset | Iterable[xr.Dataset]) -> pd.DataFrame:
    """The mean and the prediction intervals of people and of events, by sex and age.

    The means add up to those of `summarize`; quantiles do not add up.

    Args:
        projection: From `project`. Without `by_age=True`, it gives the population alone.

    Returns:
        Rows of `location, code, year, sex, age, quantity`, the `mean` and the quantiles. The
        quantities are those of `age_range`, and `age` is the first year of a group.

    Examples:
        >>> import popfutures as pf
        >>> data = pf.load()
        >>> projection = pf.project(data, pf.simulate(data, "Peru", 100), by_age=True)
        >>> pf.summarize_by_age(projection).quantity.unique().tolist()
        ['population', 'deaths', 'births', 'net_migration']
    """
    return tabulated(projection, _summary_by_age)


def _summary_by_age(projection: xr.Dataset) -> pd.DataFrame:
    tables, projection = [], whole_ages(projection)
    for row in range(projection.sizes["location"]):
        place = projection.isel(location=[row])
        for quantity in QUANTITIES if "deaths_by_age" in place else QUANTITIES[:1]:
            own = place if quantity == "population" else with_flows(place)
            counts = counts_by_age(own, quantity)[0].transpose("year", "sex", "age", "trajectory")
            if not len(counts):
                continue
            by_year = (np.array(one, float).reshape(-1, one.shape[-1]) for one in counts.values)
            cells = pd.MultiIndex.from_product([counts.indexes[dim] for dim in counts.dims[:3]])
            table = pd.DataFrame(
                np.concatenate([*map(row_statistics, by_year)]), cells, ["mean", *LEVELS]
            )
            labels = {"location": place["name"].item(), "code": int(place.location[0])}
            tables.append(table.reset_index().assign(**labels, quantity=quantity))
    columns = ["location", "code", "year", "sex", "age", "quantity", "mean", *LEVELS]
    return pd.concat(tables, ignore_index=True)[columns]


def peak(
    projection: xr.Dataset | Iterable[xr.Dataset], data: xr.Dataset | None = None
) -> pd.DataFrame:
    """Whether, when and how high each population peaks.

    A peak in the first year means at or before it; one in the last year means still growing.

    Args:
        projection: From `project`.
        data: The dataset that it comes from. With it, a peak can lie in the past.

    Returns:
        A row for each place, with the `chance` of a peak before the last year, `year_q10`, `year_q50`,
        `year_q90` and `size_q50`.

    Examples:
        >>> import popfutures as pf
        >>> data = pf.load()
        >>> japan = pf.project(data, pf.medium_paths(data, "Japan"))
        >>> int(pf.peak(japan).year_q50[0]), int(pf.peak(japan, data).year_q50[0])
        (2020, 2009)
    """
    if data is not None:
        require_data(data)
    return tabulated(projection, lambda one: _peaks(one, data))


def _peaks(projection: xr.Dataset, data: xr.Dataset | None) -> pd.DataFrame:
    require_kind(projection, Kind.PROJECTION)
    totals = indicators(projection).total.transpose("location", "trajectory", "year").values
    years = projection.year.values
    each = (
        peak_of_each(total, years, past_totals(data, projection.isel(location=[row])))
        for row, total in enumerate(totals)
    )
    when, sizes = map(np.array, zip(*each, strict=True))
    columns = {"location": projection["name"].values, "code": projection.location.values}
    columns["chance"] = (when < years[-1]).mean(1)
    for name in ("q10", "q50", "q90"):
        columns[f"year_{name}"] = np.quantile(when, LEVELS[name], axis=1, method="inverted_cdf")
    return pd.DataFrame(columns | {"size_q50": np.median(sizes, axis=1)})
