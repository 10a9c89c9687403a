"""A sheet as people lay it out: headings on several rows, merged cells, sections and footnotes."""

import contextlib
import functools
import itertools
import re
from dataclasses import replace

import numpy as np

from popfutures.data.readers.decoding import require_cells
from popfutures.data.readers.numbers import MISSING, YEAR, is_number
from popfutures.data.readers.outlines import (
    Grid,
    Numbered,
    Row,
    blocks,
    with_sexes_apart,
    without_outline,
    without_stairs,
)
from popfutures.data.readers.phrases import describe, is_age, unit_in
from popfutures.data.readers.records import Records
from popfutures.data.readers.sheets import Sheet, is_comment
from popfutures.data.readers.table import Header, Table, key
from popfutures.data.readers.vocabulary import means, said_in
from popfutures.support.errors import InputError
from popfutures.support.limits import MAX_TABLE_CELLS
from popfutures.support.notes import About
from popfutures.support.words import listed

#: The columns that label rows, by the facet that they give. Of several, the earlier pattern wins.
LABELS = {
    "age": (
        r"agegrpstart",
        r"x|(exact|mothers?)?ages?(groups?|grp|band|class|interval|x|(in)?years|ofmother|"
        r"lastbirthday|attimeofdeath)*(years)?\d{0,3}",
        r"age(time|geo)",  # a corner such as AGE/TIME names the rows first, and then the columns
    ),
    "year": (r"years?|period|time|timeperiod|refdate|referenceperiod", r"time(geo|age|sex)"),
    "sex": (r"(sex|gender)\d{0,3}", r"sex(time|geo)"),
    "place": (
        r"location|place|(area|region|country|district|place|countryarea)?name|lad?name\d*",
        r"area|district|county|municipality|province|state|region|geo(time|age|sex)?",
        r"country(or(area|territory|region)|area|territory)?|nation|entity|geography\d{0,3}|regionsubregioncountryorarea",
    ),
    "code": (r"(reg|area|region|district|geo)?code|ladcode\d*|dguid", r"countrycode"),
    "indicator": (r"indicator|element|characteristics|measure|variable",),
    "unit": (r"units?|uom",),
    "date": (r"(reference|census)?date",),
    "variant": (r"variant",),
}
#: The heading of the column that is added for rows such as "Males", which head those below them.
SECTION = "(section)"


@functools.lru_cache(8192)
def label_of(heading: str) -> str:
    """The facet that a column of this heading gives its rows, or nothing."""
    found = (
        facet
        for facet, names in LABELS.items()
        if re.fullmatch(f"({'|'.join(names)})(labels|codes)?", key(heading))
    )
    return next(found, "")


def _is_year(cell: str) -> bool:
    return list(describe(cell)) == ["year"]


def _holds_figures(row: list[str]) -> bool:
    """Whether a row gives figures for something, such as `Females`, and no headings."""
    cells = [cell for cell in row[1:] if cell]
    figures = any(is_number(cell) and not YEAR.match(cell) for cell in cells)
    return figures and "sex" in describe(row[0]) and not all(map(is_age, cells))


def _stands_above(row: list[str]) -> bool:
    """Whether a row above the header is part of it, and no title."""
    filled = [cell for cell in row if cell]
    is_title = len(filled) == 1 and said_in(filled[0], "by") and "place" in describe(filled[0])
    if is_title or not any(row[1:]):
        return False
    is_corner = label_of(row[0]) or any(means(row[0], one) for one in ("age", "sex", "year"))
    return not row[0] or bool(is_corner) or not set(describe(row[0])) - {"sex", "year"}


