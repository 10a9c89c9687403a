"""From a described table to records: its figures are dated, divided into past and future, and checked."""

import datetime

import numpy as np
import pandas as pd

from popfutures.data.readers.annotations import file_annotations
from popfutures.data.readers.by_age import KEY, file_by_age
from popfutures.data.readers.figures import BASE, COUNTS, UNSAID, Read, read_figures
from popfutures.data.readers.gross_flows import as_net_migration
from popfutures.data.readers.labels import (
    BOTH,
    FEMALE,
    MALE,
    NO_AGE,
    UNKNOWN_OR_ALL,
    date_words,
    reference_date,
)
from popfutures.data.readers.layouts import Figures, Layout
from popfutures.data.readers.options import how_to_say
from popfutures.data.readers.records import Records
from popfutures.data.readers.sheets import Sheet
from popfutures.data.readers.survival import BLANK_FROM, as_death_rates
from popfutures.data.readers.unsaid import require_said
from popfutures.data.schema import HOUSING, Status
from popfutures.support.errors import InputError
from popfutures.support.notes import About

_SEXLESS = ("asfr", "fertility_share", "tfr", "srb", *HOUSING)
_AGELESS = ("tfr", "srb", "e0", *HOUSING)
_ASSUMED = ("fixed_population", "srb")


def _beyond_mothers(frame: pd.DataFrame) -> pd.Series:
    return frame.age.between(0, 14) & (frame.age + frame.width <= 15) | (frame.age >= 50)


def _require_values(name: str, frame: pd.DataFrame, read: Read, records: Records) -> None:
    """In a reader's own file, refuse an empty cell that is not simply a year without figures."""
    blank = frame.value.isna()
    if frame.column.nunique() > 1 or records.by_labels:
        blank &= frame.groupby([*KEY[:3], "sex"]).value.transform("count") > 0
        blank &= frame.age >= 0
    if name in ("mx", "qx"):
        blank &= frame.age < BLANK_FROM
    if name in ("births", "asfr"):
        blank &= ~_beyond_mothers(frame)
    people = read.figures.get("population", frame[:0])
    for row in frame[blank].itertuples():
        sex = FEMALE if name == "asfr" else row.sex
        there = people[(people.code == row.code) & (people.sex == sex) & (people.age >= 0)]
        group = there[there.age == there.age[there.age <= row.age].max()]
        if name not in ("mx", "asfr") or not (group.value == 0).any():
            where = f"row {row.row}, column {read.columns[row.column]!r}"
            hint = (
                " For a small count that is withheld, write <10, or the like. If an empty cell means "
                f"nobody, {how_to_say(records.origin, 'withheld=0')}."
            ) * (name in COUNTS)
            raise InputError(f"{records.origin}, {where}: the value is missing.{hint}")


def _date(frame: pd.DataFrame, records: Records) -> pd.Series:
    stated = frame.date.dropna().unique()
    if not len(stated) and (frame.age >= 0).any():
        records.note("populations have no date; 1 July is assumed.", About.AMBIGUOUS_INPUT)
    return frame.date.fillna(stated[0] if len(stated) == 1 else 0.5)


def _on_one_day(people: pd.DataFrame, records: Records) -> pd.DataFrame:
    """Of several counts in a year, the one nearest to the day of the newest, or to that of `date`."""
    years = [people.code, people.year]
    if not (people.date.groupby(years).transform("nunique") > 1).any():
        return people
    day = people.date[people.year == people.year.max()].max()
    day = reference_date(records.options.date) if records.options.date else day
    apart = abs(people.date - day) - 1e-6 * people.date
    advice = how_to_say(records.origin, "date=DAY")
    records.note(
        f"of several counts in a year, that nearest to {date_words(day)} is used; for another, {advice}.",
        About.UNUSED_INPUT,
    )
    return people[~(apart > apart.groupby(years).transform("min"))]


def _decide(figures: Figures, records: Records) -> None:
    """Without a variant, a figure is an estimate up to its place's last count of the population by age.

    So is a later annual series that ends by this year, since that is an office's newest figures.
    """
    base, today = records.options.take_year("base") or records.base, datetime.date.today().year
    people = figures.get("population", pd.DataFrame(columns=["code", "year", "status", "age"]))
    if (
        records.by_labels
        and not base
        and (ahead := (people.year >= today) & (people.status == Status.MISSING)).any()
    ):
        people.loc[ahead, "status"] = Status.PROJECTION
        advice = how_to_say(records.origin, "base=YEAR")
        records.note(
            f"the years from {today} on are taken as projections; to change that, {advice}.",
            About.AMBIGUOUS_INPUT,
        )
    by_age = people[(people.status != Status.PROJECTION) & (people.age >= 0)]
    records.counted = by_age.groupby("code").year.max().to_dict()
    records.base_years = dict(people[people.status == BASE][["code", "year"]].to_numpy().tolist())
    for name, frame in figures.items():
        if name == "net_migration":
            records.has_variants = bool(base or (frame.status != Status.MISSING).any())
        frame["status"] = frame.status.replace(BASE, Status.ESTIMATE)
        ends = frame.year + frame.span - 1
        past = ends <= (base or frame.code.map(records.counted).fillna(today))
        if not base and name not in _ASSUMED:
            ended = ends.where(frame.status == Status.MISSING).groupby(frame.code).transform("max")
            past |= (frame.span == 1) & (ended <= today)
        decided = np.where(past, Status.ESTIMATE, Status.PROJECTION)
        frame["status"] = frame.status.where((frame.status != Status.MISSING) & (not base), decided)


