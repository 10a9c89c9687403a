"""Real files as their publishers saved them, with figures read from them by other means."""

import numpy as np
import pandas as pd
import pytest

import popfutures as pf
from popfutures.data.schema import Status

F, M = 0, 1
#: By source: the place, the variable, the year, the position in it, and the figure.
FIGURES = {
    "hmd/SWE_Mx_1x1.txt": [("Sweden", "mx_single", 2015, (M, 0), 0.002785)],
    "hmd/AUS_Population.txt": [("Australia", "population_single", 2015, (F, 0), 149667.13)],
    "hmd/AUS_Deaths_1x1.txt": [("Australia", "deaths", 2015, (M, 0), 536.02)],
    "hmd/AUS_Exposures_1x1.txt": [("Australia", "exposure", 2015, (F, 0), 151013.34)],
    "hmd/DNK_Exposures_1x1.txt": [("Denmark", "exposure", 2015, (M, 0), 29499.79)],
    "hmd/USA_fltper_1x1.txt": [
        ("USA", "mx", 2015, (F, 0), 0.00538),
        ("USA", "e0_female", 2015, (), 81.14),
    ],
    "hmd": [
        ("Australia", "mx", 2015, (F, 0), 431 / 151013.34),
        ("Norway", "mx", 2015, (F, 0), 0.002048),
        ("Norway", "population_single", 2015, (M, 0), 30544),
        ("Norway", "deaths", 2015, (F, 0), 59),
        ("USA", "e0_male", 2015, (), 76.32),
    ],
    "hfd/CANtfrRRbo.txt": [("Canada", "tfr", 2010, (), 1.638)],
    "eurostat/demo_mlexpec.tsv": [
        ("Estonia", "e0_female", 2018, (), 82.7),
        ("Estonia", "e0_male", 2018, (), 74),
    ],
    "eurostat/tps00001.tsv": [
        ("Austria", "total_population", 2017, (), 8_772_865),
        ("Estonia", "total_population", 2015, (), 1_314_870),
    ],
    "who/life_table_sweden_2019.csv": [
        ("Sweden", "mx", 2019, (F, 0), 0.001859357),
        ("Sweden", "e0_male", 2019, (), 80.83),
    ],
    "worldbank": [("Kenya", "tfr", 1960, (), 7.946), ("Kenya", "e0_both", 2010, (), 58.719)],
    "statcan/1710000501-eng.csv": [
        ("Canada", "total_population", 2021, (), 38_239_864),
        ("Canada", "population_both", 2021, 0, 1_902_883),
    ],
    "uscensus": [
        ("USA", "population_single", 2019, (M, 0), 1_935_117),
        ("Albany County", "total_population", 2010, (), 304_204),
        ("36001", "population", 2010, (F, 0), 7465),
        ("Bristol County", "total_population", 2019, (), 48_479),
        ("Bristol County", "population", 2019, (M, 0), 1007),
        ("Slovenia", "tfr", 2022, (), 1.411),
        ("Slovenia", "e0_female", 2022, (), 82.89),
    ],
    "lifetables/ons_2017-2019_one_sheet.xlsx": [
        ("GBR", "mx", 2018, (M, 0), 0.004276),
        ("GBR", "e0_male", 2018, (), 79.37),
    ],
    "lifetables/TAS_lt.csv::place=Tasmania,year=2015,sex=female": [
        ("Tasmania", "e0_female", 2015, (), 82.866)
    ],
    "un/WPP2024_Demographic_Indicators_Medium.csv": [
        ("Serbia", "total_population", 1950, (), 6_009_201),
        ("Serbia", "net_migration", 1950, (), -5629),
    ],
    "un/WPP2019_Period_Indicators_Medium.csv": [
        ("Kenya", "e0_female", 2017, (), 68.5),
        ("Kenya", "srb", 2017, (), 1.03),
        ("Kenya", "net_migration", 2017, (), -10_000),
    ],
    "un/WPP2017_POP_F15_3_ANNUAL_POPULATION_BY_AGE_FEMALE.csv": [
        ("Kenya", "population", 2015, (F, 0), 3_462_000)
    ],
    "bayespop/wpp2019": [
        ("Kenya", "tfr", 2007, (), 4.65),
        ("Kenya", "population", 2010, (F, 0), 3_390_863),
    ],
    "bayespop/wpp2024_GMB": [
        ("Gambia", "total_population", 2020, (), 2_515_733.5),
        ("Gambia", "tfr", 2023, (), 4.005802),
        ("Gambia", "net_migration", 2020, (), -1949),
    ],
    "bayespop/CAN": [("Alberta", "population", 2020, (F, 0), 144_007)],
    "wide/popestimates_WAKing.txt::year=2020": [
        ("WA", "population", 2020, (M, 0), 224_883),
        ("King", "population", 2020, (F, 0), 58_672),
    ],
    "wide/abridged_data.csv::year=2020,sex=male": [
        ("abridged_data", "mx", 2020, (M, 1), 1592 / 466_275)
    ],
    "../data/subnational/finland": [
        ("Uusimaa", "tfr", 1990, (), 1.677),
        ("1", "population_single", 1972, (F, 0), 6549),
    ],
}


