"""bayesPop's tab files: a row for each place (and age), a column for each year or period.

The layout is known by its header. What the figures are is known only from the file's name.
"""

import contextlib
import datetime
import re
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from popfutures.data.readers import bayespop_regions as regions
from popfutures.data.readers import labels
from popfutures.data.readers.numbers import MISSING
from popfutures.data.readers.options import how_to_say
from popfutures.data.readers.records import UNDECIDED, Records, UnusedTable
from popfutures.data.readers.sheets import Sheet
from popfutures.data.readers.table import Header, Table
from popfutures.data.schema import Status
from popfutures.support.arrays import Array
from popfutures.support.errors import InputError
from popfutures.support.notes import About

_NAME = re.compile(
    r"(?P<kind>pop|mx|e0|tfr|percentasfr|pasfr|sexratio|srb|migration|mig)(?P<sex>[fmb])?t?"
    r"(?P<future>proj)?(?P<variant>med|high|low|80l|80u|95l|95u)?(?:1|5|55)?(?![a-z0-9])"
)
_OTHER_TABLES = re.compile(r"(births|deaths|cbr|cdr|oadr|percagegrp|growth|cnmr|misc)", re.I)
_KINDS = {
    "pop": "population",
    **{kind: kind for kind in ("mx", "e0", "tfr")},
    **dict.fromkeys(("percentasfr", "pasfr"), "fertility_share"),
    **dict.fromkeys(("sexratio", "srb"), "srb"),
    **dict.fromkeys(("migration", "mig"), "migration"),
}
_BOUNDS = {"80l": "low80", "80u": "high80", "95l": "low95", "95u": "high95"}
_TOTALS = {"population": "total_population", "migration": "net_migration"}
_SEXES = {"f": labels.FEMALE, "m": labels.MALE}
_OLD_AGE = 80


def recognise(keys: list[str]) -> bool:
    coded = {"countrycode", "regcode"} & set(keys)
    return bool(coded) and any(re.fullmatch(r"x?(\d{4}){1,2}0{0,2}", k) for k in keys)


def is_named_for_it(origin: str) -> bool:
    """Whether a file's name promises one of these tables."""
    return bool(_NAME.match(PurePath(origin).name.casefold()))


def _named(records: Records) -> re.Match[str]:
    """What the file's name says, after any prefix such as CAN or wpp2019_."""
    text = PurePath(records.origin).name
    starts = [0, *(m.end() for m in re.finditer(r"^[A-Z]{2,3}?(?=[a-z]|POP|MX)|[_. -]", text))]
    name = next(filter(None, (_NAME.match(text.casefold(), start) for start in starts)), None)
    if name is None and (holds := records.options.take("holds")):
        kind = {"population": "pop", "net_migration": "mig"}.get(holds.casefold(), holds.casefold())
        name = _NAME.fullmatch(kind + records.options.take("sex")[:1].casefold())
    if name and "rate" in text.casefold() and _KINDS[name["kind"]] == "migration":
        raise records.unused("rates of migration")
    if name is None and (other := _OTHER_TABLES.match(text)):
        raise records.unused(f"bayesPop's table {other[1]!r}")
    if name is None:
        raise UnusedTable(
            f"{records.origin}: the name must say what a bayesPop table holds: popF, popM, mxF, mxM, "
            "e0F, e0M, tfr, percentASFR, sexRatio or migration. Or else "
            f"{how_to_say(records.origin, 'holds=popF')}."
        )
    return name


def _periods(header: Header) -> dict[int, tuple[int, int]]:
    """The first year and the span of each column of figures."""
    try:
        dated = ((k, label) for k, label in enumerate(header.labels) if re.match(r"[xX]?\d", label))
        return {column: labels.period(label) for column, label in dated}
    except InputError as error:
        raise InputError(f"{header.origin}, header: {error}") from None


def _status(name: re.Match[str], last_year: int) -> Status:
    """Most files run from the past into the future without a mark; in early editions, any can."""
    if name["future"]:
        return Status.PROJECTION
    past = name["kind"] in ("pop", "e0", "tfr") and last_year <= datetime.date.today().year
    return Status.ESTIMATE if past else UNDECIDED


def _empty(table: Table, columns: list[int]) -> Array:
    cells = table.cells[:, columns]
    with contextlib.suppress(ValueError):  # most tables hold plain numbers only
        return np.isnan(cells.astype(float))
    index, distinct = pd.factorize(cells.ravel())
    missing = np.array([cell.strip().casefold() in MISSING for cell in distinct])
    return missing[index].reshape(cells.shape)


