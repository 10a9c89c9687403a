"""Eurostat's TSV and SDMX-CSV files. Their dimensions and codes are the same."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from popfutures.data.locations import country_name
from popfutures.data.readers.dimensions import plain_age
from popfutures.data.readers.labels import NO_AGE
from popfutures.data.readers.layouts import Figures, Layout, Plan, from_first_year
from popfutures.data.readers.options import how_to_say
from popfutures.data.readers.phrases import Facets, indicator_in
from popfutures.data.readers.records import Records
from popfutures.data.readers.sheets import Sheet
from popfutures.data.readers.table import Header, Table, key
from popfutures.support.errors import InputError
from popfutures.support.notes import About

_JANUARY = {"indicator": "population", "date": "1 January"}
#: By a pattern in the dataset's code.
_DATASETS = {
    r"pjanind|pjanbroad|pjanaggr|mwk|mmonth|fmonth|minf": None,
    r"pjan|d2jan|tps00001|proj_\d\d(np|rp3)\b|proj_\d\d(np|rp3)_": _JANUARY,
    r"proj_\d\d[nr]aasfr": {"indicator": "asfr"},
    r"proj_\d\d[nr]aasmr": {"indicator": "mx"},
    r"proj_\d\d[nr]alexp": {"indicator": "ex"},
    r"proj_\d\d[nr]anmig": {"indicator": "net_migration"},
    r"magec": {"indicator": "deaths"},
    r"frate": {"indicator": "asfr"},
    r"fasec|fagec|fordagec": {"indicator": "births"},
    r"mlifexp|mlexpec|tps00205": {"indicator": "ex"},
    r"tps00199": {"indicator": "tfr"},
}
_INDICATORS: dict[str, Facets] = {
    "JAN": _JANUARY,
    "FJAN": _JANUARY | {"sex": "F"},
    "MJAN": _JANUARY | {"sex": "M"},
    "TOTFERRT": {"indicator": "tfr"},
    "CNMIGRAT": {"indicator": "net_migration"},
    "DEATHRATE": {"indicator": "mx"},
    "PROBDEATH": {"indicator": "qx"},
    "SURVIVORS": {"indicator": "lx"},
    "LIFEXP": {"indicator": "ex"},
}
_FACETS = {"geo": "code", "time": "year", "timeperiod": "year", "indicde": "indicator"}
_FACETS |= {"sex": "sex", "age": "age", "projection": "variant", "freq": "freq"}
_NO_DIMENSION = r"|time|dataflow|structure\w*|lastupdate|action|obs\w+|confstatus|notes?|comments?"
_NOT_ISO = {"EL": "GR", "UK": "GB", "XK": "Kosovo"}
_OWN_NAMES = {"FX": "Metropolitan France", "DE_TOT": "Germany including the former GDR"}
_AGGREGATE = r"(?i)(EU|EA|EEA)\d*(_\w+)?|EFTA|euro(pean| area).*"
_FLAGGED = re.compile(r"^\s*(:|[-\d.,]+(?:[eE][-+]\d+)?)\s*([A-Za-z]+|@[A-Z]|[a-z]+@[A-Z])\s*$")


def in_dataset_code(text: str) -> Facets:
    """What the code of a dataset says, where a title or a file's name holds one.

    >>> in_dataset_code("demo_pjan_1_Data.csv")["date"], in_dataset_code("frate.csv")
    ('1 January', {})
    """
    named = re.search(r"(?<![a-z])(demo_|proj_|tps)\w+", text.casefold())
    found = [said for code, said in _DATASETS.items() if named and re.search(code, named[0])]
    return (found[0] or {}) if found else {}


def _coded(label: str) -> str:
    """`F:Females` is the code with its label."""
    return label.split(":")[0].strip()


def _age(label: str) -> str:
    return "open-ended" if key(_coded(label)) == "yopen" else plain_age(_coded(label))


def _place(label: str) -> Facets | None:
    code, _, name = label.partition(":")
    if re.fullmatch(_AGGREGATE, code):
        return None
    if country := country_name(_NOT_ISO.get(code.upper(), code)):
        return {"place": country}
    return {"place": name or _OWN_NAMES.get(code.upper(), code), "code": code}


def _indicator(label: str) -> Facets | None:
    if " " in _coded(label):  # downloaded with labels only
        return _JANUARY if key(label) == "populationon1januarytotal" else _in_words(label)
    return _INDICATORS.get(_coded(label).upper())


def _in_words(label: str) -> Facets | None:
    found = indicator_in(label)
    return {"indicator": found} if found in ("tfr", "mx", "qx", "ex") else None


def _without_flags(table: Table, columns: list[int], records: Records) -> Table:
    cells = table.cells.copy()
    index, distinct = pd.factorize(cells[:, columns].ravel())
    plain = np.array([_FLAGGED.sub(r"\1", cell) for cell in distinct], object)
    cells[:, columns] = plain[index].reshape(len(table), -1)
    flags = table.header.find("OBS_FLAG")
    if (plain != distinct).any() or (flags is not None and (cells[:, flags] != "").any()):
        records.note(
            "figures that are flagged, as provisional or after a break, are used as they are.",
            About.READING,
        )
    return replace(table, cells=cells)


def _tsv_tables(sheet: Sheet, records: Records) -> Iterator[Table]:
    """Its first column holds all the dimensions but the one that runs across."""
    first = [TSV.mark in label for label in sheet.header.labels].index(True)
    down, _, across = ",".join(filter(None, sheet.header.labels[: first + 1])).partition("\\")
    names = down.split(",")
    header = replace(sheet.header, labels=[*names, *sheet.header.labels[first + 1 :]], title=across)
    for table in sheet.chunks():
        parts = [",".join(filter(None, row)).split(",") for row in table.cells[:, : first + 1]]
        whole = np.array([len(row) == len(names) for row in parts])
        table.require(whole, first, f"does not hold the {len(names)} codes of the heading.")
        cells = np.c_[np.array(parts, object), table.cells[:, first + 1 :]]
        figures = list(range(len(names), len(header.labels)))
        yield _without_flags(
            Table(replace(header, above=[names]), cells, table.rows), figures, records
        )


def _about(table: Table, dimensions: list[str], records: Records) -> Facets:
    keys = table.header.keys
    named = [table.cell(0, keys.index(k)) for k in ("dataflow", "structureid") if k in keys]
    dataset = " ".join(named or [records.origin]).casefold()
    about = next((said for code, said in _DATASETS.items() if re.search(code, dataset)), {})
    units = (
        {key(_coded(cell)) for cell in table.cells[:, keys.index("unit")]}
        if "unit" in keys
        else set()
    )
    if "indicde" in dimensions or records.options.holds:
        about = {"date": "1 January"}
    elif about == {} and units and units <= {"yr", "year"} and "hlth" not in dataset:
        about = {"indicator": "ex"}
    if about is None:
        raise records.unused("a dataset of Eurostat's on another subject")
    if not about:
        raise InputError(
            f"{records.origin}: Eurostat's files say what they hold only in their names, such as "
            f"demo_pjan; {how_to_say(records.origin, 'holds=population')}, or deaths, births or asfr."
        )
    return about | {"variant": "estimate"}


def _plan(table: Table, records: Records) -> Plan:
    header, keys = table.header, table.header.keys
    if "obsvalue" in keys:
        # Of a code and its label side by side, the code comes first and has no spaces.
        first = {k: one for k, one in enumerate(keys) if keys.index(one) == k}
        dimensions = {
            k: one
            for k, one in first.items()
            if (one in _FACETS or " " not in header.labels[k])
            and not re.fullmatch(_NO_DIMENSION, one)
        }
        values: dict[int, Facets] = {keys.index("obsvalue"): {}}
    else:
        dimensions = dict(enumerate(keys[: len(header.above[0])]))
        across = _FACETS.get(key(header.title), "subgroup")
        values = {k: {across: header.labels[k]} for k in range(len(dimensions), len(keys))}
    labels = {}
    for column, name in dimensions.items():
        if name in _FACETS:
            labels[_FACETS[name]] = column
        elif name == "unit":
            labels["measure"] = column
        else:
            labels[f"subgroup {name}"] = column
    return Plan(labels, values, _about(table, list(dimensions.values()), records), {})


def _only(*codes: str) -> Callable[[str], Facets | None]:
    return lambda label: {} if key(_coded(label)) in codes else None


def _measure(label: str) -> Facets | None:
    if key(_coded(label)) in ("ths", "thsper", "thousand", "thousandpersons"):
        return {"unit": "thousands"}
    return _only("nr", "number", "per", "person", "yr", "year")(label)


def _finish(figures: Figures, header: Header, records: Records) -> Figures:
    """Fertility at all ages is the TFR; and a projection starts from a count."""
    if "asfr" in figures:
        total = figures["asfr"].age == NO_AGE
        figures = figures | {"tfr": figures["asfr"][total], "asfr": figures["asfr"][~total]}
    return from_first_year(figures)


TSV = Layout(
    "Eurostat's TSV",
    r"freq,unit,age,sex,geo\TIME_PERIOD	2022	2023",
    needs=(r"\w*(geotime|geotimeperiod|timegeo|timeperiodgeo)",),
    mark="\\",
    words={
        "age": _age,
        "sex": _coded,
        "code": _place,
        "indicator": _indicator,
        "year": lambda label: None if re.search(r"(?i)[MQWS]\d|\d-\d\d$", label) else label,
        "variant": lambda label: "projection" if key(label).startswith(("bsl", "base")) else None,
        "freq": _only("a", "annual"),
        "measure": _measure,
        "subgroup": _only(
            "total", "t", "complet", "agereachedatlastbirthday", "ageincompletedyears"
        ),
    },
    tables=_tsv_tables,
    planner=_plan,
    finish=_finish,
)
SDMX = replace(
    TSV,
    name="Eurostat's SDMX-CSV",
    example="DATAFLOW,LAST UPDATE,freq,unit,age,sex,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG",
    needs=("geo", "timeperiod", "obsvalue"),
    mark="",
    tables=lambda sheet, records: (
        _without_flags(table, [sheet.header.keys.index("obsvalue")], records)
        for table in sheet.chunks()
    ),
)
