"""Whole runs, from places to projections, with few places in memory at a time."""

import sys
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
from popfutures.demography.ages import population_ages, projected_cells
from popfutures.dependence.pairing import pair, pairer, parse_pairing
from popfutures.models.paths import common_starts
from popfutures.models.simulation import Simulator
from popfutures.projection import flows_by_age
from popfutures.projection.aggregates import Aggregate, Part, as_part
from popfutures.projection.balance import balanced, is_whole_world
from popfutures.projection.engine import project
from popfutures.projection.world import KEPT_BYTES, MOST_KEPT, balanced_world
from popfutures.support.errors import assume
from popfutures.support.limits import require_cells
from popfutures.support.progress import counted
from popfutures.support.threads import place_by_place

Draw = Callable[[list[int]], xr.Dataset]
# The peak memory, as measured: for each cell of a place, of a sum, and of a place's indicators.
_PLACE_BYTES, _SUM_BYTES, _PATH_BYTES = 12, 31, 130


def projected_members(data: xr.Dataset, region: str | int) -> list[int]:
    """A region's countries, but for any that have no population in the data."""
    return [code for code in members(data, region) if Place(data, code).base_year]


def parts_of_one_whole(data: xr.Dataset, sums: Mapping[int, list[int]]) -> dict[int, int]:
    """For each of a reader's own places that is summed with others, the sum whose draws it shares.

    Districts have one country's future. Drawn apart, twenty would have half its interval.
    """
    together: dict[int, int] = {}
    for code, places in sums.items():
        own = [place for place in places if not Place(data, place).values("un_country")]
        shared = next((together[place] for place in own if place in together), code)
        together |= dict.fromkeys(own * (len(own) > 1), shared)
    if together:
        assume(
            "your own places in a sum share their draws of fertility and mortality, as parts of one "
            "country would, but not those of migration. The command subnational ties them fully."
        )
    return together


def _projector(
    data: xr.Dataset, codes: list[int], paired: Draw, balance: bool, by_age: bool
) -> Callable[[int], xr.Dataset]:
    """What projects each code. To `balance` migration, all their paths are drawn at once."""
    if not balance:
        return lambda code: project(data, paired([code]), by_age=by_age)
    world = balanced(data, paired(codes))
    return lambda code: project(data, world.isel(location=[codes.index(code)]), by_age=by_age)


def each_projection(
    data: xr.Dataset,
    codes: Sequence[int],
    draw: Draw,
    pairing: str,
    seed: int,
    balance: bool = False,
) -> Iterator[xr.Dataset]:
    """Each place's projection in turn, without the checks, sums and threads of `run`."""
    paired: Draw = lambda codes: pair(draw(codes), pairing, seed, data)  # noqa: E731
    yield from map(_projector(data, list(codes), paired, balance, False), codes)


def run(
    data: xr.Dataset,
    locations: Locations,
    pairing: str = "random",
    *,
    sums: Mapping[str, Locations] | None = None,
    draw: Draw | None = None,
    each: Callable[[xr.Dataset], None] | None = None,
    by_age: bool = False,
    **settings: Any,
) -> Iterator[xr.Dataset]:
    """Simulate, pair and project, with only a few places and the sums in memory at a time.

    Args:
        data: A dataset from `load`.
        locations: Names, aliases or codes. A region gives the sum of its countries.
        pairing: As for `pair`.
        sums: Further sums, each a name and its places.
        draw: Gives the trajectories of a list of codes, in place of the models.
        each: Is called with every place's projection, those inside a sum too.
        by_age: As for `project`.
        settings: Those of `simulate`, such as `n` and `seed`.

    Returns:
        An iterator of projections, of one place each, from which `next` takes the first. The places
        come first, then the regions and the sums.

    Examples:
        >>> import popfutures as pf
        >>> [one["name"].item() for one in pf.run(pf.load(), ["Peru", "Southern Africa"], n=10)]
        ['Peru', 'Southern Africa']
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

    if draw is None and not simulator.together:
        simulator.together = parts_of_one_whole(data, {k.code: v for k, v in groups.items()})

    simulator.require_choices_to_fit(codes, given=draw is not None)

    # Whatever can be refused is refused before the first fit.
    places = [Place(data, code) for code in codes]
    starts = common_starts(places, simulator.step, simulator.until)
    cells = projected_cells(simulator.n, len(starts), simulator.step)
    balance = simulator.migration == "probabilistic" and is_whole_world(data, np.array(codes))
    held: float = _PLACE_BYTES + _SUM_BYTES * (len(groups) + bool(groups))
    by_country = balance and draw is None and simulator.settings.draws("migration")
    # Every country's paths at once; the calibrated ones also hold a start for each trajectory.
    twice = simulator.method == "calibrated" and not by_country
    held += balance * len(codes) * simulator.step * (5 if twice else 2.5) / 6
    held += by_country * min(len(codes) * KEPT_BYTES, MOST_KEPT / cells)
    held += by_age * (flows_by_age.PLACE_BYTES + flows_by_age.SUM_BYTES * len(groups))
    require_cells(cells, held + _PATH_BYTES / len(population_ages(simulator.step)))
    for place in places:
        population_in(place, starts[0])
        for name in ("mx", "fertility_share"):
            if not place.has(name):
                raise place.lacks(name)

    pair_up = pairer(pairing, simulator.seed, data)

    def paired(codes: list[int]) -> xr.Dataset:
        paths = simulator.paths(codes) if draw is None else draw(codes)
        if draw and settings.get("migration") == "none":
            paths = paths.assign_attrs(migration="none")
        return pair_up(paths)

    def projections() -> Iterator[tuple[xr.Dataset, Part | None]]:
        # A caller's own `draw` may not be safe in threads.
        size = sys.maxsize if draw and not balance else cells
        if by_country:
            projected = balanced_world(data, codes, lambda code: paired([code]), size, by_age)
        else:
            projected = _projector(data, codes, paired, balance, by_age)
        summed = {code for group in groups.values() for code in group}

        def with_part(code: int) -> tuple[xr.Dataset, Part | None]:
            projection = projected(code)
            return projection, as_part(projection) if code in summed else None

        yield from place_by_place(with_part, codes, size)

    def results() -> Iterator[xr.Dataset]:
        for projection, part in counted(projections(), len(codes), "Projecting"):
            code = int(projection.location[0])
            if each:
                each(projection)
            for total, group in groups.items():
                if part and code in group:
                    total.add_part(part)
            if code in shown:
                yield projection
        yield from (total.result() for total in groups)

    return results()
