"""The World Bank's CSV and workbooks, from an indicator's page or from DataBank."""

import re

import pandas as pd

from popfutures.data.locations import country_name
from popfutures.data.readers.layouts import Figures, Layout
from popfutures.data.readers.options import how_to_say
from popfutures.data.readers.phrases import Facets
from popfutures.data.readers.records import Records
from popfutures.data.readers.table import Header
from popfutures.support.notes import About

_SEXES = {"FE": "female", "MA": "male", "": "both"}
_INDICATORS = {
    "SP.DYN.TFRT.IN": "tfr",
    "SP.DYN.LE00.IN": "e0",
    "SP.POP.TOTL": "population",
    "SP.POP.TOTL.IN": "population",
    "SP.POP.BRTH.MF": "srb",
    "SM.POP.NETM": "net_migration",
}
_OLD_CODES = {"ZAR": "COD", "ROM": "ROU", "TMP": "TLS", "ADO": "AND", "WBG": "PSE", "IMY": "IMN"}
_OLD_CODES |= {"KSV": "Kosovo", "XKX": "Kosovo"}
#: Until this year, net migration was a total for five years, and stood in the middle one.
_ANNUAL_SINCE = 2022


def _indicator(label: str) -> Facets | None:
    parts = label.upper().split(".")
    sex = next((part for part in parts if part in ("FE", "MA")), "")
    code, said = ".".join(part for part in parts if part != sex), {"sex": _SEXES[sex]}
    if group := re.fullmatch(r"SP\.POP\.(\d\d)(\d\d|UP)", code):
        age = f"{group[1]}+" if group[2] == "UP" else f"{group[1]}-{group[2]}"
        return said | {"indicator": "population", "age": age}
    return said | {"indicator": _INDICATORS[code]} if code in _INDICATORS else None


def _country(code: str) -> Facets | None:
    """Regions and groups by income have codes that are no country's."""
    name = country_name(_OLD_CODES.get(code.upper(), code))
    return {"place": name} if name else None


def _are_five_year_totals(moves: pd.DataFrame, header: Header, records: Records) -> bool:
    """An extract of annual figures can have the same years, so those alone do not tell."""
    years = moves.year[moves.value.notna()]
    if years.empty or (years % 5 != 2).any() or years.max() >= _ANNUAL_SINCE:
        return False
    if edition := records.options.take_year("edition"):
        return edition < _ANNUAL_SINCE
    updated = re.search(r"(?i)last updated.*?(\d{4})", header.title)
    if updated and int(updated[1]) != _ANNUAL_SINCE:
        return int(updated[1]) < _ANNUAL_SINCE
    if (moves.year[moves.year < _ANNUAL_SINCE] % 5 != 2).any():  # and these years are empty
        return True
    records.note(
        f"net migration is taken as that of single years. Before {_ANNUAL_SINCE} the World Bank "
        "gave totals for five years; if these are such, "
        f"{how_to_say(records.origin, f'edition={_ANNUAL_SINCE - 1}')}.",
        About.AMBIGUOUS_INPUT,
    )
    return False


def _finish(figures: Figures, header: Header, records: Records) -> Figures:
    moves = figures.get("net_migration")
    if moves is None or not _are_five_year_totals(moves, header, records):
        return figures
    records.note(
        "each figure of net migration is taken as the total of the five years around it, as the "
        f"World Bank gave them before {_ANNUAL_SINCE}. If they are for single years, "
        f"{how_to_say(records.origin, f'edition={_ANNUAL_SINCE + 1}')}.",
        About.AMBIGUOUS_INPUT,
    )
    moves = moves.dropna(subset="value")
    return figures | {
        "net_migration": moves.assign(year=moves.year - 2, span=5, value=moves.value / 5)
    }


LAYOUT = Layout(
    "the World Bank's",
    "Country Name,Country Code,Indicator Name,Indicator Code,1960,1961",
    needs=("countrycode", "(indicator|series)code", r"x?\d{4}(yr\d{4}|00?)?"),
    labels={"code": ("country code",), "indicator": ("indicator code", "series code")},
    values={r"x?(?P<year>\d{4})(yr\d{4}|00?)?": {}},
    silent=r"\w+name",
    words={"code": _country, "indicator": _indicator},
    about=lambda table, records: {"variant": "estimate", "date": "1 July"},
    finish=_finish,
)
