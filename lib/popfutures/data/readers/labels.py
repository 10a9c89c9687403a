"""Ages, periods, sexes, dates and units as people write them."""

import calendar
import re
import unicodedata

from popfutures.data.readers.table import key
from popfutures.support.errors import InputError
from popfutures.support.limits import FIRST_YEAR, LAST_YEAR

FEMALE, MALE, BOTH = 0, 1, 2
NO_AGE = -1
#: People whose sex or age is not known; and `NA`, which R writes both for those and for a total.
UNKNOWN, UNKNOWN_OR_ALL = -2, -3
#: The sex of a figure whose table does not mention sex at all.
UNSAID = -9
#: The age of an open group that starts wherever the closed ones end.
THE_REST = -4
LONGEST_PERIOD = 10
#: Widths of an age group whose label gives only its start, and of an open one.
UNSTATED, OPEN = 0, -1

_TO = r"\s*(?:[-–—−_/.]|to)\s*"
_AND_OVER = r"(?:\+|plus|(?:and|or|&) (?:over|older|above|more|up))"
_SEXES = {
    **dict.fromkeys(("f", "female", "females", "fem", "fmle", "woman", "women", "w"), FEMALE),
    **dict.fromkeys(("m", "male", "males", "mle", "man", "men"), MALE),
    **dict.fromkeys(("", "both", "bothsexes", "btsx", "total", "tot", "all", "t", "na"), BOTH),
    **dict.fromkeys(("persons", "allpersons", "totalgender", "totalsex", "allsexes"), BOTH),
}
_UNKNOWN = re.compile(
    r"(age|sex)?(unk(nown)?|not(stated|known|reported|specified)|unspecified|ns)(age|sex)?"
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_SCALES = {
    **dict.fromkeys(("person", "persons", "people", "number", "count", "units", "nr"), 1.0),
    **dict.fromkeys(("thousand", "thousands", "1000s"), 1e3),
    "tenthousands": 1e4,
    **dict.fromkeys(("million", "millions"), 1e6),
}
_PER = {
    **dict.fromkeys(
        ("perperson", "perwoman", "pergirl", "childrenperwoman", "ratio", "nr", "number"), 1.0
    ),
    **dict.fromkeys(("per100", "percent", "per100girls"), 1e-2),
    **dict.fromkeys(
        ("per1000", "perthousand", "per1000women", "rateper1000females", "per1000persons"), 1e-3
    ),
    "per100000": 1e-5,
}


def _plain(label: str) -> str:
    """A whole number without what a spreadsheet's number format adds: 5.00, 2,019 or 3.1E+01."""
    text = unicodedata.normalize("NFKC", label).strip().casefold().lstrip("'")
    if re.fullmatch(r"\d(\.\d+)?e\+?0\d", text):
        return f"{float(text):g}"
    return re.sub(r"^([12])[,. ](\d{3})$", r"\1\2", re.sub(r"^(\d+)[.,]0{1,2}$", r"\1", text))


def age_group(label: str) -> tuple[int, int]:
    """The start and width of an age group.

    >>> [age_group(label) for label in ("5-9", "85 and over", "<1", "30")]
    [(5, 5), (85, -1), (0, 1), (30, 0)]
    """
    words = r"\s*\b(years?( old| of age)?|yrs?|age[sd]?|from)\b\s*"
    text = re.sub(words, " ", _plain(label)).strip()
    if key(text) in ("", "total", "all", "totalall", "na"):
        return NO_AGE, UNSTATED
    group = None
    if match := re.fullmatch(
        r"([\[(])\s*(-?\d+)(?:\.0)?\s*[,;]\s*(\d+|\+?inf|∞)(?:\.0)?\s*([\])\[])", text
    ):
        start = max(int(match[2]) + (match[1] == "("), 0)  # as R's cut and pandas write them
        end = int(match[3]) + (match[4] == "]") if match[3].isdecimal() else 999
        group = (
            (start, OPEN if end > max(start + 10, 104) else end - start) if end > start else None
        )
    elif match := re.fullmatch(r"(?:<|under|less than)\s*(\d+)", text):
        group = 0, int(match[1])
    elif match := re.fullmatch(rf"(\d+)\s*{_AND_OVER}|(?:>=|≥)\s*(\d+)", text):
        group = int(match[1] or match[2]), OPEN
    elif match := re.fullmatch(r"(\d+)\s*(?:and|or|&) (?:under|younger|less)", text):
        group = 0, int(match[1]) + 1
    elif match := re.fullmatch(r"(\d+)(?:\s*(?:[-–—−_]|to)\s*(\d+))?", text):
        group = int(match[1]), int(match[2]) - int(match[1]) + 1 if match[2] else UNSTATED
        group = None if match[2] and group[1] < 1 else group
    if group and group[0] <= 130 and group[1] <= 130:
        return group
    dated = re.search(r"\d[-/. ][a-z]{3}|[a-z]{3}[-/. ]\d|\d+[-/.]\d+[-/.]\d+|^\d{5}$", text)
    hint = " A spreadsheet seems to have made it a date; write the first age only." if dated else ""
    raise InputError(f"{label!r} is no age from 0 to 130, such as 5, 5-9 or 85+.{hint}")


def age_or_unknown(label: str) -> tuple[int, int]:
    """As `age_group`, where a table may also count people of unknown age.

    >>> age_or_unknown("not stated") == (UNKNOWN, UNSTATED)
    True
    """
    if label.startswith("#"):
        raise InputError(f"{label!r} is a spreadsheet's error, and no age.")
    if _UNKNOWN.fullmatch(key(label)):
        return UNKNOWN, UNSTATED
    if key(label).startswith("openended"):
        return THE_REST, OPEN
    return (UNKNOWN_OR_ALL, UNSTATED) if key(label) == "na" else age_group(label)


def years_covered(label: str) -> tuple[int, int]:
    """As `period`, in any century."""
    match = re.fullmatch(rf"x?(\d{{4}})(?:{_TO}(\d{{4}}|\d\d))?", _plain(label))
    if match and match[2] in (None, match[1]):
        return int(match[1]), 1
    apart = (int(match[2]) - int(match[1])) % 10 ** len(match[2]) if match else 0
    # 2019/20 is one year from mid-year, and 2001-03 may be a month.
    doubtful = match and (
        ("/" in label and apart == 1) or (match[2] <= "12" and len(match[2]) == 2)
    )
    if not match or doubtful or not 0 < apart <= LONGEST_PERIOD:
        raise InputError(
            f"{label!r} is no calendar year, such as 2019, or period of up to ten, as 2017-2019."
        )
    return int(match[1]), apart + (apart % 5 > 0)


def period(label: str) -> tuple[int, int]:
    """The first year and the span of a year or a period. Both ends count, but for the UN's 2015-2020.

    >>> [period(label) for label in ("2019", "2015-2020", "2015-2019", "X2015.2020", "2017-19")]
    [(2019, 1), (2015, 5), (2015, 5), (2015, 5), (2017, 3)]
    """
    first, span = years_covered(label)
    if not FIRST_YEAR <= first <= LAST_YEAR:
        raise InputError(f"{label!r} lies outside the years {FIRST_YEAR} to {LAST_YEAR}.")
    return first, span


def period_words(first: int, span: int) -> str:
    """The label that `period` reads back.

    >>> period_words(2019, 1), period_words(2017, 3), period_words(2015, 5)
    ('2019', '2017-2019', '2015-2020')
    """
    return str(first) if span == 1 else f"{first}-{first + span - (span % 5 > 0)}"


def sex(label: str) -> int:
    """FEMALE, MALE or BOTH."""
    if key(label) not in _SEXES:
        raise InputError(f"{label!r} is no sex; write female, male or both.")
    return _SEXES[key(label)]


def sex_or_unknown(label: str) -> int:
    """As `sex`, where a table may also count people of unknown sex."""
    if _UNKNOWN.fullmatch(key(label)) or key(label) == "u":
        return UNKNOWN
    return UNKNOWN_OR_ALL if key(label) == "na" else sex(label)


def _days_in(month: int) -> int:
    return calendar.monthrange(2001, month)[1]


def _day_and_month(label: str) -> tuple[int, int] | None:
    text = re.sub(r"[ t]?00:00(:00)?(\.0+)?(z|[+-]\d\d:\d\d)?$", "", label.casefold().strip())
    numbers = [int(n) for n in re.findall(r"\d+", re.sub(r"\b\d{4}\b", "", text))]
    if month := next((k for k, name in enumerate(_MONTHS, 1) if name in text), 0):
        return (numbers[0], month) if numbers else None
    if len(numbers) != 2:
        return None
    low, high = sorted(numbers)
    if re.match(r"\d{4}\b", text):
        return numbers[1], numbers[0]
    if (low, high) == (1, 7):  # nobody counts on 7 January
        return 1, 7
    if low != high <= 12:
        raise InputError(f"{label!r} has two readings; write the month by its name.")
    return high, low


def reference_date(label: str) -> float:
    """The fraction of the year that has passed on a population's date; NaN if none is given.

    >>> [reference_date(label) for label in ("1 January", "April 1", "2019-12-31", "mid-year")]
    [0.0, 0.25, 1.0, 0.5]
    """
    if key(label) in ("", "na"):
        return float("nan")
    if re.fullmatch(r"mid(year)?(\d{4})?", key(label)):
        return 0.5
    day, month = _day_and_month(label) or (0, 0)
    if not (1 <= month <= 12 and 1 <= day <= _days_in(month)):
        raise InputError(f"{label!r} is no reference date; write one such as 1 January or 1 July.")
    if (day, month) in ((30, 6), (31, 12)):  # counted at midnight
        return month / 12
    return (month - 1 + (day - 1) / _days_in(month)) / 12


def date_words(fraction: float) -> str:
    """The day that `reference_date` reads as this fraction of the year.

    >>> date_words(0.25), date_words(1.0)
    ('1 April', '31 December')
    """
    month = min(int(12 * fraction + 1e-9), 11) + 1
    day = min(round((12 * fraction - month + 1) * _days_in(month)) + 1, _days_in(month))
    return f"{day} {calendar.month_name[month]}"


def count_unit(label: str) -> float:
    """Persons in one unit of a count."""
    if key(label) and key(label) not in _SCALES:
        raise InputError(f"{label!r} is no unit of a count; write persons, thousands or millions.")
    return _SCALES.get(key(label), 1.0)


def rate_unit(label: str) -> float:
    """The factor that makes a rate one per person."""
    if key(label) and key(label) not in _PER:
        raise InputError(f"{label!r} is no unit of a rate; write per person, per 100 or per 1000.")
    return _PER.get(key(label), 1.0)
