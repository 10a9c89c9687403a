"""From the name and the code that a file gives a place, to the dataset's code."""

import re

from popfutures.data.locations import (
    code_for_name,
    fold,
    names_country,
    own_code,
    un_countries,
    un_regions,
)
from popfutures.data.readers.numbers import MISSING, readings, tidy
from popfutures.data.readers.records import Records
from popfutures.support.errors import InputError


def _whole_number(text: str) -> int:
    values = [value for value in readings(tidy(text)).values() if value.is_integer()]
    return int(values[0]) if values and 0 < values[0] < 2e9 else 0


def _coded(name: str, text: str, shares_name: bool, numbered: bool) -> int:
    country, number = code_for_name(name), _whole_number(text)
    if number == country or names_country(text, country):
        return country
    if numbered and number and number not in un_countries().index and number not in un_regions():
        return number
    return own_code(f"{name} {text}" if shares_name else name)


def register(records: Records, name: str, code: str, shares_name: bool, numbered: bool) -> int:
    """The dataset's code for a place, which `records` then knows by name.

    A country's name means that country, unless the code is another's. An office's code may be
    text, or a number that the UN uses too; the place can then still be asked for by it. If
    `numbered`, any other number becomes the dataset's code.
    """
    name, code = (
        re.sub(r"^'(?=[=+@-])", "", name or code),
        "" if code.casefold() in MISSING else code,
    )
    if not name:
        raise InputError("'' is empty; every row needs its place.")
    number = _coded(name, code, shares_name, numbered) if code else code_for_name(name)
    first = records.names.setdefault(number, name)
    if number not in un_countries().index:
        if fold(first) != fold(name) and number == _whole_number(code):
            # The years show later whether this is a new name or a mistake.
            code, number = str(number), own_code(f"{name} {number}")
            first = records.names.setdefault(number, name)
        if fold(first) != fold(name):
            raise InputError(f"{name} has the same code as {first}.")
        if code and code != str(number):
            records.official_codes[number] = code
    return number
