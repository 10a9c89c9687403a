"""Which places of a file are sums of others, where the file does not say so.

A total that happens to match proves nothing. A sum matches at every sex and age, up to rounding.
"""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import nnls

from popfutures.support.arrays import Array

#: The sum of all the others may come from another source, and differ by this share of its people.
_SAME = 0.005
#: Among more places, any set that is not listed together would take too long to find.
_MOST_UNORDERED = 400
#: A sum is this many times nearer to its parts together than their own ages are to its ages.
_TELLING = 10
_UNITS = (1000, 100, 50, 10, 5, 1)


def _rounding(cells: Array) -> float:
    return next((unit for unit in _UNITS if not (cells % unit).any()), 0.1)


def _noise(unit: float, parts: Array | int) -> Array:
    """How far a sum of so many rounded figures may be out. Offices also blur small counts."""
    return np.asarray(1.5 * unit * np.sqrt(parts + 1))


def _is_sum(whole: Array, parts: Array, unit: float) -> bool:
    """For cells (cell) and (part, cell). Parts with just the whole's ages could match by chance."""
    missed = abs(whole - parts.sum(0))
    unlike = abs(parts - np.outer(parts.sum(1), whole / whole.sum())).sum()
    within_rounding = (missed <= _noise(unit, len(parts)) + 1e-6 * whole).mean() > 0.9
    return bool(within_rounding and unlike > _TELLING * (missed.sum() + 1e-9 * whole.sum()))


def is_about(whole: Array, total: Array) -> bool:
    """Whether two counts (cell) are those of one place, though perhaps from different sources."""
    return bool(abs(whole - total).sum() <= _SAME * whole.sum())


def counted_again(cells: Array) -> int | None:
    """The row of a place that the others (place, cell) add up to two or more times, as its levels would."""
    sizes = cells.sum(1)
    largest, times = int(sizes.argmax()), round(sizes.sum() / (sizes.max() + 1e-9))
    unlike = abs(cells - np.outer(sizes, cells[largest] / (sizes.max() + 1e-9))).sum()
    missed = abs(times * cells[largest] - cells.sum(0)).sum()
    is_telling = unlike > _TELLING * missed + 1e-9 * sizes.sum()
    return (
        largest
        if times > 2 and is_telling and is_about(times * cells[largest], cells.sum(0))
        else None
    )


def _listed_together(whole: Array, pool: Array, marks: Array, unit: float) -> Iterator[Array]:
    """Unbroken runs of the `pool` whose two `marks` (2, place) add up to the whole's (2)."""
    sums = np.c_[np.zeros(2), marks[:, pool].cumsum(1)]
    wanted = sums[0, :-1] + whole[0]
    ends = np.searchsorted((sums[0, 1:] + sums[0, :-1]) / 2, wanted)
    parts = ends - np.arange(len(pool))
    slack = 6 * _noise(unit, np.maximum(parts, 0)) + 1e-6 * whole[0]
    close = (abs(sums[:, ends] - sums[:, :-1] - whole[:, None]) <= slack).all(0) & (parts > 1)
    return (pool[first : ends[first]] for first in np.flatnonzero(close))


def _in_any_order(whole: Array, pool: Array, cells: Array) -> Iterator[Array]:
    """The places whose weights are near 1, in the combination that fits the whole best."""
    scale = 1 / np.sqrt(whole + 1)
    try:
        weights = nnls((cells[pool] * scale).T, whole * scale)[0]
    except RuntimeError:  # too many places are alike for it to settle
        return
    if (weights > 0.5).sum() > 1:
        yield pool[weights > 0.5]


def sums_among(cells: Array, orders: list[Array]) -> dict[int, list[int]]:
    """For each place that is a sum, its smallest parts. All are rows of `cells` (place, cell).

    `orders` are ways to list the places in which a sum's parts may stand together.

    >>> north, south, city = np.array([[5.0, 1, 9], [2, 7, 1], [8, 8, 9]]) * 1001
    >>> sums_among(np.array([north, city, north + south, south]), [np.arange(4)])
    {2: [0, 3]}
    """
    sizes, unit, found = cells.sum(1), _rounding(cells), {}
    marks = np.array([sizes, cells[:, 1::3].sum(1)])
    is_part = sizes > 0
    for row in np.argsort(sizes, kind="stable")[2:]:
        pools = [order[(is_part & (sizes < sizes[row]))[order]] for order in orders]
        if len(pools[0]) < 2:
            continue
        tries = [_listed_together(marks[:, row], pool, marks, unit) for pool in pools]
        tries += [_in_any_order(cells[row], pools[0], cells)] * (len(cells) <= _MOST_UNORDERED)
        fitting = (one for each in tries for one in each if _is_sum(cells[row], cells[one], unit))
        if (parts := next(fitting, None)) is not None:
            found[int(row)], is_part[row] = sorted(parts.tolist()), False
    if found:
        found = _with_only_children(cells, found, orders[0])
    largest = int(sizes.argmax())
    others = [row for row in range(len(cells)) if row not in found and row != largest]
    missed = abs(cells[largest] - cells[others].sum(0)).sum()
    if len(others) > 1 and missed <= max(_SAME * sizes[largest], len(cells[0]) * unit / 2):
        found[largest] = others
    return found


def _with_only_children(
    cells: Array, found: dict[int, list[int]], order: Array
) -> dict[int, list[int]]:
    """In a file with levels, a place with the very figures of another is a level with one part."""
    first: dict[bytes, int] = {}
    twins = {}
    for row in order.tolist():
        earlier = first.setdefault(cells[row].tobytes(), row) if row not in found else row
        if earlier != row and cells[row].any():
            twins[earlier] = row
    sums = {row: sorted({twins.get(part, part) for part in parts}) for row, parts in found.items()}
    return sums | {level: [part] for level, part in twins.items()}
