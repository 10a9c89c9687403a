"""Breaks in a region's series: a changed boundary, a rebasing, a year of refugees, a closed barracks."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from popfutures.data.cohorts import fixed_in
from popfutures.data.locations import resolve
from popfutures.data.place import Place
from popfutures.regions.migration import WINDOW, chance_variance
from popfutures.support.arrays import Array
from popfutures.support.errors import InputError, assume
from popfutures.support.notes import About, Note
from popfutures.support.words import listed

#: A break lies so many standard deviations from the growth of the intervals around it.
_OUT_OF_LINE = 6
#: No standard deviation is taken to be less than this in one year, nor than this share of the growth.
_LEAST_SD, _OF_GROWTH = 0.004, 0.15
_LEAST_SD_GROWS = 0.75  # as this power of the years, since one year's growth is like the next's
_NEIGHBOURS = 8  # intervals
_LONGEST_RUN = 2  # intervals; a longer run is a new trend
_MANY_REGIONS = 5  # whose median growth shows what they have in common
_LARGEST_REBASING = 0.25
_OLD = 12  # the group that starts at 60
_MAD_TO_SD = 1.4826


class Rulings(NamedTuple):
    """What the user says of breaks. Each is written `PLACE@YEAR`, with the first count after it."""

    confirmed: tuple[str, ...] = ()
    overruled: tuple[str, ...] = ()
    search: bool = True


class Break(NamedTuple):
    """A change between two counts that is no part of a region's trend."""

    code: int
    before: int
    year: int
    #: The logarithm of the later count, over what the region's usual growth would have given.
    jump: float
    persons: float
    #: `"found"`, `"confirmed"`, or `"shared"` if most regions have it.
    status: str


def parse_break(text: str) -> tuple[str, int]:
    """The place and the year.

    >>> parse_break("St Ives @ 2017")
    ('St Ives', 2017)
    """
    if not (found := re.fullmatch(r"\s*(.*\S)\s*@\s*(\d{4})\s*", text)):
        raise InputError(f"the break {text!r} must name a place and a year, as in Coast@2017.")
    return found[1], int(found[2])


def _sizes(place: Place, years: Array) -> Array:
    """(2, year): all who age, and the old among them."""
    people = np.nan_to_num(place.values("population")[years - place.years[0]])
    if place.has("fixed_population"):
        people = np.maximum(people - fixed_in(place, years), 0)
    return np.array([people.sum((1, 2)), people[..., _OLD:].sum((1, 2))]) + 1


def _against_neighbours(growth: Array) -> tuple[Array, Array]:
    """For each interval (last axis), the median and the robust sd of those nearest to it."""
    at = np.arange(growth.shape[-1])
    if len(at) < 2:
        return np.zeros_like(growth), np.full_like(growth, np.inf)
    others = growth[..., abs(at[:, None] - at).argsort(1, kind="stable")[:, 1 : _NEIGHBOURS + 1]]
    usual = np.median(others, -1)
    return usual, _MAD_TO_SD * np.median(abs(others - usual[..., None]), -1)


def _out_of_line(growth: Array, gaps: Array, sizes: Array) -> tuple[Array, Array]:
    """The jumps (region, interval) of yearly `growth`, and which of them are too large for chance."""
    usual, sd = _against_neighbours(growth)
    jumps = (growth - usual) * gaps
    sd = np.maximum(
        np.maximum(sd, _OF_GROWTH * abs(usual)) * gaps, _LEAST_SD * gaps**_LEAST_SD_GROWS
    )
    sd = np.maximum(sd, np.sqrt(chance_variance(sizes[:, :-1]) * gaps / 5))
    found = abs(jumps) > _OUT_OF_LINE * sd
    # Of a few censuses, the calm interval is as far from the wild one as that is from it.
    found &= (gaps <= 2) | (abs(growth) > abs(usual))
    # A new town that gains the same number every year has falling rates, and no break.
    gains = np.diff(sizes) / gaps
    found &= abs(gains - _against_neighbours(gains)[0]) * gaps > abs(jumps) * sizes[:, :-1] / 3
    for row in np.flatnonzero(found.sum(1) > _LONGEST_RUN):
        signs = found[row] * np.sign(jumps[row])
        for run in np.split(np.arange(len(signs)), np.flatnonzero(np.diff(signs)) + 1):
            found[row, run] &= len(run) <= _LONGEST_RUN
    return jumps, found


