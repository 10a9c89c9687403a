"""A new component is one class and its registration; and the settings that travel with paths."""

from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import popfutures as pf
from popfutures.dependence.improbable import projected_improbable
from popfutures.models.components import REGISTRY
from popfutures.models.components.component import Component, Side, Variable, periods
from popfutures.models.settings import Settings


class Twins(Component):
    """A toy: births rise by a drawn share, which travels with mortality."""

    variables: ClassVar = {"twinning": Variable("share of births")}
    side = Side.MORTALITY

    def draw(self, drawing, drawn):
        shape = (drawing.settings.n, len(drawing.starts))
        return {"twinning": drawing.stream("twins").uniform(0, 0.2, shape)}

    def centre(self, drawing, drawn):
        return {"twinning": drawn["twinning"] - np.median(drawn["twinning"], 0) + 0.5}

    def to_kernel(self, own, kernel, schedules, settings):
        return {"tfr": kernel["tfr"] * (1 + own["twinning"])}

    def pool(self, place, step):
        births = periods(place["births"])
        return {"births": births, "extra": births * periods(place["twinning"])}

    def pooled(self, sums, step):
        return {"twinning": sums["extra"] / sums["births"]}


@pytest.fixture
def twins():
    REGISTRY.append(Twins())
    yield
    REGISTRY.pop()


def test_a_toy_component_is_drawn_paired_projected_pooled_and_exported(
    twins, data, command, tmp_path
):
    drawn = pf.simulate(data, ["Peru", "Chile"], 20)
    assert np.allclose(drawn.twinning.median("trajectory"), 0.5)
    assert pf.simulate(data, "Peru", 20, centre=False).twinning.max() < 0.2

    paired = pf.pair(drawn)
    assert not np.array_equal(paired.twinning, drawn.twinning)
    before, after = (one.isel(location=0) for one in (drawn, paired))
    assert np.array_equal(*(one.twinning.sortby(one.e0_female[:, -1]) for one in (before, after)))

    projection, plain = pf.project(data, paired), pf.project(data, paired.drop_vars("twinning"))
    assert np.allclose((projection.births / plain.births)[..., 0], 1 + paired.twinning[..., 0])

    expected = (projection.twinning * projection.births).sum("location") / projection.births.sum(
        "location"
    )
    assert np.allclose(pf.aggregate(projection).twinning[0, :, :-1], expected[:, :-1])

    options = ("--trajectories", 20, "--export", "--no-charts", "--out", tmp_path)
    assert command("project", "Peru", *options)[0] == 0
    written = pd.read_csv(tmp_path / "twinning.csv").twinning
    assert np.allclose(written, paired.twinning[0].values.ravel(), atol=1e-5)


@pytest.mark.parametrize("order", [("year", "trajectory", ...), ("trajectory", ..., "location")])
def test_the_order_of_the_axes_changes_nothing(data, order, tmp_path):
    # As many trajectories as periods, so that a mistaken axis would fit.
    paths = pf.simulate(data, ["Peru", "Chile"], 16)
    projection = pf.project(data, paths)

    def exported(some):
        return xr.DataArray(
            [file.read_text() for file in pf.write_trajectories(data, some, tmp_path)]
        )

    for given, work in (
        (paths, lambda some: pf.pair(some, "optimized")),
        (paths, lambda some: pf.project(data, some)),
        (paths, lambda some: pf.uncertain_start(data, some, tfr={"low": 1.5, "high": 2.0})),
        (paths, projected_improbable),
        (paths, exported),
        (projection, pf.aggregate),
        (projection, pf.indicators),
        (projection, lambda some: pf.project_households(data, some)),
        (projection, lambda some: pf.project_multistate(data, some)),
    ):
        xr.testing.assert_allclose(
            work(given.transpose(*order)), work(given), check_dim_order=False
        )


def test_settings_come_back_from_a_stored_result(data, tmp_path):
    asked = {"n": 7, "seed": 5, "until": 2050, "centre": False, "migration": "none"}
    pf.save(pf.project(data, pf.simulate(data, "Peru", **asked)), tmp_path / "p.nc")
    with pf.open_result(tmp_path / "p.nc") as stored:
        assert Settings.of(stored) == Settings(**asked)


@pytest.mark.parametrize(
    ("attrs", "message"),
    [
        ({"migration": "None"}, "unknown migration 'None'"),
        ({"fertility_pattern": "held"}, "unknown fertility pattern"),
        ({"step": 1}, "steps of 1"),
        ({"sampling": "long"}, "sampling must read like"),
    ],
)
def test_a_wrong_record_of_the_settings_is_refused(data, paths, attrs, message):
    with pytest.raises(pf.InputError, match=message):
        pf.project(data, paths.assign_attrs(attrs))


def test_trajectories_that_lost_their_settings_say_so(data, paths):
    with pytest.raises(pf.InputError, match="lost their attributes"):
        pf.project(data, paths.drop_attrs())
