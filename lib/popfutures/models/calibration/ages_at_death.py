"""The ages at which people die, given e0: the errors of past forecasts of that pattern."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from popfutures.data.place import Place
from popfutures.data.sources import shared_bundled
from popfutures.demography.ages import ABRIDGED, FIVE_YEAR, regroup
from popfutures.demography.life_table import person_years
from popfutures.demography.mortality import rotated_lee_carter
from popfutures.models.calibration.resampling import Shared, learnt, nearest, shared_terms, signed
from popfutures.models.histories import FEWEST_COUNTRIES, world_places
from popfutures.support.arrays import Array
from popfutures.support.cache import Arrays
from popfutures.support.compiled import tight_kernel

#: The periods that one resampled error covers.
LEADS = 4
_DONORS = 80
_OLDEST = 18  # above 90 the UN's rates are a fitted curve, so that age's error stands for them
_LARGEST = 2.0  # in log odds; more than this is a war, or an age without deaths


def log_odds_of_dying(lived: Array) -> Array:
    """Of not reaching each five-year age group, from Lx at radix 1 (..., age).

    >>> log_odds_of_dying(np.array([4.0, 2.0])).round(2)
    array([-1.39,  0.  ])
    """
    before = np.concatenate([np.full_like(lived[..., :1], 5), lived[..., :-1]], -1)
    return np.log(np.maximum(before - lived, 1e-9) / np.maximum(lived, 1e-9))


def _errors_from(place: Place, origin: int) -> tuple[float, Array] | None:
    """The e0 at the origin, and the errors (lead, sex, age) of the pattern forecast from it."""
    time, mx = place.observations("mx")
    known = time <= origin + place.date
    if known.sum() < 2 or origin - time[known][-1] > 5:
        return None
    later = place.period_means("mx", origin + 5 * np.arange(LEADS), 5, hold=True)
    lived = regroup(person_years(later, ABRIDGED), ABRIDGED, FIVE_YEAR)
    pattern = rotated_lee_carter(mx[known], ABRIDGED, LEADS)
    e0 = np.clip(lived.sum(-1, keepdims=True), 20, 100)
    errors = log_odds_of_dying(lived) - log_odds_of_dying(
        pattern.person_years(e0, FIVE_YEAR)[:, :, 0]
    )
    errors[..., _OLDEST:] = errors[..., [_OLDEST]]
    return float(person_years(mx[known][-1], ABRIDGED)[0].sum()), np.clip(
        errors, -_LARGEST, _LARGEST
    )


def old_age_effect(errors: Array) -> Array:
    """The last error at ages 60 to 85 of each case (case, lead, sex, age), by which cases are ranked."""
    return errors[:, -1, :, 12:18].mean((1, 2), dtype=float)


def _learn(data: xr.Dataset) -> Arrays:
    rows = []
    for place in world_places(data, "mx"):
        last = (place.last_estimated("mx") + 1) // 5 * 5
        for origin in range(last - 5 * LEADS, int(place.years[0]), -10):
            if found := _errors_from(place, origin):
                rows.append(((place.code, origin, int(place.values("subregion"))), *found))
    if len({labels[0] for labels, *_ in rows}) < FEWEST_COUNTRIES:
        return {"errors": np.empty(0)}
    cases, e0, errors = map(np.array, zip(*rows, strict=True))
    shared = np.array(shared_terms(old_age_effect(errors), *cases.T[1:]))
    return {"errors": errors.astype(np.float32), "e0": e0, "cases": cases, "shared": shared}


@dataclass(frozen=True)
class AgesAtDeathFit:
    """The errors of twenty-year forecasts by rotated Lee-Carter that were told the true e0."""

    data: xr.Dataset
    errors: Array  #: (case, lead, sex, age), in log odds of dying
    e0: Array  #: (case), of women when the forecast was made
    cases: Array  #: (case, 3): the country, the year of the forecast, and the subregion
    shared: Array

    @property
    def terms(self) -> Shared:
        return Shared(*self.shared)

    def donors(self, e0: float) -> Array:
        """The errors of the forecasts that began nearest to this female e0."""
        count = min(_DONORS, len(self.e0) // 3)
        return self.errors[nearest(self.e0[:, None], np.array([e0]), count)]


def fit_ages_at_death(data: xr.Dataset) -> AgesAtDeathFit:
    """Learn from the countries of `data`, or from the bundled ones where too few have a history."""
    found = learnt("ages-at-death", [data], lambda: _learn(data))
    if not len(found["errors"]):
        return fit_ages_at_death(shared_bundled())
    return AgesAtDeathFit(data, **found)


@tight_kernel
def _accumulate(table: Array, cases: Array, spans: Array) -> None:
    for i in range(len(cases)):
        for k in range(cases.shape[1]):
            for lead in range(table.shape[1]):
                factors, out = table[cases[i, k], lead], spans[i, k, lead]
                reached = spans[i, k - 1, -1] if k else table[0, 0]  # case 0 is no error
                for x in range(len(out)):
                    out[x] = reached[x] * factors[x]


def accumulated_factors(errors: Array, cases: Array) -> Array:
    """Factors on the odds (trajectory, period, sex, age). Each span starts where the last ended."""
    table = np.exp(signed(errors), dtype=np.float32).reshape(-1, errors.shape[1], errors[0, 0].size)
    spans = np.empty((*cases.shape, *table.shape[1:]), np.float32)
    _accumulate(table, np.array(cases, np.int64, order="C"), spans)
    return spans.reshape(len(cases), -1, *errors.shape[2:])
