import pandas as pd
import pytest

import popfutures as pf
from tests.validation import calibration, households
from tests.validation.projections import CHECKS, edition


@pytest.mark.parametrize("title", CHECKS)
def test_the_targets_hold(outside, title):
    figures = CHECKS[title](outside)
    assert figures and not [figure for figure in figures if not figure.met]


def test_the_gap_model_has_the_independently_fitted_coefficients(outside):
    gap = pf.fit_e0(edition(outside, "wpp2019")).gap
    assert gap.coefficients[1:] == pytest.approx([0.0046, 0.961, 0.0057, -0.0744], abs=0.003)
    assert (gap.scale, gap.freedom, gap.walk) == pytest.approx((0.286, 2.35, 0.383), rel=0.05)


def test_changing_rates_follow_later_households_better_than_constant_ones(outside):
    errors = households.united_states(outside).abs().mean()
    assert errors["Mean size, changing rates"] < errors["Mean size, constant rates"]
    for arguments in (("vietnam-1997", 704, 1997), ("spain-1980", 724, 1980)):
        last = households.later_sizes(outside, *arguments).iloc[-1]
        assert abs(last["Converging rates"] - last.UN) < abs(last["Constant rates"] - last.UN) / 2


def test_the_calibrated_backtest_meets_its_targets_on_the_bundled_data(data):
    found = calibration.within_edition(data)
    assert len(found) == 6 and found.met.all(), found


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
