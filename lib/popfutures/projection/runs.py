"""Whole runs, from places to projections, with one place in memory at a time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from popfutures.data.locations import (
    Locations,
    as_list,
    is_region,
    members,
    region_code,
    resolve_all,
)
from popfutures.data.place import Place
from popfutures.data.schedules import population_in
from popfutures.demography.ages import population_ages
from popfutures.dependence.pairing import pair, parse_pairing
from popfutures.models.paths import common_starts
from popfutures.models.simulation import Simulator
from popfutures.projection.aggregates import Aggregate, as_part
from popfutures.projection.balance import balanced, is_whole_world
from popfutures.projection.engine import project
from popfutures.support.limits import require_cells

Draw = Callable[[list[int]], xr.Dataset]


def projected_members(data: xr.Dataset, region: str | int) -> list[int]:
    """A region's countries, but for any that have no population in the data."""
    return [code for code in members(data, region) if Place(data, code).base_year]


def each_projection(
    data: xr.Dataset,
    codes: Sequence[int],
    draw: Draw,
    pairing: str,
    seed: int,
    balance: bool = False,
) -> Iterator[xr.Dataset]:
    """Each place's projection in turn. To `balance` migration, all paths are drawn at once."""
    for batch in [list(codes)] if balance else [[code] for code in codes]:
        paths = balanced(data, pair(draw(batch), pairing, seed, data))
        for row in range(len(batch)):
            yield project(data, paths.isel(location=[row]))


def run(
    data: xr.Dataset,
    locations: Locations,
    pairing: str = "random",
    *,
    sums: Mapping[str, Locations] | None = None,
    draw: Draw | None = None,
    **settings: Any,
) -> Iterator[xr.Dataset]:
    """Simulate, pair and project. Yields each place, then each region and named sum as one place.

    Memory stays that of one place and the sums, however many there are. `settings` are those of
    `simulate`; `draw` gives the trajectories of some codes in its stead.
    """
    parse_pairing(pairing)
    simulator = Simulator(data, **settings)
    regions = [region_code(place) or 0 for place in as_list(locations) if is_region(data, place)]
    single = [place for place in as_list(locations) if not is_region(data, place)]
    shown = resolve_all(data, single) if single or not (regions or sums) else []
    groups = {
        Aggregate(region): projected_members(data, region) for region in dict.fromkeys(regions)
    }
    groups |= {Aggregate(name): resolve_all(data, places) for name, places in (sums or {}).items()}
    codes = list(dict.fromkeys([*shown, *(code for group in groups.values() for code in group)]))

    # Whatever can be refused is refused before the first fit.
    places = [Place(data, code) for code in codes]
    starts = common_starts(places, simulator.step, simulator.until)
    require_cells(simulator.n * (len(starts) + 1) * 2 * len(population_ages(simulator.step)))
    for place in places:
        population_in(place, starts[0])
        for name in ("mx", "fertility_share"):
            if not place.has(name):
                raise place.lacks(name)
    balance = simulator.migration == "probabilistic" and is_whole_world(data, np.array(codes))

    def results() -> Iterator[xr.Dataset]:
        source = draw or simulator.paths
        for projection in each_projection(data, codes, source, pairing, simulator.seed, balance):
            code = int(projection.location[0])
            if totals := [total for total, group in groups.items() if code in group]:
                part = as_part(projection)
                for total in totals:
                    total.add_part(part)
            if code in shown:
                yield projection
        yield from (total.result() for total in groups)

    return results()
