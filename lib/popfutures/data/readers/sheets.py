"""Finding the tables in a file, under any title rows and with any separator."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from popfutures.data.readers.decoders import decoded, rows_of
from popfutures.data.readers.decoding import (
    Lines,
    byte_streams,
    is_workbook,
    require_size,
    require_small_sheets,
    text_lines,
)
from popfutures.data.readers.dimensions import ages_in
from popfutures.data.readers.numbers import has_figures, is_number
from popfutures.data.readers.options import FRAME
from popfutures.data.readers.table import Header, Table, key
from popfutures.support.errors import InputError
from popfutures.support.limits import MAX_TIDY_CELLS, MAX_WORKBOOK_BYTES

Recognise = Callable[[list[str]], object]
Rows = Iterator[tuple[int, list[str]]]
#: Finds the position of the header among a table's first rows, which may be divided by spaces.
_Finder = Callable[[list[list[str]], bool], int | None]

_TITLE_ROWS = 60
_CHUNK_CELLS = 1_000_000
_SEPARATORS = (",", "\t", ";", "|", " ")


def is_comment(cell: str) -> bool:
    """Whether a row that begins so is to be skipped. A spreadsheet's error also begins with `#`.

    >>> is_comment("# Source: census"), is_comment("#DIV/0!"), is_comment("#N/A")
    (True, False, False)
    """
    cell = cell.strip()
    return cell.startswith(("#", "\x1a")) and not re.fullmatch(
        r"#[¡¿]?[A-Z/0]+[!?]|#N/?[ADV]", cell
    )


@dataclass
class Sheet:
    """A table that is read as it streams by. `rows` is None if no header was recognised."""

    header: Header
    rows: Rows | None
    #: Of a text file, in place of `rows`: the first row's number, the lines read ahead, and the rest.
    text: tuple[int, list[str], Lines] | None = None

    def part(self, text: str, first: int) -> "Sheet":
        """The sheet of some of its lines, of which the `first` has that number."""
        lines = io.StringIO(text, newline="")
        return Sheet(
            self.header, _text_rows(self.header.origin, lines, self.header.separator, first)
        )

    def chunks(self, name_column: int | None = None) -> Iterator[Table]:
        """The rows in parts. An unquoted comma in `name_column` is mended."""
        rows = self._data_rows(name_column)
        size = _CHUNK_CELLS // len(self.header.labels) + 1
        empty = True
        while part := list(itertools.islice(rows, size)):
            empty = False
            numbers, cells = zip(*part, strict=True)
            yield Table(self.header, np.array(cells, object), np.array(numbers))
        if empty:
            raise InputError(f"{self.header.origin}: there are no rows under the header.")

    def whole(self) -> Table:
        if self.text:
            self.text[2].require_cells(len(self.header.labels), MAX_TIDY_CELLS)
        parts = list(self.chunks())
        cells, rows = (np.concatenate([getattr(p, a) for p in parts]) for a in ("cells", "rows"))
        return Table(self.header, cells, rows)

    def _data_rows(self, name_column: int | None) -> Rows:
        labels = self.header.labels
        width = len(labels)
        footnote = None
        for number, row in self.rows or ():
            if len(row) != width or not row[-1].strip() or row[0][:1] in ("#", labels[0][:1]):
                filled = [cell for cell in row if cell.strip()]
                if not filled or is_comment(filled[0]) or row == labels:
                    continue
                if len(filled) == 1 and width > 1 and not re.fullmatch(r"[\d\s.,+-]+", filled[0]):
                    footnote = footnote or (number, filled[0])
                    continue
                row = self._fitted(number, row, name_column)
            if footnote:  # a lone note may follow the table, but inside it is a broken row
                raise InputError(
                    f"{self.header.origin}, row {footnote[0]}: {footnote[1][:40]!r} stands alone "
                    f"in a table of {width} columns."
                )
            yield number, row

    def _fitted(self, number: int, row: list[str], name_column: int | None) -> list[str]:
        width = len(self.header.labels)
        while len(row) > width and not row[-1].strip():
            row.pop()
        if name_column is not None and len(row) == width + 1:
            name = row[name_column : name_column + 2]
            if re.search("[a-z]", name[1]):
                row[name_column : name_column + 2] = [",".join(name)]
        if len(row) > width:
            raise InputError(
                f"{self.header.origin}, row {number}: {len(row)} cells under {width} columns. "
                "A name or number that holds the separator needs quotes."
            )
        return row + [""] * (width - len(row))


def _heads_figures(rows: list[list[str]], at: int, spaced: bool) -> bool:
    """Whether a row heads a table, and is not a title that happens to use a column's word."""
    heading = rows[at]
    below = [row for row in rows[at + 1 :] if any(cell.strip() for cell in row)][:6]
    first = next((row for row in below if any(map(is_number, row[1:]))), None)
    if first is None or len(heading) < 2 or sum(bool(cell.strip()) for cell in heading) < 2:
        return False
    return len(first) == len(heading) or not spaced


