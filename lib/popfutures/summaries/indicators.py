"""Indicators of each trajectory, of the past, and of the source's own projection."""

import numpy as np
import pandas as pd
import xarray as xr

from popfutures.data.jump_off import JumpOff
from popfutures.data.locations import Locations, resolve_all
from popfutures.data.place import Place
from popfutures.data.schema import NEWER, Status, statuses
from popfutures.demography.ages import FIVE_YEAR
from popfutures.demography.indicators import STRUCTURE, age_structure
from popfutures.households.indicators import household_indicators
from popfutures.models.components.counting_errors import MIGRATION_PARTS
from popfutures.support.arguments import (
    Kind,
    kind_of,
    require_kind,
)
from popfutures.support.dimensions import in_order

RATES = ("tfr", "e0_female", "e0_male")
PERIOD_INDICATORS = (*RATES, "births", "deaths", "net_migration")
#: Those, and the two that only the calibrated method has.
BY_PERIOD = (*PERIOD_INDICATORS, *MIGRATION_PARTS)

#: Each indicator in words, with its unit.
LABELS = {
    "total": ("Total population", "persons"),
    "share_0_14": ("Share aged 0–14", "share"),
    "share_15_64": ("Share aged 15–64", "share"),
    "share_65_plus": ("Share aged 65+", "share"),
    "share_80_plus": ("Share aged 80+", "share"),
    "old_age_dependency": ("Old-age dependency", "65+ per person aged 15–64"),
    "median_age": ("Median age", "years"),
    "tfr": ("Total fertility rate", "children per woman"),
    "e0_female": ("Female life expectancy", "years"),
    "e0_male": ("Male life expectancy", "years"),
    "births": ("Births a year", "persons"),
    "deaths": ("Deaths a year", "persons"),
    "net_migration": ("Net migration a year", "persons"),
    "actual_migration": ("Migration itself a year", "persons"),
    "counting_error": ("Errors of counting a year", "persons"),
    "households": ("Households", "households"),
    "dwellings": ("Dwellings needed", "dwellings"),
    "new_dwellings": ("New dwellings a year", "dwellings"),
    "mean_size": ("Mean household size", "persons per household"),
    "living_alone": ("People living alone", "persons"),
    "urban_share": ("Urban share", "share"),
    "share_in_small_households": ("In households of 1–3", "share"),
    "share_head_under_45": ("In households headed under 45", "share"),
    "share_in_elderly_headed": ("In households headed at 65+", "share"),
    "outside_households": ("People outside households", "persons"),
    "consistency_ratio": ("Consistency ratio", "ratio"),
}


def indicators(result: xr.Dataset) -> xr.Dataset:
    """Every indicator of every trajectory.

    Args:
        result: A projection, or its households.

    Returns:
        A variable (location, trajectory, year) for each, such as `total` and `share_65_plus`.

    Examples:
        >>> import popfutures as pf
        >>> data = pf.load()
        >>> found = pf.indicators(pf.project(data, pf.medium_paths(data, "Peru")))
        >>> round(found.total.sel(year=2020).item() / 1e6, 1)
        32.8
    """
    if not (kind_of(result) is Kind.DATA and "population" in result):
        require_kind(result, Kind.PROJECTION, Kind.HOUSEHOLDS)
    result = in_order(result)
    if "households" in result:
        return household_indicators(result)
    if "residence" in result.dims:  # a multistate projection: town and country together
        result = result.assign(population=result.population.sum("residence")).drop_vars("residence")
    population = result.variables["population"].transpose(..., "sex", "age")
    structure = age_structure(population.values, result.variables["age"].values)
    found = {name: (population.dims[:-2], values) for name, values in structure.items()}
    found |= {name: result.variables[name] for name in BY_PERIOD if name in result}  # type: ignore[misc]
    coords = {name: c for name, c in result.coords.variables.items() if name not in ("sex", "age")}
    return xr.Dataset(found, coords, result.attrs)


def without_counting_errors(result: xr.Dataset) -> xr.Dataset:
    """A result whose `net_migration` is migration itself, as charts and reports show it."""
    if "actual_migration" not in result:
        return result
    return result.assign(net_migration=result.actual_migration)


def _add_newer_figures(table: pd.DataFrame, jump_off: JumpOff) -> None:
    for variable in NEWER:
        years, values, _ = jump_off.newer(variable)
        if len(years):
            name = variable.removesuffix("_total").removesuffix("_population")
            if name == "total":  # the source's own totals for those years are superseded
                later = (table.index > jump_off.place.base_year) & (table.index < years[-1])
                table.loc[later, name] = np.nan
            table.loc[years, name] = values
            table.attrs["estimated_until"][name] = int(years[-1])


def is_past(table: pd.DataFrame, name: str) -> pd.Series:
    """The years of `source_indicators` for which this indicator is an estimate."""
    last = table.attrs["estimated_until"].get(name)
    return table.past if last is None else pd.Series(table.index <= last, table.index)


def source_indicators(data: xr.Dataset, locations: Locations) -> pd.DataFrame:
    """The source's own indicators by year, summed over places, and whether each year is `past`.

    The future is its medium variant. Rates are given for a single place only.
    `attrs["derived"]` lists the rates that the source does not itself publish, and
    `attrs["estimated_until"]` gives the last estimate of any indicator for which that is another year.
    """
    codes = resolve_all(data, locations)
    rows = np.searchsorted(data.location.values, codes)
    status = statuses(data, "population")[rows]
    table = pd.DataFrame(
        index=pd.Index(data.year.values, name="year"), columns=STRUCTURE, dtype=float
    )
    counted = (status > 0).all(0)
    if counted.any():
        population = np.nan_to_num(data.population.values[rows][:, counted]).sum(0)
        table.loc[counted] = pd.DataFrame(age_structure(population, FIVE_YEAR)).to_numpy()
    if "total_population" in data:
        table["total"] = table.total.fillna(
            pd.Series(data.total_population.values[rows].sum(0), table.index)
        )
    for name in (*RATES, "net_migration"):
        if name in data and (len(rows) == 1 or name == "net_migration"):
            table[name] = data[name].values[rows].sum(0)
    estimated = data.year.values[(status == Status.ESTIMATE).any(0)]
    table = table.assign(past=table.index <= (estimated.max() if len(estimated) else np.inf))
    given = [name for name in PERIOD_INDICATORS if name in table]
    table.attrs["estimated_until"] = {}
    table.attrs["derived"] = [name for name in given if data[f"{name}_derived"].values[rows].any()]
    if "net_migration" in table.attrs["derived"]:
        # From the base year on, it is derived from a population that is itself projected.
        table.attrs["estimated_until"]["net_migration"] = int(data.base_year.values[rows].max()) - 1
    if len(codes) == 1:
        _add_newer_figures(table, JumpOff(Place(data, codes[0])))
    return table
