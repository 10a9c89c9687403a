"""One self-contained page about one place, for a planner."""

import base64
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from popfutures import charts
from popfutures.charts.phone import for_phone
from popfutures.data.locations import Location
from popfutures.data.place import Place
from popfutures.households.headship import Headship
from popfutures.households.projection import project_households
from popfutures.households.runs import HouseholdSum, run_households
from popfutures.models.settings import Settings
from popfutures.projection.runs import run
from popfutures.projection.selection import Sum
from popfutures.regions.hierarchy import Hierarchy
from popfutures.regions.runs import project_hierarchy, project_one
from popfutures.runs.description import Run
from popfutures.runs.engines import family_of
from popfutures.runs.headlines import of_planning
from popfutures.site import words
from popfutures.site.report_facts import HOUSEHOLDS, Runs, report_facts
from popfutures.site.report_plans import Plans, as_run, plan_facts
from popfutures.site.templates import template
from popfutures.support.errors import InputError, assumptions_in, warnings_kept
from popfutures.support.file_names import require_format
from popfutures.support.files import staged_file
from popfutures.support.notes import notes_in
from popfutures.support.progress import progress
from popfutures.support.words import merged


def _runs(
    data: xr.Dataset,
    location: Location,
    pairing: str,
    headship: Headship | None,
    family: Hierarchy | None,
    plans: Run | None,
    **settings: Any,
) -> tuple[xr.Dataset, Runs]:
    """The dataset that holds the place, and its results. The `plans` give further indicators."""
    parent = ""
    if family:
        data, location = family.data, family.find(location)[0]
        parent = Place(data, family.parent).name * (location != family.parent)

    def house(one: xr.Dataset) -> xr.Dataset:
        return project_households(data, one, headship, seed=Settings.of(one).seed)

    def projected(scheme: str, settings: dict[str, Any]) -> xr.Dataset:
        if family:
            return project_one(family, int(location), scheme, house=house, **settings)
        return next(run(data, location, scheme, **settings))

    schemes = dict.fromkeys(("random", "optimized", pairing))
    planned = plans and Plans(plans, data, location, pairing, family, settings)
    by_age = {"by_age": True} if plans and plans.needs_ages else {}
    runs = {
        scheme: projected(scheme, settings | (by_age if scheme == pairing else {}))
        for scheme in schemes
    }
    projection = narrow = runs[pairing]
    recorded = Settings.of(projection)
    if recorded.method == "calibrated":
        with warnings.catch_warnings(action="ignore"):  # what it assumes is not the page's
            narrow = projected(
                pairing,
                settings | {"method": "un", "without": (), "migration": None, "data_quality": None},
            )

    if "members" in projection.attrs and not family:
        homes = next(run_households(data, location, pairing, house, **settings))
    elif family and headship is None and int(location) not in family.regions:
        total = HouseholdSum(Sum(int(location), projection["name"].item(), []))
        inside = set(family.members([int(location)]))
        for region in project_hierarchy(family, pairing, only=inside, house=house, **settings):
            total.add(house(region))
        homes = total.result()
    else:
        homes = house(projection)
    further = planned.indicators(projection, homes) if planned else None
    found = Runs(projection, homes, narrow, runs["random"], runs["optimized"], parent, further)
    return data, found._replace(own_headship=headship is not None)


def _pictures(data: xr.Dataset, runs: Runs, years: Sequence[int]) -> dict[str, str]:
    people, pairings = runs.projection, {"random": runs.random, "optimized": runs.optimized}
    ageing = ["share_0_14", "share_65_plus", "old_age_dependency"]
    figures = {
        "total": charts.projection_fans(data, people),
        "drivers": charts.projection_fans(data, people, ["tfr", "e0_female", "net_migration"]),
        "ageing": charts.projection_fans(data, people, ageing),
        "pyramids": charts.projection_pyramids(people, years),
        "households": charts.projection_fans(None, runs.households, HOUSEHOLDS),
        "pairing": charts.projection_fans(None, pairings, ["total", "share_65_plus"]),
    }
    if runs.planning is not None:
        shown = of_planning(map(str, runs.planning))
        figures["planning"] = charts.quantity_fans([runs.planning[name] for name in shown])
    found = {}
    for name, figure in figures.items():
        found[name] = _address(charts.png(figure, 150))
        found[f"{name}-phone"] = _address(charts.png(for_phone(figure), 150))
    return found


def _address(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"


def report_page(facts: Mapping[str, Any], pictures: Mapping[str, str], notes: Sequence[str]) -> str:
    """The page that says these `report_facts`."""
    page = template("report.html")
    return page.render({"plans": (), **facts}, pictures=pictures, words=words, notes=notes)


def write_report(
    data: xr.Dataset,
    location: Location,
    path: str | Path,
    pairing: str = "random",
    *,
    headship: Headship | None = None,
    within: Location | None = None,
    planning: Mapping[str, Any] | None = None,
    regions: Mapping[str, Any] | None = None,
    **settings: Any,
) -> None:
    """Write one self-contained page about a place or a region, for a planner.

    Args:
        data: A dataset from `load`.
        location: A name, alias or code.
        path: The HTML file to write.
        pairing: As for `pair`.
        headship: Your own rates; by default the place's `default_headship`.
        within: Project the place as one of the regions of this parent, as `subnational` does.
        planning: Further indicators, by the keys of a `Run`: `profiles`, `labour_force`, `pupils`,
            `pension`, `longevity` and `ratios`. An example is `{"profiles": {"beds": "beds.csv"}}`.
        regions: With `within`, further keys of a `Run`'s table `regions`, such as `groups` and `breaks`.
        settings: Those of `simulate`, but `method` is `"calibrated"` by default. `n` must be at least 100.

    Examples:
        >>> import popfutures as pf
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     pf.write_report(pf.load(), "Kenya", f"{folder}/kenya.html", n=100)
    """
    require_format(path, "HTML")
    if settings.get("n", 100) < 100:
        raise InputError("a report needs at least 100 trajectories for its intervals.")
    settings = {"method": "calibrated"} | settings
    plans = as_run(planning, location) if planning else None
    keys = dict(regions or {}, within=within) if within is not None or regions else None
    asked = Run(places=location, regions=keys)
    if asked.regions and asked.regions.parent:
        settings["parent"] = asked.regions.parent
    with staged_file(path) as scratch:
        with warnings_kept() as caught, progress("Reporting", 2, False) as done:
            family = family_of(asked.regions, data) if asked.regions else None
            source, runs = _runs(data, location, pairing, headship, family, plans, **settings)
            done(1)
            facts = report_facts(source, runs._replace(regions=asked.regions))
            facts["plans"] = plan_facts(runs.planning, facts["shown_years"])
            pictures = _pictures(source, runs, facts["shown_years"])
        notes = merged([*notes_in(data.attrs, "notes"), *assumptions_in(caught)])
        notes.sort(key=lambda note: not note.kind.must_act)
        scratch.write_text(report_page(facts, pictures, notes), encoding="utf-8")
