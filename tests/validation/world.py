"""The calibrated world as a demographer would read it, and the places whose mortality is inferred."""

import functools

import numpy as np
import pandas as pd

import popfutures as pf
from popfutures.data.registers import register_countries
from popfutures.evaluation.forecasts import Forecaster
from popfutures.evaluation.trial import LAST_YEAR, ORIGINS
from popfutures.models.histories import has_inferred_mortality
from popfutures.projection.balance import balanced
from tests.validation.projections import Figure, edition

UNTARGETED = (-np.inf, np.inf)
_GIANTS = {156: "China", 356: "India", 76: "Brazil"}
_95_OVER_80 = 1.529  # the ratio of those widths in a normal distribution


@functools.cache
def _countries():
    """By code: the totals (trajectory, year), the largest factor by age, and the width of migration."""
    data, totals, factors, widths = pf.load(), {}, {}, {}
    for one in pf.run(data, data.location.values, method="calibrated"):
        code, people = int(one.location[0]), one.population.values[0]
        medium = data.population.sel(location=code, year=one.year).values[..., :17]
        ratios = np.median(people[..., :17], 0)[medium > 1000] / medium[medium > 1000]
        totals[code] = people.sum((2, 3), dtype=float)
        factors[one["name"].item()] = np.exp(abs(np.log(ratios)).max(initial=0))
        limits = np.quantile(one.actual_migration.values[0, :, :-1], [0.025, 0.975], 0)
        widths[code] = pd.Series(np.ptp(limits, axis=0), one.year.values[:-1])
    return totals, pd.Series(factors), widths


