"""One schedule of mortality, chosen from a file's places, years, sexes and sheets."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from popfutures.data.readers import formats, labels
from popfutures.data.readers.by_age import by_place_and_year
from popfutures.data.readers.figures import UNSAID, read_figures
from popfutures.data.readers.labels import BOTH, FEMALE, MALE, OPEN, UNSTATED
from popfutures.data.readers.layouts import Figures
from popfutures.data.readers.options import Options
from popfutures.data.readers.records import Records, UnusedTable
from popfutures.data.readers.survival import BLANK_FROM, LIFE_COLUMNS, from_columns, side_by_side
from popfutures.data.readers.totals import ByAge, Fault, Findings, over_sexes
from popfutures.demography.ages import regroup
from popfutures.demography.graduation import fill_death_rates
from popfutures.demography.life_table import life_table_columns
from popfutures.support.arrays import SEXES, Array
from popfutures.support.errors import InputError, assume, require_choice
from popfutures.support.notes import About
from popfutures.support.words import listed

_WORDS = (*SEXES, "both")
_MORTALITY = ("mx", "qx", "lx", "deaths")
_AT_RISK = ("exposure", "population")
_BOYS_PER_GIRL = 1.05


class Schedule(NamedTuple):
    """Death rates by age, with whatever else the file says of them."""

    mx: Array
    ages: Array
    ax: Array | None = None
    exposure: Array | None = None
    #: Whether the file itself calls its last group open, or gives its life expectancy.
    ends_open: bool = True


class _Found(NamedTuple):
    """A file's figures, each with the `name` of its place and the `origin` of its table."""

    figures: Figures
    records: Records


def _read(paths: list[Path], options: Options) -> _Found:
    parts: dict[str, list[pd.DataFrame]] = {}
    everything, errors = Records(paths[0].name), []
    for path in paths:
        chosen = options if path is paths[0] else Options(place=options.place)
        files = formats.table_files(path)
        by_shape = all(sheet.rows is None for sheet, *_ in formats.tables(files, chosen))
        for sheet, layout, records in formats.tables(files, chosen, by_shape):
            try:
                if sheet.rows is None:
                    raise UnusedTable(f"{formats.unknown_layout(sheet.header)}")
                read = read_figures(sheet, layout, records)
            except UnusedTable as error:
                errors.append(error)
                continue
            for name, frame in read.figures.items():
                place = "" if "place" in read.guessed else frame.code.map(records.names)
                frame = frame.assign(
                    place=place, origin=records.origin, named_sex="sex" in read.guessed
                )
                parts.setdefault(name, []).append(frame)
        chosen.require_used(path.name)
    figures = {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}
    if not set(_MORTALITY) & set(figures) or _deciding(figures).empty:
        wanted = "age with mx, qx or lx, or with deaths and exposures"
        raise InputError(
            f"{paths[0].name}: found no {wanted}. {errors[0] if errors else ''}".strip()
        )
    return _Found(figures, everything)


def _deciding(figures: Figures) -> pd.DataFrame:
    return pd.concat([figures[name] for name in _MORTALITY if name in figures]).query("age >= 0")


def _one_year(figures: Figures, year: str, origin: str) -> Figures:
    periods = sorted({*_deciding(figures)[["year", "span"]].itertuples(index=False, name=None)})
    words = [labels.period_words(*one) for one in periods]
    chosen = periods
    if year and periods != [(0, 1)]:
        first, span = labels.years_covered(year)
        covering = [one for one in periods if span == 1 and 0 <= first - one[0] < one[1]]
        covering.sort(key=lambda one: abs(one[0] + (one[1] - 1) / 2 - first))
        chosen = [(first, span)] if (first, span) in periods else covering[:1]
    elif year:
        assume(
            f"{origin} names no year, so its one table is taken to be that of {year}.",
            About.AMBIGUOUS_INPUT,
            origin,
        )
    if len(chosen) != 1:
        has = f"the years {words[0]} to {words[-1]}" if len(words) > 3 else listed(words)
        advice = f", and not {year}" if year else "; choose one with --year"
        raise InputError(f"{origin}: holds {has}{advice}.")
    (first, span), found = chosen[0], {}
    for name, frame in figures.items():
        here = (frame.year == first) & (frame.span == span)
        found[name] = frame if name == "population" else frame[here | (frame.year == 0)]
    return found


