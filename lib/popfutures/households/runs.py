"""Whole runs, from places to households, with one place in memory at a time."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from popfutures.data.locations import (
    Locations,
    as_list,
    describe_places,
    is_region,
    missing_members,
    region_code,
    resolve,
    resolve_all,
    un_regions,
)
from popfutures.data.place import Place
from popfutures.demography.ages import FIVE_YEAR
from popfutures.households.headship import SIZES
from popfutures.households.projection import sum_households
from popfutures.households.urbanization import RESIDENCES
from popfutures.models.settings import Settings
from popfutures.projection.aggregates import Aggregate
from popfutures.projection.runs import projected_members, run
from popfutures.support.errors import assume
from popfutures.support.limits import require_cells


def run_households(
    data: xr.Dataset,
    locations: Locations,
    pairing: str,
    house: Callable[[xr.Dataset], xr.Dataset],
    *,
    sums: Mapping[str, Locations] | None = None,
    **settings: Any,
) -> Iterator[xr.Dataset]:
    """As `run`, with `house` turning each projection into households. A region or sum adds its places'."""
    places = as_list(locations)
    regions = dict.fromkeys(region_code(place) or 0 for place in places if is_region(data, place))
    # Refused before anything is drawn: households take seven times the cells of a population.
    own = Settings(**{k: v for k, v in settings.items() if k in ("n", "step", "until")})
    base = max(Place(data, code).base_year for code in resolve_all(data, places)) or own.until
    years = (own.until - base) // own.step + 1
    cells = own.n * years * len(RESIDENCES) * len(FIVE_YEAR) * len(SIZES)
    require_cells(cells, 40 if regions or sums else 8)
    if singles := [resolve(data, place) for place in places if not is_region(data, place)]:
        yield from map(house, run(data, singles, pairing, **settings))
    groups = {(code, un_regions()[code]): projected_members(data, code) for code in regions}
    for name, members in (sums or {}).items():
        named = Aggregate(name)
        groups[named.code, named.name] = resolve_all(data, members)
    for (region, name), codes in groups.items():
        parts = map(house, run(data, codes, pairing, **settings))
        total = sum_households([next(parts)])
        for part in parts:
            total = sum_households([total, part])
        place = describe_places([region], {region: name}).coords
        total = total.assign_coords({key: place[key].variable for key in place})
        if region in un_regions() and (lacking := missing_members(region, codes)):
            notes = [*total.attrs["assumptions"].splitlines(), assume(lacking)]
            total.attrs["assumptions"] = "\n".join(notes)
        yield total.assign_attrs(members=np.array(codes))
