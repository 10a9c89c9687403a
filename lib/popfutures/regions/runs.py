"""Whole runs of regions and their parent, with few regions in memory at a time."""

import functools
from collections.abc import Callable, Container, Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from popfutures.data.assumed_migration import assumed_years
from popfutures.data.locations import Location, Locations, as_list
from popfutures.data.place import Place
from popfutures.demography.ages import projected_cells
from popfutures.demography.inputs import Inputs
from popfutures.dependence.pairing import pair, parse_pairing
from popfutures.households.dwellings import require_vacancy
from popfutures.households.headship import Headship
from popfutures.households.projection import project_households
from popfutures.models.components.counting_errors import MIGRATION_PARTS
from popfutures.models.paths import COMPONENTS
from popfutures.models.settings import Settings
from popfutures.models.simulation import Simulator
from popfutures.projection import flows_by_age
from popfutures.projection.engine import project
from popfutures.projection.inputs import place_inputs
from popfutures.projection.runs import LevelSum, Projected
from popfutures.projection.selection import Selection
from popfutures.projection.variants import Variant, as_variant
from popfutures.regions.assumed import as_lead, has_own_estimates
from popfutures.regions.breaks import Rulings
from popfutures.regions.constants import Form, stored_form
from popfutures.regions.drivers import Drivers
from popfutures.regions.given_parent import reach, with_given_populations
from popfutures.regions.groups import Groups
from popfutures.regions.hierarchy import Hierarchy, hierarchy
from popfutures.regions.housing_led import House, housing_schedules, led_by_housing
from popfutures.regions.jump_off import RegionalJumpOff
from popfutures.regions.results import KEPT, Results
from popfutures.regions.variants import varied_regions
from popfutures.support.errors import InputError, assume, require_choice
from popfutures.support.limits import require_cells
from popfutures.support.notes import About, with_notes
from popfutures.support.progress import counted
from popfutures.support.threads import place_by_place

PARENTS = ("drawn", "given")
# The peak memory, for each cell of one place, and for each step of each trajectory of a region.
_PLACE_BYTES, _SUM_BYTES, _DRAWN_BYTES = 40, 31, 20


def given_until(family: Hierarchy, how: str | None, until: int | None, step: int) -> int:
    """The last year of a run whose parent is given, or 0 if it is drawn."""
    stated, last = family.stated, 0
    if stated is not None:
        counted = stated.estimated_years("population").max(initial=0)
        time = reach(stated, None if how == "given" else max(family.supplied_to, counted))
        last = int(time - Place(family.data, family.parent).date + 1e-9)
    covered = last >= max(until or 0, family.base + step)
    if how is None and not family.supplied_to:
        how = "given" if covered and until else "drawn"
    if how == "drawn":
        return 0
    if not covered:
        how_far = f"reach only {last}" if last > family.base else "are not given"
        raise InputError(
            f"the parent's later populations {how_far}; stop there with --until, or use --parent drawn."
        )
    return until or last


def project_parent(
    family: Hierarchy, paths: xr.Dataset, given: bool, by_age: bool, variant: Variant | None
) -> tuple[xr.Dataset, Inputs]:
    """The parent's projection, from its `paths` or its `given` populations; and the inputs behind it."""
    data, kept = family.drawn_from, [*KEPT, *(flows_by_age.VARIABLES if by_age else ())]
    if not (given and family.stated):
        whole = project(data, paths, by_age=by_age, variant=variant)
        kept += [name for name in MIGRATION_PARTS if name in whole]
        return whole[kept], place_inputs(data, paths, 0, variant)
    medians = paths[list(COMPONENTS)].median("trajectory", keepdims=True, keep_attrs=True)
    medians = medians.assign_coords(trajectory=[0])
    closed = medians.assign_attrs(migration="none")
    inputs, n = place_inputs(data, closed, 0), paths.sizes["trajectory"]
    one = with_given_populations(
        project(data, closed, by_age=by_age), inputs, family.stated, Place(data, family.parent)
    )
    note = assume(
        f"{family.stated.name} follows its given populations in every trajectory, so the regions' "
        "intervals leave out its own uncertainty.",
        About.REGIONS,
        family.stated.name,
    )
    repeated = one[kept].isel(trajectory=np.zeros(n, int)).assign_coords(trajectory=np.arange(n))
    return repeated.assign_attrs(
        migration=paths.attrs.get("migration", "medium"), **with_notes(one.attrs, [note])
    ), inputs


