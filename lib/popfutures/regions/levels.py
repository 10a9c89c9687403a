"""Districts within counties, and the user's own groupings. Only the lowest level is projected."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import xarray as xr

from popfutures.data.locations import Locations, code_for_name, fold, official_codes, resolve
from popfutures.data.place import Place
from popfutures.data.readers.sheets import read_table
from popfutures.data.schema import Status, by_code, put
from popfutures.demography.ages import FIVE_YEAR, regroup
from popfutures.projection.selection import Sum
from popfutures.regions.nesting import sums_among
from popfutures.support.errors import InputError, assume
from popfutures.support.notes import About
from popfutures.support.words import listed

#: Each group's name and its places; or a file with a row for each place.
Groups = Mapping[str, Locations] | str | Path
_TO_80_PLUS = FIVE_YEAR[:17]
_RATES = {
    "fertility": ("tfr", "fertility_share", "fertility_share_single"),
    "mortality": ("mx", "mx_single", "e0_female", "e0_male"),
}
_FOR_ONE_REGION = ("dwellings", "new_dwellings", "fixed_population", "net_migration")
_PLACE_COLUMNS = ("code", "location", "place", "name")


def _stated(data: xr.Dataset, places: list[Place]) -> list[Sum]:
    """The levels that a column `parent` gives."""
    parents, names, above = by_code(data, "parents"), {}, {}
    known = {}
    for code, text in parents.items():
        if text not in known:
            try:
                known[text] = resolve(data, text)
                names[known[text]] = Place(data, known[text]).name
            except InputError as error:
                if "several places" in str(error):
                    raise
                known[text] = code_for_name(f"sum of {text}")  # a level without rows of its own
                names.setdefault(known[text], text)
        if known[text] != code:
            above[code] = known[text]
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


def _found(data: xr.Dataset, places: list[Place], year: int) -> list[Sum]:
    """The places whose populations are the sums of others'."""
    places = [place for place in places if place.at("population", year) is not None]
    if len(places) < 3:
        return []
    at = (np.array([place.index for place in places]), year - places[0].years[0])
    cells = regroup(np.nan_to_num(data.population.values[at]), FIVE_YEAR, _TO_80_PLUS)
    listed_at, coded = by_code(data, "listed_at"), official_codes(data)
    keys = [[listed_at.get(place.code, 0) for place in places]]
    keys.append([coded.get(place.code, str(place.code)) for place in places])
    orders = [np.argsort(key, kind="stable") for key in keys]
    found = sums_among(cells.reshape(len(places), -1), orders)
    levels = [
        Sum(places[row].code, places[row].name, [places[part].code for part in parts])
        for row, parts in found.items()
    ]
    if levels:
        names = [level.name for level in levels]
        who, are = (
            listed(names),
            ("is the sum", "a region") if len(names) == 1 else ("are sums", "regions"),
        )
        assume(
            f"{who} {are[0]} of other places at every sex and age, and so not taken as {are[1]}. "
            "To say which place lies in which, add a column parent.",
            About.REGIONS,
            who,
        )
    return levels


def levels_among(data: xr.Dataset, places: list[Place], year: int) -> list[Sum]:
    """Each larger place that some of these add up to, with its regions. The smallest come first."""
    stated = by_code(data, "parents").keys() & {place.code for place in places}
    levels = _stated(data, places) if stated else _found(data, places, year)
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
        if unused:
            assume(
                f"{level.name}: it is the sum of its regions, so its own {listed(unused)} cannot be "
                "used. Give that for the regions instead.",
                About.UNUSED_INPUT,
                level.name,
            )


def read_groups(path: str | Path) -> dict[str, list[str]]:
    """The places of each group, from a column of places and a column for each way to group them."""
    table = read_table(
        path,
        lambda keys: len(keys) > 1 and bool(set(keys) & set(_PLACE_COLUMNS)),
        "location, and a column of groups such as health_area",
    )
    header, groups = table.header, defaultdict(list)
    places, first = table.cells[:, header.column(*_PLACE_COLUMNS)], dict[str, tuple[str, int]]()
    table.require(
        places != "", header.column(*_PLACE_COLUMNS), "is empty; every row needs its place."
    )
    for column in (k for k, key in enumerate(header.keys) if key not in _PLACE_COLUMNS):
        for row in np.flatnonzero(table.cells[:, column] != ""):
            text = str(table.cells[row, column])
            name, where = first.setdefault(fold(text) or text, (text, column))
            if where != column:
                cause = (
                    f"{text!r} is a group under {header.labels[where]!r} too; rename one of them."
                )
                raise table.error(int(row), column, cause)
            groups[name].append(str(places[row]))
    if not groups:
        raise InputError(f"{header.origin}: no place is given a group.")
    return dict(groups)
