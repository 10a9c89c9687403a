"""The user's own figures, one in each row. `book/manual/formats.md` documents the format."""

import contextlib

import numpy as np

from popfutures.data.readers import row_labels
from popfutures.data.readers.columns import Columns
from popfutures.data.readers.filing import file_figures
from popfutures.data.readers.headings import is_row_of_units, without_grand_total
from popfutures.data.readers.layouts import Layout, Plan
from popfutures.data.readers.phrases import Facets, dated_year, unit_in
from popfutures.data.readers.records import Records
from popfutures.data.readers.row_labels import everybody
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


def _tables(sheet: Sheet, records: Records) -> list[Table]:
    table, records.by_labels = sheet.whole(), False  # its own rules hold, whatever holds it
    value = table.header.column("value")
    if (
        len(table) > 1
        and is_row_of_units(table.cells[0].tolist())
        and not unit_in(table.cells[0, value])
    ):
        table = table.select(np.arange(1, len(table)))
    labels = [k for k in range(len(table.header.labels)) if k != value]
    with contextlib.suppress(InputError):  # a cell that is no number is refused later
        table = without_grand_total(table, labels, [value], records)
    return [table]


def _plan(table: Table, records: Records) -> Plan:
    header, value = table.header, table.header.column("value")
    known = {"value", "source", "", *(name for names in _COLUMNS.values() for name in names)}
    rows = Columns(table, records, (k for k, one in enumerate(header.keys) if one not in known))
    found = {facet: header.find(*names) for facet, names in _COLUMNS.items()}
    rows.found = {facet: column for facet, column in found.items() if column is not None}
    if rows.open:
        row_labels.join_ends_of_ages(rows)
        row_labels.find_place(rows, may_move=False)
        rows.open = [*filter(rows.is_needed, rows.free())]
        row_labels.find_further(rows, [], may_be_place=False)
    for k, label in enumerate(header.labels):
        if key(label) not in known and k not in {*rows.found.values(), *rows.repeats}:
            records.note(
                f"the column {label!r} is not used.{suggestion(label, known)}", About.UNUSED_INPUT
            )
    return Plan(rows.found, {value: {}}, {}, {})


LAYOUT = Layout(
    "the tidy format",
    "location,indicator,year,sex,age,value",
    needs=("indicator", "value"),
    words={"indicator": _indicator, "year": dated_year, "subgroup": everybody},
    tables=_tables,
    planner=_plan,
    own=True,
    numbered=True,
)


def recognise(keys: list[str]) -> bool:
    return LAYOUT.recognise(keys)


def read(sheet: Sheet, records: Records) -> None:
    file_figures(sheet, LAYOUT, records)
