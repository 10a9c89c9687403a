"""The figures of one file, in any format, and the checks that they must all pass."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from popfutures.data.readers.labels import BOTH, NO_AGE, OPEN, UNSTATED
from popfutures.data.readers.options import Options
from popfutures.data.readers.table import Table
from popfutures.data.schema import NEVER_FILLED, Status
from popfutures.support.arrays import Array
from popfutures.support.errors import InputError
from popfutures.support.notes import About, Note

#: The status of a figure whose file does not say whether it is an estimate.
UNDECIDED = Status.MISSING

_FIELDS = {
    "code": np.int32,
    "year": np.int16,
    "span": np.int8,
    "sex": np.int8,
    "age": np.int16,
    "width": np.int16,
    "status": np.int8,
    "row": np.int32,
    "value": np.float64,
}
_DEFAULTS = {"span": 1, "sex": BOTH, "age": NO_AGE, "width": UNSTATED, "status": UNDECIDED}
_PER_1000 = " If it is per 1,000, say so in a unit column or with ::unit=per1000."
_RANGES = {
    "population": (0, 2e10, "a population", ""),
    "total_population": (0, 5e10, "a population", ""),
    "mx": (0, 10, "a death rate per person", _PER_1000),
    "asfr": (0, 1, "a fertility rate per woman", _PER_1000),
    "fertility_share": (0, 1, "a share of fertility", ""),
    "tfr": (0, 12, "a total fertility rate", _PER_1000),
    "e0": (5, 120, "a life expectancy", ""),
    "srb": (0.5, 2, "a sex ratio in boys per girl", " If it is per 100, say so or divide it."),
    "net_migration": (-1e8, 1e8, "a net migration", ""),
    "migration": (-1e8, 1e8, "a net migration", ""),
    **dict.fromkeys(("in_migration", "out_migration"), (0, 1e8, "a count of migrants", "")),
    "dwellings": (0, 1e10, "a count of dwellings", ""),
    "new_dwellings": (-1e8, 1e8, "a change in dwellings", ""),
    "fixed_population": (0, 2e10, "a population", ""),
    "deaths": (0, 1e10, "a count of deaths", ""),
    "births": (0, 1e10, "a count of births", ""),
    "exposure": (0, 2e11, "an exposure", ""),
    "qx": (0, 1, "a probability", _PER_1000),
    **dict.fromkeys(("lx", "Lx", "ax", "ex"), (0, 1e9, "a column of a life table", "")),
}


#: These may be listed only at the ages that have any.
SOME_AGES = ("migration", "net_migration", "fixed_population")


class UnusedTable(InputError):
    """A table that is understood, and holds nothing that is used. Beside others, it is skipped."""


class Clash(InputError):
    """Two tables of one source that give other figures for the same thing."""


class UnusableAges(InputError):
    """Age groups that no projection can use."""


def require_plausible(indicator: str, table: Table, column: int, values: Array) -> None:
    """Refuse values, already in the dataset's units, that this indicator cannot take."""
    low, high, what, hint = _RANGES[indicator]
    if low >= 0:
        table.require(~(values < 0), column, f"is negative, which {what} cannot be.")
    table.require(~(values < low), column, f"is too low for {what} (at least {low:g}).")
    table.require(~(values > high), column, f"is too high for {what} (at most {high:g}).{hint}")


@dataclass
class Schedules:
    """Checked figures of one indicator that share their ages. Each row is a place, year and sex."""

    origin: str
    indicator: str
    #: "" for the figure itself, or one of the schema's bounds.
    bound: str
    #: A population's reference date.
    date: float
    ages: Array
    code: Array
    year: Array
    span: Array
    sex: Array
    status: Array
    row: Array
    values: Array
    #: The width of each age group, as far as the file states them.
    widths: Array | None = None
    #: Whether ten-year groups are split, and an open age from 65 is enough.
    may_be_coarse: bool = True

    def select(self, keep: Array) -> "Schedules":
        by_row = ("code", "year", "span", "sex", "status", "row", "values")
        return replace(self, **{name: getattr(self, name)[keep] for name in by_row})

    def error(self, index: Any, cause: str, kind: type[InputError] = InputError) -> InputError:
        where = f"{self.indicator} in {self.year[index]}"
        row = f", row {self.row[index]}" if self.row[index] else ", from its counts"
        return kind(f"{self.origin}{row} ({where}): {cause}")


