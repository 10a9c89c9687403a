"""Places: names, aliases, codes and the UN's regions."""

import functools
import json
import re
import unicodedata
import zlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from popfutures.data.files import bundled_table
from popfutures.support.arguments import (
    Kind,
    kind_of,
    wrong_argument,
)
from popfutures.support.errors import InputError, assume, suggestion
from popfutures.support.notes import About
from popfutures.support.words import listed

Location = str | int
Locations = Location | Iterable[Location]

WORLD = 900
AFRICA = 903
SUB_SAHARAN_AFRICA = 1834
#: Guadeloupe and Serbia lost territory between editions, so their figures cannot be compared.
REDRAWN = (312, 688)


@functools.cache
def un_countries() -> pd.DataFrame:
    """The UN's countries and areas by code: name, ISO codes, aliases, regions and development."""
    return bundled_table("countries.csv").fillna("").set_index("code")


@functools.cache
def un_regions() -> dict[int, str]:
    """Names by code of the world, its regions and subregions, and sub-Saharan Africa."""
    table = bundled_table("regions.csv")
    return dict(zip(table.code.tolist(), table.name, strict=True))


@functools.lru_cache(8192)
def fold(name: str) -> str:
    """A name without its case, accents, spaces and punctuation.

    >>> fold("Côte d’Ivoire")
    'cotedivoire'
    """
    plain = unicodedata.normalize("NFKD", name.casefold().replace("&", "and"))
    return re.sub(r"[\W_]+", "", "".join(c for c in plain if not unicodedata.combining(c)))


@functools.cache
def _un_names() -> dict[str, int]:
    table = un_countries()
    rows = zip(table.index.tolist(), table["name"], table.aliases, strict=True)
    return {n: code for code, name, aliases in rows for n in (*aliases.split("|"), name) if n}


@functools.cache
def _un_folded_names() -> dict[str, int]:
    return {fold(name): code for name, code in _un_names().items()}


@functools.cache
def _un_keys() -> dict[str, int]:
    table = un_countries()
    iso = {fold(key): code for column in ("iso2", "iso3") for code, key in table[column].items()}
    return iso | _un_folded_names()


def own_code(name: str) -> int:
    """A stable code, clear of the UN's, for a place that is not one of its countries."""
    return 1_000_000 + zlib.crc32((fold(name) or name).encode()) % 1_000_000_000


def code_for_name(name: str) -> int:
    """The UN code for a country's name or alias; for any other place, a stable code of its own."""
    return _un_folded_names().get(fold(name), own_code(name))


def country_name(label: str) -> str:
    """The UN's name for the country of this name or ISO code, or nothing.

    >>> country_name("The Gambia"), country_name("U.S.A."), country_name("Saxony")
    ('Gambia', 'United States of America', '')
    """
    keys = (fold(label), fold(re.sub(r"(?i)^the |, the$", "", label)))
    code = next((_un_keys()[key] for key in keys if key and key in _un_keys()), None)
    return str(un_countries()["name"][code]) if code else ""


def country_code(country: Location) -> int:
    """The UN's code for the country of this name or code, whether or not any dataset holds it."""
    countries, text = un_countries(), str(country).strip()
    found = (countries["name"] == country_name(text)) | (countries.index.astype(str) == text)
    if not found.any():
        raise InputError(f"unknown country {country!r}.{suggestion(text, countries['name'])}")
    return int(countries.index[found][0])


def names_country(label: str, code: int) -> bool:
    """Whether this is a name or an ISO code of the country that has this code."""
    return bool(fold(label)) and _un_keys().get(fold(label)) == code


def country_in_words(text: str) -> str:
    """The one country that a title names, or nothing. An alias stays as it is written.

    >>> country_in_words("life table papua new guinea 2019"), country_in_words("NOR Mx 1x1")
    ('Papua New Guinea', 'Norway')
    """
    words, found, at = re.findall(r"[^\W_]+", text), dict[int, str](), 0
    iso, names = un_countries().iso3, un_countries()["name"]
    if words and re.fullmatch("[A-Z]{3}", words[0]) and not text.isupper():
        found |= names[iso == words[0]].to_dict()
    while at < len(words):
        lengths = (
            n for n in range(6, 0, -1) if fold("".join(words[at : at + n])) in _un_folded_names()
        )
        length = next(lengths, 0)
        # New Mexico and Northern Ireland are not the countries in their names.
        if length and not (at and fold(words[at - 1]) in ("new", "northern", "south", "north")):
            written = " ".join(words[at : at + length])
            code = _un_folded_names()[fold(written)]
            found.setdefault(code, names[code] if fold(written) == fold(names[code]) else written)
        at += max(length, 1)
    return str(found.popitem()[1]) if len(found) == 1 else ""


