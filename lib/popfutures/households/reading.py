"""The user's own headship: person records, household records, or a table of rates."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from popfutures.data.locations import Location
from popfutures.data.place import Place
from popfutures.data.readers import labels
from popfutures.data.readers.sheets import read_table
from popfutures.data.readers.table import Table, key
from popfutures.demography.ages import FIVE_YEAR
from popfutures.households import columns, microdata, weights
from popfutures.households.doubt import Doubt
from popfutures.households.headship import SIZES, Headship, class_sizes
from popfutures.households.people import people_by_age, share_outside
from popfutures.households.surveys import USUAL_OPEN_SIZE
from popfutures.households.urbanization import RESIDENCES, urban_weight
from popfutures.support.errors import InputError, assume
from popfutures.support.file_names import as_path
from popfutures.support.notes import About

_EXPECTED = (
    "age and size (households), age, size and rate (rates), or household, age and head (persons)"
)
#: Rates that house fewer than this share of the people are taken to leave the rest outside.
_ALL_HOUSED = 0.99


def _recognise(keys: list[str]) -> bool:
    def has(names: tuple[str, ...]) -> bool:
        return any(key(name) in keys for name in names)

    return has(columns.AGE) and (has(columns.SIZE) or has(columns.HOUSEHOLD))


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
            assume(
                f"{origin}: no mean_size for 7+; {USUAL_OPEN_SIZE:g} persons are assumed.",
                About.FILLED_IN,
                origin,
            )
    outside = (
        rows.groupby("age").outside.first().reindex(FIVE_YEAR, method="ffill").fillna(0).to_numpy()
    )
    for age in FIVE_YEAR[(rates.sum(-1) + outside > 1 + 1e-6).any(0)][:1]:
        raise InputError(
            f"{origin}: at age {age}, heads and people outside are more than everyone."
        )
    return replace(Headship.constant(rates, open_size, origin), outside=outside)


def _outside_column(table: Table) -> int | None:
    column = table.header.find("outside")
    in_words = column is not None and not columns.holds_figures(table, column)
    return None if in_words and any(table.distinct(column)[1]) else column


def _from_rates(table: Table) -> Headship:
    header, rows = table.header, columns.records(table)
    column = header.column("rate", "headship")
    rows = rows.assign(
        size=columns.sizes(table)[0],
        rate=table.numbers(column),
        mean_size=np.nan,
        outside=np.nan,
        year=0,
    )
    table.require(rows.rate.between(0, 1).to_numpy(), column, "is no rate per person, from 0 to 1.")
    table.require(
        (rows["size"] <= SIZES[-1]).to_numpy(), header.column(*columns.SIZE), "is above 7+."
    )
    table.require(
        (rows.age % 5 == 0).to_numpy(), header.column(*columns.AGE), "starts no five-year group."
    )
    if (sized := header.find("mean_size")) is not None:
        rows["mean_size"] = table.numbers(sized, optional=True)
        wrong = (rows["size"] == SIZES[-1]) & ((rows.mean_size < SIZES[-1]) | (rows.mean_size > 50))
        table.require(~wrong.to_numpy(), sized, "is no mean size of households of 7 or more.")
    if (away := _outside_column(table)) is not None:
        rows["outside"] = table.numbers(away, optional=True)
        table.require(
            ~((rows.outside < 0) | (rows.outside > 1)).to_numpy(),
            away,
            "is no share of the people of this age.",
        )
        first = rows.groupby("age").outside.transform("first")
        table.require(
            ~(abs(rows.outside - first) > 1e-9).to_numpy(),
            away,
            "differs from an earlier row of this age.",
        )
        rows["outside"] = first
    for unused in (header.find(*weights.PLAIN), header.find("outside")):
        if unused is not None and unused != away:
            assume(
                f"{header.origin}: the column {header.labels[unused]!r} is not used.",
                About.UNUSED_INPUT,
                header.origin,
            )
    if (dated := header.find("year")) is not None:
        rows["year"] = table.parse(dated, labels.period)[:, 0]
    repeated = rows.duplicated(["year", "residence", "age", "size"]).to_numpy()
    table.require(~repeated, column, "duplicates an earlier row's age and size.")
    schedules = {int(year): _schedule(header.origin, part) for year, part in rows.groupby("year")}
    if len(schedules) > 1:
        return Headship.through(schedules)
    year, schedule = schedules.popitem()
    return replace(schedule, doubt=Doubt((year,) if year else ()))


def _leaving_the_rest_outside(schedule: Headship, place: Place, year: int) -> Headship:
    """Rates are per person, so those whom they do not house in their own year live elsewhere."""
    people, (rates, open_size) = people_by_age(place, year), schedule.at(np.array([year]))
    housed = (rates[0] * class_sizes(open_size[0])[:, None]).sum(-1) @ people
    urban = (
        0.5 if housed[0] == housed[1] else urban_weight(place.data, place.code, np.array([year]))[0]
    )
    share = float(housed @ [urban, 1 - urban] / people.sum())
    if not 0 < share < _ALL_HOUSED:
        return schedule
    assume(
        f"{schedule.source}: its rates house {share:.0%} of the people of {place.name} in {year}. The other "
        f"{(1 - share) * people.sum():,.0f} are taken to live outside households; if none do, give 0 as their number.",
        About.OUTSIDE_HOUSEHOLDS,
        schedule.source,
        share_housed=share,
        people_of=place.name,
    )
    # They cannot be among the heads, so they are spread over the others.
    others = 1 - rates[0].sum(-1).max(0)
    return replace(
        schedule, outside=np.minimum((1 - share) * people.sum() / (people @ others), 1) * others
    )


def read_headship(
    path: str | Path,
    data: xr.Dataset | None = None,
    location: Location | None = None,
    *,
    outside: float | None = None,
) -> Headship:
    """Headship rates from person records, household records or rates, known by their columns.

    Args:
        path: The file.
        data: A dataset from `load`. Household records take the people at each age from it.
        location: The place in `data` that they belong to. If a column `location` names it among
            others, only its rows are used.
        outside: The number of the place's people who live in no household, if the file does not say.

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
    as_path(path)
    place = None if data is None or location is None else Place(data, location)
    table = read_table(path, _recognise, _EXPECTED)
    header = table.header
    of_rates = header.find("rate", "headship") is not None
    table = columns.headship_rows(table, place, not of_rates)
    if place is not None and not len(table):
        raise InputError(f"{header.origin}: no row is for {place.name}.")
    if of_rates:
        schedule = _from_rates(table)
    elif microdata.are_persons(table):
        schedule = microdata.from_persons(table)
    else:
        schedule = microdata.from_households(table, place)
    says_itself = schedule.outside.any() or (of_rates and _outside_column(table) is not None)
    if outside is not None and says_itself:
        raise InputError(
            f"{header.origin} says itself who lives outside households; give no number too."
        )
    if place is None:
        if outside is not None:
            raise InputError("a number of people outside households needs its place.")
        return schedule
    year = int(schedule.doubt.years[0]) if schedule.doubt.years else place.base_year
    if outside is None:
        return (
            _leaving_the_rest_outside(schedule, place, year)
            if of_rates and not says_itself
            else schedule
        )
    share = share_outside(outside, place, year)
    # A table's rates are per person of either kind; records know only those in households.
    return (
        replace(schedule, outside=np.full(len(FIVE_YEAR), share))
        if of_rates
        else schedule.with_outside(share)
    )
