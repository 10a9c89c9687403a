"""Joining a user's newest figures to the sources under them, so that a forecast can start there."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from popfutures.data.implied_rates import implied_rates
from popfutures.data.jump_off import COUNTS, EVENTS_OF, WORDS, JumpOff
from popfutures.data.overtaken import continue_medium
from popfutures.data.place import Place
from popfutures.data.schema import NEWER, UNDATED, Status, by_code, edition_of, put
from popfutures.support.arrays import SEXES, Array
from popfutures.support.notes import About, Note
from popfutures.support.words import listed

_BY_AGE = {"births_total": "births", "deaths_total": "deaths"}
_ANY_NEWER = (*NEWER, *_BY_AGE.values(), "e0_both")


def _estimated(place: Place, name: str) -> Array:
    """The years that a source's own estimates cover, without those filled in between."""
    if not place.has(name):
        return np.empty(0, int)
    years = place.estimated_years(name)
    spans = place.values(f"{name}_span")[years - place.years[0]]
    return np.array(
        [year + k for year, span in zip(years, spans, strict=True) for k in range(span)], int
    )


def _given(own: Place, whole: Place, name: str) -> Array:
    """The years for which one of the user's sources gives a figure that still stands."""
    if name == "total_population":
        years = own.estimated_years("total_population_date")
        return np.intersect1d(years, whole.estimated_years("total_population_date"))
    years = _estimated(own, name)
    if name in _BY_AGE:
        for year in np.setdiff1d(_estimated(own, _BY_AGE[name]), _estimated(whole, name)):
            counts = own.values(_BY_AGE[name])[year - own.years[0]]
            if np.isfinite(counts).any(-1).all():  # both sexes
                at = (whole.index, year - whole.years[0])
                if year + 1 > whole.base_year + whole.date:
                    put(whole.data, name, at, np.nansum(counts), Status.ESTIMATE, derived=True)
                    years = np.union1d(years, [year])
    elif name == "net_migration" and len(years):  # a residual is no figure
        years = years[~own.values("net_migration_derived")[years - own.years[0]]]
    return np.intersect1d(years, whole.years[np.isin(whole.status(name), (1, 3))])


def _has_newer(own: Place, whole: Place) -> bool:
    """Whether a source goes beyond the base, and beyond its own last population by age."""
    counted = max(whole.base_year, own.estimated_years("population").max(initial=0)) + whole.date
    names = [name for name in _ANY_NEWER if name != "total_population"]
    if any(_estimated(own, name).max(initial=0) >= counted for name in names):
        return True
    years = _given(own, whole, "total_population")
    return bool(len(years)) and years[-1] + whole.at("total_population_date", years[-1]) > counted


def _give_errors(place: Place, name: str, years: Array) -> None:
    rows = years[years >= place.base_year] - place.years[0]
    if len(rows):
        stated = place.has(f"{name}_error") and place.values(f"{name}_error")[rows]
        put(
            place.data, f"{name}_error", (place.index, rows), np.nan_to_num(stated), Status.ESTIMATE
        )


def _split_e0(own: Place, whole: Place) -> None:
    """Share out a newer e0 of both sexes, at the gap between them that the other sources have."""
    names = [f"e0_{sex}" for sex in SEXES]
    years = np.setdiff1d(_estimated(own, "e0_both"), _estimated(own, names[0]))
    years = years[years >= whole.base_year]
    if len(years) and all(map(whole.has, names)):
        usual = np.array([whole.period_means(name, years, 1, hold=True) for name in names])
        both = own.values("e0_both")[years - own.years[0]]
        for name, e0 in zip(names, usual - usual.mean(0) + both, strict=True):
            cells = (whole.index, years - whole.years[0])
            put(whole.data, name, cells, e0, Status.ESTIMATE)
            _give_errors(whole, name, years)


def _mark(own: Place, whole: Place) -> None:
    """Give each newer figure an error, which is 0 unless the user has stated one."""
    _split_e0(own, whole)
    for name in NEWER:
        _give_errors(whole, name, _given(own, whole, name))


def _may_be_a_parent(place: Place) -> bool:
    own = ~place.data.un_country.values & (place.data.base_year.values > 0)
    return bool(np.delete(own, place.index).any())


