"""The parent's figures: its own where it has them, and otherwise those of its regions together."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from popfutures.data.derive import complete, derive_migration, derive_total
from popfutures.data.few_events import people_near, steadied
from popfutures.data.locations import describe_places
from popfutures.data.overlay import empty_dataset, overlay
from popfutures.data.place import Place
from popfutures.data.schedules import USUAL_SRB
from popfutures.data.schema import VARIABLES, Status, clear, put, statuses
from popfutures.demography.ages import ABRIDGED, FIVE_YEAR, SINGLE_YEAR
from popfutures.demography.graduation import graduate
from popfutures.regions.indirect import estimate_from_counts
from popfutures.support.arrays import Array
from popfutures.support.errors import assume
from popfutures.support.notes import About

_GIVEN = (Status.ESTIMATE, Status.PROJECTION)
_SUMMED = ("migration_single", "migration", "net_migration", "fixed_population")
_POOLED = ("mx", "e0_female", "e0_male", "tfr", "fertility_share", "srb")


def population_at(place: Place, time: float, name: str = "population") -> Array:
    """A population between two of its dates, on a straight line; outside them, the nearest."""
    held = np.flatnonzero(place.status(name))
    position = np.interp(time, place.years[held] + place.date, np.arange(len(held)))
    values, weight = place.values(name)[held[int(position) : int(position) + 2]], position % 1
    return on_common_ages(
        values[: 1 + (weight > 0)], np.array([1 - weight, weight])[: 1 + (weight > 0)]
    )


def size_at(place: Place, time: float) -> float:
    """The total of `population_at`."""
    return float(np.nansum(population_at(place, time)))


def on_common_ages(populations: Array, weights: Array | float = 1.0) -> Array:
    """The weighted sum of populations (place, sex, age), open where the first of them is."""
    groups = np.isfinite(populations).all((0, 1)).sum()
    total = np.tensordot(np.broadcast_to(weights, len(populations)), np.nan_to_num(populations), 1)
    total[:, groups - 1] = total[:, groups - 1 :].sum(-1)
    total[:, groups:] = np.nan
    return total


def as_known_in(
    data: xr.Dataset, codes: list[int], base: int, cut: bool, keep_base: bool = False
) -> xr.Dataset:
    """A copy of these places. If `cut`, it has nothing from after the base, nor filled in from there."""
    own = data.sel(location=sorted(codes)).copy(deep=True)
    own.attrs = {"provenance": "", "notes": "", "edition": "", "official": "yes"}
    if cut:
        for name in VARIABLES.keys() & own.keys():
            counted = "population" in name or name == "female_share"
            ends = own.year.values + (
                0
                if counted
                else own[f"{name}_span"].values - 0.5 - own.population_date.values[:, None]
            )
            derived = name in ("migration", "net_migration") and own[f"{name}_derived"].values
            clear(own, name, (statuses(own, name) != Status.ESTIMATE) | (ends > base) | derived)
        complete(own)
    if cut or not keep_base:
        own.base_year.values[:] = base
    return own


def _empty_like(regions: xr.Dataset, code: int, name: str) -> xr.Dataset:
    one = empty_dataset({code: name}, int(regions.year[0]), int(regions.year[-1]))
    one.base_year.values[:], one.population_date.values[:] = (
        regions.base_year[0],
        regions.population_date[0],
    )
    return one.assign_attrs(regions.attrs)


def _counted_years(regions: xr.Dataset) -> Array:
    return np.flatnonzero((statuses(regions, "population") == Status.ESTIMATE).all(0))


def rest_of(country: Place, regions: xr.Dataset, code: int, name: str) -> xr.Dataset:
    """The people of a country who live in none of the regions."""
    rest, date = _empty_like(regions, code, name), float(regions.population_date[0])
    for at in _counted_years(regions):
        whole = population_at(country, int(regions.year[at]) + date)
        parts = np.r_[[whole], regions.population.values[:, at]]
        left = on_common_ages(parts, np.r_[1, -np.ones(len(parts) - 1)])
        put(rest, "population", (0, at), np.maximum(left, 0), Status.ESTIMATE, derived=True)
    return complete(rest)


def _single_ages(regions: xr.Dataset, at: int) -> Array:
    """The regions' sum by single age, for which those without any are graduated."""
    own = statuses(regions, "population_single")[:, at] > 0
    parts = regions.population_single.values[own, at]
    if not own.all():
        others = on_common_ages(regions.population.values[~own, at])
        groups = np.isfinite(others[0]).sum()
        split = np.full((2, len(SINGLE_YEAR)), np.nan)
        split[:, : 5 * groups - 4] = graduate(others[:, :groups], FIVE_YEAR[:groups])
        parts = np.r_[parts, [split]]
    return on_common_ages(parts)


