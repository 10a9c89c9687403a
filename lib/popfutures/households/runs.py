"""Whole runs, from places to households, with one place in memory at a time."""

from collections.abc import Callable, Iterator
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
from popfutures.projection.runs import projected_members, run
from popfutures.support.errors import assume
from popfutures.support.limits import require_cells


def run_households(
    data: xr.Dataset,
    locations: Locations,
    pairing: str,
    house: Callable[[xr.Dataset], xr.Dataset],
    **settings: Any,
) -> Iterator[xr.Dataset]:
    """As `run`, with `house` turning each projection into households. A region sums its countries'."""
    places = as_list(locations)
    regions = dict.fromkeys(region_code(place) or 0 for place in places if is_region(data, place))
    # Refused before anything is drawn: households take seven times the cells of a population.
    own = Settings(**{k: v for k, v in settings.items() if k in ("n", "step", "until")})
    base = max(Place(data, code).base_year for code in resolve_all(data, places)) or own.until
    years = (own.until - base) // own.step + 1
    cells = own.n * years * len(RESIDENCES) * len(FIVE_YEAR) * len(SIZES)
    require_cells(cells, 40 if regions else 8)
    if singles := [resolve(data, place) for place in places if not is_region(data, place)]:
        yield from map(house, run(data, singles, pairing, **settings))
    for region in regions:
        codes = projected_members(data, region)
        parts = map(house, run(data, codes, pairing, **settings))
        total = sum_households([next(parts)])
        for part in parts:
            total = sum_households([total, part])
        place = describe_places([region], un_regions()).coords
        total = total.assign_coords({name: place[name].variable for name in place})
        if lacking := missing_members(region, codes):
            notes = [*total.attrs["assumptions"].splitlines(), assume(lacking)]
            total.attrs["assumptions"] = "\n".join(notes)
        yield total.assign_attrs(members=np.array(codes))
