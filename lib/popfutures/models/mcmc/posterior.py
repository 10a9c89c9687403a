"""A fitted hierarchy: its draws, its diagnostics and its place in the cache."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from popfutures.models.mcmc.chains import Sampling, sample, sample_given_world
from popfutures.models.mcmc.likelihoods import Steps
from popfutures.models.mcmc.updates import Model, State
from popfutures.support.arrays import Array
from popfutures.support.cache import Arrays, cached, code_digest, digest
from popfutures.support.errors import ConvergenceWarning
from popfutures.support.streams import stream

#: Kept for programs that read it. Cached fits are keyed on `sampler_digest`.
MODEL_VERSION = 1
HIGHEST_RHAT = 1.05


def sampler_digest(*more: str) -> str:
    """A key for the code that turns a model's arrays into draws, and for `more` source files."""
    return code_digest("models/mcmc/*.py", "support/streams.py", "support/compiled.py", *more)


def pad_steps(places: Sequence[dict[str, Array]]) -> Steps:
    """Each place's steps side by side. Padding is harmless to every curve and has no weight."""
    padding = {"level": 2.0, "change": 0.0, "used": 0.0, "years": 1.0, "scale": 1.0, "first": 0.0}
    rows = max(1, *(len(place["level"]) for place in places))
    columns = {name: np.full((rows, len(places)), value) for name, value in padding.items()}
    for c, place in enumerate(places):
        for name, values in ({"used": 1.0} | place).items():
            # Rounded, so that last digits that differ between machines never reach a chain.
            columns[name][: len(place["level"]), c] = np.round(values, 6)
    return Steps(**columns)


def convergence(traces: Array) -> Array:
    """R-hat and bulk effective sample size (2, parameter) of (chain, draw, parameter)."""
    from arviz_stats.base import array_stats

    free = np.ptp(traces, axis=(0, 1)) > 0
    found = np.full((2, traces.shape[-1]), np.nan)
    found[0, free] = array_stats.rhat(traces[..., free], chain_axis=0, draw_axis=1)
    found[1, free] = array_stats.ess(traces[..., free], chain_axis=0, draw_axis=1, method="bulk")
    return found


def _traces(draws: State) -> Array:
    return np.concatenate([draws.world.reshape(*draws.noise.shape[:2], -1), draws.noise], -1)


def _agree(draws: State) -> bool:
    return bool(np.nanmax(convergence(_traces(draws))[0]) <= HIGHEST_RHAT)


def interleave(draws: Array) -> Array:
    """(chain, draw, ...) as one axis that alternates between chains."""
    return draws.swapaxes(0, 1).reshape(-1, *draws.shape[2:])


@dataclass(frozen=True)
class Posterior:
    """Draws of one hierarchy."""

    label: str
    codes: list[int]
    names: Sequence[str]
    country: Array  #: (country, parameter, draw)
    traces: Array  #: (chain, draw, world parameter), in the order of `names`
    checks: Array  #: R-hat and effective sample size of each world parameter
    key: str  #: identifies the data, settings and code

    def __post_init__(self) -> None:
        worst = int(np.nanargmax(self.checks[0]))
        if self.checks[0, worst] > HIGHEST_RHAT:
            warnings.warn(
                f"the fit of {self.label} has not converged: R-hat is {self.checks[0, worst]:.2f} "
                f"for {self.names[worst]}. Sample for longer, with Sampling(thin=...) or --thin.",
                ConvergenceWarning,
                stacklevel=2,
            )

    def __len__(self) -> int:
        return self.traces.shape[0] * self.traces.shape[1]

    def world(self, name: str) -> Array:
        """The draws of one world parameter."""
        return interleave(self.traces[..., list(self.names).index(name)])

    def chains(self, name: str) -> pd.DataFrame:
        """The same, with a column for each chain."""
        traces = self.traces[..., list(self.names).index(name)]
        return pd.DataFrame({f"chain {k}": trace for k, trace in enumerate(traces, 1)})

    def hierarchy(self, pooled: int) -> tuple[Array, Array]:
        """Draws of the world (draw, mean or sd, parameter) and of the noise (draw, parameter)."""
        flat = interleave(self.traces)
        return flat[:, : 2 * pooled].reshape(-1, 2, pooled), flat[:, 2 * pooled :]

    def lend(self, model: Model, draws: int | None = None) -> Array:
        """Parameters (place, parameter, draw) of series that were not in the fit, given its world."""

        def compute() -> Arrays:
            world, noise = self.hierarchy(len(model.prior))
            rng = stream(0, 0, f"borrowing {model.kind}")
            return {"country": sample_given_world(model, world[:draws], noise[:draws], rng).T}

        key = digest(self.key, draws, *model.steps, model.limits)
        return cached("borrowed", key, compute, keep=False)["country"]

    def diagnostics(self) -> pd.DataFrame:
        """For each world parameter: its mean, its 95% interval, R-hat and bulk ESS."""
        flat = interleave(self.traces)
        low, high = np.quantile(flat, [0.025, 0.975], axis=0)
        columns = {"model": self.label, "parameter": list(self.names), "mean": flat.mean(0)}
        columns |= {"low": low, "high": high, "rhat": self.checks[0], "ess": self.checks[1]}
        return pd.DataFrame(columns).dropna().reset_index(drop=True)


def fit_hierarchy(
    label: str,
    model: Model,
    codes: list[int],
    pooled: Sequence[str],
    noise: Sequence[str],
    sampling: Sampling,
    share: int = 1,
) -> Posterior:
    """Sample a model, unless the cache holds it for these data, settings and this code.

    A model that mixes fast takes only one `share` of the sweeps.
    """
    # Whoever asks for short chains wants speed, and gets the warning.
    patient = sampling.draws * sampling.thin >= Sampling().draws * Sampling().thin
    sampling = replace(sampling, thin=-(-sampling.thin // share))

    def compute() -> Arrays:
        draws = sample(model, sampling, label, _agree if patient else None)
        traces = _traces(draws)
        country = np.ascontiguousarray(interleave(draws.country).T, np.float32)
        return {"country": country, "traces": traces, "checks": convergence(traces)}

    key = digest(sampler_digest(), sampling, patient, model.kind, *model.steps, *model[2:])
    names = [f"{moment} of {name}" for moment in ("mean", "sd") for name in pooled] + list(noise)
    return Posterior(label, codes, names, key=key, **cached("fit", key, compute))