def _unused(own: Place, whole: Place, used: bool) -> Iterator[tuple[str, str, int]]:
    """Why a count without ages is not used, its name in words, and its year."""
    jump_off = JumpOff(whole)
    for name in COUNTS[:3]:
        alone = "total_population_date" if name == "total_population" else name
        for year in own.years[np.isin(own.status(alone), (1, 2))].tolist():
            if not whole.data.base_year.values.any():
                return  # nothing here can be projected, which is said if it is tried
            if not whole.base_year:
                if name == "total_population" and Status.PROJECTION in own.status(alone):
                    continue  # the projection of a parent, whose ages are those of its regions
                yield "there is no population by age to start from", WORDS[name], year
            elif year not in own.estimated_years(alone):
                if name == "total_population" and _may_be_a_parent(whole):
                    continue  # a run says so itself, if it does not use them
                yield (
                    "only observed figures can be used, and these are projections",
                    WORDS[name],
                    year,
                )
            elif name in _BY_AGE and own.at(_BY_AGE[name], year) is not None:
                continue  # they have given the place its rates
            elif not (used and year in jump_off.newer(name).years):
                yield "they are no newer than the population by age", WORDS[name], year
    for name in NEWER:
        for year in np.setdiff1d(
            own.years[own.status(f"{name}_error") > 0], jump_off.newer(name).years
        ):
            yield (
                "only an observed figure after the base year can have one",
                f"the error of {WORDS[name]}",
                year,
            )


def _notes_on_unused(
    source: xr.Dataset, unused: dict[str, list[tuple[str, str, int]]]
) -> list[Note]:
    notes = []
    for why, cases in unused.items():
        places, names, years = (list(dict.fromkeys(column)) for column in zip(*cases, strict=True))
        when = f"{min(years)}-{max(years)}" if len(years) > 1 else years[0]
        text = f"the figures on {listed(names)} of {listed(places)} for {when} are not used in a projection: {why}."
        notes.append(Note(f"{edition_of(source)}: {text}", About.UNUSED_INPUT, edition_of(source)))
    return notes


def _bridge(place: Place, name: str) -> None:
    """Put the years between the newer rates, and before the first, on a straight line."""
    newer = JumpOff(place).newer(name).years
    if len(newer):
        earlier = _estimated(place, name)
        knots = np.r_[earlier[earlier < newer[0]][-1:], newer]
        gaps = np.setdiff1d(np.arange(knots[0], knots[-1]), knots)
        values = np.interp(gaps, knots, place.values(name)[knots - place.years[0]])
        put(
            place.data,
            name,
            (place.index, gaps - place.years[0]),
            values,
            Status.INTERPOLATED,
            derived=True,
        )


def _continue(place: Place, sources: list[xr.Dataset]) -> None:
    """Bridge the rates, and join an earlier source's medium to them."""
    holding = [Place(one, place.code) for one in sources if place.code in one.indexes["location"]]
    for name in EVENTS_OF:
        _bridge(place, name)
        years = JumpOff(place).newer(name).years
        origins = [one for one in holding if (one.status(name) == Status.PROJECTION).any()]
        if not len(years) or not origins or origins[-1] is holding[-1]:
            continue  # a medium that comes with the newer figures is the user's own assumption
        if origins[-1].estimated_years(name).max(initial=0) < years[-1]:
            continue_medium(place, origins[-1], name)


def join_newer_figures(data: xr.Dataset, sources: list[xr.Dataset]) -> list[Note]:
    """Mark, bridge and continue the newer figures of `sources` in `data`, in place. Returns the notes."""
    notes: list[Note] = []
    newer: dict[int, Place] = {}
    if "total_population_date" in data:
        dates, days = data.total_population_date.values, data.population_date.values
        is_own, is_counted = ~data.un_country.values, data.base_year.values > 0
        if len(day := np.unique(days[is_own & is_counted])) == 1:
            days[is_own & ~is_counted] = day  # a parent's totals are of its regions' day
        np.copyto(dates, days[:, None], where=dates == UNDATED)
    for source in sources:
        if not any(name in source for name in _ANY_NEWER):
            continue
        unused: dict[str, list[tuple[str, str, int]]] = {}
        for code in by_code(source, "own_years"):
            own, whole = Place(source, code), Place(data, code)
            if used := bool(whole.base_year) and _has_newer(own, whole):
                _mark(own, whole)
                newer[code] = whole
            for why, name, year in _unused(own, whole, used):
                unused.setdefault(why, []).append((whole.name, name, year))
        notes += _notes_on_unused(source, unused)
    implied = []
    for place in newer.values():
        _continue(place, sources)
        if implied_rates(place):
            implied.append(place.name)
            _continue(place, sources)
    if implied:
        text = "where only births or deaths are given, TFR and e0 are those that they imply."
        notes.append(Note(f"{listed(implied)}: {text}", About.INDIRECT_ESTIMATE, listed(implied)))
    return notes
