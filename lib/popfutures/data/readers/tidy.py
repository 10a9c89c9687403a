"""The user's own figures, one in each row. `book/manual/formats.md` documents the format."""

from popfutures.data.readers.filing import file_figures
from popfutures.data.readers.layouts import Layout, Plan
from popfutures.data.readers.phrases import Facets, dated_year
from popfutures.data.readers.records import Records
from popfutures.data.readers.sheets import Sheet
from popfutures.data.readers.table import Table, key
from popfutures.support.errors import InputError, suggestion
from popfutures.support.notes import About

INDICATORS = (
    *("population", "mx", "asfr", "tfr", "e0", "srb", "net_migration"),
    *("deaths", "births", "exposure", "fixed_population", "fertility_share", "qx"),
    *("in_migration", "out_migration", "dwellings", "new_dwellings"),
)
_SPELLINGS = {key(name): name for name in (*INDICATORS, "lx", "ax", "ex")} | {
    **dict.fromkeys(("deathrate", "nmx", "m"), "mx"),
    **dict.fromkeys(("exposures", "personyears"), "exposure"),
    "pop": "population",
    "fertilityrate": "asfr",
    "lifeexpectancy": "e0",
    "sexratioatbirth": "srb",
    "migration": "net_migration",
    **dict.fromkeys(("immigration", "inflow"), "in_migration"),
    **dict.fromkeys(("emigration", "outflow"), "out_migration"),
    "totalpopulation": "population",
    "totalfertilityrate": "tfr",
}
_OF_ONE_SEX = {f"e0{sex}": {"indicator": "e0", "sex": sex} for sex in ("female", "male")}
_COLUMNS = {
    "indicator": ("indicator",),
    "place": ("location", "place", "country", "name"),
    "code": ("code",),
    "parent": ("parent", "within"),
    "date": ("date",),
    "year": ("year", "period"),
    "sex": ("sex",),
    "age": ("age",),
    "unit": ("unit", "units"),
    "variant": ("variant",),
    "error": ("error", "standarderror", "sd", "se"),
}


def _indicator(label: str) -> str | Facets:
    if key(label) in _OF_ONE_SEX:
        return _OF_ONE_SEX[key(label)]
    if key(label) not in _SPELLINGS:
        hint = suggestion(label, INDICATORS)
        raise InputError(f"unknown indicator {label!r}; use {', '.join(INDICATORS)}.{hint}")
    return _SPELLINGS[key(label)]


def _plan(table: Table, records: Records) -> Plan:
    header = table.header
    known = {"value", "source", "", *(name for names in _COLUMNS.values() for name in names)}
    for label in header.labels:
        if key(label) not in known:
            records.note(
                f"the column {label!r} is not used.{suggestion(label, known)}", About.UNUSED_INPUT
            )
    found = {facet: header.find(*names) for facet, names in _COLUMNS.items()}
    labels = {facet: column for facet, column in found.items() if column is not None}
    return Plan(labels, {header.column("value"): {}}, {}, {})


LAYOUT = Layout(
    "the tidy format",
    "location,indicator,year,sex,age,value",
    needs=("indicator", "value"),
    words={"indicator": _indicator, "year": dated_year},
    tables=lambda sheet, records: [sheet.whole()],
    planner=_plan,
    own=True,
    numbered=True,
)


def recognise(keys: list[str]) -> bool:
    return LAYOUT.recognise(keys)


def read(sheet: Sheet, records: Records) -> None:
    file_figures(sheet, LAYOUT, records)
