"""Large, regular CSV files through Arrow, many times faster than row by row.

A block that Arrow refuses goes to the ordinary reader, which mends it or names the row.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from popfutures.data.readers.sheets import Sheet
from popfutures.data.readers.table import Table
from popfutures.support.arrays import Array

_BLOCK = 1 << 25  # characters
_SMALL = 1 << 20  # below this, loading Arrow takes longer than it saves


@dataclass(frozen=True)
class Columns(Table):
    """A table of which only some columns were read: numbers as such, and text by its distinct cells."""

    values: dict[int, Array] = field(default_factory=dict)
    texts: dict[int, list[str]] = field(default_factory=dict)

    def select(self, keep: Array) -> "Columns":
        if keep.dtype == bool and keep.all():
            return self
        values = {column: values[keep] for column, values in self.values.items()}
        return replace(self, values=values, rows=self.rows[keep])

    def cell(self, row: int, column: int) -> str:
        value = self.values[column][row]
        return self.texts[column][value] if column in self.texts else f"{value:g}"

    def distinct(self, column: int | None) -> tuple[Array, list[str]]:
        if column is None:
            return super().distinct(column)
        present = np.bincount(self.values[column], minlength=len(self.texts[column])) > 0
        texts = [" ".join(self.texts[column][k].split()) for k in np.flatnonzero(present)]
        return (present.cumsum() - 1)[self.values[column]], texts

    def numbers(self, column: int, *, optional: bool = False, counts: bool = False) -> Array:
        values = self.values[column]
        if not optional and np.isnan(values).any():
            raise self.error(int(np.argmax(np.isnan(values))), column, "the value is missing.")
        return values


def _parsed(
    sheet: Sheet, text: str, first: int, numbers: list[int], words: list[int]
) -> Columns | None:
    import pyarrow as pa
    from pyarrow import csv

    names = [str(k) for k in range(len(sheet.header.labels))]
    kinds: dict[str, Any] = {str(k): pa.float64() for k in numbers}
    kinds |= {str(k): pa.dictionary(pa.int32(), pa.string()) for k in words}
    try:
        table = csv.read_csv(
            pa.BufferReader(text.encode()),
            csv.ReadOptions(column_names=names, block_size=1 << 22),
            csv.ParseOptions(delimiter=sheet.header.separator, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=kinds, include_columns=list(kinds), null_values=[""]),
        ).combine_chunks()
    except pa.ArrowInvalid:
        return None
    values = {k: table[str(k)].to_numpy() for k in numbers}
    # The first column is a code. Without it, a row is empty or a comment.
    if np.isnan(values[numbers[0]]).any() or any(np.isinf(one).any() for one in values.values()):
        return None
    coded = {k: table[str(k)].chunk(0) for k in words}
    values |= {k: one.indices.to_numpy() for k, one in coded.items()}
    texts = {k: one.dictionary.to_pylist() for k, one in coded.items()}
    return Columns(sheet.header, np.empty((0, 0)), first + np.arange(len(table)), values, texts)


def _blocks(sheet: Sheet) -> Iterator[str]:
    """The text in blocks of whole rows, each unpacked while the last is being parsed."""
    assert sheet.text
    _, ahead, lines = sheet.text

    def following(text: str = "") -> str:
        text += lines.block(_BLOCK)
        while text.count('"') % 2 and len(text) < 2 * _BLOCK and (more := lines.block(_SMALL)):
            text += more  # a quoted cell holds the end of a line
        return text

    with ThreadPoolExecutor(1) as pool:
        text = following("".join(ahead))
        while text:
            coming = pool.submit(following)
            yield text
            text = coming.result()


def fast_chunks(
    sheet: Sheet, numbers: list[int], words: list[int], name: int | None
) -> Iterator[Table]:
    """As `Sheet.chunks`, for a caller that uses only these columns of `numbers` and of `words`."""
    if sheet.text is None or sheet.header.separator not in ",\t" or not sheet.text[1]:
        yield from sheet.chunks(name)
        return
    first = sheet.text[0]
    for text in _blocks(sheet):
        table = _parsed(sheet, text, first, numbers, words) if len(text) > _SMALL else None
        if table is not None:
            yield table
        elif first == sheet.text[0] or text.strip(" \t\r\n,\x1a"):
            yield from sheet.part(text, first).chunks(name)
        first += len(table) if table is not None else text.count("\n") or text.count("\r")
