"""A place's people, and how many of them live in no household.

Its special population, such as students in halls or prisoners, is in none, and is set aside first.
"""

import numpy as np

from popfutures.data.cohorts import fixed_in, without_fixed
from popfutures.data.place import Place
from popfutures.data.schedules import population_in
from popfutures.demography.ages import FIVE_YEAR
from popfutures.households.urbanization import UrbanPath, urban_weight
from popfutures.support.arrays import Array
from popfutures.support.errors import InputError, assume
from popfutures.support.notes import About

#: A count and a mean size that leave more than this share outside are more likely a slip.
_MOST_LEFT_OVER = 0.25
#: Men per woman of working age, beyond which only contract labour explains the surplus.
_CONTRACT_LABOUR = 1.3


def nearest_counted(place: Place, year: int) -> int:
    counted = place.years[place.status("population") > 0]
    if not len(counted):
        raise place.lacks("population")
    return int(counted[np.argmin(abs(counted - year))])


def people_by_age(place: Place, year: int) -> Array:
    """Both sexes, without the special population, in the year nearest to `year` that has any."""
    year = nearest_counted(place, year)
    return without_fixed(place, np.array([year]), population_in(place, year)[None])[0].sum(0)


def people_by_residence(place: Place, year: int, urban: UrbanPath | None = None) -> Array:
    """The population (residence, age) in the year nearest to `year` that has one."""
    year = nearest_counted(place, year)
    share = urban_weight(place.data, place.code, np.array([year]), urban)[0]
    return np.outer([share, 1 - share], people_by_age(place, year))


def share_outside(outside: float, place: Place, year: int) -> float:
    """A number of people outside households, less the special population, as a share of the others."""
    people = people_by_age(place, year).sum()
    fixed = fixed_in(place, np.array([nearest_counted(place, year)])).sum()
    if 0 < outside < fixed - 0.5:
        raise InputError(
            f"the {outside:,.0f} people outside households must include the {fixed:,.0f} of the "
            f"fixed_population of {place.name}."
        )
    if not 0 <= outside < people + fixed or 0 < outside < 1:
        raise InputError(
            f"the people outside households must be a number of persons below the {people + fixed:,.0f} of "
            f"{place.name}, not {outside:g}."
        )
    return float(max(outside - fixed, 0) / people)


def reconciled(
    place: Place, people: float, households: float, mean_size: float | None, away: float | None
) -> tuple[float, float]:
    """The mean size and the share outside that go with a count of households."""
    if mean_size is not None and away is None:
        away = max(1 - households * mean_size / people, 0)
        left = f"{households:,.0f} households of {mean_size:g} leave {away:.0%} of the people of {place.name} outside"
        if away > _MOST_LEFT_OVER:
            raise InputError(f"{left}. If that is so, give their number too.")
        if away > 0.02:
            assume(f"{left}.", About.OUTSIDE_HOUSEHOLDS, place.name)
    implied = people * (1 - (away or 0)) / households
    if mean_size is not None and abs(implied / mean_size - 1) > 0.02:
        raise InputError(
            f"{households:,.0f} households of {mean_size:g} do not fit the {people:,.0f} people of "
            f"{place.name}, which give them {implied:.2f} each. Leave one figure out."
        )
    return implied, away or 0


def workers_quarters(place: Place) -> Array:
    """The share (age) outside households where men far outnumber women: the surplus of men."""
    year = nearest_counted(place, place.base_year)
    women, men = without_fixed(place, np.array([year]), population_in(place, year)[None])[0]
    working = (FIVE_YEAR >= 15) & (FIVE_YEAR < 65)
    if men @ working <= _CONTRACT_LABOUR * (women @ working):
        return np.zeros(len(FIVE_YEAR))
    surplus = np.maximum(men - women, 0) * working
    assume(
        f"{place.name}: its surplus of {surplus.sum():,.0f} men is taken to live in workers' quarters.",
        About.OUTSIDE_HOUSEHOLDS,
        place.name,
        men=surplus.sum(),
    )
    return surplus / np.maximum(men + women, 1e-9)
