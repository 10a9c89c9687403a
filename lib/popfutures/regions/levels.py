"""Districts within counties within a country. Only the lowest level is projected."""

from collections import defaultdict

import numpy as np
import xarray as xr

from popfutures.data.jump_off import JumpOff
from popfutures.data.locations import code_for_name, fold, official_codes, place_names
from popfutures.data.place import Place
from popfutures.data.schema import Status, by_code, put
from popfutures.demography.ages import FIVE_YEAR, regroup
from popfutures.projection.selection import Sum
from popfutures.regions.nesting import counted_again, is_about, sums_among
from popfutures.support.arrays import Array
from popfutures.support.errors import InputError, assume
from popfutures.support.notes import About
from popfutures.support.words import listed

_TO_80_PLUS = FIVE_YEAR[:17]
_RATES = {
    "fertility": ("tfr", "fertility_share", "fertility_share_single"),
    "mortality": ("mx", "mx_single", "e0_female", "e0_male"),
}
_FOR_ONE_REGION = ("dwellings", "new_dwellings", "fixed_population", "net_migration")


def _cells(places: list[Place], year: int) -> Array:
    """(place, sex and age), of places that have a population in that year."""
    at = (np.array([place.index for place in places]), year - places[0].years[0])
    people = np.nan_to_num(places[0].data.population.values[at])
    return regroup(people, FIVE_YEAR, _TO_80_PLUS).reshape(len(places), -1)


def _named_by(data: xr.Dataset, text: str, inside: list[int], is_top: bool, year: int) -> Sum:
    """The level that a parent's name means. If it has no rows of its own, it gets a code."""
    without_rows = Sum(code_for_name(f"sum of {text}"), text, [])
    try:
        place = Place(data, text)
    except InputError as error:
        if "several places" in str(error):
            raise
        return without_rows
    if place.values("un_country") and not is_top and place.code not in by_code(data, "own_years"):
        return without_rows  # the state of Georgia
    parts = [Place(data, code) for code in inside if code != place.code]
    if place.code in inside and all(
        one.at("population", year) is not None for one in (place, *parts)
    ):
        own, *others = _cells([place, *parts], year)
        if not is_about(own, sum(others, 0 * own)):  # a town with the name of its county
            return without_rows._replace(name=f"All of {text}")
    return Sum(place.code, place.name, [])


def _stated(data: xr.Dataset, places: list[Place], year: int) -> list[Sum]:
    """The levels that a column `parent` gives."""
    named, spelt = defaultdict(list), dict[str, str]()
    for code, text in by_code(data, "parents").items():
        if code in data.indexes["location"]:
            named[spelt.setdefault(fold(text), text)].append(code)
    names, above = place_names(data), dict[int, int]()
    lower = {(fold(names[code]), fold(text)) for text, codes in named.items() for code in codes}
    lower_names = {name for name, parent in lower if name != parent}
    tops = [text for text in named if fold(text) not in lower_names]
    for text, inside in named.items():
        level = _named_by(data, text, inside, tops == [text], year)
        names[level.code] = level.name
        above |= {code: level.code for code in inside if code != level.code}
    members, larger = defaultdict(list), set(above.values())
    for place in places:
        chain = [place.code]
        while chain[-1] in above:
            if above[chain[-1]] in chain:
                raise InputError(f"the column parent puts {names[above[chain[-1]]]} inside itself.")
            chain.append(above[chain[-1]])
        for code in chain[1:] if place.code not in larger else ():
            members[code].append(place.code)
    return [Sum(code, names[code], parts) for code, parts in members.items()]


