"""Every format that is read, and which of them a table has. A new one is one entry here."""

import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from types import ModuleType
from typing import TypeAlias

import pandas as pd

from popfutures.data.readers import bayespop, tidy, un_bulk, un_workbook, wide
from popfutures.data.readers.columns import ACROSS
from popfutures.data.readers.filing import file_figures
from popfutures.data.readers.layouts import Layout
from popfutures.data.readers.options import Options, how_to_say
from popfutures.data.readers.publishers import eurostat, human_databases, us_census, who, world_bank
from popfutures.data.readers.records import Clash, Records, UnusedTable
from popfutures.data.readers.sheets import Sheet, sheets, unrecognised
from popfutures.data.readers.table import Header, key
from popfutures.data.readers.vocabulary import SEXES
from popfutures.support.errors import InputError
from popfutures.support.notes import About, Note
from popfutures.support.words import listed

PUBLISHED = (
    eurostat.TSV,
    eurostat.SDMX,
    world_bank.LAYOUT,
    who.LAYOUT,
    us_census.NATION_AND_STATES,
    us_census.NATION_BY_MONTH,
    us_census.COUNTIES,
    us_census.COUNTIES_ACROSS,
    us_census.INTERNATIONAL,
    human_databases.LAYOUT,
)
#: These have variants, bounds and files of millions of rows, and so a reader each.
_EDITIONS = (un_bulk, un_workbook, bayespop)
_ENDINGS = (
    (".csv", ".tsv", ".txt", ".tab", ".gz", ".zip", ".xlsx", ".xls", ".ods", ""),
    (".px", ".json", ".parquet", ".rda", ".rdata", ".rds"),
)
_NO_TABLE = re.compile(
    "locations|readme|notes|metadata|structure|summary|information", re.IGNORECASE
)
_REFUSED, _UNUSED, _UNCLEAR, _UNKNOWN = range(4)
Source: TypeAlias = Path | pd.DataFrame


def table_files(path: Path) -> list[Path]:
    """A file, or those of a folder that may hold tables. Other formats count only without text or workbooks."""
    if not path.is_dir():
        return [path]
    visible = [file for file in path.iterdir() if file.is_file() and file.name[0] not in ".~"]
    usual, other = ([f for f in visible if f.suffix.lower() in endings] for endings in _ENDINGS)
    # The UN's corrections are published apart, and must come last to win.
    return sorted(usual or other, key=lambda file: ("update" in file.name.lower(), file.name))


def _recognise(keys: list[str]) -> bool:
    formats: tuple[Layout | ModuleType, ...] = (
        *(one for one in PUBLISHED if not one.title),
        tidy.LAYOUT,
        *_EDITIONS,
    )
    return len(keys) > 1 and any(one.recognise(keys) for one in formats)


def layout_of(header: Header) -> Layout:
    """The description that fits a header, which may be no more than that of any wide table."""
    return next((one for one in (*PUBLISHED, tidy.LAYOUT) if one.matches(header)), wide.LAYOUT)


def _edition_reader(header: Header) -> ModuleType | None:
    found = (reader for reader in _EDITIONS if reader.recognise(header.keys))
    return next(found, None) if layout_of(header) is wide.LAYOUT else None


def tables(
    files: Sequence[Source], options: Options, by_shape: bool = False
) -> Iterator[tuple[Sheet, Layout, Records]]:
    """Every table that the option `sheet` asks for, with its layout and the records to read it into.

    Its header is found by known headings, or else `by_shape`. If none is found, it has no rows.
    """
    names, found = [], False
    named = {key(name) for role in options.named().keys() - SEXES for name in options.named()[role]}
    named -= {key(ACROSS)}
    exactly = None if by_shape else named.issubset if named else _recognise
    loosely = None if by_shape or named else wide.recognise
    for file in files:
        for sheet in sheets(file, exactly, loosely, by_shape or bool(named)):
            header = sheet.header
            names.append(header.origin.rpartition(", sheet ")[2])
            if options.wants_sheet(header.origin):
                records = Records(header.origin, options, file if isinstance(file, Path) else None)
                found = True
                records.by_labels = by_shape or bool(options.columns) or header.is_decoded
                yield sheet, wide.LAYOUT if options.columns else layout_of(header), records
    if options.sheet and not found:
        raise InputError(f"there is no sheet {options.sheet!r}, only {listed(names, 8)}.")


