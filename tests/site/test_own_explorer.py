"""Explorers of stored results, read back from their files. `tests/browser` opens one."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import popfutures as pf
from tests.site.explorers import TAG, catalogue, invented_county, loaded, place

RELEASED = Path(__file__).parents[1] / "released"
LEVELS = ["q025", "q10", "q50", "q90", "q975"]


@pytest.fixture(scope="module")
def county(tmp_path_factory):
    return invented_county(tmp_path_factory.mktemp("county"))


@pytest.fixture
def copied(county, tmp_path):
    return shutil.copytree(county.parent, tmp_path / "study") / "results"


def rows_of(file, name, indicator):
    return pd.read_csv(file).query("location == @name and indicator == @indicator")


def fans(folder, name="Hills"):
    return place(folder, name)["forecasts"]["forecast"]


@pytest.mark.slow
def test_it_has_the_commands_figures_with_their_units(county, tmp_path):
    with pytest.warns(pf.AssumptionWarning, match="no place matches <i>Lake</i>"):
        page = pf.explore(county, tmp_path, shapes=county.parent / "shapes.geojson")
    for name in ("total", "households", "beds", "births"):
        expected = rows_of(county / "summary.csv", "Hills", name)[LEVELS].T
        shown = np.array(fans(tmp_path)[name], float)
        assert shown[:, : expected.shape[1]] == pytest.approx(expected.values, rel=1e-6)
    apart = rows_of(county / "differences.csv", "Hills", "beds")[LEVELS].T
    hills = place(tmp_path, "Hills")
    assert np.array(hills["variants"]["high"]["apart"]["beds"]) == pytest.approx(apart.values, 1e-6)
    assert hills["past"]["years"][0] == 2009
    found, text = catalogue(tmp_path), page.read_text(encoding="utf-8")
    assert (
        found["indicators"][-1]["unit"] == "<b>beds</b>"
        and "shifted by -0.1" in found["changed"][0]
    )
    assert {TAG, "=Côte & Søn"} <= {one[1] for one in found["places"]}
    assert "<img" not in text and "<b>" not in text and str(county.parent) not in text
    assert "<i>Lake</i>" in loaded(tmp_path, "shapes")["unmatched"]


@pytest.mark.slow
def test_summaries_alone_give_the_same_intervals_and_the_central_pyramid(county, tmp_path):
    small = invented_county(
        tmp_path, **{"outputs.summaries_only": True, "outputs.years": "2029,2039"}
    )
    pf.explore(county, tmp_path / "whole")
    pf.explore(small, tmp_path / "small")
    whole, hills = np.array(fans(tmp_path / "whole")["total"]), place(tmp_path / "small", "Hills")
    assert np.array(fans(tmp_path / "small")["total"]) == pytest.approx(whole[:, [2, 4]], rel=1e-6)
    central = rows_of(small / "central_summary.csv", "Hills", "total").central.values
    people = np.array(hills["pyramids"]["forecast"], float)[:, :, 2].sum((1, 2))
    assert people == pytest.approx(central, rel=1e-3)
    assert hills["step"] == 5 and hills["smaller"] is None and "peak" not in hills


@pytest.mark.slow
def test_a_summary_that_a_spreadsheet_has_saved_gives_the_same(county, copied, tmp_path):
    table = pd.read_csv(copied / "summary.csv")
    table.to_csv(copied / "summary.csv", sep=";", decimal=",", index=False, encoding="utf-8-sig")
    pf.explore(county, tmp_path / "clean")
    pf.explore(copied, tmp_path / "saved")
    assert place(tmp_path / "saved", "Hills") == place(tmp_path / "clean", "Hills")
    pd.concat([table, table[-1:]]).to_csv(copied / "summary.csv", index=False)
    with pytest.raises(pf.InputError, match="two rows"):
        pf.explore(copied, tmp_path / "saved")
    assert place(tmp_path / "saved", "Hills") == place(tmp_path / "clean", "Hills")


@pytest.mark.slow
def test_the_past_is_found_after_a_move_but_not_once_the_data_has_changed(copied, tmp_path):
    study = copied.parent
    pf.explore(copied, tmp_path / "site")
    assert "past" in place(tmp_path / "site", "Hills")
    for spoil in (lambda path: path.write_bytes(path.read_bytes() + b"\n"), Path.unlink):
        spoil(study / "districts.csv")
        with pytest.warns(pf.AssumptionWarning, match=r"districts\.csv.*shows no past"):
            pf.explore(study / "results", tmp_path / "site")
        assert "past" not in place(tmp_path / "site", "Hills")


@pytest.mark.parametrize(
    "summary", sorted(RELEASED.glob("f*/*/summary.csv")), ids=lambda p: p.parent.name
)
def test_the_results_of_both_releases_can_be_explored(summary, tmp_path):
    with pytest.warns(pf.AssumptionWarning, match="does not record its data"):
        pf.explore(summary.parent, tmp_path)
    row = pd.read_csv(summary).query("indicator in ['total', 'households']").iloc[-1]
    assert fans(tmp_path, row.location)[row.indicator][2][-1] == pytest.approx(row.q50, rel=1e-6)


def test_a_saved_projection_takes_its_past_from_the_data_that_is_given(data, tmp_path):
    pf.save(pf.project(data, pf.simulate(data, "Lithuania", 20)), tmp_path / "one.nc")
    pf.explore(tmp_path / "one.nc", tmp_path / "site", data="bundled", title="<Mine>")
    assert place(tmp_path / "site", "Lithuania")["peak"]["year"] == "1990"
    assert "&lt;Mine&gt;" in (tmp_path / "site/index.html").read_text(encoding="utf-8")


def test_one_trajectory_gives_neither_intervals_nor_chances(data, tmp_path):
    pf.save(pf.project(data, pf.medium_paths(data, "Peru")), tmp_path / "one.nc")
    pf.explore(tmp_path / "one.nc", tmp_path, data="bundled")
    assert [level[-1] is None for level in fans(tmp_path, "Peru")["total"]] == [1, 1, 0, 1, 1]
    assert place(tmp_path, "Peru")["smaller"] is None


def test_it_replaces_an_earlier_explorer_and_nothing_else(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    for name in ("regions", "calibrated"):
        pf.explore(RELEASED / "files-0.2.0" / name, tmp_path)
    left = {path.name for path in tmp_path.iterdir()}
    assert left == {"notes.txt", "index.html", catalogue(tmp_path)["folder"]}
    (tmp_path / "index.html").write_text("<p>My own page</p>")
    with pytest.raises(pf.InputError, match="is no explorer"):
        pf.explore(RELEASED / "files-0.2.0/regions", tmp_path)
    assert (tmp_path / "index.html").read_text() == "<p>My own page</p>"


@pytest.mark.parametrize(
    ("results", "cause"),
    [
        ("nothing", "no such folder"),
        ("files-0.2.0", "has no summary"),
        ("format1/tidy.csv", "whole folder"),
    ],
)
def test_what_is_no_result_is_refused(results, cause, tmp_path):
    with pytest.raises(pf.InputError, match=cause):
        pf.explore(RELEASED / results, tmp_path / "site")
    assert not (tmp_path / "site").exists()