def _weights(regions: xr.Dataset, name: str, at: Array) -> Array:
    """Those at risk (region, year, ...), for a pooled rate."""
    places = (Place(regions, code) for code in regions.location.values)
    people = np.nan_to_num([people_near(place, regions.year.values[at]) for place in places]) + 1e-9
    if name == "mx":  # above an early open group, that group's size stands for every age
        last = np.maximum.accumulate(np.where(people > 1e-9, np.arange(len(FIVE_YEAR)), 0), -1)
        return np.take_along_axis(people, last, -1)[..., ABRIDGED // 5]
    if name.startswith("e0"):
        return people.sum((2, 3))
    women = people[:, :, 0, 4:8].sum(-1)
    return women[..., None] if name == "fertility_share" else women


def _pool(total: xr.Dataset, regions: xr.Dataset, name: str) -> None:
    """Over the years in which every region that has this variable at all has it."""
    status = statuses(regions, name)
    having = status.any(1)
    if not having.any() or (
        name.startswith("e0") and regions[f"{name}_derived"].values[status > 0].all()
    ):
        return  # e0 then follows from the pooled death rates
    at = np.flatnonzero(np.isin(status, _GIVEN).any(0) & (status[having] > 0).all(0))
    if name == "fixed_population":
        at = np.flatnonzero(np.isin(status, _GIVEN).any(0))
    elif name in _SUMMED and (status == Status.PROJECTION).any(1).all():
        at = np.flatnonzero(status.any(0))
    elif name in _SUMMED:  # a region without figures has migration too, which its counts will show
        at = np.flatnonzero((status == Status.ESTIMATE).any(0) & status.all(0))
    if name in _SUMMED and len(at):
        held = (Place(regions, code) for code in regions.location.values[having])
        ends = [(place, np.flatnonzero(place.status(name))) for place in held]
        values = np.sum(
            [place.values(name)[np.clip(at, known[0], known[-1])] for place, known in ends], 0
        )
    elif len(at):
        weights = _weights(regions, name, at)[having]
        values = (regions[name].values[having][:, at] * weights).sum(0) / weights.sum(0)
    else:
        return
    is_ahead = (status[:, at] == Status.PROJECTION).any(0)
    if "migration" in name:
        is_ahead = np.logical_or.accumulate(is_ahead)
    kind = np.where(is_ahead, Status.PROJECTION, Status.ESTIMATE)
    derived = regions[f"{name}_derived"].values[having][:, at].all(0)
    put(
        total,
        name,
        (0, at),
        values,
        kind,
        regions[f"{name}_span"].values[having][:, at].max(0),
        derived,
    )


def _renamed(country: xr.Dataset, code: int, name: str) -> xr.Dataset:
    if code == int(country.location[0]):
        return country
    described = describe_places([code], {code: name}).coords
    return country.assign_coords({key: described[key].variable for key in described})


def counted_together(regions: xr.Dataset, code: int, name: str) -> xr.Dataset:
    """A place with the regions' summed populations, in the years in which all were counted."""
    total = _empty_like(regions, code, name)
    for at in _counted_years(regions):
        put(
            total,
            "population",
            (0, at),
            on_common_ages(regions.population.values[:, at]),
            Status.ESTIMATE,
        )
        if statuses(regions, "population_single")[:, at].any():
            put(total, "population_single", (0, at), _single_ages(regions, at), Status.ESTIMATE)
    return total


def as_counted(parent: xr.Dataset, regions: xr.Dataset) -> xr.Dataset:
    """A parent that was made from revised counts, with the past that its regions really had."""
    place = Place(parent.copy(deep=True), int(parent.location[0]))
    past = np.flatnonzero(place.years < place.base_year)
    summed = complete(counted_together(regions, place.code, place.name))
    for name in ("population", "population_single", "total_population"):
        clear(place.data, name, (0, past))
    return overlay([summed, place.data])


class Parent(NamedTuple):
    """The parent as a dataset of one place."""

    data: xr.Dataset
    #: Whether that is just what the sources say of it.
    is_unchanged: bool
    #: Whether it is only a sum, whose future migration the regions do not all state.
    is_open: bool


def parent_of(
    regions: xr.Dataset, country: xr.Dataset | None, code: int, name: str, is_revised: bool = False
) -> Parent:
    """The parent starts from the regions' sum, so that no region's count is changed.

    If their past `is_revised`, it replaces that of a parent which is one of the user's own places.
    """
    total = counted_together(regions, code, name)
    own = Place(country, int(country.location[0])) if country is not None else None
    lacking = [one for one in (*_POOLED, *_SUMMED) if one in regions and not (own and own.has(one))]
    if own and own.has("net_migration"):
        lacking = [one for one in lacking if "migration" not in one]
    if own and own.has("mx"):
        lacking = [one for one in lacking if not one.startswith("e0")]
    for variable in lacking:
        _pool(total, regions, variable)
    summed = Place(complete(total), code)
    if own is None or country is None:
        is_open = Status.PROJECTION not in summed.status("net_migration")
        return Parent(_with_indirect_rates(total), False, is_open)
    lacking = [one for one in lacking if summed.has(one) or "migration" not in one]
    is_whole = not lacking and own.has("mx") and own.has("fertility_share")
    if is_whole and _is_same(own, summed) and (own.values("un_country") or not is_revised):
        return Parent(_renamed(country, code, name), True, False)
    if own.has("population"):
        sizes = [size_at(one, summed.base_year + summed.date) for one in (summed, own)]
        if abs(sizes[0] / sizes[1] - 1) > 0.001:
            assume(
                f"{name} starts from its regions' {sizes[0]:,.0f} people, and not from its own {sizes[1]:,.0f}.",
                About.REGIONS,
                name,
            )
    both = overlay([_renamed(country, code, name), total])
    return Parent(_with_indirect_rates(both), False, False)


def _is_same(own: Place, summed: Place) -> bool:
    if (own.base_year, own.date) != (summed.base_year, summed.date):
        return False
    if summed.has("population_single") and not own.has("population_single"):
        return False
    counts = np.array([one.at("population", own.base_year) for one in (own, summed)])
    return bool(
        np.nansum(abs(on_common_ages(counts, np.array([1, -1])))) <= 1e-6 * np.nansum(counts)
    )


def _with_indirect_rates(parent: xr.Dataset) -> xr.Dataset:
    """With what only its own past populations can tell: any rates that it lacks, and its migration."""
    estimate_from_counts(parent)
    place = Place(complete(parent), int(parent.location[0]))
    if not place.has("net_migration") and len(place.estimated_years("population")) > 1:
        had_srb = place.has("srb")
        if not had_srb:
            put(parent, "srb", np.s_[:], USUAL_SRB, Status.INTERPOLATED)
        derive_migration(parent, np.ones(1, bool))
        derive_total(parent, "net_migration", "migration")
        if not had_srb:
            clear(parent, "srb", np.s_[:])
        complete(parent)
    return parent


def lend_death_rates(data: xr.Dataset, parent: int) -> None:
    """Give regions without death rates the parent's in the base year, to spread their open groups."""
    whole = steadied(Place(data, parent))
    rates = whole.period_means("mx", np.array([whole.base_year]), 1, hold=True)[0]
    rows = np.flatnonzero(~statuses(data, "mx").any(1))
    put(
        data,
        "mx",
        (rows, whole.base_year - int(whole.years[0])),
        rates,
        Status.INTERPOLATED,
        derived=True,
    )
