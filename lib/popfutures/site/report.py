"""One self-contained page about one place, for a planner."""

import base64
import warnings
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import xarray as xr

from popfutures import charts
from popfutures.charts.fan import source_notes
from popfutures.data.locations import Location
from popfutures.data.place import Place
from popfutures.data.readers.labels import date_words
from popfutures.demography.chance import SMALL_PLACE
from popfutures.demography.indicators import STRUCTURE
from popfutures.households.headship import Headship
from popfutures.households.projection import project_households
from popfutures.households.runs import run_households
from popfutures.models.settings import Settings
from popfutures.projection.runs import run
from popfutures.regions.hierarchy import hierarchy
from popfutures.regions.runs import project_hierarchy
from popfutures.site import words
from popfutures.summaries.indicators import LABELS, indicators, source_indicators
from popfutures.summaries.tables import peak, summarize
from popfutures.support.errors import AssumptionWarning, InputError
from popfutures.support.files import staged_file
from popfutures.support.words import once_each

_HOUSEHOLDS = ("households", "mean_size", "living_alone")
#: Migration above this share of the population, in the projection or the 30 years before, is flagged.
_HIGH_MIGRATION = 0.15
_FEW_PEOPLE = 500_000
_SOURCES = {
    "migration": "migration",
    "ages_at_death": "the ages at which people die",
    "tails": "crises like those of the past",
    "present": "errors in the starting population",
}


class _Figures:
    """A summary, looked up in words."""

    def __init__(self, *results: xr.Dataset, counted: xr.Dataset | None = None):
        self.table = pd.concat(map(summarize, results)).set_index(["indicator", "year"])
        if counted is not None:  # the base year's figures are the source's, not a median of draws
            base = summarize(counted, STRUCTURE).set_index(["indicator", "year"])
            base = base.xs(int(counted.year[0]), level="year", drop_level=False)
            self.table.loc[base.index, "q50"] = base.q50

    def value(self, name: str, year: int, column: str = "q50") -> float:
        return float(self.table.loc[(name, year), column])

    def median(self, name: str, year: int, column: str = "q50") -> str:
        return words.in_unit(self.value(name, year, column), LABELS[name][1])

    def interval(self, name: str, year: int) -> str:
        return f"{self.median(name, year, 'q10')} to {self.median(name, year, 'q90')}"

    def width(self, name: str, year: int) -> float:
        return self.value(name, year, "q90") - self.value(name, year, "q10")


def _embedded(figure: Any) -> str:
    return "data:image/png;base64," + base64.b64encode(charts.png(figure, 130)).decode()


