"""Small inputs of the kinds that local planners have, each against the values that made it."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

FOLDER = Path(__file__).parents[1] / "cases/planners"
CASES = json.loads((FOLDER / "right.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", CASES)
def test_a_case_gives_its_right_values(command, tmp_path, name):
    words = ("--data", FOLDER / f"{name}.csv", "--trajectories", 400, "--no-charts")
    status, _, errors = command(*CASES[name]["runs"][0], *words, "--out", tmp_path)
    assert status == 0, errors
    summary = pd.read_csv(tmp_path / "summary.csv")
    for places, indicator, year, right, tolerance in CASES[name]["figures"]:
        own = summary[summary.indicator == indicator]
        series = (own[own.location == one] for one in places.split("/"))
        first, *below = (np.interp(year, one.year, one.q50) for one in series)
        assert first / np.prod(below) == pytest.approx(right, rel=tolerance), places
    places, year = CASES[name].get("note", ([], 0))
    warned = [line for line in errors.splitlines() if "taken as a break" in line]
    assert len(warned) == len(places) and all(str(year) in line for line in warned)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "place"), [("noparent", "Penhallow"), ("nested", "Northshire")])
def test_a_report_needs_no_parent_but_the_sum(command, tmp_path, name, place):
    words = ("--data", FOLDER / f"{name}.csv", "--trajectories", 100, "--until", 2040)
    assert (
        command("report", place, "--within", "Total", *words, "--out", tmp_path / "r.html")[0] == 0
    )
    assert f"Each future of {place} belongs to one of Total" in (tmp_path / "r.html").read_text(
        "utf-8"
    )
