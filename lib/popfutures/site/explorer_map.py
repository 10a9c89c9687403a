"""The explorer's maps: each place's figure by year, in classes that hold for all years."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from popfutures.charts import maps
from popfutures.site.explorer_figures import MEDIAN, PlaceFigures, rounded
from popfutures.site.explorer_menu import Indicator
from popfutures.support.arrays import Array

#: By indicator, or "" for the chances of events; and then by measure.
Measures = dict[str, dict[str, Array]]


def measures_of(place: PlaceFigures, indicators: Sequence[Indicator]) -> Measures:
    """By year: each indicator's median, its change and its chance of a fall; and the other chances."""
    found: Measures = {"": place.chances}
    for one in (one for one in indicators if one.name in place.fans):
        median, first = place.fans[one.name][MEDIAN], place.first_figure(one.name)
        change = median - first
        if one.grows:
            change = change / first if first > 0 else np.full(len(median), np.nan)
        change[0] *= 0  # the median of the first year differs from its count by chance alone
        found[one.name] = {"median": median, "change": change}
        if one.name in place.lower:
            found[one.name]["lower"] = place.lower[one.name]
    return found


def _style(measure: str, indicator: Indicator | None) -> str:
    if indicator is None or measure == "lower":
        return "chance"
    if measure == "median":
        return indicator.style
    return (
        "share" if indicator.grows else "points" if indicator.style == "share" else indicator.style
    )


def layers(
    mapped: Mapping[int, Measures], indicators: Sequence[Indicator]
) -> Iterator[tuple[str, dict[str, Any]]]:
    """For each indicator, and "" for the chances of events, a layer for each measure that it has."""
    for name, indicator in (("", None), *((one.name, one) for one in indicators)):
        own = {code: one[name] for code, one in mapped.items() if name in one}
        found = {}
        for measure in dict.fromkeys(measure for one in own.values() for measure in one):
            values = {code: one[measure] for code, one in own.items() if measure in one}
            later = np.array([*values.values()])[:, 1:]
            if np.isfinite(later).any():
                style = _style(measure, indicator)
                found[measure] = {
                    "style": style,
                    "values": {code: rounded(one) for code, one in values.items()},
                    **maps.classes(later, style, is_change=measure == "change")._asdict(),
                }
        yield name, found
