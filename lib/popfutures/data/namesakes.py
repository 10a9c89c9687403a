"""A user's own place that only shares its name with a country, such as Niger State or Tailândia."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from popfutures.data.locations import fold, own_code, size_in_2020, un_countries
from popfutures.data.place import Place
from popfutures.data.renamed import recoded
from popfutures.data.schema import by_code, edition_of
from popfutures.support.errors import assume
from popfutures.support.notes import About, with_notes

#: No census has revised a country's size by this factor, in either direction.
_OTHER_PLACE = 1.5
#: A year's growth, as allowed for where only the country's size in 2020 is at hand.
_FAST_GROWTH = 0.04


class _Sizes(NamedTuple):
    own: float
    country: float
    factor: float = _OTHER_PLACE

    @property
    def differ(self) -> bool:
        return bool(max(self.own, self.country) > self.factor * min(self.own, self.country))


def _beside_edition(own: Place, earlier: list[xr.Dataset]) -> _Sizes | None:
    editions = (d for d in reversed(earlier) if own.code in d.location and d.attrs.get("official"))
    if (edition := next(editions, None)) is None:
        return None
    country = Place(edition, own.code)
    counted = country.status("total_population") > 0
    size = own.at("total_population", own.base_year)
    if size is None or not counted.any():
        return None
    sizes = country.values("total_population")[counted]
    return _Sizes(float(size), float(np.interp(own.base_year, country.years[counted], sizes)))


def _beside_2020(own: Place) -> _Sizes | None:
    counted = np.flatnonzero(own.status("total_population"))
    if not len(counted) or not size_in_2020(own.code):
        return None
    nearest = counted[abs(own.years[counted] - 2020).argmin()]
    factor = _OTHER_PLACE * np.exp(_FAST_GROWTH * abs(own.years[nearest] - 2020))
    return _Sizes(float(own.values("total_population")[nearest]), size_in_2020(own.code), factor)


def _is_among_districts(own: Place) -> bool:
    """Whether most places beside it are no countries, and it is not their parent by its size."""
    data = own.data
    if 2 * (data.un_country.values.sum() - 1) >= data.sizes["location"] - 1:
        return False
    if not own.has("total_population"):
        return True
    return bool(np.nan_to_num(data.total_population.values).max(1).argmax() != own.index)


def _evidence(own: Place, name: str, earlier: list[xr.Dataset]) -> _Sizes | None:
    """The UN's own name for a country needs more against it than an alias does."""
    doubtful = fold(name) != fold(own.name) or _is_among_districts(own)
    return _beside_edition(own, earlier) or (_beside_2020(own) if doubtful else None)


def _verdict(own: Place, name: str, sizes: _Sizes | None) -> tuple[bool, str]:
    """Whether it is another place than the country, and the note that says so."""
    iso = un_countries().iso3[own.code]
    apart = (
        "so it is taken as another place and borrows none of the country's figures. The name now "
        f"means yours; the country is {iso}."
    )
    if sizes:
        compared = f"its {name} has {sizes.own:,.0f} people and the country {sizes.country:,.0f}"
        return sizes.differ, f"{compared}, {apart}" * sizes.differ
    if fold(name) == fold(own.name):
        return False, ""
    if _is_among_districts(own):
        return True, (
            f"{name} is also a name of {own.name}, but it stands among places that are no "
            f"countries, {apart} To mean the country, write {own.name}."
        )
    return False, (
        f"{name} is taken as the country {own.name}. If it is another place, give it a code of "
        "its own in a column code."
    )


def _with_own_codes(source: xr.Dataset, apart: dict[int, str]) -> xr.Dataset:
    return recoded(source, {code: (own_code(name), name) for code, name in apart.items()})


def set_apart(sources: list[xr.Dataset]) -> list[xr.Dataset]:
    """The sources, with a code of its own for each place that cannot be the country of its name.

    A size in one of the user's sources settles it for the others, which may hold only rates.
    """
    found = []
    for k, source in enumerate(sources):
        if not source.attrs.get("official"):
            spelt = by_code(source, "country_aliases")
            source.attrs.pop("country_aliases", None)
            for code in source.location.values[source.un_country.values].tolist():
                own = Place(source, code)
                name = spelt.get(code, own.name)
                found.append((k, own, name, _evidence(own, name, sources[:k])))
    sized = {fold(name): sizes for *_, name, sizes in found if sizes}
    apart: dict[int, dict[int, str]] = {}
    for k, own, name, sizes in found:
        is_other, note = _verdict(own, name, sizes or sized.get(fold(name)))
        if is_other:
            apart.setdefault(k, {})[own.code] = name
        if note:
            own.data.attrs |= with_notes(
                own.data.attrs,
                key="notes",
                more=[
                    assume(
                        f"{edition_of(own.data)}: {note}", About.SHARED_NAME, edition_of(own.data)
                    )
                ],
            )
    return [_with_own_codes(one, apart[k]) if k in apart else one for k, one in enumerate(sources)]
