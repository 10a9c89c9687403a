"""The regions' past populations, and the migration that they imply."""

import itertools

import numpy as np

from popfutures.data.few_events import steadied
from popfutures.data.place import Place
from popfutures.data.schedules import USUAL_SRB, fixed_in
from popfutures.data.schema import statuses
from popfutures.demography.ages import ABRIDGED, FIVE_YEAR, SINGLE_YEAR, population_ages, regroup
from popfutures.demography.cohort_component import advance
from popfutures.demography.graduation import graduate, graduate_death_rates
from popfutures.demography.life_table import person_years
from popfutures.regions.migration import WINDOW, Past, one_step_of, relative_past
from popfutures.support.arrays import Array


def _spread(counts: Array, lived: Array) -> Array:
    """Fill the ages above each open group of counts (region, sex, age), as the life table would."""
    beyond = np.isnan(np.concatenate([counts[..., 1:], np.full_like(counts[..., :1], np.nan)], -1))
    weights = beyond * (lived + 1e-300)
    open_group = np.nansum(counts * beyond, -1, keepdims=True)
    return np.where(beyond, open_group * weights / weights.sum(-1, keepdims=True), counts)


class History:
    """Works on all regions at once. Their cohorts are survived at the parent's present rates, as each
    region departs from them; whatever the parent's own rates were cancels out."""

    def __init__(self, places: list[Place], parent: Place, scales: Array, hazards: Array):
        self.places, self.parent, self.scales, self.hazards = (
            places,
            steadied(parent),
            scales,
            hazards,
        )
        self.rows = [place.index for place in places]
        years = np.array([parent.base_year])
        mx, self.tfr, shares = (
            self.parent.period_means(name, years, 1, hold=True)[0]
            for name in ("mx", "tfr", "fertility_share")
        )
        self.mx, self.shares = graduate_death_rates(mx, ABRIDGED, np.array([False, True])), shares
        self.counted = sorted(
            set.intersection(*(set(p.estimated_years("population").tolist()) for p in places))
        )

    def _held(self, name: str, year: int) -> Array:
        at = year - int(self.parent.years[0])
        return statuses(self.parent.data, name)[self.rows, at] > 0

    def counts(self, year: int, step: int) -> Array:
        """Those who age (region, sex, age)."""
        data, at = self.parent.data, year - int(self.parent.years[0])
        lived = person_years(self.mx, SINGLE_YEAR)
        grouped = _spread(
            data.population.values[self.rows, at], regroup(lived, SINGLE_YEAR, FIVE_YEAR)
        )
        fixed = np.zeros((len(self.rows), 2, len(SINGLE_YEAR)))
        if "fixed_population" in data:
            fixed = np.array([fixed_in(place, np.array([year]), 1)[0] for place in self.places])
        grouped = np.maximum(grouped - regroup(fixed, SINGLE_YEAR, FIVE_YEAR), 0)
        if step == 5:
            return grouped
        single = self._held("population_single", year)
        counts = graduate(grouped) if not single.all() else np.empty_like(fixed)
        if single.any():
            own = _spread(data.population_single.values[self.rows, at][single], lived)
            counts[single] = np.maximum(own - fixed[single], 0)
        return counts

    def _survivors(self, counts: Array, year: int, years: int, step: int) -> Array:
        lived = regroup(
            person_years(self.mx * self.hazards[..., None], SINGLE_YEAR),
            SINGLE_YEAR,
            population_ages(step),
        )
        shares = self.shares if step == 5 else graduate(self.shares)
        fertility = self.tfr * self._scales(year, years)[:, None] * shares
        for _ in range(years // step):
            counts = advance(counts, lived, fertility, USUAL_SRB, step)[0]
        return counts

    def _scales(self, year: int, years: int) -> Array:
        """Each region's TFR over the parent's in these years, if both are known; else its present scale."""
        data, first = (
            self.parent.data,
            year - int(self.parent.years[0]) + round(self.parent.date - 0.01),
        )
        own, whole = (
            data.tfr.values[rows, first : first + years].mean(-1)
            for rows in (self.rows, self.parent.index)
        )
        return np.where(np.isfinite(own / whole), own / whole, self.scales)

    def _ends(self, step: int) -> list[int]:
        """The base, and the earlier counts from which to measure: a step apart, if there are such."""
        ends = [self.parent.base_year]
        while earlier := [year for year in self.counted if year < ends[-1]]:
            year = ends[-1] - step if ends[-1] - step in earlier else None
            year = year or next((y for y in reversed(earlier) if y <= ends[-1] - step), earlier[0])
            if (len(ends) > 1 and year < ends[0] - WINDOW) or year < ends[-1] - WINDOW:
                break
            ends.append(year)
        return ends

    def past(self, step: int) -> Past:
        """Every step back to `WINDOW` years, or the like of one for counts at other distances."""
        ends, counted, survivors = self._ends(step), [], []
        for end, year in itertools.pairwise(ends):
            if end - year == step:
                counted.append(self.counts(end, step))
                survivors.append(self._survivors(self.counts(year, step), year, step, step))
            else:
                later, gap = self.counts(end, 1), end - year
                expected = one_step_of(
                    later, self._survivors(self.counts(year, 1), year, gap, 1), gap, step
                )
                counted.append(regroup(later, SINGLE_YEAR, population_ages(step)))
                survivors.append(regroup(expected, SINGLE_YEAR, population_ages(step)))
        shape = (len(counted), len(self.rows), 2, len(population_ages(step)))
        found, expected = (np.reshape(one, shape).swapaxes(0, 1) for one in (counted, survivors))
        return relative_past(found, expected, ends[0] - np.array(ends[:-1]))
