"""Country outlines for the map, in the Equal Earth projection."""

import antimeridian
import numpy as np
import pandas as pd
import pyogrio.raw
import pyproj
import shapely

from data.build.packages import npm_member

#: Natural Earth draws these apart, and gives them no code.
_BY_NAME = {"Somaliland": 706, "N. Cyprus": 196, "Kosovo": 412}
#: And these with another country than the UN counts them in: a longitude and latitude in each.
_BY_POINT = {
    (34.2, 45.2): 804,  # Crimea
    (-53, 4): 254,  # French Guiana
    (55.5, -21.1): 638,  # Réunion
    (45.15, -12.8): 175,  # Mayotte
    (-61, 14.65): 474,  # Martinique
    (-61.7, 16.15): 312,  # Guadeloupe
    (-61.4, 16.3): 312,
}
_ANTARCTICA = 10
_DETAIL_KM, _LEAST_KM2 = 14, 1500


def _polygons():
    source = npm_member("world-atlas", "countries-50m.json")
    _, _, shapes, (codes, names) = pyogrio.raw.read(source, layer="countries")
    for shape, code, name in zip(shapely.from_wkb(shapes), codes, names, strict=True):
        if (own := int(code or _BY_NAME.get(name, 0))) == _ANTARCTICA:
            continue
        for part in shapely.get_parts(shape):
            inside = (k for point, k in _BY_POINT.items() if shapely.contains_xy(part, *point))
            whose = next(inside, own)
            if part.bounds[2] - part.bounds[0] > 180:
                part = antimeridian.fix_polygon(part, fix_winding=True)
            yield from ((whose, piece) for piece in shapely.get_parts(part))


def shapes():
    """Each country's outer rings in whole kilometres, the largest first so that enclaves show."""
    project = pyproj.Transformer.from_crs("EPSG:4326", "EPSG:8857", always_xy=True).transform
    by_code = {}
    for code, polygon in _polygons():
        flat = shapely.transform(polygon, lambda xy: np.array(project(*xy.T)).T / 1000)
        by_code.setdefault(code, []).append(shapely.make_valid(flat).buffer(0))
    rings = []
    for code, parts in by_code.items():
        joined = sorted(shapely.get_parts(shapely.union_all(parts)), key=lambda one: -one.area)
        kept = [joined[0], *(one for one in joined[1:] if one.area > _LEAST_KM2)]
        rings += [(one.area, code, one.simplify(_DETAIL_KM).exterior.coords) for one in kept]
    rows = [
        (code, ring, round(x), round(y))
        for ring, (_, code, points) in enumerate(sorted(rings, key=lambda one: -one[0]))
        for x, y in points[:-1]
    ]
    return {"country_shapes.csv.gz": pd.DataFrame(rows, columns=["code", "ring", "x", "y"])}