def _upper_headings(above: list[list[str]], corner: str, records: Records) -> list[list[str]]:
    """The rows above the header that are part of it. A merged `corner` may be repeated in them."""

    def belongs(row: list[str]) -> bool:
        return _stands_above(row) or (
            any(row[1:]) and (row[0] == corner or (records.by_labels and all(row[-2:])))
        )

    upper = list(itertools.takewhile(belongs, reversed(above)))[::-1]
    for names, codes in itertools.pairwise(above):
        if label_of(codes[0]) == "code" and [*map(bool, names)] == [*map(bool, codes)]:
            upper.append(names)  # whatever their own first cell says
    upper = [row for row in above if row in upper or (label_of(row[0]) and any(row[1:]))]
    if totals := [repr(row[0]) for row in upper if _holds_figures(row)]:
        records.note(
            f"the figures for {listed(totals)} stand above the ages, and are not used.",
            About.UNUSED_INPUT,
        )
    return upper


def is_row_of_units(row: list[str]) -> bool:
    """Whether a row says no more than that its figures are persons, say, or thousands."""
    units = [means(cell, "persons") or key(cell) == key(unit_in(cell)) != "" for cell in row]
    return any(units[1:]) and not any(map(is_number, row))


def without_grand_total(
    table: Table, labels: list[int], figures: list[int], records: Records
) -> Table:
    """A last row that is labelled as a total and no further is checked against all the rows above."""
    last = table.cells[-1, labels].tolist()
    if "" not in last or not any(last) or not all(means(cell, "total") for cell in last if cell):
        return table
    values = np.array([table.numbers(column, optional=True) for column in figures])
    if not np.allclose(np.nansum(values[:, :-1], 1), values[:, -1], 0.005, 1):
        return table
    records.note(f"row {table.rows[-1]} is the sum of all the others.", About.READING)
    return table.select(np.arange(len(table) - 1))


def _numbers_the_columns(row: list[str]) -> bool:
    """Whether a row reads 1, 2, 3 or (1), (2), (3), as under the headings of a printed table."""
    cells = [cell.strip("()") for cell in row if cell]
    return len(cells) > 3 and cells == [str(k + 1) for k in range(len(cells))]


def _stands_below(row: list[str], header: list[str]) -> bool:
    """Whether a row below the header is still part of it."""
    named = [cell for cell, label in zip(row, header, strict=True) if label_of(label)] or row[:1]
    if not any(row) or (
        any(cell and not label_of(cell) for cell in named) and not is_row_of_units(row)
    ):
        return False
    return all(_is_year(cell) or not is_number(cell) for cell in row if cell)


def _carried_on(cells: list[str]) -> list[str]:
    """A merged cell is saved in its first place, and leaves the others empty."""
    return list(itertools.accumulate(cells, lambda last, cell: cell or last, initial=""))[1:]


def _merged(row: list[str], sides: list[bool]) -> list[str]:
    """A heading also stands over the empty cells to its right."""
    filled = _carried_on(row)
    return [
        own if side else ("" if label_of(cell) else cell)
        for own, cell, side in zip(row, filled, sides, strict=True)
    ]


def _grid(sheet: Sheet) -> Grid:
    """The sheet's rows, without any margin."""
    header = sheet.header
    if sheet.text:
        sheet.text[2].require_cells(len(header.labels), MAX_TABLE_CELLS)
    below = [(number, row) for number, row in sheet.rows or () if not is_comment("".join(row[:1]))]
    rows = [*header.above, header.labels, *(row for _, row in below)]
    width = max(map(len, rows))
    require_cells(header.origin, width * len(rows))
    tidied = functools.cache(lambda cell: " ".join(cell.split()))
    rows = [[*map(tidied, row), *[""] * (width - len(row))] for row in rows]
    at = len(header.above)
    end = next((k for k in range(len(rows) - 1, at, -1) if rows[k].count("") < width - 1), at)
    margin = next(k for k in range(width) if any(row[k] for row in rows[at : end + 1]))
    rows = [
        row[margin:] if not any(row[:margin]) else [" ".join(row)] + [""] * (width - margin - 1)
        for row in rows
    ]
    return Grid(
        rows[:at],
        rows[at],
        [(n, row) for (n, _), row in zip(below, rows[at + 1 :], strict=True)],
    )


