"""Tables in blocks or outlines, and columns whose headings mislead. All figures are invented."""

import itertools
import re

import pytest

import popfutures as pf
from popfutures.data.readers.dimensions import with_plain_dates
from tests.data.offices import PLACES, STARTS, YEARS, F, M, count, expected, frame, long
from tests.data.test_general_reader import PLAIN, assert_is_the_population

SEXES = ((F, "Female"), (M, "Male"))


def lines(rows):
    return "\n".join(";".join(map(str, row)) for row in rows)


def by_year(p, s, a):
    return [count(p, y, s, a) for y in YEARS]


def blocks_by_year_and_sex(scale=1, first="Population"):
    rows = []
    for y, (s, sex) in itertools.product(YEARS, SEXES):
        rows += [[], ["Population" if rows else first], ["Date :", y], ["Sex :", sex]]
        rows += [[], ["Age", *PLACES]]
        rows += [[PLAIN[a], *(count(p, y, s, a) / scale for p in PLACES)] for a in STARTS]
    return lines(rows)


def blocks_by_place():
    rows = []
    for k, p in enumerate(PLACES):
        rows += [["", f"AREA # 0{k + 1}", p], [], ["", "Age", *(y for y in YEARS for _ in SEXES)]]
        rows += [["", "", *["Female", "Male"] * 2]]
        rows += [
            ["", PLAIN[a], *(count(p, y, s, a) for y in YEARS for s in (F, M))] for a in STARTS
        ]
    return lines([*rows, ["Made by the office"]])


def blocks_by_year():
    rows = [["Población"]]
    for y in YEARS:
        rows += [["Edad", *(y for _ in PLACES for _ in SEXES)]]
        rows += [["", *(f"{p} {sex}" for p in PLACES for _, sex in SEXES)]]
        rows += [[PLAIN[a], *(count(p, y, s, a) for p in PLACES for s in (F, M))] for a in STARTS]
    return lines(rows)


def outline():
    rows = [["", *(f"1 de enero de {y}" for y in YEARS)]]
    for a in STARTS:
        rows.append([f"{PLAIN[a]} años"])
        for k, p in enumerate(PLACES):
            rows += [[f"  0{k + 1} {p}"], ["    Mujeres", *by_year(p, F, a)]]
            rows += [["    Hombres", *by_year(p, M, a)]]
    return lines(rows)


def totals_as_headings(extra=0):
    rows = [["Population"], ["Series", *YEARS]]
    for p, (s, sex) in itertools.product(PLACES, SEXES):
        rows.append([f"{p} {sex}", *(int(expected(p, y)[s].sum()) + extra for y in YEARS)])
        rows += [[f"  {PLAIN[a]} years", *by_year(p, s, a)] for a in STARTS]
    return lines(rows)


def numbered_columns():
    head = [
        ["", "", "", "POPULATION IN FIVE YEAR GROUPS BY DISTRICT AND SEX"],
        ["Area", "Year", "Age", "Males", "Females"],
        [f"({k})" for k in range(1, 6)],
    ]
    cells = itertools.product(PLACES, YEARS, STARTS)
    return lines(
        head + [[p, y, PLAIN[a], count(p, y, M, a), count(p, y, F, a)] for p, y, a in cells]
    )


def ages_across():
    head = ["Year", "CA", "CAQF", "Sex", *(f"Age{a}" for a in STARTS[:-1]), "Age85plus"]
    rows = [
        [y, p, "d" * (p == "Alder"), sex, *(count(p, y, s, a) for a in STARTS)]
        for y, p, (s, sex) in itertools.product(YEARS, PLACES, SEXES)
    ]
    return lines([head, *rows])


def marked_totals():
    sums = (f"Total;{p};;;;{sum(expected(p, y).sum() for y in YEARS):.0f}\n" for p in PLACES)
    text = long("Notes;State;Year;Sex;Age;Population", ";{p};{y};{s};{a};{v}", "FM", PLAIN)
    return text + "".join(sums)


def nested():
    table = frame().rename(columns={"region": "TX_DESCR"})
    table["province"] = table.TX_DESCR.map(dict(zip(PLACES, ["North", "South"] * 2, strict=True)))
    return table.to_csv(index=False)


