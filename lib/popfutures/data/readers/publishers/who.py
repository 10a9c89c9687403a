"""The life tables of the WHO's Global Health Observatory, with one figure in each row.

Its cross tables, with the years and sexes across, need no description of their own.
"""

import re

from popfutures.data.locations import country_name
from popfutures.data.readers.layouts import Layout
from popfutures.data.readers.phrases import Facets, indicator_in

_CODES = {"29": "mx", "30": "qx", "31": "lx", "33": "Lx", "35": "ex"}


def _indicator(label: str) -> str | None:
    if code := re.fullmatch(r"(?i)LIFE_0+(\d\d)", label):
        return _CODES.get(code[1])
    return found if (found := indicator_in(label)) in _CODES.values() else None


def _age(label: str) -> str:
    text = re.sub(r"(?i)^(agegroup_)?(age|years)", "", label.replace("&lt;", "<"))
    return re.sub(r"(?i)^LT", "<", text)


def _country(label: str) -> Facets | None:
    return {"place": name} if (name := country_name(label)) else None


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
        "age": _age,
        "code": _country,
        "sex": lambda label: re.sub("(?i)^sex_", "", label),
    },
    about=lambda table, records: {"variant": "estimate"},
)
