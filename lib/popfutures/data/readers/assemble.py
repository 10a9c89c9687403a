"""From the checked figures of a source's files to one dataset. A later file wins."""

import json
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from popfutures.data.derive import complete
from popfutures.data.locations import place_names
from popfutures.data.one_sex import share_open_group
from popfutures.data.overlay import empty_dataset
from popfutures.data.readers.grids import convert, variable_for
from popfutures.data.readers.labels import BOTH
from popfutures.data.readers.options import how_to_say
from popfutures.data.readers.records import UNDECIDED, Clash, Records, Schedules, UnusableAges
from popfutures.data.readers.timing import on_one_date, without_rolling_periods
from popfutures.data.schema import VARIABLES, Status, put, require, statuses
from popfutures.support.arrays import SEXES, Array
from popfutures.support.errors import InputError
from popfutures.support.limits import MAX_PLACES
from popfutures.support.memory import require_memory
from popfutures.support.notes import About, Note, recorded

_POPULATIONS = ("population", "total_population")


def _to_midyear(s: Schedules) -> Schedules | None:
    """An annual series of 1 January or 31 December, as the means that fall on 1 July."""
    follows = (np.diff(s.code) == 0) & (np.diff(s.sex) == 0) & (np.diff(s.year) == 1)
    if not follows.any():
        return None
    left = np.flatnonzero(follows)
    labelled = left + int(s.date)  # 31 December ends its year; 1 January begins it
    fields = {name: getattr(s, name)[labelled] for name in ("code", "year", "span", "sex", "row")}
    values = (s.values[left] + s.values[left + 1]) / 2
    return replace(s, date=0.5, status=s.status[labelled], values=values, **fields)


class _Piece(NamedTuple):
    """One variable's values from one file. Where two meet, the higher `rank` wins."""

    rank: tuple[bool, bool, bool]
    name: str
    schedules: Schedules


def _is_annual(s: Schedules) -> bool:
    return bool((s.span == 1).all() and 1 in np.diff(np.unique(s.year)))


def _require_both_sexes(pieces: list[Schedules], names: dict[int, str]) -> None:
    """A file may be for one sex. But where it has both, it has lost whatever it lacks of one."""
    held: dict[tuple[str, int, int], set[int]] = {}
    for s in pieces:
        for code, year, sex in zip(s.code.tolist(), s.year.tolist(), s.sex.tolist(), strict=True):
            if (
                sex != BOTH
                and s.values.ndim > 1
                and s.indicator not in ("exposure", "fixed_population")
            ):
                held.setdefault((s.indicator, code, year), set()).add(sex)
    if len(set().union(*held.values())) > 1:
        for (indicator, code, year), sexes in held.items():
            if len(sexes) == 1:
                raise InputError(
                    f"{pieces[0].origin}: {VARIABLES[indicator].label} for {names[code]} in {year} "
                    f"lacks {SEXES[1 - sexes.pop()]}s."
                )