def _blank_ends(empty: Array, codes: Array) -> Array:
    """The cells (row, period) of places whose series has not yet begun or has already ended."""
    if not empty.any():
        return empty
    held = ~pd.DataFrame(empty).groupby(codes).transform("all").to_numpy()
    return np.asarray((held.cumsum(1) == 0) | (held[:, ::-1].cumsum(1)[:, ::-1] == 0))


def _above_open_group(empty: Array, codes: Array, age: Array) -> tuple[Array, Array]:
    """In one period: the empty rows at a place's oldest ages, and the last row before them."""
    oldest = pd.Series(np.where(empty, -1, age)).groupby(codes).transform("max").to_numpy()
    above = empty & (age > oldest) & (oldest >= _OLD_AGE)
    return above, (age == oldest) & np.isin(codes, codes[above])


def _population_date(years: list[int], records: Records, regional: bool) -> float:
    """Annual populations are of 31 December, and five-yearly ones of 1 July.

    Only WPP 2022's five-yearly ones are of 1 January.
    """
    if said := records.options.take("date"):
        return labels.reference_date(said)
    if 1 in np.diff(years):
        return 1.0
    folder = records.path.resolve().parent.name if records.path else ""
    named = re.findall(r"(?i)wpp[ _-]?(20\d\d)", f"{folder} {records.origin}")
    edition = records.options.take_year("edition") or int((named or [0])[-1])
    if not edition and not regional:
        edition = regions.last_year_beside(records, "tfr") + 1
    return 0.0 if edition == 2022 and not regional else 0.5


def _unused(name: re.Match[str], aged: bool) -> str:
    """What the table holds, if that is not used."""
    indicator = _KINDS[name["kind"]]
    if name["variant"] in _BOUNDS and (indicator == "migration" or aged or name["sex"] == "b"):
        return "bounds other than those of TFR, e0 by sex and the total population"
    if indicator in ("mx", "migration") and aged and name["sex"] not in _SEXES:
        return "figures by age for both sexes together"
    return "totals by sex" if indicator in _TOTALS and not aged and name["sex"] in _SEXES else ""


def read(sheet: Sheet, records: Records) -> None:
    header, name = sheet.header, _named(records)
    if "supplemental" in PurePath(header.origin).name.casefold():
        records.note("series from before 1950 are not used.", About.READING)
        return
    if name["variant"] in ("high", "low"):
        raise records.unused(f"the {name['variant']} variant")
    age_column = header.find("age")
    if what := _unused(name, age_column is not None):
        raise records.unused(what)
    indicator = _KINDS[name["kind"]]
    indicator = _TOTALS.get(indicator, indicator) if age_column is None else indicator
    table, codes = regions.places(sheet.whole(), records)
    if not len(table):
        return
    scale = 0.01 if indicator == "fertility_share" else 1.0
    if "population" in indicator or "migration" in indicator:
        scale = regions.persons_in_unit(table, records, indicator == "population")
    age, width = table.parse(age_column, labels.age_group).T
    periods = dict(sorted(_periods(header).items(), key=lambda column: column[1]))
    years = [year for year, _ in periods.values()]
    date = (
        _population_date(years, records, not records.official) if "population" in indicator else 0.5
    )
    empty = _empty(table, list(periods))
    blank = _blank_ends(empty, codes)
    if lacking := len(np.unique(codes[blank.any(1)])):
        records.note(
            f"the first or last periods are empty for {lacking} of its places.", About.READING
        )
    fields: dict[str, Any] = {"bound": _BOUNDS.get(name["variant"], ""), "date": date}
    fields |= {"sex": _SEXES.get(name["sex"], labels.BOTH), "status": _status(name, years[-1])}
    base = records.options.take_year("base")
    for k, (column, (year, span)) in enumerate(periods.items()):
        held, widths = ~blank[:, k], width
        if indicator in ("population", "mx") and empty[held, k].any():
            above, last = _above_open_group(empty[:, k], codes, age)
            held, widths = held & ~above, np.where(last, labels.OPEN, width)
        if base:
            fields["status"] = Status.ESTIMATE if year + span - 1 <= base else Status.PROJECTION
        if held.any():  # any other empty cell is a gap, and is refused when it is read
            records.add(
                indicator, table if held.all() else table.select(held), column,
                scale / span if "migration" in indicator else scale,
                code=codes[held], year=year, span=span, age=age[held], width=widths[held], **fields,
            )  # fmt: skip
