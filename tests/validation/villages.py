"""Whether the intervals of e0 hold the truth in simulated villages."""

import tempfile
from pathlib import Path

import numpy as np

import popfutures as pf
from tests.regions.invented import villages
from tests.validation.households import UNTARGETED
from tests.validation.projections import Figure


def e0_held(models):
    """The share of true e0 that the first year's 80% interval holds, and the mean error of its median."""
    table, truths = villages(models)
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(path := Path(folder) / "villages.csv", index=False)
        data = pf.load(path)
    runs = pf.run(data, table.location.unique().tolist(), n=400, step=1, until=2022)
    drawn = np.array([[one.e0_female[0, :, 0], one.e0_male[0, :, 0]] for one in runs])
    low, median, high = np.quantile(drawn, [0.1, 0.5, 0.9], axis=-1)
    return ((low <= truths) & (truths <= high)).mean(), (median - truths).mean()


def all_countries(count):
    data = pf.load()
    return [pf.Place(data, code) for code in np.resize(data.location.values, count)]


def simulated_villages(outside):
    """200 invented villages of 1,500 people, whose death rates of 2015-2019 are Poisson draws.

    All are projected, and the interval of each sex's e0 in 2020 is set against the true one of 2019.
    First they share one life table; then they have the tables and the ages of all the countries in turn.
    """
    plain = pf.load(Path(__file__).parents[1] / "cases/plain.csv")
    figures = []
    for label, models in (
        ("One life table", [pf.Place(plain, "Plain")] * 200),
        ("Every country's", all_countries(200)),
    ):
        held, bias = e0_held(models)
        figures += [
            Figure(f"{label}: true e0 in the 80% interval", held, 0.72, 0.88, ".1%"),
            Figure(f"{label}: mean error, years", bias, *UNTARGETED, "+.1f"),
        ]
    return figures
