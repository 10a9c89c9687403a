"""Laying one source over another."""

import json

import numpy as np
import xarray as xr

from popfutures.data.derive import allow_for_fixed, split_sexes
from popfutures.data.locations import describe_places, place_names
from popfutures.data.overtaken import move_medium
from popfutures.data.schema import ANNOTATIONS, VARIABLES, by_code, clear, edition_of, put, statuses
from popfutures.support.errors import assume
from popfutures.support.notes import notes_in, recorded

# A new value outdates the finer detail that came with the old one.
_OUTDATES = {
    "population": ("population_single", "population_abridged", "population_both", "female_share"),
    "population_both": ("population_single", "population_abridged", "female_share"),
    "mx": ("mx_single",),
    "fertility_share": ("fertility_share_single",),
    "net_migration": ("migration", "migration_single"),
    "migration": ("migration_single",),
}

#: The attributes that say something by place, such as its position in its file. The last source wins.
SAID_OF_PLACES = ("official_codes", "projected_by_reader", "parents", "listed_at")


def empty_dataset(names: dict[int, str], first: int, last: int) -> xr.Dataset:
    """A dataset of these places and years, with no variable yet."""
    data = describe_places(sorted(names), names)
    data.coords["year"] = np.arange(first, last + 1)
    data.coords["base_year"] = ("location", np.zeros(len(names), int))
    data.coords["population_date"] = ("location", np.full(len(names), 0.5))
    return data


def projected_by_reader(data: xr.Dataset) -> dict[int, int]:
    """By place, the last year of a projection of its population that is not the UN's."""
    return by_code(data, "projected_by_reader")


def overlay(sources: list[xr.Dataset]) -> xr.Dataset:
    """One dataset in which, for each variable, place and year, the last source to have it wins.

    A medium variant that a later source overtakes variant is shifted to continue from it, with a warning.
    """
    if len(sources) == 1:
        return sources[0]
    notes = []
    names = {code: name for source in sources for code, name in place_names(source).items()}
    years = np.concatenate([source.year.values for source in sources])
    data = empty_dataset(names, years.min(), years.max())
    for source in sources:
        notes += move_medium(data, source)
        _lay(data, source)
    allow_for_fixed(data, sources)
    data.attrs["provenance"] = "\n".join(filter(None, (s.attrs["provenance"] for s in sources)))
    earlier = [note for source in sources for note in notes_in(source.attrs, "notes")]
    data.attrs |= recorded([*earlier, *map(assume, notes)], "notes")
    for key in SAID_OF_PLACES:
        if said := {code: value for one in sources for code, value in by_code(one, key).items()}:
            data.attrs[key] = json.dumps(said)
    own_years: dict[int, list[int]] = {}
    for source in sources:
        for code, ends in by_code(source, "own_years").items():
            ends += own_years.get(code, [])
            own_years[code] = [min(ends), max(ends)]
    if own_years:
        data.attrs["own_years"] = json.dumps(own_years)
    data.attrs["edition"] = " + ".join(dict.fromkeys(map(edition_of, sources)))
    return data


def _lay(data: xr.Dataset, source: xr.Dataset) -> None:
    rows = np.searchsorted(data.location.values, source.location.values)
    shift = int(source.year[0] - data.year[0])

    def cells(held: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        place, year = np.nonzero(held)
        return rows[place], year + shift

    present = {name: statuses(source, name) > 0 for name in VARIABLES if name in source}
    for name, held in present.items():
        for outdated in (*_OUTDATES.get(name, ()), *ANNOTATIONS.get(name, ())):
            clear(data, outdated, cells(held))
    for name, held in present.items():
        parts = (
            source[name + suffix].values[held] for suffix in ("", "_status", "_span", "_derived")
        )
        put(data, name, cells(held), *parts)
    if "population_both" in present and "population" in data:
        unsplit = np.zeros_like(statuses(data, "population"), bool)
        unsplit[cells(present["population_both"] & (statuses(source, "population") == 0))] = True
        unsplit &= statuses(data, "population") > 0
        earlier = data.population.values[unsplit]
        total = earlier.sum(1)
        shares = np.divide(earlier[:, 0], total, out=np.full_like(total, 0.5), where=total > 0)
        split_sexes(data, unsplit, shares)
    counted = (statuses(source, "population") | statuses(source, "population_both")).any(1)
    for key in ("base_year", "population_date"):
        data[key].values[rows[counted]] = source[key].values[counted]
