"""What a reader says of a source, after its name: `deaths.csv::place=Oslo,year=2019`."""

import fnmatch
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from popfutures.data.locations import fold, names_country
from popfutures.data.readers import labels
from popfutures.data.readers.table import key
from popfutures.support.arrays import Array
from popfutures.support.errors import InputError, suggestion

NAMES = (
    "place",
    "year",
    "sex",
    "holds",
    "unit",
    "date",
    "sheet",
    "only",
    "edition",
    "base",
    "columns",
    "withheld",
)
#: What `columns` can name: a column for each facet, and then the labels of the sexes.
ROLES = (
    "place",
    "code",
    "year",
    "sex",
    "age",
    "indicator",
    "unit",
    "value",
    "sum",
    "skip",
    "female",
    "male",
)
FRAME = "the data frame"


@dataclass
class Options:
    """`place`, `year` and `sex` fill in what a file leaves out, and select from what it states."""

    place: str = ""
    year: str = ""
    sex: str = ""
    holds: str = ""
    unit: str = ""
    date: str = ""
    sheet: str = ""
    only: str = ""
    edition: str = ""
    base: str = ""
    columns: str = ""
    withheld: str = ""
    _used: set[str] = field(default_factory=set)
    #: The names of the places that `place` has turned away.
    passed_over: dict[str, None] = field(default_factory=dict)

    def said(self) -> str:
        """The options as they are typed."""
        return ",".join(f"{name}={getattr(self, name)}" for name in NAMES if getattr(self, name))

    def take(self, name: str) -> str:
        """An option's text, which then counts as used."""
        self._used.add(name)
        return str(getattr(self, name))

    def named(self) -> dict[str, list[str]]:
        """By role, the columns or labels that `columns` names."""
        found: dict[str, list[str]] = {}
        for role, _, name in (one.partition(":") for one in self.take("columns").split("|") if one):
            role = {"location": "place"}.get(role.strip().casefold(), role.strip().casefold())
            if role not in ROLES or not name.strip():
                raise InputError(
                    f"write ROLE:HEADING, joined by |, with any of {', '.join(ROLES)}.{suggestion(role, ROLES)}"
                )
            if name.strip() != "?":
                found.setdefault(role, []).append(name.strip())
        return found

    def use_only(self, label: str) -> None:
        """Take note that one of the labels of `only` has been found."""
        self._used |= {f"only={label}"}
        if all(f"only={key(one)}" in self._used for one in self.only.split("|")):
            self._used.add("only")

    def take_year(self, name: str) -> int:
        """`edition` or `base`; 0 if it is not given."""
        return labels.period(text)[0] if (text := self.take(name)) else 0

    def wants(self, code: int, name: str, official_code: str) -> bool:
        """Whether `place` asks for this place. It may list several, with `|`, and hold a `*`."""
        found = [
            f"place={one}"
            for one in self.take("place").split("|")
            if fold(one) in {fold(name), fold(official_code), str(code)} - {""}
            or names_country(one, code)
            or any(fnmatch.fnmatch(t.casefold(), one.casefold()) for t in (name, official_code))
        ]
        self._used.update(found)
        if self.place and not found:
            self.passed_over[name or str(code)] = None
        return bool(found) or not self.place

    def in_year(self, year: Array, span: Array) -> Array:
        """Which figures lie in the years that `year` asks for, or cover them."""
        if not self.take("year"):
            return np.ones(len(year), bool)
        first, last = (int(one) for one in (re.findall(r"\d{4}", self.year) * 2)[:2])
        return np.asarray((year + span > first) & (year <= last))

    def of_sex(self, sex: Array) -> Array:
        """Which figures are of the sex that `sex` asks for, or of none."""
        if not self.take("sex"):
            return np.ones(len(sex), bool)
        return np.isin(sex, (labels.sex(self.sex), labels.BOTH))

    def wants_sheet(self, origin: str) -> bool:
        """Whether `sheet` asks for this sheet of a workbook, or this file of an archive."""
        name = re.split(r", sheet |/", origin, maxsplit=1)[-1]
        if wanted := not self.sheet or fold(self.sheet) in (fold(name), fold(Path(name).name)):
            self._used.add("sheet")
        return wanted

    def require_used(self, source: str) -> None:
        """Refuse an option that has had no effect."""
        for name in NAMES:
            if getattr(self, name) and name not in self._used:
                raise InputError(
                    f"{source}: {name}={getattr(self, name)} applies to nothing in it."
                )
        for one in self.place.split("|") if self.passed_over else ():
            if f"place={one}" not in self._used:
                known = f" It has {', '.join(list(self.passed_over)[:5])}."
                hint = suggestion(one, self.passed_over) or known
                raise InputError(f"{source}: it holds no place {one!r}.{hint}")


def _check(name: str, value: str) -> None:
    if name == "year" and not re.fullmatch(r"\d{4}(\s*[-–]\s*\d{4})?", value):
        raise InputError(f"year={value} is no year, such as 2019, or range, as 2017-2019.")
    if name == "withheld" and not re.fullmatch(r"\d+(\.\d+)?", value):
        raise InputError(f"withheld={value} is no count, such as 5.")
    checks = {
        "sex": labels.sex,
        "date": labels.reference_date,
        "columns": lambda text: Options(columns=text).named(),
    }
    (labels.period if name in ("edition", "base") else checks.get(name, str))(value)


def split_source(source: str | Path) -> tuple[str, Options]:
    """A source's path, and its options.

    >>> path, options = split_source("a.csv::place=Bonaire, Saba,year=2019")
    >>> path, options.place, options.year
    ('a.csv', 'Bonaire, Saba', '2019')
    """
    path, mark, text = str(source).partition("::")
    if not mark or Path(source).exists():
        return str(source), Options()
    options = Options()
    for part in re.split(r"(?:,|::)(?=\s*\w+\s*=)", text):
        name, _, value = (word.strip() for word in part.partition("="))
        name = {"location": "place", "indicator": "holds"}.get(name.casefold(), name.casefold())
        if name not in NAMES or not value or getattr(options, name):
            raise InputError(
                f"{path}: {part!r} is no option, or is given twice. After :: write NAME=VALUE, with "
                f"any of {', '.join(NAMES)}.{suggestion(name, set(NAMES) - {name})}"
            )
        try:
            _check(name, value)
        except InputError as error:
            raise InputError(f"{path}::{name}: {error}") from None
        setattr(options, name, value)
    return path, options


def how_to_say(origin: str, *options: str) -> str:
    """The words that tell a reader how to give these options.

    >>> how_to_say("a.xlsx, sheet 'b'", "year=2020")
    'give the source as "a.xlsx::year=2020"'
    """
    file, said = re.split(", sheet |/", origin)[0], ",".join(options)
    if file == FRAME:
        return f'set its attrs["options"] to "{said}"'
    return f'give the source as "{file}::{said}"'
