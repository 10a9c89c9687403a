"""Indicators of each trajectory's households."""

import numpy as np
import xarray as xr

LARGEST_SMALL = 3
ELDERLY = 65


def people_outside(result: xr.Dataset) -> xr.DataArray:
    """Those in no household. Files of the first release have none."""
    return result.outside if "outside" in result else 0 * result.persons


def household_indicators(result: xr.Dataset) -> xr.Dataset:
    """Indicators (location, trajectory, year). Shares are of persons in households, but the urban of all."""
    dims = ("location", "trajectory", "year", "residence")
    counts = result.households.transpose(*dims, "age", "size").values
    people = result.persons.transpose(*dims).values
    outside = people_outside(result).transpose(*dims).values
    open_size = result.open_size.transpose(*dims).values

    def persons(by_size: np.ndarray) -> np.ndarray:
        closed = (by_size[..., :-1] * result["size"].values[:-1]).sum(-1)
        return (closed + by_size[..., -1] * open_size).sum(-1)

    by_size, total = counts.sum(-2, dtype=float), people.sum(-1)
    ages = result.age.values
    households = by_size.sum((-2, -1))
    found = {
        "households": households,
        "mean_size": total / households,
        "living_alone": by_size[..., 0].sum(-1),
        "urban_share": (people + outside)[..., 0] / (people + outside).sum(-1),
        "share_in_small_households": persons(by_size * (result["size"].values <= LARGEST_SMALL))
        / total,
        "share_head_under_45": persons(counts[..., ages < 45, :].sum(-2, dtype=float)) / total,
        "share_in_elderly_headed": persons(counts[..., ages >= ELDERLY, :].sum(-2, dtype=float))
        / total,
        "consistency_ratio": total
        / (people / result.consistency_ratio.transpose(*dims).values).sum(-1),
    }
    if "outside" in result:
        found["outside_households"] = outside.sum(-1)
    if "is_split" in result.coords:
        found["urban_share"][~result.is_split.values] = np.nan
    if "dwellings" in result:
        found["dwellings"] = dwellings = result.dwellings.transpose(*dims[:3]).values
        years = np.diff(result.year.values, append=np.nan)
        found["new_dwellings"] = np.diff(dwellings, append=np.nan) / years
    coords = {
        k: c for k, c in result.coords.variables.items() if k not in ("residence", "age", "size")
    }
    return xr.Dataset(
        {name: (dims[:3], values) for name, values in found.items()}, coords, result.attrs
    )
