"""How the two models' forecast errors depend on each other.

Each past forecast starts from a country's history up to its start year, and from nothing later.
Only the world's parameters come from the fit to the whole dataset.
"""

import functools

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from popfutures.data.place import Observations
from popfutures.data.sources import shared_bundled
from popfutures.demography.crises import lingering, without_crises
from popfutures.models.e0 import e0_history
from popfutures.models.histories import world_or_bundled
from popfutures.models.mcmc.chains import Sampling
from popfutures.models.mcmc.posterior import sampler_digest
from popfutures.models.simulation import Simulator
from popfutures.models.tfr import tfr_history
from popfutures.support.arrays import Array
from popfutures.support.cache import Arrays, cached, digest
from popfutures.support.streams import stream

#: Stages of the fertility transition, each with the lowest TFR that it takes.
STAGES = {"high": 3.0, "middle": 2.1, "low": 0.0}
#: A stage with fewer countries than this gets no estimate, and is paired independently.
FEWEST_IN_STAGE = 20
HORIZON = 30
_CODE = (
    "models/**/*.py",
    "dependence/forecast_errors.py",
    "demography/crises.py",
    "support/arrays.py",
)
_DRAWS, _RESAMPLES = 200, 500


def stage_of(tfr: Array) -> Array:
    """The stage of each TFR.

    >>> stage_of(np.array([5.0, 2.5, 1.4])).tolist()
    ['high', 'middle', 'low']
    """
    return np.select([tfr >= lowest for lowest in STAGES.values()], list(STAGES), "low")


def _until(series: Observations, time: float) -> Observations:
    return Observations(series.time[series.time <= time], series.value[series.time <= time])


def standardised_error(truth: Array, forecasts: Array) -> float:
    """Of the mean over the horizon, which is what pairing ranks. `forecasts` is (trajectory, time)."""
    means = forecasts.mean(1)
    return float((truth.mean() - means.mean()) / means.std())


def _errors_from(
    models: Simulator,
    series: dict[int, tuple[Observations, Observations]],
    start: int,
    horizon: int,
) -> list[tuple[float, ...]]:
    now, end = start + 0.5, start + horizon + 0.5
    past = {
        code: (_until(tfr, now), _until(e0, now))
        for code, (tfr, e0) in series.items()
        if max(tfr.time[0], e0.time[0]) <= now and min(tfr.time[-1], e0.time[-1]) > end - 5
    }
    if not past:
        return []
    tfr_fit, e0_fit, rng = models.tfr_fit(), models.e0_fit(), stream(0, start, "past forecasts")
    draw = np.arange(min(_DRAWS, len(tfr_fit.decline)))
    declines = tfr_fit.borrow([tfr for tfr, _ in past.values()], len(draw))
    normal = {code: e0._replace(value=without_crises(*e0)) for code, (_, e0) in past.items()}
    gains = e0_fit.borrow([*normal.values()], len(draw))
    rows: list[tuple[float, ...]] = []
    for (code, (tfr, e0)), decline, gain in zip(past.items(), declines, gains, strict=True):
        later_tfr, later_e0 = (_until(whole, end) for whole in series[code])
        tfr_truth, ahead = later_tfr.value[len(tfr.time) :], later_e0.time > now
        errors = np.tile(rng.standard_normal((len(tfr_truth), len(draw))), (2, 1, 1))
        tfr_paths = tfr_fit.continue_history(tfr, decline, draw, errors, rng).T
        e0_paths = e0_fit.continue_history(normal[code], gain, later_e0.time[ahead], draw, rng)
        e0_paths -= lingering(*e0, later_e0.time[ahead])
        both = (tfr_truth, tfr_paths), (later_e0.value[ahead], e0_paths)
        rows.append((code, start, tfr.value[-1], *(standardised_error(*one) for one in both)))
    return rows


