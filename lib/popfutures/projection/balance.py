"""World net migration is zero, in every period of every trajectory."""

import numpy as np
import xarray as xr

from popfutures.projection.inputs import place_inputs
from popfutures.support.arrays import Array
from popfutures.support.dimensions import in_order

#: A dataset with fewer of the UN's countries than this is not the world.
_WORLD_COUNTRIES = 150


def is_whole_world(data: xr.Dataset, codes: Array) -> bool:
    """Whether these places include every country of a dataset that covers the world."""
    countries = data.location.values[data.un_country.values & (data.base_year.values > 0)]
    return len(countries) >= _WORLD_COUNTRIES and bool(np.isin(countries, codes).all())


def balanced(data: xr.Dataset, paths: xr.Dataset) -> xr.Dataset:
    """If drawn migration covers the world, take its surplus from all countries by population.

    The surplus depends on the populations, so all countries advance together, a step at a time.
    """
    done = "migration_rate" not in paths or paths.attrs.get("balanced")
    if done or not is_whole_world(data, paths.location.values):
        return paths
    paths = in_order(paths)
    rows = np.flatnonzero(paths.un_country.values).tolist()
    inputs = [place_inputs(data, paths, row) for row in rows]
    populations, tables = [one.start for one in inputs], [one.tables() for one in inputs]
    rates = paths.migration_rate.values.copy()
    for t in range(rates.shape[-1]):
        closed = (
            one.one_step(populations[k], t, np.zeros(1), tables[k]) for k, one in enumerate(inputs)
        )
        sizes = np.array([population.sum((1, 2), dtype=float) for population in closed])
        rates[rows, :, t] -= (rates[rows, :, t] * sizes).sum(0) / sizes.sum(0)
        for k, row in enumerate(rows):
            populations[k] = inputs[k].one_step(populations[k], t, rates[row, :, t], tables[k])
    return paths.assign(migration_rate=paths.migration_rate.copy(data=rates)).assign_attrs(
        balanced=1
    )
