"""Deaths, births and migration by sex and age, which a projection holds when it is asked to."""

import numpy as np

from popfutures.demography import lexis
from popfutures.demography.mortality import MortalityPattern
from popfutures.models.components.component import NOBODY, Values, Variable, periods
from popfutures.support.arrays import Array

_CELLS = ("trajectory", "year", "sex", "age")
VARIABLES = {
    "deaths_by_age": Variable("persons a year, by age at death", _CELLS),
    "births_by_age": Variable("persons a year, by age of mother", ("trajectory", "year", "age")),
    "net_migration_by_age": Variable("persons a year, by age at the end of the step", _CELLS),
    "cohort_mortality": Variable("chance of dying in the step, by age at its end", _CELLS),
    "separation": Variable("part of that hazard met at younger ages", ("year", "sex", "age")),
}
COUNTS = ("deaths_by_age", "births_by_age", "net_migration_by_age")
#: The peak memory that they add for each cell of a place's population, and of a sum's.
PLACE_BYTES, SUM_BYTES = 60, 70


def separation_of(mortality: MortalityPattern, e0: Array, step: int) -> Array:
    """The separation factors (period, sex, age) at the median of `e0` (trajectory, period, sex)."""
    mx = mortality.rates(np.median(e0, 0)[..., None])[:, :, 0]
    return lexis.separation_factors(mx, mortality.ages, step)


def flows_by_age(
    population: Array, fixed: Array, record: Array, births: Array, mothers: Array,
    separation: Array, step: int,
) -> Values:  # fmt: skip
    """The `VARIABLES` of one place by period, from its kernel's `record`.

    `population` (trajectory, year, sex, age) is without the `fixed` people (year, sex, age), who do
    not age. `births` are those of each step, and `mothers` (..., period, age) the shares of TFR.
    """
    died, survived, dying = np.moveaxis(record, 2, 0)
    before, factors = population[:, :-1], separation.astype(np.float32)
    born = mothers * (before[:, :, 0] + survived[:, :, 0] + NOBODY)
    found = {
        "deaths_by_age": lexis.deaths_by_age(np.maximum(died, 0), before, dying, factors),
        "births_by_age": born * (births / born.sum(-1))[..., None],
        "net_migration_by_age": population[:, 1:] - survived + np.diff(fixed, axis=0),
    }
    found = {name: (values / step).astype(np.float32) for name, values in found.items()}
    return found | {"cohort_mortality": dying, "separation": separation}


class PooledFlows:
    """How they add up over places, in the manner of a component."""

    def pool(self, place: Values, step: int) -> Values:
        """The counts; and for the life table, each cohort with the deaths that it can expect."""
        births = np.repeat(step / 2 * periods(place["births"])[..., None], 2, -1)
        cohorts = lexis.at_risk(periods(place["population"]), births) + NOBODY
        dying = cohorts * periods(place["cohort_mortality"])
        earlier = dying.mean(0) * place["separation"][:-1]
        terms = {"cohorts": cohorts, "dying": dying, "earlier": earlier}
        return terms | {name: periods(place[name]) for name in COUNTS}

    def pooled(self, sums: Values, step: int) -> Values:
        found = {name: sums[name] for name in COUNTS}
        found["cohort_mortality"] = sums["dying"] / sums["cohorts"]
        separation = sums["earlier"] / np.maximum(sums["dying"].mean(0), 1e-300)
        return {k: v.astype(np.float32) for k, v in found.items()} | {"separation": separation}
