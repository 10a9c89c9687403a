"""A parent whose future populations are given: an official projection, or what was later counted."""

import numpy as np
import xarray as xr

from popfutures.data.place import Place
from popfutures.data.schedules import fixed_in
from popfutures.demography import lexis
from popfutures.demography.ages import FIVE_YEAR, population_ages, regroup
from popfutures.demography.cohort_component import advance
from popfutures.demography.graduation import graduate, spread_open_group
from popfutures.demography.inputs import Inputs
from popfutures.projection import flows_by_age
from popfutures.projection.engine import FLOWS
from popfutures.regions.parent import population_at
from popfutures.support.arrays import Array


def _by_age(stated: Place, time: float, lived: Array, step: int) -> Array:
    dates = stated.years[stated.status("population_single") > 0] + stated.date
    if step == 1 and len(dates) and dates[0] <= time <= dates[-1]:
        return spread_open_group(population_at(stated, time, "population_single"), lived)
    grouped = spread_open_group(
        population_at(stated, time), regroup(lived, population_ages(step), FIVE_YEAR)
    )
    return grouped if step == 5 else graduate(grouped)


def with_given_populations(
    projection: xr.Dataset, inputs: Inputs, stated: Place, parent: Place
) -> xr.Dataset:
    """A projection of one trajectory, moved onto the `stated` populations.

    Its births become those that the youngest imply, its deaths those of its own life tables, and
    migration the rest.
    """
    years, step, rates = projection.year.values, inputs.step, inputs.rates
    lived = inputs.mortality.person_years(rates.e0[0, ..., None], population_ages(step))[:, :, 0]
    later = [
        _by_age(stated, year + parent.date, lived[t], step) for t, year in enumerate(years[1:])
    ]
    population = np.array([projection.population.values[0, 0, 0], *later])
    fixed = fixed_in(parent, years, step)
    ageing = np.maximum(population - fixed, 0)
    survivors, births = advance(
        ageing[:-1], lived, rates.tfr[0, :, None] * rates.fertility_share[0], rates.srb[0], step
    )
    more = ageing[1:, :, 0].sum(-1) / survivors[:, :, 0].sum(-1)
    survivors[:, :, 0] *= more[:, None]
    deaths = ageing[:-1].sum((1, 2)) + births * more - survivors.sum((1, 2))
    migrants = np.diff(population.sum((1, 2))) - births * more + deaths
    moved = projection.copy(deep=True)
    moved.population.values[0, 0] = population
    moved.tfr.values[0, 0, :-1] *= more
    for name, values in zip(FLOWS, (births * more, deaths, migrants), strict=True):
        moved[name].values[0, 0, :-1] = values / step
    if "separation" in moved:
        record = lexis.empty_record(1, len(lived), lived.shape[-1])
        for t, born in enumerate(births * more):
            around = (np.ascontiguousarray(one[t]) for one in (ageing, survivors))
            lexis.record_step(*around, born, rates.srb[0, t], lived[t].copy(), step, record[0, t])
        by_age = flows_by_age.flows_by_age(
            ageing[None], fixed, record, (births * more)[None], rates.fertility_share,
            moved.separation.values[0, :-1], step,
        )  # fmt: skip
        for name in by_age.keys() - {"separation"}:
            moved[name].values[0, :, :-1] = by_age[name]
    return moved
