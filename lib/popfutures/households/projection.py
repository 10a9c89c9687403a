"""Households for every trajectory of a projection."""

import numpy as np
import xarray as xr

from popfutures.demography.ages import FIVE_YEAR, regroup
from popfutures.households.donors import default_headship
from popfutures.households.headship import SIZES, Headship, count_households, tilted
from popfutures.households.urbanization import RESIDENCES, UrbanPath, urban_share
from popfutures.support.arrays import Array
from popfutures.support.dimensions import in_order
from popfutures.support.errors import InputError
from popfutures.support.limits import require_cells
from popfutures.support.streams import stream

_CHUNK = 250  # trajectories at a time, which bounds the scratch memory


def _people(data: xr.Dataset, projection: xr.Dataset, row: int, urban: UrbanPath | None) -> Array:
    """Persons (trajectory, year, residence, five-year age)."""
    population = projection.population.isel(location=row)
    people = regroup(population.values.sum(-2, dtype=float), projection.age.values, FIVE_YEAR)
    if "residence" in population.dims:
        return people
    share = urban_share(
        data, projection.location.values[row], projection.year.values, urban
    ).to_numpy()
    return people[:, :, None] * np.c_[share, 1 - share][:, :, None]


def _drift(code: int, shape: tuple[int, ...], step: int, uncertainty: float, seed: int) -> Array:
    moves = stream(seed, code, "headship").standard_normal(shape) * uncertainty * np.sqrt(step / 10)
    return moves.cumsum(1) - moves[:, :1]


def project_households(
    data: xr.Dataset,
    projection: xr.Dataset,
    headship: Headship | None = None,
    *,
    urban: UrbanPath | None = None,
    uncertainty: float = 0.0,
    seed: int = 1,
) -> xr.Dataset:
    """Households for every trajectory: people times headship rates, scaled to house everyone.

    Args:
        data: The dataset that was projected.
        projection: From `project`, which is split with one age structure; or from
            `project_multistate`, whose own split is kept.
        headship: The rates. By default each place's `default_headship`.
        urban: The reader's own urban path.
        uncertainty: How far the mix of sizes may drift: the standard deviation, over a decade, of a
            random walk in the log odds of one more member. An assumption; 0.05 is moderate.
        seed: Fixes that walk.

    Returns:
        `households` (location, trajectory, year, residence, age, size), by five-year age of head;
        and by residence, `persons`, `open_size` and `consistency_ratio`.

    References:
        Jiang and O'Neill (2009).

    Examples:
        >>> import popfutures as pf
        >>> data = pf.load()
        >>> projection = pf.project(data, pf.medium_paths(data, "Peru"))
        >>> pf.project_households(data, projection).households.shape
        (1, 1, 17, 2, 21, 7)
    """
    if not 0 <= uncertainty <= 0.5:
        raise InputError(f"the rates' uncertainty must lie between 0 and 0.5, not {uncertainty}.")
    projection, dims = in_order(projection), ("location", "trajectory", "year", "residence")
    shape = (*(projection.sizes[dim] for dim in dims[:3]), 2)
    require_cells(int(np.prod(shape)) * len(FIVE_YEAR) * len(SIZES))
    households = np.empty((*shape, len(FIVE_YEAR), len(SIZES)), np.float32)
    persons, ratio, open_size = np.empty((3, *shape))
    schedules = []
    for row, code in enumerate(projection.location.values):
        schedules.append(headship or default_headship(data, code, urban=urban))
        people, base = (
            _people(data, projection, row, urban),
            schedules[-1].at(projection.year.values),
        )
        drift = _drift(code, shape[1:3], projection.attrs["step"], uncertainty, seed)
        persons[row] = people.sum(-1)
        for part in (slice(k, k + _CHUNK) for k in range(0, shape[1], _CHUNK)):
            rates, open_size[row, part] = tilted(*base, drift[part]) if uncertainty else base
            households[row, part], ratio[row, part] = count_households(
                people[part], rates, open_size[row, part]
            )
    variables = {
        "households": ((*dims, "age", "size"), households, {"units": "households"}),
        "persons": (dims, persons, {"units": "persons"}),
        "open_size": (dims, open_size, {"units": "persons per household of 7 or more"}),
        "consistency_ratio": (
            dims,
            ratio,
            {"units": "people over those whom the rates would house"},
        ),
    }
    coords = {k: c for k, c in projection.coords.variables.items() if k not in ("sex", "age")}
    labels = {
        "headship": ("location", np.array([s.label for s in schedules], object)),
        "borrowed": ("location", [s.borrowed for s in schedules]),
    }
    axes = {"residence": list(RESIDENCES), "age": FIVE_YEAR, "size": SIZES}
    return xr.Dataset(
        variables, coords | axes | labels, projection.attrs | {"rate_uncertainty": uncertainty}
    )


def sum_households(parts: list[xr.Dataset]) -> xr.Dataset:
    """The households of several places as those of one. Its coordinates are the first place's."""
    places = in_order(xr.concat(parts, "location"))
    largest = places.households.isel(size=-1).sum("age")

    def total(values: xr.DataArray) -> Array:
        return values.sum("location", keepdims=True).values

    housed = np.maximum(total(places.persons / places.consistency_ratio), 1e-300)
    members = total(largest * places.open_size)
    sums = {
        "households": total(places.households),
        "persons": total(places.persons),
        "open_size": np.where(members > 0, members / np.maximum(total(largest), 1e-300), SIZES[-1]),
        "consistency_ratio": np.where(total(places.persons) > 0, total(places.persons) / housed, 1),
    }
    borrowed = bool(places.borrowed.any())
    label = "borrowed (each member's own schedule)" if borrowed else "each member's own"
    first = places.isel(location=[0]).copy(data=sums)
    return first.assign_coords(
        headship=("location", np.array([label], object)), borrowed=("location", [borrowed])
    )
