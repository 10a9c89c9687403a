"""The two ways to project a run's places: independently, or as regions that add up to a parent."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import xarray as xr

from popfutures.data.dwellings import has_schedule
from popfutures.data.locations import fold
from popfutures.data.place import Place
from popfutures.models.settings import Settings
from popfutures.projection.runs import Projected, project_places
from popfutures.projection.selection import Selection, Sum, distinct, select
from popfutures.projection.variants import Variant
from popfutures.regions.breaks import Rulings
from popfutures.regions.hierarchy import Hierarchy, hierarchy
from popfutures.regions.runs import given_until, project_hierarchy, project_one
from popfutures.runs.description import Run
from popfutures.runs.housing import Housing
from popfutures.runs.sections import Regions
from popfutures.runs.source import from_files_or_models, from_scenario
from popfutures.support.errors import InputError


class Engine(NamedTuple):
    """A run's places, checked and ready. They are projected as `projections` is read."""

    data: xr.Dataset
    selection: Selection
    settings: Settings
    projections: Iterator[Projected]
    parent: int | None = None
    #: A scenario's trajectories, which hold its starting conditions too.
    scenario: xr.Dataset | None = None
    #: Projects the parent alone, for whatever its regions need of it before its turn.
    whole: Callable[[], xr.Dataset] | None = None
    #: Whether all the regions of a parent are reported, so that a central projection can add up.
    is_whole: bool = False


def independent_places(run: Run, data: xr.Dataset, variant: Variant | None) -> Engine:
    """Countries, or any places that have no parent."""
    if run.given.scenario:
        source = from_scenario(run, data)
        scenario = source.paths
        assert scenario is not None
        selection = Selection(scenario.location.values.tolist(), [])
    else:
        sums = ({run.sum: run.places} if run.sum else {}) | run.sums
        selection, scenario = select(data, run.places, sums), None
        source = from_files_or_models(run, data, selection.codes)
    projections = project_places(
        data,
        selection,
        run.scheme,
        starts=None if scenario is None else scenario.year.values,
        by_age=run.needs_ages,
        variant=variant,
        pooled=run.outputs.population,
        **source.for_engine(),
    )
    return Engine(data, selection, Settings(**source.asked), projections, scenario=scenario)


def family_of(regions: Regions, data: xr.Dataset) -> Hierarchy:
    """The regions and their parent, as a run describes them."""
    return hierarchy(
        data, regions.within, base=regions.base, name=regions.name, groups=regions.groups,
        rulings=Rulings(regions.breaks, regions.no_breaks, regions.find_breaks),
    )  # fmt: skip


def regions_of_a_parent(
    run: Run, regions: Regions, data: xr.Dataset, variant: Variant | None
) -> Engine:
    """Regions. The parent has its own population, and the sum of their households."""
    family = family_of(regions, data)
    everywhere = [*family.regions, *(level.code for level in family.levels), family.parent]
    named = list(dict.fromkeys(family.find(run.places))) or everywhere
    levels = tuple(level for level in family.levels if level.code in named)
    parts = [code for code in named if code != family.parent]
    shown = [code for code in parts if code in family.data.indexes["location"]]

    sums = [Sum.named(run.sum, family.members(parts or named))] if run.sum else []
    sums += [Sum.named(name, family.members(family.find(one))) for name, one in run.sums.items()]
    if family.parent in named:
        summed = (run.households, run.profiles, run.labour_force, run.pupils, run.pension)
        members = [*(family.regions if any(summed) else ()), family.parent]
        sums.append(Sum(family.parent, Place(family.data, family.parent).name, members))
    for one in (one for one in sums if fold(one.name) in {fold(level.name) for level in levels}):
        if one.code != family.parent:
            raise InputError(
                f"the sum {one.name!r} has the name of a level or group; give it another."
            )
    selection = distinct(family.data, shown, sums)._replace(levels=levels)

    source = from_files_or_models(run, family.drawn_from, family.parent)
    settings = Settings(**source.asked)
    if until := given_until(family, regions.parent, run.settings.until, settings.step):
        settings = Settings(**source.asked | {"until": until})
    how: dict[str, Any] = {"parent": regions.parent, "by_age": run.needs_ages, "variant": variant}
    how |= source.for_engine()
    housed = [code for code in family.regions if has_schedule(Place(family.data, code))]
    if run.households and housed:
        how["house"] = Housing(
            run.households, family.data, housed, settings, family.parent, len(family.regions)
        )
    projections = project_hierarchy(family, run.scheme, only=set(selection.codes), **how)

    def whole() -> xr.Dataset:
        return project_one(family, family.parent, run.scheme, **how)

    return Engine(
        family.data,
        selection,
        settings,
        map(Projected, projections),
        family.parent,
        whole=whole,
        is_whole=set(everywhere) <= set(named),
    )
