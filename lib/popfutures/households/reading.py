"""A reader's own headship: person records, household records, or a table of rates."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from popfutures.data.locations import Location
from popfutures.data.place import Place
from popfutures.data.readers import labels
from popfutures.data.readers.sheets import read_table
from popfutures.data.readers.table import Table, key
from popfutures.data.schedules import population_in
from popfutures.demography.ages import FIVE_YEAR
from popfutures.households.headship import SIZES, Headship
from popfutures.households.surveys import USUAL_OPEN_SIZE, age_axis, by_residence, tabulate
from popfutures.households.urbanization import RESIDENCES
from popfutures.support.arrays import Array
from popfutures.support.errors import InputError, assume

_AGE = ("age", "head_age", "age_of_head")
_SIZE = ("size", "household_size", "hhsize")
_HOUSEHOLD = ("household", "household_id", "hhid")
_EXPECTED = (
    "age and size (households), age, size and rate (rates), or household, age and head (persons)"
)
_YES, _NO = ("1", "yes", "y", "true", "head", "x", "✓"), ("0", "no", "n", "false", "")


def _recognise(keys: list[str]) -> bool:
    def has(names: tuple[str, ...]) -> bool:
        return any(key(name) in keys for name in names)

    return has(_AGE) and (has(_SIZE) or has(_HOUSEHOLD))


def _residence(label: str) -> str:
    found = {
        "urban": "urban",
        "u": "urban",
        "rural": "rural",
        "r": "rural",
        "all": "all",
        "": "all",
    }
    if key(label) not in found:
        raise InputError(f"{label!r} is no residence; write urban, rural or all.")
    return found[key(label)]


def _is_head(label: str) -> bool:
    word = label.casefold().removesuffix(".0").removesuffix(".00")
    if word not in _YES + _NO:
        raise InputError(f"{label!r} does not say whether this is the head; write yes or no.")
    return word in _YES


def _records(table: Table) -> pd.DataFrame:
    header = table.header
    age, width = table.parse(header.column(*_AGE), labels.age_group).T
    table.require(age >= 0, header.column(*_AGE), "is no age.")
    residence = table.parse(header.find("residence"), _residence)
    if len(set(residence == "all")) > 1:
        cause = "is not urban or rural, as other rows are."
        table.require(residence != "all", header.column("residence"), cause)
    weight = np.ones(len(table))
    if (column := header.find("weight", "weights")) is not None:
        weight = table.numbers(column, counts=True)
        table.require(weight >= 0, column, "is negative, which a weight cannot be.")
    return pd.DataFrame({"age": age, "width": width, "residence": residence, "weight": weight})


def _sizes(table: Table) -> Array:
    column = table.header.column(*_SIZE)
    size, width = table.parse(column, lambda label: labels.age_group(label or "0")).T
    table.require((size >= 1) & (width <= 1), column, "is no household size, such as 3 or 7+.")
    table.require((width != labels.OPEN) | (size >= SIZES[-1]), column, "opens below 7+.")
    return size


def _from_persons(table: Table) -> Headship:
    header, persons = table.header, _records(table)
    column = header.column(*_HOUSEHOLD)
    persons["household"] = table.parse(column, str.casefold)
    table.require(persons.household.to_numpy() != "", column, "is empty.")
    persons["head"] = table.parse(header.column("head", "is_head"), _is_head)
    homes = persons.groupby("household")
    table.require(
        (homes["head"].transform("sum") == 1).to_numpy(), column, "needs exactly one head."
    )
    table.require(
        (homes.residence.transform("nunique") == 1).to_numpy(), column, "has two residences."
    )
    heads = persons.assign(size=homes.age.transform("size"))[persons["head"]]
    heads = heads.assign(households=heads.weight, persons=heads.weight * heads["size"])
    people = by_residence(persons, persons.weight.to_numpy(), age_axis(persons.age))
    return tabulate(heads, people, header.origin).headship()


def _from_households(table: Table, place: Place | None) -> Headship:
    header, heads, size = table.header, _records(table), _sizes(table)
    if place is None:
        raise InputError(f"{header.origin}: household records need a place, for its people by age.")
    if (column := header.find(*_HOUSEHOLD)) is not None:
        repeated = pd.Index(table.parse(column, str)).duplicated()
        table.require(~repeated, column, "is a duplicate; person records need a column 'head'.")
    if (column := header.find("year")) is None:
        year = place.base_year
        assume(f"{header.origin}: no year is given, so heads are set against the people of {year}.")
    else:
        years = table.parse(column, labels.period)[:, 0]
        table.require(years == years[0], column, "differs from the first row's; give one survey.")
        year = int(years[0])
    is_open = table.parse(header.column(*_SIZE), labels.age_group)[:, 1] == labels.OPEN
    if is_open.any():
        assume(f"{header.origin}: households of an open size are taken to have one member more.")
    heads = heads.assign(
        size=size, households=heads.weight, persons=heads.weight * (size + is_open)
    )
    return tabulate(heads, population_in(place, year).sum(0), header.origin).headship()


def _schedule(origin: str, rows: pd.DataFrame) -> Headship:
    rates, open_size = np.zeros((2, len(FIVE_YEAR), len(SIZES))), np.full(2, USUAL_OPEN_SIZE)
    for k, residence in enumerate(RESIDENCES):
        own = rows[rows.residence.isin([residence, "all"])]
        if own.empty:
            raise InputError(f"{origin}: the rates for {residence} people are missing.")
        grid = own.pivot(index="age", columns="size", values="rate").reindex(columns=SIZES)
        for age, size in np.argwhere(grid.isna().to_numpy())[:1]:
            raise InputError(
                f"{origin}: no {residence} rate for age {grid.index[age]}, size {size + 1}; write 0 for none."
            )
        for age in grid.index[grid.sum(axis=1) > 1 + 1e-6][:1]:
            raise InputError(f"{origin}: the rates at age {age} add up to more heads than people.")
        ends = (own.age + own.width)[own.width > 1]
        for end in ends[~ends.isin(grid.index)][:1]:
            raise InputError(f"{origin}: a gap in ages: no group starts at {end}.")
        # Each rate holds until the next age given.
        rates[k] = grid.reindex(FIVE_YEAR, method="ffill").fillna(0)
        stated = own.mean_size[own["size"] == SIZES[-1]].dropna()
        if len(stated):
            open_size[k] = stated.mean()
        elif rates[k, :, -1].any():
            assume(f"{origin}: no mean_size for 7+; {USUAL_OPEN_SIZE:g} persons are assumed.")
    return Headship.constant(rates, open_size, origin)


def _from_rates(table: Table) -> Headship:
    header, rows = table.header, _records(table)
    column = header.column("rate", "headship")
    rows = rows.assign(size=_sizes(table), rate=table.numbers(column), mean_size=np.nan, year=0)
    table.require(rows.rate.between(0, 1).to_numpy(), column, "is no rate per person, from 0 to 1.")
    table.require((rows["size"] <= SIZES[-1]).to_numpy(), header.column(*_SIZE), "is above 7+.")
    table.require(
        (rows.age % 5 == 0).to_numpy(), header.column(*_AGE), "starts no five-year group."
    )
    if (sized := header.find("mean_size")) is not None:
        rows["mean_size"] = table.numbers(sized, optional=True)
        wrong = (rows["size"] == SIZES[-1]) & ((rows.mean_size < SIZES[-1]) | (rows.mean_size > 50))
        table.require(~wrong.to_numpy(), sized, "is no mean size of households of 7 or more.")
    if (dated := header.find("year")) is not None:
        rows["year"] = table.parse(dated, labels.period)[:, 0]
    repeated = rows.duplicated(["year", "residence", "age", "size"]).to_numpy()
    table.require(~repeated, column, "duplicates an earlier row's age and size.")
    schedules = {int(year): _schedule(header.origin, part) for year, part in rows.groupby("year")}
    return Headship.through(schedules) if len(schedules) > 1 else schedules.popitem()[1]


def read_headship(
    path: str | Path, data: xr.Dataset | None = None, location: Location | None = None
) -> Headship:
    """Headship rates from person records, household records or rates, known by their columns.

    Args:
        path: The file.
        data: A dataset from `load`. Household records take the people at each age from it.
        location: The place in `data` that they belong to.

    Returns:
        Rates by residence, age and size.

    Examples:
        >>> import popfutures as pf
        >>> import pathlib, tempfile
        >>> homes = "".join(f"{age},{size}\\n" for age in range(20, 90) for size in range(1, 8))
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     file = pathlib.Path(folder, "invented.csv")
        ...     _ = file.write_text("age,size,year\\n" + homes.replace("\\n", ",2020\\n"))
        ...     pf.read_headship(file, pf.load(), "Peru").borrowed
        False
    """
    table = read_table(path, _recognise, _EXPECTED)
    if table.header.find("rate", "headship") is not None:
        return _from_rates(table)
    if table.header.find("head", "is_head") is not None or table.header.find(*_SIZE) is None:
        return _from_persons(table)
    return _from_households(
        table, None if data is None or location is None else Place(data, location)
    )
