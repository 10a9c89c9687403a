"""The one dataset that every source is read into.

Each variable has dimensions (location, year, ...) over consecutive years, and three companions of
dimensions (location, year): `NAME_status`, a `Status`; `NAME_span`, the years that a value covers;
and `NAME_derived`, true where the source does not publish the value and it was computed from those
that it does. A five-year period's value stands in its first year and is repeated, as interpolated,
in the other four. Counts are persons; flows are per year.
"""

import itertools
import json
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from popfutures.demography.ages import ABRIDGED, FIVE_YEAR, SINGLE_YEAR
from popfutures.support.arguments import (
    require_data,
)
from popfutures.support.arrays import SEXES


class Status(IntEnum):
    """Where a value comes from. Only estimates are observations."""

    MISSING = 0
    ESTIMATE = 1
    PROJECTION = 2
    INTERPOLATED = 3


class Variable(NamedTuple):
    """A variable's dimensions after (location, year), its unit, and its name in messages."""

    dims: tuple[str, ...]
    units: str
    label: str


BOUNDS = ("low95", "low80", "high80", "high95")
BOUNDED = ("tfr", "e0_female", "e0_male", "total_population")

VARIABLES = {
    "population": Variable(("sex", "age"), "persons", "population by sex and age"),
    "population_single": Variable(("sex", "single_age"), "persons", "population by single age"),
    "population_abridged": Variable(
        ("sex", "life_age"), "persons", "population with infants apart"
    ),
    "population_both": Variable(("age",), "persons", "population by age, sexes combined"),
    "female_share": Variable(("age",), "fraction", "the share that split the sexes"),
    "total_population": Variable((), "persons", "total population"),
    "mx": Variable(("sex", "life_age"), "deaths per person-year", "death rates by sex and age"),
    "mx_single": Variable(
        ("sex", "single_age"), "deaths per person-year", "single-age death rates"
    ),
    "e0_female": Variable((), "years", "female life expectancy"),
    "e0_male": Variable((), "years", "male life expectancy"),
    "e0_both": Variable((), "years", "life expectancy, sexes combined"),
    "tfr": Variable((), "children per woman", "total fertility rate"),
    "fertility_share": Variable(("age",), "fraction of TFR", "fertility by age"),
    "fertility_share_single": Variable(("single_age",), "fraction of TFR", "single-age fertility"),
    "srb": Variable((), "boys per girl", "sex ratio at birth"),
    "net_migration": Variable((), "persons a year", "net migration"),
    # Age is counted at the end of the five-year period in which the move falls.
    "migration": Variable(("sex", "age"), "persons a year", "net migration by sex and age"),
    # Age is counted at the end of the year of the move.
    "migration_single": Variable(
        ("sex", "single_age"), "persons a year", "net migration by single age"
    ),
    "fixed_population": Variable(
        ("sex", "single_age"), "persons", "the special population, which does not age"
    ),
    # Counts keep their file's groups: each stands at its first age, with NaN at its other ages.
    "deaths": Variable(("sex", "single_age"), "persons a year", "deaths by sex and age"),
    "exposure": Variable(("sex", "single_age"), "person-years a year", "exposure by sex and age"),
    "births": Variable(("single_age",), "persons a year", "births by age of mother"),
    "women": Variable(("single_age",), "person-years a year", "women of childbearing age"),
    "births_total": Variable((), "persons a year", "total births"),
    "deaths_total": Variable((), "persons a year", "total deaths"),
    "dwellings": Variable((), "dwellings", "the stock of dwellings"),
    "new_dwellings": Variable((), "dwellings a year", "net additions to the dwellings"),
    # These two stand only beside a total that was given without ages.
    "total_population_date": Variable((), "fraction of the year", "the date of the total"),
    "total_population_females": Variable((), "persons", "females in the total"),
}
#: The figures that can be newer than the last population by age. Where one is, `NAME_error` holds
#: its standard error, which is 0 for an exact figure.
NEWER = (
    *("total_population", "births_total", "deaths_total", "net_migration"),
    *("tfr", "e0_female", "e0_male"),
)
VARIABLES |= {
    f"{name}_error": VARIABLES[name]._replace(label=f"the error of {VARIABLES[name].label}")
    for name in NEWER
}
#: What is said about a figure, by the figure's name.
ANNOTATIONS = {name: [f"{name}_error"] for name in NEWER}
ANNOTATIONS["total_population"] += ["total_population_date", "total_population_females"]
#: Those that rates are computed from. Years without them are not filled in.
EVENTS = ("deaths", "exposure", "births", "women")
HOUSING = ("dwellings", "new_dwellings")
NEVER_FILLED = (
    *(*EVENTS, *HOUSING, "births_total", "deaths_total"),
    *itertools.chain(*ANNOTATIONS.values()),
)
VARIABLES |= {
    f"{name}_{bound}": VARIABLES[name]._replace(label=f"{bound} bound of {VARIABLES[name].label}")
    for name in BOUNDED
    for bound in BOUNDS
}

AXES = {"sex": np.array(SEXES), "age": FIVE_YEAR, "life_age": ABRIDGED, "single_age": SINGLE_YEAR}

#: In `total_population_date` until sources are merged: the total has the date of the count by age.
UNDATED = -1.0
# The fraction of its year that has passed when a population is counted.
REFERENCE_DATES = {"1 January": 0.0, "1 July": 0.5, "31 December": 1.0}


def require(data: xr.Dataset, name: str) -> None:
    """Give `data` the variable and its companions, all missing, unless it has them."""
    if name in data:
        return
    variable = VARIABLES[name]
    shape = (data.sizes["location"], data.sizes["year"])
    values = np.full(shape + tuple(len(AXES[dim]) for dim in variable.dims), np.nan)
    if axes := {dim: AXES[dim] for dim in variable.dims if dim not in data.coords}:
        data.coords.update(axes)
    cell = ("location", "year")
    data.update(
        {
            name: ((*cell, *variable.dims), values, {"units": variable.units}),
            f"{name}_status": (cell, np.zeros(shape, np.int8)),
            f"{name}_span": (cell, np.ones(shape, np.int8)),
            f"{name}_derived": (cell, np.zeros(shape, bool)),
        }
    )


def put(
    data: xr.Dataset,
    name: str,
    cells: Any,
    values: Any,
    status: Any,
    span: Any = 1,
    derived: Any = False,
) -> None:
    """Write values at `cells`, any index into (location, year)."""
    require(data, name)
    parts = {"": values, "_status": status, "_span": span, "_derived": derived}
    for suffix, written in parts.items():
        data.variables[name + suffix].values[cells] = written


def clear(data: xr.Dataset, name: str, cells: object) -> None:
    """Mark `cells` as missing."""
    if name in data:
        put(data, name, cells, np.nan, Status.MISSING)


def statuses(data: xr.Dataset, name: str) -> np.ndarray:
    """A variable's status by (location, year); all missing if the dataset lacks it."""
    require_data(data)
    if name not in data:
        return np.zeros((data.sizes["location"], data.sizes["year"]), np.int8)
    return data.variables[f"{name}_status"].values


def by_code(data: xr.Dataset, key: str) -> dict[int, Any]:
    """An attribute that says something of some places, by their codes."""
    return {int(code): value for code, value in json.loads(data.attrs.get(key, "{}")).items()}


def edition_of(data: xr.Dataset) -> str:
    """The short name of what a dataset or a result comes from, such as `WPP 2024`."""
    provenance = str(data.attrs.get("provenance", "")).replace("\n", " + ")
    return str(data.attrs.get("edition", provenance))
