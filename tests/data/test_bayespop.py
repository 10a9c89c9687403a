"""bayesPop's folders as they come: regions, both spacings, and tables that are not used."""

import numpy as np
import pytest

import popfutures as pf

AGES = [*(f"{a}-{a + 4}" for a in range(0, 100, 5)), "100+"]


def table(front, places, years, figure, ages=(None,)):
    lines = ["\t".join([front, *["age"] * bool(ages[0]), *map(str, years)])]
    for place in places:
        for age in ages:
            lines.append(
                "\t".join([place, *[age] * bool(age), *(str(figure(y, age)) for y in years)])
            )
    return "\n".join(lines)


def populations(write, folder, front, places, years, figure, suffix=""):
    for sex in "FM":
        path = write(table(front, places, years, figure, AGES), f"{folder}/pop{sex}{suffix}.txt")
    return path.parent


@pytest.mark.parametrize(("count", "persons"), [(500, 500), (0.5, 500)])
def test_regions_keep_clear_of_the_countries_that_have_their_codes(write, data, count, persons):
    places = ["4\tCoast", "8\tHills", "246\tFinland"]
    folder = populations(write, "fin", "reg_code\tname", places, [2019, 2020], lambda *_: count)
    write(table("reg_code", ["4", "8"], [2019, 2020], lambda *_: 1.1), "fin/tfr.txt")
    write(table("country_code\tname", places, [2020], lambda *_: 0.01), "fin/mig_rates.txt")
    write(
        table(
            "country_code\treg_code\tname",
            [f"246\t{p}" for p in places],
            [2020],
            lambda *_: 2 * count,
        ),
        "fin/mig_counts.txt",
    )
    coast = pf.Place(laid := pf.load("bundled", folder), "Coast")
    assert (coast.at("population", 2020)[0, 0], coast.at("net_migration", 2020)) == (
        persons,
        2 * persons,
    )
    assert (coast.at("tfr", 2020), coast.base_year, coast.date) == (1.1, 2020, 1)
    assert np.array_equal(laid.tfr.sel(location=[4, 8]), data.tfr.sel(location=[4, 8]))
    assert "mig_rates.txt: holds nothing" in laid.attrs["notes"]


def test_an_annual_file_beats_the_five_year_one_beside_it(write):
    front, kenya = "country_code\tname", ["404\tKenya"]
    write(table(front, kenya, range(2010, 2020), lambda y, _: 4 - (y - 2010) / 10), "w/tfr1.txt")
    write(table(front, kenya, ["2005-2010", "2010-2015", "2015-2020"], lambda *_: 9), "w/tfr5.txt")
    populations(write, "w", front, kenya, range(2009, 2022), lambda y, _: y - 2000, "1")
    place = pf.Place(
        pf.load(populations(write, "w", front, kenya, [2010, 2015, 2020], lambda *_: 1, "5")), 404
    )
    assert [place.at("tfr", year) for year in (2007, 2010, 2015)] == [9, 4, 3.5]
    assert place.at("population", 2020)[0, 0] == 19_500 and place.date == 0.5


@pytest.mark.parametrize(
    ("folder", "last_tfr", "date"),
    [
        ("wpp2019", 0, 0.5),
        ("wpp2022", 0, 0),
        ("wpp2024", 0, 0.5),
        ("mine", 2021, 0),
        ("mine", 2023, 0.5),
    ],
)
def test_five_yearly_populations_have_their_editions_date(write, folder, last_tfr, date):
    path = populations(write, folder, "country_code", ["404"], [2015, 2020], lambda *_: 1, "5")
    if last_tfr:
        write(
            table("country_code", ["404"], [last_tfr - 1, last_tfr], lambda *_: 3), "mine/tfr.txt"
        )
    assert pf.Place(pf.load(path), 404).date == date


def test_missing_old_ages_close_the_table_earlier(write):
    def count(year, age):
        return "NA" if year == 2015 and AGES.index(age) > 16 else 2

    kenya = pf.Place(
        pf.load(populations(write, "w", "country_code", ["404"], [2015, 2020], count)), 404
    )
    assert [kenya.at("total_population", year) for year in (2015, 2020)] == [68_000, 84_000]
