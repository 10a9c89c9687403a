"""A reader's own place that only shares its name with a country, such as Niger State."""

import numpy as np
import xarray as xr

from popfutures.data.locations import describe_places, own_code, place_names, un_countries
from popfutures.data.place import Place
from popfutures.data.schema import edition_of

#: No census has revised a country's size by this factor, in either direction.
_OTHER_PLACE = 1.5


def _sizes(own: Place, earlier: Place) -> tuple[float, float] | None:
    counted = earlier.status("total_population") > 0
    size = own.at("total_population", own.base_year)
    if size is None or not counted.any():
        return None
    sizes = earlier.values("total_population")[counted]
    return float(size), float(np.interp(own.base_year, earlier.years[counted], sizes))


def set_apart(source: xr.Dataset, earlier: list[xr.Dataset]) -> tuple[xr.Dataset, list[str]]:
    """`source` with a code of its own for each place that cannot be the country; and the notes."""
    names, codes, notes = place_names(source), source.location.values.copy(), []
    for row in np.flatnonzero(source.un_country.values):
        code = int(codes[row])
        official = (d for d in reversed(earlier) if code in d.location and d.attrs.get("official"))
        country = next(official, None)
        sizes = None if country is None else _sizes(Place(source, code), Place(country, code))
        if sizes and max(sizes) > _OTHER_PLACE * min(sizes):
            codes[row] = own_code(names[code])
            names[int(codes[row])] = names[code]
            notes.append(
                f"{edition_of(source)}: its {names[code]} has {sizes[0]:,.0f} people and the "
                f"country {sizes[1]:,.0f}, so it is taken as another place and borrows none of the "
                f"country's figures. The name now means yours; the country is "
                f"{un_countries().iso3[code]}."
            )
    if not notes:
        return source, notes
    described = describe_places(codes.tolist(), names).coords
    apart = source.assign_coords({name: described[name].variable for name in described})
    return apart.sortby("location"), notes