@pytest.mark.parametrize("source", FIGURES)
def test_a_sample_gives_its_figures(outside, source):
    read = pf.load(f"{outside}/samples/{source}")
    for place, name, year, at, figure in FIGURES[source]:
        exact = {"abs": 0.006} if name.startswith("e0") else {"rel": 1e-6}
        assert pf.Place(read, place).at(name, year)[at] == pytest.approx(figure, **exact), name


@pytest.mark.parametrize(
    ("source", "place", "year", "age", "rate"),
    [
        ("hfd/NORasfrRR.txt", "Norway", 2015, 30, 0.12927),
        ("uscensus/idb_age_specific_fertility_rates.csv", "Slovenia", 2022, 25, 0.1061),
        ("un/WPP2017_FERT_F07_AGE_SPECIFIC_FERTILITY.csv", "Kenya", 2012, 15, 0.087),
    ],
)
def test_a_sample_gives_its_fertility_by_age(outside, source, place, year, age, rate):
    read = pf.Place(pf.load(outside / "samples" / source), place)
    single = read.at("fertility_share_single", year)
    share = read.at("fertility_share", year)[age // 5] / 5 if single is None else single[age]
    # The Census Bureau's own TFR is half a percent above the sum of its rates.
    assert share * read.at("tfr", year) == pytest.approx(rate, rel=0.005)


@pytest.mark.parametrize(
    ("source", "sex", "options", "e0"),
    [
        ("hmd/USA_fltper_1x1.txt", "female", {"year": 2015}, 81.14),
        ("hmd/USA_mltper_1x1.txt", "male", {"year": 2015}, 76.32),
        ("who/life_table_sweden_2019.csv", "female", {}, 83.97),
        ("lifetables/ons_2017-2019_one_sheet.xlsx", "female", {"sheet": "2017-2019"}, 83.06),
        ("lifetables/ons_2017-2019_male.csv", "male", {}, 79.37),
        ("lifetables/TAS_lt.csv", "female", {}, 82.866),
        ("lifetables/VIC_lt.csv", "female", {}, 84.975),
        ("bayespop/wpp2019/mxF.txt", "female", {"year": "2005-2010", "location": "Kenya"}, 60.28),
    ],
)
def test_a_published_life_table_gives_its_own_e0(outside, source, sex, options, e0):
    table = pf.read_life_table(outside / "samples" / source, sex, **options)
    assert table.ex[0] == pytest.approx(e0, abs=0.01)


def test_the_2024_file_divides_past_from_future_and_regions_leave_countries_alone(outside, data):
    see = pf.Place(pf.load(outside / "samples/un/WPP2024_Demographic_Indicators_Medium.csv"), 336)
    assert see.status("tfr")[[73, 74]].tolist() == [Status.ESTIMATE, Status.PROJECTION]
    laid = pf.load("bundled", outside / "data/subnational/finland")
    assert np.array_equal(pf.Place(laid, 4).at("tfr", 2000), pf.Place(data, 4).at("tfr", 2000))
    assert (pf.Place(laid, "Finland").at("tfr", 1990), pf.Place(laid, "Lapland").date) == (1.782, 1)


@pytest.mark.parametrize("folder", ["wpp2022_age_bounds", "wpp2024_extra", "households"])
def test_a_folder_of_other_figures_is_told_so(outside, folder):
    with pytest.raises(pf.InputError, match="nothing that is used"):
        pf.load(outside / "data" / folder)


@pytest.mark.slow
def test_scotlands_estimates_stand_before_its_older_projection(outside):
    fife = pf.Place(pf.load(f"{outside}/data/subnational/scotland::place=Fife"), "Fife")
    saved = pd.read_csv(outside / "data/subnational/scotland/estimates_1998_2018.txt", sep="\t")
    assert fife.base_year == 2018 and fife.years[-1] == 2041
    assert (
        fife.at("total_population", 2018)
        == saved.query("Area == 'Fife' and Year == 2018").Population.sum()
    )


@pytest.mark.parametrize("mortality", ["NOR_Mx_1x1.txt", "NOR_Deaths_1x1.txt"])
@pytest.mark.parametrize("step", [5, 1])
@pytest.mark.slow
def test_norway_is_projected_from_the_two_databases_alone(
    outside, command, tmp_path, mortality, step
):
    files = (f"hmd/{mortality}", "hmd/NOR_Population.txt", "hfd/NORasfrRR.txt")
    sources = [word for file in files for word in ("--data", outside / "samples" / file)]
    options = ("--trajectories", 200, "--step", step, "--until", 2046, "--no-charts")
    options += ("--thin", 1) * (step == 1)
    assert command("project", "Norway", *sources, *options, "--out", tmp_path)[0] == 0
    found = pd.read_csv(tmp_path / "summary.csv").set_index(["indicator", "year"]).q50
    assert found["total", 2016] == pytest.approx(5.21e6, rel=0.002)
    assert found["e0_female", 2016] == pytest.approx(84.4, abs=0.5)
    # Norway had about 41,000 deaths a year, and a tenth of a closed population would be 80 or over.
    assert 39_000 < found["deaths", 2016] < 44_000 and 0.08 < found["share_80_plus", 2046] < 0.11


POP, SINGLE, BOTH, ALL = "population", "population_single", "population_both", "total_population"
#: Further offices' downloads. A place of None is the file's only one, which it does not name.
OFFICES = {
    "uscensus/CC-EST2009-ALLDATA-11.csv": [(None, ALL, 2000, (), 572_059), (None, POP, 2009, (F, 0), 17_967)],
    "ons/mye22final.xlsx": [("York", ALL, 2022, (), 204_551), ("York", SINGLE, 2022, (F, 0), 777)],
    "undata/*": [("South Korea", ALL, 2018, (), 51_606_633), ("KOR", SINGLE, 2018, (F, 0), 168_123)],
    "eurostat/demo_pjan_1_Data.csv": [(None, ALL, 2016, (), 444_802_830), (None, SINGLE, 2016, (F, 0), 2_078_413)],
    "hmd/BEL_Population.txt": [("Belgium", SINGLE, 2011, (F, 0), 63_694)],
    "worldbank/API_SM*": [("Germany", "net_migration", 1960, (), 212_666), ("Kenya", "net_migration", 1960, (), 2134)],
    "destatis/*": [("Germany", ALL, 2019, (), 83_166_711), ("Germany", SINGLE, 2019, (F, 0), 377_310)],
    "insee/pop*": [("France", ALL, 2020, (), 67_063_703), ("France", SINGLE, 2020, (F, 0), 346_324)],
    "insee/donnees*": [(None, ALL, 2022, (), 67_813_396), (None, SINGLE, 1991, (M, 0), 399_548)],
    "scb/*": [("Stockholms län", ALL, 2020, (), 1_197_675 + 1_194_315), ("SE214", ALL, 2020, (), 60_124)],
    "statice/*": [(None, ALL, 2022, (), 382_003), (None, SINGLE, 2022, (F, 0), 2206)],
    "istat/POSAS*": [("Lazio", ALL, 2023, (), 5_720_536), ("Lazio", SINGLE, 2023, (F, 0), 17_614)],
    "istat/Lazio*": [("Roma", ALL, 2024, (), 2_751_747), ("058091", ALL, 2024, (), 2_751_747)],
    "oecd/*": [("Netherlands", POP, 2010, (M, 0), 472_841), ("Netherlands", POP, 2010, (F, 0), 451_152.5)],
    "eurostat/demo_pjan.xlsx": [("Belgium", ALL, 2000, (), 10_239_085), ("Belgium", ALL, 2011, (), 11_000_638)],
    "ibge/*": [("Brazil", ALL, 2020, (), 211_755_692), ("Brazil", POP, 2020, (F, 0), 7_193_522)],
    "inegi/*": [("Mexico", ALL, 2020, (), 126_014_024)],
    "kosis/*": [(None, ALL, 2021, (), 51_821_669), (None, POP, 2021, (F, 0), 799_341)],
    "hdx/*": [("Tigray", ALL, 2022, (), 5_649_587), ("ET01", POP, 2022, (F, 0), 382_657)],
    "dosm/*::unit=thousands": [("Johor", POP, 2020, (F, 0), 154_300)],
    "bayespop/tfr5dt.rda": [("Kenya", "tfr", 2005, (), 4.6726), ("Kenya", "tfr", 2019, (), 3.5726)],
    "ine/*::year=2005": [("Total", ALL, 2005, (), 95_258), ("Total", POP, 2005, (F, 0), 1789)],
    "statgreenland/*": [(None, ALL, 2023, (), 56_609), (None, SINGLE, 2023, (F, 0), 357)],
    "jsonstat/*": [("Canada", POP, 2012, (F, 0), 940_100)],
    "un/unpop*.csv": [("Africa", BOTH, 2023, 0, 213_277_400.5), ("Africa", BOTH, 2030, 0, 231_982_160)],
    "un/unpop*.xlsx": [("Kenya", BOTH, 2020, 0, 6_882_906)],
    "who/region*": [("Europe", "mx", 2019, (F, 0), 0.006246), ("Europe", "e0_male", 2019, (), 75.09)],
    "owid/children*": [("Kenya", "tfr", 2022, (), 3.262), ("Afghanistan", "tfr", 2022, (), 4.932)],
    "owid/population*": [("Kenya", BOTH, 1950, 0, 1_143_247), ("Kenya", BOTH, 2020, 0, 6_938_210)],
}  # fmt: skip
#: Where the file states the day of its count.
DATES = {
    "destatis/*": 1,
    "insee/pop*": 0,
    "istat/POSAS*": 0,
    "istat/Lazio*": 0,
    "statgreenland/*": 0,
}
DATES |= {"eurostat/demo_pjan.xlsx": 0, "eurostat/demo_pjan_1_Data.csv": 0, "ibge/*": 0.5}


@pytest.mark.parametrize(
    "source",
    [
        pytest.param(one, marks=[pytest.mark.slow] * one.startswith(("ibge", "dosm")))
        for one in OFFICES
    ],
)
def test_a_further_offices_download_gives_its_figures(outside, source):
    pattern, *options = source.partition("::")
    (file,) = (outside / "samples").glob(pattern)
    read = pf.load(f"{file}{''.join(options)}")
    for name, variable, year, at, figure in OFFICES[source]:
        place = pf.Place(read, name or read.location.item())
        close = 1e-4 if figure < 100 else 1e-6  # a stated total is rounded apart from its parts
        assert np.asarray(place.at(variable, year))[at] == pytest.approx(figure, rel=close)
        assert place.date == DATES.get(source, place.date)
