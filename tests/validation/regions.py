"""Regions against real series. No forecast uses constants that were fitted to its own series."""

import functools

import numpy as np
import pandas as pd

import popfutures as pf
from popfutures.evaluation.regions import regional_backtest
from tests.markdown import markdown
from tests.validation.households import UNTARGETED
from tests.validation.projections import Figure
from tests.validation.regional_fit import fitted, source

FINLAND = [("finland", origin, 15) for origin in (2000, 2005, 2010)]
#: Each series, its origin, and its horizons.
EIGHTEEN = {
    "australia-states": (1983, [10, 20]),
    "colorado-counties": (2004, [10]),
    "france-departments": (2000, [10, 20]),
    "indonesia-provinces": (2000, [10, 20]),
    "japan-prefectures": (1995, [10, 20]),
    "mexico-states": (1995, [10, 20]),
    "new-zealand-districts": (2006, [5]),
    "para-municipalities": (2010, [10]),
    "sweden-counties": (1995, [10, 20]),
    "taiwan-townships": (2007, [10]),
    "washington-counties": (2003, [10, 20]),
}
SOURCE = "Fitted to the regions of thirteen countries and states; see the manual's Validation."


def backtests(outside, cases, left_out=True, **settings):
    return pd.concat(
        regional_backtest(
            *source(outside, name), origin, horizon,
            form=fitted(outside, name) if left_out else None, **settings,
        )
        for name, origin, horizon in cases
    )  # fmt: skip


@functools.cache
def eighteen_scores(outside):
    scores = {
        name: pf.backtest_regions(
            *source(outside, name), [origin], horizons, n=1000, form=fitted(outside, name)
        )
        for name, (origin, horizons) in EIGHTEEN.items()
    }
    return pd.concat(scores, names=["series"]).reset_index(0)


def geometric_means(scores):
    return np.exp(
        np.log(scores[["error", "by_age"]]).groupby(scores.method.values, sort=False).mean()
    )


def eighteen(outside):
    """We forecast the regions of eleven countries and states 5 to 20 years ahead, given their true sum.

    Each test has the mean absolute error over its regions, and these are the geometric means of eighteen
    tests. An error by age adds those of every sex and five-year group. No series informed the constants
    of its own forecast, but [the form of the model](regions.md#which-data-informed-the-method) was chosen
    on the same series.
    """
    scores = eighteen_scores(outside)
    means, ours = geometric_means(scores), scores[scores.method == "popfutures"]
    figures = [
        Figure("Error of totals", means.error["popfutures"], 0, 0.0445, ".2%"),
        Figure("Error by sex and age", means.by_age["popfutures"], 0, 0.06, ".2%"),
    ]
    for column, what in (("total_80", "totals"), ("share_65_plus_80", "shares 65+")):
        near, poor = ours[column].between(0.7, 0.92).sum(), (ours[column] < 0.5).sum()
        figures += [
            Figure(f"Mean coverage of {what}", ours[column].mean(), *UNTARGETED, ".0%"),
            Figure(f"Tests in which that of {what} is 70% to 92%", near, 13, 18, ".0f"),
            Figure(f"Tests in which that of {what} is under 50%", poor, 0, 0, ".0f"),
        ]
    for method, (total, by_age) in means.drop("popfutures").iterrows():
        label = method[0].upper() + method[1:]
        figures += [
            Figure(f"{label}: error of totals", total, *UNTARGETED, ".2%"),
            Figure(f"{label}: error by sex and age", by_age, *UNTARGETED, ".2%"),
        ]
    return figures


def in_words(series):
    place, _, kind = series.rpartition("-")
    return f"{place.replace('-', ' ').title().replace('Para', 'Pará')}'s {kind}"


