"""The figures by age of each place and year, made into whole schedules."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from popfutures.data.readers.age_groups import close_mothers_ages
from popfutures.data.readers.figures import COUNTS
from popfutures.data.readers.labels import BOTH, FEMALE, MALE, NO_AGE, OPEN, period_words
from popfutures.data.readers.records import SOME_AGES, Records
from popfutures.data.readers.totals import (
    ByAge,
    Fault,
    Findings,
    over_sexes,
    with_open_group,
    with_zeros,
    without_sums,
)
from popfutures.support.errors import InputError
from popfutures.support.notes import About

#: The columns that one place and year has in common.
KEY = ["code", "year", "span", "date"]
#: The variable that takes a count without ages.
TOTALS = {
    "population": "total_population",
    "net_migration": "net_migration",
    "births": "births_total",
    "deaths": "deaths_total",
}
_OF_MOTHERS = ("asfr", "fertility_share", "births", "women")
_BIRTHS_FOR_A_RATIO = 5000  # with fewer, the sex ratio at birth is mostly chance

#: Indicators, each with a sex and its figures.
Found = Iterator[tuple[str, int, ByAge]]


def by_place_and_year(frame: pd.DataFrame) -> Iterator[tuple[Any, dict[int, ByAge]]]:
    """The figures of each place and year, by sex; and one row that stands for their labels."""
    frame = frame.sort_values([*KEY, "sex", "age"])
    columns = [frame[name].to_numpy() for name in ("age", "width", "value", "row")]
    new_year = frame[KEY].diff().ne(0).any(axis=1).to_numpy()
    sexes = frame.sex.to_numpy()
    starts = np.flatnonzero(new_year | (np.diff(sexes, prepend=-99) != 0))
    groups = itertools.groupby(
        zip(np.cumsum(new_year)[starts], starts, [*starts[1:], len(frame)], strict=True),
        key=lambda part: part[0],
    )
    for first, (_, parts) in zip(frame[new_year].itertuples(), groups, strict=True):
        found = {int(sexes[a]): ByAge(*(column[a:b] for column in columns)) for _, a, b in parts}
        yield first, {sex: with_open_group(one) for sex, one in found.items()}


def _to_open_group(one: ByAge) -> ByAge:
    """Eurostat's tables have rows for each open group that they ever used, and leave the others blank."""
    known, is_open = np.isfinite(one.values), one.widths == OPEN
    if not (known & is_open).any():
        return one
    return one.take(known | ((one.ages < one.ages[known & is_open].max()) & ~is_open))


def _rates(name: str, given: dict[int, ByAge], findings: Findings) -> Found:
    """By the finest ages. A rate for all ages beside them adds nothing."""
    for sex, one in given.items():
        aged = one.take(one.ages >= 0)
        if not len(aged.ages):
            raise Fault(one.rows[0], f"{name} needs an age")
        if np.isfinite(aged.values).any():
            yield name, sex, without_sums(_to_open_group(aged), findings, False)


def _as_women(found: dict[int, ByAge]) -> bool:
    """Whether these are only the women of childbearing age, as they stand beside births."""
    spans = ((one.ages[0] + one.widths[0], one.ages[-1]) for one in found.values())
    return MALE not in found and all(10 <= first <= last < 60 for first, last in spans)


def _births(found: dict[int, ByAge]) -> Found:
    one = next(iter(found.values()))
    if len(found) == 2:
        girls, boys = found[FEMALE], found[MALE]
        if not np.array_equal(girls.ages, boys.ages):
            raise Fault(boys.rows[0], "the births of girls and of boys have other ages of mothers")
        one = replace(girls, values=girls.values + boys.values)
    if one.is_aged:
        yield "births", BOTH, one
    elif BOTH in found:
        yield "births_total", BOTH, replace(one, ages=np.array([NO_AGE]))


def _sex_ratio(given: dict[int, ByAge]) -> Found:
    if FEMALE in given and MALE in given:
        girls, boys = (given[sex].take(given[sex].ages == NO_AGE) for sex in (FEMALE, MALE))
        if len(boys.values) and girls.values.sum() + boys.values.sum() >= _BIRTHS_FOR_A_RATIO:
            yield "srb", BOTH, replace(boys, values=boys.values / girls.values.sum())


