"""Censuses as they are. The cases are invented, and `control.csv` is their clean control."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import popfutures as pf
from popfutures.data.schedules import population_in
from popfutures.data.schema import Status
from popfutures.demography.graduation import split_death_rates

CASES = Path(__file__).parents[1] / "cases"
CONTROL = (CASES / "control.csv").read_text()


def case(name, options=""):
    return pf.load(f"{CASES / 'reading' / name}.csv{options}")


def test_ten_year_groups_are_split_and_keep_their_sums():
    read, control = case("ten_year"), pf.load(CASES / "control.csv")
    people, true = (population_in(pf.Place(one, "Alder"), 2020) for one in (read, control))
    assert people.sum() == pytest.approx(93_562) and people[0, :2].sum() == pytest.approx(5970)
    assert people[:, :16] == pytest.approx(true[:, :16], rel=0.06)
    assert "groups of ten years are split" in read.attrs["notes"]


def test_death_rates_of_ten_year_groups_are_split_along_their_slope():
    ages = np.arange(30, 95, 5)
    true = 1e-4 * np.exp(0.09 * (ages + 2.5))
    coarse = np.r_[true[:-1].reshape(-1, 2).mean(1), true[-1]]
    assert split_death_rates(coarse, ages[::2], ages) == pytest.approx(true)


def test_an_open_age_of_70_is_spread_by_the_life_table(write):
    people = population_in(pf.Place(case("open_70"), "Alder"), 2020)
    assert people.sum() == pytest.approx(93_563)
    assert people[0, 16:].sum() == pytest.approx(2690, rel=0.02)
    rows = "".join(f"{age},100,100\n" for age in (*range(0, 60, 5), "60+"))
    with pytest.raises(pf.InputError, match=r"row 2.*open age is 60; it must be at least 65"):
        pf.load(f"{write('age,female,male' + chr(10) + rows)}::year=2020,holds=population")


def test_intervals_and_two_columns_of_ages_are_read():
    assert case("intervals").drop_attrs().identical(pf.load(CASES / "control.csv").drop_attrs())
    assert case("age_start_end").total_population.item() == 91_349


def test_two_places_of_one_name_are_told_apart():
    read = case("same_name_state")
    sizes = dict(zip(read["name"].values, read.total_population.sel(year=2020).values, strict=True))
    assert sizes == {"Union, North": 93_564, "Union, South": 31_187}


def test_withheld_counts_lie_between_their_extremes_and_are_warned_of():
    def e0(options=""):
        return case("suppressed", options).e0_female.sel(year=2019).item()

    assert e0("::withheld=9") < e0() < e0("::withheld=1")
    assert e0() == pytest.approx(78.5, abs=0.7)
    (note,) = (one for one in pf.notes_of(case("suppressed")) if "withheld" in one)
    assert note.kind.must_act and "17 withheld counts, the first in row 20" in note


def test_a_mark_among_large_counts_is_not_taken_for_a_small_one(write):
    with pytest.raises(pf.InputError, match=r"row 2, column 'value'.*withheld=COUNT"):
        pf.load(write(CONTROL.replace("0-4,2987.0", "0-4,x")))
    with pytest.raises(pf.InputError, match=r"row 2, column 'value'.*write <10"):
        pf.load(write(CONTROL.replace("0-4,2987.0", "0-4,")))
    assert pf.load(write(CONTROL.replace("0-4,2987.0", "0-4,<6"))).population.min() == 3


def test_a_row_of_units_in_the_tidy_format_is_no_figure(write):
    header, _, rows = CONTROL.partition("\n")
    read = pf.load(write(f"{header}\nname,name,year,,years,persons\n{rows}"))
    assert read.total_population.sel(year=2020).item() == 93_564


def test_a_life_table_with_an_empty_column_names_it(write):
    rows = "".join(f"{age},,{80 - age / 2}\n" for age in range(0, 90, 5))
    with pytest.raises(pf.InputError, match="row 2, column 'mx': the whole column is empty"):
        pf.read_life_table(write(f"age,mx,ex\n{rows}"), "female")


def test_eurostats_projected_rates_and_migration_are_read(write):
    def load(dataset, sexes, ages, value):
        cells = pd.MultiIndex.from_product([["BSL", "LFRT"], [*sexes], ages]).tolist()
        rows = "".join(f"A,{v},{s},{a},NR,SE\t{value}\t{value}\n" for v, s, a in cells)
        text = f"freq,projection,sex,age,unit,geo\\TIME_PERIOD\t2030\t2031\n{rows}"
        return pf.Place(pf.load(write(text, f"estat_{dataset}.tsv")), "Sweden")

    life = ["Y_LT1", *(f"Y{age}" for age in range(1, 100)), "Y_GE100"]
    for place, name, figure in (
        (load("proj_23naasfr", "F", life[15:50], 0.05), "tfr", 1.75),
        (load("proj_23naasmr", "FM", life, 0.02), "e0_male", 50),
        (load("proj_23nanmig", "FM", life, -10), "net_migration", -2020),
        (load("proj_23nalexp", "FM", life[:1], 86.5), "e0_female", 86.5),
    ):
        assert place.at(name, 2030) == pytest.approx(figure, rel=0.01)
        assert Status.PROJECTION in place.status(name) and Status.ESTIMATE not in place.status(name)
