"""Every country's report, read back from its text and set against its own trajectories."""

import html
import re
from collections import defaultdict

import numpy as np
import pytest

import popfutures as pf
from popfutures.site.report import report_page
from popfutures.site.report_facts import Runs, report_facts
from popfutures.summaries.drivers import drivers

N = 101
PEOPLE = r"(-?[\d.,]+(?: [mb]illion)?)"
CHANCE = r"((?:over |under )?\d+)%"
GROWS = r"(grows by \d+%|falls by \d+%|hardly changes|grows to [\d.]+ times)"


def number(text):
    scale = {"million": 1e6, "billion": 1e9}.get(text.split()[-1], 1)
    return float(re.search(r"-?[\d.]+", text.replace(",", ""))[0]) * scale


def assert_count(text, value):
    assert number(text) == pytest.approx(value, rel=0.0051, abs=0.51)


def assert_growth(text, then, now):
    said = 1.0 if "hardly" in text else number(text)
    if "%" in text:
        said = 1 + said / 100 * (1 if "grows" in text else -1)
    assert said == pytest.approx(now / then, abs=0.051 if "times" in text else 0.0101)


def check_peak(claim, text, total, years, past):
    """Each future is joined to the source's past, which is as far off as its own first year."""
    whole = np.c_[np.outer(total[:, 0] / past[2020], past.loc[:2019]), total]
    when = np.r_[past.loc[:2019].index, years][whole.argmax(1)]
    chances = claim(f"passed its peak is {CHANCE} in 2050, and {CHANCE} in 2100")
    for year, said in zip((2050, 2100), map(number, chances), strict=True):
        assert said == pytest.approx(100 * (when < year).mean(), abs=1.01)
    said = re.findall(r"\d{4}", claim(r"year of the peak is ([^.]+)\.")[0])
    assert [int(said[0]), int(said[-1])] == np.sort(when)[[N // 10, -1 - N // 10]].tolist()
    assert "2020 or earlier" not in text
    if past.idxmax() < 2020:
        assert_count(claim(f"was largest in {past.idxmax()}, at {PEOPLE}\\.")[0], past.max())
    else:
        assert "was largest in" not in text


def check_ranges(claim, text):
    """Both ends of each range in a sentence are those of the table, to its three digits."""
    assert "±" not in text
    for words, row in (
        ("the number of households", "Households"),
        ("the population", "Total population"),
    ):
        below, above = claim(rf"of {words} runs from (\d+)% below its median to (\d+)% above")
        median, low, high = map(number, claim(f"{row} {PEOPLE} {PEOPLE} {PEOPLE} to {PEOPLE}")[1:])
        assert 1 - int(below) / 100 == pytest.approx(low / median, abs=0.016)
        assert 1 + int(above) / 100 == pytest.approx(high / median, rel=0.016)
        opening = "Households go from.*? to" if row == "Households" else "projected at"
        brief = claim(rf"{opening} {PEOPLE} in 2050 \({PEOPLE} to {PEOPLE}\)")
        assert [*map(number, brief)] == [median, low, high]


def check(text, runs, past):
    def claim(pattern):
        found = re.search(pattern, text)
        assert found, pattern
        return found.groups()

    people, years = (
        runs.projection.population.values[0].sum(2, dtype=float),
        np.arange(2020, 2101, 5),
    )
    counted = runs.narrow.population.values[0, 0, 0].sum(0, dtype=float)
    total, start = people.sum(-1), counted.sum()
    low, line, high = np.quantile(total, [0.1, 0.5, 0.9], axis=0)
    line[0] = start
    assert not re.search(r"\b(nan|inf)\b", text)

    assert_count(claim(f"population was {PEOPLE} in 2020")[0], start)
    for t in (6, 16):
        said = claim(rf"{PEOPLE} in {years[t]} \({PEOPLE} to {PEOPLE}\)")
        for words, value in zip(said, (line[t], low[t], high[t]), strict=True):
            assert_count(words, value)
    chances = claim(f"smaller than in 2020 is {CHANCE} in 2050, and {CHANCE} in 2100")
    for t, said in zip((6, 16), map(number, chances), strict=True):
        assert said == pytest.approx(100 * (total[:, t] < total[:, 0]).mean(), abs=1.01)
        # The chance and the range tell one story, but for the error in the count.
        assert said >= 75 if high[t] < start else said <= 25 if low[t] > start else 0 < said < 100

    top = line.argmax()
    if 0 < top < 16:
        year, size = claim(rf"median is at its highest in (\d+), at {PEOPLE}\.")
        assert int(year) == years[top]
        assert_count(size, line.max())
    else:
        claim("median is at its highest in 2100, the last" if top else "median never again exceeds")
    check_peak(claim, text, total, years, past)
    check_ranges(claim, text)

    said = claim(f"5 to 14 {GROWS}.*? 15 to 64 {GROWS}.*? 80 and over {GROWS}")
    for words, ages in zip(said, (slice(1, 3), slice(3, 13), slice(16, None)), strict=True):
        assert_growth(words, counted[ages].sum(), np.median(people[:, 6, ages].sum(-1)))
    old = claim(r"go from ([\d.]+)% of the population to ([\d.]+)%")
    shares = counted[13:].sum() / start, np.median(people[:, 6, 13:].sum(-1) / total[:, 6])
    assert [*map(float, old)] == pytest.approx(100 * np.array(shares), abs=0.051)

    homes = np.median(runs.households.households.values[0].sum((2, 3, 4), dtype=float), 0)
    said = claim(f"number of households {GROWS}.*? while the population {GROWS}")
    assert_growth(said[0], homes[0], homes[6])
    assert_growth(said[1], start, line[6])

    housed = np.median(runs.households.persons.values[0, :, 0].sum(-1) / total[:, 0])
    away = re.search(r"About (\d+)% of the people of 2020 are taken to live in no household", text)
    assert (int(away[1]) if away else 0) == pytest.approx(100 * (1 - housed), abs=0.51)

    moved = 5 * np.median(runs.projection.actual_migration.values[0, :, :-1].sum(1))
    if "Migration matters" in text or abs(moved) > 0.15 * start:
        count, way = claim(f"projection has a net {PEOPLE} (arriving|leaving)")
        assert_count(count, moved if way == "arriving" else -moved)
    assert ("small population" in text) == (start < 500_000)

    table = re.findall(r"([A-Z][a-z ]+) (\d+)% (\d+)% (\d+)% (\d+)%", text.split("the variance")[2])
    shares = np.array([row[1:] for row in table], int)
    assert len(table) == 5 and np.allclose(shares.sum(0), 100, atol=3)
    named, share = claim(r"variance comes from ([a-z ]+) \((\d+)%\)")
    assert int(share) == shares[:, 0].max() == {r[0].lower(): int(r[1]) for r in table}[named]

    tfr = np.median(runs.projection.tfr[0, :, 0])
    claim("fertility was " + ("3 children" if tfr >= 3 else "from 2.1" if tfr >= 2.1 else "under"))
    widths = [
        np.ptp(np.quantile(one.population[0, :, 6].values.sum((1, 2), dtype=float), [0.1, 0.9]))
        for one in (runs.optimized, runs.random)
    ]
    said = claim(r"total population in 2050 (\d+% \w+|about as wide)")[0]
    change = 0 if "about" in said else number(said) * (1 if "wider" in said else -1)
    assert change == pytest.approx(100 * (widths[0] / widths[1] - 1), abs=0.51 if change else 2)


@pytest.mark.slow
def test_the_claims_of_every_countrys_report_follow_from_its_figures(data):
    codes = data.location.values
    drawn = pf.simulate(data, codes, N, method="calibrated").assign_attrs(balanced=1)
    random, optimized = (pf.project(data, pf.pair(drawn, how)) for how in ("random", "optimized"))
    narrow, homes = (
        pf.project(data, pf.medium_paths(data, codes)),
        pf.project_households(data, random),
    )
    for code in codes:
        runs = Runs(
            *(one.sel(location=[code]) for one in (random, homes, narrow, random, optimized))
        )
        page = report_page(report_facts(data, runs), defaultdict(str), [])
        text = html.unescape(re.sub(r"</t[dh]>|<br>", " ", page.partition("<main>")[2]))
        people = data.population.sel(location=code, year=slice(2020))
        try:
            past = people.sum(("sex", "age"), min_count=1).to_series().dropna()
            check(" ".join(re.sub(r"<[^>]+>", "", text).split()), runs, past)
        except AssertionError as error:
            error.add_note(runs.projection["name"].item())
            raise
    assert len(codes) == 236


@pytest.mark.parametrize("place", ["Niger", "Germany", "Qatar"])
@pytest.mark.slow
def test_the_drivers_agree_with_switching_each_source_on_in_turn(data, place):
    found = drivers(next(pf.run(data, place, n=1000, method="calibrated")), "total", 2050)
    switched = pf.split_sources(data, place, n=1000).total.sel(year=2050).to_series()
    assert found.sum() == pytest.approx(1) and found["the rest"] < 0.1
    # A revision of the present also moves the rates, which the regression credits with it.
    for source in ("fertility", "migration"):
        assert found[source] == pytest.approx(switched[source], abs=0.15)