def _one_table(found: _Found, year: str) -> Figures:
    figures, origin = found.figures, found.records.origin
    places = _deciding(figures).place.unique().tolist()
    if len(places) > 1:
        raise InputError(f"{origin}: holds {listed(places)}; choose one with --location.")
    for name in _AT_RISK:
        if name in figures and places[0]:
            figures[name] = figures[name][figures[name].place.isin((places[0], ""))]
    return _one_year(figures, year, origin)


def _sexes(figures: Figures, sex: int, origin: str) -> list[int]:
    """The file's own codes for the sex that is asked for: one, or both that have to be combined."""
    deciding = _deciding(figures)
    held = set(deciding.sex)
    for one in (
        [sex],
        [UNSAID],
        [labels.UNKNOWN_OR_ALL] * (sex == BOTH),
        [FEMALE, MALE] * (sex == BOTH),
    ):
        if one and held >= set(one):
            return one
    other = _WORDS[min(max(held), BOTH)]
    if deciding.named_sex.all():
        assume(
            f"{origin}: by its name, this is the table of the other sex ({other}).",
            About.AMBIGUOUS_INPUT,
            origin,
        )
        return [max(held)]
    raise InputError(
        f"{origin}: it is for {other}{' sexes' if other == 'both' else 's'}; use --sex {other}."
    )


def _require_adjoining(rows: pd.DataFrame, origin: str) -> None:
    """Where only first ages are given, a gap shows as a group wider than the others."""
    age, width = rows.age.to_numpy(), rows.width.to_numpy()
    gaps = np.diff(age)
    adult = gaps[age[:-1] >= 5]
    usual = np.where(age[:-1] >= 5, adult.min() if len(adult) else gaps, gaps)
    if (age[:-1] < 5).sum() > 2:  # early childhood by single years
        usual[age[:-1] < 5] = 1
    unstated = width[:-1] == UNSTATED
    even = np.where(
        unstated, (gaps == usual) & ((age[:-1] >= 5) | (age[1:] <= 5)), gaps == width[:-1]
    )
    for at in np.flatnonzero(~even)[:1] + 1:
        raise InputError(
            f"{origin}, row {rows.row.iloc[at]}: age {age[at]} follows a gap or an overlap in ages. "
            "If a group is broad, give both its ends, as in 15-44."
        )


def _from_columns(figures: Figures, sex: int, records: Records) -> Schedule:
    own = {
        name: figures[name][figures[name].sex == sex] for name in LIFE_COLUMNS if name in figures
    }
    origins = pd.concat(own).origin.unique().tolist()
    sheets = [origin.rpartition(", sheet ")[2] for origin in origins]
    if len(origins) > 1 and any(one.duplicated(["age", "width"]).any() for one in own.values()):
        raise InputError(
            f"{records.origin}: {listed(sheets)} each hold such a table; choose one with --sheet."
        )
    if all(own[name].value.isna().all() for name in _MORTALITY[:3] if name in own):
        name = next(name for name in _MORTALITY if name in own)
        raise InputError(
            f"{records.origin}, row {own[name].row.min()}, column {name!r}: the whole column is empty."
        )
    try:
        rows = side_by_side(own).sort_values(["age", "width"])
    except InputError as error:
        raise InputError(f"{origins[0]}, {error}") from None
    given = rows[["mx", "qx", "lx"]].notna().any(axis=1)
    if (rows.width == OPEN).sum() > 1:  # Eurostat's, with 85+ beside the single years to 95+
        rows = rows[given]
        rows = rows[(rows.width != OPEN) | (rows.age == rows.age.max())]
    elif not given.iloc[-1] and (rows.width[given] == OPEN).any():
        rows = rows[given]
    if len(rows) < 2:
        raise InputError(f"{origins[0]}: needs death rates at two ages or more.")
    _require_adjoining(rows, origins[0])
    columns, ages = {name: rows[name].to_numpy() for name in LIFE_COLUMNS}, rows.age.to_numpy()
    mx, ax = from_columns(columns, ages, sex == MALE, records)
    known_end = columns["ex"][-1] > 0
    # A table that is cut short, or the WHO's, has another life expectancy there than 1 / mx.
    if known_end and ages[-1] < 100 and not abs(mx[-1] * columns["ex"][-1] - 1) < 0.02:
        mx[-1] = 1 / columns["ex"][-1]
        records.note(
            f"from age {ages[-1]}, the rate is the one that gives the file's own ex.", About.READING
        )
    for at in np.flatnonzero(np.isnan(mx) & (ages < BLANK_FROM))[:1]:
        raise InputError(f"{origins[0]}, row {rows.row.iloc[at]}: the value is missing.")
    if rows.width.iloc[-1] > 0 and not known_end:
        records.note(f"the last age group, from {ages[-1]}, is taken as open.", About.READING)
    return Schedule(mx, ages, ax, None, bool(rows.width.iloc[-1] == OPEN or known_end))


