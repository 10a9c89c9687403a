import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

import popfutures as pf
from popfutures.households.constants import stored_constants
from popfutures.households.donors import people_by_residence, published_sizes
from popfutures.households.headship import class_sizes, count_households
from popfutures.households.surveys import bundled_survey


@pytest.mark.parametrize(
    ("name", "count", "size"),
    [("vietnam-1997", 5999, 4.75), ("spain-1980", 23972, 3.70), ("us-2014", 123.3e6, 2.49)],
)
def test_a_surveys_rates_return_its_households(name, count, size):
    survey = bundled_survey(name)
    counted = survey.headship().households(survey.people)
    assert counted.households.sum() == pytest.approx(count, rel=0.01)
    assert survey.people.sum() / counted.households.sum() == pytest.approx(size, rel=0.01)
    assert np.allclose(counted.ratio, 1, atol=0.01)


@given(st.integers(0, 999), st.floats(1, 4.5))
def test_households_hold_everyone_and_heads_never_outnumber_people(seed, youth):
    people = np.random.default_rng(seed).uniform(50, 100, (2, 21)) * np.where(
        np.arange(21) < 3, youth, 1
    )
    rates, open_size = (array[0] for array in pf.survey_headship("us-2014").at(np.zeros(1)))
    households = count_households(people, rates, open_size).households
    assert np.allclose((households.sum(1) * class_sizes(open_size)).sum(1), people.sum(1))
    assert (households.sum(-1) <= people * (1 + 1e-12)).all()


@pytest.mark.parametrize("multistate", [False, True])
@pytest.mark.parametrize(
    "how",
    [{}, {"uncertainty": 0.1}, {"scaling": True, "uncertainty": 0.1}, {"method": "calibrated"}],
)
def test_every_trajectory_year_and_residence_is_consistent(data, projection, multistate, how):
    projection = projection.isel(trajectory=slice(40))
    split = pf.project_multistate(data, projection) if multistate else projection
    rates = pf.default_headship(data, "China").with_outside(np.linspace(0.01, 0.3, 21))
    homes = pf.project_households(data, split, rates, **how)
    sizes = xr.where(homes["size"] < 7, homes["size"], homes.open_size)
    housed = (homes.households.sum("age") * sizes).sum("size")
    assert np.allclose(housed, homes.persons, rtol=1e-5)
    assert homes.outside.min() > 0
    assert np.allclose(
        (housed + homes.outside).sum("residence"), pf.indicators(projection).total, rtol=1e-5
    )
    heads, people = homes.households.sum("size"), split.population.sum("sex")
    assert ((heads if multistate else heads.sum("residence")) <= people * 1.00001).all()


def test_every_country_meets_its_published_size_with_the_usual_share_living_alone(data):
    constants = stored_constants()
    for code, size in published_sizes().filter(data.location.values).drop(840).items():
        people = people_by_residence(pf.Place(data, code), round(constants.year))
        rates = pf.default_headship(data, code)
        households = rates.households(people).households
        assert rates.label.startswith("borrowed")
        assert people.sum() / households.sum() == pytest.approx(size, rel=1e-6)
        usual = expit(constants.alone_odds(size, people[:, :3].sum() / people.sum()))
        assert households[..., 0].sum() / households.sum() == pytest.approx(usual, abs=0.003)


def test_converging_rates_are_halfway_at_half_time_and_constant_outside():
    first, last = pf.survey_headship("vietnam-1997"), pf.survey_headship("us-2014")
    rates = first.converging(last, 2000, 2100).at(np.array([1990, 2050, 2120]))[0]
    assert np.allclose(rates, [first.rates[0], (first.rates[0] + last.rates[0]) / 2, last.rates[0]])


def test_uncertain_rates_widen_the_interval_after_the_base_year(data, projection):
    known, drifting = (
        pf.indicators(pf.project_households(data, projection, uncertainty=u)).mean_size
        for u in (0, 0.05)
    )
    assert np.allclose(known[..., 0], drifting[..., 0])
    assert (
        drifting.sel(year=2050).std("trajectory") > 1.5 * known.sel(year=2050).std("trajectory")
    ).all()
