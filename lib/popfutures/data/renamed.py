"""A place that has changed its name and kept its code. It is one place, under its latest name."""

import itertools
import json
from collections import defaultdict

import numpy as np
import xarray as xr

from popfutures.data.derive import complete
from popfutures.data.locations import (
    describe_places,
    fold,
    official_codes,
    place_names,
    un_countries,
)
from popfutures.data.overlay import SAID_OF_PLACES, overlay
from popfutures.data.place import Place
from popfutures.data.schema import VARIABLES, by_code, edition_of
from popfutures.support.errors import InputError, assume
from popfutures.support.notes import About, with_notes
from popfutures.support.words import listed

_BY_CODE = ("own_years", *SAID_OF_PLACES)


def recoded(source: xr.Dataset, new: dict[int, tuple[int, str]]) -> xr.Dataset:
    """`source` with a new code and name for some of its places."""
    to = {old: code for old, (code, _) in new.items()}
    codes = [to.get(code, code) for code in source.location.values.tolist()]
    described = describe_places(codes, place_names(source) | dict(new.values())).coords
    moved = source.assign_coords({name: described[name].variable for name in described})
    for key in source.attrs.keys() & _BY_CODE:
        values = {to.get(code, code): value for code, value in by_code(source, key).items()}
        moved.attrs[key] = json.dumps(values)
    return moved.sortby("location")


def _figures(code: int, sources: list[xr.Dataset]) -> set[tuple[str, int]]:
    """Each variable and year for which a place has an estimate."""
    places = [Place(one, code) for one in sources if code in one.indexes["location"]]
    return {
        (name, int(year))
        for place, name in itertools.product(places, VARIABLES)
        for year in place.estimated_years(name)
    }


def _sharing_a_code(sources: list[xr.Dataset], names: dict[int, str]) -> dict[str, list[int]]:
    sharing = defaultdict(list)
    for code, text in {c: t for one in sources for c, t in official_codes(one).items()}.items():
        sharing[fold(text)].append(code)
    # A number that the UN does not use is the dataset's own code for the first name.
    for text, codes in sharing.items():
        number = int(text) if text.isdecimal() else 0
        if number in names and number not in codes and number not in un_countries().index:
            codes.insert(0, number)
    return {text: codes for text, codes in sharing.items() if len(codes) > 1}


def _joined(source: xr.Dataset, chains: list[tuple[list[int], int, str]]) -> xr.Dataset:
    """Each chain has a place's codes from the oldest on, and the code and the name that it gets."""
    held, new, age = source.location.values, {}, {}
    for codes, code, name in chains:
        for k, old in enumerate(codes):
            new[old], age[old] = (code, name), len(codes) - 1 - k
    if not np.isin(held, list(new)).any():
        return source
    ages = np.array([age.get(code, 0) for code in held.tolist()])
    whole = overlay([recoded(source.isel(location=ages == k), new) for k in np.unique(ages)[::-1]])
    own = {key: whole.attrs[key] for key in whole.attrs.keys() & _BY_CODE}
    return complete(whole.assign_attrs(source.attrs | own))


def join_renamed(sources: list[xr.Dataset]) -> list[xr.Dataset]:
    """The sources, with one place for all the names that a code has had in different years."""
    names = {code: name for one in sources for code, name in place_names(one).items()}
    chains, notes = [], []
    for text, codes in _sharing_a_code(sources, names).items():
        figures = {code: _figures(code, sources) for code in codes}
        is_numbered = str(codes[0]) == text
        if any(figures[a] & figures[b] for a, b in itertools.combinations(codes, 2)):
            for source in sources if is_numbered else ():
                if np.isin(codes[:2], source.location).all():
                    raise InputError(
                        f"{edition_of(source)}: {names[codes[1]]} has the same code as "
                        f"{names[codes[0]]}, and figures for the same years."
                    )
            continue
        last = {code: max((year for _, year in figures[code]), default=np.inf) for code in codes}
        in_turn = sorted(codes, key=last.__getitem__)
        *earlier, name = (names[code] for code in in_turn)
        chains.append((in_turn, codes[0] if is_numbered else in_turn[-1], name))
        if earlier := [one for one in earlier if fold(one) != fold(name)]:
            said = f"{name}: it has the code of {listed(earlier)}, so it is that place, renamed."
            notes.append(assume(said, About.READING, name))
    if not chains:
        return sources
    joined = [_joined(one, chains) for one in sources]
    joined[-1].attrs |= with_notes(joined[-1].attrs, notes, "notes")
    return joined
