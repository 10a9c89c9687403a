"""The World Bank's CSV and workbooks, from an indicator's page or from DataBank."""

import re

from popfutures.data.locations import country_name
from popfutures.data.readers.layouts import Figures, Layout
from popfutures.data.readers.phrases import Facets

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


def _finish(figures: Figures) -> Figures:
    """Before 2022, net migration was a total for five years, and stood in the middle one."""
    moves = figures.get("net_migration")
    if moves is None or (moves.dropna(subset="value").year % 5 != 2).any():
        return figures
    moves = moves.dropna(subset="value")
    if moves.year.nunique() < 2:
        return figures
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