def ages_and_migration(outside):
    """We compare every country's median by sex and five-year age under 85 with the UN's medium variant.

    Groups of under 1,000 people are left out. We also divide the 95% width of `actual_migration` by that of
    WPP 2024, which we take as 1.53 times its published 80% width.
    """
    _, factors, widths = _countries()
    what = f"Largest factor between the two, in any year ({factors.idxmax()})"
    figures = [Figure(what, factors.max(), 0, 1.5)]
    low, high = (
        pd.read_csv(outside / f"data/wpp2024/migrationproj80{side}.txt", sep="\t")
        .set_index("country_code")
        .filter(regex=r"^\d{4}$")
        .rename(columns=int)
        for side in "lu"
    )
    for code, name in _GIANTS.items():
        theirs = 1000 * _95_OVER_80 * (high - low).loc[code]
        ratios = (widths[code] / theirs.groupby(theirs.index // 5 * 5).mean()).loc[2025:2095]
        figures.append(Figure(f"{name}: width of migration, widest period", ratios.max(), 0, 2))
    return figures


def world_median(outside):
    """We add up all countries under the calibrated method, and compare 2100 with the sum of the medium variants.

    Each country's median is on its medium variant. But a population can rise further above its median than it can
    fall below it, so its mean is higher. The median of a sum of many countries lies near the sum of their means.
    No forecast with such skewed countries can have both their medians and the world's on the medium variant.

    The UN gives a peak by 2100 a chance of 80%. Ours is lower because of that excess, and because our interval for
    the world is wider. The last row shows how much the excess alone matters.
    """
    totals = _countries()[0]
    each, years = np.array([*totals.values()]), np.arange(2020, 2101, 5)
    medium, world = pf.load().total_population.sel(year=years).sum("location").values, each.sum(0)
    excess = {
        "Sum of the countries' medians": np.median(each[..., -1], 1).sum(),
        "Sum of the countries' means": world[:, -1].mean(),
        "The world's median": np.median(world[:, -1]),
    }
    figures = [
        Figure(f"{what}, above the medium variant", value / medium[-1] - 1, *UNTARGETED, "+.1%")
        for what, value in excess.items()
    ]
    low, high = (
        pd.read_csv(outside / f"data/wpp2024/popproj80{side}.txt", sep="\t")
        .set_index("country_code")
        .loc[900, "2100"]
        for side in "lu"
    )
    width = np.ptp(np.quantile(world[:, -1], [0.1, 0.9])) / (1000 * (high - low))
    figures.append(Figure("The world's 80% width over the UN's", width, *UNTARGETED))
    moved = world * medium / np.median(world, 0)
    for what, paths in (("", world), (", with the world's median moved onto the medium", moved)):
        peaked = (paths.argmax(1) < len(years) - 1).mean()
        figures.append(Figure(f"Chance of a peak before 2100{what}", peaked, *UNTARGETED, ".0%"))
    return figures


def inferred_places(outside):
    """We compare the places whose death rates are inferred with the full WPP 2024, if they have over 100,000 people.

    The figures are those of the worst place, and for life expectancy of the worse sex. The inference was chosen on
    the other 187 countries, each left out in turn.
    """
    data, un = pf.load(), edition(outside, "wpp2024")
    large = data.location.values[data.total_population.sel(year=2020) > 1e5]
    codes = [code for code in large if has_inferred_mortality(pf.Place(data, code))]
    found = pf.indicators(
        pf.project(data, pf.simulate(data, codes, method="calibrated", until=2055))
    )
    medians = found.median("trajectory", skipna=False)
    gap = abs(medians.total / un.total_population - 1).sel(year=2050).max()
    figures = [
        Figure("Places", len(codes), *UNTARGETED, ".0f"),
        Figure("Median total of 2050", float(gap), 0, 0.02, ".1%"),
    ]
    for year, limits in ((2050, (0, 3)), (2020, UNTARGETED)):
        gaps = [
            medians[name].sel(location=code, year=year).item()
            - pf.Place(un, code).period_means(name, np.array([year]), 5)[0]
            for code in codes
            for name in ("e0_female", "e0_male")
        ]
        what = f"Median life expectancy in {year}–{year + 5}, years"
        figures.append(Figure(what, np.abs(gaps).max(), *limits, ".1f"))
    return figures


def registers(outside):
    """We check our list of countries with a population register against an outside table of how censuses were taken.

    Its list is longer, since it includes censuses that combine registers with fieldwork.
    """
    table = pd.read_csv(outside / "data/recent/data_quality.csv", index_col="code")
    ours = table.loc[register_countries()]
    return [
        Figure(
            "Of ours, with a census from registers", ours.census_from_registers.mean(), 1, 1, ".0%"
        ),
        Figure(
            "With complete vital registration", ours.vital_registration_complete.mean(), 1, 1, ".0%"
        ),
    ]


def _limits_of_totals(data, paths, year=slice(None)):
    """The 80% interval (2, country, year) of each country's total."""
    each = (pf.project(data, paths.isel(location=[k])) for k in range(paths.sizes["location"]))
    totals = (pf.indicators(one).total.sel(year=year).values[0] for one in each)
    return np.stack([np.quantile(one, [0.1, 0.9], 0) for one in totals], 1)


def alone_or_balanced(outside):
    """The explorer, the report and `project Kenya` all give the forecast of a country alone. When the whole world is
    projected, its migration is [balanced](methods.md), which narrows each country's interval.

    The backtest balances migration too, but has no medians to keep in place. We compare its 80% intervals for
    the total with those of the same countries alone, from 1990 and 2000 to every fifth year until 2020.
    """
    data, found = pf.load(), []
    paths = pf.pair(pf.simulate(data, data.location.values, method="calibrated"))
    alone, inside = (
        _limits_of_totals(data, one, [2050, 2100]) for one in (paths, balanced(data, paths))
    )
    for year, ratios in zip(
        (2050, 2100), (np.ptp(inside, axis=0) / np.ptp(alone, axis=0)).T, strict=True
    ):
        what = f"Width inside the world over width alone, in {year}"
        found.append(Figure(f"{what}: median country", np.median(ratios), *UNTARGETED, ".2f"))
        found.append(Figure(f"{what}: lowest", ratios.min(), *UNTARGETED, ".2f"))
    cases = []
    for origin in ORIGINS:
        past = Forecaster.at(data, origin, LAST_YEAR, method="calibrated")
        codes, years = past.paths.location.values, np.arange(origin + 5, LAST_YEAR + 1, 5)
        truth = data.population.sel(location=codes, year=years).sum(("sex", "age")).values
        both = (past.models.paths(codes), past.paths)
        limits = (_limits_of_totals(past.past, one, years) for one in both)
        cases.append(np.concatenate([*limits, truth[None]]).reshape(5, -1))
    low, high, scored_low, scored_high, truth = np.concatenate(cases, 1)
    ratio = np.median((scored_high - scored_low) / (high - low))
    return [
        *found,
        Figure("Width in the backtest over width alone: median case", ratio, *UNTARGETED, ".2f"),
        Figure(
            "Totals covered in the backtest",
            np.mean((scored_low <= truth) & (truth <= scored_high)),
            *UNTARGETED,
            ".1%",
        ),
        Figure(
            "Totals covered by the same countries alone",
            np.mean((low <= truth) & (truth <= high)),
            *UNTARGETED,
            ".1%",
        ),
    ]


CHECKS = {
    "Ages and migration in the calibrated forecast": ages_and_migration,
    "The world's median, and its peak": world_median,
    "Places with inferred death rates": inferred_places,
    "Countries with registers": registers,
}
