"""bayesPop's tab files: a row for each place (and age), a column for each year or period.

The layout is known by its header. What the figures are is known only from the file's name.
"""

import datetime
import re
from pathlib import PurePath

import numpy as np
import pandas as pd

from popfutures.data.locations import un_regions
from popfutures.data.readers import labels
from popfutures.data.readers.numbers import MISSING
from popfutures.data.readers.records import UNDECIDED, Records
from popfutures.data.readers.sheets import Sheet
from popfutures.data.readers.table import Header, Table
from popfutures.data.schema import Status
from popfutures.support.arrays import Array
from popfutures.support.errors import InputError

_NAME = re.compile(
    r"(?P<kind>pop|mx|e0|tfr|percentasfr|pasfr|sexratio|srb|migration|mig)(?P<sex>[fm])?t?"
    r"(?P<future>proj)?(?P<variant>med|high|low|80l|80u|95l|95u)?(?:1|5|55)?(?![a-z0-9])"
)
# Each kind's indicator, and the factor from the file's unit to the dataset's.
_KINDS = {
    "pop": ("population", 1000.0),
    "mx": ("mx", 1.0),
    "e0": ("e0", 1.0),
    "tfr": ("tfr", 1.0),
    **dict.fromkeys(("percentasfr", "pasfr"), ("fertility_share", 0.01)),
    **dict.fromkeys(("sexratio", "srb"), ("srb", 1.0)),
    **dict.fromkeys(("migration", "mig"), ("migration", 1000.0)),
}
_BOUNDS = {"80l": "low80", "80u": "high80", "95l": "low95", "95u": "high95"}
_TOTALS = {"population": "total_population", "migration": "net_migration"}


def recognise(keys: list[str]) -> bool:
    return "countrycode" in keys and any(re.fullmatch(r"x?(\d{4}){1,2}0{0,2}", k) for k in keys)


def is_named_for_it(origin: str) -> bool:
    """Whether a file's name promises one of these tables."""
    return bool(_NAME.match(PurePath(origin).name.casefold()))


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


def _blank_ends(table: Table, columns: list[int], codes: Array) -> dict[int, Array]:
    """By column, the rows of places whose series has not yet begun or has already ended.

    Any other empty cell is a gap, and is refused when it is read.
    """
    cells = table.cells[:, columns]
    distinct = pd.Series(pd.unique(cells.ravel()))
    empty = pd.DataFrame(cells).isin(
        set(distinct[distinct.str.strip().str.casefold().isin(MISSING)])
    )
    held = ~empty.groupby(codes).transform("all").to_numpy()
    outside = (held.cumsum(1) == 0) | (held[:, ::-1].cumsum(1)[:, ::-1] == 0)
    return dict(zip(columns, (outside & held.any(1, keepdims=True)).T, strict=True))


def read(sheet: Sheet, records: Records) -> None:
    header = sheet.header
    name = _NAME.match(PurePath(header.origin).name.casefold())
    if not name:
        raise InputError(
            f"{header.origin}: the name must say what a bayesPop table holds: popF, popM, mxF, "
            "mxM, e0F, e0M, tfr, percentASFR, sexRatio or migration."
        )
    if "supplemental" in PurePath(header.origin).name.casefold():
        records.notes.append(f"{header.origin}: series from before 1950 are not used.")
        return
    indicator, scale = _KINDS[name["kind"]]
    bound = _BOUNDS.get(name["variant"], "")
    if name["variant"] in ("high", "low") or (bound and indicator == "migration"):
        return  # the dataset keeps the medium variant, and bounds of TFR, e0 and population
    age_column = header.find("age")
    if age_column is None and indicator in _TOTALS:
        if name["sex"]:
            records.notes.append(f"{header.origin}: totals by sex are not used.")
            return
        indicator = _TOTALS[indicator]

    table = sheet.whole()
    codes = table.whole_numbers(header.column("country_code"))
    if np.isin(codes, list(un_regions())).any():  # one of the UN's files, with its aggregates
        table, codes = table.select(codes < 900), codes[codes < 900]
    if not len(table):
        return
    if (name_column := header.find("name", "country")) is not None:
        records.names |= dict(
            zip(codes.tolist(), table.parse(name_column, str).tolist(), strict=True)
        )
    age, width = table.parse(age_column, labels.age_group).T
    sex = {"f": labels.FEMALE, "m": labels.MALE, None: labels.BOTH}[name["sex"]]

    periods = _periods(header)
    years = sorted(year for year, _ in periods.values())
    status = _status(name, years[-1])
    blank = _blank_ends(table, sorted(periods, key=periods.__getitem__), codes)
    if lacking := len(np.unique(codes[np.any([*blank.values()], 0)])):
        records.notes.append(
            f"{header.origin}: the first or last periods are empty for {lacking} of its places."
        )
    # bayesPop dates its annual populations 31 December, and its five-yearly ones 1 July.
    date = 1.0 if "population" in indicator and 1 in np.diff(years) else 0.5
    for column, (year, span) in periods.items():
        per_year = scale / span if "migration" in indicator else scale
        if (held := ~blank[column]).any():
            records.add(
                indicator, table if held.all() else table.select(held), column, per_year,
                bound=bound, date=date, status=status, code=codes[held], year=year, span=span,
                sex=sex, age=age[held], width=width[held],
            )  # fmt: skip
