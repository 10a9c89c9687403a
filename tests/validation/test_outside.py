import pandas as pd
import pytest

import popfutures as pf
from popfutures.evaluation.households import fit_constants
from popfutures.evaluation.recent import stored_recent
from popfutures.evaluation.track_record import stored_record, track_record
from popfutures.households.constants import stored_constants
from popfutures.planning.constants import stored_constants as planning_constants
from tests.validation import (
    calibration,
    flows,
    households,
    planning,
    projections,
    recent,
    regions,
    world,
)
from tests.validation.projections import edition

pytestmark = pytest.mark.slow
CHECKS = projections.CHECKS | world.CHECKS | flows.CHECKS | households.CHECKS
CHECKS |= {
    title: check for title, check in planning.CHECKS.items() if check != planning.followed_on
}


@pytest.mark.parametrize("title", CHECKS)
def test_the_targets_hold(outside, title):
    figures = CHECKS[title](outside)
    assert figures and not [figure for figure in figures if not figure.met]


def test_the_gap_model_has_the_independently_fitted_coefficients(outside):
    gap = pf.fit_e0(edition(outside, "wpp2019")).gap
    assert gap.coefficients[1:] == pytest.approx([0.0046, 0.961, 0.0057, -0.0744], abs=0.003)
    assert (gap.scale, gap.freedom, gap.walk) == pytest.approx((0.286, 2.35, 0.383), rel=0.05)


def test_the_stored_household_constants_and_scores_are_what_the_data_gives(outside):
    assert fit_constants(households.observations(outside)) == pytest.approx(
        stored_constants(), abs=2e-3
    )
    stored = pd.read_csv(pf.bundled_path("scores/household_backtest.csv"), comment="#", index_col=0)
    assert abs(households.backtest_scores(outside) - stored.value).max() < 0.01


def test_the_stored_constants_of_workers_and_pupils_are_what_the_data_gives(outside):
    found, stored = planning.fitted_constants(outside), pd.Series(planning_constants())
    # The search for those of pupils stops on a flat loss, where machines can differ.
    assert found.to_dict() == pytest.approx(stored.to_dict(), rel=0.1, abs=0.005)


def test_scotlands_official_households_lie_inside_our_interval(outside):
    row = households.scotland(outside).loc["All"]
    assert row["Lower 80% limit"] < row["Official, 2041"] < row["Upper 80% limit"]


def test_the_calibrated_backtest_meets_its_targets_on_the_bundled_data():
    found = calibration.within_edition(calibration.bundled_cases())
    assert len(found) == 6 and found.met.all(), found


def test_the_report_quotes_the_backtest_as_it_is_now():
    found = track_record(calibration.bundled_cases())
    assert len(found) > 300 and abs(found - stored_record().loc[found.index]).max(axis=None) <= 1


@pytest.mark.filterwarnings("ignore::popfutures.ConvergenceWarning")
def test_the_stored_real_time_scores_come_back_with_short_chains(outside):
    cases = pf.backtest(
        edition(outside, "wpp2015"), against=edition(outside, "wpp2024"), baselines=False,
        pairings=["random", "calibrated"], n=400, sampling=pf.Sampling(draws=100, thin=4),
    )  # fmt: skip
    stored = pd.read_csv(pf.bundled_path("scores/real_time.csv"), comment="#", index_col=[0, 1])
    rows, columns = list(calibration.REAL_TIME), ["random", "coverage80", "coverage95"]
    found = calibration.scores(cases)
    assert abs(found - stored.loc[2015]).loc[rows, columns].max(axis=None) < 0.04

    def total(file):
        table = pd.read_csv(outside / "data" / file, sep="\t", encoding="latin1")
        return table.groupby("country_code")["2020"].sum()

    ours = cases.query("pairing == 'published' and indicator == 'total'").set_index("code")
    low, high = (total(f"wpp2015/popproj80{side}.txt")[ours.index] for side in "lu")
    truth = (total("wpp2024/popF5.txt") + total("wpp2024/popM5.txt"))[ours.index]
    assert ours.coverage80.tolist() == truth.between(low, high).tolist()
    assert ours.coverage80.mean() == pytest.approx(stored.published[2015, "total"], abs=1e-3)


@pytest.mark.parametrize("step", [5, 1])
def test_finlands_regions_are_forecast_far_better_than_by_constant_shares(outside, step):
    found = regions.backtests(outside, regions.FINLAND, left_out=False, step=step, n=200)
    assert found.constant_error.abs().mean() == pytest.approx(0.083, abs=0.001)
    assert found.error.abs().mean() < found.constant_error.abs().mean() / 2.5
    assert found.total_held.mean() > 0.7


def test_scotlands_councils_are_a_quarter_better_by_age_than_constant_shares(outside):
    found = regions.backtests(outside, [("scotland", 2008, 10)], left_out=False, n=200)
    assert found.by_age.mean() < 0.75 * found.constant_by_age.mean()


def test_the_intervals_of_brazilian_towns_and_japanese_prefectures_are_each_of_the_right_size(
    outside,
):
    cases = [("para-municipalities", 2010, 10), ("japan-prefectures", 1995, 20)]
    for case in cases:
        assert (
            0.6 < regions.backtests(outside, [case], left_out=False, n=200).total_held.mean() < 0.95
        )


def test_the_stored_scores_on_recent_years_meet_their_targets():
    scores = stored_recent().loc[recent.TESTS]
    assert (scores.error <= recent.TARGETS).all() and scores.inside.between(0.7, 0.9).all()


def test_a_stored_score_on_recent_years_is_what_the_data_gives(outside):
    found = recent.scores(recent.cases(recent.observed(outside), recent.TESTS[1:2])).iloc[0]
    stored = stored_recent().loc[recent.TESTS[1]]
    assert found.error == pytest.approx(stored.error, abs=0.002)
    assert found.inside == pytest.approx(stored.inside, abs=0.04)
