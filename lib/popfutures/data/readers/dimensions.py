"""Knowing ages, sexes and years by their labels, whatever stands over them.

Each function takes the distinct labels of a column, or of a row of headings. If they are that dimension,
it gives those that it understands in the form that `labels` reads; and otherwise nothing.
"""

import contextlib
import re
import unicodedata
from collections.abc import Collection

import numpy as np

from popfutures.data.readers import labels
from popfutures.data.readers.labels import OPEN, UNSTATED
from popfutures.data.readers.table import key
from popfutures.data.readers.vocabulary import (
    MONTHS,
    SEXES,
    replaced,
    said_in,
    split_code,
    words,
)
from popfutures.support.errors import InputError

Plain = dict[str, str]
_NO_AGE = re.compile(
    r"\d[.,]\d(?!\d)|^-\d|[%#]|\b(month|week|day|median|mean|average|ratio|jan|feb|mar|apr|may|jun|jul|aug|"
    r"sep|oct|nov|dec)",
    re.IGNORECASE,
)
_YEAR = r"(?<!\d)(?:1[6-9]|2[01])\d\d(?!\d)"
_YEAR_FIRST = re.compile(r"\d{4}([-/.])\d\d?\1\d\d?([ T]00:00.*)?")
_MOST_AGES = 400


def _group(label: str) -> tuple[int, int] | None:
    """The start and width that the numbers in a label give, whatever the words around them."""
    with contextlib.suppress(InputError):
        return labels.age_group(label)
    text = re.sub(r"^(\d\d)(\d[49])$", r"\1-\2", unicodedata.normalize("NFKC", label))
    numbers = [int(one) for one in re.findall(r"\d{1,9}", text)]
    if not 0 < len(numbers) < 3 or max(numbers) > 130 or _NO_AGE.search(text):
        return None
    first, last, said = numbers[0], numbers[-1], said_in(text, "under", "over", "percent")
    if "percent" in said or last < first:
        return None
    if len(numbers) == 2:
        return first, last - first + 1
    if "over" in said or re.search(r"[+>≥]|\d ?[-~] ?w?$", text):
        return first, OPEN
    return (0, first) if said or "<" in text else (first, UNSTATED)


def _said_once(label: str) -> str:
    """Without the numbers of a bracket that repeats them."""
    before, _, again = label.partition("(")
    is_repeated = re.findall(r"\d+", before) == re.findall(r"\d+", again)
    return before + re.sub(r"\d", " ", again) if is_repeated else label


def _written(start: int, width: int) -> str:
    return f"{start}" + {OPEN: "+", UNSTATED: ""}.get(width, f"-{start + width - 1}")


def plain_age(label: str) -> str:
    """One label that is known to be an age, such as `Y_GE85`."""
    text = re.sub(r"(?i)^age(group)?_?(age)?(?=lt)", "", label)
    return _written(*group) if (group := _group(text)) and group[0] >= 0 else label


def _mended(groups: dict[str, tuple[int, int]]) -> dict[str, tuple[int, int]]:
    """What only the other labels show: whether an end belongs to its group, and what an odd first or last means."""
    starts = [start for start, _ in groups.values()]
    ranges = [one for label, one in groups.items() if len(re.findall(r"\d+", label)) == 2]
    ends, firsts = [start + width for start, width in ranges], {start for start, _ in ranges}
    excluded = (
        sum(width > 1 and start + width - 1 in firsts for start, width in ranges)
        > len(ends) / 2 - 0.1
    )
    found: dict[str, tuple[int, int]] = {}
    for label, (start, width) in groups.items():
        if excluded and width > 1 and len(re.findall(r"\d+", label)) == 2:
            width -= 1
        if start and start == min(starts) <= 5 and starts.count(start) > 1 and not found:
            start, width = 0, start  # such as "in the 1st year", before "1 year"
        if (start, width) == (4, UNSTATED) and sorted(starts)[:3] == [4, 5, 10]:
            start, width = 0, 5  # "4 years or less", in any language
        if width == OPEN and start + 1 in ends and start not in ends and not excluded:
            start += 1  # "over 84"
        found[label] = start, width
    return found


def _is_run(groups: Collection[tuple[int, int]], is_headed: bool) -> bool:
    """Whether the groups follow each other through life, or through the ages of mothers."""
    starts = np.unique([start for start, _ in groups])
    ends = {start + width for start, width in groups if width > 0}
    follows = np.isin(starts[1:], list(ends)) | np.isin(np.diff(starts), (1, 4, 5, 10))
    if len(starts) < 3 or follows.mean() < 0.8:
        return False
    of_mothers = 10 <= starts[0] <= 20 and 40 <= starts[-1] <= 55
    return bool(is_headed or of_mothers or (starts[0] == 0 and starts[-1] >= 60))


