"""Whose headship rates a place takes: its own survey's, or a donor's, calibrated."""

import functools

import numpy as np
import pandas as pd
import xarray as xr

from popfutures.data.files import bundled_table
from popfutures.data.locations import Location
from popfutures.data.place import Place
from popfutures.data.schedules import population_in
from popfutures.households.headship import Headship
from popfutures.households.surveys import SURVEYS, bundled_survey
from popfutures.households.urbanization import UrbanPath, nearest_peers, urban_share
from popfutures.support.arrays import Array
from popfutures.support.errors import assume

#: The published mean sizes carry no dates. They are taken to be of the 2010 round of censuses.
MEAN_SIZE_YEAR = 2010


@functools.cache
def survey_headship(name: str) -> Headship:
    """The headship rates of a bundled survey.

    Args:
        name: `"us-2014"`, `"spain-1980"` or `"vietnam-1997"`.

    Returns:
        Its rates by residence, age and size.

    References:
        The surveys that `data/README.md` credits.

    Examples:
        >>> import popfutures as pf
        >>> pf.survey_headship("us-2014").borrowed
        False
    """
    return bundled_survey(name).headship()


@functools.cache
def published_sizes() -> pd.Series:
    """The UN's mean household sizes of 2019, by country code."""
    return bundled_table("household_sizes.csv").set_index("code").mean_size


@functools.cache
def _survey_sizes() -> dict[str, float]:
    return {name: bundled_survey(name).mean_size for name in SURVEYS}


def nearest_donor(mean_size: float) -> str:
    """The survey whose own mean size is nearest, so that calibration bends it least.

    >>> nearest_donor(2.2), nearest_donor(6.0)
    ('us-2014', 'vietnam-1997')
    """
    return min(SURVEYS, key=lambda name: abs(_survey_sizes()[name] - mean_size))


def mean_size_of(place: Place) -> float:
    """The published mean size, or else that of the nearest countries with one."""
    sizes = published_sizes()
    if place.code in sizes:
        return float(sizes[place.code])
    people, whose = nearest_peers(place.code, sizes.index)
    assume(f"{place.name}: no mean household size is published; that of {whose} is used.")
    return float(people.sum() / (people / sizes[people.index]).sum())


def people_by_residence(place: Place, year: int, urban: UrbanPath | None = None) -> Array:
    """The population (residence, age) in the year nearest to `year` that has one."""
    counted = place.years[place.status("population") > 0]
    if not len(counted):
        raise place.lacks("population")
    year = int(counted[np.argmin(abs(counted - year))])
    share = urban_share(place.data, place.code, np.array([year]), urban).iloc[0]
    return np.outer([share, 1 - share], population_in(place, year).sum(0))


def default_headship(
    data: xr.Dataset,
    location: Location,
    *,
    donor: str | None = None,
    mean_size: float | None = None,
    year: int | None = None,
    urban: UrbanPath | None = None,
) -> Headship:
    """A place's own survey if it has one; else a donor's rates, calibrated and marked as borrowed.

    Args:
        data: A dataset from `load`.
        location: A name, alias or code.
        donor: The survey to borrow; by default that nearest in mean size.
        mean_size: The mean household size to calibrate to; by default the UN's.
        year: The year of that size. By default the base year for the reader's, and 2010 for the
            UN's.
        urban: The reader's own urban path.

    Returns:
        Headship rates by residence, age and size, with a `label` that says whose they are.

    References:
        Jiang and O'Neill (2009); the UN's Household Size and Composition 2019.

    Examples:
        >>> import popfutures as pf
        >>> pf.default_headship(pf.load(), "Kenya").borrowed
        True
    """
    place = Place(data, location)
    own = next((name for name, survey in SURVEYS.items() if survey.code == place.code), None)
    if own and donor is None and mean_size is None:
        return survey_headship(own)
    year = year or (MEAN_SIZE_YEAR if mean_size is None else place.base_year)
    mean_size = mean_size_of(place) if mean_size is None else mean_size
    schedule = survey_headship(donor or own or nearest_donor(mean_size))
    return schedule.calibrated(people_by_residence(place, year, urban), mean_size)
