"""The backtest: forecasts from past origins, scored against what the data now estimates."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from popfutures.data.past import known_at
from popfutures.data.place import Place
from popfutures.data.schema import Status, statuses
from popfutures.demography.ages import FIVE_YEAR
from popfutures.demography.indicators import age_structure
from popfutures.dependence.pairing import parse_pairing
from popfutures.evaluation.forecasts import (
    PAIRINGS,
    POPULATION_INDICATORS,
    Ensembles,
    Forecaster,
)
from popfutures.evaluation.scores import RELATIVE, score
from popfutures.models.mcmc.chains import Sampling
from popfutures.support.arrays import Array
from popfutures.support.errors import InputError, require_choice
from popfutures.support.limits import require_trajectories, require_whole
from popfutures.support.progress import progress

ORIGINS = (1990, 2000)
LAST_YEAR = 2020


def outcomes(place: Place, years: Array) -> dict[str, Array]:
    """What happened by each of `years`; NaN where there is no estimate."""

    def estimated(name: str) -> Array:
        index = years - place.years[0]
        values = place.values(name)[index].copy()
        values[place.status(name)[index] != Status.ESTIMATE] = np.nan
        return values

    structure = age_structure(estimated("population"), FIVE_YEAR)
    time, e0 = place.observations("e0_female")
    # Five-year periods say nothing of single years but through their neighbours.
    in_periods = (place.values("e0_female_span") > 1).any()
    found = {
        "tfr": place.period_means("tfr", years - 5, 5, last=place.last_estimated("tfr")),
        "e0_female": np.interp(years + 0.5, time, e0, right=np.nan)
        if in_periods
        else estimated("e0_female"),
    }
    return found | {name: structure[name] for name in POPULATION_INDICATORS}


def score_place(ensembles: Ensembles, truth: dict[str, Array], **labels: object) -> pd.DataFrame:
    """One row for each method, indicator and horizon that has an outcome."""
    columns: dict[str, list[Array]] = {}
    for method, forecasts in ensembles.items():
        for name, draws in forecasts.items():
            known = np.flatnonzero(np.isfinite(truth[name]))
            both = (draws.T[known], truth[name][known])
            found = score(*(np.log(np.maximum(a, 1e-9)) if name in RELATIVE else a for a in both))
            found |= {
                "pairing": np.full(len(known), method),
                "indicator": np.full(len(known), name),
            }
            for key, values in (found | {"horizon": 5 * (known + 1)}).items():
                columns.setdefault(key, []).append(values)
    return pd.DataFrame({key: np.concatenate(parts) for key, parts in columns.items()} | labels)


def backtest(
    data: xr.Dataset,
    origins: int | Sequence[int] = ORIGINS,
    *,
    migration: str = "forecast",
    pairings: Sequence[str] = PAIRINGS,
    n: int = 1000,
    seed: int = 1,
    sampling: Sampling | None = None,
) -> pd.DataFrame:
    """Refit at each origin, project all countries to 2020, and score every case.

    Args:
        data: A dataset from `load`, with at least 30 countries.
        origins: The years to forecast from. Nothing later is used.
        migration: `"forecast"`; or `"observed"`, which gives each forecast the migration that came
            about, and so makes it conditional.
        pairings: The schemes to score.
        n: The number of trajectories.
        seed: Fixes the draws.
        sampling: The length of the chains.

    Returns:
        A row for each `pairing`, `indicator`, `origin`, `horizon` and `code`, with `coverage80`,
        `coverage95`, `crps`, `interval_score80`, `pit`, `width80` and `error`. `score_table` and
        `paired_differences` summarize them.

    References:
        Gneiting and Raftery (2007), for the scores.

    Examples:
        >>> import popfutures as pf
        >>> cases = pf.backtest(pf.load(), 2000)  # doctest: +SKIP
        >>> pf.score_table(cases).query("indicator == 'total' and group == 'all'")  # doctest: +SKIP
    """
    require_choice("migration", migration, ("forecast", "observed"))
    require_trajectories(n)
    for scheme in pairings:
        parse_pairing(scheme)
    counted = data.year.values[(statuses(data, "population") == Status.ESTIMATE).any(0)]
    if not len(counted):
        raise InputError("a backtest needs past populations by sex and age, and the data has none.")
    until = min(int(counted.max()), LAST_YEAR)
    chosen = list(dict.fromkeys(np.atleast_1d(origins).tolist()))
    for origin in chosen:
        require_whole("the origin", origin, int(data.year[0]) + 20, until - 5)
    # Migration as it turned out is what births and deaths leave unexplained.
    hindsight = known_at(data, until)
    tables = []
    for origin in chosen:
        forecaster = Forecaster.at(
            data, origin, until, n=n, seed=seed, sampling=sampling or Sampling()
        )
        starts = forecaster.paths.year.values
        with progress(f"Scoring forecasts from {origin}", len(forecaster.places)) as advance:
            for row, then in enumerate(forecaster.places):
                now = Place(hindsight, then.code)
                migrants = (
                    5 * now.period_means("migration", starts, 5)
                    if migration == "observed"
                    else None
                )
                if migrants is not None and np.isnan(migrants).any():
                    raise now.lacks("migration", f" from {origin}")
                labels = {"origin": origin, "code": then.code, "group": forecaster.stage(then)}
                ensembles = forecaster.ensembles(row, pairings, migrants)
                tables.append(
                    score_place(ensembles, outcomes(Place(data, then.code), starts + 5), **labels)
                )
                advance(1)
    cases = pd.concat(tables, ignore_index=True)
    cases.attrs["migration"] = migration
    return cases
