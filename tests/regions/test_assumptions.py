"""The planner's own figures: migration for some years, flows in and out, and official totals."""

import numpy as np
import pytest

import popfutures as pf
from popfutures.demography.ages import FIVE_YEAR
from tests.conftest import in_steps
from tests.regions.invented import (
    assert_adds_up,
    by_name,
    figures,
    median_total,
    rows,
    summed,
    towns,
)

TOWNS = towns({"Ash": 60_000, "Birch": 40_000, "Cedar": 50_000}, gains={"Ash": 0.004})
LAND = summed(TOWNS, "Land", ["Ash", "Birch", "Cedar"])
CERTAIN = {"n": 20, "until": 2040, "migration": "medium"}
EPISODE = figures("Birch", "net_migration", dict.fromkeys(range(2025, 2030), 1000))


def migrants(result):
    return result.net_migration[0].median("trajectory").to_series().dropna()


@pytest.mark.parametrize("step", [5, 1])
@pytest.mark.parametrize("within", [None, "Land"])
def test_a_figure_applies_to_the_years_that_it_names(loaded, step, within):
    parent, how = [LAND] * bool(within), CERTAIN | in_steps(step)
    plain = by_name(pf.subnational(loaded(TOWNS, *parent), within, **how))
    found = by_name(pf.subnational(loaded(TOWNS, *parent, EPISODE), within, **how))
    assert_adds_up(*found.values())
    moved, usual = migrants(found["Birch"]), migrants(plain["Birch"])
    assert moved.loc[2025:2029].values == pytest.approx(1000, abs=1)
    assert moved.drop(range(2025, 2030), errors="ignore").values == pytest.approx(
        usual.drop(range(2025, 2030), errors="ignore").values, abs=15
    )
    # They come from the other regions of a parent, and from outside a mere sum.
    same = within or "Cedar"
    assert found[same].population.values == pytest.approx(plain[same].population.values)


def test_a_step_that_is_partly_named_takes_its_share(loaded):
    usual = migrants(by_name(pf.subnational(loaded(TOWNS), **CERTAIN))["Ash"])[2025]
    two = figures("Ash", "net_migration", {2028: 500, 2029: 700})
    moved = migrants(by_name(pf.subnational(loaded(TOWNS, two), **CERTAIN))["Ash"])[2025]
    assert moved == pytest.approx((1200 + 3 * usual) / 5, rel=0.002)


def test_migrants_by_age_arrive_at_their_ages(loaded):
    students = rows("Birch", "net_migration", "2025-2030", [200, 0] * 2, [20, 25]).query(
        "value > 0"
    )
    found = by_name(pf.subnational(loaded(TOWNS, LAND, students), "Land", by_age=True, **CERTAIN))
    by_age = found["Birch"].net_migration_by_age[0].sel(year=2025).sum("sex").median("trajectory")
    assert by_age.values == pytest.approx(400 * (FIVE_YEAR == 20), abs=2)


def test_closed_borders_stop_assumed_migrants_too(loaded):
    found = by_name(pf.subnational(loaded(TOWNS, EPISODE), variant="zero-migration", **CERTAIN))
    assert abs(migrants(found["Birch"])).max() < 5


def test_regions_that_all_state_their_migration_give_the_parent_its_own(loaded):
    own = {"Ash": 300, "Birch": -100, "Cedar": 0}
    tables = (
        figures(name, "net_migration", {2020: count, 2040: count}) for name, count in own.items()
    )
    found = by_name(pf.subnational(loaded(TOWNS, *tables), **CERTAIN))
    for name, count in (own | {"Total": 200}).items():
        assert migrants(found[name]).values == pytest.approx(count, abs=3)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (dict.fromkeys(range(2025, 2030), 1000), [100, 1000, 100, 100]),
        (dict.fromkeys(range(2022, 2025), 1000), [640, 100, 100, 100]),
        ({2029: 1100}, [400, 900, 1100, 1100]),
        (dict.fromkeys(range(2020, 2035), 500), [500, 500, 500, 500]),
    ],
    ids=["an episode", "one that has passed", "a milestone", "a long-term assumption"],
)
def test_a_place_alone_goes_back_to_its_usual_migration_after_an_episode(saved, given, expected):
    past = figures("Ash", "net_migration", dict.fromkeys(range(2015, 2020), 100))
    later = figures("Ash", "net_migration", given)
    data = pf.load(
        saved(TOWNS, past.assign(variant="estimate"), later.assign(variant="projection"))
    )
    assert migrants(next(pf.run(data, "Ash", n=5, until=2040))).values == pytest.approx(
        expected, abs=1
    )


