"""The central projection, named years, the names of charts, summaries alone, and the user's backtest."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import popfutures as pf
from popfutures.evaluation.plain_regions import hamilton_perry, shares_of_growth
from popfutures.runs.folder import Stage
from popfutures.summaries.central import at_one_quantile, raked
from tests.regions.invented import towns

SIZES = {"Ash": 60_000, "Birch": 4000, "Cedar": 50_000}
GAINS = {"Ash": 0.012, "Cedar": -0.004}
TOWNS = towns(SIZES, (2005, 2010, 2015, 2020), GAINS)
TOWNS["parent"] = TOWNS.location.map({"Ash": "North", "Birch": "North"})
QUICK = ("--trajectories", 100, "--no-charts")


def test_the_central_projection_adds_up_by_place_sex_and_age(command, saved, tmp_path):
    words = ("--data", saved(TOWNS), *QUICK, "--until", 2050, "--out", tmp_path, "--workbook")
    assert command("subnational", *words)[0] == 0
    table = pd.read_csv(tmp_path / "central.csv", index_col=["location", "sex", "year"]).drop(
        columns="code"
    )
    assert (table.loc["Ash"] + table.loc["Birch"]).equals(table.loc["North"])
    assert (table.loc["North"] + table.loc["Cedar"]).equals(table.loc["Total"])
    assert (table.xs("female", level="sex") + table.xs("male", level="sex")).equals(
        table.xs("both", level="sex")
    )
    assert (table.drop(columns="total").sum(axis=1) == table.total).all()
    counted = TOWNS.query("location == 'Ash' and year == 2020 and sex == 'male'").value
    assert table.sort_index().loc["Ash", "male", 2020].tolist()[1:] == counted.tolist()

    beside = pd.read_csv(tmp_path / "central_summary.csv").query("year == 2050")
    assert beside.central.between(beside.q10, beside.q90).all()
    total = beside.query("location == 'Total' and indicator == 'total'").iloc[0]
    assert total.central == pytest.approx(total.q50, abs=2)
    with pf.open_result(tmp_path / "projection.nc") as stored:
        again = pf.central_projection(stored)
        assert again.population.sel(year=2050)[-1].sum() == total.central
        with pytest.raises(pf.InputError, match="needs all the regions"):
            pf.central_projection(stored.isel(location=slice(1, None)))
    assert "Central projection" in pd.ExcelFile(tmp_path / "results.xlsx").sheet_names


@given(st.integers(0, 2**16), st.integers(1, 8))
def test_any_regions_can_be_brought_to_any_whole(seed, regions):
    rng = np.random.default_rng(seed)
    whole, cells = rng.lognormal(5, 1, 6), rng.lognormal(3, 1, (regions, 6))
    levels = np.sort(rng.lognormal(5, 1, (regions, 1, 11)))
    totals = at_one_quantile(levels, np.array([whole.sum()]))[:, 0]
    found = raked(cells, totals, whole)
    assert found.sum(0) == pytest.approx(whole, rel=1e-4) and found.sum(1) == pytest.approx(totals)


@pytest.mark.parametrize(
    ("years", "step"), [("2025,2035", 5), pytest.param("2026 2030", 1, marks=pytest.mark.slow)]
)
def test_the_tables_have_the_years_that_are_named(command, saved, tmp_path, years, step):
    words = (
        "--data",
        saved(TOWNS),
        *QUICK,
        "--by-age",
        "--variant",
        "high",
        "--out",
        tmp_path / "out",
    )
    assert command("subnational", *words, "--years", years)[0] == 0
    named = {int(years[:4]), int(years[-4:])}
    for file in (tmp_path / "out").glob("*.csv"):
        assert set(pd.read_csv(file).year) == named, file.name
    assert (
        set(pd.read_csv(tmp_path / "out/summary.csv").query("indicator == 'births'").year) == named
    )
    assert pf.load_run(tmp_path / "out/run.toml").settings.step == step


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--years", 2026, "--step", 5), "Steps of one year reach"),
        (("--years", 2040, "--until", 2030), "--years names 2040, but the projection runs"),
        (("--years", 2015), "--years names 2015"),
        (("--years", "soon"), "must be years"),
    ],
)
def test_a_year_that_cannot_be_given_is_refused(command, tmp_path, words, message):
    status, _, errors = command("project", "Peru", *words, "--out", tmp_path)
    assert status == 2 and message in errors


def test_charts_are_named_after_their_places_and_no_two_alike(tmp_path):
    names = ["São João", "Sao Joao", "../<b>", "東京", "404", "?", "x" * 300]
    stage = Stage(tmp_path, None)
    found = [stage._in_file_name(10**7 + k, name) for k, name in enumerate(names)]
    assert found == ["são-joão", "sao-joao-2", "b", "東京", "place-404", "place", "x" * 100]
    assert stage._in_file_name(10**7, names[0]) == found[0]


def test_many_places_keep_only_summaries_unless_more_is_asked_for(
    command, saved, tmp_path, monkeypatch
):
    monkeypatch.setattr("popfutures.runs.outputs._MANY_PLACES", 2)
    words = ("subnational", "--data", saved(TOWNS), "--trajectories", 10, "--until", 2025, "--out")
    assert "only summaries are kept" in command(*words, tmp_path / "few")[2]
    charts = {path.name for path in (tmp_path / "few").glob("fans*")}
    assert charts == {"fans-north.png", "fans-total.png"} and not [*(tmp_path / "few").glob("*.nc")]
    command(*words, tmp_path / "all", "--no-summaries-only", "--no-charts")
    assert (tmp_path / "all/projection.nc").exists()
    assert len({(tmp_path / name / "summary.csv").read_text() for name in ("few", "all")}) == 1


def test_a_source_may_have_more_than_a_thousand_places_but_not_ten_thousand(write):
    def places(count):
        return write(
            "location,indicator,year,value\n" + "".join(f"P{k},tfr,2020,2\n" for k in range(count))
        )

    assert pf.load(places(1200)).sizes["location"] == 1200
    with pytest.raises(pf.InputError, match="limit of 10,000 places"):
        pf.load(places(10_001))


def test_the_backtest_scores_the_users_regions_beside_the_plain_methods(command, saved):
    island = towns({"Isle": 900}, (2019, 2020)).query("year == 2020")
    words = ("backtest", "--data", saved(TOWNS, island), "--within", "Total", "--trajectories", 100)
    status, printed, errors = command(*words)
    assert status == 0 and "Isle: left out" in errors
    scores = pd.read_csv(io.StringIO(printed)).set_index(["origin", "method"])
    assert scores.index.levels[0].tolist() == [2010, 2015] and (scores.regions == 3).all()
    sizes = TOWNS.query("indicator == 'population'").pivot_table("value", "location", "year", "sum")
    by_hand = abs(sizes[2010] / sizes[2010].sum() / (sizes[2020] / sizes[2020].sum()) - 1).mean()
    assert scores.error[2010, "constant shares"] == pytest.approx(by_hand, abs=1e-4)
    assert scores.error[2010, "popfutures"] < by_hand / 2
    for more, message in (
        (("--origin", 2012), "were counted in 2005"),
        (("--sums",), "is for countries"),
    ):
        assert message in command(*words, *more)[2]


def test_the_plain_methods_give_what_is_worked_by_hand():
    # One doubles every cohort and one keeps them, so the first has 4 of 5 people in the end.
    before = np.full((2, 2, 18), 1e9)
    now = before * [[[2]], [[1]]]
    assert hamilton_perry(before, now, np.ones((2, 18)), 1, 1)[0, :, 1:] == pytest.approx(0.8)
    # 100 + 2 × 20, and 50 halved twice; the gap of 31 is shared as 40 to 37.5.
    totals = shares_of_growth(np.array([80.0, 100]), np.array([100.0, 50]), 183.5, 2)
    assert totals == pytest.approx([140 + 16, 12.5 + 15])