def official_codes(data: xr.Dataset) -> dict[int, str]:
    """The codes that an office gave some places, where they could not be the dataset's."""
    return {int(k): text for k, text in json.loads(data.attrs.get("official_codes", "{}")).items()}


@functools.cache
def _descriptions() -> dict[int, tuple[str, int, int, bool]]:
    table = un_countries()[["name", "subregion", "region", "developed"]]
    return {code: tuple(row) for code, *row in table.itertuples()}


def place_coordinates(codes: Iterable[int], names: Mapping[int, str]) -> dict[str, Any]:
    """The coordinates that describe these places."""
    listed, known = list(codes), _descriptions()
    rows = [(*known.get(c, (names.get(c, str(c)), 0, 0, False)), c in known) for c in listed]
    kinds = {"name": object, "subregion": int, "region": int, "developed": bool, "un_country": bool}
    return {"location": np.array(listed, np.int64)} | {
        key: ("location", np.array([row[k] for row in rows], kind))
        for k, (key, kind) in enumerate(kinds.items())
    }


def describe_places(codes: Iterable[int], names: Mapping[int, str]) -> xr.Dataset:
    """An empty dataset whose coordinates describe these places."""
    return xr.Dataset(coords=place_coordinates(codes, names))


def place_names(data: xr.Dataset) -> dict[int, str]:
    """Names by code."""
    if not isinstance(data, xr.Dataset) or "location" not in data.dims or "name" not in data:
        raise wrong_argument(Kind.DATA.value, data)
    codes, names = (data.variables[key].values.tolist() for key in ("location", "name"))
    return dict(zip(codes, names, strict=True))


def resolve(data: xr.Dataset, location: Location) -> int:
    """The code of a place.

    Args:
        data: A dataset from `load`.
        location: A name, alias, ISO code or UN code, in any case.

    Returns:
        Its code along the dimension `location`.

    References:
        The UN's M49 codes, and ISO 3166.

    Examples:
        >>> import popfutures as pf
        >>> pf.resolve(pf.load(), "south korea")
        410
    """
    names = place_names(data)
    several = isinstance(location, list) and (len(location) != 1 or kind_of(location[0]))
    if several or isinstance(location, xr.Dataset | xr.DataArray | pd.DataFrame):
        raise wrong_argument("the name or code of one place", location)
    query = str(location).strip()
    if query.isdecimal() and int(query) in names:
        return int(query)
    coded = [c for c, text in official_codes(data).items() if fold(text) == fold(query)]
    if len(coded) == 1 and coded[0] in names:
        return coded[0]
    matches = [code for code, name in names.items() if name == query]
    matches = matches or [code for code, name in names.items() if fold(name) == fold(query)]
    if own_code(query) in matches:  # set apart from the country of its name, with a note
        return own_code(query)
    if len(matches) > 1:
        raise InputError(f"{query!r} names several places; choose one of the codes {matches}.")
    if matches:
        return matches[0]
    code = int(query) if query.isdecimal() else _un_keys().get(fold(query) or "?")
    if code in names:
        return code
    if code in un_countries().index:
        raise InputError(
            f"the data holds nothing for {un_countries()['name'][code]} ({code}). The UN's full "
            "files have every country: popfutures data fetch wpp2024."
        )
    if region_code(query):
        raise InputError(f"{query!r} is a region, and a single place is needed here.")
    known = [*names.values(), *(n for n, code in _un_names().items() if code in names)]
    raise InputError(
        f"unknown place {query!r}.{suggestion(query, [*_one_each(query, known), *un_regions().values()])}"
    )


def _one_each(query: str, names: Iterable[str]) -> list[str]:
    """These names, but of those that contain the query only the shortest for each place."""
    kept: dict[object, str] = {}
    for name in sorted(names, key=len):
        contains = fold(query) in fold(name)
        kept.setdefault(code_for_name(name) if contains else name, name)
    return list(kept.values())


