"""A table's columns, as each is given its meaning; and the option by which the user can give them."""

import functools
import re
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from popfutures.data.readers.headings import LABELS, label_of
from popfutures.data.readers.numbers import YEAR, is_number
from popfutures.data.readers.phrases import describe, spaced
from popfutures.data.readers.records import Records
from popfutures.data.readers.table import Table, key
from popfutures.data.readers.vocabulary import SEXES, said_in
from popfutures.support.errors import InputError
from popfutures.support.words import listed

#: Opens the name of a facet that divides the rows further, such as marital state, and has no total.
FURTHER = "further:"
#: The name of such a facet that runs across the top.
ACROSS = "the headings"
_HINTS = ("code", "part", "variant", "age", "sex", "year", "place", "value")


class Columns:
    """`found` has the column of each facet, and `repeats` those that add nothing, as a code to its label."""

    def __init__(self, table: Table, records: Records, columns: Iterable[int]):
        self.table, self.records, self.headings = table, records, table.header.labels
        self.open, self.found, self.repeats = list(columns), dict[str, int](), set[int]()
        self.distinct = functools.cache(table.distinct)

    def free(self) -> list[int]:
        return [k for k in self.open if k not in {*self.found.values(), *self.repeats}]

    def texts(self, column: int) -> list[str]:
        return self.distinct(column)[1]

    def write(self, column: int, cells: object, rows: object = slice(None)) -> None:
        self.table.cells[rows, column] = cells  # type: ignore[index]
        self.distinct.cache_clear()

    def rewrite(self, column: int, plain: Mapping[str, str]) -> None:
        index, texts = self.distinct(column)
        if plain:
            self.write(column, np.array([plain.get(one, one) for one in texts], object)[index])

    def count(self, *columns: int) -> int:
        """How many kinds of row these columns tell apart."""
        kinds = np.zeros(len(self.table), np.int64)
        for column in columns:
            kinds = pd.factorize(kinds * len(self.texts(column)) + self.distinct(column)[0])[0]
        return int(kinds.max()) + 1

    def are_twins(self, one: int, other: int) -> bool:
        return len(self.texts(one)) == len(self.texts(other)) == self.count(one, other)

    def follows_from(self, one: int, other: int) -> bool:
        """Whether a column tells no rows apart that the other does not, as groups of ages beside single ones."""
        return len(self.texts(other)) == self.count(one, other) < len(self.table) / 2

    def lies_within(self, inner: int, outer: int) -> bool:
        """Whether a column divides each of the places of another into places of its own. A few may share a name."""
        many, few = len(self.texts(inner)), len(self.texts(outer))
        is_nested = many > few > 1 and self.count(inner, outer) < 1.2 * many
        return is_nested and not self.is_coded(inner) and self.hint(inner) in ("", "place")

    def is_needed(self, column: int) -> bool:
        """Whether rows repeat each other as a rule without this column, and not only by a slip."""
        return self.count(*self.found.values(), column) >= 1.5 * self.count(*self.found.values())

    def has_words(self, column: int) -> bool:
        cells = [cell for cell in self.texts(column)[:200] if key(cell) not in ("", "na")]
        return 2 * sum(map(is_number, cells)) < len(cells)

    def is_coded(self, column: int) -> bool:
        return all(re.fullmatch(r"[A-Z\d_.-]*\d\w*|[A-Z_]{0,8}", one) for one in self.texts(column))

    def has_years(self, column: int) -> bool:
        texts = [*filter(None, self.texts(column))]
        return bool(texts) and all(map(YEAR.fullmatch, texts))

    def may_label(self, column: int) -> bool:
        """Whether a column of numbers holds only a few years, or codes for sex, and no other does."""
        many = len(self.texts(column))
        if self.hint(column) == "sex":
            return "sex" not in self.found and 1 < many < 4
        return "year" not in self.found and 10 * many <= len(self.table) and self.has_years(column)

    def hint(self, column: int) -> str:
        """What a column's heading suggests, in any language."""
        heading = self.headings[column]
        said = set(said_in(spaced(heading), *_HINTS))
        if "place" in said:  # such as a census district
            said.discard("variant")
        if "date" not in describe(heading) and re.search(r"\b\d{1,3} ", heading):
            said.discard("year")  # "5 years" is no column of years
        return label_of(heading) or next((one for one in _HINTS if one in said), "")

    def _position(self, name: str) -> int:
        known = [*self.headings[:-1], *map(key, self.headings[:-1])]
        known += [f"column{k + 1}" for k in self.open]
        for spelt in (one for one in (name, key(name)) if one in known):
            return known.index(spelt) % len(self.open)
        has = listed(self.headings[:-1], 12)
        raise InputError(f"{self.records.origin}: it has no column {name!r}, only {has}.")

    def take_named(self) -> list[int]:
        """Take the columns that the option `columns` names. Gives those of figures."""
        named = self.records.options.named()
        named["sum"] = [name for name in named.get("sum", ()) if name != ACROSS]
        sexes = {label: sex for sex in SEXES for label in named.pop(sex, ())}
        at = {role: [*map(self._position, names)] for role, names in named.items()}
        self.found = {role: columns[0] for role, columns in at.items() if role in LABELS}
        self.found |= {FURTHER + self.headings[k]: k for k in at.get("sum", ())}
        self.repeats = {*at.get("skip", ()), *at.get("value", ())}
        if sexes:
            holding = (k for k in self.free() if set(sexes) <= set(self.texts(k)))
            if (column := self.found.get("sex", next(holding, None))) is not None:
                self.found["sex"] = column
                self.rewrite(column, dict.fromkeys(self.texts(column), "na") | sexes)
            for row in self.table.header.above:
                row[:] = [sexes.get(cell, cell) for cell in row]
        return at.get("value", [])

    def as_option(self, across: set[str], figures: list[int]) -> str:
        """The option that says what was found, with ? for what is neither in a column nor `across`."""
        roles = [one for one in ("place", "year", "sex", "age") if one not in across]
        named = [
            f"{one}:{self.headings[self.found[one]] if one in self.found else '?'}" for one in roles
        ]
        return "columns=" + "|".join(
            named + [f"value:{self.headings[k]}" for k in figures[:1]] * (len(figures) == 1)
        )
