"""Sheets as people lay them out, and what they have to be told."""

import io

import numpy as np
import pandas as pd
import pytest

import popfutures as pf

AGES = [*(f"{a}-{a + 4}" for a in range(0, 85, 5)), "85+"]
TITLE = "Population of Oslo\n\n"


def count(place, year, sex, age):
    return 1000 * (place == "South") + 100 * (year - 2018) + 50 * (sex == "Male") + AGES.index(age)


def rows(*columns, front=""):
    return "".join(
        f"{front}{age},{','.join(str(count(*c, age)) for c in columns)}\n" for age in AGES
    )


N19 = [("North", 2019, "Female"), ("North", 2019, "Male")]
N20 = [("North", 2020, "Female"), ("North", 2020, "Male")]
S20 = [("South", 2020, "Female"), ("South", 2020, "Male")]
ACROSS = ",".join(AGES)
SHEETS = {
    "sexes across": ("Age,Women,Men\n" + rows(*N20), "::place=North,year=2020"),
    "no corner": (",F,M\n" + rows(*N20), "::place=North,year=2020"),
    "a title's year": (
        "Population by age, 1 July 2020\nAge group,Female,Male\n" + rows(*N20),
        "::place=North",
    ),
    "joined headings": (
        "age,North_f_2020,North_m_2020,South_f_2020,South_m_2020\n" + rows(*N20, *S20),
        "",
    ),
    "years above sexes": (
        ",2019,,2020,\nAge,Female,Male,Female,Male\n" + rows(*N19, *N20),
        "::place=North",
    ),
    "sexes below years": (
        "Age,2019,,2020,\n,Female,Male,Female,Male\n" + rows(*N19, *N20),
        "::place=North",
    ),
    "places above sexes": (
        ",North,,South,\nAge,Female,Male,Female,Male\n" + rows(*N20, *S20),
        "::year=2020",
    ),
    "a section for each sex": (
        "Age,2019,2020\nFemales\n"
        + rows(N19[0], N20[0])
        + "\nMales\n"
        + rows(N19[1], N20[1])
        + "\nSource: us\n",
        "::place=North",
    ),
    "merged cells down": (
        "Sex,Age,North,South\n"
        + "".join(sex[0][2] + rows(*sex, front=",") for sex in zip(N20, S20, strict=True)),
        "::year=2020",
    ),
    "ages across": (
        f"Name,Year,Sex,{ACROSS}\n"
        + "".join(
            f"{p},{y},{s}," + ",".join(str(count(p, y, s, a)) for a in AGES) + "\n"
            for p, y, s in N20 + S20
        ),
        "",
    ),
    "long, with a subgroup": (
        "Area,Year,Gender,Origin,Age,Population\n"
        + "".join(
            rows(c, front=f"{c[0]},{c[1]},{c[2]},Total,")
            + rows(N19[0], front=f"{c[0]},{c[1]},{c[2]},Abroad,")
            for c in N20
        ),
        "",
    ),
}
EXPECTED = [[count(*column, age) for age in AGES] for column in N20]


@pytest.mark.parametrize("form", SHEETS)
@pytest.mark.parametrize("saved", ["csv", "semicolons", "workbook"])
def test_every_way_to_lay_out_a_population_gives_it(write, form, saved):
    text, options = SHEETS[form]
    if saved == "workbook":
        cells, text = pd.DataFrame(line.split(",") for line in text.splitlines()), io.BytesIO()
        if form == "a title's year":
            cells.iloc[0] = ["Population by age, 1 July 2020", "", ""]
        cells.to_excel(text, header=False, index=False, startrow=1, startcol=1)
    content = text.getvalue() if saved == "workbook" else text
    path = write(content.replace(",", ";").encode("utf-16") if saved == "semicolons" else content)
    north = pf.Place(pf.load(f"{path}{options}"), "North")
    assert north.at("population", 2020)[:, :18].tolist() == EXPECTED


def test_other_columns_are_named_and_not_taken_for_places(write):
    lines = "".join(f"{age},100,300,400,33.3\n" for age in AGES)
    read = pf.load(
        f"{write('Age,Male,Female,Total,Masculinity' + chr(10) + lines)}::year=2020,place=X"
    )
    assert (
        read.total_population.item() == 7200 and "'Masculinity' are not used" in read.attrs["notes"]
    )


def test_a_titles_unit_and_date_are_kept_and_a_missing_sex_is_the_difference(write):
    text = "Population of Peru (thousands), 30 June 2020\nAge,Total,Male\n" + "".join(
        f"{a},30,14\n" for a in AGES
    )
    peru = pf.Place(pf.load(write(text)), 604)
    assert peru.at("population", 2020)[:, 0].tolist() == [16_000, 14_000] and peru.date == 0.5


def test_births_beside_women_and_rates_per_thousand_give_the_same_tfr(write):
    mothers = ["under 20", *AGES[4:8], "40+"]
    counts = "Age of mother,Births,Female population\n" + "".join(f"{a},50,1000\n" for a in mothers)
    rates = "Age,ASFR\n" + "".join(f"{a},50\n" for a in mothers)
    for text in (counts, rates):
        assert pf.load(f"{write(text)}::year=2020").tfr.item() == pytest.approx(1.5)


def test_series_by_year_need_no_ages(write):
    text = "Year,TFR,Female life expectancy,Male life expectancy\n2018,1.6,83,79\n2019,1.5,,\n2020,1.4,84,80\n"
    place = pf.Place(pf.load(f"{write(text)}::place=X"), "X")
    assert place.observations("e0_male").value.tolist() == [79, 80] and place.at("tfr", 2019) == 1.5


