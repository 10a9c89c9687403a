"""The user's own groups of regions, such as health areas."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from popfutures.data.locations import Locations, fold
from popfutures.data.readers.sheets import read_table
from popfutures.support.errors import InputError

#: Each group's name and its places; or a file with a row for each place.
Groups = Mapping[str, Locations] | str | Path
_PLACE_COLUMNS = ("code", "location", "place", "name")


def read_groups(path: str | Path) -> dict[str, list[str]]:
    """The places of each group, from a column of places and a column for each way to group them."""
    table = read_table(
        path,
        lambda keys: len(keys) > 1 and bool(set(keys) & set(_PLACE_COLUMNS)),
        "location, and a column of groups such as health_area",
    )
    header, groups = table.header, defaultdict(list)
    places, first = table.cells[:, header.column(*_PLACE_COLUMNS)], dict[str, tuple[str, int]]()
    table.require(
        places != "", header.column(*_PLACE_COLUMNS), "is empty; every row needs its place."
    )
    for column in (k for k, key in enumerate(header.keys) if key not in _PLACE_COLUMNS):
        for row in np.flatnonzero(table.cells[:, column] != ""):
            text = " ".join(table.cells[row, column].split())
            name, where = first.setdefault(fold(text) or text, (text, column))
            if where != column:
                cause = (
                    f"{text!r} is a group under {header.labels[where]!r} too; rename one of them."
                )
                raise table.error(int(row), column, cause)
            groups[name].append(str(places[row]))
    if not groups:
        raise InputError(f"{header.origin}: no place is given a group.")
    return dict(groups)
