from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import popfutures as pf
from popfutures.demography.ages import FIVE_YEAR
from popfutures.evaluation.regions import regional_backtest
from popfutures.regions import relative_rates
from popfutures.regions.hierarchy import hierarchy
from popfutures.regions.runs import project_hierarchy
from tests.conftest import in_steps
from tests.regions.invented import assert_adds_up, districts, rows

CASES = Path(__file__).parents[1] / "cases/regions"
FEW = {"n": 40, "until": 2040}


@pytest.fixture(scope="module")
def table():
    return districts(4)


@pytest.fixture(scope="module")
def file(table, tmp_path_factory):
    table.to_csv(path := tmp_path_factory.mktemp("regions") / "districts.csv", index=False)
    return path


@pytest.fixture(scope="module")
def norway(file):
    return pf.load("bundled", file)


@pytest.mark.parametrize(
    ("pairing", "settings"),
    [
        ("random", in_steps(1)),
        ("optimized", {"centre": False}),
        ("copula:-0.4", {"method": "calibrated"}),
        ("groups:4", {"method": "calibrated"} | in_steps(1)),
    ],
)
def test_regions_add_up_and_balance_in_every_trajectory(norway, pairing, settings):
    found = list(project_hierarchy(hierarchy(norway, "Norway"), pairing, **FEW | settings))
    assert len(found) == 5
    assert_adds_up(*found)


def test_a_parent_from_the_data_has_the_trajectories_of_its_own_run(write, data):
    kenya = pf.Place(data, "Kenya").at("population", 2020)
    parts = [
        rows(name, "population", 2020, share * kenya, FIVE_YEAR)
        for name, share in (("A", 0.25), ("B", 0.75))
    ]
    both = pf.load("bundled", write(pd.concat(parts).to_csv(index=False)))
    with pytest.warns(pf.AssumptionWarning, match="A and B: no fertility data of its own"):
        a, _, parent = pf.subnational(both, "Kenya", **FEW)
    xr.testing.assert_allclose(parent.population, next(pf.run(data, "Kenya", **FEW)).population)
    share = a.population.sum(("sex", "age")).values / parent.population.sum(("sex", "age")).values
    assert np.median(share[0, :, -1]) == pytest.approx(0.25, abs=0.01)
    assert np.corrcoef(a.e0_female[0, :, -2], parent.e0_female[0, :, -2])[0, 1] > 0.6


def test_moves_between_regions_sum_to_zero_in_a_closed_sum():
    *regions, total = pf.subnational(pf.load(CASES / "districts20.csv"), **FEW)
    assert len(regions) == 20 and total["name"].item() == "Total"
    moves = np.array([one.net_migration.values[0, :, :-1] for one in regions])
    assert abs(moves.sum(0)).max() < 0.5 and moves.std() > 100


def test_a_regions_past_pattern_by_age_goes_on(write, data):
    """Each five years, 4,000 of the young leave the country for the town."""
    people, parts = pf.Place(data, "Norway").at("population", 2020) / 20, []
    moved = np.zeros_like(people)
    moved[:, 4] = 2000
    for year in (2010, 2015, 2020):
        parts += [
            rows("Town", "population", year, people + moved, FIVE_YEAR),
            rows("Country", "population", year, people - moved, FIVE_YEAR),
        ]
    both = pf.load("bundled", write(pd.concat(parts).to_csv(index=False)))
    found = list(pf.subnational(both, "Norway", migration="medium", n=40, until=2030))
    assert {one["name"].item() for one in found} == {"Town", "Country", "Rest of Norway", "Norway"}
    by_name = {one["name"].item(): one.population[0].sel(year=2030).sum("sex") for one in found}
    shares = (by_name["Town"] / (by_name["Town"] + by_name["Country"])).median("trajectory")
    assert shares.sel(age=20) == pytest.approx(0.5 + 2000 / people[:, 4].sum(), abs=0.005)
    assert shares.sel(age=[15, 25, 30]).values == pytest.approx(0.5, abs=0.005)
    assert_adds_up(*found)


