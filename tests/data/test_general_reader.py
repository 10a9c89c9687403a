"""Tables in any language, whose dimensions are known by their labels. All figures are invented."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import popfutures as pf
from popfutures.data.readers import labels
from popfutures.data.readers.dimensions import ages_in, sexes_in, years_in
from popfutures.data.readers.vocabulary import MONTHS, said_in, words
from popfutures.demography.graduation import split_counts
from tests.data.offices import PLACES, STARTS, YEARS, F, M, ages, count, expected, frame, long

PLAIN = ages("{a}-{b}", "{a}+")
MARITAL = (("ugift", 0.5), ("gift", 0.3), ("enke", 0.2))


def across(corner, upper, lower, cell):
    """A row for each place and year, and a column for each sex and age."""
    columns = list(itertools.product((M, F), STARTS))
    head = [
        ";".join([*first, *(row(s, a) for s, a in columns)])
        for first, row in ((("", ""), upper), (corner, lower))
        if row
    ]
    body = [
        ";".join([cell(p), str(y), *(str(count(p, y, s, a)) for s, a in columns)])
        for p in PLACES
        for y in YEARS
    ]
    return "\n".join([*head, *body])


def years_down(corner):
    """A row for each year and place, with the year written once, and a column for each sex and age."""
    columns = list(itertools.product((M, F), STARTS))
    head = [*corner, *(f"{('Female', 'Male')[s == M]} {PLAIN[a]} years" for s, a in columns)]
    body = [
        [y if p == PLACES[0] else "", p, *(count(p, y, s, a) for s, a in columns)]
        for y in YEARS
        for p in PLACES
    ]
    return "\n".join(";".join(map(str, row)) for row in [["Population"], head, *body])


def stairs():
    """Each sex and each place has a row to itself, above its ages."""
    rows = ["Population", ";;;" + ";".join(f"{y}Q1" for y in YEARS)]
    for s, sex in ((M, "Men"), (F, "Women")):
        rows.append(sex)
        for p in PLACES:
            rows.append(f";{p}")
            rows += [
                ";".join(["", "", PLAIN[a], *(str(count(p, y, s, a)) for y in YEARS)])
                for a in STARTS
            ]
    return "\n".join(rows)


TABLES = {
    "years down the side, with no heading": years_down(("", "")),
    "years down the side, under a foreign heading": years_down(("Tahun", "Provinsi")),
    "labels in stairs": stairs(),
    "ages that a bracket says again": long(
        "uzemi_txt;casref;pohlavi_txt;vek_txt;hodnota", "{p};{y};{s};{a};{v}", ("žena", "muž"),
        ages("{a} až {b} (více nebo rovno {a} a méně než {b})", "Od {a} (více nebo rovno {a})", 5),
    ),
    "town and country under a heading for areas": long(
        "DPNOM;AÑO;ÁREA GEOGRÁFICA;Sexo;Edad;Valor", "{p};{y};{part};{s};{a};{v}", ("Mujeres", "Hombres"),
        PLAIN, (("Cabecera", 0.7), ("Rural disperso", 0.3), ("Total", 1)),
    ),
    "SDMX with empty columns for labels": long(
        "REF_AREA,Reference area,SEX,Sex,AGE,Age,TIME_PERIOD,Time period,OBS_VALUE,Observation value",
        "R{code},{p},{s},Y{a},{a},{y},,{v},", ("F,Female", "M,Male"), PLAIN,
    ),
    "nationals within the total": long(
        "地域,男女別,人口,年齢,時間軸,value", "{p},{s},{part},{a},{y}年,{v}", ("女", "男"),
        ages("{a}-{b}歳", "{a}歳以上"), (("総人口", 1), ("日本人人口", 0.97)),
    ),
    "Dutch, ends excluded": long(
        "Geslacht;Leeftijd;Burgerlijke staat;Regio's;Perioden;Bevolking op 1 januari (aantal)",
        "{s};{a};{part};{p};{y};{v}", ("Vrouwen", "Mannen", "Totaal mannen en vrouwen"),
        ages("{a} tot {b} jaar", "{a} jaar of ouder", 5), (("Totaal burgerlijke staat", 1), ("Gehuwd", 0.4)),
    ),
    "Danish, quarters and no total": long(
        "OMRÅDE;KØN;ALDER;CIVILSTAND;TID;INDHOLD", "{p};{s};{a};{part};{y}K1;{v}",
        ("Kvinder", "Mænd"), ages("{a}-{b} år", "{a} år og derover"), MARITAL,
    ),
    "Spanish, H and M, codes in names": long(
        "Municipios\tSexo\tEdad (grupos quinquenales)\tPeriodo\tTotal", "{code} {p}\t{s}\t{a}\t1 de enero de {y}\t{v}",
        ("M", "H"), ages("De {a} a {b} años", "{a} y más años"),
    ),
    "Japanese": long(
        "地域コード,地域,男女別,年齢5歳階級,時間軸（年）,value", "{code},{p},{s},{a},{y}年,{v}",  # noqa: RUF001
        ("女", "男", "男女計"), ages("{a}～{b}歳", "{a}歳以上"), title="人口推計",  # noqa: RUF001
    ),
    "Russian": long(
        "Территория;Год;Пол;Возраст;Значение", "{p};{y};{s};{a};{v}", ("Женщины", "Мужчины", "Всего"),  # noqa: RUF001
        ages("{a}–{b} лет", "{a} и старше"), title="Численность населения на 1 января",
    ),
    "SDMX with labels and a multiplier": long(
        "DATAFLOW,REF_AREA: Reference area,SEX: Sex,AGE: Age,TIME_PERIOD: Time,OBS_VALUE,UNIT_MULT",
        "X:POP(1.0),R{code}: {p},{s},{a},{y},{v}e-3,3", ("F: Female", "M: Male", "_T: Total"),
        ages("Y{a}T{b}: From {a} to {b} years", "Y_GE{a}: {a} years or over"),
    ),
    "SDMX with codes beside labels": long(
        "STRUCTURE,REF_AREA,Reference area,MEASURE,Measure,SEX,Sex,AGE,Age,TIME_PERIOD,OBS_VALUE",
        "DATAFLOW,R{code},{p},POP,Population,{s},{a},{y},{v}", ("2,Female", "1,Male"),
        ages("A{a},{a} - {b} years", "A{a},{a} years and over"),
    ),
    "sex in numbers": long("jaar,gebied,geslacht,leeftijd,aantal", "{y},{p},{s},{a},{v}", "21", ages("{a}", "{a}")),
    "a language that is not known": long(
        "Lurralde,Urtea,Taldea,Adina,Kopurua", "{p},{y},{s},{a},{v}", ("Emakumeak", "Gizonak", "Guztira"),
        ages("{a}-{b} urte", "{a} urte eta gehiago"),
    ),
    "the medium of three variants": long(
        "Kommune;år;kjønn;alder;alternativ;Personer", "{p};{y};{s};{a};{part};{v}", ("Kvinner", "Menn"), PLAIN,
        (("Lav vekst", 0.9), ("Hovedalternativet", 1), ("Høy vekst", 1.1)),
    ),
    "French, two rows of headings": across(
        ("Commune", "Année"), lambda s, a: ("Femmes", "Hommes")[s] * (a == 0),
        lambda s, a: ages("{a} à {b} ans", "{a} ans et plus")[a], str,
    ),
    "Polish, joined headings": across(
        ("Nazwa", "Rok"), None, lambda s, a: f"{('kobiety', 'mężczyźni')[s]} {ages('{a}-{b}', '{a} i więcej')[a]}", str
    ),
    "a row of units, and one of totals": "region,year,sex,age,population\nname,year,code,years,persons\n"
    + long("", "{p},{y},{s},{a},{v}", "FM", PLAIN)[1:]
    + f"Total,,,,{sum(expected(p, y).sum() for p in PLACES for y in YEARS):.0f}\n",
    "ages in two columns": long(
        "area,year,sex,age_from,age_to,count", "{p},{y},{s},{a},{v}", "FM", ages("{a},{b}", "{a},")
    ),
    "pandas' intervals": long(
        "area;year;sex;age;population", "{p};{y};{s};{a};{v}", "FM", ages("[{a}, {b})", "[{a}, inf)", 5)
    ),
}  # fmt: skip


def assert_is_the_population(read, places=PLACES):
    assert sorted(read["name"].values) == list(places)
    for place, year in itertools.product(places, YEARS):
        found = pf.Place(read, place).at("population", year)[:, : len(STARTS)]
        assert found == pytest.approx(expected(place, year))


@pytest.mark.parametrize("name", TABLES)
def test_each_office_gives_the_same_population(write, name):
    assert_is_the_population(pf.load(write(TABLES[name])))


def test_a_code_keeps_its_leading_zero_and_a_date_is_read_in_any_language(write):
    read = pf.load(write(TABLES["Spanish, H and M, codes in names"]))
    assert pf.Place(read, "0201").name == "Birch" and '"0201"' in read.attrs["official_codes"]
    assert (read.population_date == 0).all()


def test_what_is_inferred_from_the_figures_is_warned_of(write):
    notes = pf.notes_of(pf.load(write(TABLES["a language that is not known"])))
    warned = " ".join(note for note in notes if note.kind.must_act)
    assert "'Gizonak' for males" in warned and "'Lurralde' is taken to name places" in warned


@pytest.mark.parametrize(
    "parts",
    [
        (("A", 1), ("B", 1.01)),
        (("a", 0.5), ("b", 0.3), ("c", 0.2)),
        (("foreign", 0.2), ("of which young", 0.1), ("native", 0.8)),
        (("a", 0.5), ("b", 0.3), ("c", 0.2), ("d", 0.6)),
        (("Census", 1), ("Estimate", 1.2)),
    ],
)
def test_groups_that_may_not_add_up_are_asked_about(write, parts):
    path = write(
        long(
            "region,year,sex,age,group,population", "{p},{y},{s},{a},{part},{v}", "FM", PLAIN, parts
        )
    )
    with pytest.raises(pf.InputError, match=f"column 'group'.*::only={parts[0][0]}"):
        pf.load(path)
    for option, share in (
        (f"only={parts[0][0]}", parts[0][1]),
        ("columns=sum:group", sum(s for _, s in parts)),
    ):
        found = pf.Place(pf.load(f"{path}::{option}"), "Alder").at("total_population", 2020)
        assert found == pytest.approx(share * expected("Alder").sum(), rel=1e-3)


def test_a_total_is_known_by_its_figures(write):
    whole, share = frame(), np.random.default_rng(1).uniform(0.2, 0.8, len(frame()))
    some = (whole.population * share).round()
    parts = {"xx": some, "yy": whole.population, "zz": whole.population - some}
    table = pd.concat([whole.assign(population=one, group=name) for name, one in parts.items()])
    assert_is_the_population(pf.load(write(table.to_csv(index=False))))


def test_the_advice_drops_no_sex_and_can_be_followed(write):
    """Among deaths, the figures do not show which word means which sex."""
    path = write(
        long("kreis;jahr;geschlecht;alter;gestorbene", "{p};{y};{s};{a};{v}", ("xx", "yy"), PLAIN)
    )
    with pytest.raises(pf.InputError) as refusal:
        pf.load(path)
    assert "only=" not in str(refusal.value)
    option = re.search(r'::(columns=.*)"', str(refusal.value))[1]
    read = pf.load(f"{path}::{option.replace('?', 'xx', 1).replace('?', 'yy')}")
    assert pf.Place(read, "Birch").at("deaths", 2020)[:, :86:5] == pytest.approx(expected("Birch"))


def test_the_user_can_name_every_column(write):
    path = write(long("a,b,c,d,e,f", "{v},{code},{p},{y},{s},{a}", ("q", "r"), PLAIN))
    named = "columns=value:a|code:b|place:column 3|year:d|sex:e|age:f|female:q|male:r"
    assert_is_the_population(pf.load(f"{path}::{named}"))
    for wrong, cause in (
        ("columns=age:g", "no column 'g'"),
        ("columns=ages:f", "Did you mean age"),
    ):
        with pytest.raises(pf.InputError, match=cause):
            pf.load(f"{path}::{wrong}")


def test_a_reading_that_its_own_totals_contradict_is_refused_with_the_option(write):
    text = TABLES["Russian"].replace("Женщины;0–4 лет;", "Женщины;0–4 лет;9")
    with pytest.raises(
        pf.InputError, match=r"row \d+.*parts add up.*columns=place:Территория\|year:Год"
    ):
        pf.load(write(text))


def test_a_slip_that_repeats_one_row_is_not_added_up(write):
    text = long("region,year,sex,age,remark,population", "{p},{y},{s},{a},first,{v}", "FM", PLAIN)
    with pytest.raises(pf.InputError, match="duplicates row 2"):
        pf.load(write(text + "Alder,2019,F,0-4,second,77\n"))


@pytest.mark.parametrize(
    ("new", "times"), [("VROUWEN;", 1), ("Vrouwen.;", 1), ("Datebe;", -1)], ids=str
)
def test_an_odd_word_for_a_sex_does_not_leave_only_the_total(write, new, times):
    text = TABLES["Dutch, ends excluded"].replace("Vrouwen;", new, times)
    assert_is_the_population(pf.load(write(text)))


@pytest.mark.parametrize("column", [4, 5])
@pytest.mark.parametrize("row", [1, 2, 9])
def test_a_slip_in_the_first_rows_is_refused_with_its_row(write, row, column):
    rows = [line.split(";") for line in TABLES["Dutch, ends excluded"].splitlines()]
    rows = [one for one in rows if "Gehuwd" not in one]
    rows[row][column] = "#REF!"
    with pytest.raises(pf.InputError, match=f"row {row + 1}, column '{rows[0][column]}"[:24]):
        pf.load(write("\n".join(map(";".join, rows))))


def test_two_places_are_not_added_up_where_the_sexes_run_across(write):
    rows = [
        f"1.1.{y};{p};{PLAIN[a]};{count(p, y, M, a)};{count(p, y, F, a)}"
        for y, p, a in itertools.product(YEARS, PLACES[:2], STARTS)
    ]
    text = "\n".join(["Bevölkerung", ";;;männlich;weiblich", *rows])
    assert_is_the_population(pf.load(write(text)), PLACES[:2])


def test_of_two_populations_the_advice_chooses_one(write):
    head, *rows = TABLES["Dutch, ends excluded"].splitlines()
    path = write("\n".join([f"{head};Gemiddelde bevolking", *(f"{row};7" for row in rows)]))
    with pytest.raises(pf.InputError, match="each give a population") as error:
        pf.load(path)
    advice = re.search(r'::(.*)"', str(error.value))[1]
    assert_is_the_population(pf.load(f"{path}::{advice}"))


def test_the_day_of_the_download_does_not_date_the_counts(write):
    text = years_down(("Ano", "Local")).replace("Population", "Extraído em 12 de março de 2025")
    assert float(pf.load(write(text)).population_date[0]) == pytest.approx(0.5, abs=0.01)


def test_a_code_page_is_known_by_its_words(write):
    path = write("")
    path.write_bytes(TABLES["nationals within the total"].encode("cp932"))
    assert_is_the_population(pf.load(path))


def test_a_town_named_like_a_sex_stays_a_town(write):
    rows = "".join(f"{label},100,200,300\n" for label in PLAIN.values())
    read = pf.load(f"{write('Age,Hommes,Tours,Blois' + chr(10) + rows)}::year=2020")
    assert sorted(read["name"].values) == ["Blois", "Hommes", "Tours"]


def test_counts_with_decimals_need_their_unit(write):
    path = write(
        long(
            "regio;jaar;geslacht;leeftijd;aantal",
            "{p};{y};{s};{a};{v}e-3",
            ("Vrouwen", "Mannen"),
            PLAIN,
        )
    )
    with pytest.raises(pf.InputError, match="unit=thousands"):
        pf.load(path)
    assert_is_the_population(pf.load(f"{path}::unit=thousands"))


def test_the_vocabulary_gives_no_word_two_opposite_meanings():
    assert all(len(set(words()[month])) > 3 for month in MONTHS)
    for meanings in (("female", "male", "unknown"), ("deaths", "births", "population")):
        for meaning in meanings:
            assert all(
                said_in(word.rstrip("*"), *meanings) == [meaning] for word in words()[meaning]
            )


NONSENSE = st.text("qxzжщψξ좌", min_size=2, max_size=6)
SEEDED = settings(derandomize=True, max_examples=25, deadline=None)


@SEEDED
@given(
    NONSENSE,
    NONSENSE,
    st.sampled_from(["-", " – ", "_", " qz "]),
    st.sampled_from([1, 5, 10]),
    st.booleans(),
    st.randoms(),
)
def test_any_run_of_ages_is_known_in_any_words_and_order(
    before, after, between, width, excluded, random
):
    starts = range(0, 90, width)
    closed = {f"{before} {a}{between}{a + width - 1 + excluded}{after}": (a, width) for a in starts}
    if width == 1 and not excluded:
        closed = {f"{before} {a}{after}": (a, labels.UNSTATED) for a in starts}
    groups = closed | {f"{before} 90+{after}": (90, labels.OPEN)}
    found = ages_in(random.sample(list(groups), len(groups)))
    assert {label: labels.age_group(text) for label, text in found.items()} == groups


@SEEDED
@given(NONSENSE, st.integers(1, 9), st.integers(3, 120))
def test_numbered_places_are_no_ages_and_no_years(word, first, many):
    numbered = [f"{word} {k}" for k in range(first, first + many)]
    assert not ages_in(numbered) and not years_in(numbered) and not sexes_in(numbered)


@SEEDED
@given(
    st.sampled_from(words()["female"]),
    st.sampled_from(words()["male"]),
    st.sampled_from(["", "2 ", "SEX_"]),
    st.sampled_from([str.upper, str.title]),
)
def test_any_two_words_for_the_sexes_are_known(female, male, code, case):
    female, male = (code + case(word.rstrip("*")) for word in (female, male))
    assert sexes_in([male, female]) == {male: "male", female: "female"}


@SEEDED
@given(NONSENSE, st.lists(st.integers(1850, 2100), min_size=1, unique=True))
def test_years_are_known_among_any_words(word, years):
    assert list(years_in([f"{year}{word}" for year in years]).values()) == [*map(str, years)]


@SEEDED
@given(st.lists(st.floats(0, 1e6), min_size=9, max_size=9))
def test_splitting_ten_year_groups_keeps_each_sum(counts):
    split = split_counts(np.array(counts), np.arange(0, 90, 10), np.arange(0, 85, 5))
    assert (
        np.add.reduceat(split, range(0, 17, 2)) == pytest.approx(counts, abs=1e-3)
        and split.min() >= 0
    )
