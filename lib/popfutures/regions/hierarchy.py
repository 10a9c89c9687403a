"""Which places of a dataset are the regions, and which is their parent."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from popfutures.data.count_dates import require_same_day
from popfutures.data.locations import (
    Location,
    Locations,
    as_list,
    code_for_name,
    fold,
    is_region,
    members,
    place_names,
    region_code,
    resolve,
    resolve_all,
    un_regions,
)
from popfutures.data.overlay import overlay, projected_by_reader
from popfutures.data.place import Place
from popfutures.data.schema import VARIABLES, by_code, statuses
from popfutures.models.histories import FEWEST_COUNTRIES
from popfutures.projection.selection import Sum
from popfutures.regions.back_series import with_gaps_filled, without_breaks
from popfutures.regions.breaks import Rulings, announce, find_breaks
from popfutures.regions.groups import Groups, read_groups
from popfutures.regions.levels import by_level, lend_rates, levels_among
from popfutures.regions.migration import WINDOW
from popfutures.regions.newer_counts import with_newer_counts
from popfutures.regions.parent import (
    as_counted,
    as_known_in,
    counted_together,
    lend_death_rates,
    parent_of,
)
from popfutures.regions.rests import with_rest, with_rests
from popfutures.support.arguments import require_data
from popfutures.support.errors import InputError, assume
from popfutures.support.notes import About, Note
from popfutures.support.words import listed

SUM = "Total"
_MANY_REGIONS = 1000
_IN_THE_TREND = ("population", "total_population", "fixed_population", "tfr")


@dataclass(frozen=True)
class Hierarchy:
    """Regions and their parent, as they were known in the base year.

    Args:
        data: A dataset of them alone.
        regions: The regions' codes.
        parent: The parent's.
        drawn_from: The dataset from which the parent's trajectories are drawn.
        stated: The parent as the sources give it, with any later populations; None if a sum has none.
        supplied_to: The last year of a projection of it that the user has supplied, or 0.
        back_series: The regions, with the breaks taken out of their past counts.
        levels: The sums between the regions and the parent, and the user's groups.
        inside: By region, the smallest level that it lies in, if any.
        is_open: Whether the parent has no forecast of migration but what its regions' past implies.
            Migrants whom the user assumes for a region then add to it.
        notes: What was found in the regions' past.
    """

    data: xr.Dataset
    regions: list[int]
    parent: int
    drawn_from: xr.Dataset
    stated: Place | None
    supplied_to: int
    back_series: xr.Dataset
    levels: tuple[Sum, ...]
    inside: dict[int, int]
    is_open: bool
    notes: tuple[Note, ...]

    @property
    def base(self) -> int:
        return Place(self.data, self.parent).base_year

    @cached_property
    def _sums(self) -> dict[str, int]:
        named = {level.code: level.name for level in self.levels}
        return {key: code for code, name in named.items() for key in (str(code), fold(name))}

    def find(self, locations: Locations) -> list[int]:
        """The codes of some of its places. A UN region's name means the parent, and not its countries."""

        def code(one: Location) -> int:
            try:
                return self.parent if region_code(one) == self.parent else resolve(self.data, one)
            except InputError:
                if fold(str(one)) in self._sums:
                    return self._sums[fold(str(one))]
                raise

        return [*map(code, as_list(locations))]

    def members(self, codes: list[int]) -> list[int]:
        """The regions that make up these places, once each."""
        inside = {
            *codes,
            *(part for one in self.levels if one.code in codes for part in one.members),
        }
        return [code for code in self.regions if code in inside or self.parent in inside]


