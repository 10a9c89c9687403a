"""Exponential growth: a conjugate normal-gamma regression of log population on time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.random import Generator
from scipy import optimize, stats

from popfutures.data.locations import Location
from popfutures.data.place import Place
from popfutures.support.arrays import Array
from popfutures.support.errors import InputError

_MILLION = 1e6


@dataclass(frozen=True)
class NormalGamma:
    """Coefficients ~ N(mean, σ² precision⁻¹), and 1/σ² ~ Gamma(shape, rate)."""

    mean: Array
    precision: Array
    shape: float
    rate: float

    def update(self, x: Array, y: Array) -> "NormalGamma":
        """The posterior after observing `y` on the design matrix `x`."""
        precision = self.precision + x.T @ x
        mean = np.linalg.solve(precision, self.precision @ self.mean + x.T @ y)
        moved = mean - self.mean
        squares = ((y - x @ mean) ** 2).sum() + moved @ self.precision @ moved
        return NormalGamma(mean, precision, self.shape + len(y) / 2, self.rate + squares / 2)


#: The limit p(coefficients, σ²) ∝ 1/σ², whose posterior is that of ordinary least squares.
FLAT_PRIOR = NormalGamma(np.zeros(2), np.zeros((2, 2)), -1.0, 0.0)


def curve_limits(parameters: pd.DataFrame, t: Array) -> pd.DataFrame:
    """The Saudi paper's Table 2, in millions: the curve at both coefficients' means and bounds.

    These are not predictive intervals. They leave out the error, and join two bounds that the
    coefficients' negative correlation keeps apart.
    """
    columns = {"projected": "mean", "low": "low", "high": "high"}
    intercept, rate = parameters.loc["intercept"], parameters.loc["rate"]
    return pd.DataFrame({k: np.exp(intercept[v] + rate[v] * t) for k, v in columns.items()})


@dataclass(frozen=True)
class GrowthCurve:
    """A fit of log(population in millions) = intercept + rate t, with t = 1 in `first_year`."""

    first_year: int
    observed: pd.Series
    posterior: NormalGamma

    def _design(self, years: Array) -> Array:
        return np.c_[np.ones(len(years)), np.asarray(years) - self.first_year + 1]

    def _student(self, x: Array, own_error: float) -> Any:
        p = self.posterior
        leverage = (x @ np.linalg.inv(p.precision) * x).sum(1)
        return stats.t(2 * p.shape, x @ p.mean, np.sqrt(p.rate / p.shape * (own_error + leverage)))

    def parameters(self, level: float = 0.95) -> pd.DataFrame:
        """Posterior means, standard deviations and highest-density intervals."""
        line, variance = (
            self._student(np.eye(2), 0),
            stats.invgamma(self.posterior.shape, 0, self.posterior.rate),
        )
        low, high = line.interval(level)  # symmetric, so also the shortest

        def limits(tail: float) -> Array:
            return np.sqrt(variance.ppf([tail, tail + level]))

        shortest = optimize.minimize_scalar(
            lambda tail: np.ptp(limits(tail)), bounds=(0, 1 - level), options={"xatol": 1e-10}
        )
        sigma = variance.expect(np.sqrt, lb=variance.ppf(1e-12), ub=variance.ppf(1 - 1e-12))
        rows = [*zip(line.mean(), line.std(), low, high, strict=True)]
        rows.append((sigma, np.sqrt(variance.mean() - sigma**2), *limits(shortest.x)))
        return pd.DataFrame(rows, ["intercept", "rate", "sigma"], ["mean", "sd", "low", "high"])

    def predict(self, years: Array, level: float = 0.95) -> pd.DataFrame:
        """The posterior predictive median and central interval, in persons."""
        predictive = self._student(self._design(years), 1)
        low, high = predictive.interval(level)
        logs = pd.DataFrame({"projected": predictive.median(), "low": low, "high": high}, years)
        return _MILLION * np.exp(logs.rename_axis("year"))

    def draw(self, years: Array, n: int, rng: Generator) -> Array:
        """Populations (trajectory, year) from the posterior predictive."""
        p = self.posterior
        sigma = np.sqrt(p.rate / rng.standard_gamma(p.shape, (n, 1)))
        root = np.linalg.cholesky(np.linalg.inv(p.precision))
        lines = (p.mean + sigma * rng.standard_normal((n, 2)) @ root.T) @ self._design(years).T
        return _MILLION * np.exp(lines + sigma * rng.standard_normal(lines.shape))

    def residuals(self) -> pd.Series:
        """Observed less fitted log population."""
        fitted = self._design(self.observed.index.to_numpy()) @ self.posterior.mean
        return np.log(self.observed / _MILLION) - fitted

    def autocorrelation(self) -> dict[str, float]:
        """The residuals' lag-one autocorrelation (0 if independent) and Durbin-Watson's d (2)."""
        e = self.residuals().to_numpy()
        return {
            "lag_one": e[1:] @ e[:-1] / (e @ e),
            "durbin_watson": np.diff(e) @ np.diff(e) / (e @ e),
        }


def fit_growth(
    data: xr.Dataset,
    location: Location,
    years: tuple[int, int] = (1961, 2020),
    prior: NormalGamma = FLAT_PRIOR,
) -> GrowthCurve:
    """Fit log(population in millions) = intercept + rate t to a place's estimated totals.

    Args:
        data: A dataset from `load`.
        location: A name, alias or code.
        years: The first and last year; t is 1 in the first.
        prior: A normal-gamma prior. The flat one gives least squares.

    Returns:
        The curve, with `parameters()`, `predict(years)` and `draw(years, n, rng)`.

    References:
        The Saudi paper, whose model this is.

    Examples:
        >>> import popfutures as pf
        >>> curve = pf.fit_growth(pf.load("bundled-2022"), "Saudi Arabia")
        >>> round(float(curve.parameters()["mean"]["rate"]), 4)
        0.0375
    """
    place = Place(data, location)
    totals = (
        place.series("total_population")
        .query("status == 'estimate' and value > 0")
        .value.loc[years[0] : years[1]]
    )
    if len(totals) < 5:
        raise InputError(
            f"a growth curve needs five counts of the population, and {place.name} has "
            f"{len(totals)} from {years[0]} to {years[1]}."
        )
    unfitted = GrowthCurve(years[0], totals, prior)
    posterior = prior.update(
        unfitted._design(totals.index.to_numpy()), np.log(totals.to_numpy() / _MILLION)
    )
    return GrowthCurve(years[0], totals, posterior)


def by_census_share(national: pd.Series, census: pd.Series) -> pd.DataFrame:
    """Each region's share of the census times the national figures. No region is modelled."""
    return pd.DataFrame(np.outer(census / census.sum(), national), census.index, national.index)
