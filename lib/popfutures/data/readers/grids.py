"""From a file's age groups to the dataset's."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from popfutures.data.readers.labels import BOTH, FEMALE, MALE, NO_AGE, OPEN, UNSTATED
from popfutures.data.readers.records import Schedules, UnusableAges
from popfutures.data.schema import EVENTS, VARIABLES
from popfutures.demography.ages import ABRIDGED, FIVE_YEAR, OPEN_AGE, SINGLE_YEAR, regroup
from popfutures.demography.graduation import (
    extend_death_rates,
    fill_death_rates,
    regroup_death_rates,
    split_counts,
    split_death_rates,
)
from popfutures.demography.migration import at_period_end
from popfutures.support.arrays import SEXES, Array
from popfutures.support.notes import About, Note

#: Of a publisher's series, whose other years reach further; and of any other table.
LOWEST_OPEN_AGE, _LOWEST_IN_A_CENSUS = 80, 65
_USUAL_OPEN_RATE = 0.15

#: A variable of the dataset, and its values for each row of the schedules.
Converted = Iterator[tuple[str, Array]]


def _filled(s: Schedules, what: str, **values: int) -> Note:
    return Note(f"{s.origin}: {what}", About.FILLED_IN, s.origin, **values)


def _in_five_year_groups(s: Schedules, notes: list[str]) -> Schedules:
    """Populations or death rates with any ten-year groups split. Narrower groups stay as they are."""
    gaps = np.diff(s.ages)
    is_stated = s.widths is not None and (s.widths[:-1] == gaps)[gaps > 5].all()
    is_coarse = (gaps > 5).any() and gaps.max() <= 10 and (is_stated or (gaps[1:] >= 9).all())
    if not (s.may_be_coarse and is_coarse and np.isfinite(s.values).all()):
        return s
    ages = np.union1d(s.ages, np.arange(0, s.ages[-1], 5))
    split = split_counts if s.indicator == "population" else split_death_rates
    notes.append(
        _filled(s, "groups of ten years are split into groups of five, along a smooth curve.")
    )
    widths = np.r_[np.diff(ages), OPEN]
    return replace(s, ages=ages, widths=widths, values=split(s.values, s.ages, ages))


def _is_single(s: Schedules, first_five: tuple[int, ...] = ()) -> bool:
    """Whether the ages are single years. They must be that or five-year groups."""
    widths = np.diff(s.ages)
    single = len(widths) > 1 and np.median(widths) == 1
    limits = np.union1d(np.arange(0, s.ages[-1] + 1, 5), first_five)
    stated = s.widths is not None and (s.widths[:-1] == widths)[widths > 1].all()
    if stated and (widths > 1).any() and np.isin(limits[limits >= s.ages[0]], s.ages).all():
        return False  # such as 15-17 and 18-19, or single years and then groups
    grid = np.arange(131) if single else np.union1d(np.arange(0, 131, 5), first_five)
    expected = grid[(grid >= s.ages[0]) & (grid <= s.ages[-1])]
    for age in np.setdiff1d(expected, s.ages)[:1]:
        raise s.error(0, f"a gap in ages: {age:.0f} is missing.", UnusableAges)
    for age in np.setdiff1d(s.ages, expected)[:1]:
        raise s.error(0, f"age {age} starts no five-year group.", UnusableAges)
    return bool(single)


def _whole_life(s: Schedules) -> bool:
    if s.ages[0] != 0:
        raise s.error(
            0, f"a gap in ages: they start at {s.ages[0]}, and must start at 0.", UnusableAges
        )
    single = _is_single(s, (1,) if 1 in s.ages else ())
    if s.ages[-1] < (lowest := _LOWEST_IN_A_CENSUS if s.may_be_coarse else LOWEST_OPEN_AGE):
        raise s.error(
            0, f"the open age is {s.ages[-1]}; it must be at least {lowest}.", UnusableAges
        )
    return single


def _on_grid(values: Array, ages: Array, grid: Array, outside: float) -> Array:
    covered = (grid >= ages[0]) & (grid <= ages[-1])
    placed = np.full((len(values), len(grid)), outside)
    placed[:, covered] = regroup(values, ages, grid[covered])
    return placed


def _population(s: Schedules, notes: list[str]) -> Converted:
    single = _whole_life(s)
    for at in np.flatnonzero(s.span > 1)[:1]:
        raise s.error(at, "a population is counted in one year, not over a period.")
    if s.ages[-1] < OPEN_AGE:
        notes.append(
            _filled(
                s,
                f"those aged {s.ages[-1]}+ are distributed over the ages up to "
                "100+ in the proportions of the life table.",
                open_age=s.ages[-1],
            )
        )
    # Ages above an early open group stay NaN until a projection has the life table to fill them.
    yield "population", _on_grid(s.values, s.ages, FIVE_YEAR, np.nan)
    if single:
        yield "population_single", _on_grid(s.values, s.ages, SINGLE_YEAR, np.nan)
    elif 1 in s.ages:
        yield "population_abridged", _on_grid(s.values, s.ages, ABRIDGED, np.nan)


def _death_rates(s: Schedules, notes: list[str]) -> Converted:
    single = _whole_life(s)
    mx, ages, male = s.values, s.ages, s.sex == MALE
    for at in np.flatnonzero(np.isnan(mx).any(1)):
        if not (mx[at, ages >= 50] > 0).any() or (mx[at] > 0).sum() < 2:
            raise s.error(at, "there is no death rate from age 50 on.", UnusableAges)
        if np.isnan(mx[at, ages < OPEN_AGE]).any():
            notes.append(_filled(s, "blank death rates are filled in from the ages beside them."))
        mx[at] = fill_death_rates(mx[at], ages)
    # In a small place a year may pass without a death, or with none among the old.
    mx[(mx[:, -1] == 0) & (mx.max(1) < 0.01), -1] = _USUAL_OPEN_RATE
    for at in np.flatnonzero(mx.max(1) < 0.01)[:1]:
        raise s.error(at, "no death rate reaches 0.01; are they per person but labelled otherwise?")
    if (mx[:, -1] == 0).any():
        if ages[-1] <= OPEN_AGE:
            notes.append(
                _filled(s, "an open age group without deaths takes the highest other rate.")
            )
        mx[:, -1] = np.where(mx[:, -1] > 0, mx[:, -1], mx.max(1))
    if 1 not in ages:
        notes.append(_filled(s, "the death rate at 0-4 stands for both age 0 and ages 1-4."))
        mx, ages = np.insert(mx, 0, mx[:, 0], axis=1), np.insert(ages, 1, 1)
    if not single and not np.isin(ages, ABRIDGED)[ages <= OPEN_AGE].all():
        groups = ABRIDGED[ages[-1] >= ABRIDGED]
        mx, ages = regroup_death_rates(mx, ages, groups, male), groups
    if ages[-1] < OPEN_AGE:
        notes.append(
            _filled(
                s,
                f"death rates from {ages[-1]} are extrapolated to 100+ with a Kannisto (logistic) curve.",
                last_age=ages[-1],
            )
        )
        mx, ages = extend_death_rates(mx, ages, male)

    def on(grid: Array) -> Array:
        if np.array_equal(ages, grid):
            return mx
        parts = (slice(k, k + 5000) for k in range(0, len(mx), 5000))
        return np.concatenate([regroup_death_rates(mx[p], ages, grid, male[p]) for p in parts])

    yield "mx", on(ABRIDGED)
    if single:
        yield "mx_single", on(SINGLE_YEAR)


def _mothers_widths(s: Schedules) -> Array:
    """The years in each group of mothers, which must cover the ages at which most give birth."""
    gaps = np.diff(s.ages)
    stated = np.zeros(len(s.ages), int) if s.widths is None else s.widths
    if len(gaps) and (stated == UNSTATED).all():
        _is_single(s)
    last = stated[-1] if stated[-1] > 0 else gaps[-1] if len(gaps) else 1
    outside = (s.ages < 10) | (s.ages >= 60)
    if s.ages[0] > 15 or s.ages[-1] < 40 or np.nan_to_num(s.values[:, outside]).any():
        cause = f"fertility runs from age {s.ages[0]} to {s.ages[-1]}; it must cover 15 to 44"
        raise s.error(0, f"{cause} without a gap, and lie within 10 to 59.", UnusableAges)
    return np.r_[gaps, min(last, 131 - s.ages[-1])]


def _fertility(s: Schedules, notes: list[str]) -> Converted:
    widths, values = _mothers_widths(s), s.values
    for at in np.flatnonzero(np.isnan(values).any(1)):
        notes.append(_filled(s, "blank fertility rates are filled in from the ages beside them."))
        known = np.isfinite(values[at])
        values[at] = np.interp(s.ages, s.ages[known], values[at, known], left=0, right=0)
    by_year = np.zeros((len(values), 131))
    spread = values if s.indicator == "asfr" else values / widths
    by_year[:, s.ages[0] : s.ages[0] + widths.sum()] = np.repeat(spread, widths, 1)
    total = by_year.sum(1)
    if s.indicator == "asfr":
        for at in np.flatnonzero(((total < 0.05) & (total > 0)) | (total > 12))[:1]:
            raise s.error(at, f"the rates add up to a TFR of {total[at]:.3g}; check their unit.")
        yield "tfr", total
    else:
        for at in np.flatnonzero(abs(total - 1) > 0.02)[:1]:
            raise s.error(at, f"the shares add up to {100 * total[at]:.3g}%, not 100%.")
    # A year without births has a TFR, and no ages of mothers.
    shares = by_year / np.where(total > 0, total, np.nan)[:, None]
    yield "fertility_share", regroup(shares, np.arange(131), FIVE_YEAR)
    if np.median(widths) == 1:
        yield "fertility_share_single", shares[:, : OPEN_AGE + 1]


def _by_single_age(s: Schedules) -> Array:
    """Counts spread evenly within their groups, and 0 at the ages that the file leaves out."""
    stated = np.zeros(len(s.ages), int) if s.widths is None else s.widths
    gaps = np.diff(s.ages)
    usual = int(np.median(gaps)) if len(gaps) else 1
    widths = np.where(stated > 0, stated, np.minimum(np.r_[gaps, usual], 5 if usual == 5 else 1))
    single = np.zeros((len(s.values), 136))
    for k, (age, width) in enumerate(zip(s.ages, widths, strict=True)):
        single[:, age : age + width] += s.values[:, [k]] / width
    return regroup(single, np.arange(136), SINGLE_YEAR)


def _migration(s: Schedules) -> Converted:
    """A year's migrants have their age in that year. Those of a period have that at its end."""
    single = _by_single_age(s)
    annual = (s.span == 1)[:, None]
    yield (
        "migration",
        np.where(annual, at_period_end(single), regroup(single, SINGLE_YEAR, FIVE_YEAR)),
    )
    yield "migration_single", np.where(annual, single, np.nan)


