"""Fits the constants of the regions' migration to real series, and again with each series left out.

Every series counts alike, however many regions and years it has. The medians' three constants are the
best on a grid. The errors' are those of the highest likelihood, for totals and for the share 65+.
"""

import functools
import itertools
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import minimize

import popfutures as pf
from popfutures.demography.regional_step import project_region, scaling_factors
from popfutures.evaluation.regions import as_it_was
from popfutures.models.simulation import Simulator
from popfutures.regions import migration
from popfutures.regions.constants import ErrorSize, Form
from popfutures.regions.drivers import Drivers
from popfutures.regions.migration_errors import FREEDOM, Evidence, error_scales, evidence_of
from popfutures.regions.runs import project_parent

#: Each series, and the first count to forecast from. So is every fifth year after it that has a count.
SERIES = {
    "australia-states": 1978,
    "colorado-counties": 1999,
    "france-departments": 1985,
    "indonesia-provinces": 1990,
    "japan-prefectures": 1975,
    "mexico-states": 1980,
    "new-zealand-districts": 2001,
    "para-municipalities": 2010,
    "sweden-counties": 1980,
    "taiwan-townships": 2007,
    "washington-counties": 1998,
    "finland": 1980,
    "scotland": 2003,
}
PERIODS = 6
GRID = list(
    itertools.product((0.15, 0.25, 0.4, 0.6), np.arange(12, 21) / 20, np.arange(14, 20) / 20)
)
START = ErrorSize(0.1, 0.002, 0.2, 0.1, 0.2, 0.8, 0.5)
#: No error may last for ever, since a projection runs far beyond the thirty years that are seen.
BOUNDS = [(0, 0.5), (1e-4, 0.05), (0, 2), (0, 2), (0, 2), (0.3, 0.9), (0, 0.9)]
NUDGE = 0.01


@functools.cache
def source(outside, name):
    """A dataset, and its parent."""
    folder = outside / "data/subnational"
    if name == "finland":
        return pf.load(folder / "finland"), "Finland"
    if name == "scotland":
        return pf.load(folder / "scotland/estimates_1998_2018.txt"), "Scotland"
    table = pd.read_csv(folder / f"panels/{name}.csv.gz", dtype=str)
    with tempfile.TemporaryDirectory() as scratch:
        # Colorado's estimates have a few cells just below zero.
        table = table.assign(value=table.value.astype(float).clip(lower=0))
        table.to_csv(file := Path(scratch) / f"{name}.csv", index=False)
        return pf.load(file), None


def measures(people):
    """The logarithms of the total, and of the odds of being 65 or over (..., 2)."""
    total, old = people.sum((-2, -1), dtype=float), people[..., 13:].sum((-2, -1), dtype=float)
    return np.log(np.stack([total, old / (total - old)], -1))


def to_80_plus(people):
    return np.add.reduceat(people, range(17), -1)


class Case:
    """One series from one origin, with the parent's true future."""

    def __init__(self, outside, name, origin):
        data, within = source(outside, name)
        self.name, self.origin, family = name, origin, as_it_was(data, within, origin)
        places = [pf.Place(data, code) for code in family.regions]
        years = origin + 5 * np.arange(1, PERIODS + 1)
        years = years[np.isin(years, places[0].estimated_years("population"))]
        self.steps = (years - origin) // 5
        self.truth = np.nan_to_num([[one.at("population", y) for y in years] for one in places])
        simulator = Simulator(family.drawn_from, n=50, until=int(years[-1]))
        whole, inputs = project_parent(family, simulator.paths([family.parent]), True, False, None)
        drivers = Drivers(family, whole, inputs, simulator.settings, median_form(GRID[0]))
        self.own, self.shared = drivers.for_kernel(with_errors=False)
        self.past, self.sizes, self.names = drivers.past, drivers.sizes, [p.name for p in places]
        # What fertility, mortality and chance add, without any error of migration.
        self.noise = measures(self.projected(self.own, self.shared)[0]).var(1)

    def projected(self, own, shared, factors=None):
        """(region, trajectory, scored year, sex, age), and the factors."""
        factors = scaling_factors(own, shared, 5)[0] if factors is None else factors
        each = (project_region(row, own, shared, 5, factors)[0] for row in range(len(own.start)))
        return np.array([people[:, self.steps] for people in each]), factors

    def central(self, form):
        """The kernel's inputs for one trajectory without errors, and the moves behind them."""
        moves = migration.continued(self.past, self.shared.error_shapes, 5, form)
        drawn = self.own.drawn.mean(1, keepdims=True)
        fading, counts, counted = migration.faded(moves, 5, drawn.shape[2], form)
        drawn[:, 0, :, 3:] = fading.swapaxes(1, 2)
        own = self.own._replace(
            drawn=drawn, staying=moves.staying, counts=counts, counted=counted,
            chance=np.zeros((len(drawn), 1), np.int64),
        )  # fmt: skip
        return own, self.shared._replace(population=self.shared.population[:1]), moves

    def error(self, form):
        """The mean of the logarithms of its mean errors, of totals and by sex and age."""
        people = self.projected(*self.central(form)[:2])[0][:, 0]
        missed = to_80_plus(people - self.truth) / self.truth.sum((2, 3), keepdims=True)
        return np.log([abs(missed.sum((2, 3))).mean(0), abs(missed).sum((2, 3)).mean(0)]).mean()

    @functools.cache  # noqa: B019
    def residuals(self, form):
        """A row for each region and scored year."""
        own, shared, moves = self.central(form)
        people, factors = self.projected(own, shared)
        periods = own.drawn.shape[2]
        drawn = own.drawn.repeat(2 * periods, 1)
        for i, (k, t) in enumerate(itertools.product(range(2), range(periods))):
            drawn[:, i, t, 3 + k] += NUDGE
        own = own._replace(drawn=drawn, chance=own.chance.repeat(2 * periods, 1))
        shared = shared._replace(population=shared.population.repeat(2 * periods, 0))
        nudged = measures(self.projected(own, shared, factors.repeat(2 * periods, 0))[0])
        effects = np.zeros((len(people), len(self.steps), 2, 2, PERIODS))
        changes = ((nudged - measures(people)) / NUDGE).transpose(0, 2, 3, 1)
        effects[..., :periods] = changes.reshape(*changes.shape[:3], 2, periods)
        sizes = people[:, 0].sum((2, 3))
        years = np.tile(self.origin + 5 * self.steps, len(people))
        missed = (measures(self.truth) - measures(people[:, 0])).reshape(-1, 2)
        missed[:, 0] = np.sign(missed[:, 0]) * np.expm1(
            abs(missed[:, 0])
        )  # errors add up in persons
        return Residuals(
            missed,
            effects.reshape(-1, *effects.shape[2:]),
            self.noise.reshape(-1, 2),
            (sizes / sizes.sum(0)).ravel(),
            np.char.add(f"{self.name} {self.origin} ", years.astype(str)),
            np.full(len(years), self.name),
            *(one.repeat(len(self.steps), 0) for one in evidence_of(moves, self.sizes)),
        )