def _counts(name: str, given: dict[int, ByAge], findings: Findings) -> Found:
    found = over_sexes(
        {sex: with_zeros(one) for sex, one in given.items()} if name in SOME_AGES else given,
        findings,
    )
    if not found:
        raise Fault(min(one.rows[0] for one in given.values()), "all are of unknown age")
    if name == "births":
        yield from itertools.chain(_births(found), _sex_ratio(given))
    elif name in ("population", "exposure") and _as_women(found):
        yield "women", BOTH, next(iter(found.values()))
    else:
        for sex, one in found.items():
            if one.is_aged:
                yield "migration" if name == "net_migration" else name, sex, one
            elif sex != BOTH and name in ("population", "net_migration"):
                raise Fault(
                    one.rows[0], f"needs an age too; {name} is one total, or by both sex and age"
                )
            elif sex == BOTH and name in TOTALS:
                yield TOTALS[name], sex, replace(one, ages=np.array([NO_AGE]))


def _whole(name: str, given: dict[int, ByAge], findings: Findings, records: Records) -> Found:
    for indicator, sex, one in (_counts if name in COUNTS else _rates)(name, given, findings):
        if indicator in _OF_MOTHERS:
            ages, widths = close_mothers_ages(one.ages, one.widths)
            if one.values[widths != one.widths].sum() > 0.001 * one.values.sum():
                records.note(
                    "an open group of mothers is taken to be as wide as the next one.",
                    About.READING,
                )
            one = replace(one, ages=ages, widths=widths)
        elif one.widths[-1] > 1 and one.ages[-1] < 100 and indicator not in SOME_AGES:
            last = one.ages[-1] + one.widths[-1] - 1
            raise Fault(one.rows[-1], f"the ages stop at {last}; the open group is missing")
        yield indicator, sex, one
    if findings.wider_groups:
        records.note("age groups that only repeat finer ones are not used.", About.READING)


def _stated_total(given: dict[int, ByAge]) -> Found:
    """A publisher's total is of use even where its ages are not."""
    if BOTH in given and (total := given[BOTH].ages == NO_AGE).any():
        yield "total_population", BOTH, given[BOTH].take(total)


def _put(
    indicator: str, date: float, found: list[tuple[Any, int, ByAge]], records: Records
) -> None:
    firsts, sexes, schedules = zip(*found, strict=True)
    sizes = [len(one.ages) for one in schedules]
    fields: dict[str, Any] = {"sex": np.repeat(sexes, sizes), "date": date}
    for name in ("code", "year", "span", "status"):
        fields[name] = np.repeat([getattr(first, name) for first in firsts], sizes)
    for name in ("age", "width", "row", "value"):
        fields[name] = np.concatenate([getattr(one, f"{name}s") for one in schedules])
    records.put(indicator, fields.pop("value"), np.ones(sum(sizes), bool), **fields)


def file_by_age(name: str, frame: pd.DataFrame, records: Records) -> None:
    """Put one indicator's figures into `records`, with a note for each kind of mending."""
    parts, notes, faults = defaultdict(list), defaultdict(list), []
    # An office's long series may have a few bad years. More would show that it is misunderstood.
    allowed = records.by_labels * len(frame[KEY].drop_duplicates()) // 20
    for first, given in by_place_and_year(frame):
        findings, found = Findings(first.unit), []
        where = f"{records.names[first.code]}, {name} in {period_words(first.year, first.span)}"
        try:
            found = list(_whole(name, given, findings, records))
        except Fault as fault:
            faults.append(f"{records.origin}, row {fault.row} ({where}): {fault.cause}.")
            if not records.lenient and len(faults) > allowed:
                raise InputError(faults[0]) from None
            notes["left out, as it cannot be used", About.UNUSED_INPUT].append(
                f"{where}: {fault.cause}"
            )
        if records.lenient and name == "population" and all(one.is_aged for *_, one in found):
            found += _stated_total(given)
        if findings.slight:
            notes["the parts are used, and not their total", About.TOTAL_DIFFERS].append(
                f"{where}: {findings.slight}"
            )
        if findings.spread:
            notes["those of unknown age or sex are spread pro rata", About.FILLED_IN].append(
                f"{where}: {findings.spread:,.0f}"
            )
        for indicator, sex, one in found:
            parts[indicator, first.date].append((first, sex, one))
    for (words, kind), cases in notes.items():
        more = f"; likewise in {len(cases) - 1} more of its places and years" if cases[1:] else ""
        records.note(f"{words}: {cases[-1]}{more}.", kind)
    if not parts and not notes and frame.value.notna().any():
        records.note(f"{name} without ages is not used.", About.UNUSED_INPUT)
    for (indicator, date), schedules in parts.items():
        _put(indicator, date, schedules, records)
