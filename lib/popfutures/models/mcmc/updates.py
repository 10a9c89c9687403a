"""The Metropolis updates of one sweep.

Countries say little about their own curves, so a world parameter that moves alone, held back by
two hundred country values, crawls. `_carry_countries` therefore moves it and takes every country
along at its quantile (interweaving; Yu and Meng 2011).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from popfutures.models.mcmc.likelihoods import (
    DECLINE,
    DELTA1,
    DELTA2,
    DELTA3,
    DELTA4,
    GAIN,
    GAMMA1,
    GAMMA3,
    RECOVERY,
    Steps,
    expected_change,
    fill_misfit,
    fill_precision,
    noise_log_density,
)
from popfutures.models.mcmc.special import normal_cdf, quantile_from
from popfutures.support.arrays import Array
from popfutures.support.compiled import inline, kernel

#: Columns of a pooled parameter's prior. Countries lie in [LOW, HIGH]. The world mean is normal
#: (CENTRE, SPREAD) in [LOW, MAX_MEAN]; one over its variance is Gamma(SHAPE, RATE), sd ≤ MAX_SD.
LOW, HIGH, CENTRE, SPREAD, MAX_MEAN, SHAPE, RATE, MAX_SD = range(8)
#: The four ranges of the e0 curve add up to a value between these.
LOWEST_SUM, HIGHEST_SUM = 30.0, 86.0
MEAN, SD = 0, 1
# The peak and slopes of the TFR error lie along a curved ridge, and need more moves than the rest.
_NOISE_ROUNDS = 2
_WIDER = 1.5  # a country's second curve lies in the world's tails


class Model(NamedTuple):
    """A hierarchy and its data."""

    kind: int
    steps: Steps
    prior: Array  #: (pooled parameter, column as named above)
    limits: Array  #: (2, parameter, country); equal limits fix a value
    noise_limits: Array  #: (2, noise parameter)
    carries: Array  #: rows of (parameter, MEAN or SD, the parameter that gives way or -1)


class State(NamedTuple):
    """Where a chain stands."""

    country: Array  #: (parameter, country)
    world: Array  #: (MEAN or SD, pooled parameter)
    noise: Array


class Moves(NamedTuple):
    """The size of each move, or how often it was accepted."""

    country: Array  #: (direction, country)
    noise: Array
    carry: Array


class Directions(NamedTuple):
    """Moves follow the posterior's correlations, learnt during burn-in."""

    country: Array  #: (direction, parameter, country)
    noise: Array  #: (direction, parameter)


class _Work(NamedTuple):
    proposal: Array
    shape: Array
    expected: Array
    precision: Array
    trial_precision: Array
    misfit: Array
    trial_misfit: Array
    extra: Array


@kernel
def _workspace(model: Model, state: State) -> _Work:
    size = model.steps.level.shape
    grids, rows = np.zeros((3, *size)), np.zeros((3, size[1]))
    proposal, shape = state.country.copy(), np.zeros((5, size[1]))
    return _Work(proposal, shape, grids[0], grids[1], grids[2], rows[0], rows[1], rows[2])


@kernel
def _evaluate(model: Model, country: Array, noise: Array, work: _Work, misfit: Array) -> None:
    expected_change(model.kind, country, model.steps.level, work.shape, work.expected)
    fill_misfit(model.kind, noise, model.steps, work.expected, work.precision, misfit)


@kernel
def _copy(source: Array, target: Array) -> None:
    for j in range(source.shape[0]):
        for c in range(source.shape[1]):
            target[j, c] = source[j, c]


@inline
def _sum_allowed(kind: int, x: Array, c: int) -> bool:
    if kind != GAIN:
        return True
    return LOWEST_SUM <= x[DELTA1, c] + x[DELTA2, c] + x[DELTA3, c] + x[DELTA4, c] <= HIGHEST_SUM


@kernel
def _update_countries(
    rng: Generator, model: Model, state: State, work: _Work, along: Array, size: Array, taken: Array
) -> None:
    x, new, world, cost, limits = (
        state.country,
        work.proposal,
        state.world,
        work.extra,
        model.limits,
    )
    count, countries = x.shape
    stride, misfit, trial = work.shape[0], work.misfit, work.trial_misfit
    for k in range(count):
        for c in range(countries):
            stride[c], cost[c] = size[k, c] * (2 * rng.random() - 1), 0.0
        for j in range(count):
            mean, weight = 0.0, 0.0
            if j < world.shape[1]:
                mean, weight = world[MEAN, j], 0.5 / world[SD, j] ** 2
            for c in range(countries):
                value = x[j, c] + stride[c] * along[k, j, c]
                inside = (limits[0, j, c] <= value) & (value <= limits[1, j, c])
                change = weight * (value - x[j, c]) * (value + x[j, c] - 2 * mean)
                cost[c] += change if inside else np.inf
                new[j, c] = value
        _evaluate(model, new, state.noise, work, trial)
        for c in range(countries):
            accepted = cost[c] + trial[c] - misfit[c] < rng.standard_exponential()
            if accepted and _sum_allowed(model.kind, new, c):
                misfit[c] = trial[c]
                taken[k, c] += 1
                for j in range(count):
                    x[j, c] = new[j, c]


