import numpy as np
import pytest
from scipy import stats

from popfutures.demography.chance import draw_events, poisson

DRAWS = 20_000


@pytest.mark.parametrize("mean", [0.3, 12, 950])
def test_births_are_poisson(mean):
    state = np.array([1], np.uint64)
    drawn = np.array([poisson(mean, state) for _ in range(DRAWS)])
    counts = np.unique(drawn)
    found = (drawn <= counts[:, None]).mean(1)
    assert found == pytest.approx(stats.poisson.cdf(counts, mean), abs=0.012)


@pytest.mark.parametrize(("people", "q"), [(30, 0.002), (30.6, 0.1), (5.5, 0.8), (900, 0.02)])
def test_deaths_are_binomial_and_a_part_of_a_person_dies_by_its_size(people, q):
    state, before, died = np.array([1], np.uint64), np.array([[people, 0, 0]] * 2, float), []
    for _ in range(DRAWS // 2):
        after = np.array([[0, people * (1 - q), 0]] * 2, float)
        draw_events(before, after, 0.0, 1.05, state)
        died += np.ceil(people - after[:, 1] - 1e-9).tolist()
    counts, extra = np.unique(died), q * (people % 1)
    whole = stats.binom(int(people), q)
    exact = (1 - extra) * whole.cdf(counts) + extra * whole.cdf(counts - 1)
    assert (np.array(died) <= counts[:, None]).mean(1) == pytest.approx(exact, abs=0.012)
