import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from popfutures.demography.ages import population_ages
from popfutures.demography.departures import (
    cohort_ratios,
    migrate_by_ratios,
    shifted_person_years,
    step_factors,
)


def gompertz_person_years(step, level):
    ages = np.arange(0, 130, 0.05) + 0.025
    alive = np.exp(-0.002 * ages - level * np.expm1(0.1 * ages))
    return np.bincount(np.minimum(ages, 100).astype(int) // step, alive * 0.05)


@given(st.integers(0, 999), st.sampled_from([1, 5]), st.floats(1e-5, 3e-3))
def test_other_ages_at_death_keep_e0_and_nobody_comes_back_to_life(seed, step, level):
    lived = gompertz_person_years(step, level)
    found = shifted_person_years(lived, np.exp(np.random.default_rng(seed).normal(0, 1, 21)))
    assert found.sum() == pytest.approx(lived.sum(), abs=2e-3)
    assert (np.diff(np.r_[step, found[:-1]]) <= 0).all() and found.min() >= 0
    assert not np.allclose(found, lived, rtol=1e-3)


@pytest.mark.parametrize("step", [1, 5])
def test_one_factor_for_all_ages_is_undone_by_restoring_e0(step):
    lived = gompertz_person_years(step, 2e-4)
    assert shifted_person_years(lived, np.full(21, 1.7)) == pytest.approx(lived, abs=1e-3)


def test_the_shifted_table_is_the_one_that_a_root_finder_gives():
    lived, factors = gompertz_person_years(5, 2e-4), np.linspace(2, 0.6, 21)
    entering = np.r_[5, lived[:-2], lived[-2:].sum()]
    odds = (entering - lived) / lived

    def table(scale):
        survival = 1 / (1 + scale * factors * odds)
        survival[-1] /= 1 - survival[-1]  # the open group feeds itself
        return 5 * survival.cumprod()

    expected = table(brentq(lambda scale: table(scale).sum() - lived.sum(), 0.1, 10))
    assert shifted_person_years(lived, factors) == pytest.approx(expected, abs=1e-3)


def test_five_single_years_give_a_cohort_the_ratio_of_one_five_year_step():
    logs = np.random.default_rng(1).normal(0, 0.2, (1, 1, 2, 21))
    ratios = cohort_ratios(step_factors(logs.copy(), 1), 1, np.ones(5))
    population = np.ones((2, 101))
    for t in range(5):
        population = np.roll(population, 1, axis=1)
        migrate_by_ratios(population, ratios, 0, t)
    expected = np.exp(logs[0, 0])[:, population_ages(1) // 5]
    assert population[:, 5:] == pytest.approx(expected[:, 5:])