def _candidates(data: xr.Dataset, within: Location | None, regions: Locations | None) -> list[int]:
    if regions is not None:
        return resolve_all(data, regions)
    if within is not None and is_region(data, within):
        return [code for code in members(data, within) if Place(data, code).base_year]
    own = ~data.un_country.values
    chosen = own | ((~own).sum() < FEWEST_COUNTRIES)
    counted = statuses(data, "population").any(1)
    chosen &= counted | (data.location.values != _code_of(data, within))  # it may have totals alone
    levels = {fold(name) for name in by_code(data, "parents").values()}
    chosen &= counted | np.array([fold(name) not in levels for name in data["name"].values])
    if uncounted := data["name"].values[chosen & ~counted].tolist():
        assume(
            f"{listed(uncounted)}: left out, because it has no population by sex and age.",
            About.UNUSED_INPUT,
            listed(uncounted),
        )
    return data.location.values[chosen & counted].tolist()


def _common_base(places: list[Place], base: int | None) -> int:
    year = base or max(place.base_year for place in places)
    for place in places:
        if year not in place.estimated_years("population"):
            common = set.intersection(
                *(set(p.estimated_years("population").tolist()) for p in places)
            )
            advice = (
                f"the last year with one for all is {max(common)}"
                if common
                else "no year has one for all"
            )
            raise InputError(
                f"{place.name} has no count of its population in {year}; {advice} (--base). If it "
                "has only changed its name, give both names the same code in a column code."
            )
        require_same_day((places[0].name, places[0].date), (place.name, place.date))
    return year


def _code_of(data: xr.Dataset, location: Location | None) -> int | None:
    try:
        return None if location is None else resolve(data, location)
    except InputError:
        return None


def _is_their_sum(data: xr.Dataset, within: Location | None, name: str | None) -> bool:
    """Whether `within` is only a name for some regions together, and no place of the data."""
    if within is None or is_region(data, within):
        return True
    names = map(fold, (SUM, name or SUM, *by_code(data, "parents").values()))
    return _code_of(data, within) is None and fold(str(within)) in names


def _lowest_level(
    data: xr.Dataset, places: list[Place], within: Location | None, year: int
) -> tuple[list[Place], list[Sum], Sum | None]:
    """The regions, the levels between them and the parent, and any level that is the parent."""
    code = _code_of(data, within)
    levels = levels_among(data, places, year, code)
    sums = {level.code for level in levels}
    places = [place for place in places if place.code not in sums]
    asked = [one for one in levels if one.code == code or fold(one.name) == fold(str(within))]
    if asked:
        inside = set(asked[-1].members)
        places = [place for place in places if place.code in inside]
        levels = [level for level in levels if set(level.members) <= inside]
    places = [place for place in places if place.code != code]
    codes = {place.code for place in places}
    top = asked or [level for level in levels if set(level.members) >= codes]
    levels = [one for one in levels if not (top and one is top[-1]) and set(one.members) <= codes]
    return places, levels, top[-1] if top else None


def _near_the_base(data: xr.Dataset, places: list[Place], base: int) -> xr.Dataset:
    """The years that these places have, and those of the trend. A UN edition's 150 would fill gigabytes."""
    rows = [place.index for place in places]
    held = np.any([statuses(data, name)[rows].any(0) for name in VARIABLES if name in data], 0)
    years = data.year.values[held]
    return data.sel(year=slice(min(years[0], base - WINDOW), max(years[-1], base + 1)))


def _with_groups(family: Hierarchy, groups: Groups) -> Hierarchy:
    named = groups if isinstance(groups, Mapping) else read_groups(groups)
    taken = {fold(name) for name in place_names(family.data).values()}
    taken |= {fold(level.name) for level in family.levels}
    sums = []
    for name, places in named.items():
        if fold(name) in taken:
            raise InputError(f"the group {name!r} has the name of a place; give it another.")
        if not (inside := family.members(family.find(places))):
            raise InputError(f"the group {name!r} has no places.")
        sums.append(Sum(code_for_name(f"sum of {name}"), name, inside))
    return replace(family, levels=(*family.levels, *sums))