def forecast_errors(
    data: xr.Dataset, horizon: int = HORIZON, sampling: Sampling | None = None
) -> pd.DataFrame:
    """Standardised errors of past forecasts from every tenth year: `code, start, tfr, stage, ...`."""
    places = [
        place for place in world_or_bundled(data, "e0_female") if len(place.estimated_years("tfr"))
    ]
    series = {p.code: (tfr_history(p, False), e0_history(p, "female", False)) for p in places}
    sampling = sampling or Sampling()

    def compute() -> Arrays:
        models = Simulator(places[0].data, sampling=sampling)
        starts = range(1960, int(places[0].years[-1]) - horizon + 1, 10)
        rows = [row for start in starts for row in _errors_from(models, series, start, horizon)]
        return {"rows": np.array(rows).reshape(-1, 5)}

    flat = np.concatenate([part for both in series.values() for one in both for part in one])
    key = digest(sampler_digest(*_CODE), horizon, sampling, list(series), flat.round(6))
    rows = cached("forecast-errors", key, compute)["rows"]
    table = pd.DataFrame(rows, columns=["code", "start", "tfr", "tfr_error", "e0_error"])
    return table.astype({"code": int, "start": int}).assign(stage=stage_of(rows[:, 2]))


def tau_by_stage(errors: pd.DataFrame, resamples: int = _RESAMPLES) -> pd.DataFrame:
    """Kendall's tau of the errors, pooled by stage, with a 95% interval from resampling countries."""
    rows = []
    for k, stage in enumerate(STAGES):
        here = errors[errors.stage == stage]
        countries = list(here.groupby("code").indices.values())
        x, y = here.tfr_error.to_numpy(), here.e0_error.to_numpy()
        tau, limits = np.nan, [np.nan, np.nan]
        if len(countries) >= FEWEST_IN_STAGE:
            tau = stats.kendalltau(x, y).statistic
            picks = stream(0, k, "resampling").integers(
                len(countries), size=(resamples, len(countries))
            )
            samples = (np.concatenate([countries[i] for i in pick]) for pick in picks)
            taus = [stats.kendalltau(x[s], y[s]).statistic for s in samples]
            limits = np.quantile(taus, [0.025, 0.975]).tolist() if taus else limits
        rows.append((stage, len(countries), len(here), tau, *limits))
    return pd.DataFrame(rows, columns=["stage", "countries", "forecasts", "tau", "low", "high"])


def estimate_dependence(
    data: xr.Dataset, horizon: int = HORIZON, sampling: Sampling | None = None
) -> pd.DataFrame:
    """The tau between past forecast errors of TFR and e0, which `estimated` pairing uses.

    Args:
        data: A dataset from `load`.
        horizon: The years that each past forecast covers.
        sampling: The length of the chains.

    Returns:
        A row for each stage of the transition, with `stage, countries, forecasts, tau`, and the 95%
        limits `low` and `high` from resampling countries.

    References:
        The chapter "Pairing by evidence".

    Examples:
        >>> import popfutures as pf
        >>> pf.estimate_dependence(pf.load()).stage.tolist()
        ['high', 'middle', 'low']
    """
    return tau_by_stage(forecast_errors(data, horizon, sampling))


def stage_taus(data: xr.Dataset, sampling: Sampling | None = None) -> dict[str, float]:
    """The tau of each stage, rounded so that all machines pair alike; 0 where there is no estimate."""
    table = tau_by_stage(forecast_errors(data, sampling=sampling), resamples=0)
    return dict(zip(table.stage, table.tau.fillna(0).round(2), strict=True))


@functools.cache
def _bundled_taus(sampling: Sampling) -> dict[str, float]:
    return stage_taus(shared_bundled(), sampling)


def taus_of(data: xr.Dataset | None, sampling: Sampling | None) -> dict[str, float]:
    """`stage_taus` of `data`, or else of the bundled data."""
    return _bundled_taus(sampling or Sampling()) if data is None else stage_taus(data, sampling)


def estimated_taus(
    data: xr.Dataset | None, tfr: Array, sampling: Sampling | None = None
) -> list[float]:
    """The tau for places whose projections start at these TFRs."""
    taus = taus_of(data, sampling)
    return [taus[stage] for stage in stage_of(tfr)]