@functools.cache
def _region_keys() -> dict[str, int]:
    regions = reversed(un_regions().items())  # of two with one name, the first counts
    return {key: code for code, name in regions for key in (str(code), fold(name))}


def region_code(location: Location) -> int | None:
    """The code of the region with this name or code, if there is one."""
    return _region_keys().get(fold(str(location)))


@functools.cache
def _sizes_in_2020() -> pd.Series:
    return bundled_table("country_sizes.csv").set_index("code").population_2020


def size_in_2020(code: int) -> float:
    """The UN's population of a country; 0 for any other place."""
    return float(_sizes_in_2020().get(code, 0))


@functools.cache
def un_countries_of(region: int) -> list[int]:
    """The codes of all a UN region's countries, whether or not a dataset holds them."""
    table = un_countries()
    if region == SUB_SAHARAN_AFRICA:  # Africa but for the north
        table = table[(table.region == AFRICA) & (table.subregion != 912)]
    elif region != WORLD:
        table = table[(table.region == region) | (table.subregion == region)]
    return table.index.tolist()


def members(data: xr.Dataset, region: Location) -> list[int]:
    """The countries in `data` that belong to a UN region or subregion.

    Args:
        data: A dataset from `load`.
        region: Its name or code, or `"World"`.

    Returns:
        Their codes, rising. The data may lack some of the region's countries.

    References:
        The regions of World Population Prospects 2022.

    Examples:
        >>> import popfutures as pf
        >>> pf.members(pf.load(), "Australia/New Zealand")
        [36, 554]
    """
    place_names(data)  # which refuses what is no dataset
    code = region_code(region)
    if code is None:
        raise InputError(
            f"unknown region {region!r}.{suggestion(str(region), un_regions().values())}"
        )
    inside = np.isin(data.location.values, un_countries_of(code))
    if not inside.any():
        raise InputError(f"the data holds no country of {un_regions()[code]}.")
    return data.location.values[inside].tolist()


def _missing(region: int, held: Iterable[int]) -> tuple[pd.Series, float]:
    """The sizes in 2020 of the countries that are not `held`, largest first, and their share."""
    sizes = _sizes_in_2020()[un_countries_of(region)]
    missing = sizes[~sizes.index.isin(list(held))].sort_values(ascending=False)
    return missing, float(missing.sum() / sizes.sum())


def missing_share(region: int, held: Iterable[int]) -> float:
    """The share of the region's people of 2020 who live in countries that are not `held`."""
    return _missing(region, held)[1]


def missing_members(region: int, held: Iterable[int]) -> str:
    """A sentence on the region's countries that are not among those `held`, or nothing.

    >>> missing_members(927, [36])
    'Australia/New Zealand lacks New Zealand here: 16% of its people in 2020.'
    """
    missing, fraction = _missing(region, held)
    if missing.empty:
        return ""
    percent = 100 * fraction
    share = "under 0.1" if percent < 0.1 else f"{percent:.{int(not 10 <= percent <= 99)}f}"
    names = listed(un_countries()["name"][missing.index].tolist(), 6 if len(missing) < 7 else 3)
    return f"{un_regions()[region]} lacks {names} here: {share}% of its people in 2020."


def as_list(locations: Locations) -> list[Location]:
    """One location or many, as a list."""
    if isinstance(locations, xr.Dataset | None):
        raise wrong_argument("the names or codes of places", locations)
    return [locations] if isinstance(locations, str | int | np.integer) else list(locations)


def is_region(data: xr.Dataset, location: Location) -> bool:
    """Whether this means a region. A place of the user's own with that name comes first."""
    if region_code(location) is None:
        return False
    key = fold(str(location))
    return not any(key in (str(code), fold(name)) for code, name in place_names(data).items())


def resolve_all(data: xr.Dataset, locations: Locations) -> list[int]:
    """Codes of one place or many, without repeats. A region stands for its countries."""
    codes: list[int] = []
    for location in as_list(locations):
        if is_region(data, location):
            codes += members(data, location)
            if lacking := missing_members(region_code(location) or 0, codes):
                assume(lacking, About.MISSING_MEMBERS, str(location))
        else:
            codes.append(resolve(data, location))
    if not codes:
        raise InputError("no place was given.")
    return list(dict.fromkeys(codes))