class Assembly:
    """Gathers the files of one source."""

    def __init__(self, label: str):
        self.label = label
        self.names: dict[int, str] = {}
        self.notes: list[str] = []
        self.official: set[int] = set()
        self.dates: dict[int, float] = {}
        self._codes: dict[int, str] = {}
        self._parents: dict[int, str] = {}
        self._has_variants = False
        self._order: dict[int, None] = {}
        self._loose: dict[tuple[str | int, ...], tuple[str, float]] = {}
        self._base_years: dict[int, int] = {}
        self._pieces: list[_Piece] = []

    def add(self, records: Records) -> None:
        """Take all of a file's figures, or none if they are refused."""
        pieces: list[_Piece] = []
        notes: list[str] = list(records.notes)
        for schedules in records.schedules():
            try:
                pieces += self._converted(schedules, records.official, notes)
            except UnusableAges as error:
                # An office's early censuses may have had other groups than its last.
                last = [(records.counted or {}).get(code, 0) for code in schedules.code.tolist()]
                is_early = schedules.indicator == "population" and (schedules.year < last).all()
                if not (records.lenient or (records.by_labels and is_early)):
                    raise
                more = len(np.unique(schedules.code * np.int64(4096) + schedules.year)) - 1
                notes.append(
                    Note(
                        f"{error} It is left out{f', with {more} more like it' * bool(more)}.",
                        About.UNUSED_INPUT,
                        records.origin,
                    )
                )
        if not records.lenient and not records.official:
            _require_both_sexes([piece.schedules for piece in pieces], records.names)
        if records.loose:
            self._refuse_clash(pieces, records)
        codes = {code for piece in pieces for code in np.unique(piece.schedules.code).tolist()}
        if len(codes | set(self.names)) > MAX_PLACES:
            raise InputError(f"{records.origin}: more than the limit of {MAX_PLACES:,} places.")
        self.names |= {c: records.names.get(c) or self.names.get(c, str(c)) for c in sorted(codes)}
        self._codes |= {c: text for c, text in records.official_codes.items() if c in codes}
        self._parents |= {c: text for c, text in records.parents.items() if c in codes}
        self._has_variants |= records.has_variants
        self._order |= dict.fromkeys(code for code in records.names if code in codes)
        self.official |= codes if records.official else set()
        self._base_years |= records.base_years
        self.notes += notes
        self._pieces += pieces

    def _refuse_clash(self, pieces: list[_Piece], records: Records) -> None:
        for _, name, s in pieces:
            sums = np.nansum(s.values.reshape(len(s.code), -1), 1)
            cells = np.c_[s.code, s.year, s.span, s.sex, s.status].tolist()
            for cell, total in zip(cells, sums, strict=True):
                origin, earlier = self._loose.setdefault((name, *cell), (s.origin, total))
                if origin != s.origin and abs(total - earlier) > 0.01 * abs(earlier):
                    raise Clash(
                        f"{origin} and {s.origin} differ on the {s.indicator} of {records.names[cell[0]]} "
                        f"in {cell[1]}. Name the place or the subject above each, or "
                        f"{how_to_say(self.label, 'sheet=NAME')}."
                    )

    def _converted(self, given: Schedules, official: bool, notes: list[str]) -> list[_Piece]:
        moved = _to_midyear(given) if official and given.date != 0.5 else None
        s, pieces = moved or given, []
        for name, values in convert(s, notes):
            # What was converted or summed gives way to the same figure as published.
            direct = moved is None and not (name == "tfr" and s.indicator == "asfr")
            rank = ("update" in s.origin.casefold(), _is_annual(s), direct)
            piece = replace(s, values=values)
            held = np.isfinite(values.reshape(len(values), -1)[:, 0])
            pieces += [_Piece(rank, name, piece if held.all() else piece.select(held))] * bool(
                held.any()
            )
        return pieces

    def dataset(self) -> xr.Dataset:
        if not self._pieces:
            why = f" {self.notes[-1]}" if self.notes else ""
            raise InputError(f"{self.label}: holds no figures that are used here.{why}")
        self._pieces.sort(key=lambda piece: piece.rank)
        names = [piece.name for piece in self._pieces]
        kept = without_rolling_periods(
            names, [piece.schedules for piece in self._pieces], self.notes
        )
        kept, self.dates = on_one_date(kept, self.names, self.notes)
        self._pieces = [
            p._replace(schedules=s) for p, s in zip(self._pieces, kept, strict=True) if len(s.code)
        ]
        del kept
        first = min(s.year.min() for *_, s in self._pieces)
        last = max((s.year + s.span - 1).max() for *_, s in self._pieces)
        widths = {name: s.values[0].size for _, name, s in self._pieces}
        require_memory(16 * len(self.names) * int(last - first + 1) * sum(widths.values()))
        data = empty_dataset(self.names, int(first), int(last))
        last_estimate = self._last_estimates(data.location.values)
        while self._pieces:
            _place(data, *self._pieces.pop(0)[1:], last_estimate, self.official)
        share_open_group(data)
        self._date(data)
        data.attrs = {"provenance": self.label, **recorded(self.notes, "notes")}
        data.attrs |= {"edition": self.label, "official": "yes" if self.official else ""}
        if self._codes:
            data.attrs["official_codes"] = json.dumps(self._codes)
        if self._parents:
            data.attrs["parents"] = json.dumps(self._parents)
        if self._has_variants:
            data.attrs["has_variants"] = "yes"
        if len(self._order) > 1 and not self.official:
            data.attrs["listed_at"] = json.dumps({code: k for k, code in enumerate(self._order)})
        if own := sorted(self.names.keys() - self.official):
            data.attrs["own_years"] = json.dumps(dict.fromkeys(own, (int(first), int(last))))
        names_now = place_names(data)
        if aliases := {
            c: self.names[c] for c in own if self.names[c] not in (names_now[c], str(c))
        }:
            data.attrs["country_aliases"] = json.dumps(aliases)
        projected = (statuses(data, name) == Status.PROJECTION for name in _POPULATIONS)
        ahead = np.any([*projected], 0) * data.year.values
        ends = zip(data.location.values.tolist(), ahead.max(1).tolist(), strict=True)
        if supplied := {code: year for code, year in ends if year and code not in self.official}:
            data.attrs["projected_by_reader"] = json.dumps(supplied)
        return complete(data)

    def _last_estimates(self, codes: Array) -> Array:
        """Each place's last estimated year, which divides the files that hold past and future."""
        last, never = np.zeros(len(codes), int), np.iinfo(np.int16).max
        # WPP 2012 has some figures both as an estimate and as the first of the projection.
        projected = {name: np.full(len(codes), never) for _, name, _ in self._pieces}
        for _, name, s in self._pieces:
            ahead = (s.status == Status.PROJECTION) & (not s.bound)
            np.minimum.at(projected[name], np.searchsorted(codes, s.code[ahead]), s.year[ahead])
        for _, name, s in self._pieces:
            rows = np.searchsorted(codes, s.code)
            known = (s.status == Status.ESTIMATE) & (s.year < projected[name][rows])
            # A period ends with a count of the population, which is an estimate too.
            np.maximum.at(last, rows[known], (s.year + s.span * (s.span > 1))[known])
        return np.where(last > 0, last, last.max() or never)

    def _date(self, data: xr.Dataset) -> None:
        def last_estimated(*names: str) -> Array:
            found = sum(statuses(data, name) == Status.ESTIMATE for name in names) > 0
            return np.where(found, data.year.values, 0).max(1)

        codes = data.location.values.tolist()
        counted = last_estimated("population", "population_both")
        held = statuses(data, "population") | statuses(data, "population_both")
        first = int(data.year[0])
        for row, code in enumerate(codes):
            rounded = counted[row] // 5 * 5
            if code in self.official and rounded >= first and held[row, rounded - first]:
                counted[row] = rounded  # so that five-year steps land on 2050 and 2100
        data.base_year.values[:] = [
            self._base_years.get(c, y) for c, y in zip(codes, counted, strict=True)
        ]
        data.population_date.values[:] = [self.dates.get(code, 0.5) for code in codes]


def _place(
    data: xr.Dataset, name: str, s: Schedules, last_estimate: Array, official: set[int]
) -> None:
    rows = np.searchsorted(data.location.values, s.code)
    past = s.year + s.span - 1 <= last_estimate[rows]
    decided = np.where(past, Status.ESTIMATE, Status.PROJECTION)
    status = np.where(s.status == UNDECIDED, decided, s.status)
    for sex in np.unique(s.sex):
        variable = variable_for(name, sex, s.bound)
        if variable is None:
            continue
        # An office's older projection gives way to its estimates for the same years.
        counted = statuses(data, variable)[rows, s.year - int(data.year[0])] == Status.ESTIMATE
        outdated = counted & (status == Status.PROJECTION) & ~np.isin(s.code, list(official))
        chosen = (s.sex == sex) & ~outdated
        cells = (rows[chosen], s.year[chosen] - int(data.year[0]))
        values = s.values[chosen]
        if "sex" in VARIABLES[variable].dims:
            require(data, variable)
            both = data[variable].values[cells]
            both[:, sex] = values
            values = both
        put(data, variable, cells, values, status[chosen], s.span[chosen])
