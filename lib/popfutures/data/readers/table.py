"""Rows of a table as columns of text, with errors that name the file, row and column."""

import contextlib
import functools
import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from popfutures.data.readers.numbers import MISSING, proven_marks, readings, tidy
from popfutures.support.arrays import Array
from popfutures.support.errors import InputError, assume
from popfutures.support.notes import About

#: Between a code and a name that were found in one cell.
CODE_MARK = "\1"
_EVIDENCE_ROWS = 500
_EITHER_WAY = re.compile(r"\s*-?[1-9]\d{0,2}\.\d{3}\s*")


@functools.lru_cache(8192)
def key(label: str) -> str:
    """A column's name without case, spaces and punctuation.

    >>> key(" Country_Code ")
    'countrycode'
    """
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", label).casefold())


@dataclass(frozen=True)
class Header:
    """What stands above a table's rows."""

    origin: str
    labels: list[str]
    title: str = ""
    separator: str = ""
    encoding: str = "utf-8"
    #: Decimal marks proven so far, so that later parts of a long file are read like the first.
    marks: dict[str, str] = field(default_factory=dict)
    #: The rows above it, cell by cell.
    above: list[list[str]] = field(default_factory=list)
    #: Whether it comes from a format that is no text and no workbook, such as PX.
    is_decoded: bool = False

    @property
    def keys(self) -> list[str]:
        return [key(label) for label in self.labels]

    def find(self, *names: str) -> int | None:
        """The position of the first of these columns that exists."""
        keys = self.keys
        for name in names:
            if keys.count(key(name)) > 1:
                raise InputError(f"{self.origin}: more than one column is called {name!r}.")
            if key(name) in keys:
                return keys.index(key(name))
        return None

    def column(self, *names: str) -> int:
        """As `find`, for a column that must exist."""
        position = self.find(*names)
        if position is None:
            raise InputError(f"{self.origin}: no column {names[0]!r} among {self.labels[:12]}.")
        return position


@dataclass(frozen=True)
class Table:
    """Some or all rows: `cells` (row, column) as text, and each row's number in the file."""

    header: Header
    cells: Array
    rows: Array

    def __len__(self) -> int:
        return len(self.rows)

    def select(self, keep: Array) -> "Table":
        return replace(self, cells=self.cells[keep], rows=self.rows[keep])

    def cell(self, row: int, column: int) -> str:
        text = str(self.cells[row, column])  # a workbook's numbers are held with an exponent
        return f"{float(text):.10g}" if re.fullmatch(r"-?\d\.\d*e[-+]\d\d", text) else text

    def distinct(self, column: int | None) -> tuple[Array, list[str]]:
        """Each row's position among the column's distinct cells, and those. An absent one is empty."""
        if column is None:
            return np.zeros(len(self), int), [""]
        index, cells = pd.factorize(self.cells[:, column])
        return index, [" ".join(cell.replace("\u200b", "").split()) for cell in cells]

    def error(self, row: int, column: int, cause: str) -> InputError:
        label = self.header.labels[column]
        return InputError(f"{self.header.origin}, row {self.rows[row]}, column {label!r}: {cause}")

    def require(self, valid: Array, column: int, cause: str) -> None:
        """Refuse the first row that is not valid, quoting its cell before the `cause`."""
        if not valid.all():
            row = int(np.argmin(valid))
            raise self.error(row, column, f"{self.cell(row, column)!r} {cause}")

    def parse(self, column: int | None, read: Callable[[str], Any]) -> Array:
        """Apply `read` to each distinct cell. An absent column counts as empty."""
        index, distinct = self.distinct(column)
        values = []
        for position, cell in enumerate(distinct):
            try:
                values.append(read(cell))
            except InputError as error:
                raise self.error(
                    int(np.argmax(index == position)), column or 0, str(error)
                ) from None
        return np.array(values)[index]

    def names(self, column: int) -> Array:
        """Names of places. Where the file's code page had to be guessed, say how they were read."""
        names = self.parse(column, str)
        self.require(names != "", column, "is empty; every row needs its place.")
        accented = [name for name in np.unique(names).tolist() if not name.isascii()]
        if accented and not self.header.encoding.startswith("utf"):
            assume(
                f"{self.header.origin} is not UTF-8; read as {self.header.encoding}, it names "
                f"{accented[0].rpartition(CODE_MARK)[2]!r}. If that is wrong, save the file as UTF-8.",
                About.AMBIGUOUS_INPUT,
                self.header.origin,
            )
        return names

    def numbers(self, column: int, *, optional: bool = False, counts: bool = False) -> Array:
        """A column of numbers. `counts` may be large enough to have their digits grouped."""
        cells = self.cells[:, column]
        with contextlib.suppress(ValueError):
            values = cells.astype(float)
            pointed = cells if "." in "".join(cells.tolist()) else ()
            dotted = next((c for c in pointed if "." in c and not _EITHER_WAY.fullmatch(c)), None)
            if np.isfinite(values).all() and (dotted or not len(pointed)):
                if dotted:
                    self.header.marks.setdefault(".", dotted)
                return values
        mark = self._decimal_mark(column, cells)

        def read(cell: str) -> float:
            if cell.casefold() in MISSING:
                if optional:
                    return np.nan
                raise InputError("the value is missing.")
            found = readings(tidy(cell))
            if not found or not np.isfinite(list(found.values())).all():
                raise InputError(f"{cell!r} is not a number.")
            if mark in found:
                return found[mark]
            doubtful = "," in cell or (counts and self.header.separator == ";")
            if len(set(found.values())) > 1 and doubtful:
                either = " or ".join(f"{value:g}" for value in found.values())
                raise InputError(f"{cell!r} could be {either}; save numbers without digit groups.")
            return next(iter(found.values()))

        return self.parse(column, read).astype(float)

    def whole_numbers(self, column: int) -> Array:
        values = self.numbers(column, counts=True)
        self.require(
            (values == values.round()) & (abs(values) < 2e9), column, "is no whole number."
        )
        return values.astype(np.int64)

    def _decimal_mark(self, column: int, cells: Iterable[str]) -> str | None:
        own = proven_marks(dict.fromkeys(cells))
        if len(own) > 1:
            row = int(np.argmax(self.cells[:, column] == own[","]))
            raise self.error(row, column, f"{own[',']!r} and {own['.']!r} mix decimal marks.")
        self.header.marks.update(own)
        proven = own or self.header.marks or proven_marks(self.cells[:_EVIDENCE_ROWS].flat)
        return next(iter(proven)) if len(proven) == 1 else None