def joined_headings():
    head = ["Barrio", "Año", "Edad"]
    head += [group + sex for group in ("Nativos", "Extranjeros") for sex in ("Mujeres", "Hombres")]
    rows = [
        [p, y, a, *(count(p, y, s, a) * tenths // 10 for tenths in (8, 2) for s in (F, M))]
        for p, y, a in itertools.product(PLACES, YEARS, STARTS)
    ]
    return lines([head, *rows])


def places_across():
    cells = itertools.product(YEARS, SEXES, STARTS)
    rows = [
        [y, sex, PLAIN[a], y - a, 2021, *(count(p, y, s, a) for p in PLACES)]
        for y, (s, sex), a in cells
    ]
    return lines([["Year", "Sex", "Age", "Birth cohort", "Source Year", *PLACES], *rows])


def across(heading):
    cells = list(itertools.product(YEARS, (F, M), STARTS))
    rows = [[p, *(count(p, *one) for one in cells)] for p in PLACES]
    return lines([["region", *(heading(*one) for one in cells)], *rows])


def with_a_broad_open_group():
    cells = list(itertools.product(YEARS, STARTS))
    head = [f"{y} {PLAIN[a].replace('+', ' +')} let" for y, a in cells]
    rows = [
        [p, sex, *(count(p, y, s, a) for y, a in cells), expected(p)[s, 13:].sum()]
        for p, (s, sex) in itertools.product(PLACES, SEXES)
    ]
    return lines([["region", "sex", *head, "2020 65 + let"], *rows])


def under_regions():
    rows = [["Location", "ISO code", "Time", "Age", "Female", "Male"], ["North", 9000]]
    rows += [
        [p, "", y, PLAIN[a], count(p, y, F, a), count(p, y, M, a)]
        for p, y, a in itertools.product(PLACES, YEARS, STARTS)
    ]
    return lines(rows)


ROW = "{p};{y};{s};{a};{v}"
TABLES = {
    "a block for each year and sex": blocks_by_year_and_sex(),
    "a unit that only the first block gives": blocks_by_year_and_sex(1000, "Population (thousands)"),
    "a block for each place": blocks_by_place(),
    "a block for each year": blocks_by_year(),
    "three dimensions in one column": outline(),
    "totals that head their ages": totals_as_headings(),
    "numbered columns under a title": numbered_columns(),
    "Age0, Age5 across, and flags": ages_across(),
    "other years beside the places": places_across(),
    "a column that marks totals": marked_totals(),
    "places within provinces": nested(),
    "sexes joined to groups in the headings": joined_headings(),
    "places under an unknown heading": long("LGA;year;sex;age;population", ROW, "FM", PLAIN),
    "a year with its day": long("Area;Year at 30 June;Sex;Age;Value", ROW, "FM", PLAIN),
    "headings of other words": long("County;CensusYear;Sex;Single Year of Age;Value", ROW, "FM", PLAIN),
    "codes explained in the heading": long("Comuna;Año;Sexo (1=Hombre 2=Mujer);Edad;Población", ROW, "21", PLAIN),
    "the sex within a longer label": long(
        "region;year;level_1;age;population", "{p};{y};Total {s} {part};{a};{v}", ("Female", "Male"),
        PLAIN, (("", 1), ("Citizens", 0.8)),
    ),
    "ages at two levels": long(
        "Kreis;Jahr;Geschlecht;AlterGrob;AlterFein;Anzahl", ROW, ("weiblich", "männlich"),
        {a: f"{a // 20 * 20}-{a // 20 * 20 + 19};{a}" for a in STARTS},
    ),
    "a month, a sex and an age in each heading": across(lambda y, s, a: f"{y}년12월_{'여남'[s]}_{PLAIN[a]}세"),
    "an open group beside finer ones": with_a_broad_open_group(),
    "rows that only head others": under_regions(),
    "dates with the year first": long("市区町村名;調査;性別;年齢;人口", "{p};{y}/1/1;{s};{a};{v}", "女男", PLAIN),
    "a larger place with no smaller one": long(
        "Provincia;Distrito;Año;Sexo;Edad;Cantidad", "Alder;" + ROW, ("Mujer", "Hombre"), PLAIN
    ).replace("Alder;Alder;", "Alder;;"),
    "a place's heading that could be a variant's": long(
        "Lower tier local authorities;year;sex;age;Observation", ROW, "FM", PLAIN
    ),
    "figures under a code, and ages twice": long(
        "v4_0;Time;Geography;Sex;single-year;Age", "{v};{y};{p};{s};{a}", "FM", {a: f"{a};{a}" for a in STARTS}
    ),
    "the figures first": long("Value;Region;Year;Sex;Age", "{v};{p};{y};{s};{a}", "FM", PLAIN),
}  # fmt: skip


@pytest.mark.parametrize("name", TABLES)
def test_each_layout_gives_the_same_population(write, name):
    assert_is_the_population(pf.load(write(TABLES[name])))


def test_figures_beside_the_ages_are_kept_although_their_heading_speaks_of_age(write):
    rows = [[PLAIN[a], count("Alder", 2020, F, a)] for a in STARTS]
    read = pf.load(f"{write(lines([['age', 'female deaths at age'], *rows]))}::year=2020")
    assert read.deaths.sum() == pytest.approx(expected("Alder")[F].sum())


def test_of_a_province_and_its_one_town_the_town_is_the_place(write):
    text = long(
        "Provincia;Municipio;Año;Sexo;Edad;Valor", "Norte;" + ROW, ("Mujer", "Hombre"), PLAIN
    )
    text = "\n".join(
        line for line in text.splitlines() if not re.search("Birch|Cedar|Damson", line)
    )
    assert_is_the_population(pf.load(write(text)), ("Alder",))


def test_small_counts_are_not_taken_for_the_numbers_of_columns(write):
    rows = [["age", "female", "male", "total"], *([a, 2, 3, 5 - (a == 1)] for a in range(91))]
    read = pf.load(f"{write(lines(rows))}::year=2020,holds=population")
    assert read.total_population.sum() == 5 * 91


def test_holds_explains_an_unknown_measure_and_overrules_no_known_one(write):
    head, row = "region;year;sex;age;measure;value", "{p};{y};{s};{a};{part};{v}"
    unknown, deaths = (long(head, row, "FM", PLAIN, ((one, 1),)) for one in ("ERP", "Deaths"))
    assert_is_the_population(pf.load(f"{write(unknown)}::holds=population"))
    with pytest.raises(pf.InputError, match="holds=population applies to nothing"):
        pf.load(f"{write(deaths)}::holds=population")


def test_a_total_that_heads_its_ages_is_checked(write):
    with pytest.raises(pf.InputError, match=r"row 3 .*parts add up"):
        pf.load(write(totals_as_headings(extra=5000)))


def test_blocks_that_do_not_say_how_they_differ_are_refused(write):
    with pytest.raises(pf.InputError, match="duplicates"):
        pf.load(write(blocks_by_year_and_sex().replace("Date :;2020", "Date :;2019")))


def test_the_heading_of_the_years_gives_their_day(write):
    read = pf.load(write(TABLES["a year with its day"].replace("30 June", "1 April")))
    assert pf.Place(read, "Alder").date == 0.25


@pytest.mark.parametrize(("option", "quarter"), [("", 2), ("::date=1 January", 1)])
def test_of_quarters_one_is_used_in_every_year(write, option, quarter):
    quarters = [(2019, 1), (2019, 2), (2019, 3), (2019, 4), (2020, 1), (2020, 2)]
    rows = [
        ["Alder", f"{y}K{q}", sex, PLAIN[a], q * count("Alder", y, s, a)]
        for (y, q), (s, sex), a in itertools.product(quarters, SEXES, STARTS)
    ]
    path = write(lines([["OMRÅDE", "TID", "KØN", "ALDER", "INDHOLD"], *rows]))
    read = pf.load(f"{path}{option}")
    assert read.year.values.tolist() == list(YEARS)
    assert pf.Place(read, "Alder").date == (quarter - 1) / 4
    totals = [quarter * expected("Alder", y).sum() for y in YEARS]
    assert read.total_population.values[0] == pytest.approx(totals)


@pytest.mark.parametrize("title", ["Table 1.3. Population", "22.1.1.3. Népesség", "1.4. Väestö"])
def test_the_number_of_a_table_is_no_date(title):
    assert with_plain_dates(title) == title
    assert with_plain_dates(f"{title} 31.12.").strip() == f"{title} 31 December"


@pytest.mark.parametrize("year", YEARS)
def test_only_an_early_census_with_odd_groups_is_left_out(write, year):
    text = long("Kreis;Jahr;Geschlecht;Alter;Anzahl", ROW, ("weiblich", "männlich"), PLAIN)
    for a, (old, new) in {a: (PLAIN[a], f"{a + 1}-{a + 5}") for a in STARTS}.items():
        text = re.sub(
            rf"(;{year};\w+;){re.escape(old)};", rf"\g<1>{new if a < 85 else '86+'};", text
        )
    path = write(text)
    if year == YEARS[-1]:
        with pytest.raises(pf.InputError, match="must start at 0"):
            pf.load(path)
    else:
        read = pf.load(path)
        assert read.year.values.tolist() == [2020]
        assert "It is left out" in read.attrs["notes"]


def test_empty_cells_are_nobody_only_when_the_user_says_so(write):
    old = f"Alder;2020;M;85+;{count('Alder', 2020, M, 85)}"
    path = write(TABLES["places under an unknown heading"].replace(old, "Alder;2020;M;85+;"))
    with pytest.raises(pf.InputError, match=r"the value is missing.*::withheld=0"):
        pf.load(path)
    found = pf.Place(pf.load(f"{path}::withheld=0"), "Alder").at("population", 2020)
    assert found[:, 17].tolist() == [count("Alder", 2020, F, 85), 0]


def test_each_way_that_a_refusal_offers_can_be_followed(write):
    text = joined_headings().replace("Extranjeros", "Darunter")
    with pytest.raises(pf.InputError, match="may not add up") as refusal:
        pf.load(path := write(text))
    totals = [
        pf.Place(pf.load(f"{path}::{option}"), "Alder").at("total_population", 2020)
        for option in re.findall(r'::(.*?)"', str(refusal.value))
    ]
    assert totals == pytest.approx([share * expected("Alder").sum() for share in (1, 0.8)])
