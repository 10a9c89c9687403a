"""`popfutures households` with a reader's own figures."""

from pathlib import Path

import pandas as pd
import pytest

import popfutures as pf
from tests.cli.test_options import QUICK, summary

CASES = Path(__file__).parents[1] / "cases/households"


def in_base(folder, indicator):
    return summary(folder, indicator).query("year == 2020").set_index("location").q50.to_dict()


def test_each_district_takes_its_own_heads_and_their_sum_adds_up(command, tmp_path):
    files = ("--data", CASES / "two_districts.csv", "--headship", CASES / "heads_by_district.csv")
    assert (
        command("households", "Small", "Large", *files, "--sum", "Both", "--out", tmp_path, *QUICK)[
            0
        ]
        == 0
    )
    expected = {"Small": 5000, "Large": 2500, "Both": 7500}
    assert in_base(tmp_path, "households") == pytest.approx(expected, rel=1e-3)
    cells = pd.read_csv(tmp_path / "households_by_age.csv").set_index(
        ["location", "year", "age", "size"]
    )
    totals = summary(tmp_path, "households").set_index(["location", "year"])
    whole = cells.xs(("all", "all"), level=("age", "size"))
    assert whole.q90.tolist() == pytest.approx(totals.q90.tolist(), abs=0.02)
    parts = (
        cells["mean"]
        .drop("all", level="age")
        .drop("all", level="size")
        .groupby(level=[0, 1], sort=False)
        .sum()
    )
    assert parts.tolist() == pytest.approx(totals["mean"].tolist(), abs=0.5)
    assert cells.q50["Large", 2020, "all", "4"] == pytest.approx(2500, rel=0.01)


def test_students_in_halls_get_no_households(command, tmp_path):
    files = ("--data", CASES / "university_past.csv", "--headship", CASES / "headship_rates.csv")
    said = command("households", "Uniton", *files, "--out", tmp_path, *QUICK)[2]
    assert "8,000 are taken to live outside" in said
    found = [
        in_base(tmp_path, name)["Uniton"]
        for name in ("households", "outside_households", "mean_size")
    ]
    assert found == pytest.approx([16_000, 8000, 2.5], rel=1e-3)


def test_figures_as_options_or_in_a_file_give_the_same(command, example, tmp_path):
    place = ("households", "Example Province", "--data", example, *QUICK)
    options = ("--households", 340_000, "--outside", 14_000, "--size-shares", "1=22%, 6+=0.07")
    command(*place, *options, "--out", tmp_path / "a")
    command(
        *place,
        "--totals",
        pf.bundled_path("examples/household-totals.csv"),
        "--out",
        tmp_path / "b",
    )
    first, second = (pd.read_csv(tmp_path / name / "summary.csv") for name in "ab")
    pd.testing.assert_frame_equal(first, second)
    assert first.query("indicator == 'living_alone'").q50.iloc[0] == pytest.approx(74_800, rel=2e-3)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("Peru Chile --households 9000000", "for one place"),
        ("Peru --size-shares 1:a", "name each size once"),
        ("Peru --size-shares 1=0.1,1=0.2", "name each size once"),
        ("Peru --headship a --households 5", "--headship cannot be combined with --households"),
        ("Peru --totals a --outside 5", "--totals cannot be combined with --outside"),
        ("Peru --scaling --method calibrated", "--scaling cannot be combined"),
    ],
)
def test_options_that_contradict_are_refused(command, tmp_path, words, message):
    status, _, said = command("households", *words.split(), "--out", tmp_path)
    assert status == 2 and message in said
