"""A table's own totals, checked against their parts; and people of unknown age or sex, spread."""

from dataclasses import dataclass, replace

import numpy as np

from popfutures.data.readers.age_groups import NO_END, ends_of, finest_groups
from popfutures.data.readers.labels import (
    BOTH,
    FEMALE,
    MALE,
    NO_AGE,
    OPEN,
    THE_REST,
    UNKNOWN,
    UNKNOWN_OR_ALL,
)
from popfutures.support.arrays import Array

#: A total may be this far from its parts, beyond rounding, before either is taken to be wrong.
_TOLERANCE = 0.005


class Fault(Exception):
    """Why the figures of one place and year cannot be used, and the row that shows it."""

    def __init__(self, row: int, cause: str):
        self.row, self.cause = row, cause


@dataclass
class Findings:
    """What was mended or let pass in one place and year."""

    #: The step of the figures' rounding, in persons.
    unit: float = 1.0
    spread: float = 0.0
    wider_groups: bool = False
    slight: str = ""

    def agree(self, stated: float, parts: Array) -> bool:
        return bool(abs(stated - parts.sum()) <= self.unit * (len(parts) + 1) / 2)

    def check(self, stated: float, parts: Array, row: int, what: str) -> None:
        if self.agree(stated, parts):
            return
        cause = f"{what} is given as {stated:,.0f}, but its parts add up to {parts.sum():,.0f}"
        # Offices round each cell to five or ten, to keep persons from being identified.
        if abs(stated - parts.sum()) > _TOLERANCE * abs(parts).sum() + 2 * len(parts) ** 0.5:
            raise Fault(row, cause)
        self.slight = cause


@dataclass
class ByAge:
    """The figures of one place, year and sex."""

    ages: Array
    widths: Array
    values: Array
    rows: Array

    def take(self, keep: Array | list[int]) -> "ByAge":
        return ByAge(self.ages[keep], self.widths[keep], self.values[keep], self.rows[keep])

    @property
    def is_aged(self) -> bool:
        return bool(self.ages[0] >= 0)

    def plus(self, more: float) -> "ByAge":
        """With so many more, in proportion."""
        weights = abs(self.values) if self.values.any() else np.ones(len(self.values))
        return replace(self, values=self.values + more * weights / weights.sum())


def without_sums(given: ByAge, findings: Findings, counts: bool) -> ByAge:
    """Of figures that all have ages, the finest groups. Counts in wider ones are checked."""
    ends = ends_of(given.ages, given.widths)
    chosen = finest_groups(given.ages, ends)
    if chosen is None:
        at = next(k for k in np.argsort(ends) if ends[k] not in given.ages)
        later = given.ages[given.ages > given.ages[at]]
        after = f"the next starts at {later.min()}" if len(later) else "a wider one goes on"
        cause = f"the group from {given.ages[at]} ends at {ends[at] - 1}, but {after}"
        raise Fault(given.rows[at], f"a gap or overlap in ages: {cause}")
    finest = given.take(chosen)
    for k in set(range(len(ends))) - set(chosen):
        findings.wider_groups = True
        inside = (finest.ages >= given.ages[k]) & (finest.ages < ends[k])
        nested = given.ages[k] in finest.ages and ends[k] in ends[chosen]
        if counts and nested:
            last = "+" if ends[k] == NO_END else f"-{ends[k] - 1}"
            what = f"the group {given.ages[k]}{last}"
            findings.check(given.values[k], finest.values[inside], given.rows[k], what)
    return finest


def with_open_group(given: ByAge) -> ByAge:
    """Give an open group that has no age of its own the one at which the others end."""
    rest, aged = given.ages == THE_REST, given.ages >= 0
    if not rest.any():
        return given
    if not aged.any() or (given.widths[aged] == OPEN).any():
        return given.take(~rest)
    after = (given.ages + np.maximum(given.widths, 1))[aged].max()
    return replace(given, ages=np.where(rest, after, given.ages))


def with_zeros(given: ByAge) -> ByAge:
    """With a zero for each stretch of ages between groups that state their ends."""
    aged = given.take((given.ages >= 0) & (given.widths > 0))
    ends = np.setdiff1d(aged.ages + aged.widths, given.ages)
    ends = ends[ends < given.ages.max()]
    widths = [given.ages[given.ages > end].min() - end for end in ends]
    added = (ends, np.array(widths, int), 0.0 * ends, np.full(len(ends), given.rows[0]))
    return ByAge(*map(np.concatenate, zip(vars(given).values(), added, strict=True)))


def _stands_for_all(value: float, parts: float) -> bool:
    """`NA` marks a total if it is most of the parts' sum, and otherwise those who are unknown."""
    return abs(value) > abs(parts) / 2


