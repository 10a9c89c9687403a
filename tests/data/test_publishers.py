"""Each publisher's layouts, filled with invented figures."""

import io
import zipfile

import numpy as np
import pytest

import popfutures as pf
from popfutures.data.schema import Status

SINGLE = [*map(str, range(110)), "110+"]
GROUPS = [*(f"{a}-{a + 4}" for a in range(0, 85, 5)), "85+"]


def gompertz(age):
    return round(min(0.0002 + 3e-5 * np.exp(0.095 * age), 0.9), 6)


def database(title, header, rows):
    lines = (" ".join(f"{cell:>14}" for cell in row) for row in (header.split(), *rows))
    return f"{title}\tLast modified: 01 Jan 2020;  Methods Protocol: v6 (2017)\n\n" + "\n".join(
        lines
    )


def by_sex(title, years, figure):
    rows = [(y, a, f := figure(y, k), 2 * f, 3 * f) for y in years for k, a in enumerate(SINGLE)]
    return database(title, "Year Age Female Male Total", rows)


def test_deaths_are_divided_by_the_mean_of_the_populations_around_them(write):
    deaths = by_sex("Iceland, Deaths (period 1x1), ", [2018], lambda y, a: 1500 * gompertz(a))
    people = by_sex(
        "Iceland, Population size (abridged)", [2018, 2019], lambda y, a: 1000 * (y - 2017)
    )
    files = [write(deaths, "Deaths_1x1.txt"), write(people, "Population.txt")]
    spaced = write(
        people.replace("Last modified", "Last\xa0modified").replace("size (", "size\xa0("),
        "other/p.txt",
    )
    for sources in (files, files[::-1], [files[0].parent], [files[0], spaced]):
        iceland = pf.Place(pf.load(*sources), "Iceland")
        assert (iceland.base_year, iceland.date) == (2019, 0)
        assert np.allclose(
            iceland.at("mx_single", 2018)[:, :100], [gompertz(a) for a in range(100)]
        )


def test_a_change_of_territory_early_years_and_years_of_war_are_read(write):
    title = "France, Total Population, Population size (1-year)"
    text = by_sex(title, [1816, "1914-", "1914+", 1920], lambda y, a: 7 if y == "1914+" else 5)
    france = pf.Place(pf.load(write(text)), 250)
    assert france.estimated_years("population").tolist() == [1914, 1920]
    assert france.at("population_single", 1914)[0, 0] == 7
    rows = [
        (y, a, *[gompertz(k) if y != 1915 and k < 104 else "."] * 3)
        for y in (1914, 1915, 1916, 1917)
        for k, a in enumerate(SINGLE)
    ]
    text = database(
        "England and Wales, Total Population, Death rates (period 1x1), ",
        "Year Age Female Male Total",
        rows,
    )
    england = pf.Place(pf.load(write(text)), "England and Wales")
    assert england.estimated_years("mx").tolist() == [1914, 1916, 1917]
    assert 0.4 < england.at("mx", 1916)[0, -1] < 0.7


def test_the_life_tables_of_the_two_sexes_may_be_two_sources(write):
    def table(sex, factor):
        rows = [
            (2019, a, factor * gompertz(k), 0.1, 0.5, 9, 1, 9, 99, 80 / factor)
            for k, a in enumerate(SINGLE)
        ]
        title = f"U.S.A., Life tables (period 1x1), {sex}"
        return write(database(title, "Year Age mx qx ax lx dx Lx Tx ex", rows), f"{sex[0]}.txt")

    women, men = table("Females", 1), table("Males", 1.25)
    both = pf.Place(pf.load(women, men), "USA")
    assert both.at("mx_single", 2019)[:, 50] == pytest.approx(np.array([1, 1.25]) * gompertz(50))
    assert (both.at("e0_female", 2019), both.at("e0_male", 2019)) == (80, 64)
    assert "lacks males in 2019; a projection needs both" in pf.load(women).attrs["notes"]


def test_a_population_of_one_sex_is_not_projected(write, example):
    lines = example.read_text().splitlines(keepends=True)
    women = write("".join(line for line in lines if ",male," not in line))
    with pytest.raises(pf.InputError, match=r"population .* in 2019, for males"):
        pf.run(pf.load(women), "Example Province")