def each_of_the_eighteen(outside):
    scores = eighteen_scores(outside)
    scores = scores.assign(
        Test=[f"{in_words(one.series)}, {one.origin} to {one.year}" for one in scores.itertuples()]
    )
    ours, plain = (
        scores[(scores.method == "popfutures") == k].groupby("Test") for k in (True, False)
    )
    table = {"Regions": ours.regions.first().astype(str)}
    for label, column in (("Total", "error"), ("By age", "by_age")):
        table |= {label: 100 * ours[column].first(), f"{label}, plain": 100 * plain[column].min()}
    table |= {"Totals inside": 100 * ours.total_80.first()}
    table |= {"Shares 65+ inside": 100 * ours.share_65_plus_80.first()}
    return f"""Here is each test, in percent. *Plain* is the best of the three plain methods in that test,
chosen with hindsight. The regions of a test share one history, so its coverage is noisy. Except in Sweden, Taiwan,
Japan and Indonesia, later censuses have revised the past that the forecasts start from, which flatters every method.

{markdown(pd.DataFrame(table))}"""


def stored_score(outside):
    """How many regions' 80% intervals held in the eighteen tests, and of how many."""
    ours = eighteen_scores(outside).query("method == 'popfutures'")
    return [round(ours[name] @ ours.regions) for name in ("total_80", "share_65_plus_80")] + [
        ours.regions.sum()
    ]


def beside_constant_shares(outside, cases):
    figures = []
    for step, label in ((5, "Five-year steps"), (1, "Single years")):
        found = backtests(outside, cases, step=step, n=1000)
        measured = {
            "error of totals": (found.error.abs(), ".2%"),
            "error by age": (found.by_age, ".2%"),
            "totals in the 80% interval": (found.total_held, ".0%"),
            "shares 65+ in it": (found.share_65_plus_held, ".0%"),
        }
        figures += [
            Figure(f"{label}: {what}", values.mean(), *UNTARGETED, spec)
            for what, (values, spec) in measured.items()
        ]
    constant = found.constant_error.abs().mean()
    return [*figures, Figure("Constant shares: error of totals", constant, *UNTARGETED, ".2%")]


def finland(outside):
    """We forecast Finland's 19 regions 15 years ahead from 2000, 2005 and 2010, given the true national population.

    The constants are those of the other series. Finland's trends were so steady that its intervals are too wide.
    """
    return beside_constant_shares(outside, FINLAND)


def scotland(outside):
    """We forecast Scotland's 32 councils in 2018, from their populations up to 2008 and nothing else."""
    return beside_constant_shares(outside, [("scotland", 2008, 10)])


def beside_the_official(outside):
    """Thousands of people in 2045: Statistics Finland's projection, and ours from the count of 2025."""
    folder, (data, _) = outside / "data/subnational", source(outside, "finland")
    file = folder / "finland_official_projection_2024.txt"
    aligned = pf.load(folder / "finland", f"{file}::place=Finland,date=31 December")

    def totals(data, **settings):
        runs = pf.subnational(data, "Finland", until=2045, **settings)
        return pd.DataFrame(
            {one["name"].item(): pf.indicators(one).total[0, :, -1] for one in runs}
        )

    calibrated = totals(data, method="calibrated")
    table = {
        "Official": pd.read_csv(file, sep="\t").query("year == 2045").groupby("name")["pop"].sum(),
        "Ours, nation given": totals(aligned).median(),
        "`un`": totals(data).median(),
        "Calibrated": calibrated.median(),
        "80% from": calibrated.quantile(0.1),
        "to": calibrated.quantile(0.9),
    }
    return pd.DataFrame(table).dropna().sort_values("Official")[::-1].rename_axis("Region") / 1000


def official_section(outside):
    return f"""## Finland in 2045

Thousands of people in Statistics Finland's projection of 2024, and our medians from the count of 2025. With the
official nation as the parent, only the sharing differs. `un` holds the nation's net migration at its recent mean,
and the calibrated method lets that surge fade, which is why it is lower.

{markdown(beside_the_official(outside), ",.0f")}"""


CHECKS = {"The regions of Finland": finland, "The councils of Scotland": scotland}
