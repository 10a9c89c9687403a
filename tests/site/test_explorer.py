import json

import numpy as np
import pytest

import popfutures as pf
from popfutures.site import words
from popfutures.site.explorer import write_explorer
from popfutures.site.explorer_figures import rounded
from tests.site.explorers import catalogue, loaded, place


def test_rounding_agrees_with_pythons_and_writes_no_spare_digit():
    rng = np.random.default_rng(1)
    values = rng.normal(size=500) * 10.0 ** rng.integers(-6, 11, 500)
    assert rounded(values) == [float(f"{value:.7g}") for value in values]
    odd = [[0, np.nan, np.inf], [1234.5, 0.30000001, -2]]
    assert json.dumps(rounded(odd, 3)) == "[[0, null, null], [1230, 0.3, -2]]"


@pytest.mark.slow
def test_every_country_is_as_it_is_alone_and_the_world_is_balanced(data, tmp_path):
    write_explorer(data, tmp_path, n=20, pairings=["calibrated"], variants=[])
    assert sum(not one[2] for one in catalogue(tmp_path)["places"]) == 236
    assert len(loaded(tmp_path, "map-1")["median"]["values"]) == 236
    with pytest.warns(pf.AssumptionWarning, match="narrows its 80% interval"):
        inside, world = pf.run(data, ["Spain", "World"], n=20, method="calibrated")
    alone = pf.run(data, ["Spain", "Southern Africa"], n=20, method="calibrated")
    for one in (*alone, world):
        shown = place(tmp_path, one["name"].item())["forecasts"]["calibrated"]["total"]
        assert np.allclose(shown, pf.summarize(one, ["total"]).iloc[:, -5:].T, rtol=1e-4)
    row = pf.summarize(inside, ["total"]).set_index("year").loc[2050]
    assert (
        f"{words.people(row.q10)} to {words.people(row.q90)}" in place(tmp_path, "Spain")["inWorld"]
    )
