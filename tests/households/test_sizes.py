"""Heads are kept and sizes give way; a reader's own figures; and what is unsure."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import nbinom

import popfutures as pf
from popfutures.evaluation.households import known_population
from popfutures.households.constants import stored_constants
from popfutures.households.headship import class_sizes
from popfutures.households.sizes import give_way, size_mix, usual_sizes


def indicators(data, place, rates=None, years=(2020,), n=1, **how):
    known = known_population(pf.Place(data, place), list(years), n)
    return pf.indicators(pf.project_households(data, known, rates, **how)).isel(location=0)


def test_two_sizes_give_way_as_arithmetic_says():
    mix = size_mix(np.array([[0.5, 0, 0, 0.5, 0, 0, 0]]))
    households, _ = give_way(np.array([[100.0]]), mix, np.array(8.0), np.array([310.0]))
    assert households[0, 0] == pytest.approx([30, 0, 0, 70, 0, 0, 0], abs=1e-4)


@given(st.integers(0, 999), st.floats(1.001, 25), st.floats(7, 14))
def test_any_mix_can_house_any_number_and_no_head_is_lost(seed, mean, open_size):
    rng = np.random.default_rng(seed)
    rates, heads = rng.random((5, 7)) * (rng.random(7) < 0.4), rng.uniform(0, 100, (3, 5))
    households, largest = give_way(heads, size_mix(rates), np.array(open_size), mean * heads.sum(1))
    assert households.min() >= 0 and households.sum(-1) == pytest.approx(heads)
    assert (households.sum(1) * class_sizes(largest)).sum(1) == pytest.approx(
        mean * heads.sum(1), rel=1e-6
    )


@pytest.mark.parametrize("mean", [1.3, 2.1, 4, 9])
def test_the_usual_sizes_are_negative_binomial_with_the_mean_asked_for(mean):
    constants = stored_constants()
    shares, open_size = usual_sizes(mean, 0.3, constants)
    assert shares.sum() == pytest.approx(1) and shares @ class_sizes(open_size) == pytest.approx(
        mean
    )
    beyond, shape = (mean - shares[0]) / (1 - shares[0]) - 2, constants.shape
    expected = nbinom.pmf(np.arange(5), shape, shape / (shape + beyond))
    assert shares[1:6] / (1 - shares[0]) == pytest.approx(expected)


def test_fertility_moves_size_at_once_and_the_number_only_a_generation_later(data):
    variants = pf.project(data, pf.medium_paths(data, "Niger", ["low", "medium", "high"]))
    found = pf.indicators(pf.project_households(data, variants)).isel(location=0)
    count, size = (found[name].sel(year=2040).values for name in ("households", "mean_size"))
    assert count[2] / count[0] < 1.005 and size[2] / size[0] > 1.05
    assert (found.mean_size[1].diff("year") < 0).all() and found.mean_size[1, -1] < 3.5
    scaled = pf.indicators(pf.project_households(data, variants, scaling=True)).households
    assert scaled.sel(year=2040).max() / scaled.sel(year=2040).min() > 1.05


def test_spain_has_its_households_of_today(data):
    assert indicators(data, "Spain").households.item() == pytest.approx(18.5e6, rel=0.07)


@pytest.mark.parametrize(
    ("figures", "expected"),
    [
        ({"households": 12e6}, {"households": 12e6, "outside_households": 0}),
        ({"mean_size": 3.9, "outside": 1e6}, {"mean_size": 3.9, "outside_households": 1e6}),
        ({"households": 12e6, "mean_size": 4.1}, {"households": 12e6, "mean_size": 4.1}),
        ({"households": 12e6, "size_shares": {1: 0.25}}, {"living_alone": 3e6}),
        ({"size_shares": {1: 0.2, 2: 0.3, 3: 0.5}}, {"mean_size": 2.3}),
    ],
)
def test_a_readers_figures_come_back(data, figures, expected):
    found = indicators(data, "Kenya", pf.default_headship(data, "Kenya", **figures))
    assert {name: found[name].item() for name in expected} == pytest.approx(expected, rel=2e-3)


def test_figures_of_another_year_hold_in_that_year(data):
    rates = pf.default_headship(data, "Kenya", households=9e6, year=2009)
    assert indicators(data, "Kenya", rates, [2009]).households.item() == pytest.approx(9e6)


@pytest.mark.parametrize(
    ("figures", "message"),
    [
        ({"households": 12}, "mean size of"),
        ({"households": 12_000, "mean_size": 4}, "leave 100% of the people"),
        ({"year": 2090}, "the year"),
        ({"households": 1e9}, "cannot have"),
        ({"households": 20e6, "mean_size": 4}, "do not fit"),
        ({"outside": 0.02}, "number of persons"),
        ({"size_shares": {1: 30, 2: 40}}, "fractions"),
        ({"size_shares": {"1-2": 0.3, "2-3": 0.4}}, "overlap"),
        ({"size_shares": {8: 0.1}}, "no household size"),
        ({"size_shares": {1: 0.5, 2: 0.5}, "mean_size": 4}, "cannot give a mean size"),
        ({"mean_size": 4, "year": 1800}, "the year"),
    ],
)
def test_figures_that_cannot_be_true_are_refused(data, figures, message):
    with pytest.raises(pf.InputError, match=message):
        pf.default_headship(data, "Kenya", **figures)


def test_a_count_is_exact_in_its_year_and_then_walks_by_the_measured_drift(data):
    rates = pf.default_headship(data, "India", households=3e8, size_shares={1: 0.05}, year=2015)
    found = indicators(data, "India", rates, [2010, 2015, 2040], 4000, method="calibrated")
    spread = np.log(found.households).std("trajectory").values
    assert spread == pytest.approx(
        stored_constants().drift * np.sqrt([5, 0, 25]), rel=0.08, abs=1e-6
    )
    assert np.ptp(found.living_alone.sel(year=2015).values) < 100


def test_a_published_size_is_unsure_in_its_level_and_its_date(data):
    constants = stored_constants()
    found = indicators(data, "Brazil", None, [2020], 4000, method="calibrated")
    least = np.hypot(constants.level_sd, constants.drift * np.sqrt(2020 - constants.year))
    assert least < np.log(found.households).std() < 1.5 * least  # its ageing makes the date matter
    assert float(found.households.median()) == pytest.approx(
        indicators(data, "Brazil").households.item(), rel=0.01
    )


def test_scaling_has_no_calibrated_form(data):
    with pytest.raises(pf.InputError, match="no calibrated"):
        indicators(data, "Peru", scaling=True, method="calibrated")


def test_a_rounded_mean_is_reconciled_with_shares_and_a_wrong_one_is_not(data):
    shares = {1: 0.41, 2: 0.34, 3: 0.12, 4: 0.095, "5+": 0.035}
    found = indicators(
        data, "Germany", pf.default_headship(data, 276, mean_size=2, size_shares=shares)
    )
    assert found.mean_size.item() == pytest.approx(2)
    assert (found.living_alone / found.households).item() == pytest.approx(0.41, abs=0.01)
    with pytest.raises(pf.InputError, match=r"they suggest 2\.0"):
        pf.default_headship(data, 276, mean_size=2.2, size_shares=shares)


def test_the_united_states_keeps_its_survey_when_told_who_is_outside(data):
    usual, told = (
        indicators(data, 840, pf.default_headship(data, 840, outside=n)) for n in (None, 8e6)
    )
    assert told.households.item() == pytest.approx(usual.households.item())
    assert told.outside_households.item() == pytest.approx(8e6)


def test_qatars_contract_workers_head_no_households(data):
    women, men = pf.Place(data, "Qatar").at("population", 2020)[:, 3:13]
    with pytest.warns(pf.AssumptionWarning, match="workers' quarters"):
        found = indicators(data, "Qatar")
    assert found.outside_households.item() == pytest.approx((men - women).sum())
    assert indicators(data, "Tonga").outside_households.item() == 0
