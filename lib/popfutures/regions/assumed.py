"""Net migration that the user gives for a region. It applies to the years that it names."""

from typing import NamedTuple

import numpy as np

from popfutures.data.assumed_migration import assumed_years
from popfutures.data.place import Place
from popfutures.data.schedules import continued_migration, given_migrants
from popfutures.demography.ages import SINGLE_YEAR, population_ages
from popfutures.demography.led_migration import BY_AGE, NOTHING, TOTAL, Lead
from popfutures.demography.migration import annual_migrants, into_new_homes, rogers_castro
from popfutures.households.donors import usual_headship
from popfutures.support.arrays import Array


class Led(NamedTuple):
    """One region's fields of `Lead`."""

    kind: Array
    share: Array
    target: Array
    by_age: Array


def unled(n: int, periods: int, step: int) -> Led:
    """A region that nothing leads yet."""
    by_age = np.zeros((periods, 2, len(population_ages(step))))
    return Led(np.full(periods, NOTHING), np.zeros(periods), np.zeros((n, periods)), by_age)


def as_lead(led: dict[int, Led], regions: int, step: int, from_outside: bool) -> Lead:
    """The kernel's form of these, which are by the row of each region."""
    if not led:
        return Lead()
    rows = np.full(regions, -1)
    rows[list(led)] = np.arange(len(led))
    headship = usual_headship().sum(-1).mean(0)[population_ages(step) // 5]
    ages = np.array([rogers_castro(step), into_new_homes(step)])
    kind, share, target, by_age = map(np.array, zip(*led.values(), strict=True))
    return Lead(rows, kind, share, target, by_age, headship, ages, from_outside)


def _overlap(place: Place, years: Array, starts: Array, step: int) -> Array:
    """(period, year): how much of each of these `years` (a mask) falls in each step."""
    # A period of several years runs from one count of the population to the next.
    begins = (place.years + place.date % 1 * (place.values("net_migration_span") > 1))[years]
    first = (starts + place.date)[:, None]
    return np.maximum(np.minimum(begins + 1, first + step) - np.maximum(begins, first), 0)


def _in_single_ages(place: Place, grouped: Array, starts: Array) -> Array:
    left, no_births = 4 - (starts - place.base_year) % 5, np.zeros(len(SINGLE_YEAR))
    return np.array([annual_migrants(*one, no_births) for one in zip(grouped, left, strict=True)])


def _named(place: Place, starts: Array, step: int) -> tuple[Array, Array, Array]:
    """The share of each step that is assumed, its net migrants, and those by age or else NaN."""
    years = assumed_years(place)
    overlap = _overlap(place, years, starts, step)
    by_age = np.full((len(starts), 2, len(population_ages(step))), np.nan)
    for name in filter(place.has, ("migration", "migration_single")[: 1 + (step == 1)]):
        values = place.values(name)[years]
        is_whole = overlap @ np.isnan(values).any((1, 2)) == 0
        found = np.tensordot(overlap, np.nan_to_num(values), 1)
        if step == 1 and name == "migration":
            found = _in_single_ages(place, found, starts)
        by_age[is_whole] = found[is_whole]
    return overlap.sum(1) / step, overlap @ place.values("net_migration")[years], by_age


def _continued(place: Place, starts: Array, step: int) -> tuple[Array, Array, Array]:
    """As `_named`, with the mean of the region's recent figures in all other years."""
    by_age, is_single = given_migrants(place, starts, step)
    if by_age.ndim == 1:
        by_age = np.full((len(starts), 2, len(population_ages(step))), np.nan)
    elif step == 1 and not is_single:
        by_age = _in_single_ages(place, by_age, starts)
    totals = continued_migration(place, "net_migration", starts, step)[0]
    return np.ones(len(starts)), step * totals, step * by_age


def has_own_estimates(place: Place) -> bool:
    """Whether the user gives a region's past net migration, and it is not only a residual."""
    years = place.estimated_years("net_migration") - place.years[0]
    is_own = len(years) and not place.values("un_country")
    return bool(is_own and not place.values("net_migration_derived")[years].all())


def led_by_figures(
    place: Place, has_past: bool, starts: Array, step: int, errors: Array
) -> Led | None:
    """A region's own figures, with these `errors` (trajectory, period) in persons; None without any.

    Past figures go on only where no past populations tell more.
    """
    if not has_past and has_own_estimates(place):
        share, totals, by_age = _continued(place, starts, step)
    else:
        share, totals, by_age = _named(place, starts, step)
    if not share.any():
        return None
    has_ages = np.isfinite(by_age).all((1, 2))
    kind = np.where(share > 0, np.where(has_ages, BY_AGE, TOTAL), NOTHING)
    return Led(kind, share, totals * ~has_ages + share * errors, np.nan_to_num(by_age))
