"""What a heading, a title or a file's name says about the figures under it."""

import contextlib
import functools
import re
from pathlib import PurePath

from popfutures.data.locations import country_in_words, country_name
from popfutures.data.readers import labels
from popfutures.data.readers.dimensions import with_plain_dates
from popfutures.data.readers.table import Header, key
from popfutures.data.readers.vocabulary import SEXES, means, own_names, replaced
from popfutures.support.errors import InputError

#: Any of `place`, `code`, `year`, `sex`, `age`, `indicator`, `unit`, `date` and `variant`, as text.
Facets = dict[str, str]

#: Not an indicator: the mark of figures that are understood and not used.
OTHER = "other"
_YEARS = r"(?:1[6-9]|2[01])\d\d"
_PERIOD = re.compile(rf"(?<!\d){_YEARS}(?:\s*(?:[-–/]|to)\s*(?:{_YEARS}|\d\d(?![\d/-])))?(?!\d)")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    rf"\b(?:\d\d?(?:st|nd|rd|th)? {_MONTH}|{_MONTH} \d\d?(?:st|nd|rd|th)?|mid(?: ?year)?)\b", re.I
)
_THOUSANDS = r"['’]000s?|(?<![\d,.])000s|(?:\bx ?|\bin |×\s?)1[, ]?000s?|\b1[, ]?000s"
_UNIT = re.compile(
    r"\b(?:per ?100[, ]?000|per ?1[, ]?000|per ?100|ten thousands|thousands?|millions?)\b", re.I
)
_SEX = {
    "female": r"females?|wom[ae]n|fem|girls",
    "male": r"males?|men|boys",
    "both": r"both sexes(?: combined)?|both|total gender|total sex",
}
#: The first that matches wins, so rates come before the counts whose words they hold.
_INDICATORS = {
    OTHER: r"percent\w*|pct|shares?|proportions?|%|crude|growth|density|median|mean age|"
    r"sex ratio(?! at birth)|households?|migration rates?|n? ?[dtps] ?x|margin of error|"
    r"(?:expectancy|of life),? at (?:age )?[1-9]\d?|immigra\w+|emigra\w+|(?:un)?employ\w+|"
    r"labou?r force|pupils|students|marriages|patients",
    "srb": r"sex ratio at birth|srb",
    "tfr": r"total fertility(?: rates?)?|tfr",
    "asfr": r"(?:age specific )?(?:fertility|birth) rates?|n? ?asfr|n? ?f ?x",
    "qx": r"probabilit(?:y|ies) of (?:dying|death)|death probability|n? ?q ?x",
    "mx": r"(?:central |age specific )?(?:death|mortality) rates?|n? ?m ?x|asdr|asmr",
    "Lx": r"life years lived|n ?l ?x|(?-i:L ?x)",
    "lx": r"survivors|l ?x",
    "ax": r"average number of years lived|n? ?a ?x",
    "ex": r"life expectancy(?: at birth)?|expectation of life|e ?x|e ?0",
    "net_migration": r"net migra\w+",
    "deaths": r"deaths?",
    "births": r"(?:live )?births",
    "exposure": r"exposures?|person years",
    "population": r"populations?|pop|popestimates?|census|residents",
}
#: The meanings that a title or a heading may have in any language.
SUBJECTS = (
    *("population", "deaths", "births", "total fertility rate", "life expectancy"),
    *("thousands", "ten thousands", "percent"),
)
_ANY_SHEET = (
    r"(?i)sheet|data|tab|blad|hoja|feuil|ark|folha|foglio|mye|mortal|fertil|migra|life|input|\d"
)
_FILLER = (
    r"\b(?:estimates?|estimated|number|counts?|values?|persons|people|years?|aged?|sex|of|in|on|at|"
    r"as|by|the|x|n|rates?)\b"
)


def spaced(text: str) -> str:
    """Words that were joined by case, dots or underscores, apart.

    >>> spaced("King.male"), spaced("popF_2019")
    ('King male', 'pop F 2019')
    """
    text = re.sub(_THOUSANDS, " thousands ", text)
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Za-z]{3})(?=\d{4})", " ", text)
    # A letter or two before other digits than a year's are part of a code, as in W06000015.
    text = re.sub(rf"(?<=[A-Za-z])(?={_YEARS}(?!\d))", " ", text)
    text = re.sub(r"(?<=[A-Za-z])-(?=[A-Za-z\d])", " ", text)
    return " ".join(re.sub(r"[_.()\[\]:;*]", " ", text).split())


@functools.cache
def _word(pattern: str) -> re.Pattern[str]:
    joined = re.sub(r"(?<=[a-z]{3}) (?=[a-z]{2})", " ?", pattern)  # as in a column's key
    return re.compile(rf"(?<!\w)(?:{joined})(?!\w)", re.IGNORECASE)


def _with_rates(found: Facets) -> Facets:
    """Births or deaths per 1,000 are rates."""
    rate = {"births": "asfr", "deaths": "mx"}.get(found.get("indicator", ""))
    return (
        found | {"indicator": rate}
        if rate and key(found.get("unit", "")).startswith("per")
        else found
    )


def unit_in(text: str) -> str:
    """The one unit that these words name, or nothing.

    >>> unit_in("Males ('000)"), unit_in("per 1,000 women")
    ('thousands', 'per 1,000')
    """
    return _one(_UNIT.findall(spaced(text)))


def indicator_in(text: str) -> str:
    """The indicator that these words name, or nothing.

    >>> indicator_in("nMx - age-specific death rate"), indicator_in("Lx"), indicator_in("lx")
    ('mx', 'Lx', 'lx')
    """
    text = spaced(text.split(" - ")[0])
    return next((name for name, words in _INDICATORS.items() if _word(words).search(text)), "")


