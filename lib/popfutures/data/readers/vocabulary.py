"""The few words of any language that a table needs. `vocabulary.toml` has them all."""

import calendar
import functools
import re
import tomllib
import unicodedata
from collections import defaultdict
from importlib.resources import files

MONTHS = tuple(calendar.month_name[1:])
SEXES = ("female", "male")
_LETTER = r"[^\W\d_]"
_UNSPACED = "[\u0e00-\u0e7f\u3040-\u9fff\uac00-\ud7af]"  # Thai, Japanese, Chinese and Korean


@functools.cache
def words() -> dict[str, list[str]]:
    """By meaning, its words in all languages."""
    found = defaultdict[str, list[str]](list)
    text = (files("popfutures.data.readers") / "vocabulary.toml").read_text("utf-8")
    for language in tomllib.loads(text).values():
        for month, word in zip(MONTHS, language.pop("months", "").split("|"), strict=False):
            found[month] += [word] * bool(word)
        for meaning, own in language.items():
            found[meaning] += own.split("|")
    return dict(found)


@functools.lru_cache(1 << 16)
def _bare(text: str) -> str:
    """Without case, accents and punctuation, letter for letter, so that positions stay as they are."""
    letters = (
        c if c >= "\u0e00" else unicodedata.normalize("NFD", c)[0].casefold()[0] for c in text
    )
    return re.sub(r"[^\w\u0e00-\u0e7f]|_", " ", "".join(letters).replace("ı", "i"))  # noqa: RUF001


@functools.cache
def _pattern(*meanings: str) -> re.Pattern[str]:
    """The longest words come first, so that "men and women" is one phrase."""
    spaced, unspaced = ["(?!)"], ["(?!)"]
    for word in sorted({word for one in meanings for word in words()[one]}, key=len, reverse=True):
        text = " +".join(_bare(word).split()) + f"{_LETTER}*" * word.endswith("*")
        (unspaced if re.search(_UNSPACED, word) else spaced).append(text)
    return re.compile(f"(?<!{_LETTER})(?:{'|'.join(spaced)})(?!{_LETTER})|{'|'.join(unspaced)}")


@functools.lru_cache(1 << 16)
def _found(text: str, meanings: tuple[str, ...]) -> list[tuple[re.Match[str], str]]:
    return [
        (match, next(one for one in meanings if _pattern(one).fullmatch(match[0])))
        for match in _pattern(*meanings).finditer(_bare(text))
    ]


def said_in(text: str, *meanings: str) -> list[str]:
    """Those of the `meanings` that have a word in the text, in its order.

    >>> said_in("Totale maschi", "male", "female", "total"), said_in("80세이상", "under", "over")
    (['total', 'male'], ['over'])
    """
    return [meaning for _, meaning in _found(text, meanings)]


def means(label: str, meaning: str) -> bool:
    """Whether the whole label is a word for this, with or without a code before it."""
    return any(
        _pattern(meaning).fullmatch(_bare(one).strip()) for one in (label, split_code(label)[1])
    )


def replaced(text: str, *meanings: str, by_name: bool = True) -> str:
    """The text with the words of these `meanings` in English, or else without them.

    >>> replaced("Población (miles)", "population", "thousands")
    'population ( thousands )'
    """
    for match, meaning in reversed(_found(text, meanings)):
        text = f"{text[: match.start()]} {meaning * by_name} {text[match.end() :]}"
    return " ".join(text.split())


def split_code(label: str) -> tuple[str, str]:
    """The code that stands before or after a label, if any does, and the label.

    >>> split_code("SE110 Stockholms län"), split_code("Oslo (0301)"), split_code("Ward 3")
    (('SE110', 'Stockholms län'), ('0301', 'Oslo'), ('', 'Ward 3'))
    """
    if found := re.fullmatch(r"(.+?) ?\(([A-Z]{0,3}\d+)\)", label):
        return found[2], found[1]
    found = re.fullmatch(r"([A-Z_]{0,4}-?\d+[A-Z]?(?=[ .:-])|[A-Z\d_-]+(?=:))[ .:-]+(.+)", label)
    return (found[1], found[2]) if found else ("", label)


@functools.cache
def own_names() -> dict[str, str]:
    """The ISO codes of countries, by their names in their own languages."""
    return dict(one.split("=") for one in words()["country"])