def over_ages(given: ByAge, findings: Findings) -> ByAge:
    """One sex's counts by age, with those of unknown age among them; or else its total alone."""
    aged, kinds = given.ages >= 0, given.ages.copy()
    parts = given.values[aged].sum()
    for k in np.flatnonzero(kinds == UNKNOWN_OR_ALL):
        total = NO_AGE not in kinds and _stands_for_all(given.values[k], parts)
        kinds[k] = NO_AGE if total else UNKNOWN
    unknown, totals = given.values[kinds == UNKNOWN], np.flatnonzero(kinds == NO_AGE)
    if not aged.any():
        only = given.take(totals[:1] if len(totals) else [0])
        return replace(only, ages=np.array([NO_AGE if len(totals) else UNKNOWN]))
    finest = without_sums(given.take(aged), findings, True)
    for k in totals:
        if not findings.agree(given.values[k], finest.values):  # some leave the unknown out
            findings.check(
                given.values[k], np.r_[finest.values, unknown], given.rows[k], "the total"
            )
    findings.spread += unknown.sum()
    return finest.plus(unknown.sum())


def _with_unknown_sex(women: ByAge, men: ByAge, unknown: ByAge) -> list[ByAge]:
    both = np.array([abs(women.values).sum(), abs(men.values).sum()]) + 1e-9
    if not (np.array_equal(unknown.ages, women.ages) and np.array_equal(men.ages, women.ages)):
        shares = unknown.values.sum() * both / both.sum()
        return [women.plus(shares[0]), men.plus(shares[1])]
    cells = abs(np.array([women.values, men.values])) + 1e-9
    added = unknown.values * cells / cells.sum(0)
    return [
        replace(one, values=one.values + more)
        for one, more in zip((women, men), added, strict=True)
    ]


def _on_ages_of(unknown: ByAge, known: ByAge) -> ByAge:
    """A few people of unknown sex are listed only at the ages that have any."""
    if not (unknown.is_aged and np.isin(unknown.ages, known.ages).all()):
        return unknown
    values = np.zeros(len(known.ages))
    np.add.at(values, np.searchsorted(known.ages, unknown.ages), unknown.values)
    return replace(known, values=values)


def _the_other_sex(one: ByAge, both: ByAge) -> ByAge:
    if (both.values < one.values).any() and (one.values >= 0).all():
        raise Fault(
            both.rows[np.argmax(both.values < one.values)], "one sex is above both together"
        )
    return replace(both, values=both.values - one.values)


def over_sexes(given: dict[int, ByAge], findings: Findings) -> dict[int, ByAge]:
    """Counts by sex and age if there are any, else by age, else their total; all checked."""
    given = dict(given)
    sexed = [given[sex] for sex in (FEMALE, MALE) if sex in given]
    if (either := given.pop(UNKNOWN_OR_ALL, None)) is not None:
        parts = sum(one.values[one.ages != NO_AGE].sum() for one in sexed)
        whole = BOTH not in given and _stands_for_all(either.values.sum(), parts)
        given[BOTH if whole else UNKNOWN] = either
    unknown = given.pop(UNKNOWN, None)
    if unknown is not None and not sexed:
        given.setdefault(BOTH, unknown)
    spread = findings.spread
    both = over_ages(given.pop(BOTH), findings) if BOTH in given else None
    of_both, findings.spread = findings.spread, spread
    found = {sex: over_ages(one, findings) for sex, one in given.items()}
    if both is not None and both.ages[0] == UNKNOWN and unknown is None and not findings.spread:
        unknown, both = both, None
    if len(found) == 1 and both is not None:
        ((sex, one),) = found.items()
        if np.array_equal(one.ages, both.ages):
            found[MALE if sex == FEMALE else FEMALE] = _the_other_sex(one, both)
    if len(found) < 2:
        by_age = both is not None and both.is_aged
        if both is not None and (by_age or not any(one.is_aged for one in found.values())):
            findings.spread = of_both
            return {BOTH: both}
        if unknown is not None and found:
            raise Fault(unknown.rows[0], "people of unknown sex need both sexes beside them")
        return found
    women, men = found[FEMALE], found[MALE]
    if unknown is not None:
        listed = unknown.take(unknown.ages != NO_AGE) if (unknown.ages >= 0).any() else unknown
        findings.spread += listed.values.sum()
        women, men = _with_unknown_sex(women, men, _on_ages_of(listed, women))
    if both is not None and both.ages[0] != UNKNOWN:
        parts = np.r_[women.values, men.values]
        findings.check(both.values.sum(), parts, both.rows[0], "the total of both sexes")
    if women.is_aged or men.is_aged:
        return {FEMALE: women, MALE: men}
    return {BOTH: both or replace(women, values=women.values + men.values)}
