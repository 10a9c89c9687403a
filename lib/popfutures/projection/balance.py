"""World net migration is zero, in every period of every trajectory."""

import numpy as np
import xarray as xr

from popfutures.projection.inputs import place_inputs
from popfutures.support.arrays import Array
from popfutures.support.dimensions import in_order

#: A dataset with fewer of the UN's countries than this is not the world.
_WORLD_COUNTRIES = 150
_ROUNDS = 3
_MOST_TAKEN = 0.25  # of a country's departure from its median, in one step


def is_whole_world(data: xr.Dataset, codes: Array) -> bool:
    """Whether these places include every country of a dataset that covers the world."""
    countries = data.location.values[data.un_country.values & (data.base_year.values > 0)]
    return len(countries) >= _WORLD_COUNTRIES and bool(np.isin(countries, codes).all())


def _by_population(migrants: Array, stayers: Array) -> Array:
    return migrants - stayers * migrants.sum(0) / stayers.sum(0)


def _keeping_medians(migrants: Array, stayers: Array, medians: Array) -> Array:
    """Balanced migrants (country, trajectory) that leave each country's median size as it was.

    Centred countries cancel at their medians, but their long upper tails give the typical
    trajectory a surplus. Taken from everyone, it would lower every median by nearly 4% in 2100.
    So that part is taken from the tails, and only the rest by population.
    """
    for _ in range(_ROUNDS):
        sizes = stayers + migrants
        sizes *= (medians / np.maximum(np.median(sizes, 1), 1e-9))[:, None]
        surplus = np.median((sizes - stayers).sum(0))
        beyond = np.clip(np.sign(surplus) * (sizes - medians[:, None]), 0, sizes)
        taken = np.clip(surplus / np.maximum(beyond.sum(0), 1), -_MOST_TAKEN, _MOST_TAKEN)
        migrants = _by_population(sizes - taken * beyond - stayers, stayers)
    return migrants


def balanced(data: xr.Dataset, paths: xr.Dataset) -> xr.Dataset:
    """If drawn migration covers the world, take its surplus from all countries by population.

    The surplus depends on the populations, so all countries advance together, a step at a time.
    Centred trajectories keep their median populations.
    """
    done = "migration_rate" not in paths or paths.attrs.get("balanced")
    if done or not is_whole_world(data, paths.location.values):
        return paths
    paths = in_order(paths)
    rows = np.flatnonzero(paths.un_country.values).tolist()
    inputs = [place_inputs(data, paths, row) for row in rows]
    populations, tables = [one.start for one in inputs], [one.tables() for one in inputs]
    medians = None
    if paths.attrs.get("centred"):
        totals = (one.run(own)[0].sum((2, 3)) for one, own in zip(inputs, tables, strict=True))
        medians = np.array([np.median(total, 0) for total in totals], float)
    rates = paths.migration_rate.values.copy()
    for t in range(rates.shape[-1]):
        closed = (
            one.one_step(populations[k], t, np.zeros(1), tables[k]) for k, one in enumerate(inputs)
        )
        stayers = np.array([population.sum((1, 2), dtype=float) for population in closed])
        migrants = rates[rows, :, t] * stayers
        if medians is None:
            migrants = _by_population(migrants, stayers)
        else:
            migrants = _keeping_medians(migrants, stayers, medians[:, t + 1])
        rates[rows, :, t] = migrants / np.maximum(stayers, 1e-9)
        for k, row in enumerate(rows):
            populations[k] = inputs[k].one_step(populations[k], t, rates[row, :, t], tables[k])
    return paths.assign(migration_rate=paths.migration_rate.copy(data=rates)).assign_attrs(
        balanced=1
    )
