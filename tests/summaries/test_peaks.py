import numpy as np
import pandas as pd
import pytest

import popfutures as pf
from popfutures.summaries.peaks import past_totals, peak_of_each
from popfutures.support.notes import recorded


def test_lithuania_peaked_in_1990(data):
    projection = pf.project(data, pf.simulate(data, ["Lithuania", "Niger"], 50))
    lithuania, niger = pf.peak(projection, data).itertuples()
    assert (lithuania.year_q10, lithuania.year_q90, lithuania.chance) == (1990, 1990, 1)
    assert lithuania.size_q50 == pytest.approx(3.7e6, rel=0.005)
    assert niger == next(pf.peak(projection)[1:].itertuples())


def test_an_error_in_the_count_makes_no_peak_in_the_past():
    past, years = pd.Series({2019: 99.0, 2020: 100.0}), np.array([2020, 2025])
    assert peak_of_each(np.array([[90.0, 91.0]]), years, past)[0] == 2025


def test_a_newer_total_between_two_steps_can_be_the_peak(write):
    rows = "".join(f"China,total_population,{2021 + k},{n}e6\n" for k, n in enumerate([1430, 1425]))
    data = pf.load("bundled", write(f"location,indicator,year,value\n{rows}"))
    assert pf.peak(pf.project(data, pf.medium_paths(data, "China")), data).year_q50[0] == 2021


def test_the_years_before_a_new_boundary_are_no_part_of_the_past(data):
    projection = pf.project(data, pf.medium_paths(data, "Lithuania"))
    note = pf.Note("a break", "break", "Lithuania", year=2005, persons=-1000)
    assert past_totals(data, projection.assign_attrs(recorded([note]))).index[0] == 2005
