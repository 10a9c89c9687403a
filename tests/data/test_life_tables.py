"""`lifetable` and `read_life_table`, on files as people have them."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import popfutures as pf

CASES = Path(__file__).parents[1] / "cases/reading"


@pytest.fixture(scope="module")
def known():
    return pf.read_life_table(CASES.parent / "plain.csv", "female")


@pytest.mark.parametrize(
    ("case", "tolerance"), [("lt_counts", 0.1), ("lt_broad", 0.05), ("counts", 0.2)]
)
def test_counts_and_broad_groups_give_the_e0_behind_them(case, tolerance):
    assert pf.read_life_table(CASES / f"{case}.csv", "female").ex[0] == pytest.approx(
        79.3, abs=tolerance
    )


def test_a_given_ax_is_kept():
    table = pf.read_life_table(CASES / "lt_own_ax.csv", "female")
    assert table.ax[:3].tolist() == [0.1, 1.2, 2.5]
    assert table.qx[0] == pytest.approx(table.mx[0] / (1 + 0.9 * table.mx[0]))


@pytest.mark.parametrize("columns", ["lx,ex", "qx,lx,Lx,ex", "mx,qx,ax,lx,dx,Lx,Tx,ex", "qx,ax"])
@pytest.mark.parametrize("case", [str, str.upper])
def test_any_sufficient_columns_give_the_table_back(known, write, columns, case):
    text = case(known[["age", *columns.split(",")]].to_csv(index=False))
    assert np.allclose(pf.read_life_table(write(text), "female").ex, known.ex, atol=1e-4)


def test_both_sexes_are_read_as_such_or_combined(command):
    assert command("lifetable", CASES / "lt_both.csv", "--sex", "both")[0] == 0
    status, _, errors = command("lifetable", CASES / "lt_both.csv", "--sex", "male")
    assert status == 2 and "--sex both" in errors
    e0 = [
        pf.read_life_table(CASES.parent / "plain.csv", sex).ex[0]
        for sex in ("female", "male", "both")
    ]
    assert e0[2] == pytest.approx((e0[0] + 1.05 * e0[1]) / 2.05, abs=0.01)


def test_a_table_of_the_other_sex_is_told(known, write):
    text = known[["age", "mx"]].to_csv(index=False)
    with pytest.raises(pf.InputError, match="is for males"):
        pf.read_life_table(write("Life table, males\n" + text), "female")
    with pytest.warns(pf.AssumptionWarning, match="other sex"):
        pf.read_life_table(write(text, "male.csv"), "female")


def test_an_impossible_result_is_told(write):
    text = (CASES / "lt_stops_at_64.csv").read_text()
    with pytest.raises(pf.InputError, match=r"stops too early.*140\.6"):
        pf.read_life_table(write(text), "female")
    with pytest.warns(pf.AssumptionWarning, match="may stop too early"):
        pf.read_life_table(write(text.replace("\n64,", "\n64+,")), "female")
    lines = text.splitlines()
    with_ex = "\n".join(
        [f"{lines[0]},ex", *(f"{line}," for line in lines[1:-1]), f"{lines[-1]},19.5"]
    )
    assert pf.read_life_table(write(with_ex), "female").ex[0] == pytest.approx(79.3, abs=0.5)


def test_a_year_a_place_and_a_sheet_are_chosen(known, command, tmp_path):
    path = tmp_path / "tables.xlsx"
    with pd.ExcelWriter(path) as book:
        for sheet, factor in (("Urban", 1), ("Rural", 1.5)):
            parts = [
                known[["age"]].assign(
                    region=place, year=year, Females=known.mx * factor * more, Males=1
                )
                for place, year, more in (("A", 2018, 1.1), ("A", 2019, 1.2), ("B", 2019, 1.3))
            ]
            pd.DataFrame([["Death rates"]]).to_excel(
                book, sheet_name=sheet, header=False, index=False
            )
            pd.concat(parts).to_excel(book, sheet_name=sheet, index=False, startrow=2)
    options = ["--sex", "female"]
    for option, value in (("--location", "a"), ("--year", 2019), ("--sheet", "rural")):
        status, _, errors = command("lifetable", path, *options)
        assert status == 2 and f"choose one with {option}" in errors
        options += [option, value]
    table = pd.read_csv(io.StringIO(command("lifetable", path, *options)[1]))
    assert np.allclose(table.mx, known.mx * 1.8)


def test_exposures_may_be_another_file_with_finer_ages(write):
    deaths = write("age,deaths\n0,10\n1-4,4\n5-64,120\n65+,1050\n", "deaths.csv")
    people = write("age,exposure\n" + "".join(f"{age},1000\n" for age in range(86)), "people.csv")
    with pytest.raises(pf.InputError, match="--exposures"):
        pf.read_life_table(deaths, "male")
    table = pf.read_life_table(deaths, "male", exposures=people)
    assert np.allclose(table.mx, [0.01, 0.001, 0.002, 0.05])
    # Garwood's limits for a Poisson count of 10.
    assert (1000 * table.loc[0, ["mx_low", "mx_high"]]).tolist() == pytest.approx(
        [4.795, 18.39], abs=0.001
    )


def test_the_limits_of_e0_hold_the_truth_as_often_as_they_say(known):
    exposure, rng = known.Lx.to_numpy() / known.Lx.sum() * 50_000, np.random.default_rng(1)
    rates = rng.poisson(known.mx * exposure, (400, len(known))) / exposure
    tables = (pf.life_table(mx, known.age, "female", exposure=exposure).iloc[0] for mx in rates)
    assert 0.92 < np.mean([row.ex_low < known.ex[0] < row.ex_high for row in tables]) < 0.98


@pytest.mark.parametrize("error", ["#DIV/0!", "#N/A", "#REF!"])
def test_a_spreadsheets_error_in_the_first_column_is_no_comment(write, error):
    rows = "".join(f"{age},{age + 10},1000\n" for age in (1, *range(5, 90, 5)))
    with pytest.raises(pf.InputError, match="spreadsheet's error"):
        pf.read_life_table(write(f"Age,Deaths,Exposures\n{error},50,1000\n{rows}"), "female")
