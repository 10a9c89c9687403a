"""The reader's own medians."""

import numpy as np
import pytest

import popfutures as pf


def middle(values):
    return values.median("trajectory").squeeze().dropna("year")


@pytest.mark.parametrize("settings", [{}, {"method": "calibrated"}, {"centre": False}], ids=str)
def test_a_median_moves_and_the_spread_stays(data, settings):
    plain = pf.simulate(data, "Brazil", 101, **settings)
    own = pf.simulate(data, "Brazil", 101, median={"tfr": {2050: 2.1}}, shift="e0=-2", **settings)
    tfr = middle(own.tfr)
    assert np.allclose(tfr.sel(year=slice(2050, None)), 2.1) and tfr[0] == middle(plain.tfr)[0]
    assert tfr.sel(year=2035) == pytest.approx((tfr[0].item() + 2.1) / 2)
    assert np.allclose(own.tfr.std("trajectory"), plain.tfr.std("trajectory"))
    for name in ("e0_female", "e0_male"):
        lost = (plain[name] - own[name]).values
        assert np.allclose(lost[..., 1:], 2) and (lost[..., 0] < 2).all()  # 2020 is known


@pytest.mark.parametrize("method", ["un", "calibrated"])
def test_further_migrants_reach_the_median_and_are_young(data, method):
    settings = {"n": 101, "method": method, "until": 2060, "pairing": "given"}
    plain = next(pf.run(data, "Germany", **settings))
    for chosen, wanted in (
        ({"median": {"net_migration": 500_000}}, 500_000),
        ({"shift": {"net_migration": 200_000}}, middle(plain.net_migration)[1:] + 200_000),
    ):
        own = next(pf.run(data, "Germany", **settings, **chosen))
        assert np.allclose(middle(own.net_migration)[1:], wanted, atol=10)
        found, before = pf.indicators(own), pf.indicators(plain)
        growth = 5 * (own.births - own.deaths + own.net_migration)[..., :-1]
        assert np.allclose(found.total.diff("year"), growth, atol=50)
        assert middle(found.median_age)[-1] < middle(before.median_age)[-1] - 1
        spreads = [one.net_migration.sel(year=2025).std().item() for one in (own, plain)]
        assert spreads[0] == pytest.approx(spreads[1], rel=0.05, abs=1)


def test_the_command_records_the_choice_and_regions_follow_their_parents(command, tmp_path):
    asked = ("--median", "TFR = 2.5", "--trajectories", 41, "--until", 2050, "--no-charts")
    assert (
        command("subnational", "--within", "Australia/New Zealand", *asked, "--out", tmp_path)[0]
        == 0
    )
    assert "tfr is set to 2.5" in (tmp_path / "projection.txt").read_text()
    with pf.open_result(tmp_path / "projection.nc") as stored:
        assert pf.Settings.of(stored).median == ("tfr=2.5",)
        assert np.allclose(stored.tfr.sel(year=2040).median("trajectory"), 2.5, atol=0.25)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("Peru --median tfr=1,8", "decimal point"),
        ("Peru --median births=5", "unknown median"),
        ("Peru --median tfr=18", "between 0.5 and 10"),
        ("Peru --median tfr=2 --median tfr=3", "different year"),
        ("Peru --median tfr=2@1990", "from 2020"),
        ("Peru --median e0=80 --shift e0_male=1", "both set and shifted"),
        ("Peru --shift net_migration=5 --migration none", "no migration to set"),
        ("Peru Chile --median net_migration=0", "one place"),
        ("Peru --median net_migration=-2000000", "leave nobody"),
        ("--scenario china-2000 --shift tfr=0.1", "cannot be combined with --shift"),
    ],
)
def test_a_median_that_cannot_be_is_refused(command, tmp_path, options, message):
    status, _, errors = command(
        "project", *options.split(), "--trajectories", 10, "--out", tmp_path
    )
    assert status == 2 and message in errors
