"""How often past 80% intervals held, as stored for the report to quote."""

import functools

import pandas as pd

from popfutures.data.files import bundled_path
from popfutures.evaluation.kinds import kinds_of_country

FILE = "scores/track_record.csv"
NAMES = ["total", "share_65_plus"]
#: The regions of eleven countries and states, which were forecast with their true sum.
REGIONS = "regions"


def track_record(cases: pd.DataFrame) -> pd.DataFrame:
    """From a backtest, the cases and how many `held`: over all, and by stage, kind and country."""
    own = cases[cases.pairing.isin(["random", "calibrated"]) & cases.indicator.isin(NAMES)]
    rows = pd.concat(own.assign(among=among) for among in ("all", own.group, own.code.astype(str)))
    kinds = kinds_of_country().items()
    rows = pd.concat([rows, *(own[own.code.isin(codes)].assign(among=k) for k, codes in kinds)])
    rows["method"] = rows.pairing.replace("random", "un")
    counts = (
        rows.groupby(["method", "among", "indicator"]).coverage80.agg(["size", "sum"]).unstack()
    )
    return (
        counts["sum"][NAMES]
        .assign(cases=counts["size"].total)
        .astype(int)
        .rename_axis(columns=None)
    )


@functools.cache
def stored_record() -> pd.DataFrame:
    """`track_record` of the bundled data, and a row for `REGIONS`."""
    return pd.read_csv(bundled_path(FILE), comment="#", index_col=[0, 1])


@functools.cache
def stored_real_time() -> pd.DataFrame:
    """Coverage in 2020 by edition and indicator, of forecasts from editions as they were published."""
    return pd.read_csv(bundled_path("scores/real_time.csv"), comment="#", index_col=[0, 1])
