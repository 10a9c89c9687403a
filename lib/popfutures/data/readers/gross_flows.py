"""Migrants in and out, of which a projection takes the difference."""

import pandas as pd

from popfutures.data.readers.labels import period_words
from popfutures.data.readers.layouts import Figures
from popfutures.data.readers.records import Records
from popfutures.support.errors import InputError
from popfutures.support.notes import About

_SIGNS = {"in_migration": 1, "out_migration": -1}
_YEAR = ["code", "year", "span"]
_CELL = [*_YEAR, "sex", "age", "width"]


def _refuse_first(rows: pd.DataFrame, records: Records, cause: str) -> None:
    for row in rows.head(1).itertuples():
        where = f"{records.names[row.code]}, {row.flow} in {period_words(row.year, row.span)}"
        raise InputError(f"{records.origin}, row {row.row} ({where}): {cause}")


def _require_pairs(flows: pd.DataFrame, records: Records) -> None:
    _refuse_first(
        flows[flows.duplicated([*_CELL, "flow"])], records, "duplicates an earlier row; keep one."
    )
    # An age at which nobody moves may be left out, but a whole flow may not.
    detail = flows.assign(by_age=flows.age >= 0)
    alone = detail.groupby([*_YEAR, "sex", "by_age"]).flow.transform("nunique") < 2
    cause = (
        "the other flow is missing. Give in_migration and out_migration for the same years and "
        "sexes, both by age or both as totals."
    )
    _refuse_first(flows[alone], records, cause)


def as_net_migration(figures: Figures, records: Records) -> Figures:
    """The figures with `net_migration` in place of both flows. One that is stated too must agree."""
    given = [
        figures[name].dropna(subset="value").assign(flow=name) for name in _SIGNS if name in figures
    ]
    if not given:
        return figures
    flows = pd.concat(given, ignore_index=True)
    _require_pairs(flows, records)
    flows["value"] *= flows.flow.map(_SIGNS)
    net = flows.assign(value=flows.groupby(_CELL).value.transform("sum"))
    if "error" in flows:  # the two flows' errors are taken to be independent
        variances = flows.assign(error=flows.error**2).groupby(_CELL).error.transform("sum")
        net["error"] = variances**0.5
    net = net.drop_duplicates(_CELL)
    if "net_migration" in figures:
        both = net.merge(figures["net_migration"][[*_CELL, "value"]], "left", _CELL)
        differ = abs(both.value_x - both.value_y) > 1.5 * both.unit + 0.005 * abs(both.value_y)
        cause = "net_migration is given too, and is not the difference of the two flows."
        _refuse_first(both[differ], records, cause)
        net = pd.concat([figures["net_migration"], net[both.value_y.isna().to_numpy()]])
    records.note("net migration is in_migration less out_migration.", About.READING)
    others = {name: frame for name, frame in figures.items() if name not in _SIGNS}
    return others | {"net_migration": net.drop(columns="flow").reset_index(drop=True)}