def test_the_fertility_databases_births_over_its_exposures(write):
    ages = ["12-", *range(13, 55), "55+"]
    write(
        database(
            "Chile, Live births by calendar year and age",
            "Year Age Total",
            [(2015, a, 40) for a in ages],
        ),
        "h/b.txt",
    )
    women = database(
        "Chile, Female population exposure by calendar year and age",
        "Year Age Exposure",
        [(2015, a, 1000) for a in ages],
    )
    write(
        database(
            "Chile, Cohort fertility rates by birth cohort", "Cohort Age ASFR", [(1970, 20, 0.1)]
        ),
        "h/c.txt",
    )
    read = pf.load(write(women, "h/e.txt").parent)
    assert pf.Place(read, "Chile").at("tfr", 2015) == pytest.approx(44 * 0.04)
    assert "c.txt: holds nothing" in read.attrs["notes"]


def eurostat_people(open_age):
    """Age codes and counts: 10 at each age, 50 above, and 5 of unknown age."""
    singles = [("Y_LT1" if a == 0 else f"Y{a}", 10 if a < open_age else ":") for a in range(100)]
    return [*singles, ("Y_OPEN", 50), ("UNK", 5), ("TOTAL", 10 * open_age + 55)]


def sexes_of(count):
    return [(sex, count if count == ":" else count * (1 + (sex == "T"))) for sex in "FMT"]


def test_eurostats_tsv_with_flags_and_an_open_group_that_moves(write):
    lines = ["freq,unit,age,sex,geo\\TIME_PERIOD\t1990 \t2000 \t2020 "]
    for geo in ("EL", "EU27_2020", "DE21"):
        for (age, oldest), (_, old), (_, new) in zip(
            *map(eurostat_people, (70, 85, 100)), strict=True
        ):
            for (sex, a), (_, b), (_, c) in zip(*map(sexes_of, (oldest, old, new)), strict=True):
                lines.append(f"A,NR,{age},{sex},{geo}\t{a} \t{b} b\t{c} ep")
    read = pf.load(write("\n".join(lines), "estat_demo_pjan.tsv"))
    greece = pf.Place(read, "Greece")
    assert sorted(read["name"].values) == ["DE21", "Greece"] and greece.date == 0
    assert greece.at("population_single", 2000)[0, 85] == pytest.approx(50 * 905 / 900)
    assert greece.at("population", 2020).sum() == pytest.approx(2110)
    assert greece.estimated_years("population").tolist() == [2000, 2020]
    assert greece.at("total_population", 1990) == 1510 and "open age is 70" in read.attrs["notes"]
    with pytest.raises(pf.InputError, match=r"renamed.tsv::holds=population"):
        pf.load(path := write("\n".join(lines), "renamed.tsv"))
    assert pf.load(f"{path}::holds=deaths,place=Greece").deaths.sum() == pytest.approx(1810 + 2110)


SDMX_1 = "DATAFLOW,LAST UPDATE,freq,unit,age,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG"
SDMX = {
    "codes": (SDMX_1, "ESTAT:DEMO_FRATE(1.0),x,A,NR,{code},AT,2020,{rate},p"),
    "both": (
        SDMX_1,
        "ESTAT:DEMO_FRATE(1.0),x,A:Annual,NR:Number,{code}:{label},AT:Austria,2020,{rate},",
    ),
    "labels": (SDMX_1, "ESTAT:DEMO_FRATE(1.0),x,Annual,Number,{label},Austria,2020,{rate},"),
    "columns of labels": (
        "STRUCTURE,STRUCTURE_ID,STRUCTURE_NAME,freq,Time frequency,agedef,Age definition,age,Age class,geo,"
        "Geopolitical entity (reporting),TIME_PERIOD,Time,OBS_VALUE,Observation value",
        "dataflow,ESTAT:DEMO_FRATE(1.0),Fertility,A,Annual,COMPLET,x,{code},{label},AT,Austria,2020,,{rate},",
    ),
}


@pytest.mark.parametrize("form", SDMX)
def test_eurostats_sdmx_with_single_ages_between_groups(write, form):
    ages = [("Y10-14", "From 10 to 14 years", 0.001), ("Y_GE50", "50 years or over", 0.002)]
    ages += [(f"Y{a}", f"{a} years", 0.04) for a in range(15, 50)]
    ages += [("Y20-24", "From 20 to 24 years", 0.04), ("TOTAL", "Total", 1.407)]
    rows = (SDMX[form][1].format(code=code, label=label, rate=rate) for code, label, rate in ages)
    austria = pf.Place(pf.load(write("\n".join([SDMX[form][0], *rows]))), "Austria")
    assert austria.at("tfr", 2020) == pytest.approx(0.005 + 35 * 0.04 + 0.002)