@pytest.mark.parametrize("step", [5, 1])
def test_regions_follow_an_official_projection(write, file, data, step):
    official = {
        year: growth * pf.Place(data, "Norway").at("population", 2020)
        for year, growth in ((2025, 1.01), (2030, 0.98))
    }
    table = pd.concat(rows("Norway", "population", *one, FIVE_YEAR) for one in official.items())
    supplied = pf.load(
        "bundled", file, write(table.assign(variant="projection").to_csv(index=False))
    )
    found = list(pf.subnational(supplied, "Norway", n=20, **in_steps(step)))
    assert_adds_up(*found)
    assert found[-1].year[-1] == 2030
    totals = pf.indicators(found[-1]).total.sel(year=2030).values
    assert totals == pytest.approx(official[2030].sum(), rel=1e-5)
    assert pf.indicators(found[0]).total.sel(year=2030).std() > 0
    with pytest.raises(pf.InputError, match="reach only 2030"):
        pf.subnational(supplied, "Norway", until=2050, step=step)


def test_nothing_after_the_base_is_used(write, table, norway):
    changed = table.assign(value=table.value * np.where(table.year > 2015, 1.05, 1))
    other = pf.load("bundled", write(changed.to_csv(index=False)))
    ours, theirs = (
        next(pf.subnational(one, "Norway", base=2015, **FEW)) for one in (norway, other)
    )
    xr.testing.assert_equal(ours.population, theirs.population)


def test_steady_growth_is_forecast_better_than_by_constant_shares(norway):
    found = regional_backtest(norway, "Norway", 2015, 5, n=100)
    assert found.error.abs().mean() < found.constant_error.abs().mean() / 2


def test_tiny_regions_add_up_too(write):
    hamlet = pd.read_csv(CASES / "hamlet.csv").query("location == 'Hamlet'")
    three = pd.concat(hamlet.assign(location=name) for name in "ABC")
    assert_adds_up(*pf.subnational(pf.load(write(three.to_csv(index=False))), **FEW))


def test_the_scale_of_tfr_has_the_published_long_run_spread():
    persistence, sd = relative_rates.SCALE_AR[5]
    scales = relative_rates.draw_scales((0.3, 0, 1), 5, (80, 20_000), np.random.default_rng(1))
    assert scales[0].mean() == pytest.approx(1 + 0.3 * persistence, abs=0.002)
    assert scales[-1].std() == pytest.approx(sd / np.sqrt(1 - persistence**2), rel=0.02)


@pytest.mark.slow
def test_the_command_writes_every_region_and_the_parent(command, file, tmp_path):
    sources = ("--data", "bundled", "--data", file, "--within", "Norway", "--trajectories", 100)
    status, _, errors = command(
        "subnational", *sources, "--until", 2030, "--out", tmp_path / "p", "--export"
    )
    assert status == 0 and "routine assumptions were made" in errors
    assert (tmp_path / "p/projection.txt").read_text().count("no fertility data of its own") == 1
    means = pd.read_csv(tmp_path / "p/summary.csv").query("indicator == 'total' and year == 2030")
    assert means["mean"][:-1].sum() == pytest.approx(means["mean"].iloc[-1], rel=1e-4)
    charts = {path.stem for path in (tmp_path / "p").glob("fans-*.png")}
    assert charts == {"fans-578", *(f"fans-district-{k}" for k in range(1, 5))}

    assert (
        command("households", *sources, "--until", 2030, "--no-charts", "--out", tmp_path / "h")[0]
        == 0
    )
    with xr.open_dataset(tmp_path / "h/households.nc") as homes:
        counts = homes.households.sum(("residence", "age", "size")).values
        assert "those of Norway as a whole" in homes.headship.values[0]
    np.testing.assert_allclose(counts[:-1].sum(0), counts[-1], rtol=1e-4)

    assert command("report", "District 2", *sources, "--out", tmp_path / "r.html")[0] == 0
    assert "Each future of District 2 belongs to one of Norway" in (tmp_path / "r.html").read_text(
        "utf-8"
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--base", 1999], "the last year with one for all is 2020"),
        (["--within", "Iceland"], "and Iceland only"),
        (["--within", "Norway", "--sum", "All"], "cannot be named"),
        (["--parent", "official"], "drawn"),
        (["--parent", "given"], "are not given"),
    ],
)
def test_the_command_says_what_is_wrong(command, file, tmp_path, options, message):
    status, _, errors = command(
        "subnational", "--data", "bundled", "--data", file, *options, "--out", tmp_path / "p"
    )
    assert status == 2 and message in errors and not (tmp_path / "p").exists()