def _found(data: xr.Dataset, places: list[Place], year: int, parent: int | None) -> list[Sum]:
    """The places whose populations are the sums of others'."""
    places = [place for place in places if place.at("population", year) is not None]
    if len(places) < 3:
        return []
    cells = _cells(places, year)
    listed_at, coded = by_code(data, "listed_at"), official_codes(data)
    keys = [[listed_at.get(place.code, 0) for place in places]]
    keys.append([coded.get(place.code, str(place.code)) for place in places])
    orders = [np.argsort(key, kind="stable") for key in keys]
    found = sums_among(cells, orders)
    if (whole := counted_again(np.delete(cells, list(found), 0))) is not None:
        name = [place.name for row, place in enumerate(places) if row not in found][whole]
        raise InputError(
            f"the other places add up to several times {name}, so some lie within others. Say "
            "which in a column parent."
        )
    levels = [
        Sum(places[row].code, places[row].name, [places[part].code for part in parts])
        for row, parts in found.items()
    ]
    if names := [level.name for level in levels if level.code != parent]:
        what = "is the sum" if len(names) == 1 else "are sums"
        assume(
            f"{listed(names)} {what} of other places at every sex and age, so only those are "
            "projected, and then added up. To say which place lies in which, add a column parent.",
            About.REGIONS,
            listed(names),
        )
    return levels


def _unstated_whole(
    data: xr.Dataset, places: list[Place], levels: list[Sum], year: int
) -> list[Sum]:
    """Any place that is the sum of all the regions, though none names it as its parent."""
    sums, parents = {level.code for level in levels}, by_code(data, "parents")
    places = [
        one for one in places if one.code not in sums and one.at("population", year) is not None
    ]
    if len(places) < 3:
        return []
    cells = _cells(places, year)
    whole = places.pop(row := int(cells.sum(1).argmax()))
    is_sum = whole.code not in parents and is_about(cells[row], cells.sum(0) - cells[row])
    return [Sum(whole.code, whole.name, [place.code for place in places])] * is_sum


def levels_among(data: xr.Dataset, places: list[Place], year: int, parent: int | None) -> list[Sum]:
    """Each larger place that some of these add up to, with its regions. The smallest come first."""
    stated = by_code(data, "parents").keys() & {place.code for place in places}
    levels = _stated(data, places, year) if stated else _found(data, places, year, parent)
    if stated:
        levels += _unstated_whole(data, places, levels, year)
    return sorted(levels, key=lambda level: len(level.members))


def lend_rates(regions: xr.Dataset, levels: list[Sum], source: xr.Dataset) -> None:
    """Give regions without fertility or mortality those of the nearest level that has any, in place."""
    for level in (one for one in levels if one.code in source.indexes["location"]):
        lender, members = Place(source, level.code), [Place(regions, c) for c in level.members]
        for what, names in _RATES.items():
            lacking = [one for one in members if not any(map(one.has, names))]
            for name in filter(lender.has, names) if lacking else ():
                figures = (
                    lender.values(name + part) for part in ("", "_status", "_span", "_derived")
                )
                put(regions, name, [one.index for one in lacking], *figures)
            if lacking and any(map(lender.has, names)):
                who = listed([one.name for one in lacking])
                text = (
                    f"{who}: no {what} data of its own; it starts from the rates of {level.name}."
                )
                assume(text, About.BORROWED_PARAMETERS, who)
        unused = [
            name
            for name in _FOR_ONE_REGION
            if lender.has(name) and not any(one.has(name) for one in members)
        ]
        if Status.PROJECTION in lender.status("total_population"):
            unused.append("projected population")
        if lender.base_year and JumpOff(lender).has_newer:
            unused.append("newer figures")
        if unused:
            assume(
                f"{level.name}: it is the sum of its regions, so its own {listed(unused)} cannot be "
                "used. Give that for the regions instead.",
                About.UNUSED_INPUT,
                level.name,
            )


def by_level(codes: list[int], levels: list[Sum]) -> list[int]:
    """The regions with those of each level together, so that its sum is soon complete."""
    paths: dict[int, list[int]] = {code: [] for code in codes}
    for k, level in reversed(list(enumerate(levels))):
        for code in level.members:
            paths[code].append(k)
    return sorted(codes, key=paths.__getitem__)