def _by_headings(recognise: Recognise, loosely: bool) -> _Finder:
    def find(rows: list[list[str]], spaced: bool) -> int | None:
        found = (k for k, row in enumerate(rows) if recognise([key(cell) for cell in row]))
        return next((k for k in found if not loosely or _heads_figures(rows, k, spaced)), None)

    return find


def _holds_figures(row: list[str]) -> bool:
    """Whether a row has numbers beside its labels, which are neither years nor a run of ages."""
    return has_figures(row) and not ages_in(
        dict.fromkeys(one for one in row[1:] if re.search(r"\d", one))
    )


def _are_alike(row: list[str], below: list[str]) -> bool:
    """Whether a row is one of figures too, although they look like years, or are missing or mistyped."""
    digits, others = (
        [bool(re.search(r"\d", cell)) if cell else None for cell in one] for one in (row, below)
    )
    years = sum(bool(re.fullmatch(r"\d{4}", cell)) for cell in row)
    shared = sum(one == two != "" for one, two in zip(row, below, strict=False))
    return shared >= max(2, len(row) / 2) or (
        digits == others and (years == 1 or digits.count(True) > years or row[0] == below[0])
    )


def _by_shape(rows: list[list[str]], spaced: bool) -> int | None:
    """Whatever its words, a header stands over the first rows of figures."""
    wide = [k for k, row in enumerate(rows) if sum(bool(cell.strip()) for cell in row) > 1]
    runs = (n for n in range(1, len(wide)) if all(_holds_figures(rows[k]) for k in wide[n : n + 2]))
    if not (first := next(runs, 0)) or _holds_figures(rows[wide[first - 1]]):
        return None
    while first > 1 and _are_alike(rows[wide[first - 1]], rows[wide[first]]):
        first -= 1
    # Of several rows of headings, the one that also names the rows' labels.
    above = [k for k in wide[max(first - 3, 0) : first] if k >= wide[first - 1] - 2][::-1]
    as_wide = (
        k for k in above if rows[k][0].strip() and rows[k][: len(rows[wide[first]])][-1].strip()
    )
    at = next(as_wide, above[0])
    return None if spaced and len(rows[at]) != len(rows[wide[first]]) else at


def _sheet(origin: str, top: list[list[str]], at: int, rows: Rows, **how: Any) -> Sheet:
    labels = [cell.strip().strip("\ufeff") for cell in top[at]]
    while not labels[-1]:
        labels.pop()
    title = " ".join(word for row in top[:at] for cell in row for word in cell.split())
    return Sheet(Header(origin, labels, title, above=top[:at], **how), rows)


def _unknown(origin: str, first: str, top: list[list[str]]) -> Sheet:
    return Sheet(Header(origin, [first[:80]], above=top), None)


