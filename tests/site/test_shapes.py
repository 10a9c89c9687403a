import gzip
import json
import re

import numpy as np
import pytest

import popfutures as pf
from popfutures.site import shapes
from popfutures.site.shape_matching import match_shapes
from popfutures.site.shapes import own_outlines, read_features
from tests.site.explorers import geojson, square

NAMES = {1: ["Åre", "0101"], 2: ["Coast", "0102"], 3: ["Hills", "0103"]}


@pytest.fixture
def read(tmp_path):
    def read(contents):
        path = tmp_path / "shapes.geojson"
        path.write_bytes(contents if isinstance(contents, bytes) else contents.encode())
        return read_features(path)

    return read


def matched(read, *properties, names=NAMES, key=None):
    features = read(geojson(*(square(k, 0, **one) for k, one in enumerate(properties))))
    return match_shapes(features, names, "shapes.geojson", key)


def corners(path):
    return np.array(re.findall(r"-?\d+", path), int).reshape(-1, 2).cumsum(0)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252", "gzip"])
def test_any_encoding_gives_the_same_names(read, encoding):
    text = geojson(square(0, 0, name="Åre"), square(1, 0, name="Côte"))
    saved = gzip.compress(text.encode()) if encoding == "gzip" else text.encode(encoding)
    assert [one.properties["name"] for one in read(saved)] == ["Åre", "Côte"]


def test_names_come_before_a_running_number_that_looks_like_codes(read):
    rows = ({"FID": k + 1, "NAME": name} for k, name in enumerate(["HILLS", "are", "Coast"]))
    assert matched(read, *rows) == [3, 1, 2]


def test_codes_find_what_names_cannot(read):
    rows = [
        {"name": "Åre", "id": 101.0},
        {"name": "The Coast", "id": 102},
        {"name": "Hills", "id": "0103"},
    ]
    assert matched(read, *rows) == [1, 2, 3]
    twins = {1: ["Union", "0101"], 2: ["Union", "0102"]}
    rows = [{"name": "Union", "fips": "0102"}, {"name": "Union", "fips": "0101"}]
    assert matched(read, *rows, names=twins) == [2, 1]


def test_properties_that_disagree_are_left_to_the_user(read):
    rows = [{"a": "Coast", "b": "Hills"}, {"a": "Hills", "b": "Coast"}]
    with pytest.raises(pf.InputError, match="--shape-key"):
        matched(read, *rows)
    assert matched(read, *rows, key="b") == [3, 2]
    with pytest.raises(pf.InputError, match="property of the shapes"):
        matched(read, *rows, key="c")


def test_shapes_that_match_no_place_are_listed(read):
    with pytest.warns(pf.AssumptionWarning, match="no place matches Lake and shape 3"):
        assert matched(read, {"name": "Hills"}, {"name": "Lake"}, {}) == [3, "Lake", "shape 3"]
    with pytest.raises(pf.InputError, match="Its first shape has name = 'Lake'"):
        matched(read, {"name": "Lake"})


@pytest.mark.parametrize(
    ("features", "ratio"),
    [
        ([square(10, 59.5)], 0.5),  # a degree of longitude is half as long at 60 degrees
        ([square(500_000, 6_000_000, 1000)], 1),
        ([square(179, -0.5), square(-180, -0.5)], 2),
    ],
)
def test_a_drawing_keeps_the_lands_proportions(read, features, ratio):
    drawn = own_outlines(read(geojson(*features)), range(len(features)))["shapes"]
    width, height = np.ptp(np.concatenate([corners(one[1]) for one in drawn]), axis=0)
    assert width / height == pytest.approx(ratio, rel=0.01)


def test_north_is_up_and_a_small_place_lies_on_top_with_a_dot(read):
    features = read(geojson(square(0.5, 0.9, 0.001), square(0, 0)))
    large, small = own_outlines(features, [1, 2])["shapes"]
    assert (large[0], large[2]) == (2, None) and small[2] == pytest.approx([2000, 400], abs=5)


def with_geometry(**geometry):
    return geojson({"type": "Feature", "properties": {}, "geometry": geometry})


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        ("", "not GeoJSON"),
        (geojson(square(0, 0))[:-9], "line 1, column"),
        ("[" * 100_000, "nested too deeply"),
        ("[1]", "no GeoJSON FeatureCollection"),
        (json.dumps({"type": "Topology"}), "TopoJSON"),
        (geojson(), "holds no shapes"),
        (geojson(square(0, 0), 5), "shape 2"),
        (with_geometry(type="LineString", coordinates=[[0, 0], [1, 1]]), "it is a LineString"),
        (with_geometry(type="Polygon", coordinates=[[[0, None]]]), "not two numbers"),
        (with_geometry(type="Polygon", coordinates=[[0, 1]]), "cannot be read"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_file_is_refused_with_its_cause(read, contents, cause):
    with pytest.raises(pf.InputError, match=cause):
        read(contents)


def test_a_file_that_unpacks_past_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(shapes, "MAX_SHAPES_BYTES", 1 << 20)
    with pytest.raises(pf.InputError, match="unpacks to more than 1 MB"):
        read(gzip.compress(b" " * (1 << 22)))
