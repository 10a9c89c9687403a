"""Migration as a residual leaves out the fixed population, as a projection does."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import popfutures as pf
from popfutures.data.derive import complete
from popfutures.models.calibration.cohort_migration import cohort_history
from popfutures.regions.indirect import estimate_from_counts

PLAIN = pd.read_csv(Path(__file__).parents[1] / "cases" / "plain.csv")
PEOPLE = PLAIN.query("indicator == 'population'")
HALLS = PEOPLE.query("age == '20-24'").assign(indicator="fixed_population", value=1000.0)
SRB = pd.DataFrame([{"location": "Plain", "indicator": "srb", "year": 2020, "value": 1.05}])


def as_csv(*tables):
    return pd.concat(tables).to_csv(index=False)


@pytest.mark.parametrize("files", [1, 2])
def test_a_town_with_students_gets_back_the_populations_that_it_supplied(write, files):
    future = [PEOPLE.assign(year=year, variant="projection") for year in (2025, 2030)]
    rates = PLAIN.query("indicator != 'population'").assign(year=2035, variant="projection")
    town = [PLAIN, SRB, rates, *future]
    texts = [as_csv(*town, HALLS)] if files == 1 else [as_csv(*town), as_csv(HALLS)]
    data = pf.load(*(write(text, f"{k}.csv") for k, text in enumerate(texts)))
    projected = pf.project(data, pf.medium_paths(data, "Plain", until=2030))
    wanted = data.population.sel(year=2020, age=slice(70))[0]
    for year in (2025, 2030):
        assert np.allclose(projected.population.sel(year=year, age=slice(70)), wanted, rtol=0.002)
    assert np.allclose(
        data.net_migration, data.migration.sum(["sex", "age"], skipna=False), equal_nan=True
    )


def test_the_difference_and_the_ratio_describe_the_same_migrants(write):
    data = pf.load(write(as_csv(PLAIN, SRB, HALLS, PEOPLE.assign(year=2025))))
    place = pf.Place(pf.known_at(data, 2025), "Plain")
    history = cohort_history(place)
    migrants = history.populations * -np.expm1(-history.ratios)
    assert np.allclose(5 * place.at("migration", 2020)[:, :15], migrants[0, :, :15], atol=1)


def test_students_in_halls_are_not_among_the_mothers_of_the_children_counted(write):
    def implied_tfr(*tables):
        data = pf.load(write(as_csv(PLAIN.query("indicator == 'mx'"), *tables)))
        estimate_from_counts(data)
        return data.tfr.max().item()

    with_students = PEOPLE.assign(value=PEOPLE.value + 1000 * (PEOPLE.age == "20-24"))
    assert implied_tfr(with_students, HALLS) == pytest.approx(implied_tfr(PEOPLE))


def test_a_period_is_no_longer_for_being_filled_in_twice(write):
    data = pf.load(write("location,indicator,year,value\nA,tfr,2010-2015,2\nA,srb,2025,1.05\n"))
    assert pf.Place(complete(data), "A").series("tfr").index.tolist() == [*range(2010, 2015)]
