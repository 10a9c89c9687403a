"""What the explorer shows of one place, from its trajectories or from a run's tables."""

import functools
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from popfutures.data.jump_off import time_words
from popfutures.data.schema import statuses
from popfutures.demography.ages import FIVE_YEAR, regroup
from popfutures.site import words
from popfutures.site.outlook import Peak, chance_lower
from popfutures.summaries.age_ranges import in_range
from popfutures.summaries.age_words import parse_ages
from popfutures.summaries.indicators import (
    LABELS,
    indicators,
    is_past,
    source_indicators,
    without_counting_errors,
)
from popfutures.summaries.peaks import past_totals
from popfutures.summaries.tables import LEVELS, row_statistics
from popfutures.support.arrays import SEXES, Array

#: Arrays (year, trajectory) by the name of their indicator.
Paths = dict[str, Array]
#: Their quantiles (level, year).
Fans = dict[str, Array]
AGES = tuple(map(parse_ages, ("0-4", "5-14", "15-24", "25-64", "65+", "80+", "female:15-49")))
MEDIAN = list(LEVELS).index("q50")
#: The chances that are not about one indicator.
CHANCES = {
    "peaked": "Chance that the population has passed its peak",
    "natural_decrease": "Chance of more deaths than births",
    "old_outnumber_young": "Chance of more people aged 65+ than under 15",
    "low_fertility": "Chance of a total fertility rate under 2.1",
}
#: A page shows three digits. With so many more, it rounds as the report does.
_DIGITS = 7


def rounded(values: Any, digits: int = _DIGITS) -> Any:
    """Nested lists of so many significant digits, with None for what is missing."""
    array = np.asarray(values, float)
    known = np.isfinite(array)
    array = np.where(known & (abs(array) > 1e-15), array, 0)
    decimals = digits - 1 - np.floor(np.log10(np.where(array == 0, 1, abs(array))))
    # Both powers of ten are whole, and so exact, which keeps the printed digits few.
    up, down = 10 ** np.maximum(decimals, 0), 10 ** np.maximum(-decimals, 0)
    array = np.round(array * up / down) * down / up
    is_whole = (array % 1 == 0) & (abs(array) < 2**53)
    whole = np.where(is_whole, array, 0).astype(int).astype(object)
    return np.where(known, np.where(is_whole, whole, array.astype(object)), np.array(None)).tolist()


def _each_rounded(fans: Fans) -> dict[str, Any]:
    """Less than half a migrant is what rounding leaves of a sum that cancels."""
    return {
        name: rounded(np.where(abs(one) < 0.5, 0, one) if name == "net_migration" else one)
        for name, one in fans.items()
    }


@functools.cache
def _in_ages() -> Array:
    """Which cells by sex and age lie in each of `AGES`. One product is quicker than seven sums."""
    cells = np.eye(2 * len(FIVE_YEAR)).reshape(-1, 2, len(FIVE_YEAR))
    each = xr.DataArray(cells, {"sex": list(SEXES), "age": FIVE_YEAR}, ("cell", "sex", "age"))
    return np.transpose([in_range(each, ages) for ages in AGES])


def _people(projection: xr.Dataset) -> Array:
    """(trajectory, year, sex, five-year age)."""
    people = projection.population
    people = people.sum("residence") if "residence" in people.dims else people
    counts, ages = people.transpose(..., "trajectory", "year", "sex", "age").values[0], people.age
    return counts if len(ages) == len(FIVE_YEAR) else regroup(counts, ages.values, FIVE_YEAR)


def paths_of(result: xr.Dataset) -> Paths:
    """Every indicator of one place's projection, or of its households."""
    found = indicators(without_counting_errors(result)).variables
    paths = {str(name): one.values[0] for name, one in found.items() if name in LABELS}
    if "population" in result:
        people = _people(result)
        counts = people.reshape(*people.shape[:2], -1) @ _in_ages()
        paths |= {ages.name: counts[..., k] for k, ages in enumerate(AGES)}
    return {name: np.ascontiguousarray(values.T) for name, values in paths.items()}


def fans_of(paths: Paths) -> Fans:
    return {name: row_statistics(values)[:, 1:].T for name, values in paths.items()}


def fans_in(rows: pd.DataFrame, years: Array) -> Fans:
    """Those of one place's rows in a summary. A year without a row is missing."""
    names, found = pd.factorize(rows.indicator)
    fans = np.full((len(found), len(LEVELS), len(years)), np.nan)
    at = pd.Index(years).get_indexer(rows.year)
    fans[names[at >= 0], :, at[at >= 0]] = rows[list(LEVELS)].to_numpy(float)[at >= 0]
    named = dict(zip(found, fans, strict=True))
    if "actual_migration" in named:  # as in every chart, without the errors of counting
        named["net_migration"] = named["actual_migration"]
    return named


