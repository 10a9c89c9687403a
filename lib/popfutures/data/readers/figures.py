"""Any described table as one figure in each row, with its labels understood."""

import functools
import itertools
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from popfutures.data.locations import fold
from popfutures.data.readers import labels
from popfutures.data.readers.columns import FURTHER
from popfutures.data.readers.labels import UNSAID
from popfutures.data.readers.layouts import Figures, Layout, Plan
from popfutures.data.readers.numbers import proven_marks
from popfutures.data.readers.options import NAMES, how_to_say
from popfutures.data.readers.parts import without_parts
from popfutures.data.readers.phrases import OTHER, Facets, indicator_in
from popfutures.data.readers.places import register
from popfutures.data.readers.records import Records, require_plausible
from popfutures.data.readers.sheets import Sheet
from popfutures.data.readers.table import Table, key
from popfutures.data.readers.withheld import with_small_counts
from popfutures.data.schema import HOUSING, Status
from popfutures.support.arrays import Array
from popfutures.support.errors import InputError, suggestion
from popfutures.support.limits import FIRST_YEAR, MAX_PLACES
from popfutures.support.notes import About
from popfutures.support.words import listed

COUNTS = (
    *("population", "exposure", "deaths", "births", "net_migration", "fixed_population"),
    *("in_migration", "out_migration", *HOUSING),
)
#: In place of a status: the estimate from which a projection starts, though later ones exist.
BASE = 9
_HOLDS = (*COUNTS, "mx", "qx", "lx", "asfr", "tfr", "e0", "srb")
_VARIANTS = {
    "": Status.MISSING,
    "estimate": Status.ESTIMATE,
    "projection": Status.PROJECTION,
    "base": BASE,
}
_GROUPED = 10
_EVIDENCE = 20_000  # distinct cells
_ABSENT = "\0"


class _Facet(NamedTuple):
    """One facet of every row: its position among the `texts`, and the column that gave it."""

    positions: Array
    texts: list[Any]
    column: int | None = None


def read_indicator(label: str) -> str:
    """The indicator that the option `holds` names."""
    found = label if label in _HOLDS else indicator_in(label)
    if found in ("", OTHER):
        raise InputError(
            f"holds={label} is none of {', '.join(_HOLDS)}.{suggestion(label, _HOLDS)}"
        )
    return found


def _variant(label: str) -> int:
    if key(label).rstrip("s") not in _VARIANTS:
        raise InputError(f"unknown variant {label!r}; write estimate, projection or base.")
    return _VARIANTS[key(label).rstrip("s")]


def _scale(indicator: str, label: str) -> float:
    if indicator in ("e0", "ex", "ax"):
        if key(label) not in ("", "year", "years", "yr", "number"):
            raise InputError(f"{label!r} is no unit of life expectancy; write years.")
        return 1.0
    counted = indicator in (*COUNTS, "lx", "Lx", "")
    return labels.count_unit(label) if counted else labels.rate_unit(label)


def _translated(layout: Layout, facet: str, text: str) -> Facets | None:
    found = layout.words[facet](text) if facet in layout.words else text
    return {facet: found} if isinstance(found, str) else found


