"""A parent whose future populations are given: an official projection, or what was later counted."""

import numpy as np
import xarray as xr

from popfutures.data.place import Place
from popfutures.data.schedules import fixed_in
from popfutures.data.schema import Status
from popfutures.demography import lexis
from popfutures.demography.ages import FIVE_YEAR, population_ages, regroup
from popfutures.demography.cohort_component import advance
from popfutures.demography.graduation import graduate, spread_open_group
from popfutures.demography.inputs import Inputs
from popfutures.demography.migration import rogers_castro
from popfutures.projection import flows_by_age
from popfutures.projection.engine import FLOWS
from popfutures.regions.parent import population_at
from popfutures.support.arrays import Array
from popfutures.support.errors import InputError

_LEAST_LEFT = 0.5  # of the people, after one step; a total beyond that or its inverse is a slip


def _by_age(stated: Place, time: float, lived: Array, step: int) -> Array:
    dates = stated.years[stated.status("population_single") > 0] + stated.date
    if step == 1 and len(dates) and dates[0] <= time <= dates[-1]:
        return spread_open_group(population_at(stated, time, "population_single"), lived)
    grouped = spread_open_group(
        population_at(stated, time), regroup(lived, population_ages(step), FIVE_YEAR)
    )
    return grouped if step == 5 else graduate(grouped)


def _totals(stated: Place) -> tuple[Array, Array, Array]:
    """A parent's totals, with or without ages: their years, their exact times, and the figures."""
    given = np.isin(stated.status("total_population"), (Status.ESTIMATE, Status.PROJECTION))
    if not given.any():
        return np.empty(0), np.empty(0), np.empty(0)
    dates = np.full(len(given), stated.date)
    if stated.has("total_population_date"):
        dates = np.nan_to_num(stated.values("total_population_date"), nan=stated.date)
    return (
        stated.years[given],
        (stated.years + dates)[given],
        stated.values("total_population")[given],
    )


def reach(stated: Place, last_year: int | None) -> float:
    """The time of a parent's last population, by age or as a total, up to any `last_year`."""
    years = stated.years[stated.status("population") > 0]
    total_years, times, _ = _totals(stated)
    early = np.r_[years, total_years] <= (np.inf if last_year is None else last_year)
    return float(np.r_[years + stated.date, times][early].max(initial=0))


def _later_populations(
    start: Array, years: Array, lived: Array, inputs: Inputs, stated: Place, parent: Place
) -> Array:
    """(year, sex, age): as stated by age; and beyond that the survivors, with migrants to meet the totals."""
    step, rates, populations = inputs.step, inputs.rates, [start]
    fixed, moments = fixed_in(parent, years, step), years + parent.date
    by_age = stated.years[stated.status("population") > 0].max(initial=0) + stated.date
    _, times, totals = _totals(stated)
    later = times > moments[0] + 1e-6
    wanted = np.interp(moments, np.r_[moments[0], times[later]], np.r_[start.sum(), totals[later]])
    for t in range(len(lived)):
        if moments[t + 1] <= by_age + 1e-6:
            populations.append(_by_age(stated, moments[t + 1], lived[t], step))
            continue
        fertility = rates.tfr[0, t] * rates.fertility_share[0, t]
        ageing = np.maximum(populations[-1] - fixed[t], 0)
        people = advance(ageing, lived[t], fertility, rates.srb[0, t], step)[0]
        gap, movers = wanted[t + 1] - fixed[t + 1].sum() - people.sum(), rogers_castro(step)
        if not _LEAST_LEFT < 1 + gap / people.sum() < 1 / _LEAST_LEFT:
            raise InputError(
                f"{stated.name}: a total of {wanted[t + 1]:,.6g} in {years[t + 1]} cannot follow "
                f"from {populations[-1].sum():,.0f} people in {years[t]}; check its unit."
            )
        moved = np.maximum(people + gap * movers / 2, people / 10)
        populations.append(moved * (people.sum() + gap) / moved.sum() + fixed[t + 1])
    return np.array(populations)


def with_given_populations(
    projection: xr.Dataset, inputs: Inputs, stated: Place, parent: Place
) -> xr.Dataset:
    """A projection of one trajectory, moved onto the `stated` populations.

    Its births become those that the youngest imply, its deaths those of its own life tables, and
    migration the rest.
    """
    years, step, rates = projection.year.values, inputs.step, inputs.rates
    lived = inputs.mortality.person_years(rates.e0[0, ..., None], population_ages(step))[:, :, 0]
    start = projection.population.values[0, 0, 0]
    population = _later_populations(start, years, lived, inputs, stated, parent)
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
