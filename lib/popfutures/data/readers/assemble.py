"""From the checked figures of a source's files to one dataset. A later file wins."""

from dataclasses import replace

import numpy as np
import xarray as xr

from popfutures.data.derive import complete
from popfutures.data.overlay import empty_dataset
from popfutures.data.readers.grids import convert, variable_for
from popfutures.data.readers.records import UNDECIDED, Records, Schedules
from popfutures.data.schema import VARIABLES, Status, put, require, statuses
from popfutures.support.arrays import SEXES, Array
from popfutures.support.errors import InputError
from popfutures.support.limits import MAX_PLACES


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


class Assembly:
    """Gathers the files of one source."""

    def __init__(self, label: str):
        self.label = label
        self.names: dict[int, str] = {}
        self.notes: list[str] = []
        self.official: set[int] = set()
        self.dates: dict[int, float] = {}
        self._pieces: list[tuple[bool, str, Schedules]] = []

    def add(self, records: Records) -> None:
        self.notes += records.notes
        for schedules in records.schedules():
            codes = np.unique(schedules.code).tolist()
            self.names |= {c: records.names.get(c) or self.names.get(c, str(c)) for c in codes}
            if len(self.names) > MAX_PLACES:
                raise InputError(f"{records.origin}: more than the limit of {MAX_PLACES} places.")
            moved = _to_midyear(schedules) if records.official and schedules.date != 0.5 else None
            if records.official:
                self.official.update(codes)
            s = moved or schedules
            if s.indicator == "population":
                for code in codes:
                    if self.dates.setdefault(code, s.date) != s.date:
                        raise s.error(np.argmax(s.code == code), "this place has two dates.")
            for name, values in convert(s, self.notes):
                # What was converted or summed gives way to the same figure as published.
                direct = moved is None and not (name == "tfr" and s.indicator == "asfr")
                first = direct or "update" in s.origin.casefold()
                self._pieces.append((first, name, replace(s, values=values)))

    def dataset(self) -> xr.Dataset:
        if not self._pieces:
            raise InputError(f"{self.label}: holds no figures for any country or place.")
        first = min(s.year.min() for *_, s in self._pieces)
        last = max((s.year + s.span - 1).max() for *_, s in self._pieces)
        data = empty_dataset(self.names, int(first), int(last))
        last_estimate = self._last_estimates(data.location.values)
        self._pieces.sort(key=lambda piece: piece[0])
        while self._pieces:
            _place(data, *self._pieces.pop(0)[1:], last_estimate)
        self._require_both_sexes(data)
        self._date(data)
        data.attrs = {"provenance": self.label, "notes": "\n".join(dict.fromkeys(self.notes))}
        data.attrs |= {"edition": self.label, "official": "yes" if self.official else ""}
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

    def _require_both_sexes(self, data: xr.Dataset) -> None:
        for name, variable in VARIABLES.items():
            if name not in data or "sex" not in variable.dims:
                continue
            present = np.isfinite(data[name].values)
            for place, year in np.argwhere((present[:, :, 0] != present[:, :, 1]).any(-1))[:1]:
                lacking = SEXES[int(np.argmin(present[place, year].sum(-1)))]
                raise InputError(
                    f"{self.label}: {variable.label} for {data['name'].values[place]} in "
                    f"{data.year.values[year]} lacks {lacking}s, at all ages or the oldest."
                )

    def _date(self, data: xr.Dataset) -> None:
        def last_estimated(*names: str) -> Array:
            found = sum(statuses(data, name) == Status.ESTIMATE for name in names) > 0
            return np.where(found, data.year.values, 0).max(1)

        codes = data.location.values.tolist()
        counted = last_estimated("population", "population_both")
        for row, code in enumerate(codes):
            rounded = counted[row] // 5 * 5
            if code in self.official and rounded >= data.year[0]:
                at = np.s_[row, int(rounded - data.year[0])]
                if statuses(data, "population")[at] or statuses(data, "population_both")[at]:
                    counted[row] = rounded  # so that five-year steps land on 2050 and 2100
        data.base_year.values[:] = counted
        data.population_date.values[:] = [self.dates.get(code, 0.5) for code in codes]


def _place(data: xr.Dataset, name: str, s: Schedules, last_estimate: Array) -> None:
    rows = np.searchsorted(data.location.values, s.code)
    past = s.year + s.span - 1 <= last_estimate[rows]
    decided = np.where(past, Status.ESTIMATE, Status.PROJECTION)
    status = np.where(s.status == UNDECIDED, decided, s.status)
    for sex in np.unique(s.sex):
        variable = variable_for(name, sex, s.bound)
        if variable is None:
            continue
        chosen = s.sex == sex
        cells = (rows[chosen], s.year[chosen] - int(data.year[0]))
        values = s.values[chosen]
        if "sex" in VARIABLES[variable].dims:
            require(data, variable)
            both = data[variable].values[cells]
            both[:, sex] = values
            values = both
        put(data, variable, cells, values, status[chosen], s.span[chosen])
