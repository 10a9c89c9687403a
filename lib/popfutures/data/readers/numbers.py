"""Numbers as people write them: decimal commas, digit groups, odd minus signs."""

import functools
import re
import unicodedata
from collections.abc import Iterable

MISSING = frozenset(
    {"", "na", "n/a", "nan", "null", "none", "#n/a", ".", "..", "...", "…", "-", ":"}
)

YEAR = re.compile(r"(1[89]|2[01])\d\d(?!\d)")

_TIDY = str.maketrans("−–", "--", " '’\xa0\u202f\u2009")
_GROUPED = {mark: rf"[1-9]\d{{0,2}}(?:\{mark}\d{{2,3}})*\{mark}\d{{3}}" for mark in ".,"}
_NUMBER = {
    decimal: re.compile(
        rf"[+-]?(?:(?:\d+|{_GROUPED[group]})(?:\{decimal}\d*)?|\{decimal}\d+)(?:[eE][+-]?\d+)?"
    )
    for decimal, group in (".,", ",.")
}


def tidy(cell: str) -> str:
    """A cell without spaces between digits, and with a plain minus sign.

    >>> tidy(" (1 234) ")
    '-1234'
    """
    text = unicodedata.normalize("NFKC", cell).strip().translate(_TIDY)
    if text.startswith("(") and text.endswith(")"):  # an accountant's negative
        return "-" + text[1:-1]
    return text


def readings(text: str) -> dict[str, float]:
    """The value of a tidied cell under each decimal mark that can read it.

    >>> readings("1,234"), readings("0,234")
    ({'.': 1234.0, ',': 1.234}, {',': 0.234})
    """
    return {
        decimal: float(text.replace(group, "").replace(decimal, "."))
        for decimal, group in (".,", ",.")
        if _NUMBER[decimal].fullmatch(text)
    }


@functools.lru_cache(1 << 16)
def is_number(cell: str) -> bool:
    return bool(readings(tidy(cell)))


def has_figures(row: list[str]) -> bool:
    """Whether a row has a number beside its label, which is no year.

    >>> has_figures(["Men", "2020", "481"]), has_figures(["Age", "2020", "2021"])
    (True, False)
    """
    return any(is_number(cell) and not YEAR.fullmatch(cell) for cell in row[1:])


def proven_marks(cells: Iterable[str]) -> dict[str, str]:
    """The decimal marks that some cell can only be read with, each with one such cell."""
    proven: dict[str, str] = {}
    for cell in cells:
        if "." in cell or "," in cell:
            found = readings(tidy(cell))
            if len(found) == 1:
                proven.setdefault(next(iter(found)), cell)
    return proven
