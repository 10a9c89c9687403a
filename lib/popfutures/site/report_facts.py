"""The figures behind a report's sentences. Each is what its chart or table shows."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from popfutures.charts.fan import source_notes
from popfutures.data.jump_off import JumpOff, time_words
from popfutures.data.place import Place
from popfutures.data.readers.labels import date_words
from popfutures.demography.chance import SMALL_PLACE
from popfutures.demography.indicators import STRUCTURE
from popfutures.dependence.forecast_errors import stage_of
from popfutures.evaluation import track_record
from popfutures.evaluation.kinds import kinds_of_country
from popfutures.households.indicators import people_outside
from popfutures.models.settings import Settings
from popfutures.runs.sections import Regions
from popfutures.site import words
from popfutures.site.changed_assumptions import SOURCES, changed_assumptions, given_futures
from popfutures.site.outlook import Peak, chance_lower
from popfutures.summaries.age_words import parse_ages
from popfutures.summaries.drivers import drivers
from popfutures.summaries.indicators import (
    LABELS,
    indicators,
    source_indicators,
    without_counting_errors,
)
from popfutures.summaries.peaks import past_totals
from popfutures.summaries.tables import summarize
from popfutures.support.notes import About, notes_in

HOUSEHOLDS = ("households", "mean_size", "living_alone")
_AGES = ("0-4", "5-14", "15-64", "65+", "80+")
_LABELS = LABELS | {one.name: (one.label, "persons") for one in map(parse_ages, _AGES)}
#: Migration above this share of the population, in the projection or the 30 years before, is flagged.
_HIGH_MIGRATION = 0.15
_FEW_PEOPLE = 500_000


class Runs(NamedTuple):
    """The results for one place that a report rests on."""

    projection: xr.Dataset
    households: xr.Dataset
    #: By the UN's method, which starts from the source's own count.
    narrow: xr.Dataset
    random: xr.Dataset
    optimized: xr.Dataset
    #: The name of the place whose region it is, if any.
    parent: str = ""
    #: The further indicators that were asked for, such as profiles.
    planning: xr.Dataset | None = None
    #: How the regions were described, if it is one.
    regions: Regions | None = None
    own_headship: bool = False


class Figures:
    """Summaries, looked up in words."""

    def __init__(self, *tables: pd.DataFrame):
        """Where two tables have the same row, the first gives the median."""
        rows = pd.concat(tables).groupby(["indicator", "year"])
        self.rows = rows[["q10", "q90"]].last().assign(q50=rows.q50.first()).to_dict("index")

    def value(self, name: str, year: int, column: str = "q50") -> float:
        return float(self.rows[name, year][column])

    def median(self, name: str, year: int, column: str = "q50") -> str:
        return words.in_unit(self.value(name, year, column), _LABELS[name][1])

    def interval(self, name: str, year: int) -> str:
        return f"{self.median(name, year, 'q10')} to {self.median(name, year, 'q90')}"

    def against_median(self, name: str, year: int) -> str:
        """Both ends of the interval, which seldom lie equally far from the median."""
        low, median, high = (self.value(name, year, level) for level in ("q10", "q50", "q90"))
        below, above = (abs(limit / max(median, 1e-9) - 1) for limit in (low, high))
        return f"{below:.0%} below its median to {above:.0%} above"

    def width(self, name: str, year: int) -> float:
        return self.value(name, year, "q90") - self.value(name, year, "q10")


def _migration(data: xr.Dataset, projection: xr.Dataset, people: float) -> dict[str, Any]:
    base, code = int(projection.year[0]), int(projection.location[0])
    migrants = without_counting_errors(projection).net_migration.values[0, :, :-1]
    in_all = projection.attrs["step"] * migrants.sum(1)
    moved = np.quantile(in_all, [0.1, 0.5, 0.9])
    source = source_indicators(data, projection.attrs.get("members", code))
    past = source.get("net_migration", pd.Series(index=source.index, dtype=float))
    past = past.loc[base - 30 : base - 1].dropna()
    return {
        "moved": moved.tolist(),
        "moved_before": past.sum(),
        "years_before": len(past),
        "high_migration": max(abs(moved[1]), abs(past.sum())) > _HIGH_MIGRATION * people,
    }


def _share_outside(homes: xr.Dataset) -> float:
    """The median share of the base year's people who live in no household."""
    outside, inside = (
        one.isel(year=0).sum("residence") for one in (people_outside(homes), homes.persons)
    )
    return float((outside / (outside + inside)).median())


def _past_record(runs: Runs, method: str) -> dict[str, Any]:
    record = track_record.stored_record()
    stage = str(stage_of(np.median(runs.projection.tfr.values[0, :, 0])))
    code = str(int(runs.projection.location[0]))
    among = {"all": "all", "alike": stage, "own": code}
    found = {
        name: record.loc[method, key]
        for name, key in among.items()
        if (method, key) in record.index
    }
    published = track_record.stored_real_time().xs("total", level="indicator")
    return found | {
        "stage": stage,
        "kinds": {
            kind: record.loc[method, kind]
            for kind, codes in kinds_of_country().items()
            if int(code) in codes
        },
        "regions": record.loc["both", track_record.REGIONS],
        "real_time": published["strict" if method == "calibrated" else "random"],
    }


