"""Moves between regions, measured from planted populations and continued by hand."""

import numpy as np
import pytest
from scipy.stats import t as student

from popfutures.data.schema import clear
from popfutures.demography.ages import FIVE_YEAR, SINGLE_YEAR
from popfutures.demography.cohort_component import SurvivalTables
from popfutures.demography.regional_step import Parental, Regional, project_region, scaling_factors
from popfutures.regions import migration
from popfutures.regions.constants import ErrorSize, Form
from popfutures.regions.history import History
from popfutures.regions.migration import Past
from popfutures.regions.migration_errors import Evidence, draw_errors, error_scales
from tests.planted import (
    FIRST_YEARS,
    HAZARD,
    INFANT_RULES,
    MOTHERS,
    dataset,
    plant,
    plant_stationary,
    replacement,
    stationary,
    years_lived,
)

HAZARDS = {"North": 0.5 * HAZARD, "South": 1.5 * HAZARD}
SIZE = ErrorSize(1, 0.01, 0.5, 0.2, 0.25, 0.5, 0.6)
FORM = Form(0.4, 0.8, 0.5, 0.3, SIZE, SIZE)
EVEN = np.array([np.ones(21), FIVE_YEAR >= 55])


def history(counted, moved=0, own_tfr=True):
    """Two stationary regions; by 2020, `moved` (age) of each sex have gone from south to north."""
    data = dataset([*HAZARDS, "Whole"])
    parent, places = plant_stationary(data, "Whole", counted), []
    for (name, hazard), sign in zip(HAZARDS.items(), (1, -1), strict=True):
        places.append(plant_stationary(data, name, counted, hazard=hazard))
        plant(data, name, counted, population_single=stationary(hazard=hazard, ages=SINGLE_YEAR))
        plant(data, name, [2020], population=stationary(hazard=hazard) + sign * moved)
        if not own_tfr:
            clear(data, "tfr", places[-1].index)
    hazards = np.array([*HAZARDS.values()])
    # A present scale stands in only for a past TFR that is not known.
    scales = np.ones(2) if own_tfr else replacement(hazards) / replacement()
    return History(places, parent, scales, np.outer(hazards / HAZARD, [1, 1]))


def assert_alike(counted, expected):
    """The life table's rules err by the hazard in the first years, and later by its square."""
    missed = abs(counted / expected - 1)
    assert missed[..., :2].max() < FIRST_YEARS and missed[..., 2:].max() < 1.5**2 * INFANT_RULES


@pytest.mark.parametrize("own_tfr", [True, False])
@pytest.mark.parametrize(("step", "apart"), [(5, 5), (5, 10), (1, 1), (1, 5)])
def test_regions_that_differ_only_in_their_rates_have_had_no_moves(step, apart, own_tfr):
    past = history([2020 - apart, 2020], own_tfr=own_tfr).past(step)
    assert past.ago.tolist() == [0]
    assert_alike(past.counted, past.expected)


def test_planted_movers_come_back_at_their_age_and_in_their_period():
    moved = 20_000 * (FIVE_YEAR == 45)
    past = history([2010, 2015, 2020], moved).past(5)
    planted = np.zeros((2, 2, 2, 21))
    planted[0, 0], planted[1, 0] = moved, -moved
    assert past.ago.tolist() == [0, 5]
    assert_alike(past.counted - planted, past.expected)


@pytest.mark.parametrize("step", [1, 5])
def test_a_steady_gain_over_ten_years_gives_one_steps_share_of_it(step):
    survivors = np.full((2, 2, 101), 1e6) * [
        [[1]],
        [[1e6]],
    ]  # the second region is all but the whole
    counted = survivors * [[[1.01**10]], [[1]]]
    gain = counted / migration.one_step_of(counted, survivors, 10, step)
    years_present = np.minimum(SINGLE_YEAR + 1, step)
    assert gain[0, 0] == pytest.approx(1.01**years_present, rel=1e-6)


def past_of(rates, size=1e9):
    """Regions whose every cohort gained these rates (region, step, age*), the latest step first."""
    rates = np.atleast_3d(rates)[:, :, None]
    expected = np.full((*rates.shape[:2], 2, 21), size / 42)
    return Past(expected * (1 + rates), expected, 5 * np.arange(rates.shape[1]))


def continued(past, step=5):
    return migration.continued(past, EVEN, step, FORM)


def test_the_last_five_years_weigh_two_and_a_half_times_the_five_before():
    moves = continued(past_of([[0.035, 0], [0, -0.07]]))
    assert moves.staying[:, 0] == pytest.approx(np.outer([1.025, 0.98], np.ones(21)))
    assert moves.net == pytest.approx(np.array([[0.025, 0], [-0.02, 0]]), abs=1e-7)


def test_a_region_uses_only_the_steps_that_it_has():
    past = past_of([[0.04, 0.01], [0.04, 0.01], [0.04, 0.01]])
    for counts in past[:2]:
        counts[1, 0] = counts[2] = 0
    moves = continued(past)
    assert moves.staying[1:, 0, 0] == pytest.approx([1.01, 1])
    assert np.isnan(moves.growth[:, 0]).tolist() == [False, False, True]
    assert np.isnan(moves.swings[:, 0]).tolist() == [False, True, True]


def test_a_boom_goes_on_in_persons_beyond_five_percent():
    moves = continued(past_of([[3.0]]))
    assert moves.staying == pytest.approx(1.05) and moves.arriving.sum() == pytest.approx(2.95e9)