def pyramid_of(projection: xr.Dataset) -> Array:
    """(year, sex, level, five-year age)."""
    people = np.moveaxis(_people(projection), 0, -1)
    limits = row_statistics(np.ascontiguousarray(people).reshape(-1, people.shape[-1]))[:, 1:]
    return limits.reshape(*people.shape[:-1], -1).swapaxes(-1, -2)


def history(data: xr.Dataset, codes: list[int], last_year: int) -> dict[str, Any]:
    """The source's own past and medium variant, for the sum of these places."""
    source, rows = source_indicators(data, codes), np.searchsorted(data.location.values, codes)
    people = np.nan_to_num(data.population.values[rows]).sum(0).reshape(len(source), -1)
    counted = (statuses(data, "population")[rows] > 0).all(0)
    for ages, counts in zip(AGES, (people @ _in_ages()).T, strict=True):
        source[ages.name] = np.where(counted, counts, np.nan)
    source = source.loc[:last_year]
    names = [name for name in source if name != "past" and source[name].notna().any()]
    source = source.dropna(how="all", subset=names)
    return {
        "years": source.index.tolist(),
        "series": _each_rounded({name: source[name].to_numpy(float) for name in names}),
        "estimated": {name: int(is_past(source, name).sum()) for name in names},
        "derived": source.attrs["derived"],
    }


def _chances(paths: Paths, peak: Peak) -> dict[str, Array]:
    def chance(above: str, below: Array | float) -> Array:
        return np.where(np.isnan(paths[above]).all(1), np.nan, (paths[above] > below).mean(1))

    found = {"peaked": peak.passed}
    found["old_outnumber_young"] = chance("share_65_plus", paths["share_0_14"])
    if "births" in paths:
        found["natural_decrease"] = chance("deaths", paths["births"])
    if "tfr" in paths:
        found["low_fertility"] = 1 - chance("tfr", np.nextafter(2.1, 0))
    return found


@dataclass
class PlaceFigures:
    """All that the explorer knows of one place. Its first forecast is the one that it tells of."""

    code: int
    name: str
    years: Array
    is_sum: bool = False
    forecasts: dict[str, Fans] = field(default_factory=dict)
    pyramids: dict[str, Array] = field(default_factory=dict)
    ages: Array = field(default_factory=lambda: FIVE_YEAR)
    #: By variant: its fans, and those of its difference from the forecast.
    variants: dict[str, tuple[Fans, Fans]] = field(default_factory=dict)
    #: By year, the chance that each indicator is lower than at first; and the `CHANCES`.
    lower: dict[str, Array] = field(default_factory=dict)
    chances: dict[str, Array] = field(default_factory=dict)
    #: What the page takes as it is: the past, the jump-off and the peak.
    story: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def fans(self) -> Fans:
        return next(iter(self.forecasts.values()))

    def add_jump_off(self, result: xr.Dataset) -> None:
        if "observed_until" in result.coords:
            time = result.observed_until.item()
            self.story["jumpOff"] = time - result.population_date.item()
            self.story["observed"] = time_words(time)

    def add_chances(self, paths: Paths, result: xr.Dataset, data: xr.Dataset | None) -> None:
        """Count them over the `paths` of this result. The `data` gives the past, for the peak."""
        self.lower |= {name: chance_lower(values.T) for name, values in paths.items()}
        if "total" in paths:
            peak = Peak.of(paths["total"].T, self.years, past_totals(data, result))
            self.chances = _chances(paths, peak)
            is_past_peak = np.median(peak.when) in peak.past.index
            self.story["peak"] = {
                "year": peak.year(0.5),
                "interval": peak.interval,
                "size": words.people(peak.past.max()) if is_past_peak else "",
            }

    def first_figure(self, name: str) -> float:
        """An indicator in the first year: the source's own figure, if it has one, as in the report."""
        past = self.story.get("past", {"series": {}})
        if name in past["series"] and self.years[0] in past["years"]:
            counted = past["series"][name][past["years"].index(self.years[0])]
            is_stock = np.isfinite(self.fans[name][MEDIAN, -1])
            if counted is not None and is_stock:
                return float(counted)
        return float(self.fans[name][MEDIAN, 0])

    def for_the_page(self) -> dict[str, Any]:
        return self.story | {
            "years": self.years.tolist(),
            "ages": self.ages.tolist(),
            "first": {name: rounded(self.first_figure(name)) for name in self.fans},
            "forecasts": {label: _each_rounded(fans) for label, fans in self.forecasts.items()},
            "pyramids": {label: rounded(one, 4) for label, one in self.pyramids.items()},
            "variants": {
                variant: {
                    "median": _each_rounded({name: one[MEDIAN] for name, one in own.items()}),
                    "apart": _each_rounded(apart),
                }
                for variant, (own, apart) in self.variants.items()
            },
            "smaller": rounded(self.lower["total"]) if "total" in self.lower else None,
            "peaked": rounded(self.chances["peaked"]) if self.chances else None,
            "notes": [note for note in self.notes if note],
        }
