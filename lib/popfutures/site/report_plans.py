"""A report's further indicators, such as profiles and the labour force."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from popfutures.data.locations import Location
from popfutures.planning.profiles import label_and_unit
from popfutures.projection.runs import run as project_each
from popfutures.projection.selection import select
from popfutures.regions.hierarchy import Hierarchy
from popfutures.regions.runs import project_hierarchy
from popfutures.runs.description import Run
from popfutures.runs.planner import Planner, Quantities, added_up
from popfutures.runs.planning_sections import PLANS
from popfutures.site import words
from popfutures.support.errors import require_choice


def as_run(planning: Mapping[str, Any], location: Location) -> Run:
    """These keys, checked."""
    for key in planning:
        require_choice("key of planning", key, PLANS)
    return Run(places=location, households={}, **planning)


class Plans:
    """Reads the files at once. A UN region or a parent then gets the sum of its members' counts."""

    def __init__(
        self,
        run: Run,
        data: xr.Dataset,
        location: Location,
        pairing: str,
        family: Hierarchy | None,
        settings: dict[str, Any],
    ):
        how = settings | {"by_age": run.needs_ages}
        if family:
            codes = family.members([int(location)])
            self._members = lambda: project_hierarchy(family, pairing, only=codes, **how)
            self._planner = Planner(
                run,
                data,
                codes,
                family.parent,
                lambda: next(project_hierarchy(family, pairing, only=[family.parent], **how)),
            )
        else:
            codes = select(data, location).codes
            self._members = lambda: project_each(data, codes, pairing, **how)
            self._planner = Planner(run, data, codes)
        self._codes = list(codes)

    def indicators(self, projection: xr.Dataset, households: xr.Dataset) -> xr.Dataset | None:
        counts: Quantities = {}
        is_single = self._codes == [int(projection.location[0])]
        for member in [projection] if is_single else self._members():
            counts = added_up(counts, self._planner.counts(member))
        return self._planner.finished(projection, households, counts)


def plan_facts(
    planning: xr.Dataset | None, years: Sequence[int]
) -> list[tuple[str, list[tuple[str, str]]]]:
    """A row of a table for each indicator: its words, and in each year its median and 80% interval."""
    rows = []
    for values in () if planning is None else planning.values():
        (label, unit), cells = label_and_unit(values), []
        for year in years:
            found = np.quantile(values.sel(year=year), [0.1, 0.5, 0.9])
            low, median, high = (
                words.amount(one, unit) if np.isfinite(one) else "" for one in found
            )
            cells.append((median, f"{low} to {high}" * (low != high)))
        rows.append((label + f" ({unit})" * (unit not in ("", "persons", "ratio")), cells))
    return rows
