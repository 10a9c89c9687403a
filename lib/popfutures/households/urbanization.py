"""The urban share: observed, then logistic towards a ceiling (Jiang and O'Neill, section 2.1)."""

import functools
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import expit, logit

from popfutures.data.files import bundled_table
from popfutures.data.locations import Location, code_for_name, un_countries
from popfutures.data.place import Place
from popfutures.data.readers import labels
from popfutures.data.readers.sheets import read_table
from popfutures.data.sources import shared_bundled
from popfutures.models.histories import has_inferred_mortality
from popfutures.support.arrays import Array
from popfutures.support.errors import InputError, assume
from popfutures.support.notes import About

RESIDENCES = ("urban", "rural")
#: The user's own path: shares by year, or a file with the columns `year` and `urban_share`.
UrbanPath = Mapping[int, float] | str | Path
_PEERS = 20


@functools.cache
def observed_shares() -> pd.DataFrame:
    """The World Bank's urban shares, by year and country code."""
    table = bundled_table("world_bank.csv.gz")
    return table.pivot(index="year", columns="code", values="urban_share").dropna(axis=1, how="all")


def ceiling(latest: float) -> float:
    """80% for a share under 60%, and ten points more for one over 80%.

    The paper is silent between the two, so a straight line joins them.

    >>> [round(ceiling(share), 2) for share in (0.3, 0.7, 0.85, 0.95)]
    [0.8, 0.85, 0.95, 1.0]
    """
    return float(np.interp(latest, [0.6, 0.8, 0.9], [0.8, 0.9, 1.0]))


def logistic_path(series: pd.Series, years: Array) -> Array:
    """The series where it has values; after it, a logistic curve through its last point.

    The pace is the series' least-squares slope on the logistic scale, or 0 if that is negative.
    """
    series = series.dropna().sort_index()
    known, shares = series.index.to_numpy(float), series.to_numpy(float)
    top = ceiling(shares[-1])
    scale = logit(np.clip(shares / top, 1e-3, 1 - 1e-3))
    pace = max(np.polyfit(known, scale, 1)[0], 0) if len(known) > 1 else 0
    with np.errstate(divide="ignore"):
        ahead = top * expit(logit(shares[-1] / top) + pace * (years - known[-1]))
    return np.where(years > known[-1], ahead, np.interp(years, known, shares))


def nearest_peers(code: int, available: pd.Index) -> tuple[pd.Series, str]:
    """The bundled countries nearest to a place that have a figure, with their populations in 2010."""
    data, countries = shared_bundled(), un_countries()
    sizes = data.total_population.sel(year=2010).to_series()
    sizes = sizes[sizes.index.isin(available)]
    for level in ("subregion", "region"):
        if code in countries.index:
            near = sizes[countries[level][sizes.index] == countries[level][code]]
            if len(near):
                return near, f"its {level}"
    return sizes, "the world"


def _peers_in_e0(code: int, available: pd.Index) -> tuple[pd.Series, str]:
    """Equal weights for the countries whose life expectancy is nearest to this bundled place's.

    Many of the smallest places are overseas territories, and Réunion is nothing like eastern Africa.
    """
    e0 = shared_bundled().e0_female.sel(year=2010).to_series()
    near = abs(e0[e0.index.isin(available)] - e0[code]).nsmallest(_PEERS)
    return pd.Series(1.0, near.index), "countries with a similar life expectancy"


def _read_path(path: str | Path, place: Place) -> pd.Series:
    table = read_table(path, lambda keys: "year" in keys and len(keys) > 1, "year and urban_share")
    header = table.header
    if (column := header.find("location")) is not None:
        wanted = (place.code, code_for_name(place.name))
        table = table.select(np.isin(table.parse(column, code_for_name), wanted))
        if not len(table):
            raise InputError(f"{header.origin}: no urban share for {place.name}.")
    years = table.parse(header.column("year"), labels.period)[:, 0]
    table.require(~pd.Index(years).duplicated(), header.column("year"), "is a duplicate.")
    column = header.column("urban_share", "urban_percent")
    shares = table.numbers(column) / (100 if header.keys[column] == "urbanpercent" else 1)
    cause = "is no share from 0 to 1; for percentages, call the column urban_percent."
    table.require((shares >= 0) & (shares <= 1), column, cause)
    return pd.Series(shares, years)


def urban_share(
    data: xr.Dataset, location: Location, years: Array, path: UrbanPath | None = None
) -> pd.Series:
    """A place's urban share: as observed, then on a logistic curve towards a ceiling.

    Args:
        data: A dataset from `load`.
        location: A name, alias or code.
        years: The years wanted.
        path: Your own shares by year, or a file of them. It takes over from its first year.

    Returns:
        Fractions by year. `attrs["source"]` says where they come from.

    References:
        Jiang and O'Neill (2009), section 2.1; the World Bank's World Development Indicators.

    Examples:
        >>> import popfutures as pf
        >>> pf.urban_share(pf.load(), "China", [2010, 2050], {2050: 0.8}).round(2).tolist()
        [0.49, 0.8]
    """
    place, observed, years = Place(data, location), observed_shares(), np.asarray(years)
    series, source = observed.get(place.code, pd.Series(dtype=float)), "observed, then logistic"
    if path is not None:
        own = (
            _read_path(path, place)
            if isinstance(path, str | Path)
            else pd.Series(path, dtype=float)
        )
        if own.empty or not own.between(0, 1).all():
            raise InputError("an urban path needs shares from 0 to 1, by year.")
        series, source = (
            pd.concat([series[series.index < own.index.min()], own]),
            "the reader's path",
        )
    elif series.empty:
        peers = _peers_in_e0 if has_inferred_mortality(place) else nearest_peers
        sizes, whose = peers(place.code, observed.dropna(axis=1).columns)
        series, source = observed[sizes.index] @ sizes / sizes.sum(), f"borrowed from {whose}"
        assume(
            f"{place.name}: no urban share is known; it is {source}.",
            About.BORROWED_URBAN_SHARE,
            place.name,
        )
    shares = pd.Series(logistic_path(series, years), pd.Index(years, name="year"), name=place.name)
    shares.attrs["source"] = source
    return shares


def has_urban_share(code: int, path: UrbanPath | None) -> bool:
    """Whether anything says how urban a place is. A county is not like the world."""
    return path is not None or code in un_countries().index


def urban_weight(data: xr.Dataset, code: int, years: Array, path: UrbanPath | None = None) -> Array:
    """The weight of urban rates of headship: the urban share, or a half where none is known."""
    if has_urban_share(code, path):
        return urban_share(data, code, years, path).to_numpy()
    name = Place(data, code).name
    text = (
        f"{name}: no urban share is known, so none is reported, and urban and rural headship rates "
        "count alike. You can give one with --urban."
    )
    assume(text, About.BORROWED_URBAN_SHARE, name)
    return np.full(len(years), 0.5)
