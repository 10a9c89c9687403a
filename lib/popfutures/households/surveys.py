"""Headship rates from a survey's counts, and the three bundled surveys."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from popfutures.data.files import bundled_table
from popfutures.data.place import Place
from popfutures.data.schedules import population_in
from popfutures.data.sources import shared_bundled
from popfutures.demography.ages import FIVE_YEAR, SINGLE_YEAR, regroup
from popfutures.households.headship import SIZES, Headship
from popfutures.households.urbanization import RESIDENCES
from popfutures.support.arrays import Array
from popfutures.support.errors import require_choice

#: Heads from this age are pooled: surveys have few of them, and often top-code their ages.
OLDEST_GROUP = 80
#: Stands for the mean size of the open class where a source has no household in it.
USUAL_OPEN_SIZE = 8.0


class Bundled(NamedTuple):
    code: int
    year: int
    title: str


SURVEYS = {
    "us-2014": Bundled(840, 2014, "United States 2014, Current Population Survey"),
    "spain-1980": Bundled(724, 1980, "Spain 1980, household budget survey"),
    "vietnam-1997": Bundled(704, 1997, "Viet Nam 1997, Living Standards Survey"),
}


class Survey(NamedTuple):
    """Weighted counts. Without a residence, each count is split in half between the two."""

    heads: Array  #: (residence, age, size)
    members: Array  #: (residence, size), persons in those households
    people: Array  #: (residence, age), the population at risk of heading one
    source: str

    @property
    def mean_size(self) -> float:
        return float(self.members.sum() / self.heads.sum())

    def headship(self) -> Headship:
        """Heads over people. A residence that the survey missed takes the other's rates."""
        groups = FIVE_YEAR[FIVE_YEAR <= OLDEST_GROUP]
        heads, people = (
            regroup(self.heads.swapaxes(1, 2), FIVE_YEAR, groups),
            regroup(self.people, FIVE_YEAR, groups),
        )
        # Denominators from outside the survey can fall short of its heads in a thin age group.
        # The heads left over go to the ages that have room, so that no household is lost.
        by_age = heads.sum(1)
        room, over = np.maximum(people - by_age, 0) * (by_age > 0), np.maximum(by_age - people, 0)
        moved = np.minimum(over.sum(1) / np.maximum(room.sum(1), 1e-300), 1)[:, None] * room
        rates = (
            heads
            * (
                (1 + moved / np.maximum(by_age, 1e-300))
                / np.maximum(np.maximum(people, by_age), 1e-300)
            )[:, None]
        )
        rates = rates.swapaxes(1, 2)[:, np.minimum(np.arange(len(FIVE_YEAR)), len(groups) - 1)]
        largest = self.heads[..., -1].sum(1)
        open_size = np.divide(
            self.members[:, -1], largest, out=np.full(2, USUAL_OPEN_SIZE), where=largest > 0
        )
        covered = [k if self.heads[k].any() else 1 - k for k in range(2)]
        return Headship.constant(rates[covered], open_size[covered], self.source)


def by_residence(records: pd.DataFrame, weights: Array, *axes: tuple[Array, int]) -> Array:
    """Weighted counts (residence, *axes); each axis is the records' positions and its length."""
    counts = np.zeros((2, *(length for _, length in axes)))
    for k, residence in enumerate(RESIDENCES):
        share = (records.residence == residence) + 0.5 * (records.residence == "all")
        np.add.at(
            counts[k], tuple(np.asarray(index) for index, _ in axes), weights * share.to_numpy()
        )
    return counts


def age_axis(ages: pd.Series) -> tuple[Array, int]:
    return np.minimum(ages.to_numpy() // 5, len(FIVE_YEAR) - 1), len(FIVE_YEAR)


def _shared_between_residences(people: Array, heads: Array, members: Array) -> Array:
    """Adults live where the heads of their age do, and the young make up each residence's total.

    One age structure for both would mistake the older countryside for a higher headship.
    """
    adult = (FIVE_YEAR >= 25) & heads.any(0)
    shared = people * adult * heads / np.maximum(heads.sum(0), 1e-300)
    young = np.maximum(members - shared.sum(1), 0)
    return shared + np.outer(young / max(young.sum(), 1e-300), people * ~adult)


def tabulate(households: pd.DataFrame, people: Array, source: str) -> Survey:
    """A survey from rows of `residence, age, size, households, persons`.

    `people` (age) or (residence, age) gives the age structure, and is scaled to the members.
    """
    size = (np.minimum(households["size"].to_numpy(), SIZES[-1]) - 1, len(SIZES))
    heads = by_residence(
        households, households.households.to_numpy(), age_axis(households.age), size
    )
    members = by_residence(households, households.persons.to_numpy(), size)
    if people.ndim == 1:
        people = _shared_between_residences(
            people * members.sum() / people.sum(), heads.sum(-1), members.sum(1)
        )
    structure = people / np.maximum(people.sum(-1, keepdims=True), 1e-300)
    return Survey(heads, members, structure * members.sum(1, keepdims=True), source)


def vietnam_ages() -> Array:
    """The Vietnamese survey's persons (residence, single age), as they were reported."""
    table = bundled_table("survey_persons.csv")
    counts = by_residence(table, table.persons.to_numpy(), (table.age.to_numpy(), len(SINGLE_YEAR)))
    counts[:, :2] = counts[:, 1:2] / 2  # ages were stored as logarithms, with infants counted as 1
    return counts


def bundled_survey(name: str) -> Survey:
    """`us-2014`, `spain-1980` or `vietnam-1997`. The first two take the UN's age structure."""
    require_choice("survey", name, SURVEYS)
    code, year, title = SURVEYS[name]
    if name == "vietnam-1997":
        people = regroup(vietnam_ages(), SINGLE_YEAR, FIVE_YEAR)
    else:
        people = population_in(Place(shared_bundled(), code), year).sum(0)
    return tabulate(bundled_table("survey_heads.csv").query("survey == @name"), people, title)
