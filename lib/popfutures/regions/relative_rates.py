"""A region's fertility and mortality against its parent's: where they stand, and how they drift.

TFR is the parent's times a scale, and e0 the parent's plus a shift. Each returns slowly towards no
difference (Ševčíková, Raftery and Gerland 2018; Ševčíková and Raftery 2021).
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from popfutures.data.few_events import (
    has_few_deaths,
    pooled_births,
    pooled_deaths,
    shrunk_mothers,
    to_open_group,
)
from popfutures.data.place import Place
from popfutures.demography.ages import ABRIDGED
from popfutures.demography.life_table import person_years
from popfutures.support.arrays import SEXES, Array

#: By step: the persistence, and the standard deviation of a step's change.
SCALE_AR = {5: (0.92464, 0.04522), 1: (0.98445, 0.02086)}
#: By step: the persistence, and the variance's constant and slope below `_HIGH_E0`.
SHIFT_AR = {5: (0.95, 0.0482, -0.0154), 1: (0.9898, 0.010, -0.0032)}
_HIGH_E0 = 82.5
#: The spread of scales and of shifts that is expected before any region is seen.
_USUAL_SCALE, _USUAL_SHIFT = 0.15, 1.5
#: An e0 from D deaths has a standard error of about this many years over the root of D.
_E0_ERROR = 12
#: Children who moved or were missed put a TFR from their number out by about this share.
_CHILDREN_MOVED = 0.04
#: The correlation of the sexes' changes in a region's shift.
_SEXES_TOGETHER = 0.8


class Measured(NamedTuple):
    """A difference from the parent, with its sampling variance. That is infinite without data."""

    value: Array
    variance: Array


def _unknown(*shape: int) -> Measured:
    return Measured(np.zeros(shape), np.full(shape, np.inf))


def _of_parent(parent: Place, name: str, years: Array) -> Array:
    held = np.flatnonzero(parent.status(name))
    return parent.values(name)[held[abs(parent.years[held] - years[:, None]).argmin(1)]]


def fertility_against(place: Place, parent: Place) -> tuple[Measured, Array]:
    """The scale of TFR, less 1; and the ratios (five-year age) of the ages of mothers to the parent's."""
    usual = _of_parent(parent, "fertility_share", np.array([parent.base_year]))[0]
    if not len(place.estimated_years("tfr")):
        return _unknown(), np.ones(len(usual))
    years, births, women, _ = pooled_births(place, usual)
    shares = (
        shrunk_mothers(births.sum(0), women.sum(0), usual)
        if place.has("fertility_share")
        else usual
    )
    expected = _of_parent(parent, "tfr", years) @ women @ shares + 1e-9
    own = np.average(place.values("tfr")[years - place.years[0]], weights=women @ shares + 1e-9)
    scale = own * (women @ shares).sum() / expected
    return Measured(np.array(scale - 1), np.array(1 / expected)), (shares + 1e-9) / (usual + 1e-9)


def fertility_from_children(people: Array, shares: Array) -> Measured:
    """Each region's scale of TFR, less 1, from its children under five for each woman.

    `people` are (region, sex, five-year age), and `shares` the parent's ages of mothers.

    >>> people = np.full((2, 2, 21), 1e6)
    >>> people[0, :, 0] *= 1.5
    >>> fertility_from_children(people, np.full(21, 1 / 21)).value.round(1)
    array([ 0.2, -0.2])
    """
    # On average, the mothers were half a group younger at the birth.
    women, children = people[:, 0, 1:] @ (shares[1:] + shares[:-1]), people[:, :, 0].sum(1)
    expected = women * children.sum() / (women.sum() + 1e-9) + 1e-9
    return Measured(children / expected - 1, 1 / expected + _CHILDREN_MOVED**2)


def years_per_log_rate(mx: Array) -> Array:
    """By how much e0 (sex) falls when all death rates (sex, abridged age) rise by one in logarithms."""
    lower, higher = (person_years(mx * np.exp(change), ABRIDGED).sum(-1) for change in (-0.1, 0.1))
    return np.asarray((lower - higher) / 0.2)