def test_one_figure_for_years_long_after_the_census_is_an_assumption_though_they_have_passed(saved):
    file = saved(
        figures("Ash", "net_migration", dict.fromkeys(range(2022, 2025), 1000)), name="plan.csv"
    )
    with pytest.warns(pf.AssumptionWarning, match="taken as an assumption"):
        data = pf.load(saved(TOWNS), file)
    assert migrants(next(pf.run(data, "Ash", n=5, until=2030))).values == pytest.approx(
        [600, 0], abs=1
    )


def test_flows_in_and_out_give_their_difference(loaded):
    flows = [
        rows("Ash", "in_migration", 2019, [50, 30, 60, 20], [20, 25]),
        rows("Ash", "out_migration", 2019, [10, 40, 0, 5], [20, 25]),
    ]
    place = pf.Place(
        loaded(
            TOWNS,
            *flows,
            figures("Birch", "Immigration", {2019: 9}),
            figures("Birch", "emigration", {2019: 2}),
            figures("Birch", "net_migration", {2019: 7}),
        ),
        "Ash",
    )
    assert place.at("migration_single", 2019)[:, 20:25].sum(1) == pytest.approx([40, 60])
    assert pf.Place(place.data, "Birch").at("net_migration", 2019) == 7


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"in_migration": 9}, "row .* the other flow is missing"),
        ({"in_migration": 9, "out_migration": -2}, "is negative"),
        ({"in_migration": 90, "out_migration": 20, "net_migration": 50}, "is not the difference"),
    ],
)
def test_flows_that_give_no_net_figure_are_refused(loaded, given, message):
    with pytest.raises(pf.InputError, match=message):
        loaded(TOWNS, *(figures("Ash", name, {2019: value}) for name, value in given.items()))


@pytest.mark.parametrize("step", [5, 1])
@pytest.mark.parametrize("has_ages", [True, False])
def test_regions_follow_an_official_projection_of_totals(saved, step, has_ages):
    totals = {2030: 170_000, 2040: 165_000}
    official = saved(figures("Land", "population", totals), name="official.csv")
    data = pf.load(saved(TOWNS, *[LAND] * has_ages), official)
    found = by_name(pf.subnational(data, "Land", n=20, **in_steps(step)))
    assert_adds_up(*found.values())
    assert found["Land"].year[-1] == 2040
    for year, total in (totals | {2035: 167_500}).items():
        assert median_total(found["Land"], year) == pytest.approx(total)
    with pytest.raises(pf.InputError, match="reach only 2040"):
        pf.subnational(data, "Land", until=2050)


def test_totals_in_another_unit_are_refused_and_a_regions_own_are_not_dropped_in_silence(loaded):
    with pytest.raises(pf.InputError, match="check its unit"):
        list(
            pf.subnational(
                loaded(TOWNS, LAND, figures("Land", "population", {2030: 170})), "Land", n=5
            )
        )
    data = loaded(TOWNS, figures("Ash", "population", {2030: 70_000}))
    for run in (lambda: pf.subnational(data, n=5), lambda: pf.run(data, "Ash", n=5)):
        with pytest.warns(pf.AssumptionWarning, match="Ash: its projected .* are not used"):
            run()


def test_a_region_without_fertility_data_has_the_tfr_that_its_children_show(loaded):
    table, ratios = TOWNS.query("indicator == 'population'"), []
    is_planted = (table.location == "Birch") & (table.age == "0-4") & (table.year == 2020)
    for more in (1, 1.4):
        data = loaded(table.assign(value=table.value * np.where(is_planted, more, 1)))
        found = by_name(pf.subnational(data, n=400, until=2025))
        ratios.append(np.median(found["Birch"].tfr.values / found["Ash"].tfr.values, 1)[0, 0])
    assert ratios[1] / ratios[0] == pytest.approx(1.36, abs=0.05)  # a little of it is not believed