def _observed(data: xr.Dataset, projection: xr.Dataset) -> str:
    if "members" in projection.attrs:
        parts = "regions" if "parent" in projection.attrs else "countries"
        return f"observed until {time_words(projection.observed_until.item())} in all its {parts}"
    return JumpOff(Place(data, projection.location)).in_words()


def _newest_total(data: xr.Dataset, projection: xr.Dataset) -> dict[str, Any] | None:
    """The last total that is newer than the base, and its time in words."""
    if "members" in projection.attrs:
        return None
    jump_off = JumpOff(Place(data, projection.location))
    totals, times = jump_off.newer("total_population").values, jump_off.total_times
    return {"people": totals[-1], "when": time_words(times[-1])} if len(times) else None


def _changed(data: xr.Dataset, runs: Runs) -> list[str]:
    projection, homes = runs.projection, runs.households
    notes = notes_in(projection.attrs) + notes_in(data.attrs, "notes") + notes_in(homes.attrs)
    settings, pairing = Settings.of(projection), projection.attrs["pairing"]
    found = changed_assumptions(settings, pairing, notes, runs.regions)
    if "members" not in projection.attrs:
        found += given_futures(Place(data, projection.location))
    return found + [f"The headship rates are: {homes.headship.item()}."] * runs.own_headship


def report_facts(data: xr.Dataset, runs: Runs) -> dict[str, Any]:
    """All that the page says, by the names that its template uses."""
    projection, homes = runs.projection, runs.households
    recorded, years = Settings.of(projection), projection.year.values.tolist()
    base, middle, last = years[0], years[min(len(years) - 1, 30 // recorded.step)], years[-1]
    # The base year's figures are the source's, not a median of draws.
    counted = summarize(runs.narrow.isel(year=[0]), STRUCTURE, ages=_AGES)
    figures = Figures(
        counted, summarize(projection, STRUCTURE, ages=_AGES), summarize(homes, HOUSEHOLDS)
    )
    narrow, random, optimized = (
        Figures(summarize(one.sel(year=[middle]), track_record.NAMES))
        for one in (runs.narrow, runs.random, runs.optimized)
    )
    people, total = figures.value("total", base), indicators(projection).total.values[0]
    drawn = "migration" if recorded.migration == "probabilistic" else None
    kinds = {note.kind for note in notes_in(projection.attrs)}
    counts = [parse_ages(ages).name for ages in _AGES]
    return _migration(data, projection, people) | {
        "name": projection["name"].item(),
        "base": base,
        "middle": middle,
        "last": last,
        "shown_years": list(dict.fromkeys((base, middle, last))),
        "date": date_words(projection.population_date.item()),
        "observed": _observed(data, projection),
        "newest_total": _newest_total(data, projection),
        "f": figures,
        "narrowed": narrow.width("total", middle) / max(figures.width("total", middle), 1e-300),
        "added": [phrase for name, phrase in SOURCES.items() if recorded.draws(name)],
        "left_out": [
            phrase
            for name, phrase in SOURCES.items()
            if not (recorded.draws(name) or name == drawn)
        ],
        "revised": recorded.draws("present") and not _newest_total(data, projection),
        "choices": recorded.choices,
        "changed": _changed(data, runs),
        "rows": [
            (name, _LABELS[name][0]) for name in ("total", *counts, *STRUCTURE[1:], *HOUSEHOLDS)
        ],
        "smaller": dict(zip(years, chance_lower(total), strict=True)),
        "highest": max(years, key=lambda year: figures.value("total", year)),
        "peak": Peak.of(total, projection.year.values, past_totals(data, projection)),
        "drivers": pd.DataFrame(
            {
                (name, year): drivers(projection, name, year)
                for name in track_record.NAMES
                for year in dict.fromkeys((middle, last))
            }
        ),
        "record": _past_record(runs, recorded.method),
        "changes": {
            name: 100
            * (optimized.width(name, middle) / max(random.width(name, middle), 1e-300) - 1)
            for name in track_record.NAMES
        },
        "small": people < _FEW_PEOPLE,
        "whole_events": About.DEMOGRAPHIC_STOCHASTICITY in kinds and people < SMALL_PLACE,
        "parent": runs.parent,
        "growth": {
            name: figures.value(name, middle) / max(figures.value(name, base), 1e-9) - 1
            for name in ("total", "households", "ages_5_14", "ages_15_64", "ages_80_plus")
        },
        "calibrated": recorded.method == "calibrated",
        "outside": _share_outside(homes),
        "headship": homes.headship.item(),
        "borrowed": bool(homes.borrowed.item()),
        "attrs": projection.attrs,
        "lacking": source_notes(projection)[1:],
        "n": projection.sizes["trajectory"],
    }
