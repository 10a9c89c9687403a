"""Jiang and O'Neill's nine regions and the world, under low, medium and high fertility."""

import warnings

import numpy as np
import pandas as pd
import xarray as xr

from popfutures.data.locations import SUB_SAHARAN_AFRICA, WORLD, members
from popfutures.data.place import Place
from popfutures.data.published import published
from popfutures.data.schedules import population_in
from popfutures.households.donors import (
    mean_size_of,
    nearest_donor,
    people_by_residence,
    survey_headship,
)
from popfutures.households.headship import Headship
from popfutures.households.indicators import household_indicators
from popfutures.households.multistate import project_multistate
from popfutures.households.projection import project_households, sum_households
from popfutures.models.paths import VARIANTS, medium_paths
from popfutures.projection.engine import project
from popfutures.support.errors import AssumptionWarning

PAPER_YEAR = 2000
REGIONS = ("CHN", "USA", "IND", "EU", "OIC", "TC", "LAC", "ODC", "SSA")
# The paper names its regions but lists no members. These lists are this project's reading.
_EASTERN_EU = (100, 203, 348, 616, 642, 703, 705)
_BALKANS = (8, 70, 191, 412, 499, 688, 807)
_CAUCASUS = (31, 51, 268)


def _region_of(code: int, subregion: int, region: int, sub_saharan: bool) -> str:
    if code in (156, 840, 356):
        return {156: "CHN", 840: "USA", 356: "IND"}[code]
    if code in _BALKANS + _CAUCASUS or (subregion in (923, 5500) and code not in _EASTERN_EU):
        return "TC"
    if region == 908 or code == 196:
        return "EU"
    if region == 905 or subregion == 927 or code in (376, 392, 410):
        return "OIC"
    return "LAC" if region == 904 else "SSA" if sub_saharan else "ODC"


def paper_regions(data: xr.Dataset) -> dict[str, list[int]]:
    """The countries of each region."""
    africa, regions = set(members(data, SUB_SAHARAN_AFRICA)), {name: [] for name in REGIONS}  # type: ignore[var-annotated]
    for place in (Place(data, code) for code in members(data, WORLD)):
        where = (int(place.values("subregion")), int(place.values("region")), place.code in africa)
        if place.base_year:
            regions[_region_of(place.code, *where)].append(place.code)
    return regions


def regional_headship(data: xr.Dataset, region: str, codes: list[int]) -> Headship:
    """A donor's rates, calibrated to the paper's overall headship in 2000.

    The paper has none for sub-Saharan Africa, which takes its countries' published mean sizes.
    """
    places = [Place(data, code) for code in codes]
    people = [people_by_residence(place, PAPER_YEAR) for place in places]
    printed = published("jiang_headship").set_index("region").headship
    if region in printed:
        mean_size = 1 / printed[region]
    else:
        totals = np.sum(people, axis=(1, 2))
        mean_size = totals.sum() / (totals / [mean_size_of(place) for place in places]).sum()
    return survey_headship(nearest_donor(mean_size)).calibrated(np.sum(people, axis=0), mean_size)


def _with_past(data: xr.Dataset, projection: xr.Dataset, multistate: bool) -> list[xr.Dataset]:
    """The estimates from 2000, then the projection."""
    place = Place(data, projection.location.values[0])
    years = np.arange(PAPER_YEAR, int(projection.year[0]), 5)
    past = projection[["population"]].isel(year=[0] * len(years)).assign_coords(year=years)
    past = past.copy(
        data={
            "population": np.broadcast_to(
                [population_in(place, int(y)) for y in years], past.population.shape
            )
        }
    )
    return [past, project_multistate(data, projection) if multistate else projection]


def regional_households(
    data: xr.Dataset, china_converges_by: int | None = 2100, scaling: bool = True
) -> tuple[pd.DataFrame, dict[str, Headship]]:
    """Indicators by (region, variant, year), and the rates that each region took.

    China and India are multistate. In place of the paper's rates from ProFamy, which are not
    public, China's converge on those of the United States. The `scaling` is the paper's.
    """
    results, schedules = {}, {}
    with warnings.catch_warnings():
        warnings.simplefilter(
            "ignore", AssumptionWarning
        )  # every rate here is labelled as borrowed
        for region, codes in paper_regions(data).items():
            rates = regional_headship(data, region, codes)
            if region == "CHN" and china_converges_by:
                rates = rates.converging(survey_headship("us-2014"), PAPER_YEAR, china_converges_by)
            parts = []
            for code in codes:
                projection = project(data, medium_paths(data, code, list(VARIANTS)))
                periods = _with_past(data, projection, region in ("CHN", "IND"))
                parts.append(
                    xr.concat(
                        [project_households(data, p, rates, scaling=scaling) for p in periods],
                        "year",
                    )
                )
            results[region], schedules[region] = sum_households(parts), rates
    results["world"] = sum_households(list(results.values()))
    tables = {}
    for region, result in results.items():
        found = household_indicators(result).assign(
            total_millions=result.persons.sum("residence") / 1e6
        )
        found = (
            found.isel(location=0).reset_coords(drop=True).assign_coords(trajectory=list(VARIANTS))
        )
        tables[region] = found.to_dataframe(["trajectory", "year"])
    table = pd.concat(tables, names=["region", "variant", "year"])
    return table.assign(
        share_head_45_64=1 - table.share_head_under_45 - table.share_in_elderly_headed
    ), schedules
