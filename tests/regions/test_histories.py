"""Breaks, gaps and new names in the regions' past, against the same towns without them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import popfutures as pf
from popfutures.demography.migration import rogers_castro
from popfutures.regions.breaks import Rulings, find_breaks
from popfutures.regions.hierarchy import hierarchy
from tests.conftest import in_steps
from tests.regions.invented import assert_adds_up, by_name, median_total, towns

SIZES = {"Ash": 60_000, "Birch": 40_000, "Cedar": 50_000}
ANNUAL, CENSUSES = range(2010, 2021), (2005, 2010, 2015, 2020)
CERTAIN = {"n": 30, "until": 2030, "migration": "medium"}
GAINS = {"Ash": 0.004, "Birch": -0.003}


def times(factor):
    return lambda people: factor * people


def refugees(count):
    return lambda people: people + count * rogers_castro(1) / 2


def found(data, **rulings):
    names = dict(zip(data.location.values.tolist(), data["name"].values, strict=True))
    return {(names[one.code], one.year) for one in find_breaks(data, Rulings(**rulings))}


def growth(data, name="Ash", **how):
    result = by_name(pf.subnational(data, **CERTAIN | how))[name]
    return median_total(result, 2030) / median_total(result, 2020)


@pytest.mark.parametrize(
    ("years", "changes", "breaks"),
    [
        (ANNUAL, {("Ash", 2017): times(0.85), ("Birch", 2017): times(1.23)}, None),
        (ANNUAL, {("Ash", 2020): times(1.04)}, None),
        (ANNUAL, {("Ash", 2018): times(1.1), ("Ash", 2019): times(1 / 1.1)}, None),
        (ANNUAL, {("Ash", 2019): refugees(3000), ("Ash", 2020): refugees(2500)}, None),
        (CENSUSES, {("Ash", 2018): times(0.85)}, {("Ash", 2020)}),
        (CENSUSES[1:], {("Ash", 2018): times(1.15)}, {("Ash", 2020)}),
    ],
    ids=["boundary", "rebased", "a slip", "refugees", "between censuses", "three censuses"],
)
def test_a_break_is_found_and_leaves_the_trend_as_it_was(loaded, years, changes, breaks):
    plain = loaded(towns(SIZES, years, GAINS))
    broken = loaded(towns(SIZES, years, GAINS, changes))
    assert found(broken) == (breaks or set(changes)) and not found(plain)
    # Those who came or went have children too.
    assert growth(broken) == pytest.approx(growth(plain), abs=0.015)
    assert growth(broken, "Cedar") == pytest.approx(growth(plain, "Cedar"), abs=0.006)


def test_a_closed_barracks_takes_no_later_young_men(loaded):
    soldiers = np.zeros((2, 101))
    soldiers[1, 20:30] = 300
    table = towns(SIZES, ANNUAL, changes={("Birch", 2018): lambda people: people - 0.7 * soldiers})
    young = [
        by_name(pf.subnational(one, **CERTAIN))["Birch"].population.sel(
            year=2030, sex="male", age=20
        )
        for one in (loaded(table), loaded(towns(SIZES, ANNUAL)))
    ]
    assert np.median(young[0]) == pytest.approx(np.median(young[1]), rel=0.03)


def test_a_rebasing_of_all_regions_is_one_break_of_their_sum(loaded):
    sizes = SIZES | {"Dale": 30_000, "Elm": 45_000}
    broken = loaded(towns(sizes, ANNUAL, changes={(name, 2019): times(0.96) for name in sizes}))
    (note,) = hierarchy(broken).notes
    assert note.startswith("Total: most of its regions jump by about -4.0% between 2018 and 2019")
    assert growth(broken, "Total") == pytest.approx(
        growth(loaded(towns(sizes, ANNUAL)), "Total"), abs=0.003
    )


@pytest.mark.parametrize(
    ("years", "changes"),
    [
        (ANNUAL, {("Ash", year): refugees(2500) for year in range(2018, 2021)}),
        (CENSUSES, {("Ash", year): refugees(2000) for year in range(2016, 2021)}),
    ],
)
def test_a_boom_that_has_begun_is_no_break(loaded, years, changes):
    assert not found(loaded(towns(SIZES, years, changes=changes)))


def test_the_user_can_overrule_a_break_and_confirm_one_too_small_to_find(loaded):
    data = loaded(
        towns(SIZES, ANNUAL, changes={("Ash", 2017): times(0.85), ("Birch", 2019): times(1.015)})
    )
    assert found(data, overruled=["ash@2017"], confirmed=["Birch@2019"]) == {("Birch", 2019)}
    assert (
        growth(data, no_breaks="Ash@2017") == growth(data, find_breaks=False) < 0.9 * growth(data)
    )
    assert [note.kind.must_act for note in hierarchy(data).notes] == [True]
    ruled = pf.Run(data="towns.csv", regions={"breaks": {"Ash": 2017}}).regions.breaks
    assert [note.kind.must_act for note in hierarchy(data, rulings=Rulings(ruled)).notes] == [False]
    for text, message in (
        ("Ash", "a place and a year"),
        ("Ash@2010", "needs a count before"),
        ("Oak@2015", "unknown place"),
    ):
        with pytest.raises(pf.InputError, match=message):
            hierarchy(data, rulings=Rulings((text,)))


def test_the_past_that_is_shown_is_the_one_that_was_counted(loaded):
    data = loaded(towns(SIZES, ANNUAL, changes={("Ash", 2017): times(0.85)}))
    shown = hierarchy(data).data.total_population.sel(year=2012)
    assert shown.max() == data.total_population.sel(year=2012).sum() == shown.sum() / 2


@pytest.mark.parametrize("lacking", [(2010, 2015), (2015,)])
@pytest.mark.parametrize("with_rates", [True, False])
def test_a_region_with_fewer_counts_takes_nothing_from_the_others(loaded, lacking, with_rates):
    table = towns(SIZES | {"Isle": 12_000}, gains=GAINS)
    table = table[with_rates | (table.indicator == "population")]
    gaps = loaded(table[(table.location != "Isle") | ~table.year.isin(lacking)])
    assert growth(gaps) == pytest.approx(growth(loaded(table)), abs=0.004)
    assert_adds_up(*pf.subnational(gaps, n=10, until=2030))


def test_a_new_town_goes_on_gaining_people_and_drains_no_neighbour(loaded):
    newcomers = {("New", year): refugees(1000) for year in range(2011, 2021)}
    data = loaded(towns(SIZES | {"New": 300}, changes=newcomers))
    assert 1.5 < growth(data, "New") < 2  # as many again would be 1.9, and the same rate 30
    assert growth(data) == pytest.approx(growth(loaded(towns(SIZES))), abs=0.025)


@pytest.mark.parametrize("code", ["E07", "1001"])
@pytest.mark.parametrize("files", [1, 2])
def test_a_renamed_place_is_one_place(saved, code, files):
    table = towns(SIZES)
    table["code"] = np.where(table.location == "Ash", code, "")
    plain, is_old = pf.load(saved(table)), table.year < 2019
    table.loc[is_old & (table.location == "Ash"), "location"] = "Old Ash"
    parts = [table] if files == 1 else [table[is_old], table[~is_old]]
    renamed = pf.load(*(saved(part, name=f"{k}.csv") for k, part in enumerate(parts)))
    assert renamed["name"].values.tolist() == plain["name"].values.tolist()
    assert growth(renamed) == pytest.approx(growth(plain), rel=1e-4)


def test_two_places_with_one_number_in_the_same_years_are_refused(loaded):
    with pytest.raises(pf.InputError, match="has the same code as"):
        loaded(towns(SIZES).assign(code=1001))


@settings(max_examples=10)
@given(st.integers(2011, 2020), st.floats(0.04, 0.5), st.booleans())
def test_a_revised_series_has_no_jump_and_keeps_its_later_counts(
    tmp_path_factory, year, jump, is_up
):
    changes = {("Birch", year): times(np.exp(jump if is_up else -jump))}
    towns(SIZES, ANNUAL, GAINS, changes).to_csv(
        file := tmp_path_factory.mktemp("b") / "t.csv", index=False
    )
    data = pf.load(file)
    given, revised = (
        pf.Place(one, "Birch").values("total_population")
        for one in (data, hierarchy(data).back_series)
    )
    assert (revised == given)[year - 2010 :].all() and np.ptp(np.diff(np.log(revised))) < 0.004


def test_a_break_between_the_only_two_counts_can_be_named(loaded):
    changes = {("Ash", 2018): times(0.8), ("Birch", 2018): times(1.3)}
    broken, plain = (loaded(towns(SIZES, (2015, 2020), changes=one)) for one in (changes, None))
    assert not found(broken)
    named = growth(broken, breaks=["Ash@2018", "Birch@2018"])
    assert named == pytest.approx(growth(plain), abs=0.02)


@pytest.mark.parametrize("step", [5, 1])
def test_a_site_that_was_empty_goes_on_filling_and_one_that_is_empty_stays_so(loaded, step):
    newcomers = {("New", year): refugees(1000) for year in range(2016, 2021)}
    data = loaded(towns(SIZES | {"New": 0, "Moor": 0}, changes=newcomers))
    results = by_name(pf.subnational(data, n=40, until=2030, **in_steps(step)))
    assert_adds_up(*results.values())
    assert 7000 < median_total(results["New"], 2030) < 17_000
    assert median_total(results["Moor"], 2030) < 1
    assert pf.central_projection(results.values()).population.min() == 0
