"""The UN's workbooks, and their sheets saved as CSV: title rows, then a column for each age or period."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from popfutures.data.readers import labels
from popfutures.data.readers.records import Records
from popfutures.data.readers.sheets import Sheet
from popfutures.data.readers.table import Header, Table, key
from popfutures.data.readers.un_indicators import (
    HEADLINES,
    Headline,
    add_headlines,
    countries_by_variant,
    edition_in,
    last_estimate,
)
from popfutures.data.schema import Status
from popfutures.support.arrays import Array
from popfutures.support.errors import InputError

#: Before 2022 each indicator has a file, with its periods across. By the words of its title:
_ACROSS = {
    r"total fertility\b": Headline("", "", "tfr"),
    r"sex ratio at birth": Headline("", "", "srb", 0.01),
    r"life expectancy at birth": Headline("", "", "e0"),
    r"net number of migrants": Headline("", "", "net_migration", 1000),
    r"total population both sexes combined by (major|region)": Headline(
        "", "", "total_population", 1000
    ),
}


def recognise(keys: list[str]) -> bool:
    named = any(one.startswith(("regionsubregion", "majorarea")) for one in keys)
    coded = "locationcode" in keys or ("countrycode" in keys and named)
    return "variant" in keys and coded


def _subject(header: Header) -> str:
    """The words that say what the figures are: the title, or the file's name without one."""
    return re.sub(r"[\W_]+", " ", header.title if "ile " in header.title.casefold() else
                  f"{header.title} {header.origin}").casefold()  # fmt: skip


def _sex(header: Header) -> int:
    words = _subject(header).split()
    if "both" in words:
        return labels.BOTH
    if "female" in words or "male" in words:
        return labels.FEMALE if "female" in words else labels.MALE
    raise InputError(f"{header.origin}: the title rows, which name the sex, are missing.")


def _starting_with(header: Header, start: str) -> int | None:
    return next((k for k, name in enumerate(header.keys) if name.startswith(key(start))), None)


def _numbered(header: Header, read: Callable[[str], tuple[int, int]]) -> dict[int, tuple[int, int]]:
    try:
        return {k: read(label) for k, label in enumerate(header.labels) if label[:1].isdigit()}
    except InputError as error:
        raise InputError(f"{header.origin}, header: {error}") from None


def _unused(records: Records, header: Header) -> InputError:
    if not (title := re.search(r"(?i)file \S+ (.{,70})", header.title)):
        return InputError(
            f"{header.origin}: the title rows name neither population by age nor fertility rates."
        )
    return records.unused(repr(title[1]))


def _add_age_columns(records: Records, table: Table, fields: dict[str, Any]) -> None:
    header = table.header
    subject = _subject(header)
    if "fertility rates" in subject and "percent" not in subject:
        indicator, scale, sex = "asfr", 0.001, labels.BOTH
    elif (
        re.search(r"population (both sexes combined )?by (five|single|age)", subject)
        and "percent" not in subject
    ):
        indicator, scale, sex = "population", 1000.0, _sex(header)
    else:
        raise _unused(records, header)
    date = 0.0 if indicator == "population" and "1 january" in subject else 0.5
    columns = _numbered(header, labels.age_group)
    # Until 1990 the older editions end with 80+, and have the later groups beside it, empty.
    early = [k for k, (age, width) in columns.items() if width == labels.OPEN and k < max(columns)]
    ends_early = np.isnan(table.numbers(max(columns), optional=True, counts=True)) & bool(early)
    for column, (age, width) in columns.items():
        rows = np.ones(len(table), bool)
        if early and age >= columns[early[0]][0]:
            rows = ends_early if column in early else ~ends_early
        if rows.any():
            records.add(
                indicator, table if rows.all() else table.select(rows), column, scale, date=date,
                sex=sex, age=age, width=width, **{name: one[rows] for name, one in fields.items()},
            )  # fmt: skip


def _statuses(table: Table, records: Records, year: Array | int, span: Array | int) -> Array:
    """An older sheet of a variant starts with the last estimate of the population."""
    header = table.header
    edition = records.options.take_year("edition") or edition_in(f"{header.origin} {header.title}")
    past = table.parse(header.column("Variant"), key) == "estimates"
    past |= np.equal(span, 1) & np.equal(year, last_estimate(edition))
    return np.where(past, Status.ESTIMATE, Status.PROJECTION)


def _add_period_columns(records: Records, table: Table, bound: str, code: Array) -> None:
    header, subject = table.header, _subject(table.header).partition(" estimates ")[0]
    headline = next((one for words, one in _ACROSS.items() if re.search(words, subject)), None)
    if headline is None:
        raise _unused(records, header)
    if headline.indicator == "e0":
        headline = headline._replace(sex=_sex(header))
    for column, (year, span) in _numbered(header, labels.period).items():
        fields = {"year": np.full(len(table), year), "span": np.full(len(table), span)}
        status = _statuses(table, records, year, span)
        add_headlines(records, table, {headline: column}, bound, code=code, status=status, **fields)


def read(sheet: Sheet, records: Records) -> None:
    header = sheet.header
    name_column = _starting_with(header, "Region, subregion") or _starting_with(
        header, "Major area"
    )
    time = header.find("Year", "Period") or _starting_with(header, "Reference date")
    rate_column = _starting_with(header, "Central death rate")
    found = {headline: _starting_with(header, headline.workbook) for headline in HEADLINES}
    headlines = {headline: column for headline, column in found.items() if column is not None}
    if rate_column is not None and _sex(header) == labels.BOTH:
        raise records.unused("life tables for both sexes together")
    for chunk in sheet.chunks(name_column):
        parts = countries_by_variant(chunk, header.find("Type"), header.column("Variant"))
        for bound, table in parts.items():
            code = table.whole_numbers(header.column("Location code", "Country code"))
            names = table.parse(name_column, str)
            records.names |= dict(zip(code.tolist(), names.tolist(), strict=True))
            if time is None:
                _add_period_columns(records, table, bound, code)
                continue
            year, span = table.parse(time, labels.period).T
            fields: dict[str, Any] = {"code": code, "year": year, "span": span}
            fields["status"] = _statuses(table, records, year, span)
            if headlines:
                add_headlines(records, table, headlines, bound, **fields)
            elif bound:
                continue
            elif rate_column is None:
                _add_age_columns(records, table, fields)
            else:
                age = table.parse(header.column("Age (x)"), labels.age_group)[:, 0]
                records.add("mx", table, rate_column, sex=_sex(header), age=age, **fields)
