"""The user's future net migration, which applies to the years that it names."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from popfutures.data.overlay import empty_dataset, overlay
from popfutures.data.place import Place
from popfutures.data.schema import Status, put, statuses
from popfutures.demography.migration import at_period_end, rogers_castro
from popfutures.support.arrays import Array
from popfutures.support.notes import About, Note

_NAMES = ("net_migration", "migration", "migration_single")
#: A longer run of years is a long-term assumption, whose last figure a place alone keeps.
_LONGEST_EPISODE = 10


def read_as_assumed(source: xr.Dataset, others: list[xr.Dataset]) -> list[Note]:
    """Take one figure for several years, starting well after the census, as an assumption, in place."""
    notes: list[Note] = []
    if source.attrs.get("official") or source.attrs.get("has_variants"):
        return notes
    is_own = statuses(source, "net_migration").any(1) & ~source.un_country.values
    for code in source.location.values[is_own]:
        place, *rest = (Place(one, code) for one in (source, *others) if code in one.location)
        base = max(one.base_year for one in (place, *rest))
        status, values = place.status("net_migration"), place.values("net_migration")
        later = (place.years >= base) & np.isin(status, (Status.ESTIMATE, Status.PROJECTION))
        years, spans = place.years[later], place.values("net_migration_span")[later]
        is_flat = spans.sum() > 1 and np.ptp(values[later]) == 0
        if base and is_flat and years[0] > base + 1 and status[later][0] == Status.ESTIMATE:
            for name in filter(place.has, _NAMES):
                place.status(name)[later & (place.status(name) > 0)] = Status.PROJECTION
            text = (
                f"{place.name}: its net migration is the same in every year from {years[0]}, so it "
                "is taken as an assumption. If it was observed, write estimate in a column variant."
            )
            notes.append(Note(text, About.AMBIGUOUS_INPUT, place.name))
    return notes


def _last_estimated(place: Place, name: str) -> int:
    return place.last_estimated(name) if len(place.estimated_years(name)) else 0


def _runs(place: Place) -> Iterator[tuple[int, int]]:
    """The first and last year of each unbroken run of projected figures. A milestone has one year."""
    starts = np.flatnonzero(place.status("net_migration") == Status.PROJECTION)
    spans = place.values("net_migration_span")[starts]
    years = np.unique(np.concatenate([*map(np.arange, starts, starts + spans)])) + place.years[0]
    for run in np.split(years, np.flatnonzero(np.diff(years) > 1) + 1):
        yield int(run[0]), int(run[-1])


def _unnamed(place: Place) -> Array:
    """The years before, between and just after its assumptions, to which none of them applies."""
    known, years = _last_estimated(place, "net_migration"), list[int]()
    after = max(known + 1, place.base_year)
    for k, (first, last) in enumerate(_runs(place)):
        # A milestone is reached on a straight line from the figure before it.
        is_reached = first == last and (k or known)
        if not is_reached and first > after + (not k):
            years += range(after, first)
        after = last + 1
    if 1 < after - first <= _LONGEST_EPISODE and place.at("net_migration", last) != 0:
        years.append(after)
    return np.array(years, int)


def _usual(place: Place, name: str) -> Array:
    """The mean of the last five estimated years, and zero if there are none."""
    if last := _last_estimated(place, name):
        known = (place.status(name) > 0) & (place.years <= last)
        return np.asarray(place.values(name)[known][-5:].mean(0))
    if name == "net_migration":
        return np.zeros(())
    single = _usual(place, "net_migration") * np.tile(rogers_castro(1) / 2, (2, 1))
    return single if name == "migration_single" else at_period_end(single)


def with_usual_years(data: xr.Dataset) -> xr.Dataset:
    """The dataset, with the usual migration in the years that the assumptions do not name.

    Those years are marked as derived, so a region can go back to its own model in them.
    """
    assumed = statuses(data, "net_migration") == Status.PROJECTION
    if not assumed.any():
        return data
    own = (assumed & ~data.net_migration_derived.values).any(1) & ~data.un_country.values
    codes = data.location.values[own & (data.base_year.values > 0)].tolist()
    unnamed = {code: years for code in codes if len(years := _unnamed(Place(data, code)))}
    if (last := max(map(max, unnamed.values()), default=0)) > data.year.values[-1]:
        longer = empty_dataset({codes[0]: ""}, last, last).assign_attrs(provenance="")
        data = overlay([longer, data]).assign_attrs(data.attrs)
    for code, years in unnamed.items():
        place = Place(data, code)
        for name in filter(place.has, _NAMES):
            cells = (place.index, years - place.years[0])
            put(data, name, cells, _usual(place, name), Status.INTERPOLATED, derived=True)
    return data


def assumed_years(place: Place) -> Array:
    """By year of the dataset, whether a place with assumed migration has a figure for it since the base."""
    status = place.status("net_migration")
    if place.values("un_country") or not (status == Status.PROJECTION).any():
        return np.zeros(len(status), bool)
    is_own = (status > 0) & ~place.values("net_migration_derived")
    return np.asarray(is_own & (place.years >= place.base_year))
