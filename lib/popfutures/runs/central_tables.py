"""The two tables of a run's central projection."""

import numpy as np
import pandas as pd
import xarray as xr

from popfutures.demography.indicators import age_structure
from popfutures.summaries.tables import LEVELS


def central_by_age(central: xr.Dataset) -> pd.DataFrame:
    """A row for each place, year and sex, with its total and a column for each age group."""
    people, ages = central.population.values, central.age.values
    people = np.concatenate([people, people.sum(2, keepdims=True)], 2).reshape(-1, len(ages))
    axes = [range(central.sizes["location"]), central.year.values, [*central.sex.values, "both"]]
    rows, years, sexes = (pd.MultiIndex.from_product(axes).get_level_values(k) for k in range(3))
    labels = {"location": central["name"].values[rows], "code": central.location.values[rows]}
    labels |= {"year": years, "sex": sexes, "total": people.sum(1)}
    by_age = pd.DataFrame(people, columns=[f"age_{age}" for age in ages])
    return pd.concat([pd.DataFrame(labels), by_age], axis=1)


def central_summary(central: xr.Dataset, summary: pd.DataFrame) -> pd.DataFrame:
    """The central projection's indicators, beside the intervals that the `summary` has for them."""
    ages = central.age.values
    by_place = [age_structure(one.astype(float), ages) for one in central.population.values]
    found = {name: np.array([one[name] for one in by_place]) for name in by_place[0]}
    found |= {str(name): central[name].values for name in central if name != "population"}
    index = pd.MultiIndex.from_product(
        [central.location.values, central.year.values], names=["code", "year"]
    )
    wide = pd.DataFrame({name: values.ravel() for name, values in found.items()}, index)
    long = wide.reset_index().melt(["code", "year"], var_name="indicator", value_name="central")
    return summary.merge(long)[["location", "code", "year", "indicator", "central", *LEVELS]]
