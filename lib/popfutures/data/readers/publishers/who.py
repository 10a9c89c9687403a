"""The life tables of the WHO's Global Health Observatory, with one figure in each row.

Its cross tables, with the years and sexes across, need no description of their own.
"""

import re

from popfutures.data.locations import country_name
from popfutures.data.readers.dimensions import plain_age
from popfutures.data.readers.layouts import Layout
from popfutures.data.readers.numbers import is_number
from popfutures.data.readers.phrases import Facets, indicator_in
from popfutures.data.readers.records import Records
from popfutures.data.readers.sheets import Sheet
from popfutures.data.readers.table import Table

_CODES = {"29": "mx", "30": "qx", "31": "lx", "33": "Lx", "35": "ex"}


def _indicator(label: str) -> str | None:
    if code := re.fullmatch(r"(?i)LIFE_0+(\d\d)", label):
        return _CODES.get(code[1])
    return found if (found := indicator_in(label)) in _CODES.values() else None


def _country(label: str) -> Facets | None:
    code, _, region = label.partition(":")
    return {"place": name} if (name := region or country_name(code)) else None


def _tables(sheet: Sheet, records: Records) -> list[Table]:
    """Regions are read if there is no country. Where `Value` is a plain number, it has all the digits."""
    table = sheet.whole()
    code, name, short, full = map(
        table.header.find, ("SpatialDimValueCode", "Location", "FactValueNumeric", "Value")
    )
    if (
        code is not None
        and name is not None
        and not any(map(country_name, table.distinct(code)[1]))
    ):
        table.cells[:, code] += ":" + table.cells[:, name]
    if short is not None and full is not None and all(map(is_number, table.distinct(full)[1])):
        table.cells[:, short] = table.cells[:, full]
    return [table]


LAYOUT = Layout(
    "the WHO's",
    "GHO (CODE),YEAR (CODE),COUNTRY (CODE),AGEGROUP (CODE),SEX (CODE),Numeric",
    needs=("gho(code|display)?|indicatorcode", "(factvalue)?numeric(value)?"),
    labels={
        "indicator": ("GHO (CODE)", "GHO", "IndicatorCode", "GHO (DISPLAY)"),
        "year": ("YEAR (CODE)", "YEAR", "Period", "TimeDim", "YEAR (DISPLAY)"),
        "code": (
            "COUNTRY (CODE)",
            "COUNTRY",
            "SpatialDimValueCode",
            "SpatialDim",
            "COUNTRY (DISPLAY)",
        ),
        "sex": ("SEX (CODE)", "SEX", "Dim1", "SEX (DISPLAY)"),
        "age": ("AGEGROUP (CODE)", "AGEGROUP", "Dim2", "AGEGROUP (DISPLAY)"),
    },
    values={"(factvalue)?numeric(value)?": {}},
    silent=".*",
    words={
        "indicator": _indicator,
        "age": lambda label: plain_age(label.replace("&lt;", "<")),
        "code": _country,
        "sex": lambda label: re.sub("(?i)^sex_", "", label),
    },
    tables=_tables,
    about=lambda table, records: {"variant": "estimate"},
)
