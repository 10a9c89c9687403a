"""The UN's CSV files since 2017: a row for each place, variant, year or period, and age."""

import re
from typing import Any

import numpy as np
import pandas as pd

from popfutures.data.readers import labels
from popfutures.data.readers.columnar import fast_chunks
from popfutures.data.readers.options import how_to_say
from popfutures.data.readers.records import Records
from popfutures.data.readers.sheets import Sheet
from popfutures.data.readers.table import Header, Table
from popfutures.data.readers.un_indicators import (
    HEADLINES,
    add_headlines,
    countries_by_variant,
    edition_in,
    last_estimate,
)
from popfutures.data.schema import Status
from popfutures.support.arrays import Array
from popfutures.support.notes import About

#: These have the columns of a population, and only the name tells them apart.
_NOT_POPULATIONS = {"exposure": "exposures", "percent": "percentages"}
_BY_AGE = ("PopFemale", "PopMale", "PopTotal", "mx", "ASFR", "AgeGrpStart", "AgeGrpSpan")


def recognise(keys: list[str]) -> bool:
    return {"locid", "variant", "time"} <= set(keys)


def _last_estimate(header: Header, records: Records) -> int:
    """The files call past and future alike "Medium", so only the edition divides them."""
    edition = records.options.take_year("edition") or edition_in(records.origin)
    if base := records.options.take_year("base"):
        return base
    if not edition:
        edition = 2022 if header.find("LocTypeName") is not None else 2017
        records.note(
            f"the name gives no edition, so only the years to {last_estimate(edition)} count as "
            f"estimates; for another, {how_to_say(records.origin, 'edition=2024')}.",
            About.AMBIGUOUS_INPUT,
        )
    return last_estimate(edition)


def _population_date(table: Table, year: Array) -> float:
    """The two files have the same columns. Their names differ, and so does MidPeriod."""
    if "1january" in table.header.origin.casefold():
        return 0.0
    middle = table.header.find("MidPeriod")
    named = "populationby" in table.header.origin.casefold()
    return (
        0.0 if not named and middle is not None and (table.numbers(middle) == year).all() else 0.5
    )


def _add_populations(records: Records, table: Table, fields: dict[str, Any]) -> None:
    header = table.header
    columns = [header.column("PopFemale"), header.column("PopMale")]
    women, men = (table.numbers(column, counts=True) for column in columns)
    if not records.has_figures:  # a file that was renamed; the last year here may be cut short
        sums = pd.Series(women).groupby([fields["code"], fields["year"]], sort=False).sum()
        if len(sums) > 1 and np.allclose(sums.iloc[:-1], 100, atol=0.1):
            raise records.unused("percentages")
    if (total := header.find("PopTotal")) is not None:
        stated = table.numbers(total, optional=True, counts=True)
        for at in np.flatnonzero(abs(stated - women - men) > 0.005 * stated + 1.01)[:1]:
            if not any(note.kind is About.TOTAL_DIFFERS for note in records.notes):
                sizes = f"{stated[at]:g}, and the sexes add up to {women[at] + men[at]:g}"
                records.note(
                    f"in row {table.rows[at]}, PopTotal is {sizes}; the sexes are used.",
                    About.TOTAL_DIFFERS,
                )
    date = _population_date(table, fields["year"])
    for sex, column in enumerate(columns):
        records.add("population", table, column, 1000, date=date, sex=sex, **fields)


def _add_by_age(records: Records, table: Table, fields: dict[str, Any]) -> None:
    header = table.header
    fields["age"] = table.whole_numbers(header.column("AgeGrpStart"))
    table.require(abs(fields["age"] - 65) <= 65, header.column("AgeGrpStart"), "is no age.")
    fields["width"] = table.whole_numbers(header.column("AgeGrpSpan"))
    if header.find("PopFemale") is not None:
        _add_populations(records, table, fields)
    elif header.find("mx") is not None:
        sexes = table.parse(header.column("Sex"), labels.sex)
        keep = sexes != labels.BOTH
        if keep.any():
            fields = {name: values[keep] for name, values in fields.items()}
            records.add("mx", table.select(keep), header.column("mx"), sex=sexes[keep], **fields)
    else:
        records.add("asfr", table, header.column("ASFR"), 0.001, **fields)


def _require_used(header: Header, records: Records, by_age: bool, headlines: object) -> None:
    name = re.split(r"[/\\]", records.origin)[-1].casefold()
    for word, what in _NOT_POPULATIONS.items():
        if word in name and header.find("PopFemale") is not None:
            raise records.unused(what)
    if not (
        any(header.find(c) is not None for c in ("PopFemale", "mx", "ASFR"))
        if by_age
        else headlines
    ):
        raise records.unused(f"the UN's {', '.join(header.labels[-3:])}")


def read(sheet: Sheet, records: Records) -> None:
    header = sheet.header
    by_age = header.find("AgeGrpStart") is not None
    found = {headline: header.find(headline.bulk) for headline in HEADLINES}
    headlines = {headline: column for headline, column in found.items() if column is not None}
    _require_used(header, records, by_age, headlines)
    estimated_to = _last_estimate(header, records)

    def existing(*names: str) -> list[int]:
        return [column for column in map(header.find, names) if column is not None]

    numbers = existing("LocID", "MidPeriod") + (
        existing(*_BY_AGE) if by_age else [*headlines.values()]
    )
    words = existing("LocTypeName", "Location", "Variant", "Time", "Sex")
    for chunk in fast_chunks(sheet, numbers, words, header.find("Location")):
        parts = countries_by_variant(chunk, header.find("LocTypeName"), header.column("Variant"))
        for bound, table in parts.items():
            code = table.whole_numbers(header.column("LocID"))
            year, span = table.parse(header.column("Time"), labels.period).T
            index, names = table.distinct(header.find("Location"))
            changes = np.flatnonzero(np.diff(code, prepend=-1))
            records.names |= {int(code[row]): names[index[row]] for row in changes}
            past = year + span * (span > 1) <= estimated_to
            status = np.where(past, Status.ESTIMATE, Status.PROJECTION)
            fields = {"code": code, "year": year, "span": span, "status": status}
            if not by_age:
                add_headlines(records, table, headlines, bound, **fields)
            elif not bound:
                _add_by_age(records, table, fields)
