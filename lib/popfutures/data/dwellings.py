"""A place's dwellings: its stock at the base, and the user's schedule from then on."""

from typing import NamedTuple

import numpy as np

from popfutures.data.place import Place
from popfutures.support.arrays import Array, interpolate
from popfutures.support.errors import InputError


class Schedule(NamedTuple):
    """Dwellings at some times, between which they change on a straight line."""

    times: Array
    dwellings: Array
    #: Whether these are the whole stock. If not, they are those added since the first time.
    is_stock: bool


def _stocks(place: Place) -> tuple[Array, Array]:
    """The times and the figures. A stock is of the day on which the population is counted."""
    held = place.status("dwellings") > 0
    return place.years[held] + place.date, place.values("dwellings")[
        held
    ] if held.any() else np.empty(0)


def _added(place: Place, since: float) -> tuple[Array, Array]:
    """The turns of the years with `new_dwellings`, and those built from `since` until each."""
    rows = np.flatnonzero(place.status("new_dwellings"))
    built = np.zeros(len(place.years))
    covered = np.zeros(len(place.years), bool)
    for row in rows:
        years = slice(row, row + place.values("new_dwellings_span")[row])
        built[years], covered[years] = place.values("new_dwellings")[row], True
    named = place.years[covered & (place.years + 1 > since)]
    if not len(named):
        return np.empty(0), np.empty(0)
    times = np.r_[max(named[0], since), np.arange(named[0], named[-1] + 1) + 1]
    by_then = interpolate(times, np.r_[place.years, place.years[-1] + 1], np.r_[0, built.cumsum()])
    return times, by_then - by_then[0]


def base_stock(place: Place) -> float | None:
    """The dwellings at the base, if a figure is within a year of it or can be carried to it."""
    base, (times, stocks) = place.base_year + place.date, _stocks(place)
    if not len(times) or times[0] > base:
        return None
    if times[-1] >= base:
        return float(np.interp(base, times, stocks))
    turns, added = _added(place, times[-1])
    if len(turns) and turns[0] <= times[-1] + 1 and turns[-1] >= base - 1:
        return float(stocks[-1] + np.interp(base, turns, added))
    return float(stocks[-1]) if times[-1] >= base - 1 else None


def has_schedule(place: Place) -> bool:
    """Whether there are dwellings for any time after the base."""
    base = place.base_year + place.date
    return bool((_stocks(place)[0] > base).any() or len(_added(place, base)[0]))


def schedule_of(place: Place) -> Schedule:
    """The schedule of a place that has one. A stock that is not known at the base is NaN there."""
    base, (times, stocks) = place.base_year + place.date, _stocks(place)
    start, later = base_stock(place), times > base
    times, stocks = (
        np.r_[base, times[later]],
        np.r_[np.nan if start is None else start, stocks[later]],
    )
    turns, added = _added(place, base)
    if not len(turns):
        return Schedule(times, stocks, True)
    if turns[0] < times[-1] - 1:
        raise InputError(
            f"{place.name} has both dwellings and new_dwellings for the years from {int(turns[0])} "
            f"to {int(times[-1] - place.date)}; give one of them."
        )
    if not later.any() and (start is None or turns[0] > base + 1):
        return Schedule(turns, added, False)
    turns, added = _added(place, times[-1])
    after = turns > times[-1]
    return Schedule(np.r_[times, turns[after]], np.r_[stocks, stocks[-1] + added[after]], True)