class Records:
    """Collects a file's figures as it streams by, at 27 bytes each."""

    def __init__(self, origin: str, options: Options | None = None, path: Path | None = None):
        self.origin, self.options, self.path = origin, options or Options(), path
        self.names: dict[int, str] = {}
        #: Codes of a national office, which may be text.
        self.official_codes: dict[int, str] = {}
        #: By place, the name or code of the larger place that it lies in.
        self.parents: dict[int, str] = {}
        #: Whether the file or its options say which of its net migration is estimated.
        self.has_variants = False
        self.notes: list[Note] = []
        #: A UN source counts from a year that ends in 0 or 5, and on 1 July.
        self.official = True
        #: In a publisher's file, a year that cannot be used is left out; a reader's own is refused.
        self.lenient = False
        #: Whether a gap in years is more likely a lost row than a year without figures.
        self.even = True
        #: The last year of the estimates, where a format implies it.
        self.base = 0
        #: Whether its headings alone did not say what it holds; and the option that says what was found.
        self.by_labels, self.columns = False, ""
        #: Whether its place or its subject may be a guess, so that it must not replace another's figures.
        self.loose = False
        #: By place, where that is not the year of its last estimated population.
        self.base_years: dict[int, int] = {}
        #: By place, the year of its last count by age; None in a format that has no newer figures.
        self.counted: dict[int, int] | None = None
        self._parts: dict[tuple[str, str, float], dict[str, list[Array]]] = {}

    def add(
        self,
        indicator: str,
        table: Table,
        column: int,
        scale: Array | float = 1.0,
        *,
        bound: str = "",
        date: float = 0.5,
        optional: bool = False,
        **fields: Any,
    ) -> None:
        """Take a column of figures. `fields` give each row's code and year, and may give the rest."""
        counts = "population" in indicator or "migration" in indicator
        values = table.numbers(column, optional=optional, counts=counts) * scale
        if indicator == "population" and not self.official:
            # Estimates of the very old are residuals, which can fall a few persons below zero.
            slight = (values < 0) & (values > -100) & (fields["age"] >= 90)
            if slight.any():
                self.note(
                    "counts a little below zero at the oldest ages are taken as zero.",
                    About.READING,
                )
                values = np.where(slight, 0, values)
        require_plausible(indicator, table, column, values)
        kept = np.isfinite(values)
        if self.options.place or self.options.year or self.options.sex:
            given = {
                name: np.broadcast_to(v, kept.shape) for name, v in (_DEFAULTS | fields).items()
            }
            kept &= self.wanted(given["code"]) & self.options.in_year(given["year"], given["span"])
            kept &= self.options.of_sex(given["sex"])
        self.put(indicator, values, kept, bound=bound, date=date, row=table.rows, **fields)

    def put(
        self,
        indicator: str,
        values: Array,
        kept: Array,
        *,
        bound: str = "",
        date: float = 0.5,
        **fields: Any,
    ) -> None:
        """Take the `kept` ones of figures that are already read and checked."""
        given, rows = _DEFAULTS | fields | {"value": values}, slice(None) if kept.all() else kept
        if kept.any():
            parts = self._parts.setdefault((indicator, bound, date), defaultdict(list))
            for name, kind in _FIELDS.items():
                parts[name].append(np.broadcast_to(given[name], kept.shape)[rows].astype(kind))

    @property
    def has_figures(self) -> bool:
        return bool(self._parts)

    def wanted(self, codes: Array) -> Array:
        """Which of these places the option `place` asks for."""
        asked = [
            code
            for code in np.unique(codes).tolist()
            if self.options.wants(code, self.names.get(code, ""), self.official_codes.get(code, ""))
        ]
        return np.isin(codes, asked)

    def note(self, message: str, kind: About = About.OTHER) -> None:
        """Tell the reader of this file something, once."""
        if (line := Note(f"{self.origin}: {message}", kind, self.origin)) not in self.notes:
            self.notes.append(line)

    def unused(self, what: str) -> UnusedTable:
        return UnusedTable(f"{self.origin}: holds nothing that is used here, only {what}.")

    def schedules(self) -> Iterator[Schedules]:
        """The figures, once they are free of duplicates and gaps."""
        while self._parts:
            label = next(iter(self._parts))
            parts = self._parts.pop(label)
            columns = {name: np.concatenate(parts.pop(name)) for name in _FIELDS}
            # One key, since a file's rows are nearly in order and a stable sort makes use of that.
            order = (columns["code"].astype(np.int64) * 4 + columns["sex"]) * 4096 + columns["year"]
            order = (order * 256 + columns["age"]).argsort(kind="stable")
            for name in _FIELDS:
                columns[name] = columns[name][order]
            del order
            yield from self._grouped(label, columns)

    def _error(self, indicator: str, columns: dict[str, Array], at: Any, cause: str) -> InputError:
        code = int(columns["code"][at])
        place = f"{self.names.get(code, code)}, {indicator}"
        return InputError(f"{self.origin}, row {columns['row'][at]} ({place}): {cause}")

    def _grouped(self, label: tuple[str, str, float], c: dict[str, Array]) -> Iterator[Schedules]:
        same_series = (np.diff(c["code"]) == 0) & (np.diff(c["sex"]) == 0)
        same = same_series & (np.diff(c["year"]) == 0)
        repeated = np.flatnonzero(same & (np.diff(c["age"]) == 0))
        if len(repeated):
            at = repeated[0]
            cause = f"duplicates row {c['row'][at]} for {c['year'][at]}; keep one."
            raise self._error(label[0], c, at + 1, cause)
        self._require_adjoining_ages(label[0], c, same)
        starts = np.flatnonzero(np.r_[True, ~same])
        if self.official or not label[1]:
            self._require_even_years(label[0], {k: v[starts] for k, v in c.items()})
        lengths = np.diff(np.r_[starts, len(c["age"])])
        signature = np.add.reduceat(np.sqrt(c["age"] + 2.0), starts).round(6) + 1e4 * lengths
        signature += 1e7 * c["width"][starts + lengths - 1]
        for kind in np.unique(signature):
            first = starts[signature == kind]
            index = first[:, None] + np.arange(lengths[signature == kind][0])
            fields = (c[name][first] for name in ("code", "year", "span", "sex", "status", "row"))
            ages = c["age"][index[0]].astype(int)
            values, widths = c["value"][index], c["width"][index[0]].astype(int)
            yield Schedules(
                self.origin,
                *label,
                ages,
                *fields,
                values,
                widths,
                not (self.lenient or self.official),
            )  # type: ignore

    def _require_adjoining_ages(self, indicator: str, c: dict[str, Array], same: Array) -> None:
        age, width = c["age"], c["width"]
        broken = same & (width[:-1] != UNSTATED) & (age[:-1] + width[:-1] != age[1:])
        for at in np.flatnonzero(broken)[:1]:
            kind = (
                "is open, yet" if width[at] == OPEN else f"ends at {age[at] + width[at] - 1}, but"
            )
            cause = f"a gap or overlap in ages in {c['year'][at]}: the group from {age[at]} {kind}"
            raise self._error(indicator, c, at, f"{cause} the next starts at {age[at + 1]}.")
        if indicator in ("population", "mx"):
            for at in np.flatnonzero(np.r_[~same, True] & (width > 1) & (age < 100))[:1]:
                cause = f"the ages of {c['year'][at]} stop at {age[at] + width[at] - 1}"
                raise self._error(indicator, c, at, f"{cause}; the open group is missing.")

    def _require_even_years(self, indicator: str, c: dict[str, Array]) -> None:
        # Censuses come when they come, and a reader's assumptions may be a few milestones.
        sparse = ("population", "fixed_population", "total_population", "srb", *NEVER_FILLED)
        if not self.even or (not self.official and indicator in sparse):
            return
        follows = (np.diff(c["code"]) == 0) & (np.diff(c["sex"]) == 0)
        series = np.cumsum(~follows)
        if not self.official:
            follows &= c["status"][1:] != Status.PROJECTION
            follows &= np.isin(c["span"][:-1], (1, 5))  # pooled years lie about censuses, or roll
        gap, span = np.diff(c["year"]), c["span"][:-1]
        spacing = np.full(len(c["year"]), 10, np.int16)
        single = follows & (span == 1)
        np.minimum.at(spacing, series[single], gap[single])
        for at in np.flatnonzero(follows & (gap != np.where(span > 1, span, spacing[series]))):
            code, years = int(c["code"][at]), f"{c['year'][at]} and {c['year'][at + 1]}"
            is_newer = self.counted is not None and c["year"][at + 1] > self.counted.get(code, 0)
            if not (is_newer and span[at] == 1):  # an office's newest figures come as they come
                cause = f"a gap or overlap in years between {years}"
                raise self._error(
                    indicator, c, at + 1, f"{cause}; space them evenly, 1 to 10 apart."
                )
            self.note(
                f"years without {indicator} are interpolated from the neighbouring years.",
                About.FILLED_IN,
            )
