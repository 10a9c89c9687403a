"""From the cohorts of a projection to ages: each step's deaths lie in two triangles of the Lexis diagram.

A cohort carries its age at the end of the step. The first is the step's births, and the last, open
one is fed by two age groups.
"""

import numpy as np

from popfutures.demography.ages import population_ages, regroup
from popfutures.demography.life_table import life_table_columns
from popfutures.demography.pooling import person_years_from
from popfutures.support.arrays import Array
from popfutures.support.compiled import tight_kernel

#: What `record_step` keeps of each cohort: its deaths, its survivors, and its chance of dying.
DIED, SURVIVED, DYING = range(3)


def empty_record(trajectories: int = 0, steps: int = 0, ages: int = 0) -> Array:
    """Room for a kernel to call `record_step` in every step. With no trajectories, it does not."""
    return np.empty((trajectories, steps, 3, 2, ages), np.float32)


@tight_kernel
def record_step(
    before: Array, after: Array, births: float, srb: float, lived: Array, step: int, record: Array
) -> None:
    """Fill `record` (3, sex, cohort) from the populations around a step without migration."""
    last = before.shape[1] - 1
    girls, boys = 1 - lived[0, 0] / step, 1 - lived[1, 0] / step
    infants = (births - after[0, 0] - after[1, 0]) / (girls + srb * boys + 1e-300)
    for sex in range(2):
        record[DYING, sex, 0] = boys if sex else girls
        record[DIED, sex, 0] = infants * (srb * boys if sex else girls)
        for x in range(1, last + 1):
            stays = x == last
            record[DIED, sex, x] = before[sex, x - 1] + stays * before[sex, x] - after[sex, x]
            record[DYING, sex, x] = 1 - lived[sex, x] / (
                lived[sex, x - 1] + stays * lived[sex, x] + 1e-300
            )
        for x in range(last + 1):
            record[SURVIVED, sex, x] = after[sex, x]


def _hazard(dying: Array) -> Array:
    return -np.log1p(-np.clip(dying, 1e-12, 1 - 1e-7))


def cohort_dying(lived: Array, step: int) -> Array:
    """Each cohort's chance of dying in a step, from Lx at radix 1 (..., age).

    >>> cohort_dying(np.array([0.9, 0.45, 0.45]), 1).round(6)
    array([0.1, 0.5, 0.5])
    """
    return 1 - lived / np.maximum(at_risk(lived, np.full_like(lived[..., 0], step)), 1e-300)


def separation_factors(mx: Array, ages: Array, step: int) -> Array:
    """The part of each cohort's hazard that it meets before it enters its age group.

    It comes from the life tables of `mx` (..., sex, age), and changes little with their level.
    """
    table, groups = life_table_columns(mx, ages, np.array([False, True])), population_ages(step)
    lived, alive = regroup(table["Lx"], ages, groups), table["lx"][..., np.isin(ages, groups)]
    earlier = np.zeros_like(lived)
    earlier[..., 1:] = _hazard(1 - step * alive[..., 1:] / np.maximum(lived[..., :-1], 1e-300))
    return earlier / _hazard(cohort_dying(lived, step))


def at_risk(before: Array, newborn: Array) -> Array:
    """The cohorts (..., sex, cohort) of a population and of its births (..., sex)."""
    cohorts = np.concatenate([newborn[..., None], before[..., :-1]], -1)
    cohorts[..., -1] += before[..., -1]
    return cohorts


def deaths_by_age(died: Array, before: Array, dying: Array, separation: Array) -> Array:
    """The cohorts' deaths by age at death. `before` is the population at the start of the step."""
    hazard = _hazard(dying)
    younger = np.expm1(-separation * hazard) / np.expm1(-hazard)
    younger[..., -1] *= before[..., -2] / np.maximum(before[..., -2:].sum(-1), 1e-30)
    moved = died * np.minimum(younger, 1)
    deaths = died - moved
    deaths[..., :-1] += moved[..., 1:]
    return deaths


def table_columns(dying: Array, separation: Array, step: int) -> dict[str, Array]:
    """The life table at radix 1 in which the cohorts have these chances of dying."""
    dying = np.clip(dying.astype(float), 1e-12, 1 - 1e-7)
    lived = person_years_from(1 - dying, step)
    alive = np.ones_like(lived)
    alive[..., 1:] = lived[..., :-1] / step * np.exp(-separation * _hazard(dying))[..., 1:]
    died = -np.diff(alive, append=0)
    return {"mx": died / np.maximum(lived, 1e-300), "lx": alive, "dx": died, "Lx": lived}
