"""Results for the years that the user names, whatever the base year."""

from typing import Any

import xarray as xr

from popfutures.data.overlay import projected_by_reader
from popfutures.data.place import Place
from popfutures.projection.selection import select
from popfutures.runs.description import Run
from popfutures.runs.keys import KeysError
from popfutures.support.errors import unannounced
from popfutures.support.limits import LAST_YEAR
from popfutures.support.words import listed


def _base_year(run: Run, data: xr.Dataset) -> int:
    if run.regions:
        own = data.base_year.values[~data.un_country.values]
        return int(run.regions.base or own.max(initial=0) or data.base_year.values.max())
    with unannounced():
        codes = select(data, run.places, run.sums).codes
    return max(Place(data, code).base_year for code in codes)


def require_reached(run: Run, years: list[int]) -> None:
    """Refuse named years that are not among those that are projected."""
    if missed := [str(year) for year in run.outputs.years if year not in years]:
        steps = f"in steps of {years[1] - years[0]} from {years[0]} to {years[-1]}"
        advice = " Steps of one year reach every year between." * (years[1] - years[0] > 1)
        sentence = f"{{}} names {listed(missed)}, but the projection runs {steps}.{advice}"
        raise KeysError(sentence, "outputs.years")


def settings_for(run: Run, data: xr.Dataset) -> dict[str, Any]:
    """The step and the last year that reach the named years, where the run leaves them open."""
    years = run.outputs.years
    if not years or run.given.scenario or not (base := _base_year(run, data)):
        return {}
    step = run.settings.step or (1 if any((year - base) % 5 for year in years) else 5)
    # A year's births and deaths are those of the step that begins in it. A given parent may end there.
    may_be_given = run.regions and (
        run.regions.base or run.regions.parent or projected_by_reader(data)
    )
    further = step * (not may_be_given and not run.given.key)
    until = run.settings.until or max(min(max(years) + further, LAST_YEAR), base + step)
    require_reached(run, [*range(base, max(until, base + step) + 1, step)])
    return {"settings.step": step, "settings.until": until}
