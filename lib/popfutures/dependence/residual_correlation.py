"""What the data says about the correlation of TFR errors between countries."""

import numpy as np
import pandas as pd
import xarray as xr

from popfutures.data.place import Place
from popfutures.models.between_countries import BOTH_LOW, OTHERWISE
from popfutures.models.mcmc.likelihoods import DECLINE, U, curve
from popfutures.models.tfr import decline_sd, fit_tfr, tfr_history
from popfutures.models.tfr_phases import find_phases
from popfutures.support.streams import stream

_DRAWS = 200


def between_country_terms(data: xr.Dataset) -> pd.DataFrame:
    """Correlations of one-step TFR errors between countries, beside those that `simulate` uses.

    They are mean products of standardised phase II residuals; intervals come from resampling periods,
    since all pairs of one period share its shock.
    """
    fit = fit_tfr(data)
    noise, rows = fit.decline.hierarchy(U)[1].mean(0), []
    for place in (Place(fit.data, code) for code in fit.decline.codes):
        history = tfr_history(place, False)
        start, end = find_phases(history, False)
        steps = np.arange(
            0 if start is None else start + 1, len(history.value) - 1 if end is None else end
        )
        level, x = history.value[steps], fit.parameters(place)[0][:, :_DRAWS]
        expected = 5 * curve(DECLINE, x, np.repeat(level[:, None], x.shape[1], 1)).mean(1)
        z = (history.value[steps + 1] - level - expected) / decline_sd(noise, level)
        region = int(place.values("subregion"))
        rows += [
            (t, region, f < 5, e) for t, f, e in zip(history.time[steps], level, z, strict=True)
        ]
    residuals = pd.DataFrame(rows, columns=["time", "region", "low", "z"])
    sums = []  # by period, both low or not, and same region or not: products, squares
    for _, period in residuals.groupby("time"):
        z, region, low = (period[name].to_numpy() for name in ("z", "region", "low"))
        kind = 2 * ~np.logical_and.outer(low, low) + np.equal.outer(region, region)
        pairs = np.triu_indices(len(z), 1)
        parts = (np.outer(z, z), np.add.outer(z**2, z**2) / 2)
        sums.append([np.bincount(kind[pairs], part[pairs], 4) for part in parts])
    picks = stream(0, 0, "resampling periods").integers(len(sums), size=(2000, len(sums)))
    totals = np.array(sums)[np.r_[[np.arange(len(sums))], picks]].sum(1)
    terms = totals[:, 0] / np.maximum(totals[:, 1], 1e-12)
    terms[:, 1::2] -= terms[:, ::2]
    index = pd.MultiIndex.from_product(
        [["both under 5", "otherwise"], ["any two countries", "same region adds"]],
        names=["TFR", "term"],
    )
    low, high = np.quantile(terms[1:], [0.025, 0.975], axis=0)
    return pd.DataFrame(
        {"used": BOTH_LOW + OTHERWISE, "estimate": terms[0], "low": low, "high": high}, index
    )
