"""The columns of a file about households, under the names that censuses and surveys give them."""

import contextlib
import re

import numpy as np
import pandas as pd

from popfutures.data.locations import code_for_name, resolve
from popfutures.data.place import Place
from popfutures.data.readers import labels
from popfutures.data.readers.table import Header, Table, key
from popfutures.households.sizes import SIZES
from popfutures.support.arrays import Array
from popfutures.support.errors import InputError, assume
from popfutures.support.words import listed

HEAD_AGE = ("head_age", "age_of_head", "agehoh", "hhldragep", "hv220", "age_head")
OWN_AGE = ("age", "agep", "hv105")
AGE = (*OWN_AGE, *HEAD_AGE)
SIZE = ("size", "household_size", "hhsize", "np", "numprec", "hv009")
HOUSEHOLD = ("household", "household_id", "hhid", "serialno", "serial")
HOUSEHOLD_WEIGHT = (
    "wgtp",
    "hhwt",
    "hweight",
    "hh_weight",
    "household_weight",
    "hhwgt",
    "asecwth",
    "hv005",
)
PERSON_WEIGHT = ("pwgtp", "perwt", "pweight", "person_weight", "asecwt")
_ANY_WEIGHT = (
    "weight",
    "weights",
    "wt",
    "wgt",
    "sample_weight",
    "sampling_weight",
    "expansion_factor",
)
#: A census table counts like households in one row.
COUNT = ("households", "count", "number", "frequency", "freq", "n")
_PLACE = ("place", "country", "province", "region", "district", "area")
_LIKE_A_WEIGHT = re.compile(
    r"weight|wgt|wght|^wt|wt$|^pond|^peso|^poids|gewicht|expansion|^fexp|^fact?or"
)
_RESIDENCES = {
    "urban": "urban",
    "u": "urban",
    "rural": "rural",
    "r": "rural",
    "all": "all",
    "": "all",
}


def _code_in(place: Place, name: str) -> int:
    """The code of the place of this name in the same data; 0 if there is none."""
    with contextlib.suppress(InputError):
        return resolve(place.data, name)
    return place.code if code_for_name(name) == place.code else 0


def place_column(table: Table, place: Place | None) -> int | None:
    """`location`; or a column such as `district`, if it names places of the data and not their parts."""
    header = table.header
    if (column := header.find("location")) is not None or place is None:
        return column
    for name in _PLACE:
        if (column := header.find(name)) is not None:
            cells = set(table.parse(column, str).tolist())
            if any(_code_in(place, cell) for cell in cells if cell and not cell.isdecimal()):
                return column
    return None


def rows_of(table: Table, place: Place | None) -> Table:
    """The rows of this place, if the file has a column of places. There may be none."""
    if (column := place_column(table, place)) is None:
        return table
    names = table.names(column)
    if place is None:
        table.require(names == names[0], column, "is a second place; say which one is wanted.")
        return table
    codes = table.parse(column, lambda name: _code_in(place, name))
    if unknown := np.unique(names[codes == 0]).tolist():
        assume(
            f"{table.header.origin}: the rows of {listed(unknown)} are for no place in the data."
        )
    return table.select(codes == place.code)


def _residence(label: str) -> str:
    if key(label) not in _RESIDENCES:
        raise InputError(f"{label!r} is no residence; write urban, rural or all.")
    return _RESIDENCES[key(label)]


def records(table: Table, ages: tuple[str, ...] = AGE) -> pd.DataFrame:
    """The `age`, its `width` and the `residence` of each row."""
    header = table.header
    age, width = table.parse(header.column(*ages), labels.age_group).T
    table.require(age >= 0, header.column(*ages), "is no age.")
    if header.keys[column := header.column(*ages)].startswith("hv"):
        table.require(
            age < 98, column, "is the survey's code for an unknown age; remove such rows."
        )
    if (coded := header.find("urban", "urbrur", "hv025")) is not None and header.find(
        "residence"
    ) is None:
        assume(
            f"{header.origin}: {header.labels[coded]} is not used; give a column residence of urban and rural."
        )
    residence = table.parse(header.find("residence"), _residence)
    if len(set(residence == "all")) > 1:
        cause = "is not urban or rural, as other rows are."
        table.require(residence != "all", header.column("residence"), cause)
    return pd.DataFrame({"age": age, "width": width, "residence": residence})


def sizes(table: Table, least: int = 1) -> tuple[Array, Array]:
    """Each row's household size, and whether it is open, as 7+ is."""
    column = table.header.column(*SIZE)
    size, width = table.parse(column, lambda label: labels.age_group(label or "total")).T
    table.require((size >= least) & (width <= 1), column, "is no household size, such as 3 or 7+.")
    table.require((width != labels.OPEN) | (size >= SIZES[-1]), column, "opens below 7+.")
    return size, width == labels.OPEN


def _weight_column(
    header: Header, preferred: tuple[str, ...], counts: tuple[str, ...]
) -> int | None:
    column = header.find(*preferred, *_ANY_WEIGHT, *HOUSEHOLD_WEIGHT, *PERSON_WEIGHT, *counts)
    known = {key(name) for name in (*HOUSEHOLD_WEIGHT, *PERSON_WEIGHT)}
    others = [
        label
        for k, (label, name) in enumerate(zip(header.labels, header.keys, strict=True))
        # Replicate weights, such as WGTP1, serve only standard errors.
        if k != column and _LIKE_A_WEIGHT.search(name) and name.rstrip("0123456789") not in known
    ]
    if others and column is None:
        raise InputError(
            f"{header.origin}: the column {others[0]!r} may hold weights. If so, call it weight; "
            "if not, remove it."
        )
    if others and column is not None:
        assume(f"{header.origin}: the weights are {header.labels[column]}, not {listed(others)}.")
    return column


def weights(table: Table, preferred: tuple[str, ...], counts: tuple[str, ...] = ()) -> Array:
    """Each row's weight, from a `preferred` column if there is one, and last from `counts`; or else 1."""
    if (column := _weight_column(table.header, preferred, counts)) is None:
        return np.ones(len(table))
    found = table.numbers(column, counts=True)
    table.require(found >= 0, column, "is negative, which a weight cannot be.")
    return found
