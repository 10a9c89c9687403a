"""Ordinary files that were refused or misread. `plain.csv` is their clean control."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import popfutures as pf

CASES = Path(__file__).parents[1] / "cases"
PLAIN = (CASES / "plain.csv").read_text()


def case(name):
    return pf.load(CASES / "reading" / f"{name}.csv")


def median(data, indicator, year=2050):
    projection = next(pf.run(data, data.location.values[0], n=200, until=2055))
    return float(pf.indicators(projection)[indicator].sel(year=year).median())


@pytest.fixture(scope="module")
def plain():
    return pf.load(CASES / "plain.csv")


@pytest.mark.parametrize("name", ["age_na", "age_unknown"])
def test_people_of_unknown_age_are_spread_pro_rata(plain, name):
    read = case(name)
    known = plain.population.sel(year=2020)
    expected = known * (1 + 4000 / known.sum("age"))
    xr.testing.assert_allclose(read.population.sel(year=2020), expected)
    assert "pro rata: Plain, population in 2020: 8,000" in read.attrs["notes"]


@pytest.mark.parametrize(
    ("rows", "total"),
    [
        (["unknown,20-24,500"], 100_498),
        (["NA,NA,500"], 100_498),
        ([",not stated,500"], 100_498),
        (["not stated,unknown,500", "total,total,100498"], 100_498),
        (["female,unknown,500", "total,unknown,500", "total,total,100498"], 100_498),
        (["NA,NA,99998"], 99_998),
        (["female,0-14,9429", "both,all ages,100000"], 99_998),
    ],
)
def test_unknown_people_count_once_and_totals_not_at_all(write, rows, total):
    read = pf.load(
        write(PLAIN + "".join(f"Plain,population,2020,{row},1 January\n" for row in rows))
    )
    assert float(read.population.sum()) == pytest.approx(total)


def test_a_total_that_disagrees_is_refused_with_both_figures(command, write):
    status, _, errors = command("data", "check", CASES / "reading/total_disagrees.csv")
    assert status == 2 and "99,998" in errors and "129,248" in errors
    with pytest.raises(pf.InputError, match=r"0-14 is given as 19,429, but .* 9,429"):
        pf.load(write(PLAIN + "Plain,population,2020,female,0-14,19429,1 January\n"))


def test_counts_give_the_rates_that_made_them():
    place = pf.Place(case("counts"), "Countia")
    assert place.at("e0_female", 2019) == pytest.approx(79.3, abs=0.3)
    assert place.at("tfr", 2019) == pytest.approx(1.7, abs=0.01)
    assert place.at("mx", 2019)[1, 17] * place.at("population", 2020)[1, 16] == pytest.approx(
        place.at("deaths", 2019)[1, 80]
    )


@pytest.mark.parametrize("name", ["census_april", "pooled_3_years", "asfr_open_ends", "codes_text"])
def test_another_way_to_give_the_same_place_gives_its_projection(plain, name):
    read = case(name)
    assert pf.Place(read, "Plain").at("tfr", 2019) == pytest.approx(1.7, abs=0.002)
    assert median(read, "total") == pytest.approx(median(plain, "total"), rel=0.01)


def test_a_census_keeps_its_day_and_a_place_its_code(tmp_path):
    assert pf.Place(case("codes_text"), "e07000001").name == "Plain"
    pf.write_report(case("census_april"), "Plain", tmp_path / "page.html", n=100, method="un")
    assert "1 April" in (tmp_path / "page.html").read_text()


@pytest.mark.parametrize("name", ["no_births_year", "zero_cells_blank_rate"])
def test_an_island_with_empty_cells_has_an_ordinary_future(name):
    read = case(name)
    assert 0.8 < median(read, "tfr") < 2.1 and 75 < median(read, "e0_male") < 85


def test_a_blank_rate_is_refused_only_where_people_live(write):
    blank = PLAIN.replace("Plain,mx,2019,female,15-19,0.000277597", "Plain,mx,2019,female,15-19,")
    with pytest.raises(pf.InputError, match="missing"):
        pf.load(write(blank))
    mx = pf.load(write(blank.replace("female,15-19,3135", "female,15-19,0"))).mx[0, 0, 0].values
    assert mx[4] == pytest.approx(np.sqrt(mx[3] * mx[5]))


def test_of_rolling_periods_the_latest_and_those_clear_of_it_are_used(write):
    rows = "".join(f"X,e0,{y}-{y + 2},female,{70 + y - 2010}\n" for y in range(2010, 2018))
    place = pf.Place(pf.load(write("location,indicator,year,sex,value\n" + rows)), "X")
    assert place.observations("e0_female").value.tolist() == [71, 74, 77]


def test_censuses_may_fall_on_other_days(write):
    people = "".join(line for line in PLAIN.splitlines(True) if "population" in line)
    earlier = people.replace("2020", "2009").replace("1 January", "31 December")
    older = people.replace("2020", "2001").replace("1 January", "29 April")
    place = pf.Place(pf.load(write(PLAIN + earlier + older)), "Plain")
    assert place.date == 0 and place.estimated_years("population").tolist() == [2001, 2010, 2020]


def test_two_places_of_one_name_are_kept_apart_by_their_codes(write):
    text = "location,code,indicator,year,value\nBoston,E1,tfr,2019,1.9\nBoston,4,tfr,2019,1.3\n"
    read = pf.load(write(text))
    assert [pf.Place(read, code).at("tfr", 2019) for code in ("E1", "4")] == [1.9, 1.3]
    with pytest.raises(pf.InputError, match="several places"):
        pf.Place(read, "Boston")