def _counts(frame: pd.DataFrame, sexes: list[int], records: Records) -> list[ByAge]:
    """For each year of `frame`, its counts of these sexes together, checked against its totals."""
    frame = frame.dropna(subset="value").assign(
        date=0.5, code=0, sex=frame.sex.replace(UNSAID, BOTH)
    )
    for again in frame[frame.duplicated(["year", "sex", "age", "width"])].head(1).itertuples():
        raise InputError(
            f"{again.origin}, row {again.row}: age {again.age} is a duplicate for its place, year and sex."
        )
    found = []
    for first, given in by_place_and_year(frame):
        findings = Findings(first.unit)
        try:
            whole = over_sexes(given, findings)
        except Fault as fault:
            raise InputError(f"{first.origin}, row {fault.row}: {fault.cause}.") from None
        if findings.spread:
            records.note(
                f"{findings.spread:,.0f} of unknown age or sex are spread pro rata.",
                About.FILLED_IN,
            )
        parts = (
            list(whole.values())
            if sexes[0] not in (FEMALE, MALE) or len(sexes) > 1
            else [whole[sex] for sex in sexes if sex in whole]
        )
        if not parts or any(not np.array_equal(part.ages, parts[0].ages) for part in parts):
            raise InputError(
                f"{first.origin}: deaths and those at risk must be for the same sex and ages."
            )
        found.append(
            ByAge(
                parts[0].ages, parts[0].widths, np.sum([p.values for p in parts], 0), parts[0].rows
            )
        )
    return found


def _at_risk(figures: Figures, year: int, span: int, records: Records) -> tuple[pd.DataFrame, int]:
    """The counts whose mean is exposed, and the years for which it is."""
    if len(figures.get("exposure", ())):
        return figures["exposure"], 1
    people = figures["population"]
    if (
        (
            ((people.year == year) & (people.span == span)).any()
            and (span > 1 or not (people.date % 1 == 0).any())
        )
        or not year
        or not people.year.any()
    ):
        here = people[(people.year == year) | (people.year == 0) | (not year)]
        if span > 1:
            records.note(
                "over a period, deaths and populations are both taken as totals, or both as means.",
                About.AMBIGUOUS_INPUT,
            )
        return here, 1
    away = (people.year + people.date.fillna(0.5) - (year + span / 2)).abs()
    nearest = people[away == away.min()]
    if away.min() > 2.5:
        raise InputError(f"{records.origin}: it has no population near {year}.")
    if nearest.year.nunique() == 1 and away.min() > 0.1:
        records.note(
            f"the deaths are divided by the population of {nearest.year.iloc[0]}.", About.FILLED_IN
        )
    return nearest, span