class Residuals(NamedTuple):
    missed: np.ndarray  #: (row, measure)
    effects: np.ndarray  #: (row, measure, error, period), of an error of 1
    noise: np.ndarray
    share: np.ndarray  #: of the parent
    test: np.ndarray
    series: np.ndarray
    sizes: np.ndarray
    neighbours: np.ndarray
    growth: np.ndarray
    swings: np.ndarray
    unknown: np.ndarray


def median_form(constants):
    return Form(*constants, 0.0, START, START)


def pooled(cases, form):
    each = [case.residuals(median_form(form[:3])) for case in cases]
    return Residuals(*map(np.concatenate, zip(*each, strict=True)))


def scales_of(rows, tests, form):
    """(row, measure), the scale of Student's distribution that a form gives each residual."""
    scales, variance = error_scales(Evidence(*rows[-5:]), PERIODS, form), 0
    lags = np.subtract.outer(*[np.arange(PERIODS)] * 2)
    chance = migration.chance_variance(rows.sizes[:, None] + 1) * (FREEDOM - 2) / FREEDOM
    for k, size in enumerate((form.everyone, form.old)):
        effects = rows.effects[:, :, k] * scales[:, None, k]
        variance += ((effects @ np.tril(size.momentum ** abs(lags))) ** 2).sum(-1)
        variance += chance * (rows.effects[:, :, k] ** 2).sum(-1)
    # The scaling to the parent takes back a region's share of its own error, and passes on the others'.
    share = rows.share[:, None]
    passed_on = np.transpose([np.bincount(tests, one) for one in (share**2 * variance).T])[tests]
    return np.sqrt((1 - 2 * share) * variance + passed_on + rows.noise * (FREEDOM - 2) / FREEDOM)


def with_error_sizes(form, cases):
    rows = pooled(cases, form)
    tests = np.unique(rows.test, return_inverse=True)[1]
    weights = 1 / np.bincount(tests)[tests]
    weights /= pd.Series(weights).groupby(rows.series).transform("sum").to_numpy()
    units = np.array([*START, *START])

    def sized(x):
        return form._replace(everyone=ErrorSize(*(x * units)[:7]), old=ErrorSize(*(x * units)[7:]))

    def misfit(x):
        scales = scales_of(rows, tests, sized(x))
        each = np.log(scales) + (FREEDOM + 1) / 2 * np.log1p((rows.missed / scales) ** 2 / FREEDOM)
        return weights @ each.sum(1)

    start, bounds = np.r_[form.everyone, form.old] / units, np.array(BOUNDS * 2) / units[:, None]
    return sized(minimize(misfit, start, method="L-BFGS-B", bounds=bounds, tol=1e-6).x)


def within_counties(cases, form):
    """The correlation between the residuals of two townships in one county of Taiwan, by their ranks."""
    products = []
    for case in (case for case in cases if case.name == "taiwan-townships"):
        rows = pooled([case], form)
        scores = rows.missed / scales_of(rows, np.unique(rows.test, return_inverse=True)[1], form)
        counties = np.array([name[-8:-3] for name in case.names])
        pairs = np.nonzero((counties[:, None] == counties) & ~np.eye(len(counties), dtype=bool))
        for ranks in scores[:, 0].reshape(len(counties), -1).T.argsort(1).argsort(1):
            products.append(np.corrcoef(ranks[pairs[0]], ranks[pairs[1]])[0, 1])
    return 2 * np.sin(np.pi * np.mean(products) / 6)


@functools.cache
def cases_of(outside):
    found = []
    for name, first in SERIES.items():
        data = source(outside, name)[0]
        years = pf.Place(data, data.location[-1]).estimated_years("population")
        origins = [year for year in years[years >= first] if (year - first) % 5 == 0]
        found += [Case(outside, name, int(origin)) for origin in origins[:-1]]
    return found


@functools.cache
def grid_errors(outside):
    """(constants, series)"""
    cases = cases_of(outside)
    errors = pd.DataFrame([[case.error(median_form(one)) for one in GRID] for case in cases])
    return errors.groupby([case.name for case in cases]).mean().T


@functools.cache
def fitted(outside, without=None):
    """The form from all series, or from all but one."""
    cases = [case for case in cases_of(outside) if case.name != without]
    errors = grid_errors(outside).drop(columns=without or [])
    form = with_error_sizes(median_form(GRID[errors.mean(axis=1).argmin()]), cases)
    return form if without else form._replace(together=within_counties(cases, form))
