"""The people of a county or a country who live in none of its regions."""

import numpy as np
import xarray as xr

from popfutures.data.locations import own_code
from popfutures.data.overlay import overlay
from popfutures.data.place import Place
from popfutures.projection.selection import Sum
from popfutures.regions.parent import rest_of, size_at
from popfutures.support.errors import InputError, assume
from popfutures.support.notes import About

#: Regions that hold this share of a place, or its inverse, are all of it by another count.
_WHOLE = 0.9
_SAME = 0.005


def _sizes(regions: xr.Dataset, whole: Place, inside: list[int]) -> tuple[float, float]:
    year = int(regions.base_year[0])
    held = np.nansum(regions.population.sel(location=inside, year=year))
    return float(held), size_at(whole, year + float(regions.population_date[0]))


def with_rest(
    regions: xr.Dataset, whole: Place, inside: list[int]
) -> tuple[xr.Dataset, int | None]:
    """The regions with one more, and its code, if those `inside` a place leave out many of its people."""
    if not whole.has("population"):
        return regions, None
    held, size = _sizes(regions, whole, inside)
    if held * _WHOLE > size:
        raise InputError(
            f"the regions have {held:,.0f} people in {int(regions.base_year[0])}, and {whole.name} "
            f"only {size:,.0f}. If some of them lie within others, say so in a column parent."
        )
    if held >= _WHOLE * size:
        return regions, None
    name = f"Rest of {whole.name}"
    assume(
        f"the regions hold {held / size:.0%} of {whole.name}; the others are the region {name!r}.",
        About.REGIONS,
        whole.name,
    )
    rest = rest_of(whole, regions.sel(location=sorted(inside)), own_code(name), name)
    return overlay([regions, rest]), own_code(name)


def with_rests(
    regions: xr.Dataset, levels: list[Sum], data: xr.Dataset
) -> tuple[xr.Dataset, list[Sum]]:
    """As `with_rest`, for each level that has populations of its own. The smallest come first."""
    levels = [level._replace(members=[*level.members]) for level in levels]
    for k, (code, name, inside) in enumerate(levels):
        if code not in data.indexes["location"] or not (whole := Place(data, code)).has(
            "population"
        ):
            continue
        regions, rest = with_rest(regions, whole, inside)
        if rest:
            for level in [one for one in levels[k:] if set(inside) <= set(one.members)]:
                level.members.append(rest)
        held, size = _sizes(regions, whole, inside)
        if abs(held - size) > _SAME * size:
            text = f"{name}: it starts from its regions' {held:,.0f} people, and not from its own {size:,.0f}."
            assume(text, About.TOTAL_DIFFERS, name, held=held, stated=size)
    return regions, levels
