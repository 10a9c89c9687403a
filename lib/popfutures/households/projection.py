"""Households for every trajectory of a projection."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from popfutures.data.cohorts import fixed_in
from popfutures.data.place import Place
from popfutures.data.schema import HOUSING
from popfutures.demography.ages import FIVE_YEAR, regroup
from popfutures.households.constants import Constants, stored_constants
from popfutures.households.donors import lent_headship
from popfutures.households.doubt import draw_departures
from popfutures.households.dwellings import occupancy, require_vacancy
from popfutures.households.headship import (
    SIZES,
    Headship,
    count_households,
    keep_heads,
    tilted,
    within_households,
)
from popfutures.households.indicators import people_outside
from popfutures.households.urbanization import RESIDENCES, UrbanPath, has_urban_share, urban_weight
from popfutures.models.settings import Settings
from popfutures.projection.summable import observed_together, require_summable
from popfutures.support.arguments import (
    require_data,
    wrong_argument,
)
from popfutures.support.arrays import Array
from popfutures.support.dimensions import in_order, whole_projection, with_axes
from popfutures.support.errors import InputError
from popfutures.support.limits import require_cells
from popfutures.support.notes import with_notes
from popfutures.support.streams import stream
from popfutures.support.variants import (
    common_variants,
)

_CHUNK = 250  # trajectories at a time, which bounds the scratch memory


def lender(data: xr.Dataset, code: int, parent: int | None) -> int:
    """Whose way of living a place is taken to have: its own, but for a region of a country."""
    known = data.location.values
    if parent is None or parent not in known:
        return code
    return code if code in known and Place(data, code).values("un_country") else parent


def _special(data: xr.Dataset, projection: xr.Dataset, code: int) -> Array:
    """The special population (year, five-year age) of a place, or of the members of a sum."""
    known, years = data.indexes["location"], projection.year.values
    codes = [code] if code in known else np.ravel(projection.attrs.get("members", ()))
    fixed = (fixed_in(Place(data, one), years).sum(1) for one in codes if one in known)
    return sum(fixed, np.zeros((len(years), len(FIVE_YEAR))))


def _people(
    data: xr.Dataset, projection: xr.Dataset, row: int, urban: UrbanPath | None
) -> tuple[Array, Array, bool]:
    """Persons (trajectory, year, residence, five-year age) apart from the special population; that
    population, over all ages; and whether the residences are known."""
    population, code = projection.population.isel(location=row), projection.location.values[row]
    people = regroup(population.values.sum(-2, dtype=float), projection.age.values, FIVE_YEAR)
    is_split = "residence" in population.dims
    if not is_split:
        is_own = urban is not None and code in data.indexes["location"]
        whose = code if is_own else lender(data, code, projection.attrs.get("parent"))
        share = urban_weight(data, whose, projection.year.values, urban)
        people = people[:, :, None] * np.c_[share, 1 - share][:, :, None]
        is_split = has_urban_share(whose, urban)
    if not (fixed := _special(data, projection, code)).any():
        return people, np.zeros(people.shape[:-1]), is_split
    special = people * np.minimum(fixed[:, None] / (people.sum(2, keepdims=True) + 1e-300), 1)
    return people - special, special.sum(-1), is_split


def _dwellings(data: xr.Dataset, codes: Array, households: Array, vacancy: float | None) -> Array:
    """(location, trajectory, year), those that the `households` need."""
    needed = households.sum((3, 4, 5), dtype=float)
    for code, own in zip(codes, needed, strict=True):
        place = Place(data, code) if code in data.indexes["location"] else None
        own /= occupancy(place, own[:, 0], vacancy)[:, None]
    return np.asarray(needed)


def _drift(code: int, shape: tuple[int, ...], step: int, uncertainty: float, seed: int) -> Array:
    moves = stream(seed, code, "headship").standard_normal(shape) * uncertainty * np.sqrt(step / 10)
    return moves.cumsum(1) - moves[:, :1]


def _count(
    people: Array, schedule: Headship, years: Array, scaling: bool, departures: Array
) -> tuple[Array, Array, Array]:
    """Households, the consistency ratio and the open class's size, each (trajectory, year, residence, ...).

    `departures` (3, trajectory, year) are those of the level, of living alone, and of the sizes.
    """
    (rates, open_size), outside = schedule.at(years), schedule.outside
    level, alone, drift = departures
    if scaling:
        rates = within_households(rates, outside)
        rates, open_size = tilted(rates, open_size, drift) if drift.any() else (rates, open_size)
        return *count_households(people * (1 - outside), rates, open_size), open_size
    by_year = np.moveaxis(people, 0, 2), rates, open_size, outside
    counted, open_size = keep_heads(
        *by_year, level.T[:, None], alone.T[:, None], schedule.levelling
    )
    households, ratio, open_size = (np.moveaxis(one, 2, 0) for one in (*counted, open_size))
    if drift.any():  # people choose other sizes, and so need other numbers of households
        within = people * (1 - outside)
        rates, open_size = tilted(
            households / np.maximum(within, 1e-100)[..., None], open_size, drift
        )
        households = count_households(within, rates, open_size).households
    return households, ratio, open_size


def project_households(
    data: xr.Dataset,
    projection: xr.Dataset,
    headship: Headship | None = None,
    *,
    urban: UrbanPath | None = None,
    uncertainty: float = 0.0,
    seed: int = 1,
    scaling: bool = False,
    method: str | None = None,
    constants: Constants | None = None,
    vacancy: float | None = None,
) -> xr.Dataset:
    """Households for every trajectory: people times headship by age, in sizes that house everyone.

    Args:
        data: The dataset that was projected.
        projection: From `project`, which is split with one age structure; or from
            `project_multistate`, whose own split is kept.
        headship: The rates. By default each place's `default_headship`; for a region from
            `subnational`, its parent's.
        urban: Your own urban path.
        uncertainty: An assumed drift of sizes, on top of any measured one: the standard deviation,
            over a decade, of a random walk in the log odds of one more member.
        seed: The random seed for headship.
        scaling: Keep each age's mix of sizes and scale the number of households instead, as Jiang and
            O'Neill do. It forecasts badly, and is here to reproduce them.
        method: With `"calibrated"`, the level of headship, its date, its drift and the share living
            alone are uncertain, by measured amounts. By default the projection's method.
        constants: Other constants of that uncertainty than the stored ones, as a backtest needs.
        vacancy: The share of dwellings that stands empty, second homes included. By default it is
            what a place's `dwellings` in the data imply.

    Returns:
        `households` (location, trajectory, year, residence, age, size), by five-year age of head;
        and by residence, the `persons` in them, those `outside`, `open_size` and `consistency_ratio`.
        A `fixed_population` is outside. With a vacancy rate or dwellings in the data, also the
        `dwellings` that are needed. Where `is_split` is false, the residences are two equal halves.

    References:
        Jiang and O'Neill (2009).

    Examples:
        >>> import popfutures as pf
        >>> data = pf.load()
        >>> projection = pf.project(data, pf.medium_paths(data, "Peru"))
        >>> pf.project_households(data, projection).households.shape
        (1, 1, 17, 2, 21, 7)
    """
    require_data(data)
    if not isinstance(headship, Headship | None):
        raise wrong_argument("headship rates, as from `read_headship`", headship)
    require_vacancy(vacancy)
    if not 0 <= uncertainty <= 0.5:
        raise InputError(f"the rates' uncertainty must lie between 0 and 0.5, not {uncertainty}.")
    projection, dims = whole_projection(projection), ("location", "trajectory", "year", "residence")
    shape, years = (*(projection.sizes[dim] for dim in dims[:3]), 2), projection.year.values
    settings = Settings(
        shape[1], seed, method=method or projection.attrs.get("method", "un"),
        correlated=bool(projection.attrs.get("correlated", True)),
    )  # fmt: skip
    if scaling and settings.method == "calibrated":
        raise InputError(
            "the scaling of Jiang and O'Neill has no calibrated uncertainty; use the method un."
        )
    require_cells(int(np.prod(shape)) * len(FIVE_YEAR) * len(SIZES))
    households = np.empty((*shape, len(FIVE_YEAR), len(SIZES)), np.float32)
    persons, outside, ratio, open_size = np.empty((4, *shape))
    schedules, is_split = [], np.empty(shape[0], bool)
    for row, code in enumerate(projection.location.values):
        whose = lender(data, code, projection.attrs.get("parent"))
        schedules.append(schedule := headship or lent_headship(data, code, whose, urban=urban))
        people, special, is_split[row] = _people(data, projection, row, urban)
        departures = np.zeros((3, *shape[1:3]))
        if settings.method == "calibrated":
            constants = constants or stored_constants()
            departures[:2] = draw_departures(
                schedule.doubt, Place(data, whose), years, settings, constants
            )
            schedule = replace(schedule, levelling=schedule.levelling or constants.levelling)
        departures[2] = _drift(code, shape[1:3], projection.attrs["step"], uncertainty, seed)
        outside[row] = people @ schedule.outside + special
        persons[row] = people @ (1 - schedule.outside)
        for part in (slice(k, k + _CHUNK) for k in range(0, shape[1], _CHUNK)):
            households[row, part], ratio[row, part], open_size[row, part] = _count(
                people[part], schedule, years, scaling, departures[:, part]
            )
    variables: dict[str, Any] = {
        "households": ((*dims, "age", "size"), households, {"units": "households"}),
        "persons": (dims, persons, {"units": "persons"}),
        "outside": (dims, outside, {"units": "persons"}),
        "open_size": (dims, open_size, {"units": "persons per household of 7 or more"}),
        "consistency_ratio": (
            dims,
            ratio,
            {"units": "the population over the number of people whom the rates would house"},
        ),
    }
    if vacancy is not None or any(name in data for name in HOUSING):
        needed = _dwellings(data, projection.location.values, households, vacancy)
        variables["dwellings"] = (dims[:3], needed, {"units": "dwellings"})
    coords = {k: c for k, c in projection.coords.variables.items() if k not in ("sex", "age")}
    labels = {
        "headship": ("location", np.array([s.label for s in schedules], object)),
        "borrowed": ("location", [s.borrowed for s in schedules]),
        "is_split": ("location", is_split),
    }
    axes = {"residence": list(RESIDENCES), "age": FIVE_YEAR, "size": SIZES}
    record = {
        "rate_uncertainty": uncertainty,
        "scaling": int(scaling),
        "headship_method": settings.method,
    }
    return xr.Dataset(variables, coords | axes | labels, projection.attrs | record)


def sum_households(parts: list[xr.Dataset]) -> xr.Dataset:
    """The households of several places as those of one. Its coordinates are the first place's."""
    parts = [in_order(with_axes(part)) for part in parts]
    notes = [note for part in parts for note in require_summable(parts[0], part, "a sum")]
    variants = common_variants(parts)
    parts = [part.assign(outside=people_outside(part)).assign_coords(variants) for part in parts]
    is_split = all(bool(np.all(part.coords.get("is_split", True))) for part in parts)
    in_some = ["dwellings"] * any("dwellings" not in part for part in parts)
    parts = [part.drop_vars(["is_split", *in_some], errors="ignore") for part in parts]
    together = observed_together(parts[0].isel(location=[0]), *parts)
    parts = [part.drop_vars("observed_until", errors="ignore") for part in parts]
    places = in_order(xr.concat(parts, "location"))
    largest = places.households.isel(size=-1).sum("age").astype(float)

    def total(values: xr.DataArray) -> Array:
        return values.sum("location", keepdims=True).values

    housed = np.maximum(total(places.persons / places.consistency_ratio), 1e-300)
    members = total(largest * places.open_size)
    sums = {
        "households": total(places.households),
        "persons": total(places.persons),
        "outside": total(places.outside),
        "open_size": np.where(members > 0, members / np.maximum(total(largest), 1e-300), SIZES[-1]),
        "consistency_ratio": np.where(total(places.persons) > 0, total(places.persons) / housed, 1),
    }
    if "dwellings" in places:
        sums["dwellings"] = total(places.dwellings)
    borrowed = bool(places.borrowed.any())
    label = "borrowed (each member's own schedule)" if borrowed else "each member's own"
    first = places.isel(location=[0]).copy(data=sums)
    if "observed_until" in together.coords:
        first = first.assign_coords(observed_until=together.variables["observed_until"])
    if notes:
        first = first.assign_attrs(with_notes(first.attrs, notes))
    return first.assign_coords(
        headship=("location", np.array([label], object)),
        borrowed=("location", [borrowed]),
        is_split=("location", [is_split]),
    )
