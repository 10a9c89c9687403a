"""Regions whose fertility and mortality differ from their parent's by planted amounts.

Scaling to the parent keeps the sums right whatever the formula, so these look at the regions.
"""

import numpy as np
import pytest

import popfutures as pf
from popfutures.data.schema import Status
from popfutures.data.standard_tables import standard_death_rates, standard_mothers
from popfutures.demography.ages import ABRIDGED, FIVE_YEAR, regroup
from popfutures.demography.cohort_component import advance
from popfutures.demography.life_table import person_years
from popfutures.projection.inputs import place_inputs
from popfutures.regions import relative_rates
from popfutures.regions.given_parent import with_given_populations
from popfutures.regions.hierarchy import hierarchy
from popfutures.regions.indirect import estimate_from_counts
from popfutures.regions.parent import parent_of, population_at, rest_of
from popfutures.regions.relative_rates import Measured
from popfutures.regions.runs import project_hierarchy
from tests.planted import (
    HAZARD,
    INFANT_RULES,
    MOTHERS,
    SRB,
    dataset,
    death_rates,
    plant,
    plant_stationary,
    replacement,
    stationary,
)

N = 4000
#: Four standard errors of the mean of N draws, in their sd; and of their sd, as a share of it.
MEAN, SPREAD = 4 / N**0.5, 4 / (2 * N) ** 0.5
PAST = range(1990, 2020)


def town_and_parent(girls):
    data = dataset(["Town", "Parent"])
    return plant_stationary(data, "Town", [2020], girls), plant_stationary(data, "Parent", [2020])


def test_a_scale_of_tfr_comes_back_with_the_variance_of_the_births_behind_it():
    town, parent = town_and_parent(1000)
    plant(town.data, "Town", PAST, tfr=1.2 * replacement())
    scale, mothers = relative_rates.fertility_against(town, parent)
    assert scale == pytest.approx((0.2, 1 / 2050))  # one year's births are enough
    assert mothers == pytest.approx(1)


def test_younger_mothers_come_back_as_ratios_to_the_parents_and_leave_the_scale_alone():
    town, parent = town_and_parent(1e6)
    ratios = np.ones(21)
    ratios[4:8] = 1.6, 1.2, 0.8, 0.4
    plant(town.data, "Town", PAST, fertility_share=ratios * MOTHERS)
    scale, mothers = relative_rates.fertility_against(town, parent)
    assert mothers == pytest.approx(ratios, abs=50 / 2e6)  # the parent's are worth 50 births
    assert scale.value == pytest.approx(0, abs=1e-9)


def test_a_published_shift_of_e0_comes_back_for_each_sex():
    town, parent = town_and_parent(1000)
    plant(town.data, "Town", PAST, e0_female=52, e0_male=49)
    shift = relative_rates.mortality_against(town, parent, 2000)
    assert shift.value.tolist() == [2, -1]
    assert shift.variance == pytest.approx(12**2 / 3000)  # three years' deaths of one sex


@pytest.mark.parametrize("girls", [1, 20])  # under 30 deaths in ten years, and over
def test_a_few_more_deaths_than_at_the_parents_rates_shorten_life_and_fewer_lengthen_it(girls):
    town, parent = town_and_parent(girls)
    hazards = HAZARD * np.array([1.02, 0.97])
    plant(town.data, "Town", PAST, mx=death_rates(hazards), deaths=0)
    plant(town.data, "Town", PAST, derived=True, e0_female=0, e0_male=0)
    shift = relative_rates.mortality_against(town, parent, 2.05 * girls)
    # e0 is 1 / hazard. The estimate is of first order, so it is out by at most the 3% itself.
    assert shift.value == pytest.approx(1 / hazards - 50, rel=0.03)
    assert shift.variance == pytest.approx(50**2 / (10 * girls * np.array([1, SRB])), rel=0.01)


