"""The one executor: the source of trajectories, then the engine, then households and plans, then the sums."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import xarray as xr

from popfutures.data.sources import load
from popfutures.households.runs import HouseholdSum, require_room
from popfutures.projection import flows_by_age
from popfutures.projection.runs import LevelSum, PopulationSum, Projected
from popfutures.projection.selection import Sum
from popfutures.projection.variants import Variant
from popfutures.runs.description import Run
from popfutures.runs.engines import Engine, independent_places, regions_of_a_parent
from popfutures.runs.housing import Housing
from popfutures.runs.named_years import settings_for
from popfutures.runs.planner import Planner, Quantities, added_up
from popfutures.runs.planning_sections import BASELINE
from popfutures.runs.project_file import as_toml
from popfutures.runs.provenance import on_record
from popfutures.summaries.indicators import indicators
from popfutures.support.arguments import wrong_argument
from popfutures.support.arrays import Array


class Result(NamedTuple):
    """What a run gives for one place or sum. What it was not asked for is None."""

    projection: xr.Dataset | None
    households: xr.Dataset | None
    #: The further indicators, such as ranges of ages, profiles and ratios.
    planning: xr.Dataset | None = None

    def indicators(self) -> xr.Dataset:
        """All its indicators together, each by (location, trajectory, year)."""
        people, homes = (None if one is None else indicators(one) for one in self[:2])
        first, *others = (one for one in (people, self.planning, homes) if one is not None)
        return first.assign({name: one.variables[name] for one in others for name in one.data_vars})


class _Place(NamedTuple):
    people: Projected | None
    households: xr.Dataset | None
    counts: Quantities


class _Sums:
    """Adds up the population and the households of one sum."""

    def __init__(self, places: Sum, run: Run, is_parent: bool, is_level: bool):
        wanted = run.outputs.population and not is_parent
        self._people = (LevelSum if is_level else PopulationSum)(places) if wanted else None
        self._households = HouseholdSum(places) if run.households else None
        self._is_parent = is_parent
        self._last: Projected | None = None
        self._counts: Quantities = {}

    def add(self, place: _Place) -> None:
        if self._is_parent:  # it comes after its regions, with a projection of its own
            self._last = place.people
        if self._people and place.people:
            self._people.add(place.people)
        if self._households and place.households is not None:
            self._households.add(place.households)
        self._counts = added_up(self._counts, place.counts)

    def result(self) -> _Place:
        people = self._people.result() if self._people else self._last
        return _Place(people, self._households.result() if self._households else None, self._counts)


def prepared(run: Run, variant: Variant | None = None, data: xr.Dataset | None = None) -> Engine:
    """The run's engine. Whatever can be refused has been, and no model is fitted yet."""
    data = load(*run.data) if data is None else data
    if run.regions:
        return regions_of_a_parent(run, run.regions, data, variant)
    return independent_places(run, data, variant)


def results(
    run: Run,
    engine: Engine,
    record: str,
    each: Callable[[xr.Dataset], None] | None = None,
    added_years: Mapping[int, Array] | None = None,
) -> Iterator[Result]:
    """As `execute`. Each result holds the `record`, and `each` gets every place's trajectories.

    `added_years` raise the pension age, as for `Planner`.
    """
    house, codes = None, [code for code in engine.selection.codes if code != engine.parent]
    planner = Planner(run, engine.data, codes, engine.parent, engine.whole, added_years)
    if run.households:
        require_room(engine.data, engine.selection, engine.settings)
        house = Housing(run.households, engine.data, codes, engine.settings, engine.parent)

    def finished(place: Projected) -> tuple[int, _Place]:
        if each:
            each(place.projection if engine.scenario is None else engine.scenario)
        households = house(place.projection) if house and place.code != engine.parent else None
        counts = planner.counts(place.projection) if place.code != engine.parent else {}
        return place.code, _Place(place if run.outputs.population else None, households, counts)

    def recorded(place: _Place) -> Result:
        people = planning = None
        if place.people:
            people = place.people.projection
            planning = planner.finished(people, place.households, place.counts)
            if run.needs_ages and not run.outputs.by_age:
                people = people.drop_vars(flows_by_age.VARIABLES, errors="ignore")
        found: Any = (people, place.households, planning)
        return Result(*(None if one is None else one.assign_attrs(run=record) for one in found))

    def begin(places: Sum) -> _Sums:
        return _Sums(places, run, places.code == engine.parent, places in engine.selection.levels)

    return map(recorded, engine.selection.results(map(finished, engine.projections), begin))


def with_its_data(run: Run) -> tuple[Run, xr.Dataset]:
    """The run as its results record it, with the steps that its named years need; and its data."""
    recorded = on_record(run)
    data = load(*recorded.data)
    return recorded.changed(settings_for(run, data)), data


def require_run(run: object) -> None:
    """Refuse a file's name, say, where a `Run` is needed."""
    if not isinstance(run, Run):
        raise wrong_argument("a Run, such as `load_run` reads from a file", run)


def execute(run: Run, variant: str = BASELINE) -> Iterator[Result]:
    """Carry out a run, with only a few places and the sums in memory at a time. Nothing is written.

    Args:
        run: A `Run`, such as `load_run` gives.
        variant: The name of one of its variants, or of a standard one. By default it is the baseline.

    Returns:
        For each place and then each sum, its `projection`, its `households` and its further
        indicators in `planning`; `indicators()` joins them all. Each records the run, which
        `load_run` reads back.

    Examples:
        >>> import popfutures as pf
        >>> study = pf.Run(places="Peru", settings={"trajectories": 10}, households={})
        >>> peru = next(pf.execute(study))
        >>> peru.projection.population.shape[:3] == peru.households.households.shape[:3]
        True
    """
    require_run(run)
    run, data = with_its_data(run)
    varied, rules = run.under(variant)
    return results(varied, prepared(varied, rules, data), as_toml(run))