def _split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = (line.strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _text_rows(origin: str, lines: Iterable[str], separator: str, first: int) -> Rows:
    number = first
    try:
        for number, row in enumerate(_split(lines, separator), first):
            yield number, row
    except csv.Error as error:
        raise InputError(f"{origin}, row {number + 1}: {error}; is a quote left open?") from None


def _text_sheet(origin: str, encoding: str, lines: Lines, ways: list[_Finder]) -> Sheet:
    head = list(itertools.islice(lines, _TITLE_ROWS))
    tops = {
        separator: [
            next(_split([line[:100_000].replace("\0", "")], separator), []) for line in head
        ]
        for separator in _SEPARATORS
    }
    # A shape says less than headings do, and a decimal comma could pass for a separator.
    widest = sorted(tops, key=lambda mark: (mark == " ", mark == ",", -sum(map(len, tops[mark]))))
    for find in ways:
        for separator in widest if find is _by_shape else tops:
            if (at := find(top := tops[separator], separator == " ")) is not None:
                rows = _text_rows(origin, itertools.chain(head[at + 1 :], lines), separator, at + 2)
                sheet = _sheet(origin, top, at, rows, separator=separator, encoding=encoding)
                return replace(sheet, text=(at + 2, head[at + 1 :], lines))
    first = next((line.strip() for line in head if line.strip()), "")
    divided = max(_SEPARATORS, key=lambda mark: sum(len(row) > 1 for row in tops[mark]))
    return _unknown(origin, first, tops[divided])


def _cell_text(cell: object) -> str:
    if isinstance(cell, bytes):  # older Parquet files do not mark their text as such
        return cell.decode(errors="replace")
    if isinstance(cell, float):
        # A workbook's numbers are exact; the exponent keeps 1.234 from looking like digit groups.
        return str(int(cell)) if cell.is_integer() else np.format_float_scientific(cell)
    return str(cell)


def _sheet_of_cells(
    origin: str, rows: Iterable[Iterable[object]], ways: list[_Finder], **how: Any
) -> Sheet:
    cells = ([_cell_text(cell) for cell in row] for row in rows)
    top = list(itertools.islice(cells, _TITLE_ROWS))
    if (at := next((at for find in ways if (at := find(top, False)) is not None), None)) is None:
        return _unknown(origin, next((",".join(row) for row in top if any(row)), ""), top)
    return _sheet(origin, top, at, enumerate(itertools.chain(top[at + 1 :], cells), at + 2), **how)


def _workbook_sheets(path: Path, ways: list[_Finder]) -> Iterator[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook

    require_size(path.name, path.stat().st_size, MAX_WORKBOOK_BYTES)
    require_small_sheets(path)
    try:
        with path.open("rb") as handle:
            workbook = CalamineWorkbook.from_filelike(handle)
        for name in workbook.sheet_names:
            sheet = workbook.get_sheet_by_name(name)
            filled = sheet.iter_rows() if sheet.height else ()  # older releases panic on no rows
            yield _sheet_of_cells(f"{path.name}, sheet {name!r}", filled, ways)
    except CalamineError as error:
        raise InputError(f"{path.name}: the workbook is damaged or locked ({error}).") from error


def sheets(
    path: Path | pd.DataFrame,
    recognise: Recognise | None,
    loosely: Recognise | None = None,
    by_shape: bool = False,
) -> Iterator[Sheet]:
    """Every sheet or archived file in `path`. `recognise` is shown each row's keys in turn.

    If it knows none, `loosely` is shown those of the rows that stand above figures. Last, a header
    may be found `by_shape`.
    """
    ways = [_by_headings(one, bool(k)) for k, one in enumerate((recognise, loosely)) if one]
    ways += [_by_shape] * by_shape
    if isinstance(path, pd.DataFrame):
        yield _sheet_of_cells(FRAME, rows_of(path), ways, is_decoded=True)
    elif not path.is_file():
        raise InputError(f"{path}: there is no such file.")
    elif is_workbook(path):
        yield from _workbook_sheets(path, ways)
    else:
        for origin, stream in byte_streams(path):
            if (tables := decoded(origin, stream)) is None:
                stream.seek(0)
                yield _text_sheet(origin, *text_lines(origin, stream), ways)
            for name, rows in tables or ():
                yield _sheet_of_cells(
                    origin + f", sheet {name!r}" * bool(name), rows, ways, is_decoded=True
                )


def unrecognised(header: Header, expected: str) -> InputError:
    """The error for a file in which no header was found."""
    first = header.labels[0]
    if re.match(r"<(!doctype|html|\?xml)", first, re.IGNORECASE):
        return InputError(f"{header.origin}: this is a web page, not a table.")
    found = f"it begins {first!r}" if first else "it is empty"
    return InputError(f"{header.origin}: found no header with {expected}; {found}.")


def first_sheet(path: str | Path, recognise: Recognise, expected: str) -> Iterator[Sheet]:
    """The one table of a file. Loop over it, so that the file stays open while it is read."""
    skipped, found = [], []
    for sheet in sheets(Path(path), recognise):
        if sheet.rows is None:
            skipped.append(sheet.header)
            continue
        found.append(sheet.header.origin)
        if len(found) > 1:
            raise InputError(f"{found[0]} and {found[1]} both hold such a table; keep one.")
        yield sheet
    if not found:
        raise unrecognised(skipped[0] if skipped else Header(str(path), [""]), expected)


def read_table(path: str | Path, recognise: Recognise, expected: str) -> Table:
    """The one table of a small file, whole."""
    (table,) = (sheet.whole() for sheet in first_sheet(path, recognise, expected))
    return table