def test_the_world_banks_archive_as_it_is_downloaded(write):
    figures = {
        "SP.DYN.TFRT.IN": '"4.5","","4.1","4"',
        "SP.DYN.LE00.FE.IN": '"60","61","62",""',
        "NY.GDP": '"1","2","3","4"',
    }
    text = '"Data Source","World Development Indicators",\n\n"Last Updated Date","2024-06-28",\n\n'
    text += '"Country Name","Country Code","Indicator Name","Indicator Code","2010","2011","2012","2013",\n'
    for place in ('"Congo, Dem. Rep.","COD"', '"World","WLD"'):
        text += "".join(f'{place},"x","{code}",{row},\n' for code, row in figures.items())
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as files:
        files.writestr("API_DS2.csv", text.encode("utf-8-sig"))
        files.writestr("Metadata_Country.csv", '"Country Code","Region"\n"COD","Africa"\n')
    read = pf.load(write(archive.getvalue(), "API.zip"))
    congo = pf.Place(read, 180)
    assert read.sizes["location"] == 1 and congo.at("e0_female", 2012) == 62
    assert congo.observations("tfr").value.tolist() == [4.5, 4.1, 4]


def test_the_world_banks_databank_with_populations_by_age(write):
    codes = [*(f"{a:02}{a + 4:02}" for a in range(0, 80, 5)), "80UP"]
    rows = [f"x,SP.POP.{code}.{sex},Peru,PER,..,100" for code in codes for sex in ("FE", "MA")]
    header = "Series Name,Series Code,Country Name,Country Code,2019 [YR2019],2020 [YR2020]"
    footer = [
        ",,,,,",
        "Data from database: World Development Indicators,,,,,",
        "Last Updated: 01/01/2024,,,,,",
    ]
    peru = pf.Place(pf.load(write("\n".join([header, *rows, *footer]))), "Peru")
    assert (peru.base_year, peru.at("total_population", 2020)) == (2020, 3400)


def test_the_whos_life_tables_in_both_shapes(write):
    starts = [0, 1, *range(5, 90, 5)]
    codes = ["AGELT1", "AGE1-4", *(f"AGE{g}" for g in GROUPS[1:-1]), "AGE85PLUS"]
    rows = [
        f"LIFE_0000000029,2019,PER,{c},{sex},{gompertz(a)}"
        for c, a in zip(codes, starts, strict=True)
        for sex in ("FMLE", "MLE")
    ]
    long = write("\n".join(["GHO,YEAR,COUNTRY,AGEGROUP,SEX,Numeric", *rows]))
    words = ["<1 year", "1-4 years", *(f"{g} years" for g in GROUPS[1:])]
    rows = [
        f'"nMx - age-specific death rate","{w}",{gompertz(a)},{gompertz(a)},1,1'
        for w, a in zip(words, starts, strict=True)
    ]
    cross = write(
        "\n".join([",,2019,2019,2015,2015", "Indicator,Age Group,Male,Female,Male,Female", *rows]),
        "data.csv",
    )
    for source in (long, f"{cross}::place=Peru"):
        assert pf.Place(pf.load(source), "Peru").at("mx", 2019)[1, 12] == gompertz(55)