@kernel
def _jump_countries(rng: Generator, model: Model, state: State, work: _Work) -> None:
    """Offer each country a fresh curve, drawn from a widened world distribution.

    Two quite different curves can fit one country (Iran's fertility, South Sudan's e0). Small
    moves seldom cross from the one to the other, and the world's parameters differ between them.
    """
    x, new, world, cost = state.country, work.proposal, state.world, work.extra
    _copy(x, new)
    for c in range(x.shape[1]):
        cost[c] = 0.0
    for j in range(world.shape[1]):
        mean, sd = world[MEAN, j], world[SD, j]
        low, high = model.prior[j, LOW], model.prior[j, HIGH]
        weight = 0.5 * (1 - 1 / _WIDER**2) / sd**2
        for c in range(x.shape[1]):
            value = np.nan
            while not low <= value <= high:
                value = mean + _WIDER * sd * rng.standard_normal()
            new[j, c] = value
            cost[c] += weight * (value - x[j, c]) * (value + x[j, c] - 2 * mean)
    _evaluate(model, new, state.noise, work, work.trial_misfit)
    for c in range(x.shape[1]):
        accepted = cost[c] + work.trial_misfit[c] - work.misfit[c] < rng.standard_exponential()
        if accepted and _sum_allowed(model.kind, new, c):
            work.misfit[c] = work.trial_misfit[c]
            for j in range(world.shape[1]):
                x[j, c] = new[j, c]


@kernel
def _world_log_density(model: Model, world: Array, j: int, countries: int) -> float:
    """Parameter j's world prior, on (mean, log sd), and the countries' truncation constants."""
    prior, mean, sd = model.prior[j], world[MEAN, j], world[SD, j]
    if not (prior[LOW] <= mean <= prior[MAX_MEAN] and 1e-5 <= sd <= prior[MAX_SD]):
        return -np.inf
    if not _sum_allowed(model.kind, world.T, MEAN):
        return -np.inf
    mass = normal_cdf((prior[HIGH] - mean) / sd) - normal_cdf((prior[LOW] - mean) / sd)
    density = -0.5 * ((mean - prior[CENTRE]) / prior[SPREAD]) ** 2 - countries * math.log(mass)
    return density - 2 * prior[SHAPE] * math.log(sd) - prior[RATE] / sd**2


@kernel
def _pooled_log_density(model: Model, x: Array, world: Array, j: int) -> float:
    squares = 0.0
    for c in range(x.shape[1]):
        squares += (x[j, c] - world[MEAN, j]) ** 2
    normal = -x.shape[1] * math.log(world[SD, j]) - 0.5 * squares / world[SD, j] ** 2
    return normal + _world_log_density(model, world, j, x.shape[1])


@kernel
def _update_world(rng: Generator, model: Model, state: State) -> None:
    x, world = state.country, state.world
    width = 2.5 / math.sqrt(x.shape[1])
    for j in range(world.shape[1]):
        current = _pooled_log_density(model, x, world, j)
        for move in range(6):
            which = move % 2
            kept, stride = world[which, j], width * rng.standard_normal()
            world[which, j] = (
                kept * math.exp(stride) if which == SD else kept + stride * world[SD, j]
            )
            proposed = _pooled_log_density(model, x, world, j)
            if current - proposed < rng.standard_exponential():
                current = proposed
            else:
                world[which, j] = kept
    if model.kind == DECLINE:
        # The curve ignores a shift common to the three gammas, so that is drawn from its prior.
        shift = rng.standard_normal() / math.sqrt(3)
        for j in range(GAMMA1, GAMMA3 + 1):
            shift += (model.prior[j, CENTRE] - world[MEAN, j]) / 3
        for j in range(GAMMA1, GAMMA3 + 1):
            world[MEAN, j] += shift
            for c in range(x.shape[1]):
                x[j, c] += shift


@kernel
def _map_quantiles(model: Model, x: Array, new: Array, old: Array, world: Array, j: int) -> bool:
    """Move parameter j of each country to its old quantile under the new `world`, if all can."""
    low, high = model.prior[j, LOW], model.prior[j, HIGH]
    mean, sd, new_mean, new_sd = old[MEAN, j], old[SD, j], world[MEAN, j], world[SD, j]
    below, new_below = normal_cdf((low - mean) / sd), normal_cdf((low - new_mean) / new_sd)
    mass = normal_cdf((high - mean) / sd) - below
    ratio = (normal_cdf((high - new_mean) / new_sd) - new_below) / mass
    for c in range(x.shape[1]):
        z = (x[j, c] - mean) / sd
        if low > -np.inf:
            reached = normal_cdf(z)
            z = quantile_from(new_below + (reached - below) * ratio, z, reached)
        new[j, c] = new_mean + new_sd * z
        if not low <= new[j, c] <= high:
            return False
    return True


