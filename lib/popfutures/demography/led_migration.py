"""Migration that is led by an assumption: so many net migrants, or as many as fill the dwellings."""

from typing import NamedTuple

import numpy as np

from popfutures.demography.cohort_component import headcount
from popfutures.support.arrays import Array
from popfutures.support.compiled import inline, tight_kernel

#: What leads a region in a step.
NOTHING, TOTAL, BY_AGE, HOUSING = range(4)
_LEAST_LEFT = 0.05  # of a cohort
_TRACE = 1e-12  # of a region's size, so that no group is quite empty
#: The other regions give up all the migrants if they hold this share of the people, and keep at
#: least this share of each cohort.
_OTHERS = 0.25


class Lead(NamedTuple):
    """The regions whose migration is led in some step. By default there are none."""

    row: Array = np.empty(0, np.int64)  #: (region), its row in the other fields, or -1
    kind: Array = np.empty((0, 0), np.int64)  #: (led, period)
    share: Array = np.empty((0, 0))  #: (led, period), of the step, that the figures cover
    #: (led, trajectory, period): net migrants; those beyond `by_age`; or households at the end.
    target: Array = np.empty((0, 0, 0))
    by_age: Array = np.empty((0, 0, 0, 0))  #: (led, period, sex, age), net migrants
    headship: Array = np.empty(0)  #: (age)
    ages: Array = np.empty((0, 0))  #: (2, age), of migrants and of those who move into new homes
    #: Whether those migrants come from outside the parent, and not from its other regions.
    from_outside: bool = False


@inline
def kind_of_lead(lead: Lead, region: int, t: int) -> int:
    """What leads a region in step `t`."""
    if t < 0 or not len(lead.row) or lead.row[region] < 0:
        return NOTHING
    return lead.kind[lead.row[region], t]


@tight_kernel
def follow(people: Array, survivors: Array, lead: Lead, k: int, i: int, t: int) -> None:
    """Change `people` (sex, age) at the end of a step, until the migration is what leads it."""
    kind, share, gap = lead.kind[k, t], lead.share[k, t], lead.target[k, i, t]
    ages, size = lead.ages[int(kind == HOUSING)], headcount(people)
    if kind == TOTAL:
        gap -= share * (size - headcount(survivors))
    arriving = leaving = 1e-300
    for sex in range(2):
        for x in range(len(ages)):
            if kind == BY_AGE:
                moved = lead.by_age[k, t, sex, x] - share * (people[sex, x] - survivors[sex, x])
                people[sex, x] = max(people[sex, x] + moved, 0.0)
            counts_for = lead.headship[x] if kind == HOUSING else 1.0
            gap -= (kind == HOUSING) * counts_for * people[sex, x]
            arriving += counts_for * ages[x]
            leaving += counts_for * ages[x] * people[sex, x]
    # Newcomers can fill an empty site, but only those who are there can leave.
    for sex in range(2):
        for x in range(len(ages)):
            if gap > 0:
                people[sex, x] += gap * ages[x] / arriving
            else:
                people[sex, x] *= max(1 + gap * ages[x] / leaving, _LEAST_LEFT)
            people[sex, x] += _TRACE * size


@tight_kernel
def make_room(whole: Array, before: Array, after: Array, factors: Array) -> None:
    """Scale the regions to the `whole` again, once those that are led have gone from `before` to `after`.

    `factors` (3, sex, age) has the first scaling in the middle. The first row gets the whole factor
    of the other regions, and the last a further one for the led.
    """
    taken = min((1 - headcount(before) / (headcount(whole) + 1e-300)) / _OTHERS, 1.0)
    for sex in range(2):
        for x in range(whole.shape[1]):
            had = max(whole[sex, x] - before[sex, x], 0.0)
            left = max(had - taken * (after[sex, x] - before[sex, x]), _OTHERS * had)
            left = min(left, whole[sex, x]) if had > _TRACE * whole[sex, x] else 0.0
            factors[0, sex, x] = factors[1, sex, x] * left / (had + 1e-300)
            factors[2, sex, x] = (whole[sex, x] - left) / (after[sex, x] + 1e-300)
            before[sex, x] = after[sex, x] = 0.0