def unknown_layout(header: Header) -> InputError:
    """The error for a file in which no table of figures was found."""
    return unrecognised(header, "rows of figures under it")


def _with_advice(error: InputError, records: Records) -> InputError:
    """A refusal by the general reader says how its columns were taken, unless it says what to do."""
    is_plain = not records.by_labels and not re.search("duplicates|holds nothing", str(error))
    if is_plain or not records.columns or re.search(r"::|attrs\[", str(error)):
        return error
    advice = how_to_say(records.origin, records.columns)
    return type(error)(
        f"{error} If its columns are misunderstood, {advice}, with the right headings."
    )


def read_tables(
    files: Sequence[Source],
    options: Options,
    keep: Callable[[Records], None],
    is_folder: bool = False,
) -> list[str]:
    """Hand the records of each table to `keep`. Returns notes on those that were skipped.

    Beside other tables, one that is unknown, unused or only loosely recognised does no harm. Tables
    are sought by their shape only if none with known headings can be used.
    """
    any_kept, tried = False, dict[str, list[str] | None]()
    #: By the table, how well it was understood, and why it was skipped.
    skipped: dict[str, tuple[int, InputError]] = {}
    for by_shape in (False, True):
        for sheet, layout, records in () if any_kept else tables(files, options, by_shape):
            origin, edition = records.origin, not options.columns and _edition_reader(sheet.header)
            if by_shape and (sheet.rows is None or tried[origin] in (sheet.header.labels, None)):
                continue
            is_general = not edition and layout is wide.LAYOUT
            tried[origin] = sheet.header.labels if is_general else None  # it may be a title
            if sheet.rows is None:
                if is_folder and bayespop.is_named_for_it(origin):
                    raise unrecognised(sheet.header, "country_code and years")
                skipped[origin] = _UNKNOWN, unknown_layout(sheet.header)
                continue
            try:
                edition.read(sheet, records) if edition else file_figures(sheet, layout, records)
                keep(records)
                any_kept = True
                skipped.pop(origin, None)
            except InputError as error:
                if isinstance(error, Clash) or not (is_general or isinstance(error, UnusedTable)):
                    raise
                kind = (
                    _UNUSED
                    if isinstance(error, UnusedTable)
                    else _UNCLEAR
                    if by_shape
                    else _REFUSED
                )
                if skipped.get(origin, (_UNKNOWN,))[0] == _UNKNOWN:
                    skipped[origin] = kind, _with_advice(error, records)
    if skipped and not any_kept:
        raise skipped[min(skipped, key=lambda k: (bool(_NO_TABLE.search(k)), skipped[k][0]))][1]
    skipped = {
        k: one for k, one in skipped.items() if one[0] == _REFUSED or not _NO_TABLE.search(k)
    }
    notes: list[str] = [
        Note(f"{error} It was skipped.", About.UNUSED_INPUT, origin)
        for origin, (kind, error) in skipped.items()
        if kind in (_REFUSED, _UNCLEAR)
    ]
    for kind, why in ((_UNUSED, "nothing that is used here"), (_UNKNOWN, "no known table")):
        if names := [origin for origin in skipped if skipped[origin][0] == kind]:
            text = f"{listed(names, 20)}: {'each ' * (len(names) > 1)}holds {why}, and was skipped."
            notes.append(Note(text, About.UNUSED_INPUT, listed(names, 20)))
    return notes
