"""Districts within counties within a country, and the user's own groups."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import popfutures as pf
from popfutures.regions.hierarchy import hierarchy
from popfutures.regions.nesting import sums_among
from tests.conftest import in_steps
from tests.regions.invented import assert_adds_up, by_name, districts, figures, summed, towns

SHIRES = {"North": ["Ash", "Birch", "Cedar"], "South": ["Dale", "Elm"]}
SHIRE_OF = {town: shire for shire, inside in SHIRES.items() for town in inside}
TOWNS = towns(
    dict(zip(SHIRE_OF, (60_000, 40_000, 8000, 30_000, 45_000), strict=True)), gains={"Ash": 0.01}
)
LEVELS = [summed(TOWNS, name, parts) for name, parts in (SHIRES | {"Land": list(SHIRE_OF)}).items()]
WITH_PARENTS = TOWNS.assign(parent=TOWNS.location.map(SHIRE_OF))
FEW = {"n": 20, "until": 2030}


def levels_of(family):
    names = dict(zip(family.data.location.values.tolist(), family.data["name"].values, strict=True))
    return {one.name: sorted(names[code] for code in one.members) for one in family.levels}


@pytest.mark.parametrize("settings", [{"method": "calibrated", "by_age": True}, in_steps(1)])
def test_three_levels_add_up_in_every_trajectory(loaded, settings):
    found = by_name(
        pf.subnational(
            loaded(TOWNS, *LEVELS), "Land", groups={"Health": ["Ash", "South"]}, **FEW | settings
        )
    )
    assert list(found)[-1] == "Land" and len(found) == 9
    for name, parts in (SHIRES | {"Land": SHIRES, "Health": ["Ash", "South"]}).items():
        assert_adds_up(*(found[part] for part in parts), found[name])


@pytest.mark.parametrize(
    "table",
    [
        pd.concat([TOWNS, *LEVELS[:2]]).sample(frac=1, random_state=1),
        WITH_PARENTS,
        pd.concat([WITH_PARENTS, LEVELS[2]]),
    ],
    ids=["shuffled", "a column", "a column without the country"],
)
def test_levels_are_found_or_stated(loaded, table):
    family = hierarchy(loaded(table))
    assert levels_of(family) == SHIRES and len(family.regions) == 5
    assert len(hierarchy(loaded(table), "south").regions) == 2


def test_a_level_with_districts_missing_gets_the_rest(loaded):
    family = hierarchy(loaded(WITH_PARENTS.query("location != 'Birch'"), *LEVELS[:2]))
    assert levels_of(family)["North"] == ["Ash", "Cedar", "Rest of North"]
    rest = pf.Place(family.data, "Rest of North").at("population", 2020)
    assert rest == pytest.approx(pf.Place(loaded(TOWNS), "Birch").at("population", 2020))


def test_districts_take_the_rates_of_their_county_and_its_dwellings_are_not_lost_in_silence(loaded):
    rates = TOWNS.query("location == 'Ash' and indicator != 'population'")
    higher = rates.assign(
        location="South", value=rates.value * np.where(rates.indicator == "asfr", 1.5, 1)
    )
    tables = TOWNS.query("indicator == 'population'"), rates.assign(location="North"), higher
    data = loaded(*tables, *LEVELS[:2], figures("South", "new_dwellings", {2025: 100}))
    with pytest.warns(pf.AssumptionWarning, match="South: .* its own new_dwellings cannot be used"):
        found = by_name(pf.subnational(data, n=200, until=2030))
    assert found["Dale"].tfr[0, :, 0].median() / found["Ash"].tfr[
        0, :, 0
    ].median().item() == pytest.approx(1.45, abs=0.06)


def test_a_circle_of_parents_and_two_parents_of_one_place_are_refused(loaded):
    circle = TOWNS.assign(parent=TOWNS.location.map({"Ash": "Birch", "Birch": "Ash"}))
    with pytest.raises(pf.InputError, match="inside itself"):
        hierarchy(loaded(circle))
    with pytest.raises(pf.InputError, match="puts Ash in South, but an earlier row in North"):
        loaded(WITH_PARENTS.assign(parent=np.where(TOWNS.year == 2010, "North", "South")))


def test_places_that_are_alike_but_for_their_size_are_no_sums(loaded):
    assert not hierarchy(loaded(districts(60, years=[2015, 2020]))).levels
    cells = np.outer([1, 2, 3, 5, 7, 12], np.linspace(100, 5000, 34)).round()
    assert not sums_among(cells, [np.arange(6)])


@given(st.integers(0, 2**16), st.sampled_from([1, 10]), st.sampled_from([4, 150]))
def test_planted_sums_are_found_among_rounded_counts(seed, unit, counties):
    rng, cells, planted = np.random.default_rng(seed), [], {}
    for size in rng.integers(2, 6, counties):
        parts = rng.lognormal(7, 0.3, (size, 34)) * rng.lognormal(0, 0.5, (size, 1))
        planted[len(cells)] = list(range(len(cells) + 1, len(cells) + 1 + size))
        cells += [parts.sum(0), *parts]
    assert sums_among((np.array(cells) / unit).round() * unit, [np.arange(len(cells))]) == planted


def test_a_county_of_one_district_is_a_level(loaded):
    alone = {"North": ["Ash", "Birch", "Cedar"], "Dale County": ["Dale"]}
    data = loaded(*(summed(TOWNS, *one) for one in alone.items()), TOWNS)
    assert levels_of(hierarchy(data)) == alone


def test_a_file_of_groups_gives_sums_of_people_and_of_households(command, saved, tmp_path):
    (tmp_path / "g.csv").write_text(
        "Location;Health area;Police\nAsh;East;A\nsouth;East;\nBirch;West;A\n"
    )
    words = ("--data", saved(WITH_PARENTS), "--groups", tmp_path / "g.csv", "--mean-size", 2.3)
    status, _, errors = command(
        "households",
        *words,
        "--population",
        "--trajectories",
        20,
        "--until",
        2030,
        "--no-charts",
        "--out",
        tmp_path / "out",
    )
    assert status == 0, errors
    summary = pd.read_csv(tmp_path / "out/summary.csv").query("year == 2030")
    means = summary.pivot(index="location", columns="indicator", values="mean")[
        ["total", "households"]
    ]
    for name, parts in {
        "East": ["Ash", "Dale", "Elm"],
        "A": ["Ash", "Birch"],
        "Total": [*SHIRES],
    }.items():
        assert means.loc[name].values == pytest.approx(means.loc[parts].sum().values, rel=1e-5)
    assert "urban_share" not in set(summary.indicator)
    assert pf.load_run(tmp_path / "out/run.toml").regions.groups == tmp_path / "g.csv"


@pytest.mark.parametrize(
    ("groups", "message"),
    [({"North": ["Ash"]}, "has the name of a place"), ({"X": ["Oak"]}, "unknown place")],
)
def test_a_bad_group_is_refused(loaded, groups, message):
    with pytest.raises(pf.InputError, match=message):
        pf.subnational(loaded(WITH_PARENTS), groups=groups)


def test_the_column_parent_survives_a_tidy_file(loaded, tmp_path):
    pf.write_tidy(loaded(WITH_PARENTS), tmp_path / "again.csv")
    assert levels_of(hierarchy(pf.load(tmp_path / "again.csv"))) == SHIRES


def test_a_county_may_have_the_name_of_its_town_or_of_a_country(saved):
    table = WITH_PARENTS.replace({"parent": {"North": "Ash", "South": "Georgia"}})
    found = levels_of(hierarchy(pf.load("bundled", saved(table))))
    assert found == {"All of Ash": SHIRES["North"], "Georgia": SHIRES["South"]}


def test_a_county_that_is_a_little_more_than_its_districts_is_warned_of(loaded):
    with pytest.warns(pf.AssumptionWarning, match="North: it starts from its regions'"):
        hierarchy(loaded(WITH_PARENTS.query("location != 'Cedar'"), *LEVELS[:2]))


def test_levels_that_cannot_be_told_apart_are_not_counted_twice(loaded, monkeypatch):
    monkeypatch.setattr("popfutures.regions.levels.sums_among", lambda cells, orders: {})
    with pytest.raises(pf.InputError, match="add up to several times Land"):
        hierarchy(loaded(TOWNS, *LEVELS))
