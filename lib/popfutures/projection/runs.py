"""Whole runs, from places to projections, with few places in memory at a time."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from popfutures.data.count_dates import require_same_day
from popfutures.data.dwellings import has_schedule
from popfutures.data.locations import Locations, describe_places, un_regions
from popfutures.data.place import Place
from popfutures.data.schedules import population_in
from popfutures.data.schema import Status
from popfutures.demography.ages import population_ages, projected_cells
from popfutures.dependence.pairing import pair, pairer, parse_pairing
from popfutures.models.paths import common_starts
from popfutures.models.settings import Settings
from popfutures.models.simulation import Simulator
from popfutures.projection import flows_by_age
from popfutures.projection.aggregates import Aggregate, Part, as_part
from popfutures.projection.balance import balanced, is_whole_world
from popfutures.projection.engine import project
from popfutures.projection.selection import Selection, Sum, projected_members, select
from popfutures.projection.variants import Variant, as_variant
from popfutures.projection.world import KEPT_BYTES, MOST_KEPT, balanced_world
from popfutures.support.arrays import Array
from popfutures.support.errors import assume
from popfutures.support.limits import require_cells
from popfutures.support.notes import About
from popfutures.support.progress import counted
from popfutures.support.threads import place_by_place

__all__ = ["Draw", "each_projection", "project_places", "projected_members", "run"]

Draw = Callable[[list[int]], xr.Dataset]
# The peak memory, as measured: for each cell of a place, of a sum, and of a place's indicators.
_PLACE_BYTES, _SUM_BYTES, _PATH_BYTES = 12, 31, 130


class Projected(NamedTuple):
    """One place's projection, and its `part` in sums if that has been worked out."""

    projection: xr.Dataset
    part: Part | None = None

    @property
    def code(self) -> int:
        return int(self.projection.location[0])


class PopulationSum:
    """A running sum of `Projected` places."""

    def __init__(self, places: Sum):
        self._total = Aggregate(places.code if places.code in un_regions() else places.name)

    def add(self, place: Projected) -> None:
        self._total.add_part(place.part or as_part(place.projection))

    def result(self) -> Projected:
        return Projected(self._total.result())


class LevelSum(PopulationSum):
    """A running sum of regions, which keeps the code and the name that it has in their data."""

    def __init__(self, places: Sum):
        self._total, self._places = Aggregate("a level of regions"), places

    def result(self) -> Projected:
        code, name, _ = self._places
        place = describe_places([code], {code: name}).coords.variables
        return Projected(super().result().projection.assign_coords(place))


def _parts_of_one_whole(data: xr.Dataset, sums: Sequence[Sum]) -> dict[int, int]:
    """For each of the user's own places that is summed with others, the sum whose draws it shares.

    Districts have one country's future. Drawn apart, twenty would have half its interval.
    """
    together: dict[int, int] = {}
    for code, _, places in sums:
        own = [place for place in places if not Place(data, place).values("un_country")]
        shared = next((together[place] for place in own if place in together), code)
        together |= dict.fromkeys(own * (len(own) > 1), shared)
    if together:
        assume(
            "your own places in a sum share their random variation in fertility and mortality, as parts of one "
            "country would, but not in migration. The command subnational ties them fully.",
            About.POOLING,
        )
    return together


class Balancing(Enum):
    """How a run makes the world's net migration add up to zero."""

    NOT_NEEDED = auto()
    #: Every country's trajectories are drawn first, and held together.
    AT_ONCE = auto()
    #: Calibrated trajectories are too large for that, so countries are projected and then rescaled.
    BY_COUNTRY = auto()

    @classmethod
    def of(cls, simulator: Simulator, codes: list[int], given: bool) -> "Balancing":
        drawn = simulator.migration == "probabilistic"
        if not (drawn and is_whole_world(simulator.data, np.array(codes))):
            return cls.NOT_NEEDED
        return (
            cls.BY_COUNTRY if simulator.settings.draws("migration") and not given else cls.AT_ONCE
        )


def _bytes_per_cell(
    settings: Settings, cells: int, places: int, sums: int, balancing: Balancing, by_age: bool
) -> float:
    """A run's peak memory, for each cell of one place's population."""
    held = _PLACE_BYTES + _PATH_BYTES / len(population_ages(settings.step))
    held += _SUM_BYTES * (sums + bool(sums))
    if balancing is not Balancing.NOT_NEEDED:
        # Every country's paths at once; the calibrated ones also hold a start for each trajectory.
        twice = settings.method == "calibrated" and balancing is Balancing.AT_ONCE
        held += places * settings.step * (5 if twice else 2.5) / 6
    if balancing is Balancing.BY_COUNTRY:
        held += min(places * KEPT_BYTES, MOST_KEPT / cells)
    return held + by_age * (flows_by_age.PLACE_BYTES + flows_by_age.SUM_BYTES * sums)


