"""How regions would have been forecast from an earlier count, given their parent's true figures."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from popfutures.data.locations import Location
from popfutures.data.place import Place
from popfutures.demography.ages import FIVE_YEAR, regroup
from popfutures.evaluation.plain_regions import constant_shares, hamilton_perry, shares_of_growth
from popfutures.regions.hierarchy import Hierarchy, hierarchy
from popfutures.regions.parent import counted_together
from popfutures.regions.runs import project_hierarchy
from popfutures.summaries.central import raked
from popfutures.support.arrays import Array
from popfutures.support.errors import InputError, assume, unannounced
from popfutures.support.notes import About
from popfutures.support.words import listed

_OLDEST = 18  # groups, to 85+
_HORIZONS = (5, 10, 15, 20)
_MEASURES = {
    "total": lambda people: people.sum((-2, -1)),
    "share_65_plus": lambda people: (
        people[..., 13:].sum((-2, -1)) / (people.sum((-2, -1)) + 1e-300)
    ),
}


def _counts(places: list[Place], year: int) -> Array:
    """(region, sex, five-year age), to 85+ or to the open group of the source."""
    for place in places:
        if year not in place.estimated_years("population"):
            raise InputError(f"{place.name} has no count in {year} to score a forecast on.")
    counts = np.array([place.at("population", year) for place in places])
    held = np.concatenate([p.values("population")[p.status("population") > 0, 0] for p in places])
    return regroup(
        np.nan_to_num(counts), FIVE_YEAR, FIVE_YEAR[: min(np.isfinite(held).all(0).sum(), _OLDEST)]
    )


def _own_places(data: xr.Dataset, family: Hierarchy) -> list[Place]:
    return [Place(data, code) for code in family.regions if code in data.indexes["location"]]


def as_it_was(data: xr.Dataset, within: Location | None, origin: int, **how: Any) -> Hierarchy:
    """The regions as known at the `origin`. Their parent's future is what they later added up to."""
    family = hierarchy(data, within, base=origin, **how)
    if len(_own_places(data, family)) < len(family.regions):  # the rest of it has no later counts
        return family
    later = counted_together(data.sel(location=sorted(family.regions)), family.parent, "")
    name = Place(family.data, family.parent).name
    return replace(
        family, stated=Place(later.assign_coords(name=("location", [name])), family.parent)
    )


def _errors(totals: Array, cells: Array, truth: Array) -> tuple[Array, Array]:
    """By region: the error of the total, and the sum of the absolute errors by sex and age, as fractions."""
    true = np.maximum(truth.sum((-2, -1)), 1)
    return (totals - truth.sum((-2, -1))) / true, abs(cells - truth).sum((-2, -1)) / true


def _scored(drawn: Array, truth: Array) -> dict[str, Any]:
    """Of one region's trajectories (trajectory, sex, age)."""
    error, by_age = _errors(np.median(drawn.sum((1, 2))), np.median(drawn, 0), truth)
    scores = {"error": error, "by_age": by_age}
    for name, measure in _MEASURES.items():
        (low, high), true = np.quantile(measure(drawn), [0.1, 0.9]), measure(truth)
        scores[f"{name}_held"] = low <= true <= high
        scores[f"{name}_score"] = (high - low + 10 * max(low - true, true - high, 0)) / max(
            true, 1e-9
        )
    return scores