class _Reading:
    """One table, read by its plan."""

    def __init__(self, table: Table, layout: Layout, plan: Plan, records: Records):
        self.table, self.layout, self.records = table, layout, records
        self.used, self.skipped = np.ones(len(table), bool), dict[str, None]()
        self.by_row: dict[str, _Facet] = {}
        self.about = self._about(plan)
        # A row with neither a year nor figures only heads others.
        if layout.own and "year" in plan.labels and len(plan.values) > 1:
            self.used &= (table.cells[:, [plan.labels["year"], *plan.values]] != "").any(1)
        for facet, column in plan.labels.items():
            self._label_rows(facet, column)

    def _about(self, plan: Plan) -> Facets:
        options, about = self.records.options, dict(plan.about)
        said = {*plan.labels, *itertools.chain(*plan.values.values())}
        for facet in ("place", "year", "sex", "unit", "date"):
            settled = facet in about and facet not in plan.guessed and facet not in ("unit", "date")
            if getattr(options, facet) and not settled:
                about[facet] = options.take(facet)
        if options.holds and "indicator" not in said:
            about["indicator"] = read_indicator(options.take("holds"))
        return about

    def _label_rows(self, facet: str, column: int) -> None:
        if facet == "place" and "code" not in self.layout.words:
            self.table.select(self.table.cells[:, column] != "").names(column)
        index, texts = self.table.distinct(column)
        name = "subgroup" if facet.startswith("subgroup") else facet  # there may be several
        read = self._each(_Facet(index, texts, column), lambda t: _translated(self.layout, name, t))
        unused = np.array([one is None for one in read])[index]
        self.skipped |= dict.fromkeys(texts[k] for k in np.unique(index[unused & self.used]))
        self.used &= ~unused
        for name in dict.fromkeys(itertools.chain(*filter(None, read))):
            if name == facet or name not in self.by_row:
                said = [(one or {}).get(name, _ABSENT) for one in read]
                earlier = self.by_row.get(name)
                self.by_row[name] = _Facet(index, said, column)
                if earlier and self.layout.own:
                    self.by_row[name] = self._either(earlier, self.by_row[name])

    def _either(self, implied: _Facet, stated: _Facet) -> _Facet:
        """A column's labels, and in its blank cells what another implies, as `e0_male` does a sex."""
        index, pairs = pd.factorize(implied.positions * len(stated.texts) + stated.positions)
        texts = []
        for position, (first, second) in enumerate(divmod(k, len(stated.texts)) for k in pairs):
            one, other = implied.texts[first], stated.texts[second]
            if (
                one != _ABSENT
                and other
                and labels.sex_or_unknown(other) != labels.sex_or_unknown(one)
            ):
                row = int(np.argmax(index == position))
                raise self.table.error(
                    row, stated.column or 0, f"{other!r}, but the indicator is for {one}s."
                )
            texts.append(other if one == _ABSENT else one)
        return _Facet(index, texts, stated.column)

    def _each(self, facet: _Facet, read: Callable[[Any], Any], among: Any = None) -> list[Any]:
        values = []
        for position in range(len(facet.texts)) if among is None else among:
            try:
                values.append(read(facet.texts[position]))
            except InputError as error:
                if facet.column is None:
                    raise InputError(f"{self.records.origin}, header: {error}") from None
                row = int(np.argmax(facet.positions == position))
                raise self.table.error(row, facet.column, str(error)) from None
        return values

    def _facet(self, name: str, heading: Facets, otherwise: str = "") -> _Facet:
        fallback = self.about.get(name, otherwise)
        if name in heading or name not in self.by_row:
            return _Facet(np.zeros(len(self.table), int), [heading.get(name, fallback)])
        facet = self.by_row[name]
        blank = (_ABSENT, "") if name in ("unit", "date") else (_ABSENT,)
        return facet._replace(texts=[fallback if text in blank else text for text in facet.texts])

    def _parse(self, facet: _Facet, read: Callable[[Any], Any], rows: Array) -> Array:
        present, index = np.unique(facet.positions[rows], return_inverse=True)
        return np.array(self._each(facet, read, present))[index]

    def _codes(self, heading: Facets, rows: Array) -> Array:
        unnamed = "" if "code" in self.by_row else file_place(self.records.origin)
        name, code = self._facet("place", heading, unnamed), self._facet("code", heading)
        index, pairs = pd.factorize(name.positions * len(code.texts) + code.positions)
        texts = [(name.texts[k // len(code.texts)], code.texts[k % len(code.texts)]) for k in pairs]
        coded = Counter(fold(name) for name, _ in {(fold(n), c) for n, c in texts if c})

        def read(pair: tuple[str, str]) -> int:
            return register(self.records, *pair, coded[fold(pair[0])] > 1, self.layout.numbered)

        return self._parse(_Facet(index, texts, name.column), read, rows)

    def _take_parents(self, parents: _Facet, rows: Array, codes: Array) -> None:
        pairs = pd.DataFrame({"code": codes, "at": parents.positions[rows]}, rows).drop_duplicates()
        for row, code, at in pairs.itertuples():
            name = parents.texts[at]
            if name and fold(name) != fold(first := self.records.parents.setdefault(code, name)):
                cause = f"puts {self.records.names[code]} in {name}, but an earlier row in {first}."
                raise self.table.error(row, parents.column or 0, cause)

    def _year(self, label: str) -> tuple[int, int]:
        if label == _ABSENT:
            return 0, 1
        return labels.period(label) if self.layout.own else labels.years_covered(label)

    def column(self, column: int, raw: Facets) -> Iterator[tuple[str, pd.DataFrame]]:
        """The figures of one column, by indicator."""
        parts = [_translated(self.layout, facet, text) for facet, text in raw.items()]
        rows = np.flatnonzero(self.used)
        unused = None in parts or raw.get("indicator") == OTHER
        if unused:
            self.skipped[self.table.header.labels[column]] = None
        if unused or not len(rows):
            return
        heading = {facet: text for part in parts for facet, text in (part or {}).items()}
        code = self._codes(heading, rows)
        wanted = self.records.wanted(code)
        if len(self.records.names) > MAX_PLACES and not self.records.options.place:
            choose = how_to_say(self.records.origin, "place=NAME|NAME")
            raise InputError(
                f"{self.records.origin}: more than the limit of {MAX_PLACES:,} places; {choose}, "
                "where a * stands for any letters."
            )
        rows, code = rows[wanted], code[wanted]
        if "parent" in self.by_row:
            self._take_parents(self.by_row["parent"], rows, code)
        indicators = self._parse(self._facet("indicator", heading), str, rows)
        for indicator in dict.fromkeys(indicators.tolist()):
            if indicator == OTHER:
                self.skipped[self.table.header.labels[column]] = None
            else:
                chosen = indicators == indicator
                frame = self._frame(indicator, column, heading, rows[chosen])
                yield indicator, frame.assign(code=code[chosen])

    def _frame(self, indicator: str, column: int, heading: Facets, rows: Array) -> pd.DataFrame:
        def parse(name: str, read: Callable[[str], Any], otherwise: str = "") -> Array:
            return self._parse(self._facet(name, heading, otherwise), read, rows)

        year, span = parse("year", self._year, _ABSENT).T
        age, width = parse("age", labels.age_or_unknown).T
        sex = parse("sex", lambda t: UNSAID if t == _ABSENT else labels.sex_or_unknown(t), _ABSENT)
        unit = parse("unit", functools.partial(_scale, indicator))
        part = Table(self.table.header, self.table.cells[rows, : column + 1], self.table.rows[rows])
        if is_count := indicator in (*COUNTS, ""):
            part = with_small_counts(part, column, self.records)
        values = part.numbers(column, optional=True, counts=is_count) * unit
        if indicator:  # a handful of centenarians can have any death rate
            checked = np.where((age >= 100) & (indicator == "mx"), np.minimum(values, 9), values)
            checked[(age == labels.NO_AGE) & (indicator in ("mx", "asfr"))] = 0  # a sum of rates
            require_plausible(indicator, part, column, checked)
        dated = indicator in ("population", "")
        columns = {"year": year, "span": span, "sex": sex, "age": age, "width": width, "unit": unit}
        columns |= {"date": parse("date", labels.reference_date) if dated else np.nan}
        columns |= {"status": parse("variant", _variant), "row": part.rows, "value": values}
        further = (name for name in (*self.by_row, *heading) if name.startswith(FURTHER))
        columns |= {name: parse(name, str) for name in further}
        nobody = ["-", "–", "—"] * self.records.by_labels  # as offices write it
        nobody += [""] * (is_count and self.records.options.withheld == "0")
        if nobody and is_count:
            columns["is_dash"] = np.isin(part.cells[:, column], nobody)
            if "" in nobody and columns["is_dash"].any():
                self.records.options.take("withheld")
        if "error" in self.by_row:
            columns["error"] = self._errors(rows, values, unit)
        return pd.DataFrame(columns | {"column": column})

    def _errors(self, rows: Array, values: Array, unit: Array) -> Array:
        """Standard errors, which are in the figure's own unit or else in percent of it."""
        column, cells = self.by_row["error"].column or 0, self.table.cells[rows].copy()
        texts = [cell.strip().removeprefix("±") for cell in cells[:, column]]
        cells[:, column] = [text.removesuffix("%").strip() for text in texts]
        part = Table(self.table.header, cells, self.table.rows[rows])
        errors = part.numbers(column, optional=True)
        part.require(~(errors < 0), column, "is negative, which an error cannot be.")
        return errors * np.where([text.endswith("%") for text in texts], abs(values) / 100, unit)


def _learn_decimal_mark(table: Table, columns: list[int], in_persons: bool) -> None:
    """Any figure may show it, even one in a row that is not used."""
    cells = pd.unique(table.cells[:, columns].ravel())[:_EVIDENCE]
    marks = proven_marks(cells)
    grouped = table.header.separator == "," and sum("," in cell for cell in cells) >= _GROUPED
    if not marks and in_persons and grouped:  # persons do not all come to three decimals
        marks = {".": ""}
    if len(marks) > 1 and len(columns) == 1:
        table.numbers(columns[0], optional=True)  # which names the two cells
    if len(marks) == 1:
        table.header.marks.update(marks)


def file_place(origin: str) -> str:
    """The name that stands for the place of a file that names none."""
    return PurePath(origin.partition(", sheet ")[0]).name.split(".")[0] or "Unnamed"


class Read(NamedTuple):
    """A table's figures, its columns' labels, and the facets that were guessed and not overruled."""

    figures: Figures
    columns: list[str]
    guessed: Facets


def read_figures(sheet: Sheet, layout: Layout, records: Records) -> Read:
    """All the figures of a table. Those that it does not name have the indicator `""`."""
    parts, skipped, columns = defaultdict(list), dict[str, None](), list[str]()
    for table in layout.tables(sheet, records):
        plan = layout.plan(table, records)
        reading = _Reading(table, layout, plan, records)
        if "place" not in reading.about and _lacks_place(plan):
            plan.guessed["place"] = reading.about["place"] = file_place(records.origin)
        in_persons = "unit" not in {
            *reading.about,
            *plan.labels,
            *itertools.chain(*plan.values.values()),
        }
        _learn_decimal_mark(table, list(plan.values), in_persons and not layout.numbered)
        for column, heading in plan.values.items():
            for indicator, frame in reading.column(column, heading):
                parts[indicator].append(frame)
        skipped |= reading.skipped
        columns = max(columns, table.header.labels, key=len)
    names = listed([repr(text) for text in skipped])
    if not parts and not records.options.passed_over:
        raise records.unused(names or "other figures")
    if skipped:
        records.note(f"the figures for {names} are not used.", About.UNUSED_INPUT)
    figures = {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}
    for name, frame in figures.items():
        if "is_dash" in frame:
            is_counted = frame.groupby(["code", "year"]).value.transform("count") > 0
            frame["value"] = frame.value.mask(frame.pop("is_dash") & is_counted, 0)
        figures[name] = frame = without_parts(frame, name, name in (*COUNTS, ""), records)
        if (early := frame.year.between(1, FIRST_YEAR - 1)).any():
            records.note(f"the years before {FIRST_YEAR} are not used.", About.READING)
            figures[name] = frame[~early]
    overruled = {"indicator" if n == "holds" else n for n in NAMES if getattr(records.options, n)}
    guessed = {facet: text for facet, text in plan.guessed.items() if facet not in overruled}
    return Read(layout.finish(figures, table.header, records), columns, guessed)


def _lacks_place(plan: Plan) -> bool:
    return not {"place", "code"} & {*plan.labels, *itertools.chain(*plan.values.values())}