def mortality_against(place: Place, parent: Place, deaths_a_year: float) -> Measured:
    """The shift of e0 (sex). With few deaths it comes from their ratio to those at the parent's rates."""
    names = [f"e0_{sex}" for sex in SEXES]
    if not all(len(place.estimated_years(name)) for name in names):
        return _unknown(2)
    if (
        has_few_deaths(place)
        and place.values("e0_female_derived")[place.status("e0_female") > 0].all()
    ):
        years, deaths, exposure, ages = pooled_deaths(place)
        rates = _of_parent(parent, "mx", years)
        expected = (to_open_group(rates, ages) * exposure).sum((0, 2)) + 1e-9
        slope = years_per_log_rate(rates[-1])
        ratio = deaths.sum((0, 2)) / expected
        # The logarithm is of no use among a handful of deaths, where it is nearly linear anyway.
        return Measured(
            -slope * np.where(expected < 30, ratio - 1, np.log(ratio + 1e-9)), slope**2 / expected
        )
    years = place.estimated_years(names[0])[-int(np.clip(1000 / deaths_a_year, 1, 5)) - 2 :]
    years = years[years > years[-1] - 10]
    shifts = [
        (_of_parent(place, name, years) - _of_parent(parent, name, years)).mean() for name in names
    ]
    covered = place.values("e0_female_span")[years - place.years[0]].sum()
    return Measured(np.array(shifts), np.full(2, _E0_ERROR**2 / (deaths_a_year * covered / 2)))


def shrunk(measured: Measured, usual: float) -> tuple[Array, Array, Array]:
    """Empirical Bayes over the regions (first axis): means, standard errors, and the true spread.

    A region without data stands at the parent's level, with that whole spread as its error.

    >>> shrunk(Measured(np.array([0.2, 0.2]), np.array([0.0, np.inf])), 0.2)[0]
    array([0.2, 0. ])
    """
    value, variance = measured
    weights = (usual**2 / (usual**2 + variance)) ** 2
    excess = np.where(np.isfinite(variance), value**2 - np.nan_to_num(variance), 0)
    # The usual spread counts as two regions, and a quarter of it is the least.
    spread = np.maximum(
        ((weights * excess).sum(0) + 2 * usual**2) / (weights.sum(0) + 2), usual**2 / 16
    )
    kept = spread / (spread + variance)
    return kept * value, np.sqrt(spread * (1 - kept)), np.sqrt(spread)


def shrunk_scales(measured: Measured) -> tuple[Array, Array, Array]:
    return shrunk(measured, _USUAL_SCALE)


def shrunk_shifts(measured: Measured) -> tuple[Array, Array, Array]:
    return shrunk(measured, _USUAL_SHIFT)


def autoregression(start: Array, persistence: float, changes: Array) -> Array:
    """Paths (..., period, trajectory) that take one step from `start` before their first period.

    >>> autoregression(np.array([1.0]), 0.5, np.zeros((2, 1))).ravel()
    array([0.5 , 0.25])
    """
    paths = np.array(changes)
    for t in range(paths.shape[-2]):
        start = paths[..., t, :] = persistence * start + paths[..., t, :]
    return paths


def draw_scales(
    start: tuple[float, float, float], step: int, shape: tuple[int, int], rng: Generator
) -> Array:
    """Scales of TFR (period, trajectory), from a start's mean and error and the regions' spread."""
    (mean, error, spread), (persistence, sd) = start, SCALE_AR[step]
    sd = min(sd, spread * np.sqrt(1 - persistence**2))  # the spread never grows beyond today's
    noise = rng.standard_normal((shape[0] + 1, shape[1]), np.float32)
    return 1 + autoregression(mean + error * noise[0], persistence, sd * noise[1:])


def _for_both_sexes(shape: tuple[int, ...], rng: Generator) -> Array:
    noise = rng.standard_normal((2, *shape), np.float32)
    noise[1] = _SEXES_TOGETHER * noise[0] + (1 - _SEXES_TOGETHER**2) ** 0.5 * noise[1]
    return noise


def draw_shifts(mean: Array, step: int, parent_e0: Array, rng: Generator) -> Array:
    """Shifts of e0 (sex, period, trajectory) about the parent's female e0 (period, trajectory)."""
    persistence, constant, slope = SHIFT_AR[step]
    sd = np.sqrt(constant + slope * np.minimum(parent_e0 - _HIGH_E0, 0), dtype=np.float32)
    return autoregression(mean[:, None], persistence, sd * _for_both_sexes(parent_e0.shape, rng))


def draw_start_errors(error: Array, step: int, shape: tuple[int, int], rng: Generator) -> Array:
    """What is left (sex, period, trajectory) of the `error` (sex) with which today's shifts are known."""
    left = SHIFT_AR[step][0] ** np.arange(1, shape[0] + 1)
    return np.asarray(error[:, None, None] * left[:, None] * _for_both_sexes((1, shape[1]), rng))