def scores_by_region(
    data: xr.Dataset, family: Hierarchy, ends: Sequence[int], **settings: Any
) -> dict[int, pd.DataFrame]:
    """For each of these years, a row for each region: its errors, and what its 80% intervals contained."""
    places = _own_places(data, family)
    truths = {end: _counts(places, end) for end in ends}
    step = settings.setdefault("step", 1 if any((end - family.base) % 5 for end in ends) else 5)
    if any((end - family.base) % step for end in ends):
        raise InputError(
            f"steps of five years from {family.base} do not reach {listed([*map(str, ends)])}."
        )
    only = {place.code for place in places}
    results = project_hierarchy(family, until=max(ends), parent="given", only=only, **settings)
    rows: dict[int, list[dict[str, Any]]] = {end: [] for end in ends}
    for k, result in enumerate(results):
        for end, truth in truths.items():
            people = result.population.values[0, :, (end - family.base) // step].astype(float)
            drawn = regroup(people, result.age.values, FIVE_YEAR[: truth.shape[-1]])
            rows[end].append({"location": places[k].name} | _scored(drawn, truth[k]))
    return {end: pd.DataFrame(own) for end, own in rows.items()}


def regional_backtest(
    data: xr.Dataset, within: Location | None, origin: int, horizon: int = 15, **settings: Any
) -> pd.DataFrame:
    """A row for each region: its errors as fractions, those of constant shares, and what its intervals held.

    An error by age is the sum of the absolute errors by sex and five-year age, over the true total.
    """
    end, family = origin + horizon, as_it_was(data, within, origin)
    table = scores_by_region(data, family, [end], **settings)[end]
    _, errors = next(_plain(_own_places(data, family), origin, end))
    return table.assign(constant_error=errors[0], constant_by_age=errors[1])


def _common_years(places: list[Place]) -> list[int]:
    return sorted(
        set.intersection(*({*one.estimated_years("population").tolist()} for one in places))
    )


def _plain(places: list[Place], origin: int, end: int) -> Iterator[tuple[str, tuple[Array, Array]]]:
    """Each plain method that the counts allow, with its `_errors`."""
    now, truth = _counts(places, origin), _counts(places, end)
    sizes, whole = now.sum((1, 2)), truth.sum(0)
    constant, cells = sizes * whole.sum() / sizes.sum(), constant_shares(now, whole)
    yield "constant shares", _errors(constant, cells, truth)
    gaps = [origin - year for year in _common_years(places) if year < origin]
    for gap in [gap for gap in range(10, 0, -5) if gap in gaps and (end - origin) % gap == 0][:1]:
        before = _counts(places, origin - gap)
        cells = hamilton_perry(before, now, whole, gap // 5, (end - origin) // gap)
        yield "Hamilton-Perry", _errors(cells.sum((1, 2)), cells, truth)
    for gap in sorted(gaps, key=lambda gap: abs(gap - 10))[:1]:
        before = _counts(places, origin - gap).sum((1, 2))
        totals = (constant + shares_of_growth(before, sizes, whole.sum(), (end - origin) / gap)) / 2
        cells = raked(cells.reshape(len(cells), -1), totals, whole.ravel()).reshape(cells.shape)
        yield "mean of two share methods", _errors(totals, cells, truth)


def _tests(
    years: list[int], origins: Sequence[int], horizons: Sequence[int]
) -> dict[int, list[int]]:
    """By origin, the years to score. By default each horizon ends with the last count."""
    if not origins:
        # A forecast needs an earlier count, from which to learn the trend.
        wanted = [years[-1] - horizon for horizon in horizons or _HORIZONS]
        origins = [year for year in wanted if year in years[1:] and year >= years[0] + 5]
        if origins := origins or ([] if horizons else years[1:-1][-1:]):
            return {origin: [years[-1]] for origin in origins}
    tests = {
        origin: [origin + horizon for horizon in horizons]
        or [origin + one for one in _HORIZONS if origin + one in years]
        or [year for year in years if year > origin][-1:]
        for origin in origins
    }
    if not tests or not all(
        ends and {origin, *ends} <= {*years} and min(ends) > origin
        for origin, ends in tests.items()
    ):
        raise InputError(
            "a backtest of regions needs counts at the origin and at each horizon after it, and "
            f"should have one before it. The regions were counted in {listed([*map(str, years)], 12)}."
        )
    return tests


def backtest_regions(
    data: xr.Dataset,
    within: Location | None = None,
    origins: Sequence[int] = (),
    horizons: Sequence[int] = (),
    **settings: Any,
) -> pd.DataFrame:
    """Forecast your regions from earlier counts, and score that beside the plain methods.

    Every method is given what the regions later added up to, so only the sharing is tested.

    Args:
        data: A dataset from `load`, with three or more counts of the regions.
        within: The parent, as for `subnational`.
        origins: The counts to start from. By default those 5, 10, 15 and 20 years before the last.
        horizons: The years from each origin to the counts that are scored.
        settings: Those of `simulate`, such as `n` and `seed`.

    Returns:
        A row for each `origin`, `year` and `method`. `error` is the mean absolute error of the regions'
        totals, and `by_age` the mean of their summed errors by sex and five-year age, both as fractions
        of the true total. `total_80` and `share_65_plus_80` are the shares of regions whose true figure
        lies in the 80% interval.

    References:
        Hamilton and Perry (1962); Wilson (2015).

    Examples:
        >>> import popfutures as pf
        >>> scores = pf.backtest_regions(pf.load(), "Southern Africa", [2010], [10], n=20)
        >>> scores.method.tolist()
        ['popfutures', 'constant shares', 'Hamilton-Perry', 'mean of two share methods']
    """
    with unannounced():
        today = hierarchy(data, within)
    places, rows = _own_places(data, today), []
    # A few places with a short history must not take away everyone's.
    seen = pd.Series(np.concatenate([place.estimated_years("population") for place in places]))
    years = sorted(year for year, count in seen.value_counts().items() if count > len(places) / 2)
    for origin, ends in _tests(years, origins, horizons).items():
        counted = [
            one
            for one in places
            if np.isin([origin, *ends], one.estimated_years("population")).all()
        ]
        if left := [place.name for place in places if place not in counted]:
            text = f"{listed(left)}: left out of the backtest from {origin}, for lack of counts."
            assume(text, About.LEFT_OUT, listed(left))
        chosen = {"regions": [place.code for place in counted]} if left else {}
        family = as_it_was(data, within, origin, **chosen)
        for end, table in scores_by_region(data, family, ends, **settings).items():
            held = {f"{name}_80": table[f"{name}_held"].mean() for name in _MEASURES}
            for method, errors in [
                ("popfutures", (table.error, table.by_age)),
                *_plain(counted, origin, end),
            ]:
                row = {"origin": origin, "year": end, "method": method, "regions": len(counted)}
                row |= {"error": abs(errors[0]).mean(), "by_age": errors[1].mean()}
                rows.append(row | (held if method == "popfutures" else {}))
    return pd.DataFrame(rows)
