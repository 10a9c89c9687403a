"""A place's population and age schedules on the grid of a projection's steps.

Whatever has to stand in for missing data is warned of, and kept in `assumptions`.
"""

from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from popfutures.data.cohorts import USUAL_SRB, fixed_in
from popfutures.data.few_events import Steadied, steadied
from popfutures.data.place import Place
from popfutures.data.plausibility import doubts
from popfutures.data.schema import Status, statuses
from popfutures.demography.ages import (
    ABRIDGED,
    FIVE_YEAR,
    life_table_ages,
    population_ages,
    regroup,
)
from popfutures.demography.crises import without_crises
from popfutures.demography.fertility import converge_shares, years_to_converge
from popfutures.demography.graduation import graduate, graduate_death_rates, spread_open_group
from popfutures.demography.life_table import person_years
from popfutures.demography.migration import annual_migrants, rogers_castro
from popfutures.demography.mortality import MortalityPattern, rotated_lee_carter, shifted_pattern
from popfutures.support.arrays import SEXES, Array
from popfutures.support.errors import InputError, assume
from popfutures.support.notes import About
from popfutures.support.words import listed

#: The late-childbearing countries whose mean pattern the others approach, as in WPP 2024.
_NORM = (
    36,
    40,
    56,
    124,
    196,
    203,
    208,
    233,
    246,
    250,
    276,
    392,
    428,
    440,
    499,
    528,
    578,
    620,
    705,
    752,
)
_SEXES = np.array([False, True])


def _require_both_sexes(place: Place, name: str, values: Array, when: str = "") -> None:
    if np.isnan(values[..., 0].sum()):
        sex = np.isnan(values[..., 0]).reshape(-1, 2).any(0).argmax()
        raise place.lacks(name, f"{when}, for {SEXES[sex]}s")


def population_in(place: Place, year: int, step: int = 5) -> Array:
    """The population (sex, age) in groups of `step` years, to 100+."""
    single = place.at("population_single", year) if step == 1 else None
    counts = place.at("population", year) if single is None else single
    if counts is None:
        raise place.lacks("population", f" in {year}")
    _require_both_sexes(place, "population", counts, f" in {year}")
    if np.isnan(counts).any():
        mx = steadied(place).period_means("mx", np.array([year]), 1, hold=True)[0]
        if np.isnan(mx).any():
            raise place.lacks("mx")
        lived = regroup(person_years(mx, ABRIDGED), ABRIDGED, FIVE_YEAR)
        counts = spread_open_group(counts, lived if single is None else graduate(lived))
    return graduate(counts) if step == 1 and single is None else counts


def _late_patterns(data: xr.Dataset) -> Array:
    """The last estimated shares of fertility (country, age) of the norm's countries in `data`."""
    rows = np.flatnonzero(np.isin(data.variables["location"].values, _NORM))
    estimated = statuses(data, "fertility_share")[rows] == Status.ESTIMATE
    rows, estimated = rows[estimated.any(1)], estimated[estimated.any(1)]
    last = estimated.shape[1] - 1 - estimated[:, ::-1].argmax(1)
    return data.variables["fertility_share"].values[rows, last]


def ageing_in(place: Place, year: int, step: int = 5) -> Array:
    """The population (sex, age) without those who do not age."""
    counts = population_in(place, year, step)
    if not place.has("fixed_population"):
        return counts
    fixed = fixed_in(place, np.array([year]), step)[0]
    if step == 1 and place.at("population_single", year) is None:
        return graduate(ageing_in(place, year))  # the students' peak is in the fixed part alone
    if year == place.base_year and (fixed > counts + 0.5).any():
        age = population_ages(step)[(fixed > counts + 0.5).any(0)][0]
        raise InputError(f"{place.name}: the fixed population is above the whole one at age {age}.")
    return np.maximum(counts - fixed, 0)


def _is_residual(place: Place, name: str, at: int) -> bool:
    return bool(place.values(f"{name}_derived")[at] and place.values(f"{name}_span")[at] > 1)