def _body(
    rows: list[tuple[int, list[str]]],
    sides: list[bool],
    stack: list[list[str]],
    section: str,
    records: Records,
) -> list[tuple[int, list[str]]]:
    """The rows of figures, each with the heading of its section in a last cell."""

    def figures(row: list[str]) -> list[str]:
        return [cell for cell, side in zip(row, sides, strict=True) if not side]

    ends = (k for k in reversed(range(len(rows))) if any(map(is_number, figures(rows[k][1]))))
    last = next(ends, -1)
    while last + 1 < len(rows) and is_age(rows[last + 1][1][sides.index(True)]):
        last += 1  # its figures are blank or mistyped, and it is no footnote
    body = []
    for number, row in rows[: last + 1]:
        filled = [cell for cell in row if cell]
        lone = len(filled) == 1 and not is_number(filled[0]) and filled[0].casefold() not in MISSING
        if (lone and not re.match(r"[\d<]|(?i:under )\d", filled[0])) or (
            len(filled) == 1 and _is_year(filled[0])
        ):
            section = filled[0]
        elif (
            filled
            and records.by_labels
            and not any(itertools.compress(row, sides))
            and row not in stack
        ):
            records.note(f"row {number} has no label, and is not used.", About.UNUSED_INPUT)
        elif filled and row not in stack:
            body.append((number, [*row, section]))
    return body


def _plain_headings(grid: Grid) -> Grid:
    """With `Age5` as an age, `Area 3` as the label of a place's name, and no row of column numbers."""
    above, main, below = grid
    main = ["" if key(cell) == "nodata" else cell for cell in main]
    numbered = [re.sub(r"(?i)^age[ _.]*(?=\d+(\+|plus)?$)", "", cell) for cell in main]
    if sum(map(str.__ne__, main, numbered)) > 5:  # Age0, Age1 and so on
        main = numbered
    for row in above:
        if sum(map(bool, row)) == 2 and row[1] and means(re.sub(r"\W+\d+$", "", row[0]), "place"):
            row[0] = "place"
    first = next((k for k, (_, row) in enumerate(below) if any(map(is_number, row))), 0)
    if below and _numbers_the_columns(below[first][1]):
        below = below[:first] + below[first + 1 :]
    return Grid(above, main, below)


def _side_headings(
    main: Row, lower: list[Row], stack: list[Row], below: Numbered, records: Records
) -> tuple[list[str], list[int]]:
    """The heading of each column that labels the rows, and those columns known only by their position."""
    named = [
        next((row[k] for row in (main, *lower) if label_of(row[k])), "") for k in range(len(main))
    ]
    if not any(named) and not records.by_labels:
        named[0] = "age" if any(is_age(row[0]) for _, row in below[:3]) else "location"
        down = [row[0] for _, row in below if row[0] and any(row[1:])]
        is_headed = not main[0] or said_in(main[0], "year")
        if is_headed and down and all(re.fullmatch(r"(19|20)\d\d", cell) for cell in down):
            named[0] = "year"
    # Any column to the left of the figures labels the rows, whatever its heading.
    first = next((row for _, row in below if any(map(is_number, row[1:]))), main)
    figures = (
        k
        for k, cell in enumerate(first)
        if k and not named[k] and (is_number(cell) or cell in MISSING)
    )
    worded = [
        k
        for k in range(next(figures, 0))
        if not named[k] and (not is_number(first[k]) or not any(named))
    ]
    for k in worded:
        named[k] = next((row[k] for row in (main, *stack) if row[k]), f"column {k + 1}")
    return named, worded


def _clear_flags(table: Table, records: Records) -> None:
    """A column without a heading may hold flags. After the last heading it may hold nothing else."""
    labels, cells = table.header.labels[:-1], table.cells
    for k in (k for k, label in enumerate(labels) if not label and (cells[:, k] != "").any()):
        if all(re.fullmatch("[a-z]{0,3}", cell) for cell in set(cells[:, k])):
            cells[:, k] = ""
            records.note(
                "figures that are flagged, as provisional or after a break, are used as they are.",
                About.READING,
            )
        elif k > max(j for j, label in enumerate(labels) if label):
            row = table.rows[np.argmax(cells[:, k] != "")]
            raise InputError(
                f"{table.header.origin}, row {row}: a cell stands beyond the last column. "
                "A name or number that holds the separator needs quotes."
            )


