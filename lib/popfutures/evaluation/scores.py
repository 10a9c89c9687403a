"""Scores of probabilistic forecasts, their tables, and paired comparisons."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from popfutures.support.arguments import (
    wrong_argument,
)
from popfutures.support.arrays import Array, quantiles
from popfutures.support.errors import InputError
from popfutures.support.streams import stream

SCORES = ["coverage80", "coverage95", "crps", "interval_score80"]
TABLE_KEYS = ["pairing", "indicator", "origin", "horizon", "group"]
#: Scored as logarithms, so that an error is relative and no large country decides the result.
RELATIVE = (
    "total",
    "share_65_plus",
    "old_age_dependency",
    "share_0_14",
    "share_80_plus",
    "median_age",
)


def score(draws: Array, truth: Array) -> dict[str, Array]:
    """Scores of ensembles (case, draw) against one `truth` a case. Lower CRPS is better.

    `pit` is the share of draws below the truth, which is uniform for a calibrated forecast.
    """
    import scoringrules  # it compiles for seconds, which no other command should wait for

    draws = np.sort(draws)
    low95, low80, median, high80, high95 = quantiles(draws, [0.025, 0.1, 0.5, 0.9, 0.975]).T
    crps = abs(truth - median)  # of a forecast with a single draw
    if draws.shape[1] > 1:
        crps = scoringrules.crps_ensemble(
            truth, draws, estimator="pwm", sorted_ensemble=True, backend="numpy"
        )
    return {
        "coverage80": 1.0 * ((low80 <= truth) & (truth <= high80)),
        "coverage95": 1.0 * ((low95 <= truth) & (truth <= high95)),
        "crps": np.atleast_1d(crps),
        "interval_score80": np.atleast_1d(
            scoringrules.interval_score(truth, low80, high80, 0.2, backend="numpy")
        ),
        "pit": (draws < truth[:, None]).mean(1),
        "width80": high80 - low80,
        "error": truth - median,
    }


def require_cases(cases: object) -> None:
    """Refuse anything but a backtest's table."""
    if not isinstance(cases, pd.DataFrame) or "pairing" not in cases:
        raise wrong_argument("the table of cases that `backtest` returns", cases)


def score_table(cases: pd.DataFrame) -> pd.DataFrame:
    """Mean scores of a backtest. The group `all` pools the stages of the transition.

    Args:
        cases: The rows of `backtest`.

    Returns:
        Rows of `pairing, indicator, origin, horizon, group`, with `n`, `coverage80`, `coverage95`,
        `crps` and `interval_score80`.

    References:
        Gneiting and Raftery (2007).

    Examples:
        >>> import popfutures as pf
        >>> import pandas as pd
        >>> case = {"pairing": "random", "indicator": "total", "origin": 2000, "horizon": 5}
        >>> scores = {"coverage80": [1, 0], "coverage95": 1, "crps": 0.1, "interval_score80": 0.5}
        >>> pf.score_table(pd.DataFrame(case | scores | {"group": "low"})).coverage80.tolist()
        [0.5, 0.5]
    """
    require_cases(cases)
    both = pd.concat([cases.assign(group="all"), cases])
    grouped = both.groupby(TABLE_KEYS, sort=False)
    table = grouped[SCORES].mean().assign(n=grouped.size())[["n", *SCORES]].reset_index()
    first_seen = {name: k for key in TABLE_KEYS for k, name in enumerate(dict.fromkeys(both[key]))}
    ordered = table.sort_values(
        TABLE_KEYS, key=lambda c: c if c.dtype.kind == "i" else c.map(first_seen)
    )
    return ordered.reset_index(drop=True)


def resampled_mean(
    values: pd.Series, codes: pd.Series, resamples: int = 2000
) -> tuple[float, float, float]:
    """A mean with its 95% interval, from resampling countries with all their cases."""
    sums = values.groupby(codes.to_numpy()).agg(["sum", "size"]).to_numpy()
    picks = stream(0, 0, "resampling countries").integers(len(sums), size=(resamples, len(sums)))
    totals = sums[picks].sum(1)
    low, high = np.quantile(totals[:, 0] / totals[:, 1], [0.025, 0.975])
    return float(values.mean()), float(low), float(high)


def paired_differences(
    cases: pd.DataFrame,
    measure: str = "crps",
    against: str = "random",
    by: Sequence[str] = ("indicator",),
) -> pd.DataFrame:
    """Each method's mean score less that of `against` on the same cases, with a 95% interval.

    Args:
        cases: The rows of `backtest`.
        measure: The score to compare.
        against: The method that the others are set against.
        by: The columns to group by.

    Returns:
        A row for each group and method, with `n`, the `difference`, and `percent`, `low` and `high` as
        percentages of the mean score of `against`. Below 0 is better. The interval comes from
        resampling countries.

    Examples:
        >>> import popfutures as pf
        >>> import pandas as pd
        >>> cases = pd.DataFrame({"pairing": ["random", "optimized"], "crps": [4.0, 5.0]})
        >>> pf.paired_differences(cases.assign(indicator="total", code=1)).percent.tolist()
        [25.0]
    """
    require_cases(cases)
    keys = [key for key in ("indicator", "origin", "horizon", "code", "world") if key in cases]
    reference = cases[cases.pairing == against][[*keys, measure]].rename(
        columns={measure: "reference"}
    )
    if reference.empty:
        raise InputError(f"there are no scores of {against!r} to set the others against.")
    # Published bounds have a coverage but no CRPS.
    pairs = cases[cases.pairing != against].dropna(subset=measure).merge(reference, on=keys)
    rows = []
    for labels, part in pairs.groupby([*by, "pairing"], sort=False):
        found = np.array(resampled_mean(part[measure] - part.reference, part.code))
        rows.append((*labels, len(part), found[0], *(100 * found / part.reference.mean())))
    return pd.DataFrame(rows, columns=[*by, "pairing", "n", "difference", "percent", "low", "high"])


def coverage_table(cases: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """Mean scores of these indicators by pairing, with a 95% interval for the 80% coverage."""
    rows = {}
    for name in names:
        for pairing, part in cases[cases.indicator == name].groupby("pairing", sort=False):
            coverage = resampled_mean(part.coverage80, part.code)
            rows[name, pairing] = [*coverage, *part[SCORES[1:]].mean()]
    columns = [SCORES[0], "low", "high", *SCORES[1:]]
    return pd.DataFrame(rows, columns).T.rename_axis(["indicator", "pairing"])
