"""Reading an explorer's files back, and an invented county to make one of."""

import json
import re
import shutil

import numpy as np

import popfutures as pf

TAG = "<img src=x onerror=alert(1)></script>"
#: By the name of each district of the example, an awkward one.
RENAMED = {"City": TAG, "Coast": "=Côte & Søn", "Hills": "Hills"}


def catalogue(folder):
    page = (folder / "index.html").read_text(encoding="utf-8")
    return json.loads(re.search(r"popfutures\.start\((\{.*)\);</script>", page)[1])


def loaded(folder, name):
    script = (folder / catalogue(folder)["folder"] / f"{name}.js").read_text()
    return json.loads(f"[{script.partition('(')[2][:-3]}]")[-1]


def place(folder, name):
    (code,) = (one[0] for one in catalogue(folder)["places"] if one[1] == name)
    return loaded(folder, f"place-{code}")


def square(x, y, size=1.0, **properties):
    ring = (np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]) * size + [x, y]).tolist()
    geometry = {"type": "Polygon", "coordinates": [ring]}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def geojson(*features):
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False)


def invented_county(folder, **keys):
    """Writes its data, its shapes (one of which is no place) and its results into `folder`."""
    text = pf.bundled_path("examples/districts.csv").read_text()
    for old, new in RENAMED.items():
        text = text.replace(f"\n{old},", f"\n{new},")
    (folder / "districts.csv").write_text(text, encoding="utf-8")
    (folder / "beds.csv").write_text(
        "age,value,unit\n0-64,0.002,<b>beds</b>\n65+,0.02,<b>beds</b>\n"
    )
    names = (*RENAMED.values(), "<i>Lake</i>")
    shapes = (square(10 + k, 50, name=name, OBJECTID=k) for k, name in enumerate(names))
    (folder / "shapes.geojson").write_text(geojson(*shapes), encoding="utf-8")
    study = pf.Run(
        data=[
            shutil.copy(pf.bundled_path("examples/own-population.csv"), folder),
            folder / "districts.csv",
        ],
        regions={"within": "Example Province"},
        settings={"n": 60, "until": 2039, "shift": "tfr=-0.1"},
        households={"mean_size": 2.6},
        profiles={"beds": folder / "beds.csv"},
        variants=["high"],
        outputs={"charts": False},
    )
    pf.write_run(study.changed(keys), folder / "results")
    return folder / "results"
