"""How regions would have been forecast from an earlier count, given their parent's true figures."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from popfutures.data.locations import Location
from popfutures.data.place import Place
from popfutures.demography.ages import FIVE_YEAR, regroup
from popfutures.regions.hierarchy import hierarchy
from popfutures.regions.runs import project_hierarchy
from popfutures.support.arrays import Array
from popfutures.support.errors import InputError

_GROUPS = FIVE_YEAR[:18]  # to 85+, which every source has


def _counted(place: Place, year: int) -> Array:
    if year not in place.estimated_years("population"):
        raise InputError(f"{place.name} has no count in {year} to score a forecast on.")
    return regroup(
        np.nan_to_num(place.values("population")[year - place.years[0]]), FIVE_YEAR, _GROUPS
    )


def regional_backtest(
    data: xr.Dataset, within: Location, origin: int, horizon: int = 15, **settings: Any
) -> pd.DataFrame:
    """A row for each region: its errors as fractions, those of constant shares, and what its intervals held.

    An error by age is the sum of the absolute errors by sex and five-year age, over the true total.
    """
    end, family = origin + horizon, hierarchy(data, within, base=origin)
    *regions, _ = project_hierarchy(family, until=end, parent="given", **settings)
    places = [Place(data, code) for code in family.regions]
    before, truth = (
        np.array([_counted(place, year) for place in places]) for year in (origin, end)
    )
    drawn = np.array(
        [regroup(one.population.values[0, :, -1], one.age.values, _GROUPS) for one in regions]
    )
    # Each region keeps its share of every sex and age.
    forecasts = {"": np.median(drawn, 1), "constant_": before * truth.sum(0) / before.sum(0)}
    totals, table = truth.sum((1, 2)), pd.DataFrame({"location": [place.name for place in places]})
    for name, cells in forecasts.items():
        table[f"{name}by_age"] = abs(cells - truth).sum((1, 2)) / totals
    table["error"] = np.median(drawn.sum((2, 3)), 1) / totals - 1
    table["constant_error"] = before.sum((1, 2)) / before.sum() * totals.sum() / totals - 1
    measures = {
        "total": lambda people: people.sum((-2, -1)),
        "share_65_plus": lambda people: people[..., 13:].sum((-2, -1)) / people.sum((-2, -1)),
    }
    for name, measure in measures.items():
        (low, high), true = np.quantile(measure(drawn), [0.1, 0.9], axis=1), measure(truth)
        table[f"{name}_held"] = (low <= true) & (true <= high)
        table[f"{name}_score"] = (
            high - low + 10 * np.maximum(np.maximum(low - true, true - high), 0)
        ) / true
    return table
