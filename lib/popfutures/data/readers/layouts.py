"""A format as a description: which columns label the rows, and what the others hold."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from popfutures.data.readers.phrases import Facets
from popfutures.data.readers.records import Records
from popfutures.data.readers.sheets import Sheet
from popfutures.data.readers.table import Header, Table, key
from popfutures.data.schema import Status
from popfutures.support.notes import About
from popfutures.support.words import listed

#: By indicator, rows of `code, year, span, sex, age, width, date, status, unit, row, value`.
Figures = dict[str, pd.DataFrame]
#: Turns a publisher's word into ours, into several facets, or into None for a row that is not used.
Translate = Callable[[str], str | Facets | None]


class Plan(NamedTuple):
    """Where each facet of a figure is found. Its column's heading comes first, and `about` last."""

    labels: dict[str, int]
    values: dict[int, Facets]
    about: Facets
    #: Those facets of `about` that the file does not state, and that its name or title suggests.
    guessed: Facets


@dataclass(frozen=True)
class Layout:
    """A format. Names and patterns are matched with the columns' keys."""

    name: str
    #: A header of this format, as it is typed.
    example: str
    #: Patterns that a column must match each, and one that must be found in the title.
    needs: tuple[str, ...]
    title: str = ""
    #: For each facet, the columns that may give it; the first that exists does.
    labels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    #: The columns of figures and their facets. A pattern's named groups are facets too.
    values: Mapping[str, Facets] = field(default_factory=dict)
    #: Columns that hold no figures, or repeat others, so that leaving them out needs no note.
    silent: str = ""
    words: Mapping[str, Translate] = field(default_factory=dict)
    #: What holds for the whole table.
    about: Callable[[Table, Records], Facets] = lambda table, records: {}
    tables: Callable[[Sheet, Records], Iterable[Table]] = lambda sheet, records: sheet.chunks()
    #: For a format whose columns cannot be listed.
    planner: Callable[[Table, Records], Plan] | None = None
    finish: Callable[[Figures, Header, Records], Figures] = lambda figures, header, records: figures
    #: The user's own file, in which a fault is refused. In a publisher's, that year is left out.
    own: bool = False
    #: Whether its numeric codes are kept as the dataset's, and not only beside them.
    numbered: bool = False
    #: What one of the headings must hold as it is typed, since keys have no punctuation.
    mark: str = ""

    def recognise(self, keys: list[str]) -> bool:
        return all(any(re.fullmatch(need, one) for one in keys) for need in self.needs)

    def matches(self, header: Header) -> bool:
        marked = any(self.mark in label for label in header.labels)
        titled = bool(re.search(self.title, header.title, re.I))
        return marked and titled and self.recognise(header.keys)

    def plan(self, table: Table, records: Records) -> Plan:
        if self.planner:
            return self.planner(table, records)
        keys, values = table.header.keys, {}
        labels = {facet: first_column(keys, names) for facet, names in self.labels.items()}
        found = {facet: column for facet, column in labels.items() if column is not None}
        for column, name in enumerate(keys):
            for pattern, facets in self.values.items():
                if column not in found.values() and (match := re.fullmatch(pattern, name)):
                    groups = {facet: text for facet, text in match.groupdict().items() if text}
                    values[column] = facets | groups
                    break
        known = {*found.values(), *values}
        unused = [k for k, name in enumerate(keys) if not re.fullmatch(f"|{self.silent}", name)]
        note_unused(records, [table.header.labels[k] for k in unused if k not in known])
        return Plan(found, values, self.about(table, records), {})


def first_column(keys: list[str], names: Iterable[str]) -> int | None:
    """The position of the first of these columns that exists."""
    return next((keys.index(key(name)) for name in names if key(name) in keys), None)


def note_unused(records: Records, columns: list[str]) -> None:
    """Say which columns are left out."""
    if columns:
        many = len(columns) > 1
        names = listed([repr(label) for label in columns])
        records.note(
            f"the column{'s' * many} {names} {'are' if many else 'is'} not used.",
            About.UNUSED_INPUT,
        )


def from_first_year(figures: Figures) -> Figures:
    """With a projection's first population as an estimate, since it starts from a count."""
    people = figures.get("population")
    if people is None or (people.status != Status.PROJECTION).any():
        return figures
    status = people.status.mask(people.year == people.year.min(), Status.ESTIMATE)
    return figures | {"population": people.assign(status=status)}