def _contents(
    data: xr.Dataset,
    location: Location,
    pairing: str,
    headship: Headship | None,
    within: Location | None,
    **settings: Any,
) -> dict[str, Any]:
    family = None if within is None else hierarchy(data, within)
    if family:
        data, location = family.data, family.find(location)[0]

    def projected(scheme: str, settings: dict[str, Any]) -> xr.Dataset:
        if family:
            return next(project_hierarchy(family, scheme, only=family.find(location), **settings))
        return next(run(data, location, scheme, **settings))

    schemes = dict.fromkeys(("random", "optimized", pairing))
    runs = {scheme: projected(scheme, settings) for scheme in schemes}
    projection = narrow = runs[pairing]
    recorded = Settings.of(projection)
    if recorded.method == "calibrated":  # the UN's method starts from the source's own count
        plain = settings | {"method": "un", "without": (), "migration": None}
        narrow = projected(pairing, plain)

    def house(one: xr.Dataset) -> xr.Dataset:
        return project_households(data, one, headship, seed=recorded.seed)

    if "members" in projection.attrs:
        homes = next(run_households(data, location, pairing, house, **settings))
    else:
        homes = house(projection)
    years = projection.year.values
    base, last = int(years[0]), int(years[-1])
    middle = int(years[min(len(years) - 1, 30 // projection.attrs["step"])])
    figures, total = _Figures(projection, homes, counted=narrow), indicators(projection).total[0]
    random, optimized = _Figures(runs["random"]), _Figures(runs["optimized"])
    moved = projection.net_migration.sum("year").median() * projection.attrs["step"]
    source = source_indicators(data, projection.attrs.get("members", location))
    moved_before = (
        source.net_migration.loc[base - 30 : base - 1].sum() if "net_migration" in source else 0
    )
    recorded_rate = "migration" if recorded.migration == "probabilistic" else None
    pictures = {
        "total": charts.projection_fans(data, projection),
        "drivers": charts.projection_fans(data, projection, ["tfr", "e0_female", "net_migration"]),
        "ageing": charts.projection_fans(
            data, projection, ["share_0_14", "share_65_plus", "old_age_dependency"]
        ),
        "pyramids": charts.projection_pyramids(projection, (base, middle, last)),
        "households": charts.projection_fans(None, homes, _HOUSEHOLDS),
        "pairing": charts.projection_fans(
            None, {s: runs[s] for s in ("random", "optimized")}, ["total", "share_65_plus"]
        ),
    }
    return {
        "name": projection["name"].item(),
        "base": base,
        "middle": middle,
        "last": last,
        "date": date_words(projection.population_date.item()),
        "f": figures,
        "un": _Figures(narrow),
        "added": [phrase for name, phrase in _SOURCES.items() if recorded.draws(name)],
        "left_out": [
            phrase
            for name, phrase in _SOURCES.items()
            if not (recorded.draws(name) or name == recorded_rate)
        ],
        "revised": recorded.draws("present"),
        "rows": [(name, LABELS[name][0]) for name in (*STRUCTURE, *_HOUSEHOLDS)],
        "smaller": {
            year: float((total.sel(year=year) < total[:, 0]).mean()) for year in (middle, last)
        },
        "peak": peak(projection).iloc[0],
        "changes": {
            name: 100 * (optimized.width(name, middle) / random.width(name, middle) - 1)
            for name in ("total", "share_65_plus")
        },
        "moved": float(moved),
        "moved_before": moved_before,
        "high_migration": max(abs(moved), abs(moved_before))
        > _HIGH_MIGRATION * figures.value("total", base),
        "small": figures.value("total", base) < _FEW_PEOPLE,
        "whole_events": figures.value("total", base) < SMALL_PLACE,
        "parent": family and location != family.parent and Place(data, family.parent).name,
        "spread": {
            name: figures.width(name, middle) / figures.value(name, middle) / 2
            for name in ("total", "households")
        },
        "growth": {
            name: figures.value(name, middle) / figures.value(name, base) - 1
            for name in ("total", "households")
        },
        "unsure_headship": recorded.method == "calibrated",
        "headship": homes.headship.item(),
        "borrowed": bool(homes.borrowed.item()),
        "pictures": {name: _embedded(figure) for name, figure in pictures.items()},
        "attrs": projection.attrs,
        "lacking": source_notes(projection)[1:],
        "n": projection.sizes["trajectory"],
    }


def write_report(
    data: xr.Dataset,
    location: Location,
    path: str | Path,
    pairing: str = "random",
    *,
    headship: Headship | None = None,
    within: Location | None = None,
    **settings: Any,
) -> None:
    """Write one self-contained page about a place or a region, for a planner.

    Args:
        data: A dataset from `load`.
        location: A name, alias or code.
        path: The HTML file to write.
        pairing: As for `pair`.
        headship: The reader's own rates; by default the place's `default_headship`.
        within: Project the place as one of the regions of this parent, as `subnational` does.
        settings: Those of `simulate`, but `method` is `"calibrated"` by default. `n` must be at least 100.

    Examples:
        >>> import popfutures as pf
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     pf.write_report(pf.load(), "Kenya", f"{folder}/kenya.html", n=100)
    """
    if settings.get("n", 100) < 100:
        raise InputError("a report needs at least 100 trajectories for its intervals.")
    settings = {"method": "calibrated"} | settings
    with staged_file(path) as scratch:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            contents = _contents(data, location, pairing, headship, within, **settings)
        assumed = [str(w.message) for w in caught if issubclass(w.category, AssumptionWarning)]
        for warning in caught:
            warnings.warn(warning.message, stacklevel=2)
        pages = jinja2.Environment(
            loader=jinja2.PackageLoader("popfutures.site", "assets"),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
        )
        notes = once_each([*data.attrs["notes"].splitlines(), *assumed])
        page = pages.get_template("report.html").render(contents, words=words, notes=notes)
        scratch.write_text(page, encoding="utf-8")
