"""The dwellings that households need, and districts whose dwellings lead their migration."""

import numpy as np
import pandas as pd
import pytest

import popfutures as pf
from tests.conftest import in_steps
from tests.regions.invented import (
    assert_adds_up,
    figures,
    median_total,
    rows,
    summed,
    towns,
)

SIZES = {"Ash": 60_000, "Birch": 20_000, "Cedar": 50_000}
TOWNS = towns(SIZES, gains={"Ash": 0.004})
LAND = summed(TOWNS, "Land", list(SIZES))
BUILT = figures("Birch", "new_dwellings", dict.fromkeys(range(2020, 2030), 300))
PEOPLE = TOWNS.query("location == 'Birch' and year == 2020").value.sum()


def executed(file, regions=None, variant="baseline", vacancy=None, **settings):
    homes = {"mean_size": 2.5, "vacancy": vacancy}
    run = pf.Run(
        data=file,
        regions=regions or {},
        households=homes,
        settings={"n": 60, "until": 2040} | settings,
    )
    return {one.projection["name"].item(): one for one in pf.execute(run, variant)}


def households(result):
    return result.indicators().households[0].to_pandas()


@pytest.mark.parametrize("step", [5, 1])
@pytest.mark.parametrize("within", [None, "Land"])
def test_households_fill_the_dwellings_in_every_trajectory_and_the_regions_add_up(
    saved, step, within
):
    stock = figures("Birch", "dwellings", {2020: PEOPLE / 2.5 / 0.96, 2030: 12_000})
    file = saved(TOWNS, *[LAND] * bool(within), stock)
    found = executed(file, {"within": within}, vacancy=0.04, **in_steps(step))
    assert_adds_up(*(one.projection for one in found.values()))
    homes = households(found["Birch"])
    assert homes[2030].values == pytest.approx(0.96 * 12_000, rel=0.005)
    assert homes[2025].median() == pytest.approx(
        (homes[2020].median() + 0.96 * 12_000) / 2, rel=0.005
    )
    assert homes[2040].std() > 100  # the schedule has ended


def test_new_dwellings_bring_young_families_from_the_other_regions(saved):
    plain, led = (
        executed(saved(TOWNS, LAND, *more), {"within": "Land"}, method="un")
        for more in ([], [BUILT])
    )
    homes = households(led["Birch"])
    assert (homes[2030] - homes[2020]).values == pytest.approx(3000, rel=0.01)
    assert led["Land"].projection.population.equals(plain["Land"].projection.population)
    more = (led["Birch"].projection.population - plain["Birch"].projection.population)[0]
    by_age = more.sel(year=2025).sum("sex").median("trajectory").to_series()
    assert by_age.idxmax() == 30 and by_age.loc[:14].sum() > 3 * by_age.loc[65:].sum()


def test_a_schedule_that_starts_late_or_ends_inside_a_step_leads_only_its_years(saved):
    later = figures("Birch", "new_dwellings", {"2026-2028": 3000})
    plain, led = (
        households(executed(saved(TOWNS, *more), method="un")["Birch"]) for more in ([], [later])
    )
    assert led[2025].values == pytest.approx(plain[2025].values)
    unled = 0.4 * (plain[2030] - plain[2025])
    assert (led[2030] - led[2025] - unled).values == pytest.approx(3000, rel=0.01)


def test_the_stock_of_the_base_year_gives_the_vacancy_rate(saved):
    stock = figures("Birch", "dwellings", {2020: PEOPLE / 2.5 / 0.8})
    found = (
        executed(saved(TOWNS, stock, BUILT), method="un")["Birch"].indicators().median("trajectory")
    )
    assert (found.households / found.dwellings).values == pytest.approx(0.8, rel=1e-4)
    assert found.new_dwellings.values[0, :2] == pytest.approx(300, rel=0.01)


def test_one_district_alone_can_be_led_and_demolition_sends_people_away(loaded):
    data = loaded(TOWNS.query("location == 'Birch'"), BUILT.assign(value=-100))
    birch, total = pf.subnational(data, n=20, until=2030, vacancy=0)
    assert_adds_up(birch, total)
    homes = pf.indicators(
        pf.project_households(pf.load(), birch.assign_attrs(parent=578))
    ).households
    assert (
        median_total(birch, 2030) < 0.9 * PEOPLE
        and homes[0, :, -1].median() < homes[0, :, 0].median()
    )
    with pytest.warns(pf.AssumptionWarning, match="dwellings do not lead its migration here"):
        pf.run(data, "Birch", n=5)


def test_dwellings_that_the_parent_cannot_fill_are_warned_of(saved):
    with pytest.warns(pf.AssumptionWarning, match="Birch: its households miss its dwellings"):
        found = executed(saved(TOWNS, LAND, BUILT.assign(value=6000)), {"within": "Land"})
    assert_adds_up(*(one.projection for one in found.values()))


def test_closed_borders_leave_new_dwellings_empty(saved):
    with pytest.warns(pf.AssumptionWarning, match="because nobody migrates"):
        homes = households(executed(saved(TOWNS, BUILT), variant="zero-migration")["Birch"])
    assert (homes[2030] - homes[2020]).median() < 1500


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (figures("Birch", "dwellings", {2025: 300}), "write new_dwellings"),
        (pd.concat([BUILT, figures("Birch", "dwellings", {2030: 12_000})]), "give one of them"),
        (
            pd.concat([BUILT, figures("Birch", "net_migration", {2027: 5, 2028: 6})]),
            "give only one",
        ),
    ],
)
def test_a_schedule_that_cannot_be_meant_is_refused(saved, more, message):
    with pytest.raises(pf.InputError, match=message):
        executed(saved(TOWNS, more))


def test_the_dwellings_needed_are_the_households_over_the_share_that_is_occupied(data, projection):
    homes = pf.project_households(data, projection.isel(trajectory=slice(5)), vacancy=0.2)
    found = pf.indicators(homes)
    assert found.dwellings.values == pytest.approx(1.25 * found.households.values)
    with pytest.raises(pf.InputError, match="must be a share"):
        pf.project_households(data, projection, vacancy=3)


@pytest.mark.parametrize("outside", [None, 2500])
def test_students_live_in_no_household(loaded, outside):
    students = rows("Birch", "fixed_population", 2020, [500, 0] * 2, [20, 25]).query("value > 0")
    data = loaded(TOWNS, students)
    rates = pf.default_headship(data, "Birch", mean_size=2.5, outside=outside)
    found = pf.indicators(pf.project_households(data, next(pf.run(data, "Birch", n=2)), rates))
    assert found.outside_households[0, 0, 0] == pytest.approx(outside or 1000)
    assert found.households[0, 0, 0] == pytest.approx((PEOPLE - (outside or 1000)) / 2.5)
    assert np.isnan(found.urban_share).all()
    with pytest.raises(pf.InputError, match="must include the 1,000"):
        pf.default_headship(data, "Birch", outside=400)