def _from_counts(figures: Figures, sexes: list[int], records: Records) -> Schedule:
    first = figures["deaths"].iloc[0]
    people, years = _at_risk(figures, first.year, first.span, records)
    (deaths,), counts = _counts(figures["deaths"], sexes, records), _counts(people, sexes, records)
    ages = deaths.ages
    for one in (deaths, *counts):
        _require_adjoining(
            pd.DataFrame({"age": one.ages, "width": one.widths, "row": one.rows}), records.origin
        )
        ages = np.intersect1d(ages, one.ages)
    if len(ages) < 2 or any(one.ages[0] != deaths.ages[0] for one in counts):
        raise InputError(f"{records.origin}: deaths and those at risk must start at the same age.")
    exposure = years * np.mean([regroup(one.values, one.ages, ages) for one in counts], 0)
    events = regroup(deaths.values, deaths.ages, ages)
    # The open group needs a death, and every group somebody at risk.
    last = np.flatnonzero(events > 0).max(initial=0)
    groups = np.flatnonzero((exposure > 0) & (np.arange(len(ages)) <= last))
    if len(groups) < 2 or groups[0]:
        raise InputError(f"{records.origin}: there are too few deaths or people for a life table.")
    if len(groups) < len(ages) and ages[np.setdiff1d(np.arange(len(ages)), groups)[0]] < 100:
        records.note(
            "groups without people, and the oldest without deaths, join the one before.",
            About.FILLED_IN,
        )
    events, exposure = (np.add.reduceat(values, groups) for values in (events, exposure))
    if (events[ages[groups] < BLANK_FROM] > 1.5 * exposure[ages[groups] < BLANK_FROM]).any():
        raise InputError(f"{records.origin}: more people die than are at risk; check the units.")
    return Schedule(events / exposure, ages[groups], None, exposure, deaths.widths[-1] == OPEN)


def _completed(one: Schedule, records: Records) -> Schedule:
    mx = one.mx
    if not (mx > 0).any():
        raise InputError(f"{records.origin}: every rate is zero: nobody would die.")
    if np.isnan(mx).any():
        records.note("blank death rates are filled in from the ages beside them.", About.FILLED_IN)
        mx = fill_death_rates(mx, one.ages)
    if mx[-1] == 0:
        records.note(
            "the open age group has no deaths, so it takes the highest other rate.", About.FILLED_IN
        )
        mx[-1] = mx.max()
    return one._replace(mx=mx)


def _combined(women: Schedule, men: Schedule, records: Records) -> Schedule:
    if not np.array_equal(women.ages, men.ages):
        raise InputError(f"{records.origin}: the sexes have other ages, and cannot be combined.")
    records.note(
        f"the sexes' tables are combined at {_BOYS_PER_GIRL} boys born per girl.", About.READING
    )
    rates = np.array([women.mx, men.mx])
    lived = life_table_columns(rates, women.ages, np.array([False, True]))["Lx"] + 1e-300
    return women._replace(mx=np.average(rates, 0, lived * [[1], [_BOYS_PER_GIRL]]), ax=None)


def read_schedule(paths: list[Path], sex: str, options: Options) -> Schedule:
    """The one schedule that these choices leave. Further `paths` may hold those at risk."""
    require_choice("sex", sex, _WORDS)
    year = options.year
    found = _read(paths, replace(options, year=""))
    figures, records = _one_table(found, year), found.records
    sexes = _sexes(figures, _WORDS.index(sex), records.origin)
    if len(figures.get("deaths", ())) and any(len(figures.get(name, ())) for name in _AT_RISK):
        schedule = _from_counts(figures, sexes, records)
    elif len(paths) > 1:
        raise InputError(
            f"--exposures needs deaths in {paths[0].name}, and exposures or populations of their "
            f"place and year in {paths[1].name}."
        )
    elif not any(len(figures.get(name, ())) for name in _MORTALITY[:3]):
        raise InputError(
            f"{records.origin}: holds deaths alone; give those at risk with --exposures."
        )
    else:
        each = [_completed(_from_columns(figures, one, records), records) for one in sexes]
        schedule = each[0] if len(each) == 1 else _combined(each[0], each[1], records)
    for note in records.notes:
        assume(note)
    return schedule


def read_death_rates(path: str | Path, sex: str) -> tuple[Array, Array]:
    """Rates and ages from a file that holds one schedule for this sex."""
    return read_schedule([Path(path)], sex, Options())[:2]