def test_statistics_canadas_table_as_displayed_and_in_full(write):
    ages = [g.replace("-", " to ") + " years" for g in GROUPS[:-1]] + ["85 years and older"]
    lines = [
        '"Population estimates on July 1, by age and gender 1 2"',
        '"Table: 17-10-0005-01"',
        '"Release date: 2025-09-24"',
        "",
    ]
    lines += [
        '"Geography","Nunavut 5",,,',
        '"Gender","Men+",,"Women+",',
        '"Age group 3 6","2021","2022","2021","2022"',
        ',"Persons",,,',
    ]
    lines += [
        '"All ages","18,000","36,000","54,000","72,000"',
        *(f'"{a}","1,000","2,000","3,000","4,000"' for a in ages),
    ]
    lines += [
        ',"Years",,,',
        '"Median age","41.0","40.9","41.0","40.9"',
        "",
        "Footnotes:",
        '1,"Estimates are final."',
    ]
    full = [
        '"REF_DATE","GEO","DGUID","Gender","Age group","UOM","SCALAR_FACTOR","VECTOR","VALUE","STATUS"'
    ]
    for sex, count in (("Men+", 2000), ("Women+", 4000)):
        groups = [
            *((a, "Persons", count) for a in ages),
            ("0 to 14 years", "Persons", 3 * count),
            ("Median age", "Years", 40.9),
        ]
        full += [
            f'"2022","Nunavut","2016A000262","{sex}","{a}","{unit}","units","v1","{n}",""'
            for a, unit, n in groups
        ]
    for text, name in ((lines, "table.csv"), (full, "17100005.csv")):
        nunavut = pf.Place(pf.load(write("\n".join(text), name)), "Nunavut")
        assert (
            nunavut.at("population", 2022)[:, 17].tolist() == [4000, 2000] and nunavut.date == 0.5
        )


def counties(codes):
    header = "SUMLEV,STATE,COUNTY,STNAME,CTYNAME,YEAR,AGEGRP,TOT_POP,TOT_MALE,TOT_FEMALE,WA_MALE"
    rows = [
        f"050,{state},003,{name},Lake County,{code},{group},{3 * n},{n},{2 * n},1"
        for state, name in ((13, "Georgia"), (39, "Ohio"))
        for code in codes
        for group in range(19)
        for n in [code * (18 if group == 0 else 1)]
    ]
    return "\n".join([header, *rows])


def test_the_us_counties_codes_of_years_follow_the_vintage(write):
    tens = pf.Place(pf.load(write(counties(range(1, 13)))), "Lake County, Ohio")
    assert [tens.at("population", year)[1, 0] for year in (2010, 2011, 2019)] == [1, 4, 12]
    twenties = pf.Place(pf.load(write(counties(range(1, 6)), "cc-est2023-alldata.csv")), "13003")
    assert [twenties.at("population", year)[1, 0] for year in (2020, 2023)] == [2, 5]
    with pytest.raises(pf.InputError, match="::edition=2023"):
        pf.load(write(counties(range(1, 6))))


def test_the_us_state_of_georgia_is_no_country(write):
    rows = [
        f"40,13,Georgia,{sex},{age},{86 if age == 999 else 1}"
        for sex in (1, 2)
        for age in (*range(86), 999)
    ]
    read = pf.load(write("\n".join(["SUMLEV,STATE,NAME,SEX,AGE,POPEST2019_CIV", *rows])))
    assert not read.un_country.item() and read.total_population.item() == 172


def test_the_us_states_races_are_added_up_and_the_nations_months_left_out(write):
    cells = [(sex, age, race) for sex in (1, 2) for age in range(86) for race in range(1, 7)]
    rows = [f"Ohio,{sex},0,{race},{age},{race}" for sex, age, race in cells]
    states = pf.load(write("\n".join(["NAME,SEX,ORIGIN,RACE,AGE,POPESTIMATE2023", *rows])))
    assert states.total_population.item() == 2 * 86 * 21
    rows = [
        f"R,{month},2023,{age},{3 * month},{month},{2 * month}"
        for month in (6, 7)
        for age in range(101)
    ]
    nation = pf.load(
        write("\n".join(["UNIVERSE,MONTH,YEAR,AGE,TOT_POP,TOT_MALE,TOT_FEMALE", *rows]))
    )
    assert nation.total_population.sel(location=840).item() == 101 * 21


def test_the_international_database_goes_by_names_and_marks_no_projections(write):
    rows = [f"SZ,Switzerland,{year},80,84" for year in (2015, 2016, 2050)] + [
        'KS,"Korea, South",2015,79,85'
    ]
    text = "\n".join(
        ["country_code,country_name,year,life_expectancy_male,life_expectancy_female", *rows]
    )
    read = pf.load(path := write(text))
    assert read.location.values.tolist() == [410, 756]
    assert pf.Place(read, 756).status("e0_male")[:2].tolist() == [
        Status.ESTIMATE,
        Status.PROJECTION,
    ]
    assert pf.Place(pf.load(f"{path}::base=2016"), 756).last_estimated("e0_male") == 2016
