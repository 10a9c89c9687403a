import numpy as np
import pytest
from scipy.special import expit

import popfutures as pf
from popfutures.demography.ages import FIVE_YEAR
from popfutures.demography.migration import rogers_castro
from popfutures.households.multistate import MOVERS, Differences
from popfutures.households.urbanization import observed_shares


def test_every_countrys_share_is_continuous_rising_and_under_one(data):
    for code in data.location.values:
        shares = pf.urban_share(data, code, np.arange(2014, 2101))
        assert shares.between(0, 1).all() and shares.diff()[1:].between(-1e-12, 0.02).all()
        assert (
            code not in observed_shares()
            or np.nan_to_num(abs(shares[2014] - observed_shares()[code][2014])) < 1e-12
        )


def test_a_logistic_series_is_continued_exactly(data):
    truth = 0.8 * expit(0.04 * (np.arange(1900, 2101) - 2030))
    path = dict(zip(range(1900, 2001), truth, strict=False))
    assert np.allclose(pf.urban_share(data, "Kenya", np.arange(1900, 2101), path), truth)


def test_a_readers_path_is_followed_and_percentages_are_not_misread(data, write):
    path = write("Year;Urban percent\n2030;50,0\n2050;70,0\n")
    assert pf.urban_share(data, "Kenya", [2040], path).iloc[0] == pytest.approx(0.6)
    with pytest.raises(pf.InputError, match="urban_percent"):
        pf.urban_share(data, "Kenya", [2040], write("year,urban_share\n2030,50\n"))


@pytest.mark.parametrize(
    ("country", "path"),
    [
        ("China", None),
        ("India", None),
        ("Singapore", None),
        ("Qatar", None),
        ("Ukraine", None),
        ("Peru", {2060: 0.5}),
    ],
)
def test_the_multistate_run_hits_its_shares_and_adds_up(data, country, path):
    national = pf.project(data, pf.simulate(data, country, 30))
    split = pf.project_multistate(data, national, urban=path).population.astype(float)
    assert (split >= 0).all()
    assert np.allclose(
        pf.indicators(national.assign(population=split)).total, pf.indicators(national).total
    )
    assert np.allclose(split.sum("residence"), national.population, rtol=1e-5, atol=1e-3)
    shares = split.sel(residence="urban").sum(["sex", "age"]) / split.sum(
        ["residence", "sex", "age"]
    )
    assert (
        abs(shares - pf.urban_share(data, country, national.year.values, path).to_xarray()).max()
        < 0.001
    )


def test_higher_rural_fertility_means_more_rural_children_and_no_more_in_all(data):
    national = pf.project(data, pf.medium_paths(data, "India"))
    equal, higher = (
        pf.project_multistate(data, national, Differences(fertility=f))
        .population[0, 0, 4, :, :, 0]
        .sum("sex")
        for f in (1, 2)
    )
    assert higher[1] > 1.1 * equal[1] and float(higher.sum()) == pytest.approx(
        float(equal.sum()), rel=1e-6
    )


def test_movers_are_of_the_schedules_age_when_they_move_and_not_when_the_step_begins():
    adults = (FIVE_YEAR >= 10) & (FIVE_YEAR < 60)
    # A group's mean age is 2.5 above its first, and a move comes 2.5 years into the step.
    at_move = np.average(FIVE_YEAR[adults] + 5, weights=MOVERS[adults])
    ages = np.arange(12, 62)
    assert at_move == pytest.approx(np.average(ages + 0.5, weights=rogers_castro(1)[ages]), abs=0.6)