def _table(given: Header, grid: Grid, records: Records) -> Table:
    above, main, below = without_outline(without_stairs(_plain_headings(grid), records), records)
    upper = _upper_headings(above, main[0], records)
    lower = [row for _, row in itertools.takewhile(lambda one: _stands_below(one[1], main), below)]
    lower = [
        ["" if label_of(top) else one for top, one in zip(main, row, strict=True)]
        if is_row_of_units(row)
        else row
        for row in lower
    ]
    stack = [*itertools.filterfalse(_holds_figures, upper), main, *lower]
    below = below[len(lower) :]
    named, worded = _side_headings(main, lower, stack, below, records)
    sides = [bool(name) for name in named] if any(named) else [True, *[False] * (len(main) - 1)]
    # If the headings are repeated under each section's title, the first title stands above the header.
    is_repeated = any(row == main for _, row in below) and above and sum(map(bool, above[-1])) == 1
    opening = (
        "".join(above[-1]) if is_repeated and said_in("".join(above[-1]), "female", "male") else ""
    )
    body = _body(below, sides, stack, opening, records)
    if not body:
        raise InputError(f"{given.origin}: there are no rows under the header.")
    width = max(
        k + 1 for row in (*stack, *(row[:-1] for _, row in body)) for k, c in enumerate(row) if c
    )
    stack, named, sides = [row[:width] for row in stack], named[:width], sides[:width]
    cells = np.array([[*row[:width], row[-1]] for _, row in body], object)
    # The lowest row names single columns, unless it holds one word for all, such as a unit.
    spanning = [_merged(row, sides) for row in stack]
    if sum(map(bool, stack[-1])) > 1:
        spanning[-1] = stack[-1]
    labels = [
        name or " ".join(filter(None, parts)) for name, *parts in zip(named, *spanning, strict=True)
    ]
    numbers = np.array([number for number, _ in body])
    whole = Table(replace(given, labels=[*labels, SECTION]), cells, numbers)
    _clear_flags(whole, records)
    columns = [[k for k, side in enumerate(sides) if side == wanted] for wanted in (True, False)]
    with contextlib.suppress(InputError):  # a cell that is no number is refused later
        whole = without_grand_total(whole, columns[0], columns[1], records)
    cells, numbers = whole.cells, whole.rows
    for k, name in enumerate(named):
        is_outer = k in worded and cells[0, k] and any(sides[k + 1 :])
        is_outer = is_outer and (records.by_labels or named[0] == "year")
        if is_outer or label_of(name) in ("place", "year", "sex", "indicator"):
            cells[:, k] = _carried_on(cells[:, k].tolist())
    title = " ".join(cell for row in above if row not in upper for cell in row if cell)
    footer = " ".join(cell for number, row in below if number > body[-1][0] for cell in row)
    if not unit_in(title) and re.search(r"(?i)\b(in|unit:?) (thousands|millions)", footer):
        title = f"{title} ({unit_in(footer)})"
    header = replace(given, labels=[*labels, SECTION], title=title, above=spanning)
    free = [k for k in columns[0] if label_of(named[k]) not in ("place", "indicator")]
    return with_sexes_apart(Table(header, cells, numbers), free, records)


def restacked(sheet: Sheet, records: Records) -> list[Table]:
    """The sheet's tables, whose headers' `above` hold every row of their headings.

    A later one's title follows the first one's, on a line of its own.
    """
    first, *later = (_table(sheet.header, one, records) for one in blocks(_grid(sheet)))
    for k, one in enumerate(later):
        title = f"{first.header.title}\n{one.header.title}"
        later[k] = replace(one, header=replace(one.header, title=title))
    return [first, *later]