def _events(s: Schedules) -> Array:
    """Counts at the first age of each of the file's own groups."""
    placed = np.full((len(s.values), OPEN_AGE + 1), np.nan)
    if s.indicator in ("births", "women"):
        end = s.ages[-1] + _mothers_widths(s)[-1]
        placed[:, : s.ages[0]] = placed[:, end:] = 0
    else:
        _whole_life(_in_five_year_groups(s, []))
    groups = np.unique(np.minimum(s.ages, OPEN_AGE))
    placed[:, groups] = regroup(s.values, np.minimum(s.ages, OPEN_AGE), groups)
    return placed


def convert(s: Schedules, notes: list[str]) -> Converted:
    """The dataset's variables that these schedules give. Assumptions are added to `notes`."""
    by_age = s.indicator in (
        "population",
        "mx",
        "asfr",
        "fertility_share",
        "migration",
        "fixed_population",
        *EVENTS,
    )
    if by_age == (NO_AGE in s.ages) or (not by_age and len(s.ages) > 1):
        raise s.error(0, f"{s.indicator} needs an age." if by_age else f"{s.indicator} has no age.")
    if (
        s.indicator in ("mx", "migration", "deaths", "exposure", "fixed_population")
        and (s.sex == BOTH).any()
    ):
        raise s.error(np.argmax(s.sex == BOTH), f"{s.indicator} needs a sex, female or male.")
    if s.indicator == "population":
        yield from _population(_in_five_year_groups(s, notes), notes)
    elif s.indicator == "mx":
        yield from _death_rates(_in_five_year_groups(s, notes), notes)
    elif s.indicator == "migration":
        yield from _migration(s)
    elif s.indicator == "fixed_population":
        yield s.indicator, _by_single_age(s)
    elif s.indicator in EVENTS:
        yield s.indicator, _events(s)
    elif by_age:
        yield from _fertility(s, notes)
    else:
        yield s.indicator, s.values[:, 0]


def variable_for(name: str, sex: int, bound: str) -> str | None:
    """The variable that takes a figure of this sex, if any does."""
    if name == "e0":
        name = f"e0_{(*SEXES, 'both')[sex]}"
    elif name.startswith("population") and sex not in (FEMALE, MALE):
        return "population_both" if name == "population" else None
    name = f"{name}_{bound}" if bound else name
    return name if name in VARIABLES else None
