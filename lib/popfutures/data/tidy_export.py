"""Any dataset as the tidy CSV that `load` reads."""

import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from popfutures.data.locations import code_for_name, official_codes, place_names
from popfutures.data.readers.labels import date_words, period_words
from popfutures.data.schema import ANNOTATIONS, AXES, BOUNDS, VARIABLES, Status, by_code, statuses
from popfutures.support.arguments import (
    require_data,
)
from popfutures.support.arrays import SEXES, Array
from popfutures.support.errors import assume
from popfutures.support.file_names import require_format
from popfutures.support.files import staged_file, to_csv
from popfutures.support.notes import About

_COLUMNS = ["location", "code", "indicator", "year", "sex", "age", "value", "date", "variant"]
#: A variable's indicator and sex in the file, where they are not its name and its dimension.
_WRITTEN_AS = {
    "population_both": ("population", "both"),
    "population_abridged": ("population", ""),
    "total_population": ("population", "both"),
    "e0_female": ("e0", "female"),
    "e0_male": ("e0", "male"),
    "e0_both": ("e0", "both"),
    "migration": ("net_migration", ""),
    "migration_single": ("net_migration", ""),
    "women": ("exposure", "female"),
    "births_total": ("births", ""),
    "deaths_total": ("deaths", "both"),
}
#: A variable is left out where one of these holds the same in more detail.
_FINER = {
    "population": ("population_single", "population_abridged"),
    "population_both": ("population",),
    "total_population": ("population", "population_both"),
    "mx": ("mx_single",),
    "fertility_share": ("fertility_share_single",),
    "net_migration": ("migration",),
    "migration": ("migration_single",),
    "women": ("exposure",),
    "births_total": ("births",),
    "deaths_total": ("deaths",),
}
_WRITTEN_BESIDE = ("female_share", *itertools.chain(*ANNOTATIONS.values()))
_OF_MOTHERS = ("fertility_share", "births", "women")


def _given(data: xr.Dataset, name: str) -> Array:
    return np.isin(statuses(data, name), (Status.ESTIMATE, Status.PROJECTION))


def _alike(data: xr.Dataset, name: str, other: str) -> Array:
    """Where another variable is given for the same years."""
    if other not in data:
        return _given(data, other)
    return _given(data, other) & (data[f"{name}_span"].values == data[f"{other}_span"].values)


def _age_labels(ages: Array, closed: bool) -> list[str]:
    ends = np.r_[ages[1:], 60 if closed else 0] - 1
    pairs = zip(ages, ends, strict=True)
    return [f"{a}+" if end < 0 else str(a) if a == end else f"{a}-{end}" for a, end in pairs]


def _schedules(name: str, values: Array) -> Iterator[tuple[Array, list[str], Array]]:
    """The rows (schedule, age) that share their age groups, with those and their values."""
    dims = [dim for dim in VARIABLES[name].dims if dim != "sex"]
    if not dims:
        yield np.arange(len(values)), [""], values
        return
    ages, closed = AXES[dims[0]], name.removesuffix("_single") in _OF_MOTHERS
    held = np.isfinite(values) & ((ages >= 10) & (ages < 60) if closed else True)
    patterns, kinds = np.unique(held, axis=0, return_inverse=True)
    for kind, pattern in enumerate(patterns):
        if pattern.any():
            rows = np.flatnonzero(kinds.ravel() == kind)
            yield rows, _age_labels(ages[pattern], closed), values[rows][:, pattern]