def _solved(
    family: Hierarchy, drivers: Drivers, is_given: bool, variant: Variant | None, house: House,
    moves: str,
) -> Results:  # fmt: skip
    """The regions under all that is known and assumed of them."""
    whole, step, with_errors = drivers.projection, drivers.step, moves == "probabilistic"
    own, shared = drivers.for_kernel(with_errors)
    newer, led = RegionalJumpOff(drivers, whole, with_errors), drivers.led(with_errors)
    is_closed = moves == "none" or bool(variant and variant.migration)
    housed = housing_schedules(drivers, newer.steps_known, is_closed)
    # The parent's migration holds the regions' own past figures already, if all of them have such.
    is_pooled = all(map(has_own_estimates, drivers.places)) and not any(
        assumed_years(place).any() for place in drivers.places
    )
    from_outside = family.is_open and not is_given and bool(housed or not is_pooled)
    own = own._replace(lead=as_lead(led, len(drivers.places), step, from_outside))
    own, shared = newer.reconciled(own, shared)
    if variant:
        own, shared = varied_regions(drivers, own, shared, variant)
    whole = whole.assign_attrs(parent=family.parent, regional_migration=moves)
    results, notes = Results(drivers, newer, own, shared, whole), list[str]()
    if housed:
        results, notes = led_by_housing(results, housed, led, house, from_outside)
    results = results.with_figures_met()
    if results.own.lead.from_outside:
        text = (
            f"{drivers.parent.name} is only the sum of its regions, so the migrants whom you assume "
            "for a region come from outside it, and leave the other regions as they are."
        )
        notes.append(assume(text, About.OWN_ASSUMPTION, drivers.parent.name))
    notes += [*family.notes, *drivers.notes(), *newer.notes]
    results.whole = whole.assign_attrs(with_notes(whole.attrs, notes))
    return results