def _note_what_needs_regions(place: Place) -> None:
    if has_schedule(place):
        text = (
            "its future dwellings do not lead its migration here. They do so under subnational, or "
            "with --within Total."
        )
        assume(f"{place.name}: {text}", About.UNUSED_INPUT, place.name)
    if Status.PROJECTION in place.status("total_population_date"):
        text = "its projected totals are not used. Only the parent of regions can follow them."
        assume(f"{place.name}: {text}", About.UNUSED_INPUT, place.name)


def _require_projectable(places: list[Place], settings: Settings) -> Array:
    """The first year of each step. A place that cannot be projected is refused before any fit."""
    starts = common_starts(places, settings.step, settings.until)
    for place in places:
        population_in(place, starts[0])
        for name in ("mx", "fertility_share"):
            if not place.has(name):
                raise place.lacks(name)
        _note_what_needs_regions(place)
    return starts


def _projector(
    data: xr.Dataset,
    codes: list[int],
    paired: Draw,
    balance: bool,
    by_age: bool,
    variant: Variant | None = None,
) -> Callable[[int], xr.Dataset]:
    """What projects each code. To `balance` migration, all their paths are drawn at once."""
    if not balance:
        return lambda code: project(data, paired([code]), by_age=by_age, variant=variant)
    world = balanced(data, paired(codes))
    return lambda code: project(
        data, world.isel(location=[codes.index(code)]), by_age=by_age, variant=variant
    )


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


def project_places(
    data: xr.Dataset,
    selection: Selection,
    pairing: str,
    *,
    draw: Draw | None = None,
    starts: Array | None = None,
    by_age: bool = False,
    pooled: bool = True,
    variant: Variant | None = None,
    **settings: Any,
) -> Iterator[Projected]:
    """Project each place of a selection once, independently of the others but for migration.

    A `draw` that brings its own base population gives the `starts` of its steps. If the
    populations are to be `pooled`, each member of a sum comes with its part.
    """
    parse_pairing(pairing)
    simulator, codes = Simulator(data, **settings), selection.codes
    if draw is None and not simulator.together:
        simulator.together = _parts_of_one_whole(data, selection.sums)
    simulator.require_choices_to_fit(codes, given=draw is not None)
    if starts is None:
        starts = _require_projectable([Place(data, code) for code in codes], simulator.settings)
    for one in selection.sums:
        first, *others = (Place(data, code) for code in one.members)
        for other in others:
            require_same_day((first.name, first.date), (other.name, other.date))
    cells = projected_cells(simulator.n, len(starts), simulator.step)
    balancing, sums = Balancing.of(simulator, codes, bool(draw)), pooled * len(selection.sums)
    require_cells(
        cells, _bytes_per_cell(simulator.settings, cells, len(codes), sums, balancing, by_age)
    )
    if balancing is not Balancing.NOT_NEEDED and selection.shown and simulator.settings.centre:
        assume(
            "the whole world is projected, so its migration is balanced. That lowers each country's "
            "upper limits, and narrows its 80% interval by about an eighth after 30 years. The backtest, "
            "the report and the explorer have the interval of a country that is projected alone.",
            About.NET_ZERO,
        )
    pair_up, summed = pairer(pairing, simulator.seed, data), set(selection.summed)

    def paired(codes: list[int]) -> xr.Dataset:
        paths = simulator.paths(codes) if draw is None else draw(codes)
        if draw and simulator.migration == "none":
            paths = paths.assign_attrs(migration="none")
        return pair_up(paths)

    def projections() -> Iterator[Projected]:
        # A caller's own `draw` may not be safe in threads.
        size = sys.maxsize if draw and balancing is Balancing.NOT_NEEDED else cells
        if balancing is Balancing.BY_COUNTRY:
            projected = balanced_world(
                data, codes, lambda code: paired([code]), size, by_age, variant
            )
        else:
            projected = _projector(
                data, codes, paired, balancing is Balancing.AT_ONCE, by_age, variant
            )

        def with_part(code: int) -> Projected:
            projection = projected(code)
            return Projected(projection, as_part(projection) if pooled and code in summed else None)

        yield from place_by_place(with_part, codes, size)

    return counted(projections(), len(codes), "Projecting")


def run(
    data: xr.Dataset,
    locations: Locations,
    pairing: str = "random",
    *,
    sums: Mapping[str, Locations] | None = None,
    draw: Draw | None = None,
    each: Callable[[xr.Dataset], None] | None = None,
    by_age: bool = False,
    variant: Variant | str | None = None,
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
        variant: As for `project`.
        settings: Those of `simulate`, such as `n` and `seed`.

    Returns:
        An iterator of projections, of one place each, from which `next` takes the first. The places
        come first, then the regions and the sums.

    Examples:
        >>> import popfutures as pf
        >>> [one["name"].item() for one in pf.run(pf.load(), ["Peru", "Southern Africa"], n=10)]
        ['Peru', 'Southern Africa']
    """
    selection = select(data, locations, sums)
    places = project_places(
        data, selection, pairing, draw=draw, by_age=by_age, variant=as_variant(variant), **settings
    )

    def announced(place: Projected) -> tuple[int, Projected]:
        if each:
            each(place.projection)
        return place.code, place

    return (one.projection for one in selection.results(map(announced, places), PopulationSum))
