"""Running chains: scattered starts, a burn-in that tunes the moves, then thinned draws."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from popfutures.models.mcmc.likelihoods import DECLINE, DELTA4, GAIN, RECOVERY
from popfutures.models.mcmc.updates import (
    CENTRE,
    HIGHEST_SUM,
    LOW,
    MAX_MEAN,
    MAX_SD,
    RATE,
    SD,
    SHAPE,
    SPREAD,
    Directions,
    Model,
    Moves,
    State,
    climb_noise,
    run_sweeps,
)
from popfutures.support.arrays import Array
from popfutures.support.limits import require_whole
from popfutures.support.progress import progress
from popfutures.support.streams import stream
from popfutures.support.threads import in_threads

_ACCEPTANCE = 0.4
_TUNING_ROUNDS = 40
_DOUBLINGS = 2
_GRID = 2**13
_FEW_COUNTRIES = 30  # with more, the data hold the recovery's world still


@dataclass(frozen=True)
class Sampling:
    """How long to sample. Each chain burns in for a quarter as many sweeps again.

    Chains of at least the default length that still disagree (R-hat over 1.05) run on by
    themselves, to at most four times that length.

    Args:
        chains: The number of chains, from scattered starts.
        draws: The draws kept from each.
        thin: The sweeps between two draws.
        seed: Fixes the chains. The trajectories have a seed of their own.

    Examples:
        >>> import popfutures as pf
        >>> pf.Sampling(thin=96)
        Sampling(chains=4, draws=500, thin=96, seed=0)
    """

    chains: int = 4
    draws: int = 500
    thin: int = 48
    seed: int = 0

    def __post_init__(self) -> None:
        require_whole("chains", self.chains, 2, 64)
        require_whole("draws", self.draws, 20, 10_000)
        require_whole("thin", self.thin, 1, 10_000)


def _starting_state(model: Model, rng: Generator) -> State:
    prior = model.prior.T
    width = np.minimum(prior[SPREAD], (prior[MAX_MEAN] - prior[LOW]) / 4)
    margin = np.minimum(width / 10, 1)
    mean = prior[CENTRE] + width * rng.uniform(-0.5, 0.5, len(width))
    mean = np.clip(mean, prior[LOW] + margin, prior[MAX_MEAN] - margin)
    if model.kind == GAIN:
        ranges = mean[: DELTA4 + 1]
        ranges *= min(1, (HIGHEST_SUM - 1) / ranges.sum())
    typical = np.where(prior[RATE] > 0, np.sqrt(prior[RATE] / abs(prior[SHAPE])), prior[MAX_SD])
    world = np.array([mean, typical * rng.uniform(0.2, 0.8, len(mean))])
    country = np.repeat(mean[:, None], model.limits.shape[2], axis=1)
    country = np.concatenate([country, model.limits[:, len(mean) :].mean(0)])
    low, high = model.noise_limits
    return State(country, world, low + (high - low) * rng.uniform(0.02, 0.9, len(low)))


def _principal_moves(draws: Array, floor: Array) -> Array:
    """Cholesky directions (direction, parameter, ...) of draws (draw, parameter, ...)."""
    centred = draws - draws.mean(0)
    covariance = np.einsum("di...,dj...->...ij", centred, centred) / len(draws)
    variance = np.einsum("...ii->...i", covariance)
    fixed = np.moveaxis(floor, 0, -1) == 0
    variance += 0.02 * variance + np.moveaxis(floor, 0, -1) ** 2 + fixed
    factor = np.linalg.cholesky(covariance) * ~fixed[..., None]
    # Half precision drops the last digits, in which linear-algebra libraries differ.
    moves = np.moveaxis(factor, (-1, -2), (0, 1)).astype(np.float16)
    return np.array(moves, float, order="C")


class Chain:
    """One chain. With `countries_only`, the world's parameters stay as they are set."""

    def __init__(self, model: Model, rng: Generator, countries_only: bool = False):
        self.model, self.rng, self.countries_only = model, rng, countries_only
        self.state = _starting_state(model, rng)
        scale = np.minimum(model.limits[1] - model.limits[0], 10) / 10
        noise_scale = np.diff(model.noise_limits, axis=0)[0] / 20
        self._floors = scale / 200, noise_scale / 100
        self.directions = Directions(np.eye(len(scale))[..., None] * scale, np.diag(noise_scale))
        carry = np.full(len(model.carries), 0.05)
        self.sizes = Moves(np.full_like(scale, 2.0), np.full_like(noise_scale, 2.0), carry)
        self.taken = Moves(*map(np.zeros_like, self.sizes))

    def advance(self, sweeps: int) -> State:
        """Run some sweeps and return a copy of the state."""
        moves = (self.directions, self.sizes, self.taken)
        run_sweeps(self.rng, self.model, self.state, *moves, sweeps, self.countries_only)
        sparse = self.model.kind == RECOVERY and self.state.country.shape[1] < _FEW_COUNTRIES
        if (self.model.kind == GAIN or sparse) and not self.countries_only:
            # Here the carrying moves amplify the last bits in which machines' erfc differ.
            # Rounding down wipes them out, keeps every limit, and is far below the draws' noise.
            for array in (self.state.country, self.state.world):
                array[:] = np.floor(array * _GRID) / _GRID
            self.state.world[SD] = np.maximum(self.state.world[SD], 1 / _GRID)
        return State(*(array.copy() for array in self.state))

    def _restart_noise(self) -> None:
        """Keep the best of many starts: annual TFR errors have minor modes that trap a chain."""
        along = np.diag(np.diff(self.model.noise_limits, axis=0)[0] / 20)
        fresh = (_starting_state(self.model, self.rng).noise for _ in range(11))
        trials = [self.state._replace(noise=noise) for noise in (self.state.noise.copy(), *fresh)]
        heights = [climb_noise(self.rng, self.model, trial, along) for trial in trials]
        self.state.noise[:] = trials[int(np.argmax(heights))].noise

    def burn_in(self, sweeps: int, report: Callable[[float], None] = lambda done: None) -> None:
        """Tune the moves. They are fixed afterwards, so that the draws are a true Markov chain."""
        each, history = max(sweeps // (5 * _TUNING_ROUNDS), 1), []
        for done in range(1, _TUNING_ROUNDS + 1):
            history += [self.advance(each) for _ in range(5)]
            for size, taken in zip(self.sizes, self.taken, strict=True):
                size *= 1 + (taken / (5 * each) - _ACCEPTANCE) * (1.5 if done < 33 else 0.5)
                np.minimum(size, 10, out=size)
                taken[:] = 0
            if done in (2, 9) and self.model.kind == DECLINE and not self.countries_only:
                self._restart_noise()
            if done in (8, 16, 28):
                recent = history[len(history) // 3 :]
                country, _, noise = (np.array(part) for part in zip(*recent, strict=True))
                self.directions = Directions(*map(_principal_moves, (country, noise), self._floors))
                self.sizes.country[:], self.sizes.noise[:] = 3, 3
            report(sweeps / _TUNING_ROUNDS)


def _draw(chains: list[Chain], draws: int, thin: int, burn: int, label: str) -> State:
    with progress(label, len(chains) * (burn + draws * thin)) as report:

        def run(chain: Chain) -> list[Array]:
            if burn:
                chain.burn_in(burn, report)
            states = []
            for _ in range(draws):
                states.append(chain.advance(thin))
                report(thin)
            return [np.array(part) for part in zip(*states, strict=True)]

        drawn = in_threads(run, chains)
    return State(*(np.array(part) for part in zip(*drawn, strict=True)))


def sample(
    model: Model, sampling: Sampling, label: str, agree: Callable[[State], bool] | None = None
) -> State:
    """Draws of every parameter, with leading axes (chain, draw).

    Until they `agree`, the chains run as long again, at most twice, and are thinned to match.
    """
    draws, thin = sampling.draws, sampling.thin
    streams = (stream(sampling.seed, k, f"chain {model.kind}") for k in range(sampling.chains))
    chains = [Chain(model, rng) for rng in streams]
    state = _draw(chains, draws, thin, max(draws * thin // 4, 400), f"Fitting {label}")
    for doubling in range(_DOUBLINGS):
        if agree is None or agree(state):
            break
        more = _draw(chains, draws, thin << doubling, 0, f"Fitting {label} for longer")
        state = State(*(np.concatenate(both, 1)[:, 1::2] for both in zip(state, more, strict=True)))
    return state


def sample_given_world(model: Model, world: Array, noise: Array, rng: Generator) -> Array:
    """Parameters (draw, parameter, country) of places that borrow a fitted world's draws."""
    chain = Chain(model, rng, countries_only=True)
    chain.state.world[:], chain.state.noise[:] = world.mean(0), noise.mean(0)
    chain.burn_in(1000)
    draws = []
    for chain.state.world[:], chain.state.noise[:] in zip(world, noise, strict=True):
        draws.append(chain.advance(10).country)
    return np.array(draws)