def test_under_one_hazard_for_all_ages_e0_falls_by_itself_for_each_unit_of_its_logarithm():
    found = relative_rates.years_per_log_rate(death_rates([0.01, 0.02]))
    assert found == pytest.approx([100, 50], rel=0.1**2 / 6 + INFANT_RULES)  # a central difference


def test_empirical_bayes_finds_the_true_spread_and_keeps_the_share_that_it_warrants():
    rng, variance = np.random.default_rng(1), np.full(N, 0.4**2)
    measured = rng.normal(0, 0.3, N) + rng.normal(0, 0.4, N)
    means, errors, spread = relative_rates.shrunk(Measured(measured, variance), 0.5)
    error = 2 * SPREAD * 0.5**2  # of the measured variance, and so of the true one
    assert spread**2 == pytest.approx(0.09, abs=error)
    assert means / measured == pytest.approx(0.36, abs=error * 0.16 / 0.25**2)
    assert errors == pytest.approx(0.24, rel=error / 0.09 / 2)


@pytest.mark.parametrize(("e0", "variance"), [(85, 0.0482), (72.5, 0.2022)])
def test_shifts_of_e0_fade_and_spread_by_the_published_constants(e0, variance):
    rng, parent = np.random.default_rng(1), np.full((2, N), e0)
    shifts = relative_rates.draw_shifts(np.array([2.0, -4]), 5, parent, rng)
    shifts += relative_rates.draw_start_errors(np.full(2, 0.5), 5, parent.shape, rng)
    sd = np.sqrt(0.475**2 + variance)
    assert shifts[:, 0].mean(1) == pytest.approx([1.9, -3.8], abs=MEAN * sd)
    assert shifts[:, 0].std(1) == pytest.approx(sd, rel=SPREAD)
    assert (shifts[:, 1] - 0.95 * shifts[:, 0]).std(1) == pytest.approx(variance**0.5, rel=SPREAD)
    assert np.corrcoef(shifts[:, 0])[0, 1] == pytest.approx(0.8, abs=MEAN * (1 - 0.8**2))


def test_scales_of_tfr_keep_todays_spread_if_that_is_under_the_published_one():
    scales = relative_rates.draw_scales((0, 0.05, 0.05), 5, (20, N), np.random.default_rng(1))
    assert scales[[0, -1]].std(1) == pytest.approx(0.05, rel=SPREAD)


def with_a_steady_future(data, place):
    rates = {"mx": death_rates(), "tfr": replacement(), "fertility_share": MOTHERS, "srb": SRB}
    future = {"e0_female": 50, "e0_male": 50, **rates}
    return plant(data, place, range(2020, 2031), status=Status.PROJECTION, **future)


def test_closed_regions_keep_their_own_rates_and_get_no_migrants():
    """Life is three years longer in the north than in the whole, and as much shorter in the south."""
    data, counted, e0 = dataset(["North", "South", "Whole"], last=2030), [2015, 2020], (53, 47)
    for name, years in zip(("North", "South"), e0, strict=True):
        plant_stationary(data, name, counted, hazard=1 / years)
    plant_stationary(data, "Whole", counted)
    plant(data, "Whole", counted, population=sum(stationary(hazard=1 / years) for years in e0))
    with_a_steady_future(data, "Whole")
    family = hierarchy(data, "Whole")
    paths = pf.medium_paths(family.drawn_from, family.parent, ["medium"] * 400, until=2025)
    found = project_hierarchy(family, draw=lambda _: paths, migration="medium", n=400, until=2025)
    regions = {one["name"].item(): one.isel(location=0, year=0) for one in found}
    for name, years in zip(("North", "South"), e0, strict=True):
        own = regions[name]
        # A step's change has an sd of 0.74 years, and that of TFR's scale is under 0.045.
        for sex in ("e0_female", "e0_male"):
            assert own[sex].mean() == pytest.approx(50 + 0.95 * (years - 50), abs=4 * 0.74 / 20)
        scale = replacement(1 / years) / replacement() - 1
        assert own.tfr.mean() / replacement() - 1 == pytest.approx(
            0.925 * scale, abs=4 * 0.045 / 20
        )
        # Their deaths differ from those at the parent's rates by 12,000 a year.
        assert own.net_migration.mean() == pytest.approx(0, abs=1200)


