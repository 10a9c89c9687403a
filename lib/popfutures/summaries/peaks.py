"""When each trajectory is at its largest, with the past counted in."""

import numpy as np
import pandas as pd
import xarray as xr

from popfutures.summaries.indicators import source_indicators
from popfutures.support.arrays import Array
from popfutures.support.notes import About, notes_in

NO_PAST = pd.Series([], pd.Index([], dtype=int), dtype=float)


def _last_break(projection: xr.Dataset) -> int:
    """The first count after the place's last break, such as a new boundary; 0 if it has none."""
    name = projection["name"].item()
    years = [
        note.values["year"]
        for note in notes_in(projection.attrs)
        if note.kind in (About.BREAK, About.OWN_ASSUMPTION)
        and note.place == name
        and "persons" in note.values
    ]
    return int(max(years, default=0))


def past_totals(data: xr.Dataset | None, projection: xr.Dataset) -> pd.Series:
    """One place's totals by year, up to the projection's first or to its last newer total.

    Those before a break are left out.
    """
    if data is None:
        return NO_PAST
    codes = projection.attrs.get("members", projection.location.values)
    source, first = source_indicators(data, np.atleast_1d(codes).tolist()), int(projection.year[0])
    last = max(first, source.attrs["estimated_until"].get("total", first))
    return source.total.dropna().loc[_last_break(projection) : last]


def peak_of_each(total: Array, years: Array, past: pd.Series) -> tuple[Array, Array]:
    """The year and the size at which each trajectory of `total` (trajectory, year) is largest.

    A trajectory that starts above the source's count has had a past that is as much higher.

    >>> past = pd.Series({1990: 120.0, 2020: 100.0})
    >>> peak_of_each(np.array([[100, 110], [50, 70]]), np.array([2020, 2050]), past)
    (array([1990, 2050]), array([120.,  70.]))
    """
    when, size = years[total.argmax(1)], total.max(1).astype(float)
    earlier = past[~past.index.isin(years)]
    if earlier.empty:
        return when, size
    counted = past.get(years[0])
    before = earlier.max() * (total[:, 0] / counted if counted else 1)
    return np.where(before > size, earlier.idxmax(), when), np.maximum(before, size)