def ages_in(given: Collection[str], is_headed: bool = False) -> Plain:
    """A run of numbers such as 0, 1, 2 or 0-4, 5-9 is age. Under a heading that says so, any part of one is.

    >>> list(ages_in(["unter 1 Jahr", "1 bis unter 5", "5 bis unter 10", "10 und mehr"], True).values())
    ['0-0', '1-4', '5-9', '10+']
    """
    for text_of in (str, lambda label: split_code(label)[1]) if len(given) <= _MOST_AGES else ():
        short = {label: _said_once(label) for label in given if re.search(r"\d", label)}
        parsed = {text: _group(text_of(text)) for text in short.values()}
        mended = _mended({text: one for text, one in parsed.items() if one and one[0] >= 0})
        groups = {label: mended[text] for label, text in short.items() if text in mended}
        if not _is_run(groups.values(), is_headed):
            continue
        found = {label: _written(*group) for label, group in groups.items()}
        for label in (label for label in given if label not in found and label):
            said = said_in(label, "unknown", "total")
            if said and not re.search(r"\d", text_of(label)):
                found[label] = "unknown" if "unknown" in said else "total"
            elif re.fullmatch(r"99[89]|-[19]", label):  # its size shows which of the two it is
                found[label] = "na"
        if is_headed or len(found) >= 0.8 * len(given):
            return found
    return {}


def _sex(label: str) -> str:
    said = set(said_in(label, *SEXES, "total", "unknown"))
    rest = replaced(
        split_code(label)[1], *SEXES, "total", "unknown", "sex", "population", by_name=False
    )
    if len(re.sub(r"(?i)[\W\d_]|population", "", rest)) > 3 or not said:
        return ""
    sexes = said & set(SEXES)
    return "unknown" if "unknown" in said else sexes.pop() if len(sexes) == 1 else "both"


def sexes_in(given: Collection[str], is_headed: bool = False) -> Plain:
    """Words or initials of the two sexes. Initials that two languages read in opposite ways are not taken.

    >>> sexes_in(["H", "M", "Ambos"]), sexes_in(["M", "V"])
    ({'H': 'male', 'M': 'female', 'Ambos': 'both'}, {})
    """
    given = [label for label in given if label]
    if len(given) > 5:
        return {}
    found = {label: sex for label in given if (sex := _sex(label))}
    capitals = {label.upper(): label for label in given}
    pairs = {
        one for one in map(tuple, map(str.split, words()["letters"])) if set(one) <= set(capitals)
    }
    if len(pairs) == 1:
        found = (
            dict(zip((capitals[one] for one in pairs.pop()), ("male", "female"), strict=True))
            | found
        )
    rest = [label for label in given if label not in found]
    sexes = [sex for sex in {key(label): s for label, s in found.items()}.values() if sex in SEXES]
    if len(sexes) == len(set(sexes)) == 2 and len(rest) < 2:
        is_typo = is_headed and any(re.match(r"(?i)fem|ma?l|wom", label) for label in rest)
        return found | ({} if is_typo else dict.fromkeys(rest, "na"))
    return found if not rest and (len(sexes) == 1 or (is_headed and not sexes)) else {}


def with_plain_dates(text: str) -> str:
    """The text with its days and months in English.

    >>> with_plain_dates("al 1° gennaio 2023"), with_plain_dates("31.12.2014")
    ('al 1 January 2023', '31 December 2014')
    """

    def day(number: str, month: str) -> str:
        return (
            f"{int(number)} {MONTHS[int(month) - 1]} "
            if 0 < int(month) < 13
            else f"{number} {month} "
        )

    # Without its year, a day could be the number of a table.
    dotted = r"(?<![\d.])(?=31\. ?12|30\. ?0?6|\d\d?\. ?\d\d?\. ?\d{4})|(?<=\w\W)(?<![\d.]\W)"
    text = re.sub(
        rf"(?i)(?P<table>\b(?:tab|cuadro|quadro|tavola)\w*\W+[\d.]+)|(?:{dotted})"
        r"(\d\d?)\. ?(\d\d?)\. ?(?=\d{4}|\s|$)",
        lambda one: one["table"] or day(one[2], one[3]),
        text,
    )
    text = re.sub(r"(\d\d?) ?[月월] ?(\d\d?) ?[日일]", lambda one: f" {day(one[2], one[1])}", text)
    text = re.sub(
        r"(\d{4}) ?[年년] ?(\d\d?) ?[月월]", lambda one: f"{day('1', one[2])}{one[1]} ", text
    )
    months = "|".join(MONTHS)
    return re.sub(rf"(?<=\d)(?:[°º.]|er)? (?:de )?(?={months})", " ", replaced(text, *MONTHS))


def years_in(given: Collection[str], of_counts: bool = False) -> Plain:
    """Labels that each hold one year, or one date. For populations, `of_counts`, a month or a quarter is its first day.

    >>> years_in(["2019년", "2020년"]), years_in(["2020K2"], True)
    ({'2019년': '2019', '2020년': '2020'}, {'2020K2': '1 April 2020'})
    """
    found, wordings = {}, set()
    for label in filter(None, given):
        text = with_plain_dates(label)
        if part := re.fullmatch(r"(\d{4})[ -]?(?:M(0[1-9]|1[0-2])|[QKT]([1-4]))", text):
            month = int(part[2] or 0) or 3 * int(part[3]) - 2
            text = f"1 {MONTHS[month - 1]} {part[1]}" if of_counts else ""
        years, day = re.findall(_YEAR, text), re.search(rf"\d\d? ({'|'.join(MONTHS)})", text)
        if len(years) != 1 or (not day and re.search(r"[1-9]", text.replace(years[0], ""))):
            with contextlib.suppress(InputError):
                if _YEAR_FIRST.fullmatch(label) or labels.period(label):
                    found[label] = label
            if label not in found:
                return {}
            continue
        found[label] = f"{day[0]} {years[0]}" if day else years[0]
        wordings.add("" if day else "".join(re.findall(r"[^\W\d]{3,}", text)))
    return found if len(wordings) < 3 else {}