def test_a_parent_without_rates_gets_those_that_made_its_second_count():
    mx = standard_death_rates()[[80, 66], [0, 1]]
    lived = regroup(person_years(mx, ABRIDGED), ABRIDGED, FIVE_YEAR)
    before = 1e4 * lived * np.exp(-0.02 * FIVE_YEAR)
    after = advance(before, lived, 3.5 * standard_mothers(3.5), SRB, 5)[0]
    place = plant(dataset(["Town"]), "Town", [2015, 2020], population=[before, after])
    estimate_from_counts(place.data)
    assert place.observations("mx").value[0] == pytest.approx(mx)
    assert place.observations("tfr").value == pytest.approx(3.5, abs=0.005)  # as it is reported


def test_a_parents_rates_are_its_regions_weighted_by_those_at_risk():
    data, people = dataset(["A", "B"], 2019), np.full((2, 21), 1000.0)
    plant(data, "A", [2020], population=people)
    plant(data, "B", [2020], population=people * [[3], [1]])
    plant(data, "A", [2019], mx=death_rates(0.01), tfr=1, fertility_share=MOTHERS, net_migration=30)
    plant(data, "B", [2019], mx=death_rates(0.03), tfr=3, fertility_share=MOTHERS, net_migration=-8)
    plant(data, "A", [2019], e0_female=70, e0_male=60)
    plant(data, "B", [2019], e0_female=76, e0_male=60)
    whole = pf.Place(parent_of(data, None, 5_000_000, "Whole")[0], "Whole")
    assert whole.at("mx", 2019) == pytest.approx(death_rates([0.025, 0.02]))
    found = [whole.at(name, 2019) for name in ("tfr", "e0_female", "net_migration")]
    assert found == pytest.approx([2.5, 74, 22])


def test_the_rest_of_a_country_is_taken_on_the_day_on_which_its_regions_were_counted():
    country, regions = dataset(["Whole"], last=2025), dataset(["A"])
    country.population_date.values[:] = 0.5
    people = np.multiply.outer([100, 200], np.ones((2, 21)))
    whole = plant(country, "Whole", [2016, 2021], population=people)
    plant(regions, "A", [2020], population=50)
    assert population_at(whole, 2020) == pytest.approx(170)
    rest = pf.Place(rest_of(whole, regions, 5_000_000, "Rest"), "Rest")
    assert rest.at("population", 2020) == pytest.approx(120)


def test_a_given_parent_has_the_births_that_its_youngest_imply_and_the_rest_as_migrants():
    data = dataset(["Whole"], last=2030)
    plant_stationary(data, "Whole", [2020])
    whole = with_a_steady_future(data, "Whole")
    paths = pf.medium_paths(data, "Whole", until=2025).assign_attrs(migration="none")
    closed, inputs = pf.project(data, paths), place_inputs(data, paths, 0)
    later = closed.population.values[0, 0, 1].astype(float)
    more_children = 0.1 * later[:, 0]
    later[:, 0] += more_children
    later[1, 10] += 50_000
    stated = plant(data.copy(deep=True), "Whole", [2025], population=later)
    found, usual = (
        one.isel(year=0).squeeze()
        for one in (with_given_populations(closed, inputs, stated, whole), closed)
    )
    expected = {
        "births": 1.1 * usual.births.item(),
        "deaths": (usual.deaths + 0.1 * usual.births).item() - more_children.sum() / 5,
        "tfr": 1.1 * replacement(),
        "net_migration": 10_000,
    }
    # Populations of ten million are kept in single precision.
    assert {name: found[name].item() for name in expected} == pytest.approx(expected, rel=1e-4)