def continued_migration(place: Place, name: str, starts: Array, step: int) -> tuple[Array, Array]:
    """A year's net migrants in each step, as a total or by age; and their level after the last year.

    An assumption then stands as it was last stated. Estimates are noisy, so they stand at the mean
    of their last five years.
    """
    held = np.flatnonzero(place.status(name))
    values, is_assumed = place.values(name)[held], (place.status(name) == Status.PROJECTION).any()
    level = values[-1 if is_assumed else -5 :].mean(0)
    # A period of five years runs from one count of the population to the next.
    end = place.years[held[-1]] + 1 + place.date % 1 * (place.values(f"{name}_span")[held[-1]] > 1)
    after = np.clip((starts + place.date + step - end) / step, 0, 1)
    means = place.period_means(name, starts, step, hold=True)
    return means + np.multiply.outer(after, level - values[-1]), level


def given_migrants(place: Place, starts: Array, step: int) -> tuple[Array, bool]:
    """A year's net migrants (period, sex, age) as the source gives them, and whether by single age.

    They go on as in `continued_migration`. Where the source gives no ages, they are NaN.
    """
    name = "migration_single" if step == 1 and place.has("migration_single") else "migration"
    found = place.period_means(name, starts, step)
    for last in np.flatnonzero(place.status(name))[-1:]:
        if not (_is_residual(place, name, last) or place.status("net_migration")[last + 1 :].any()):
            later = (starts + place.date + step > place.years[last] + 1)[:, None, None]
            found = np.where(later, continued_migration(place, name, starts, step)[0], found)
    return found, name == "migration_single"