def _candidates(places: list[Place], years: Array) -> Iterator[tuple[Break, bool]]:
    """Every interval of regions that were counted in the same years, and whether it is a break."""
    sizes, old = np.array([_sizes(place, years) for place in places]).swapaxes(0, 1)
    gaps = np.diff(years)
    growth, of_old = (np.diff(np.log(one)) / gaps for one in (sizes, old))
    common = shared = np.zeros((1, len(gaps)))
    is_shared = np.zeros((1, len(gaps)), bool)
    if len(places) >= _MANY_REGIONS or len(gaps) == 1:  # one interval has no others to go by
        common = np.median(growth, 0, keepdims=True)
        shared, is_shared = _out_of_line(common, gaps, np.median(sizes, 0, keepdims=True) * 100)
        is_shared &= gaps <= 2
        of_old = of_old - np.median(of_old, 0)
    own, found = _out_of_line(growth - common, gaps, sizes)
    # Between censuses, a boom looks like a jump. But it brings few old people.
    persons = sizes[:, 1:] * -np.expm1(-own)
    lost = np.where(found, -persons, 0).clip(0).sum(0)
    has_all_ages = (of_old - _against_neighbours(of_old)[0]) * gaps > 0.7 * own
    has_a_cause = (own < _LARGEST_REBASING) | (abs(lost - persons) < persons / 2)
    found &= (gaps <= 2) | (own < 0) | (has_all_ages & has_a_cause)
    jumps = np.where(found | ~is_shared, own, 0) + shared * is_shared
    persons = sizes[:, 1:] * -np.expm1(-jumps)
    for (row, k), jump in np.ndenumerate(jumps):
        status = "shared" if is_shared[0, k] and not found[row, k] else "found"
        between = int(years[k]), int(years[k + 1])
        one = Break(places[row].code, *between, float(jump), float(persons[row, k]), status)
        yield one, bool(found[row, k] or is_shared[0, k])


def _ruled(
    regions: xr.Dataset, texts: Iterable[str], held: dict[int, Array]
) -> set[tuple[int, int]]:
    """The code of each, and the first count from its year on."""
    ruled = set()
    for text in texts:
        name, year = parse_break(text)
        years = held[code := resolve(regions, name)]
        if not years[0] < year <= years[-1]:
            raise InputError(
                f"the break {text} needs a count before {year}, and one in or after it. The counts "
                f"that inform the trend of {name} are those of {listed([*map(str, years)], 30)}."
            )
        ruled.add((code, int(years[np.searchsorted(years, year)])))
    return ruled


def find_breaks(regions: xr.Dataset, rulings: Rulings) -> list[Break]:
    """The breaks among the counts up to the base, as found and as the user has ruled."""
    alike, held = defaultdict(list), {}
    for place in (Place(regions, code) for code in regions.location.values):
        years = place.estimated_years("population")
        years = years[years <= place.base_year]
        recent = max(np.sum(years >= years[-1] - WINDOW), 2)
        held[place.code] = years = years[-recent:]
        alike[tuple(years)].append(place)
    confirmed, overruled = (_ruled(regions, texts, held) for texts in rulings[:2])
    for code, year in confirmed & overruled:
        name = Place(regions, code).name
        raise InputError(f"the break of {name} in {year} is both confirmed and overruled.")
    breaks = []
    for counts, places in alike.items():
        for one, is_found in _candidates(places, np.array(counts)) if len(counts) > 1 else ():
            if (one.code, one.year) in confirmed:
                breaks.append(one._replace(status="confirmed"))
            elif is_found and rulings.search and (one.code, one.year) not in overruled:
                breaks.append(one)
    return breaks


def _in_words(one: Break) -> str:
    when = f"between {one.before} and {one.year}"
    return f"a jump of {one.persons:+,.0f} people ({np.expm1(one.jump):+.1%}) {when}"


def announce(breaks: list[Break], names: dict[int, str], whole: str) -> list[Note]:
    """Warn of each break, and say how to rule on it."""
    notes, shared = [], defaultdict(list)
    for one in breaks:
        name, values = names[one.code], {"year": one.year, "persons": round(one.persons)}
        if one.status == "shared":
            shared[one.before, one.year].append(one)
        elif one.status == "confirmed":
            text = f"{name}: as you say, {_in_words(one)} is a break, and no part of its trend."
            notes.append(assume(text, About.OWN_ASSUMPTION, name, **values))
        else:
            text = (
                f"{name}: {_in_words(one)} is taken as a break, and kept out of its trend. Confirm "
                f'that with --break "{name}@{one.year}", or overrule it with --no-break.'
            )
            notes.append(assume(text, About.BREAK, name, **values))
    for (before, year), group in shared.items():
        text = (
            f"{whole}: most of its regions jump by about {np.expm1(group[0].jump):+.1%} between "
            f"{before} and {year}, as after a rebasing. That break is kept out of the trend. "
            "To keep it in, use --no-find-breaks."
        )
        notes.append(assume(text, About.BREAK, whole, year=year))
    return notes
