import warnings

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import popfutures as pf
from popfutures.dependence.copulas import (
    conditional_rates,
    cross_sections,
    extrapolate,
    family_aic,
    fit_copulas,
    fit_marginals,
    gaussian_correlation,
    medium_margins,
)  # fmt: skip
from popfutures.projection.female import project_women
from popfutures.projection.inputs import place_inputs

TRUE = {"e0_mean": 60.0, "e0_sd": 6.0, "shape": 9.0, "scale": 0.02, "rho": -0.6}


def test_a_fit_recovers_known_parameters():
    z = np.random.default_rng(1).multivariate_normal([0, 0], [[1, -0.6], [-0.6, 1]], 20_000)
    fitted, uniform = fit_marginals(
        60 + 6 * z[:, 0], stats.gamma.ppf(stats.norm.cdf(z[:, 1]), 9, 0, 0.02)
    )
    assert fitted | {"rho": gaussian_correlation(uniform)} == pytest.approx(TRUE, rel=0.03)


def test_conditional_draws_match_the_closed_form():
    parameters = xr.Dataset({name: (("year", "age"), [[value]]) for name, value in TRUE.items()})
    rates = conditional_rates(
        parameters, np.array([69.0]), 20_000, np.random.default_rng(1)
    ).ravel()
    scores = stats.norm.ppf(stats.gamma.cdf(rates, 9, 0, 0.02))
    assert stats.kstest(scores, stats.norm(-0.6 * 1.5, 0.8).cdf).statistic < 0.012


def test_aic_finds_a_rotated_clayton():
    u, w = np.random.default_rng(1).random((2, 600))
    v = ((w ** (-3 / 4) - 1) * u**-3 + 1) ** (-1 / 3)
    aic = family_aic(np.c_[u, 1 - v])
    assert min(aic, key=aic.get) == "clayton"


@pytest.mark.parametrize("region", ["Sub-Saharan Africa", "Europe", "World", "Caribbean"])
def test_extrapolation_is_linear_until_it_would_be_invalid(data, region):
    fitted = fit_copulas(cross_sections(data, region))
    future = extrapolate(fitted, np.array([2030, 2100]))
    assert np.allclose(future.e0_mean[0], 2 * fitted.e0_mean[-1] - fitted.e0_mean[-2])
    assert (abs(future.rho) < 1).all() and (
        future[["shape", "scale", "e0_sd"]].to_dataarray() > 0
    ).all()


def test_each_draw_sums_to_the_uns_tfr(data):
    run = pf.copula_projection(data, "Burundi", n=50)
    assert np.allclose(5 * run.asfr.sum("age"), pf.medium_paths(data, "Burundi").tfr[0])


def test_the_leslie_matrix_agrees_with_the_engine(data):
    # At whole years of e0 the engine mixes no life tables, so both have the very same inputs.
    paths = pf.medium_paths(data, "Burundi").round().assign_attrs(migration="none")
    inputs = place_inputs(data, paths, 0)
    asfr = inputs.rates.fertility_share * inputs.rates.tfr[..., None] / 5
    assert np.allclose(
        project_women(inputs, asfr), pf.project(data, paths).population[0, :, :, 0], rtol=1e-6
    )


def test_too_small_a_region_is_refused(data):
    with pytest.raises(pf.InputError, match="at least 8 countries"):
        pf.copula_projection(data, "Canada", "Northern America")


def test_the_mediums_margins_are_those_of_the_regions_own_projection(data):
    sections, starts = cross_sections(data, "Western Africa"), np.array([2020, 2095])
    fitted, codes = fit_copulas(sections), sections.location.values
    future = medium_margins(data, codes, fitted, starts)
    e0 = pf.medium_paths(data, codes).e0_female.sel(year=starts).values[:, 0]
    assert np.allclose(future.e0_mean[:, 0], e0.mean(0)) and np.allclose(
        future.e0_sd[:, 0], e0.std(0)
    )
    tfr = pf.medium_paths(data, codes).tfr.sel(year=starts).values[:, 0].mean(0)
    assert np.allclose(5 * (future["shape"] * future.scale).sum("age"), tfr, rtol=0.002)
    assert (future.rho == fitted.rho[-1].values).all()


def test_only_the_straight_lines_leave_a_country_behind_and_they_say_so(data):
    def warned(margins):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            pf.copula_projection(data, "Zimbabwe", n=5, margins=margins)
        return any("standard deviations" in str(warning.message) for warning in caught)

    assert warned("linear") and not warned("medium")
    with pytest.raises(pf.InputError, match="margins"):
        warned("curved")
