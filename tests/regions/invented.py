"""Invented districts and villages, as tidy tables."""

import itertools

import numpy as np
import pandas as pd

import popfutures as pf
from popfutures.data.sources import shared_bundled
from popfutures.demography.ages import ABRIDGED, FIVE_YEAR
from popfutures.demography.cohort_component import advance
from popfutures.demography.graduation import graduate, graduate_death_rates
from popfutures.demography.life_table import person_years
from popfutures.demography.migration import rogers_castro

SEXES = ("female", "male")


def rows(location, indicator, year, values, ages, sexes=SEXES):
    """Tidy rows for values (sex, age), the last of whose ages is open."""
    ends = [f"-{end - 1}" if end - age > 1 else "" for age, end in itertools.pairwise(ages)]
    labels = [f"{age}{end}" for age, end in zip(ages, [*ends, "+"], strict=True)]
    index = pd.MultiIndex.from_product([sexes, labels], names=["sex", "age"])
    table = pd.DataFrame({"value": np.ravel(values)}, index).reset_index()
    return table.assign(location=location, indicator=indicator, year=year)


def districts(count, country="Norway", years=range(2010, 2021), seed=1):
    """Districts of a country by single age, each with its own size, growth and noise."""
    rng, whole, tables = np.random.default_rng(seed), pf.Place(pf.load(), country), []
    sizes, growth = rng.lognormal(0, 0.7, count), rng.normal(0, 0.006, count)
    for year in years:
        shares = sizes * np.exp(growth * (year - years[-1]))
        people = graduate(whole.at("population", year))
        for k, share in enumerate(shares / shares.sum()):
            counts = share * people * rng.lognormal(0, 0.002, people.shape)
            tables.append(rows(f"District {k + 1}", "population", year, counts, range(101)))
    return pd.concat(tables)


def villages(models, size=1500, seed=1):
    """A village like each of the `models`, with Poisson deaths in 2015-2019; and the true e0 (village, sex)."""
    rng, tables, truths = np.random.default_rng(seed), [], []
    for k, model in enumerate(models):
        name, people = f"Village {k + 1}", np.nan_to_num(model.at("population", 2020))
        people = np.c_[people[:, :17], people[:, 17:].sum(1)] * size / people.sum()
        true = model.at("mx", 2019)
        lived = person_years(true, ABRIDGED)
        rates = np.c_[true[:, :18], (true * lived)[:, 18:].sum(1) / lived[:, 18:].sum(1)]
        exposure = np.c_[people[:, :1] * [0.2, 0.8], people[:, 1:]]
        tables.append(rows(name, "population", 2020, people, FIVE_YEAR[:18]))
        for year in range(2015, 2020):
            raw = rng.poisson(rates * exposure) / exposure
            tables.append(rows(name, "mx", year, raw, ABRIDGED[:19]))
        asfr = model.at("tfr", 2019) * model.at("fertility_share", 2019)[3:11] / 5
        tables.append(rows(name, "asfr", 2019, asfr, FIVE_YEAR[3:11], SEXES[:1])[:-1])
        truths.append(lived.sum(-1))
    return pd.concat(tables), np.array(truths)


def towns(sizes, years=(2010, 2015, 2020), gains=None, changes=None):
    """Towns with the rates of Norway and ages of their own, counted on 1 January of these years.

    Each gains its share a year as migrants. `changes` has functions of a year's people, by (town, year).
    """
    norway, tables = pf.Place(shared_bundled(), "Norway"), []
    mx, fertility = norway.at("mx", 2015), 1.8 * norway.at("fertility_share", 2015)
    lived = person_years(
        graduate_death_rates(mx, ABRIDGED, np.array([False, True])), np.arange(101)
    )
    for k, (name, size) in enumerate(sizes.items()):
        people = graduate(norway.at("population", 2010)) * (
            1 + 0.2 * np.sin((k + 2) * np.arange(101) / 20 + k)
        )
        people *= size / people.sum()
        for year in range(years[0], years[-1] + 1):
            people = (changes or {}).get((name, year), lambda same: same)(people)
            if year in years:
                counts = np.add.reduceat(people, FIVE_YEAR, -1).round()
                tables.append(rows(name, "population", year, counts, FIVE_YEAR))
            people = advance(people, lived, graduate(fertility), 1.05, 1)[0]
            people += (gains or {}).get(name, 0) * people.sum() * rogers_castro(1) / 2
        tables.append(rows(name, "mx", years[-1] - 1, mx, ABRIDGED))
        tables.append(
            rows(name, "asfr", years[-1] - 1, fertility[3:11] / 5, FIVE_YEAR[3:11], SEXES[:1])[:-1]
        )
    return pd.concat(tables).assign(date="1 January")


def figures(location, indicator, by_year, **columns):
    """Tidy rows without sex or age."""
    table = pd.DataFrame({"year": list(by_year), "value": list(by_year.values())})
    return table.assign(location=location, indicator=indicator, **columns)


def summed(table, name, parts):
    """The populations of a place that is the sum of these."""
    own = table[table.location.isin(parts) & (table.indicator == "population")]
    keys = ["indicator", "year", "sex", "age", "date"]
    return own.groupby(keys, as_index=False, sort=False).value.sum().assign(location=name)


def by_name(results):
    return {one["name"].item(): one for one in results}


def median_total(result, year):
    return float(pf.indicators(result).total.sel(year=year).median())


def assert_adds_up(*projections):
    """The last is the sum of the others, and each has the growth that its flows give."""
    *regions, parent = projections
    step, size = parent.attrs["step"], float(parent.population[0, 0, 0].sum())
    for name in ("population", "births", "deaths", "net_migration"):
        total = sum(one[name].values.astype(float) for one in regions)
        np.testing.assert_allclose(total, parent[name].values, rtol=1e-5, atol=1e-6 * size)
    for one in projections:
        assert (one.population >= 0).all()
        growth = np.diff(one.population.values.sum((-2, -1), dtype=float))
        flows = (one.births - one.deaths + one.net_migration).values[..., :-1]
        np.testing.assert_allclose(growth, step * flows, atol=1e-6 * size)
