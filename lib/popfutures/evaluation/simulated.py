"""The backtest on simulated worlds, where the true pairing is known."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from popfutures.evaluation.forecasts import Forecaster, population_indicators
from popfutures.evaluation.scores import score

_INDICATORS = ("total", "share_65_plus", "old_age_dependency")


def simulated_backtest(
    forecaster: Forecaster,
    truths: Sequence[str],
    pairings: Sequence[str],
    worlds: int = 100,
    closed: bool = True,
) -> pd.DataFrame:
    """Score `pairings` at the longest horizon, in worlds that follow the fitted models exactly.

    Each world is one more trajectory of every country, drawn with another seed, paired as one of
    `truths` and, if `closed`, without migration. The rows are those of `backtest`, with `truth` and `world`.
    """
    nature = replace(forecaster, seed=forecaster.seed + 1)
    horizon, tables = 5 * forecaster.paths.sizes["year"], []
    for row, place in enumerate(forecaster.places):
        nobody = np.zeros_like(forecaster.inputs(row).rates.migrants) if closed else None
        forecasts = [
            population_indicators(one)
            for one in forecaster.paired(row, forecaster.inputs(row, nobody), pairings)
        ]
        for truth, inputs in zip(
            truths, nature.paired(row, nature.inputs(row, nobody), truths), strict=True
        ):
            happened = population_indicators(inputs)
            for scheme, forecast in zip(pairings, forecasts, strict=True):
                for name in _INDICATORS:
                    draws = np.broadcast_to(np.log(forecast[name][:, -1]), (worlds, forecaster.n))
                    labels = {
                        "truth": truth,
                        "pairing": scheme,
                        "indicator": name,
                        "code": place.code,
                    }
                    tables.append(
                        pd.DataFrame(
                            score(draws, np.log(happened[name][:worlds, -1]))
                            | labels
                            | {"world": np.arange(worlds)}
                        )
                    )
    return pd.concat(tables, ignore_index=True).assign(origin=forecaster.origin, horizon=horizon)


def winners(cases: pd.DataFrame, measure: str = "crps") -> pd.DataFrame:
    """For each truth, the share of single worlds in which each pairing has the best mean score."""
    means = cases.groupby(["truth", "world", "pairing"], sort=False)[measure].mean().unstack()
    best = means.eq(means.min(axis=1), axis=0)
    return best.groupby("truth", sort=False).mean()