OLD = "Age,Female,Male\n" + "".join(f"{age},{2**k},{2**k}\n" for k, age in enumerate(AGES))
REFUSED = {
    r'what it holds and its year; give the source as "input.csv::holds=population,year=2020"': (
        OLD,
        "",
    ),
    r"no place 'Nort'\. Did you mean North": (SHEETS["joined headings"][0], "::place=Nort"),
    r"edition=2024 applies to nothing": (SHEETS["joined headings"][0], "::edition=2024"),
    r"'1.100' could be 1100 persons or 1;": (
        "Age\tF\tM\n" + "".join(f"{a}\t1.100\t950\n" for a in AGES),
        "::year=2020",
    ),
    r"holds no figures": (SHEETS["joined headings"][0], "::year=1990"),
    r"'plaec=X' is no option.*Did you mean place": (OLD, "::plaec=X"),
    r"holds=pupils is none of": (OLD, "::holds=pupils,year=2020"),
    r"row 3.*beyond the last column": (OLD.replace(",2,2", ",2,2,000"), "::year=2020"),
    r"row 4, column 'Male': the value is missing": (
        OLD.replace(",4,4", ",4,"),
        "::year=2020,holds=deaths",
    ),
    r"does not say what it holds and its year": (
        "Country Name,Country Code,Value\nPeru,PER,3\n",
        "",
    ),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_cannot_be_known_is_asked_for(write, message):
    text, options = REFUSED[message]
    with pytest.raises(pf.InputError, match=message):
        pf.load(f"{write(text)}{options}")


def test_a_stray_table_in_a_folder_is_skipped_with_its_cause(write, example):
    write(example.read_text(), "own/figures.csv")
    read = pf.load(write(OLD, "own/stray.csv").parent)
    assert read.sizes["location"] == 1 and "stray.csv: does not say" in read.attrs["notes"]


def test_options_select_from_what_a_file_states(write):
    path = write(SHEETS["years above sexes"][0])
    assert pf.load(f"{path}::year=2019,unit=thousands").population[0, :, 0, 0].values.tolist() == [
        100_000
    ]
    assert np.isnan(pf.load(f"{path}::sex=female").population[0, :, 1]).all()
    assert pf.load(f"{write(SHEETS['joined headings'][0])}::place=S*")["name"].item() == "South"


def people(title="", heading="Age,Female,Male", footer=""):
    return f"{title}\n{heading}\n" + "".join(f"{age},20,10\n" for age in AGES) + footer


@pytest.mark.parametrize(
    "text",
    [
        *(people(f"Population {unit}") for unit in ("('000)", "(000s)", "(x 1000)", "in 1000s")),
        people(heading="Age,Females ('000),Males ('000)"),
        people(footer="\nNote: figures in thousands"),
    ],
)
def test_thousands_are_known_however_they_are_written(write, text):
    assert pf.load(f"{write(text)}::place=X,year=2020").total_population.item() == 540_000


@pytest.mark.parametrize(
    "title", ["Immigrants by age", "Population by age (% of all)", "Life expectancy at age 65"]
)
def test_other_subjects_do_not_pass_for_ours(write, title):
    with pytest.raises(pf.InputError, match="nothing that is used"):
        pf.load(f"{write(people(title))}::year=2020")


def test_dates_across_and_events_per_thousand(write):
    dated = pf.load(write(people(heading="Age,2019-12-31,2020-12-31")))
    assert (dated.population_date.item(), dated.base_year.item()) == (1, 2020)
    rates = pf.load(f"{write(people('Deaths per 1000 population'))}::year=2020")
    assert rates.mx[0, 0, :, 5].values.tolist() == [0.02, 0.01]


def test_sheets_are_places_and_none_replaces_another(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "towns.xlsx") as book:
        for name, size in (("Oslo", 70), ("Bergen", 30)):
            pd.DataFrame({"Age": AGES, "F": size, "M": size}).to_excel(
                book, sheet_name=name, index=False
            )
    assert pf.Place(pf.load(f"{path}::year=2020"), "Oslo").at("total_population", 2020) == 2520
    with pytest.raises(pf.InputError, match=r"'Oslo' and .*'Bergen' differ.*::sheet=NAME"):
        pf.load(f"{path}::year=2020,place=Norge")


def test_one_of_several_scenarios_is_asked_for(write):
    text = "Year,Projection scenario,Age,Sex,SCALAR_FACTOR,Population\n" + "".join(
        f"{year},{name},{age},{sex},thousands,{size}\n"
        for name, size in (("Low", 1), ("High", 2))
        for year in (2020, 2040)
        for sex in "FM"
        for age in AGES
    )
    with pytest.raises(pf.InputError, match=r"'Projection scenario'.*may not add up.*::only=Low"):
        pf.load(write(text))
    read = pf.load(f"{write(text)}::only=high")
    assert (read.base_year.item(), read.total_population.max().item()) == (2020, 72_000)


def test_one_sheet_of_counts_keeps_its_infants_and_may_leave_childrens_births_blank(write):
    groups = [("0", 100), ("1-4", 500), *((age, 500) for age in AGES[1:])]
    text = "Age,Female population,Male population,Female deaths,Male deaths,Births\n" + "".join(
        f"{age},{n},{n},6,6,{'25' if age in AGES[3:10] else ''}\n" for age, n in groups
    )
    place = pf.Place(pf.load(f"{write(text)}::year=2020,place=X"), "X")
    assert place.at("mx", 2020)[0, :2].tolist() == [0.06, 0.012]
    assert place.at("tfr", 2020) == pytest.approx(1.75)
