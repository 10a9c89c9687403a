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
from popfutures.projection.runs import parts_of_one_whole, projected_members, run
from popfutures.regions.hierarchy import Hierarchy
from popfutures.regions.runs import project_hierarchy
from popfutures.support.errors import assume
from popfutures.support.limits import require_cells


def _require_room(base: int, summed: bool, settings: dict[str, Any]) -> None:
    """Refuse before anything is drawn: households take seven times the cells of a population."""
    own = Settings(**{k: v for k, v in settings.items() if k in ("n", "step", "until")})
    years = (own.until - (base or own.until)) // own.step + 1
    cells = own.n * years * len(RESIDENCES) * len(FIVE_YEAR) * len(SIZES)
    require_cells(cells, 40 if summed else 8)


def _as_place(total: xr.Dataset, code: int, name: str) -> xr.Dataset:
    place = describe_places([code], {code: name}).coords
    return total.assign_coords({key: place[key].variable for key in place})


def regional_households(
    family: Hierarchy,
    codes: list[int],
    pairing: str,
    house: Callable[[xr.Dataset], xr.Dataset],
    total: str | None = None,
    **settings: Any,
) -> Iterator[xr.Dataset]:
    """The households of these places of a hierarchy, and of their `total`. The parent's are its regions'."""
    named = [code for code in codes if code != family.parent]
    groups = {(Aggregate(total).code, total): named} if total and named else {}
    if family.parent in codes:
        groups[family.parent, Place(family.data, family.parent).name] = family.regions
    _require_room(family.base, bool(groups), settings)
    sums: dict[tuple[int, str], xr.Dataset] = {}
    wanted = set(named).union(*groups.values())
    for part in map(house, project_hierarchy(family, pairing, only=wanted, **settings)):
        code = int(part.location[0])
        for key in (key for key, members in groups.items() if code in members):
            sums[key] = sum_households([sums[key], part] if key in sums else [part])
        if code in named:
            yield part
    for key, members in groups.items():
        yield _as_place(sums[key], *key).assign_attrs(members=np.array(members))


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
    base = max(Place(data, code).base_year for code in resolve_all(data, places))
    _require_room(base, bool(regions or sums), settings)
    groups = {(code, un_regions()[code]): projected_members(data, code) for code in regions}
    for name, members in (sums or {}).items():
        named = Aggregate(name)
        groups[named.code, named.name] = resolve_all(data, members)
    settings["together"] = parts_of_one_whole(data, {code: v for (code, _), v in groups.items()})
    if singles := [resolve(data, place) for place in places if not is_region(data, place)]:
        yield from map(house, run(data, singles, pairing, **settings))
    for (region, name), codes in groups.items():
        parts = map(house, run(data, codes, pairing, **settings))
        total = sum_households([next(parts)])
        for part in parts:
            total = sum_households([total, part])
        total = _as_place(total, region, name)
        if region in un_regions() and (lacking := missing_members(region, codes)):
            notes = [*total.attrs["assumptions"].splitlines(), assume(lacking)]
            total.attrs["assumptions"] = "\n".join(notes)
        yield total.assign_attrs(members=np.array(codes))