def test_the_old_have_a_net_rate_beyond_everyones():
    # Ten of the 21 groups are old, so their 0.021 is 0.01 of everyone.
    moves = continued(past_of(0.021 * EVEN[None, None, 1]))
    assert moves.net[0] == pytest.approx([0.01, 0.011])


def test_the_sd_of_planted_swings_comes_back():
    regions, rng = 4000, np.random.default_rng(1)
    rates = np.expm1(rng.normal(0, 0.05, (regions, 1)) + rng.normal(0, 0.02, (regions, 4)))
    variance = (continued(past_of(rates)).swings[:, 0] ** 2).mean()
    assert variance == pytest.approx(0.02**2, rel=4 * np.sqrt(2 / regions))


def test_an_error_of_one_doubles_the_population_that_its_ages_were_scaled_to():
    people = stationary()
    movers, old = migration.error_shapes(people, 5)
    assert (people * movers).sum() == pytest.approx(people.sum())
    assert FIVE_YEAR[movers.argmax()] == 25 and FIVE_YEAR[old > 0].min() == 55


@pytest.mark.parametrize("step", [5, 1])
def test_a_steady_gain_fades_by_the_constants_and_one_that_swung_fades_more(step):
    moves = continued(past_of([[0.04, 0.04], [0.06, -0.01]]))
    fading = migration.faded(moves, step, 15 // step, FORM)[0][:, 0].reshape(2, 3, -1).sum(-1)
    assert fading[0] == pytest.approx(-0.04 * (1 - np.array([0.8, 0.4, 0.2])), rel=1e-6)
    assert fading[1, 0] < 2 * fading[0, 0]


def test_the_scale_of_an_error_is_the_sum_worked_by_hand():
    evidence = Evidence(np.array([1e4]), *np.array([0.02, 0.1, 0.04, 0])[:, None, None] * [1, 1])
    # 0.01 + 0.5 × 0.02, and 0.2 × 0.1 + 0.25 × 0.04, which then halves; all times 10 for its size.
    assert error_scales(evidence, 2, FORM)[0, 0] == pytest.approx([0.5, 0.35])


@pytest.mark.parametrize("step", [5, 1])
def test_errors_run_on_and_neighbours_share_a_part_of_them(step):
    n, scales = 40_000, np.full((2, 2), 1e-4)
    one, other = (
        draw_errors(scales, 1e20, step, (10 // step, n), FORM, *map(np.random.default_rng, seeds))
        .reshape(2, 2, -1, n)
        .sum(2)[0]
        for seeds in ((1, 3), (2, 3))
    )
    limits = np.quantile(one, 0.9, axis=1) / 1e-4
    assert limits == pytest.approx(student.ppf(0.9, 4) * np.sqrt([1, 1 + 0.6**2]), rel=0.03)
    # Two normal scores with a correlation of r have the same sign with this chance.
    assert np.mean(one[0] * other[0] > 0) == pytest.approx(0.5 + np.arcsin(0.3) / np.pi, abs=0.01)


def test_a_small_region_has_the_chance_of_whole_movers():
    # 7% of 1,000 people leave each year and as many come: 700 moves in five years.
    errors = draw_errors(np.zeros((2, 1)), 999, 5, (1, 40_000), FORM, np.random.default_rng(1))
    assert errors[0].std() == pytest.approx(700**0.5 / 1000, rel=0.1)


def test_errors_add_up_in_persons_and_do_not_compound():
    small, large = (
        np.log1p(draw_errors(np.full((2, 8), sd), 1e30, 5, (8, 50), FORM, np.random.default_rng(1)))
        for sd in (1e-7, 0.3)
    )
    assert np.expm1(abs(large.sum(1))) == pytest.approx(3e6 * abs(small.sum(1)), rel=1e-3)


def test_one_step_of_two_regions_is_the_one_worked_by_hand():
    """Both start with 100 at each age, of whom 90 survive. The first has a TFR of 2, the other none."""
    start, lived = np.full((2, 2, 21), 100.0), years_lived(-np.log(0.9) / 5)
    drawn = np.array([[2, 0, 0, 0.1, 0.1], [0, 0, 0, 0, 0]], np.float32).reshape(2, 1, 1, 5)
    staying, counts = np.ones((2, 2, 21)), np.zeros((2, 1, 2, 21))
    staying[0, :, 12], counts[1, 0, :, 12] = 0.5, 5
    own = Regional(
        start, drawn, np.tile(MOTHERS, (2, 1, 1)), staying, counts, np.array([1, 0]),
        np.zeros((2, 1), np.int64),
    )  # fmt: skip
    whole = np.full((1, 2, 2, 21), 200, np.float32)
    whole[0, 1] = 300
    tables = SurvivalTables(np.zeros((1, 2)), np.tile(lived[None, :, None], (1, 1, 2, 1)))
    parent = Parental(whole, np.ones(1), tables, EVEN.astype(float))
    population, events = project_region(0, own, parent, 5, scaling_factors(own, parent, 5)[0])
    # Aged 60: (45 + 5) × 1.2 against the other's 90. Aged 30: 90 × 1.1 against 90.
    assert population[0, 1, 0, [12, 6]] == pytest.approx([300 * 60 / 150, 300 * 99 / 189])
    assert events[0, 0, 0] == pytest.approx(2 * 95)
