"""Invented districts and villages, as tidy tables."""

import itertools

import numpy as np
import pandas as pd

import popfutures as pf
from popfutures.demography.ages import ABRIDGED, FIVE_YEAR
from popfutures.demography.graduation import graduate
from popfutures.demography.life_table import person_years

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
