import numpy as np
import pandas as pd
import pytest

import popfutures as pf
from popfutures.dependence.forecast_errors import tau_by_stage


def test_tau_is_near_table_1_and_interpolation_is_warned_of(data_2022):
    with pytest.warns(pf.AssumptionWarning, match="64 years are interpolated"):
        found = pf.correlate(data_2022, pf.paper_countries())
    assert (found.n == 72).all() and (found.tau - pf.published("li_table1").tau).abs().max() <= 0.06
    assert pf.correlate(data_2022, "China", observed_only=True).n[0] == 8


def test_no_projection_enters_a_correlation(data):
    assert pf.correlate(data, "China", (2000, 2100)).n[0] == 22


def test_the_interval_covers_a_normal_pairs_true_tau():
    samples = np.random.default_rng(1).multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], (400, 72))
    covered = [k.low <= 1 / 3 <= k.high for k in (pf.kendall(*sample.T) for sample in samples)]
    assert np.mean(covered) == pytest.approx(0.95, abs=0.03)


def test_repeating_a_countrys_errors_does_not_narrow_the_interval():
    x, y = np.random.default_rng(1).multivariate_normal([0, 0], [[1, -0.5], [-0.5, 1]], 150).T
    once = pd.DataFrame({"code": range(150), "stage": "high", "tfr_error": x, "e0_error": y})
    single, repeated = (tau_by_stage(errors).iloc[0] for errors in (once, pd.concat([once] * 4)))
    assert single.low < -1 / 3 < single.high
    assert repeated.high - repeated.low == pytest.approx(single.high - single.low, rel=0.01)
    assert np.isnan(tau_by_stage(once[:10]).tau).all()
