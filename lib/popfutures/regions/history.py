"""The regions' past populations, and the migration that they imply."""

import itertools
from collections import defaultdict

import numpy as np

from popfutures.data.few_events import steadied
from popfutures.data.place import Place
from popfutures.data.schedules import USUAL_SRB, fixed_in
from popfutures.data.schema import Status, statuses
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
        self.places, self.parent = places, steadied(parent)
        self.scales, self.hazards = scales, hazards
        self.data, self.rows = places[0].data, [place.index for place in places]
        years = np.array([parent.base_year])
        mx, self.tfr, shares = (
            self.parent.period_means(name, years, 1, hold=True)[0]
            for name in ("mx", "tfr", "fertility_share")
        )
        self.mx, self.shares = graduate_death_rates(mx, ABRIDGED, np.array([False, True])), shares
        self.counted = statuses(self.data, "population")[self.rows] == Status.ESTIMATE
        self._lived = person_years(self.mx * self.hazards[..., None], SINGLE_YEAR)

    def _at(self, year: int) -> int:
        return year - int(self.places[0].years[0])

    def counts(self, year: int, step: int) -> Array:
        """Those who age (region, sex, age); nobody, for a region without that year."""
        data, at = self.data, self._at(year)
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
        single = statuses(data, "population_single")[self.rows, at] > 0
        counts = graduate(grouped) if not single.all() else np.empty_like(fixed)
        if single.any():
            own = _spread(data.population_single.values[self.rows, at][single], lived)
            counts[single] = np.maximum(own - fixed[single], 0)
        return counts

    def survivors(self, counts: Array, year: int, years: int, step: int) -> Array:
        """What births and deaths make of `counts` (region, sex, age) in so many years from `year`."""
        lived = regroup(self._lived, SINGLE_YEAR, population_ages(step))
        shares = self.shares if step == 5 else graduate(self.shares)
        fertility = self.tfr * self._scales(year, years)[:, None] * shares
        for _ in range(years // step):
            counts = advance(counts, lived, fertility, USUAL_SRB, step)[0]
        return counts

    def _scales(self, year: int, years: int) -> Array:
        """Each region's TFR over the parent's in these years, if both are known; else its present scale."""
        first = year + round(self.parent.date - 0.01)
        wanted = np.arange(first, first + years)
        if "tfr" not in self.data or wanted[-1] > self.places[0].years[-1]:
            return self.scales
        own = self.data.tfr.values[self.rows, self._at(first) : self._at(first) + years].mean(-1)
        whole = self.parent.data.tfr.values[self.parent.index, wanted - self.parent.years[0]].mean()
        return np.where(np.isfinite(own / whole), own / whole, self.scales)

    def _ends(self, counted: list[int], step: int) -> list[int]:
        """The base, and the earlier counts from which to measure: a step apart, if there are such."""
        ends = [self.parent.base_year]
        while earlier := [year for year in counted if year < ends[-1]]:
            year = ends[-1] - step if ends[-1] - step in earlier else None
            year = year or next((y for y in reversed(earlier) if y <= ends[-1] - step), earlier[0])
            if (len(ends) > 1 and year < ends[0] - WINDOW) or year < ends[-1] - WINDOW:
                break
            ends.append(year)
        return ends

    def _intervals(self, step: int) -> dict[tuple[int, int], Array]:
        """The later and the earlier year of each, the latest first, and the regions that use it."""
        used: dict[tuple[int, int], Array] = defaultdict(lambda: np.zeros(len(self.rows), bool))
        patterns, kinds = np.unique(self.counted, axis=0, return_inverse=True)
        for kind, pattern in enumerate(patterns):
            for pair in itertools.pairwise(
                self._ends(self.places[0].years[pattern].tolist(), step)
            ):
                used[pair] |= kinds.ravel() == kind
        return dict(sorted(used.items(), reverse=True))

    def _cohorts(self, year: int, end: int, step: int) -> tuple[Array, Array]:
        """The cohorts in `end`, and their survivors from `year`.

        Regions without both counts are left out. If they hold most of the people, the few others
        cannot stand for the whole, so they count as places without migration.
        """
        later, has_both = (
            self.counts(end, step),
            self.counted[:, [self._at(year), self._at(end)]].all(1),
        )
        survivors = self.survivors(self.counts(year, step), year, end - year, step)
        if not has_both.all():
            now = self.counts(self.parent.base_year, step)
            later[~has_both] = survivors[~has_both] = now[~has_both] * (
                now[has_both].sum() < now.sum() / 2
            )
        return later, survivors

    def past(self, step: int) -> Past:
        """Every step back to `WINDOW` years, or the like of one for counts at other distances."""
        intervals, ages = self._intervals(step), population_ages(step)
        counted, expected = np.zeros((2, len(self.rows), len(intervals), 2, len(ages)))
        for k, ((end, year), used) in enumerate(intervals.items()):
            if end - year == step:
                later, survivors = self._cohorts(year, end, step)
            else:
                later, survivors = self._cohorts(year, end, 1)
                survivors = one_step_of(later, survivors, end - year, step)
                later, survivors = (regroup(one, SINGLE_YEAR, ages) for one in (later, survivors))
            one = relative_past(later, survivors, np.zeros(1))
            counted[used, k], expected[used, k] = one.counted[used], one.expected[used]
        ago = np.array([self.parent.base_year - end for end, _ in intervals], int)
        return Past(counted, expected, ago)