def hierarchy(
    data: xr.Dataset,
    within: Location | None = None,
    *,
    regions: Locations | None = None,
    base: int | None = None,
    name: str | None = None,
    groups: Groups | None = None,
    rulings: Rulings | None = None,
) -> Hierarchy:
    """Sort a dataset into regions and their parent. See `subnational` for the arguments."""
    require_data(data)
    summed = _is_their_sum(data, within, name)
    stated = None if within is None or summed else Place(data, resolve(data, within))
    if stated and name:
        raise InputError(f"the parent is {stated.name}, so it cannot be named {name!r} too.")
    places = [Place(data, code) for code in _candidates(data, within, regions)]
    latest = max(
        (one.base_year for one in places if not stated or one.code != stated.code), default=0
    )
    places, levels, top = _lowest_level(data, places, within, base or latest)
    if not places:
        raise InputError(
            "the data holds no region; add a source with their populations by sex and age."
        )
    if top and not stated and top.code in data.indexes["location"]:
        stated = Place(data, top.code)
    year = _common_base(places, base)
    region = region_code(within) if within is not None and is_region(data, within) else None
    if stated and not summed:
        code, name = stated.code, stated.name
    else:
        asked = (
            un_regions()[region] if region else within or (top.name if top and not stated else SUM)
        )
        name = name or str(asked)
        code = region or code_for_name(f"sum of {name}")

    earlier = year < max(place.base_year for place in places)

    near = _near_the_base(data, places, year) if len(places) > _MANY_REGIONS else data

    def known(codes: list[int], keep_base: bool = False) -> xr.Dataset:
        return as_known_in(data if keep_base else near, codes, year, earlier, keep_base)

    own = known([place.code for place in places])
    with_figures = [level.code for level in levels if level.code in data.indexes["location"]]
    own, levels = with_rests(own, levels, data)
    if with_figures:
        lend_rates(own, levels, known(with_figures))
    if stated:
        own = with_rest(own, stated, own.location.values.tolist())[0]
    country = known([stated.code], keep_base=True) if stated else None

    breaks = find_breaks(own, rulings or Rulings())
    back_series = without_breaks(own, breaks)
    counted = stated.estimated_years("population") if stated else np.empty(0)
    past = with_gaps_filled(back_series, counted)
    parent, unchanged, is_open = parent_of(past, country, code, name, is_revised=bool(breaks))
    if not earlier and (together := with_newer_counts(parent, own)) is not None:
        parent, unchanged = together, False
    shown = parent if past is own or unchanged else as_counted(parent, own)
    both = overlay([own, shown.sel(year=near.year)]).assign_attrs(data.attrs)
    lend_death_rates(both, code)
    drawn_from = data if unchanged and not (summed or earlier) else parent.assign_attrs(data.attrs)
    if near is not data:  # so that the whole dataset need not stay in memory
        stated = stated and Place(data.sel(location=[stated.code]), stated.code)
        if drawn_from is data:
            drawn_from = data.drop_sel(location=[place.code for place in places])
    supplied = projected_by_reader(data)
    if unused := [place.name for place in places if place.code in supplied and not earlier]:
        text = "its projected populations are not used; only the parent can follow a projection."
        assume(f"{listed(unused)}: {text}", About.UNUSED_INPUT, listed(unused))
    supplied_to = supplied.get(stated.code, 0) if stated else 0
    if earlier and not stated:
        later = data.sel(location=sorted(place.code for place in places))
        stated = Place(counted_together(later, code, name), code)
    inside = {part: one.code for one in reversed(levels) for part in one.members}
    back_series = back_series[[name for name in own if str(name).startswith(_IN_THE_TREND)]]
    family = Hierarchy(
        both, by_level(own.location.values.tolist(), levels), code, drawn_from, stated,
        supplied_to, back_series if breaks else both, tuple(levels), inside, is_open,
        tuple(announce(breaks, place_names(own), name)),
    )  # fmt: skip
    return family if groups is None else _with_groups(family, groups)
