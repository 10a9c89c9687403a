"""The explorer's data: one small script for each place, which a page loads even from `file://`."""

import json
import shutil
from collections.abc import Sequence
from importlib.resources import as_file, files
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from popfutures.charts.fan import source_notes
from popfutures.charts.style import colours
from popfutures.data.locations import members, missing_share, place_names, un_regions
from popfutures.data.schema import edition_of
from popfutures.demography.indicators import STRUCTURE
from popfutures.evaluation.forecasts import method_and_pairing
from popfutures.models.simulation import Simulator
from popfutures.projection.runs import run
from popfutures.summaries.indicators import LABELS, PERIOD_INDICATORS, indicators, source_indicators
from popfutures.summaries.tables import LEVELS
from popfutures.support.arrays import Array, quantiles
from popfutures.support.errors import InputError

#: As in the backtest, a bare pairing has the UN's sources of error.
PAIRINGS = ("calibrated", "random", "optimized", "estimated", "groups:10")
INDICATORS = (*STRUCTURE, *PERIOD_INDICATORS)


def _rounded(values: Any, digits: int = 5) -> Any:
    """Nested lists of so many significant digits, with None for what is missing."""
    array = np.asarray(values, float)
    known = np.isfinite(array)
    array = np.where(known, array, 0)
    decimals = digits - 1 - np.floor(np.log10(np.where(array == 0, 1, abs(array))))
    # Both powers of ten are whole, and so exact, which keeps the printed digits few.
    up, down = 10 ** np.maximum(decimals, 0), 10 ** np.maximum(-decimals, 0)
    array = np.round(array * up / down) * down / up
    shown = np.where(array % 1 == 0, array.astype(int).astype(object), array.astype(object))
    return np.where(known, shown, np.array(None)).tolist()


def _shown(name: str, values: Array) -> Any:
    """People come whole, so that a sum which cancels shows as 0 and not as its rounding error."""
    return _rounded(values.round() if LABELS[name][1] == "persons" else values)


def _script(function: str, *arguments: object) -> str:
    listed = ",".join(json.dumps(argument, separators=(",", ":")) for argument in arguments)
    return f"popfutures.{function}({listed});\n"


def _history(data: xr.Dataset, projection: xr.Dataset) -> dict[str, Any]:
    source = source_indicators(data, projection.attrs.get("members", int(projection.location[0])))
    series = {name: _shown(name, source[name].to_numpy()) for name in INDICATORS if name in source}
    found = {"years": source.index.tolist(), "estimated": int(source.past.sum()), "series": series}
    return found | {"derived": source.attrs["derived"], "notes": source_notes(projection)}


def _quantiles(projection: xr.Dataset) -> dict[str, Any]:
    """Fans by (level, year), and the pyramid by (year, sex, level, age)."""

    def limits(variable: xr.Variable) -> Array:
        last = np.ascontiguousarray(np.moveaxis(variable.values[0], 0, -1))
        return quantiles(last, list(LEVELS.values())).swapaxes(-1, -2)

    found = indicators(projection).variables
    fans = {name: _shown(name, limits(found[name])) for name in INDICATORS}
    return {"fans": fans, "pyramid": _rounded(limits(projection.variables["population"]), 3)}


def _has_members(data: xr.Dataset, region: int) -> bool:
    try:
        return bool(members(data, region))
    except InputError:
        return False


def write_explorer(
    data: xr.Dataset,
    folder: str | Path,
    n: int = 2000,
    seed: int = 1,
    pairings: Sequence[str] = PAIRINGS,
) -> None:
    """Write the explorer's scripts and every place's figures into `folder`."""
    data = data.isel(location=data.base_year.values > 0)
    places: dict[int, dict[str, Any]] = {}
    for base in np.unique(data.base_year.values):
        cohort = data.location.values[data.base_year.values == base].tolist()
        whole = [
            r
            for r in un_regions()
            if _has_members(data, r) and set(members(data, r)) <= set(cohort)
        ]
        drawn: dict[str, xr.Dataset] = {}
        for pairing in pairings:
            method, scheme = method_and_pairing(pairing)
            if method not in drawn:
                drawn = {method: Simulator(data, n, seed, method=method).paths(cohort)}
            draw = lambda codes, paths=drawn[method]: paths.sel(location=codes)  # noqa: E731
            settings: dict[str, Any] = {"n": n, "seed": seed, "method": method}
            for projection in run(data, [*cohort, *whole], scheme, draw=draw, **settings):
                code = int(projection.location[0])
                if code not in places:
                    axes = {
                        "years": projection.year.values.tolist(),
                        "ages": projection.age.values.tolist(),
                    }
                    places[code] = axes | {"source": _history(data, projection), "pairings": {}}
                places[code]["pairings"][pairing] = _quantiles(projection)

    target = Path(folder)
    (target / "places").mkdir(parents=True, exist_ok=True)
    for code, place in places.items():
        (target / "places" / f"{code}.js").write_text(_script("addPlace", code, place))
    names = place_names(data) | un_regions()
    for region in set(places) & set(un_regions()):
        if (held := 1 - missing_share(region, data.location.values)) < 0.9:
            names[region] += f" (only {held:.0%} of the region)"
    catalogue = {
        "places": [[code, names[code], code in un_regions()] for code in places],
        "indicators": {name: [*LABELS[name], name in PERIOD_INDICATORS] for name in INDICATORS},
        "pairings": dict(zip(pairings, colours(pairings), strict=True)),
        "levels": list(LEVELS),
        "trajectories": n,
        "edition": edition_of(data),
    }
    (target / "catalogue.js").write_text(_script("start", catalogue))
    for package, name in (
        ("popfutures.site", "assets/explorer.js"),
        ("popfutures.site", "assets/explorer.css"),
        ("plotly", "package_data/plotly.min.js"),
    ):
        with as_file(files(package) / name) as source:
            shutil.copyfile(source, target / source.name)