def project_hierarchy(
    family: Hierarchy,
    pairing: str = "random",
    *,
    parent: str | None = None,
    draw: Callable[[list[int]], xr.Dataset] | None = None,
    form: Form | None = None,
    only: Container[int] | None = None,
    by_age: bool = False,
    variant: Variant | None = None,
    house: House | None = None,
    **settings: Any,
) -> Iterator[xr.Dataset]:
    """The regions and then the parent, or `only` some of them. `subnational` has the arguments.

    `house` turns a projection into households, for the regions that their dwellings lead.
    """
    parse_pairing(pairing)
    if parent is not None:
        require_choice("parent", parent, PARENTS)
    simulator = Simulator(family.drawn_from, **settings)
    step = simulator.step
    if given := given_until(family, parent, settings.get("until"), step):
        simulator.until = given
        if variant:
            raise InputError(
                "the parent follows its given populations, so its fertility, mortality and "
                "migration cannot be varied; use --parent drawn."
            )
    simulator.require_choices_to_fit([family.parent], given=bool(given or draw))
    starts = Place(family.data, family.parent).step_starts(step, simulator.until)
    cells = projected_cells(simulator.n, len(starts), step)
    each = _PLACE_BYTES + 2 * by_age * flows_by_age.PLACE_BYTES + _SUM_BYTES * _open_at_once(family)
    require_cells(
        cells, each + _DRAWN_BYTES * len(family.regions) * simulator.n * len(starts) / cells
    )
    house = house or functools.partial(project_households, family.data, seed=simulator.seed)

    def projections() -> Iterator[xr.Dataset]:
        paths = (draw or simulator.paths)([family.parent])
        paths = pair(paths, pairing, simulator.seed, family.drawn_from)
        whole, inputs = project_parent(family, paths, bool(given), by_age, variant)
        drivers = Drivers(family, whole, inputs, simulator.settings, form or stored_form())
        moves = settings.get("migration") or "probabilistic"
        results = _solved(family, drivers, bool(given), variant, house, moves)
        rows = [row for row, code in enumerate(family.regions) if only is None or code in only]
        regions = place_by_place(results.region, rows, cells // 2)
        yield from counted(regions, len(rows), "Projecting regions")
        if only is None or family.parent in only:
            yield results.parent()

    return projections()


def project_one(family: Hierarchy, code: int, pairing: str, **how: Any) -> xr.Dataset:
    """The projection of one region, level or group, or of the parent."""
    levels = tuple(level for level in family.levels if level.code == code)
    return next(_selected(family, Selection([] if levels else [code], [], levels), pairing, **how))


def _selected(
    family: Hierarchy, selection: Selection, pairing: str, **how: Any
) -> Iterator[xr.Dataset]:
    each = map(Projected, project_hierarchy(family, pairing, only=set(selection.codes), **how))
    results = selection.results(((one.code, one) for one in each), LevelSum)
    return (one.projection for one in results)


def _open_at_once(family: Hierarchy) -> int:
    """The most levels and groups that are part-way through being added up at any time."""
    at = {code: k for k, code in enumerate(family.regions)}
    changes = np.zeros(len(at) + 1)
    for level in family.levels:
        rows = [at[code] for code in level.members]
        np.add.at(changes, [min(rows), max(rows) + 1], [1, -1])
    return int(changes.cumsum().max())


def subnational(
    data: xr.Dataset,
    within: Location | None = None,
    pairing: str = "random",
    *,
    regions: Locations | None = None,
    base: int | None = None,
    name: str | None = None,
    parent: str | None = None,
    by_age: bool = False,
    variant: Variant | str | None = None,
    groups: Groups | None = None,
    breaks: Sequence[str] = (),
    no_breaks: Sequence[str] = (),
    find_breaks: bool = True,
    headship: Headship | None = None,
    vacancy: float | None = None,
    **settings: Any,
) -> Iterator[xr.Dataset]:
    """Project regions that add up to their parent in every trajectory, by sex and age.

    Each region's TFR and e0 descend from a trajectory of the parent's, and its migration by age
    continues its own past. A region needs only a population; what it lacks is the parent's.
    A region whose future `dwellings` or `new_dwellings` are in the data gets the migrants to fill them.

    Args:
        data: A dataset from `load`.
        within: The parent: a place of the data, or a UN region, whose countries are then the
            regions. By default it is the regions' sum.
        pairing: As for `pair`. It applies to the parent's trajectories.
        regions: The regions; by default all your own places. Any that are sums of others, such as
            counties of districts, are levels between the regions and the parent.
        base: Start from this earlier count, and use nothing that the regions had after it.
        name: What to call a parent that is a sum; by default `Total`.
        parent: `"drawn"`, or `"given"` to follow its later populations in the data. By default it
            is given if you have supplied a projection of it, or if it was counted up to `until`.
        by_age: As for `project`.
        variant: As for `project`. Closed borders also stop moves between the regions.
        groups: Further sums, each a name and its places; or a file with a row for each place.
        breaks: Jumps in the past that are no part of a trend, each as in `"Coast@2017"`.
        no_breaks: Jumps that are part of a trend, though they look like breaks.
        find_breaks: Whether to look for breaks other than those that you name.
        headship: For regions that their dwellings lead; by default the parent's `default_headship`.
        vacancy: The share of their dwellings that stands empty. See `project_households`.
        settings: Those of `simulate`. The regions' own migration is uncertain under both methods,
            unless `migration` is `"medium"` or `"none"`.

    Returns:
        The projections, of one place each: the regions, with each level or group after its last
        region, and last the parent.

    References:
        Ševčíková, Raftery and Gerland (2018); Ševčíková and Raftery (2021).

    Examples:
        >>> import popfutures as pf
        >>> [one["name"].item() for one in pf.subnational(pf.load(), "Australia/New Zealand", n=10)]
        ['Australia', 'New Zealand', 'Australia/New Zealand']
    """
    require_vacancy(vacancy)
    rulings = Rulings(tuple(as_list(breaks)), tuple(as_list(no_breaks)), find_breaks)  # type: ignore[arg-type]
    family = hierarchy(
        data, within, regions=regions, base=base, name=name, groups=groups, rulings=rulings
    )
    house = functools.partial(
        project_households, family.data, headship=headship, vacancy=vacancy,
        seed=Settings.among(settings).seed,
    )  # fmt: skip
    how = {"parent": parent, "by_age": by_age, "variant": as_variant(variant), "house": house}
    selection = Selection([*family.regions, family.parent], [], family.levels)
    return _selected(family, selection, pairing, **how, **settings)
