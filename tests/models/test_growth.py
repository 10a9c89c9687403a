import numpy as np
import pytest
from scipy import stats

import popfutures as pf
from popfutures.models.growth import NormalGamma, by_census_share, curve_limits


@pytest.fixture(scope="module")
def saudi(data_2022):
    return pf.fit_growth(data_2022, "Saudi Arabia")


def test_the_rate_is_the_papers_and_the_posterior_is_least_squares(saudi):
    found, line = (
        saudi.parameters(),
        stats.linregress(np.arange(1, 61), np.log(saudi.observed / 1e6)),
    )
    assert found["mean"]["rate"] == pytest.approx(0.03773, abs=0.001)
    assert np.allclose(found["mean"][:2], [line.intercept, line.slope])
    assert found.high["rate"] == pytest.approx(line.slope + stats.t.ppf(0.975, 58) * line.stderr)


def test_sigmas_interval_holds_95_percent_and_has_equal_density_at_its_ends(saudi):
    limits = saudi.parameters().loc["sigma", ["low", "high"]].to_numpy()
    variance = stats.invgamma(saudi.posterior.shape, scale=saudi.posterior.rate)
    assert np.diff(variance.cdf(limits**2))[0] == pytest.approx(0.95)
    assert np.divide(*(limits * variance.pdf(limits**2))) == pytest.approx(1, abs=1e-3)


def test_the_papers_coefficients_give_its_tables_2_and_3():
    parameters, table2 = (
        pf.published("saudi_table1").set_index("parameter"),
        pf.published("saudi_table2"),
    )
    limits = curve_limits(parameters, table2.year.to_numpy() - 1960)
    assert len(limits) == 80 and np.allclose(limits, table2[limits.columns], rtol=1e-8)
    table3 = pf.published("saudi_table3").set_index("region").drop("KSA")
    regions = by_census_share(curve_limits(parameters, np.array([59])).iloc[0], table3.census)
    assert np.allclose(regions, table3[regions.columns], atol=0.002)


def test_draws_fill_the_predictive_interval(saudi):
    draws = saudi.draw(np.array([2021, 2100]), 100_000, np.random.default_rng(1))
    assert np.allclose(
        np.quantile(draws, [0.5, 0.025, 0.975], axis=0).T, saudi.predict([2021, 2100]), rtol=0.005
    )


def test_updating_in_two_parts_equals_updating_at_once():
    rng, prior = np.random.default_rng(1), NormalGamma(np.ones(2), np.eye(2), 2.0, 0.5)
    x, y = rng.normal(size=(30, 2)), rng.normal(size=30)
    whole, parts = prior.update(x, y), prior.update(x[:9], y[:9]).update(x[9:], y[9:])
    assert np.allclose(
        [*whole.mean, whole.shape, whole.rate], [*parts.mean, parts.shape, parts.rate]
    )
