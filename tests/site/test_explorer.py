import json

import numpy as np

from popfutures.site.explorer_figures import rounded


def test_rounding_agrees_with_pythons_and_writes_no_spare_digit():
    rng = np.random.default_rng(1)
    values = rng.normal(size=500) * 10.0 ** rng.integers(-6, 11, 500)
    assert rounded(values) == [float(f"{value:.5g}") for value in values]
    odd = [[0, np.nan, np.inf], [1234.5, 0.30000001, -2]]
    assert json.dumps(rounded(odd, 3)) == "[[0, null, null], [1230, 0.3, -2]]"