@kernel
def _carry_countries(
    rng: Generator, model: Model, state: State, work: _Work, carry: Array, size: float
) -> bool:
    j, which, partner = carry[0], carry[1], carry[2]
    x, new, old, world = state.country, work.proposal, state.world, state.world.copy()
    countries, stride = x.shape[1], size * rng.standard_normal()
    world[which, j] = old[SD, j] * math.exp(stride) if which == SD else old[MEAN, j] + stride
    if not model.prior[j, LOW] <= world[MEAN, j] <= model.prior[j, MAX_MEAN]:
        return False
    _copy(x, new)
    if not _map_quantiles(model, x, new, old, world, j):
        return False
    gain = 0.0
    if partner >= 0:  # it gives way, so that each country's ranges keep their sum
        for c in range(countries):
            new[partner, c] -= new[j, c] - x[j, c]
            world[MEAN, partner] -= (new[j, c] - x[j, c]) / countries
            if not model.prior[partner, LOW] <= new[partner, c] <= model.prior[partner, HIGH]:
                return False
        gain += _pooled_log_density(model, new, world, partner)
        gain -= _pooled_log_density(model, x, old, partner)
    # The map keeps each country's prior mass, so only the world's own prior is left to compare.
    gain += _world_log_density(model, world, j, 0) - _world_log_density(model, old, j, 0)
    if not gain > -np.inf:
        return False
    _evaluate(model, new, state.noise, work, work.trial_misfit)
    for c in range(countries):
        gain += work.misfit[c] - work.trial_misfit[c]
    if not -gain < rng.standard_exponential():
        return False
    _copy(new, x)
    _copy(world, old)
    for c in range(countries):
        work.misfit[c] = work.trial_misfit[c]
    return True


@kernel
def _update_noise(
    rng: Generator, model: Model, state: State, work: _Work, along: Array, size: Array, taken: Array
) -> None:
    kind, steps, noise, new = model.kind, model.steps, state.noise, state.noise.copy()
    _evaluate(model, state.country, noise, work, work.misfit)
    current = noise_log_density(kind, noise, steps, work.precision, work.misfit, work.extra)
    for move in range(_NOISE_ROUNDS * len(noise)):
        k = move % len(noise)
        stride, inside = size[k] * (2 * rng.random() - 1), True
        for j in range(len(noise)):
            new[j] = noise[j] + stride * along[k, j]
            inside &= model.noise_limits[0, j] <= new[j] <= model.noise_limits[1, j]
        if not inside:
            continue
        precision, misfit = work.trial_precision, work.trial_misfit
        fill_precision(kind, new, steps, precision)
        fill_misfit(kind, new, steps, work.expected, precision, misfit)
        proposed = noise_log_density(kind, new, steps, precision, misfit, work.extra)
        if current - proposed < rng.standard_exponential():
            current = proposed
            taken[k] += 1 / _NOISE_ROUNDS
            for j in range(len(noise)):
                noise[j] = new[j]
    fill_precision(kind, noise, steps, work.precision)
    fill_misfit(kind, noise, steps, work.expected, work.precision, work.misfit)


@kernel
def climb_noise(rng: Generator, model: Model, state: State, along: Array) -> float:
    """Let the noise parameters alone settle, in ever smaller moves. Returns their log density."""
    work, size, taken = _workspace(model, state), np.full(len(along), 4.0), np.zeros(len(along))
    fill_precision(model.kind, state.noise, model.steps, work.precision)
    for _ in range(120):
        _update_noise(rng, model, state, work, along, size, taken)
        for k in range(len(size)):
            size[k] *= 0.96
    steps = model.steps
    return noise_log_density(
        model.kind, state.noise, steps, work.precision, work.misfit, work.extra
    )


@kernel
def run_sweeps(
    rng: Generator,
    model: Model,
    state: State,
    directions: Directions,
    sizes: Moves,
    taken: Moves,
    sweeps: int,
    countries_only: bool,
) -> None:
    """Advance `state` in place. Every sweep proposes a move of every parameter."""
    work = _workspace(model, state)
    fill_precision(model.kind, state.noise, model.steps, work.precision)
    _evaluate(model, state.country, state.noise, work, work.misfit)
    for _ in range(sweeps):
        _update_countries(rng, model, state, work, directions.country, sizes.country, taken.country)
        if model.kind != RECOVERY:
            _jump_countries(rng, model, state, work)
        if countries_only:
            continue
        _update_world(rng, model, state)
        for k in range(len(model.carries)):
            if _carry_countries(rng, model, state, work, model.carries[k], sizes.carry[k]):
                taken.carry[k] += 1
        _update_noise(rng, model, state, work, directions.noise, sizes.noise, taken.noise)