def _refuse_duplicates(name: str, frame: pd.DataFrame, records: Records) -> None:
    same = [*KEY, "sex", "age", "width"]
    for at in np.flatnonzero(frame.duplicated(same))[:1]:
        again = frame.iloc[at]
        first = frame.row[(frame[same] == again[same]).all(axis=1)].iloc[0]
        raise InputError(
            f"{records.origin}, row {again.row:.0f} ({records.names[int(again.code)]}, {name}): "
            f"duplicates row {first} for {again.year:.0f}; keep one."
        )


def _chosen(name: str, frame: pd.DataFrame, records: Records) -> pd.DataFrame:
    """The figures that can be used, and that the options ask for."""
    for_all = [UNSAID] if name in COUNTS else [UNSAID, UNKNOWN_OR_ALL]
    frame = frame.assign(sex=BOTH if name in _SEXLESS else frame.sex.replace(for_all, BOTH))
    frame["is_dated"] = name == "population" and frame.date.notna().any()
    frame["date"] = _date(frame, records) if name == "population" else 0.5
    if name != "mx" and (name != "asfr" or records.lenient):  # blank rates are filled in later
        frame = frame[frame.value.notna()]
    if name == "asfr":
        frame = frame[frame.value.notna() | ~_beyond_mothers(frame)]
    sexed = frame.sex.isin((FEMALE, MALE))
    if name in ("mx", "deaths", "exposure") and (frame.age == 0).any() and not sexed.any():
        records.note(
            f"{name} for both sexes together is not used; a projection needs it by sex.",
            About.UNUSED_INPUT,
        )
        return frame[:0]
    frame, options = frame[sexed] if name == "mx" and sexed.any() else frame, records.options
    asked = options.in_year(frame.year.to_numpy(), frame.span.to_numpy())
    return frame[asked & options.of_sex(frame.sex.to_numpy())]


def _file_ageless(name: str, frame: pd.DataFrame, records: Records) -> None:
    ageless = frame.age.isin([UNKNOWN_OR_ALL, 0] if name == "e0" else [UNKNOWN_OR_ALL])
    frame = frame.assign(age=frame.age.mask(ageless, NO_AGE))
    fields = {
        k: frame[k].to_numpy() for k in ("code", "year", "span", "sex", "age", "status", "row")
    }
    records.put(name, frame.value.to_numpy(), np.ones(len(frame), bool), **fields)


def file_figures(sheet: Sheet, layout: Layout, records: Records) -> None:
    """Read a table of this layout into `records`."""
    records.official, records.lenient = False, not layout.own
    read = read_figures(sheet, layout, records)
    require_said(read, records)
    for name, frame in read.figures.items():
        if layout.own and name not in ("ax", "ex", "Lx"):
            _require_values(name, frame, read, records)
    # Where the figures stand in one column and without a variant, a missing year is a lost row.
    unmarked = (
        f.column.nunique() == 1 and (f.status == Status.MISSING).any()
        for f in read.figures.values()
    )
    records.even = layout.own and any(unmarked)
    figures = as_net_migration(as_death_rates(read.figures, records), records)
    if records.by_labels and "population" in figures:
        counted = figures["population"].dropna(subset="value")
        figures["population"] = _on_one_day(counted, records).copy()
    _decide(figures, records)
    for name, given in figures.items():
        frame = _chosen(name, given, records).sort_values("date", kind="stable")
        _refuse_duplicates(name, frame, records)
        if name in ("deaths", "births", "exposure", "new_dwellings") and (frame.span > 1).any():
            records.note(
                f"{name} for a period are taken as its total, and not as a mean.",
                About.AMBIGUOUS_INPUT,
            )
            per_year = [column for column in ("value", "error") if column in frame]
            frame = frame.assign(**{column: frame[column] / frame.span for column in per_year})
        if len(frame):
            (_file_ageless if name in _AGELESS else file_by_age)(name, frame, records)
            file_annotations(name, frame, records)