def _rows(data: xr.Dataset, name: str) -> Iterator[pd.DataFrame]:
    written = _given(data, name)
    for finer in _FINER.get(name, ()):
        written &= ~_alike(data, name, finer)
    is_alone = _given(data, "total_population_date") & (name == "total_population")
    written |= is_alone
    indicator, sex = _WRITTEN_AS.get(name, (name.removesuffix("_single"), ""))
    sexes = SEXES if "sex" in VARIABLES[name].dims else (sex,)
    place, year = (np.repeat(index, len(sexes)) for index in np.nonzero(written))
    if not len(place):
        return
    values = data[name].values[written].reshape(len(place), -1)
    indicators = np.full(len(place), indicator, object)
    if indicator == "fertility_share":  # as rates, wherever there is a TFR to go with the shares
        as_rates = _alike(data, name, "tfr")[place, year]
        if as_rates.any():
            width = 1 if name.endswith("_single") else 5
            values[as_rates] *= data.tfr.values[place, year][as_rates, None] / width
        indicators[as_rates] = "asfr"
    status, span = (data[name + part].values[place, year] for part in ("_status", "_span"))
    if name in ("deaths", "births", "exposure", "women", "new_dwellings"):
        values *= span[:, None]  # the file gives a period's total
    periods = [
        period_words(*one) for one in zip(data.year.values[year], span.tolist(), strict=True)
    ]
    described = pd.DataFrame({"row": place, "indicator": indicators, "year": periods})
    described["sex"] = np.resize(sexes, len(place))
    described["variant"] = np.where(status == Status.ESTIMATE, "estimate", "projection")
    if name.startswith("population"):
        later = np.where(statuses(data, name) == Status.ESTIMATE, data.year.values, 0).max(1)
        base = np.where(later > data.base_year.values, data.base_year.values, 0)
        described.loc[data.year.values[year] == base[place], "variant"] = "base"
    if f"{name}_error" in data:
        errors = data[f"{name}_error"].values[place, year]
        described["error"] = np.where(errors > 0, errors, np.nan)
    if name.startswith(("population", "total_population")):
        dates = data.population_date.values[place]
        if is_alone.any():
            dates = np.where(
                is_alone[place, year], data.total_population_date.values[place, year], dates
            )
        described["date"] = pd.Series(dates).map({date: date_words(date) for date in set(dates)})
    if is_alone.any() and "total_population_females" in data:
        females = data.total_population_females.values[place, year]
        for sex, counts in zip(SEXES, (females, values[:, 0] - females), strict=True):
            yield described.assign(sex=sex, age="", value=counts, error=np.nan)[
                np.isfinite(females)
            ]
    for rows, ages, figures in _schedules(name, values):
        repeated = described.iloc[np.repeat(rows, len(ages))]
        yield repeated.assign(age=np.tile(ages, len(rows)), value=figures.ravel())


def write_tidy(data: xr.Dataset, path: str | Path) -> None:
    """Write a dataset's estimates and projections as a tidy CSV, in persons and rates per person.

    Years that were filled in are left out, and so are the UN's bounds. A failure leaves any
    earlier file whole.

    Args:
        data: A dataset from `load`.
        path: The file.

    Examples:
        >>> import popfutures as pf
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     pf.write_tidy(pf.load().sel(location=[604]), f"{folder}/peru.csv")
    """
    require_data(data)
    require_format(path, "CSV")
    names = [name for name in VARIABLES if name in data and name not in _WRITTEN_BESIDE]
    if any(name.endswith(BOUNDS) for name in names):
        assume(
            "the tidy format has no bounds, so those of the source are not written.", About.LEFT_OUT
        )
    frames = [rows for name in names if not name.endswith(BOUNDS) for rows in _rows(data, name)]
    table = pd.concat(frames).sort_values("row", kind="stable")
    official, places = official_codes(data), place_names(data)
    codes = [official.get(c, "" if c == code_for_name(n) else str(c)) for c, n in places.items()]
    table["location"], table["code"] = data["name"].values[table.row], np.array(codes)[table.row]
    parents = by_code(data, "parents")
    table["parent"] = np.array([parents.get(code, "") for code in places])[table.row]
    table = table.reindex(columns=[*_COLUMNS, "error", "parent"])
    columns = [name for name in _COLUMNS if name != "code" or any(codes)]
    columns += ["error"] * bool(table.error.notna().any()) + ["parent"] * bool(parents)
    with staged_file(path) as scratch:
        scratch.write_text(to_csv(table[columns]), encoding="utf-8", newline="")
