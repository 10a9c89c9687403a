"""A world map of any figure by country. The explorer draws the same shapes and classes."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import matplotlib
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap, Normalize, to_hex
from matplotlib.figure import Figure

from popfutures.charts.style import WIDTH, add_notes, format_axis, styled
from popfutures.data.files import bundled_table
from popfutures.data.locations import un_countries
from popfutures.support.arguments import (
    wrong_argument,
)
from popfutures.support.arrays import Array
from popfutures.support.errors import InputError, assume
from popfutures.support.notes import About
from popfutures.support.words import listed

NO_DATA = "#dddddd"
OUTLINES = "Outlines: Natural Earth; they take no position on any border."
BOUNDARIES = f"{OUTLINES} Grey: no figure."
_CHANCES = (0.05, 0.2, 0.4, 0.6, 0.8, 0.95)
_SMALLEST_KM2 = 25_000  # a smaller country also gets a dot


class Classes(NamedTuple):
    """The limits between a map's classes, and one more colour than limits."""

    breaks: list[float]
    colours: list[str]


@functools.cache
def outlines() -> list[tuple[int, Array]]:
    """Each ring's country and its points in kilometres of the Equal Earth projection."""
    rings = bundled_table("country_shapes.csv.gz").groupby("ring")
    return [(int(ring.code.iloc[0]), ring[["x", "y"]].to_numpy()) for _, ring in rings]


@functools.cache
def small_countries() -> dict[int, Array]:
    """Where the countries lie that would be too small to see."""
    largest = dict(reversed(outlines()))

    def area(x: Array, y: Array) -> float:
        return abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2

    return {code: ring.mean(0) for code, ring in largest.items() if area(*ring.T) < _SMALLEST_KM2}


def classes(
    values: Array, unit: str, breaks: Sequence[float] | None = None, is_change: bool = False
) -> Classes:
    """Classes with about as many places in each, and round limits. Around zero, the colours diverge.

    A change keeps the colours of a rise or a fall, even if all places move the same way.

    >>> classes(np.arange(-50, 100), "persons").breaks
    [-40.0, -20.0, 0.0, 40.0, 80.0]
    """
    known = np.asarray(values, float)[np.isfinite(values)]
    if breaks is None and unit == "chance":
        breaks = _CHANCES
    elif breaks is None and known.min() < 0 < known.max():
        sides = (known[known < 0], known[known > 0])
        shares = ([0.2, 0.65], [0.35, 0.8])
        limits = np.concatenate([np.quantile(*side) for side in zip(sides, shares, strict=True)])
        breaks = [0.0, *(float(f"{limit:.1g}") for limit in limits)]
    elif breaks is None:
        digits = 1 if 0 < 300 * known.min() < known.max() else 2
        digits += bool(np.ptp(known) < 0.15 * abs(known).max())
        breaks = [float(f"{limit:.{digits}g}") for limit in np.quantile(known, np.arange(1, 7) / 7)]
    limits = np.unique(breaks)
    if limits[0] < 0 < limits[-1]:
        below = (limits <= 0).sum()
        above = len(limits) + 1 - below
        at = np.r_[np.linspace(0.08, 0.4, below), np.linspace(0.6, 0.92, above)]
        colours = matplotlib.colormaps["PuOr"](at)
    elif is_change:
        ends = (0.6, 0.95) if limits[-1] > 0 else (0.05, 0.4)
        colours = matplotlib.colormaps["PuOr"](np.linspace(*ends, len(limits) + 1))
    else:
        colours = matplotlib.colormaps["YlGnBu"](np.linspace(0.08, 0.95, len(limits) + 1))
    return Classes(limits.tolist(), [to_hex(colour) for colour in colours])


@styled
def world_map(
    values: xr.DataArray | pd.Series | Mapping[int, float],
    label: str,
    unit: str = "",
    *,
    breaks: Sequence[float] | None = None,
) -> Figure:
    """Colour each country by one figure, given by its UN code.

    A `unit` of `"chance"` or `"share"` is shown in percent. `breaks` are the classes' limits.
    """
    if isinstance(values, xr.Dataset) or not isinstance(values, xr.DataArray | pd.Series | Mapping):
        raise wrong_argument("one figure for each country, by its UN code", values)
    if isinstance(values, xr.DataArray):
        values = values.squeeze(
            [dim for dim in values.dims if values.sizes[dim] == 1 and dim != "location"]
        )
        if values.dims != ("location",):
            raise InputError(
                f"a map needs one value for each location, not values by {values.dims}."
            )
        values = values.to_series()
    values = pd.Series(values, dtype=float)
    drawn = values[values.index.isin([code for code, _ in outlines()])].dropna()
    if drawn.empty:
        raise InputError("a map needs figures by the UN codes of countries, and there are none.")
    if lacking := values.dropna().index.difference(drawn.index).tolist():
        names = [str(un_countries()["name"].get(code, code)) for code in lacking]
        assume(f"the map has no outline for {listed(names)}.", About.LEFT_OUT)
    limits, colours = classes(drawn.to_numpy(), unit, breaks)
    palette = ListedColormap(colours).with_extremes(bad=NO_DATA)
    scale: dict[str, Any] = {"cmap": palette, "norm": Normalize(0, len(colours))}
    drawn = pd.Series(np.digitize(drawn, limits) + 0.5, drawn.index)

    figure = Figure((WIDTH, 4.2), layout="constrained")
    figure.set_gid("map")
    ax = figure.subplots()
    codes, rings = zip(*outlines(), strict=True)
    land = PolyCollection(rings, edgecolor="white", lw=0.25, **scale)
    land.set_array(drawn.reindex(codes).to_numpy(float))
    ax.add_collection(land)
    if dots := {code: at for code, at in small_countries().items() if code in drawn.index}:
        x, y = np.transpose([*dots.values()])
        ax.scatter(x, y, 9, drawn[[*dots]], edgecolor="#555555", lw=0.3, **scale)
    ax.set(xlim=(-17_000, 17_100), ylim=(-6_700, 8_400), aspect=1)
    ax.set_axis_off()
    key = figure.colorbar(land, location="bottom", shrink=0.9, aspect=45, pad=0)
    format_axis(key.ax.xaxis, "share" if unit in ("chance", "share") else "persons")
    in_words = key.ax.xaxis.get_major_formatter()
    key.set_ticks(range(1, len(colours)), labels=[in_words(limit) for limit in limits])
    key.set_label(label)
    add_notes(figure, BOUNDARIES)
    return figure
