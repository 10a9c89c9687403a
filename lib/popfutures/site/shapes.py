"""The outlines on the explorer's map: the world's countries, or the user's own from a GeoJSON file."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from popfutures.charts import maps
from popfutures.data.locations import un_countries, un_regions
from popfutures.data.readers.decoding import byte_streams, require_size, text_lines
from popfutures.support.arrays import Array
from popfutures.support.errors import InputError
from popfutures.support.file_names import as_path

MAX_SHAPES_BYTES = 200 * 1024**2
#: A drawing is so many units across, which is finer than a screen.
_UNITS = 4000
#: A place that is smaller than this, in units, also gets a dot.
_SMALLEST = 14
#: On a map with more places than this, their names show only under the pointer.
_MOST_NAMED = 60
_WORLD_KM = 10  # in one unit of the world's drawing
_HOW = "Save the boundaries as GeoJSON, for instance with QGIS or mapshaper."


class Feature(NamedTuple):
    """One shape of a file. A point is a ring of one position."""

    properties: dict[str, str]
    rings: list[Array]


def _text(path: Path) -> str:
    if not path.is_file():
        raise InputError(f"{path}: there is no such file of shapes.")
    require_size(path.name, path.stat().st_size, MAX_SHAPES_BYTES)
    texts = []
    for name, stream in byte_streams(path):
        if name.lower().endswith((".shp", ".dbf", ".shx", ".gpkg", ".kml")):
            raise InputError(f"{name} is not GeoJSON. {_HOW}")
        texts.append(text := text_lines(name, stream)[1].block(MAX_SHAPES_BYTES + 1))
        if len(text) > MAX_SHAPES_BYTES:
            raise InputError(f"{name} unpacks to more than {MAX_SHAPES_BYTES >> 20} MB.")
        if len(texts) > 1:
            raise InputError(f"{path.name} holds several files; unpack the GeoJSON file first.")
    return "".join(texts).lstrip("\ufeff")


def _rings(geometry: Any) -> Iterator[Array]:
    kind = geometry["type"].casefold()
    if kind == "geometrycollection":
        for part in geometry["geometries"]:
            yield from _rings(part)
        return
    depth = {"multipolygon": 0, "polygon": 1, "multipoint": 2, "point": 3}.get(kind)
    if depth is None:
        raise ValueError(f"it is a {geometry['type']}, and not an area or a point")
    polygons = geometry["coordinates"]
    for _ in range(depth):
        polygons = [polygons]
    for ring in (ring for polygon in polygons for ring in polygon if ring):
        points = np.array([position[:2] for position in ring], float)
        if points.shape[1:] != (2,) or not (abs(points) < 1e12).all():
            raise ValueError("one of its positions is not two numbers")
        yield from points[:, None] if depth > 1 else [points]


def _label(value: object) -> str:
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()


def _feature(given: Any) -> Feature:
    properties = {"id": given.get("id")} | (given.get("properties") or {})
    labels = {k: _label(v) for k, v in properties.items() if isinstance(v, str | int | float)}
    return Feature(labels, list(_rings(given["geometry"])) if given["geometry"] else [])


def read_features(file: str | Path) -> list[Feature]:
    """The shapes of a GeoJSON file, which may be compressed."""
    path = as_path(file).expanduser()
    try:
        whole = json.loads(_text(path))
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{path.name} is not GeoJSON: {error.msg} at {where}. {_HOW}") from None
    except RecursionError:
        raise InputError(f"{path.name} is not GeoJSON: it is nested too deeply.") from None
    kind = str(whole.get("type", "")).casefold() if isinstance(whole, dict) else ""
    given = {"feature": [whole], "featurecollection": kind and whole.get("features")}.get(kind)
    if not isinstance(given, list):
        what = "TopoJSON" if kind == "topology" else "no GeoJSON FeatureCollection"
        raise InputError(f"{path.name} is {what}. {_HOW}")
    features = []
    for number, one in enumerate(given, 1):
        try:
            features.append(_feature(one))
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
            is_ours = isinstance(error, ValueError) and re.match("it is|one of", str(error))
            cause = error if is_ours else "its geometry or its properties cannot be read"
            raise InputError(f"{path.name}, shape {number}: {cause}.") from None
    if not any(one.rings for one in features):
        raise InputError(f"{path.name} holds no shapes.")
    return features


def _flat(rings: Sequence[Array]) -> list[Array]:
    """Longitudes and latitudes on a plane. Any other coordinates are taken to be on one already."""
    x, y = np.concatenate(rings).T
    if abs(x).max() > 360 or abs(y).max() > 90:
        return list(rings)
    # Alaska and Fiji lie on both sides of the 180th meridian.
    wraps = np.ptp(x % 360) < np.ptp(x) - 1 and all(
        np.ptp(ring[:, 0] % 360) < 180 for ring in rings
    )
    narrowing = np.cos(np.radians((y.min() + y.max()) / 2))
    return [
        np.c_[(one[:, 0] % 360 if wraps else one[:, 0]) * narrowing, one[:, 1]] for one in rings
    ]


def _path(rings: Sequence[Array]) -> str:
    """An SVG path in whole units, without the points that then coincide."""
    parts = []
    for ring in rings:
        steps = np.diff(ring.round().astype(int), axis=0, prepend=[[0, 0]])
        later = steps[1:][steps[1:].any(1)]
        if len(later) > 1:
            parts.append("M{} {}l{}z".format(*steps[0], " ".join(map(str, later.ravel()))))
    return "".join(parts)


def _room_for_a_name(rings: Sequence[Array], largest: Array) -> list[int]:
    """The middle and the length of the widest stretch inside a place, on a few lines across it."""
    edges = np.concatenate([np.c_[ring, np.roll(ring, -1, 0)] for ring in rings])
    best = [0, 0, 0]
    for y in largest[:, 1].min() + np.ptp(largest[:, 1]) * np.array([0.5, 0.35, 0.65]):
        x0, y0, x1, y1 = edges[(edges[:, 1] > y) != (edges[:, 3] > y)].T
        for left, right in np.sort(x0 + (y - y0) * (x1 - x0) / (y1 - y0)).reshape(-1, 2):
            if right - left > 1.3 * best[2]:
                best = [round((left + right) / 2), round(y), round(right - left)]
    return best


def own_outlines(features: Sequence[Feature], places: Sequence[int | str]) -> dict[str, Any]:
    """The drawing of these shapes. Each has the code of its place, or else a label of its own."""
    owners = [place for one, place in zip(features, places, strict=True) for _ in one.rings]
    rings = _flat([ring for one in features for ring in one.rings])
    points = np.concatenate(rings)
    size = np.ptp(points, axis=0)
    scale, corner = _UNITS / max(size.max(), 1e-12), (points[:, 0].min(), points[:, 1].max())
    by_place = defaultdict(list)
    for place, ring in zip(owners, rings, strict=True):
        by_place[place].append((ring - corner) * [scale, -scale])
    extents = {place: np.ptp(np.concatenate(own), axis=0) for place, own in by_place.items()}
    shapes = []
    for place in sorted(by_place, key=lambda place: -extents[place].prod()):  # the small on top
        largest = max(by_place[place], key=lambda ring: np.ptp(ring, axis=0).max())
        is_small = np.ptp(largest, axis=0).max() < _SMALLEST
        dot = largest.mean(0).round().tolist() if is_small else None
        label = [_room_for_a_name(by_place[place], largest)] * (len(by_place) <= _MOST_NAMED)
        shapes.append([place, _path(by_place[place]), dot, *label])
    width, height = size * scale + 80
    return {"box": [-40, -40, round(width), round(height)], "shapes": shapes}


def world_outlines(held: Mapping[int, object]) -> dict[str, Any]:
    """The drawing of the world. Small countries get a dot if they are among those `held`."""
    by_country, dots = defaultdict(list), maps.small_countries()
    for code, ring in maps.outlines():
        by_country[code].append(ring * [1, -1] / _WORLD_KM)
    shapes = []
    for code, rings in by_country.items():
        dot = (dots[code] * [1, -1] / _WORLD_KM).round() if code in dots and code in held else None
        shapes.append([code, _path(rings), None if dot is None else dot.tolist()])
    zooms = {}
    for region, countries in un_countries().groupby("region"):
        # The largest piece of each country, since overseas parts and Siberia would stretch the view.
        own = [
            max(by_country[code], key=len).mean(0) for code in countries.index if code in by_country
        ]
        low, high = np.quantile(own, [0.03, 0.97], axis=0) + np.array([[-110], [110]])
        if high[0] - low[0] < 1500:
            zooms[un_regions()[region]] = [*low.round(), *(high - low).round()]
    return {
        "zooms": zooms,
        "box": [-1700, -840, 3410, 1510],
        "shapes": shapes,
        "note": maps.OUTLINES,
    }
