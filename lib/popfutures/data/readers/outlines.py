"""Tables that are laid out for the eye, turned into ones in which each row has all its labels."""

import itertools
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from popfutures.data.readers.dimensions import ages_in, sexes_in
from popfutures.data.readers.numbers import MISSING, YEAR, has_figures, is_number
from popfutures.data.readers.records import Records
from popfutures.data.readers.table import Table, key
from popfutures.data.readers.vocabulary import SEXES, replaced, said_in

Row = list[str]
Numbered = list[tuple[int, Row]]


class Grid(NamedTuple):
    """The rows above a header, the header, and the numbered rows below it, all of one width."""

    above: list[Row]
    main: Row
    below: Numbered


def _filled(row: Row) -> int:
    return len(row) - row.count("")


def blocks(grid: Grid) -> Iterator[Grid]:
    """Each of several tables that stand above each other. Those that differ only in a title stay one."""
    above, main, below = grid
    starts, seen = list[tuple[int, int]](), -1  # each later table's first row, and its header
    for at, (_, row) in enumerate(below):
        if (row == main or row[0] == main[0] != "") and not has_figures(row):
            earlier = (k + 1 for k in range(at - 1, seen, -1) if has_figures(below[k][1]))
            if end := next(earlier, 0):
                starts.append((end, at))
            seen = at
    tops = [[row for _, row in below[first : at + 1] if any(row)] for first, at in starts]
    if all(_filled(row) < 2 or row in (*above, main) for top in tops for row in top):
        starts, tops = [], []
    firsts, ends = [0, *(at + 1 for _, at in starts)], [*(first for first, _ in starts), len(below)]
    for top, first, end in zip([[*above, main], *tops], firsts, ends, strict=True):
        yield Grid(top[:-1], top[-1], below[first:end])


def without_stairs(grid: Grid, records: Records) -> Grid:
    """Outer labels may each have a row and a column to themselves. They join the rows that they head."""
    rows = grid.below
    if any(row[0] and _filled(row) > 1 for _, row in rows):
        return grid
    full = [k for k, (_, row) in enumerate(rows) if _filled(row) > 1]
    steps = min((next(j for j, cell in enumerate(rows[k][1]) if cell) for k in full), default=0)
    if steps < 2 - records.by_labels:
        return grid
    outer, joined = [""] * steps, []
    for number, row in rows[: full[-1] + 1]:
        outer = [new or old for new, old in zip(row, outer, strict=False)]
        if any(row[steps:]):
            joined.append((number, outer + row[steps:]))
    records.by_labels |= all(outer)
    return grid._replace(below=joined + rows[full[-1] + 1 :]) if all(outer) else grid


def _totals_apart(rows: Numbered) -> Numbered:
    """A label with figures that heads each run of ages or sexes becomes a heading, and their total."""
    labels = [row[0] for _, row in rows]
    times = Counter(labels)
    inner = [label for label in times if times[label] > 1]
    heads = {k - 1 for k, label in enumerate(labels) if [label] == inner[:1]}
    is_outline = 0 in heads and all(times[labels[k]] == 1 and any(rows[k][1][1:]) for k in heads)
    if not (is_outline and (ages_in(inner) or sexes_in(inner))):
        return rows
    return [
        (number, one)
        for k, (number, row) in enumerate(rows)
        for one in ([[row[0]], ["total", *row[1:]]] if k in heads else [row])
    ]


def without_outline(grid: Grid, records: Records) -> Grid:
    """Several dimensions may share the first column. Each outer one gets a column beside it.

    A run of headings replaces as many of the innermost ones. Mere titles of sections are left.
    """
    ends = (number for number, row in reversed(grid.below) if row[0] and has_figures(row))
    last = next(ends, 0)
    given = [one for one in grid.below if one[0] <= last and one[1][0]]
    if not given or not all(is_number(row[1]) or row[1] in MISSING for _, row in given):
        return grid
    rows, runs = _totals_apart(given), list[Row]()
    outer, joined = Row(), Numbered()
    for is_filled, group in itertools.groupby(rows, lambda one: any(one[1][1:])):
        if is_filled:
            joined += [(number, [row[0], *outer, *row[1:]]) for number, row in group]
        else:
            runs.append([row[0] for _, row in group])
            outer = outer[: -len(runs[-1])] + runs[-1]
    depth = len(outer)
    full = [run for run in runs if len(run) == depth]
    is_nested = depth > 1 and len({run[-1] for run in runs}) > 1
    is_coded = any(run[0][0].isdecimal() and not YEAR.fullmatch(run[0]) for run in runs)
    labels = {tuple(row[: depth + 1]) for _, row in joined}
    is_crossed = len(labels) == len(joined) >= 2 * len({one[0] for one in labels})
    is_regular = len(full) > 1 and len(joined[0][1]) == len(grid.main) + depth and is_crossed
    if not (is_regular and (is_nested or is_coded or rows is not given)):
        return grid

    def widened(row: Row, headings: Row | None = None) -> Row:
        return [row[0], *(headings or [""] * depth), *row[1:]]

    records.by_labels = True
    others = [(n, widened(row)) for n, row in grid.below if not row[0] or n > last]
    main = widened(grid.main, [f"level {k + 1} of the labels" for k in range(depth)])
    return Grid([*map(widened, grid.above)], main, sorted(joined + others))


def with_sexes_apart(table: Table, sides: list[int], records: Records) -> Table:
    """Labels such as `Male residents` and `Female residents` give the sex a column of its own."""
    distinct = {k: table.distinct(k) for k in sides}
    if any(sexes_in(texts) for _, texts in distinct.values()):
        return table
    for k, (index, texts) in (one for one in distinct.items() if len(one[1][1]) < 100):
        said = [set(said_in(text, *SEXES)) for text in texts]
        sexes = [one.pop() if len(one) == 1 else "both" for one in said]
        rests = [replaced(text, *SEXES, "total", by_name=False).strip(" (),-:") for text in texts]
        groups = [{key(r) for r, s in zip(rests, sexes, strict=True) if s == sex} for sex in SEXES]
        if groups[0] == groups[1] and any(groups[0]):
            records.by_labels, header = True, table.header
            cells = np.insert(table.cells, k + 1, np.array(sexes, object)[index], axis=1)
            cells[:, k] = np.array([rest or "total" for rest in rests], object)[index]
            labels = [*header.labels[: k + 1], "sex", *header.labels[k + 1 :]]
            labels[k] = "group" if said_in(labels[k], "sex") else labels[k]
            above = [[*row[: k + 1], "", *row[k + 1 :]] for row in header.above]
            return Table(replace(header, labels=labels, above=above), cells, table.rows)
    return table