def is_age(text: str) -> bool:
    """Whether this names an age group, all ages, or an unknown age."""
    with contextlib.suppress(InputError):
        return bool(key(text)) and bool(labels.age_or_unknown(text))
    return False


def describe(heading: str, *, ages: bool = False, letters: bool = True) -> Facets:
    """What a column's heading says. Words that mean nothing else are its `place`.

    With `letters`, a lone F, M, W or T is a sex.

    >>> describe("WA.male"), describe("Deaths, women (2019)")
    ({'sex': 'male', 'place': 'WA'}, {'year': '2019', 'indicator': 'deaths', 'sex': 'female'})
    """
    return dict(_described(heading, ages, letters))


@functools.lru_cache(1 << 16)
def _described(heading: str, ages: bool, letters: bool) -> Facets:
    if ages and is_age(heading):
        return {"age": heading}
    with contextlib.suppress(InputError):
        labels.years_covered(heading)
        return {"year": heading}
    if re.fullmatch(r"[\d\s./:-]+|\d{4}\W+", heading) and (dated := dated_year(heading)) != {
        "year": heading
    }:
        return dated
    found, text = Facets(), re.sub(r"\bpersons\b(?=.*\d{4})", "", heading)

    def take(facet: str, pattern: re.Pattern[str], value: str = "") -> None:
        nonlocal text
        if facet not in found and (match := pattern.search(text)):
            found[facet], text = value or match[0], pattern.sub(" ", text, 1)

    take("year", _PERIOD)
    text = spaced(text)
    take("date", _DATE)
    take("unit", _UNIT)
    for name, words in _INDICATORS.items():
        take("indicator", _word(words), name)
    found = _with_rates(found)
    if key(found.get("unit", "")).startswith("per"):
        text = re.sub(r"(?i)\b(women|population)\b", "", text)
    for sex, words in _SEX.items():
        take("sex", _word(words), sex)
    take("sex", _word("f|m|w|t|total|all" if letters else "total|all"))
    rest = " ".join(
        re.sub(
            r"[,/]\s|(?<!\d)(?<!\d )\+\s|[,/]$", " ", _word(_FILLER).sub(" ", text) + " "
        ).split()
    )
    if ages and (age := re.sub(r"(?<=\d) (?=\d)", "-", rest)) and is_age(age):
        return found | {"age": age}
    if not key(rest):
        return found
    return found | {"place": rest if found else heading}


def _one(found: list[str]) -> str:
    return found[0] if len({key(one) for one in found}) == 1 else ""


def in_title(title: str) -> Facets:
    """What a title says in any language, where it says only one thing.

    >>> in_title("Popolazione per età al 1° gennaio 2023")
    {'year': '2023', 'date': '1 January', 'indicator': 'population'}
    >>> in_title("Female population of Peru (thousands), 1 July 2019")["date"]
    '1 July'
    """
    english = replaced(with_plain_dates(title), *SUBJECTS, "projection", "by", *SEXES)
    own = _one([country_name(code) for name, code in own_names().items() if name in title])
    found = _in_english_title(english) | _in_english_title(title)
    return found | ({"place": own} if own else {})


def _in_english_title(title: str) -> Facets:
    title = re.split(r"(?i)\b(?:release[d ]|last (?:modified|updated)|published|source:)", title)[0]
    text = spaced(title)
    subject = re.split(r"(?i)\bby\b|\bper\b", text)[0]
    found = {
        "year": _one(_PERIOD.findall(title)),
        "date": _one(_DATE.findall(text)),
        "unit": unit_in(text),
        "sex": _one([sex for sex, words in _SEX.items() if _word(words).search(text)]),
        "indicator": OTHER if re.search(r"(?i)%|percent", text) else indicator_in(subject),
        "place": country_in_words(text),
        "variant": "projection" * bool(re.search(r"(?i)project|forecast", text)),
    }
    if named := re.match(r"(?i)national life tables,? (.+?)(?:,| back| period|$)", text):
        found["place"] = named[1]  # the ONS's, which are also for England or Wales alone
    return _with_rates({facet: said for facet, said in found.items() if said})


def in_name(origin: str) -> Facets:
    """What a file's name says, and before that its sheet's."""
    file, _, sheet = origin.partition(", sheet ")
    name = PurePath(file).name.split(".")[0]
    found = in_title(name)
    if sex := re.search(r"(?:pop|mx|e0)([FM])(?![a-z])", name):
        found["sex"] = sex[1]
    if key(sheet) in ("persons", "mye2persons", "mye2all"):
        found["sex"] = "both"
    sheet = sheet.strip("'\"")
    if list(describe(sheet)) == ["place"] and not (
        re.match(_ANY_SHEET, sheet) or means(sheet, "value")
    ):
        found.setdefault("place", sheet)
    return found | in_title(sheet)


def is_of_population(header: Header) -> bool:
    """Whether nothing in a table's title or name says that it holds anything else."""
    subject = in_name(header.origin) | in_title(header.title)
    return subject.get("indicator", "population") == "population"


def dated_year(label: str) -> Facets:
    """A year's label, which may be a whole date.

    >>> dated_year("2020-04-01"), dated_year("2017-2019")
    ({'year': '2020', 'date': '2020-04-01'}, {'year': '2017-2019'})
    """
    label = label.rstrip("*†‡ ")  # the mark of a footnote
    years = re.findall(r"\b\d{4}\b", label)
    whole = _DATE.search(spaced(label)) or len(re.findall(r"\d+[-/.]", label)) == 2
    return {"year": years[0], "date": label} if whole and len(years) == 1 else {"year": label}