class Schedules:
    """Everything but TFR and e0 that the steps beginning in `starts` need."""

    def __init__(self, place: Place, starts: Array, step: int):
        self.place, self.starts, self.step = (place := steadied(place)), starts, step
        self.assumptions: list[str] = []
        self._means: dict[str, Array] = {}
        if isinstance(place, Steadied):
            self.assume(
                f"its {listed(place.shrunk)} are based on few events, so they are shrunk towards a standard schedule.",
                About.FEW_EVENTS,
            )
        for name in ("mx", "fertility_share"):
            if not place.has(name):
                raise place.lacks(name)
        _require_both_sexes(place, "mx", place.values("mx")[place.status("mx") > 0, :, :1])
        for doubt in doubts(place):
            self.assume(doubt, About.IMPLAUSIBLE)

    def assume(self, message: str, kind: About = About.OTHER, **values: Any) -> None:
        """Warn of a stand-in for this place, and record it."""
        name = self.place.name
        self.assumptions.append(assume(f"{name}: {message}", kind, name, **values))

    def _covered(self, name: str) -> bool:
        means = self.place.period_means(name, self.starts, self.step)
        if covered := bool(np.isfinite(means).all()):
            self._means[name] = means
        return covered

    def _held(self, name: str, starts: Array, step: int) -> Array:
        """Means over periods, with the ends extended. Those that `_covered` found serve again."""
        if starts is self.starts and step == self.step and name in self._means:
            return self._means[name]
        return self.place.period_means(name, starts, step, hold=True)

    def _projected(self, name: str, what: str) -> bool:
        """Whether the source has a future for `name`. One that ends early is held."""
        if self._covered(name):
            return True
        ahead = (self.place.status(name) == Status.PROJECTION) & (self.place.years > self.starts[0])
        if ahead.any():
            self.assume(f"{what} is held at its last projected value.", About.HELD_CONSTANT)
        return bool(ahead.any())

    def _by_age(self, name: str, starts: Array, step: int) -> Array:
        """Means over periods, in single ages if the projection needs them."""
        grouped = self._held(name, starts, step)
        if self.step == 5:
            return grouped
        if self.place.has(f"{name}_single"):
            single = self.place.period_means(f"{name}_single", starts, step)
            if single.ndim > 1 and np.isfinite(single).all():
                return single
        return (
            graduate_death_rates(grouped, ABRIDGED, _SEXES) if name == "mx" else graduate(grouped)
        )

    @cached_property
    def mortality(self) -> MortalityPattern:
        ages, place = life_table_ages(self.step), self.place
        if self._projected("mx", "the age pattern of mortality"):
            known = place.years[place.status("mx") > 0]
            # Taken to the end of the source, so that the early years do not depend on the last.
            trend = self._by_age(
                "mx", np.arange(min(self.starts[0], known[-1]), known[-1] + 1, 10), 1
            )
            return shifted_pattern(self._by_age("mx", self.starts, self.step), ages, trend)
        self.assume(
            "the data has no projected death rates, so their age pattern follows a rotated Lee-Carter model.",
            About.AGE_PATTERN,
        )
        years = place.estimated_years("mx")
        history = self._by_age("mx", years - int(place.date), 1)
        # The ages at which a crisis kills are no pattern for the future.
        e0 = person_years(history, ages).sum(-1).mean(-1)
        history = history[without_crises(years, e0) == e0]
        return rotated_lee_carter(history, ages, len(self.starts))

    def fertility_shares(self, tfr: Array) -> Array:
        """Shares of TFR (period, age). The median of `tfr` (trajectory, period) times their change."""
        name, place = "fertility_share", self.place
        if self._projected(name, "the age pattern of fertility"):
            return self._by_age(name, self.starts, self.step)
        last = place.last_estimated(name) - int(place.date)
        latest, earlier = (self._by_age(name, np.array([year]), 1)[0] for year in (last, last - 10))
        shares = _late_patterns(place.data)
        if len(shares) < len(_NORM) / 2:
            self.assume(
                "the data has no projected age pattern of fertility, so the latest is held constant.",
                About.AGE_PATTERN,
            )
            return np.tile(latest, (len(self.starts), 1))
        self.assume(
            "the data has no projected age pattern of fertility, so it converges on that of "
            "countries with late childbearing.",
            About.AGE_PATTERN,
        )
        norm = shares.mean(0)
        elapsed = self.starts + self.step / 2 - last
        duration = years_to_converge(np.median(tfr, 0), elapsed)
        return converge_shares(
            latest, earlier, norm if self.step == 5 else graduate(norm), elapsed, duration
        )

    @cached_property
    def srb(self) -> Array:
        """Boys per girl at birth (period)."""
        if not self.place.has("srb"):
            self.assume(
                f"no sex ratio at birth; {USUAL_SRB} is assumed.", About.SEX_RATIO, ratio=USUAL_SRB
            )
            return np.full(len(self.starts), USUAL_SRB)
        if not self._covered("srb"):
            self.assume("the sex ratio at birth is held at its last value.", About.HELD_CONSTANT)
        return self._held("srb", self.starts, self.step)

    def migrants(self, fertility: Array) -> Array:
        """Net migrants over each step (period, sex, age), given `fertility` rates (period, age)."""
        place, starts, step = self.place, self.starts, self.step
        if not place.has("net_migration"):
            self.assume(
                "no migration is given, so it is assumed to be zero on average. Add "
                "net_migration to your data if people move.",
                About.NO_MIGRATION,
            )
            return np.zeros((len(starts), 2, len(population_ages(step))))
        totals = place.period_means("net_migration", starts, step)
        if np.isnan(totals).any():
            at = np.flatnonzero(place.status("net_migration"))[-1]
            last, is_usual = place.years[at], place.values("net_migration_derived")[at]
            assumed = (place.status("net_migration") == Status.PROJECTION).any()
            if assumed and is_usual and not _is_residual(place, "net_migration", at):
                assumed, last = False, last - 1  # an episode has ended
            totals, recent = continued_migration(place, "net_migration", starts, step)
            self.assume(
                f"net migration after {last} is expected to stay at its "
                f"{'last assumed value' if assumed else 'recent mean'}, {recent:,.0f} a year.",
                About.HELD_CONSTANT,
                after=last,
                migrants=float(recent),
                at="assumption" if assumed else "mean",
            )
        migrants = step * totals[:, None, None] * np.tile(rogers_castro(step) / 2, (2, 1))
        by_age, single = given_migrants(place, starts, step)
        known = np.isfinite(by_age.reshape(len(starts), -1)).all(1)
        if not known.all():
            self.assume(
                "net migration is spread over ages by the Rogers-Castro model schedule.",
                About.AGE_PATTERN,
            )
        for t in np.flatnonzero(known):
            left = 4 - (starts[t] - place.base_year) % 5
            migrants[t] = (
                step * by_age[t]
                if step == 5 or single
                else annual_migrants(by_age[t], left, fertility[t])
            )
        return migrants
