"""A run's tables as a workbook shows them: labels in words on the left, and the years across."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from popfutures.demography.ages import OPEN_AGE

INTERVALS, VARIANTS = "Intervals", "Variants"
_MEDIAN = {"q50": "Median"}
_LIMITS = {"q10": "Lower 80%", "q90": "Upper 80%"}
_WIDER = {"q025": "Lower 95%", "q975": "Upper 95%", "mean": "Mean"}
_PERIODS = "Rates and flows belong to the step that starts in their year."
_QUANTITIES = {
    "population": "People",
    "deaths": "Deaths a year",
    "births": "Births a year",
    "net_migration": "Net migrants a year",
}


class Wide(NamedTuple):
    """One sheet. Rows that share all labels up to the one called `block` belong together."""

    name: str
    title: str
    remark: str
    labels: pd.DataFrame
    values: pd.DataFrame
    block: str = "Indicator"


def _across(
    table: pd.DataFrame, keys: Sequence[str], statistics: Mapping[str, str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The labels and the values. Within each key, those of the next are in the order in which they first come."""
    known = [key for key in keys if key != "statistic"]
    long = table.melt(["code", *known, "year"], [*statistics], "statistic")
    long["statistic"] = long.statistic.map(statistics)
    columns = ["code", *keys]
    ranks = [long.groupby(columns[: k + 1], sort=False).ngroup() for k in range(len(columns))]
    _, first, row = np.unique(np.transpose(ranks), axis=0, return_index=True, return_inverse=True)
    years, column = np.unique(long.year, return_inverse=True)
    values = np.full((len(first), len(years)), np.nan)
    values[row.ravel(), column] = long.value
    labels = long.iloc[first][[*keys]].astype(str).reset_index(drop=True)
    return labels.rename(columns=str.capitalize), pd.DataFrame(values, columns=years)


def _age_words(ages: pd.Series) -> pd.Series:
    width = int(np.diff(np.unique(ages)).min())
    return ages.map(
        lambda age: f"{age}+" if age == OPEN_AGE else f"{age}" + f" to {age + 4}" * (width > 1)
    )


def headings(labels: Mapping[str, tuple[str, str]]) -> dict[str, str]:
    """Each indicator in words; and with its name too, if another has the same words."""
    words = [label for label, _ in labels.values()]
    return {
        name: own + f" ({name})" * (words.count(own) > 1)
        for name, own in zip(labels, words, strict=True)
    }


def wide_tables(
    tables: Mapping[str, pd.DataFrame], labels: Mapping[str, tuple[str, str]]
) -> Iterator[Wide]:
    """A sheet for each of a run's `tables`, which go by the names of their files."""
    several = tables["summary.csv"].code.nunique() > 1

    def across(
        file: str, keys: str, statistics: Mapping[str, str]
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        table = tables[file].rename(columns={"location": "place"})
        if "indicator" in table:
            units = table.indicator.map({name: unit for name, (_, unit) in labels.items()})
            table = table.assign(unit=units, indicator=table.indicator.map(headings(labels)))
        if "quantity" in table:
            table = table.assign(
                quantity=table.quantity.map(_QUANTITIES), age=_age_words(table.age)
            )
        return _across(table, ["place"] * several + keys.split(), statistics)

    narrow, usual = _MEDIAN | _LIMITS, "indicator unit statistic"
    yield Wide(
        "Medians",
        "The median of each indicator",
        _PERIODS,
        *across("summary.csv", "indicator unit", _MEDIAN),
    )
    yield Wide(
        INTERVALS,
        "The prediction intervals of each indicator",
        _PERIODS,
        *across("summary.csv", usual, narrow | _WIDER),
    )
    if "central_summary.csv" in tables:
        remark = "It adds up over places, as medians do not. central.csv has it by sex and age."
        found = across("central_summary.csv", usual, {"central": "Central"} | _LIMITS)
        yield Wide("Central projection", "One projection that adds up", remark, *found)
    if "variants.csv" in tables:
        remark = "The sheet About says what each variant assumes."
        yield Wide(
            VARIANTS,
            "Each indicator under each variant",
            remark,
            *across("variants.csv", f"{usual} variant", narrow),
        )
        remark = (
            "The variants share their random numbers, so a difference has an interval of its own."
        )
        found = across("differences.csv", "indicator unit variant less statistic", narrow)
        yield Wide("Differences", "One variant less another", remark, *found)
    if "split.csv" in tables:
        remark, found = (
            "The means of the four parts add up to the change.",
            across("split.csv", f"{usual} part", {"mean": "Mean"} | _LIMITS),
        )
        yield Wide("Split", "The change since the jump-off, and its parts", remark, *found)
    if "targets.csv" in tables:
        remark = "The first rows of each target give what must be added to the forecast, and the others what follows."
        yield Wide(
            "Targets",
            "What it would take to meet each target",
            remark,
            *across("targets.csv", f"target {usual}", narrow),
        )
    remark = "Medians and limits do not add up over ages."
    if "by_age.csv" in tables:
        keys = "quantity sex age"
        yield Wide(
            "By age",
            "The median by sex and age",
            remark,
            *across("by_age.csv", keys, _MEDIAN),
            "Sex",
        )
        found = across("by_age.csv", f"{keys} statistic", _LIMITS)
        yield Wide("By age, intervals", "The 80% interval by sex and age", remark, *found, "Sex")
    if "households_by_age.csv" in tables:
        found = across("households_by_age.csv", "statistic age size", narrow)
        yield Wide(
            "Households",
            "Households by the age of their head and their size",
            remark,
            *found,
            "Age",
        )
