"""Results as NetCDF files, written a place at a time."""

from pathlib import Path

import h5netcdf
import numpy as np
import xarray as xr

from popfutures.models.settings import Settings
from popfutures.projection.engine import FORMAT_VERSION
from popfutures.support.dimensions import in_order
from popfutures.support.errors import InputError, assume
from popfutures.support.files import staged_file


def append_place(result: xr.Dataset, path: Path) -> None:
    """Start a file with this result, or add its places to the end. Not atomic: see `save`."""
    result, attrs = in_order(result), dict(result.attrs)
    if "members" in attrs:  # a file can hold several sums
        attrs[f"members_{int(result.location[0])}"] = attrs.pop("members")
    if not path.exists():
        encoding = {
            name: {"chunksizes": (1, min(array.shape[1], 250), *array.shape[2:])}
            for name, array in result.data_vars.items()
            if array.dims[:2] == ("location", "trajectory")
        }
        first = result.drop_encoding().drop_attrs(deep=False).assign_attrs(attrs)
        first.to_netcdf(path, engine="h5netcdf", unlimited_dims=["location"], encoding=encoding)
        return
    with h5netcdf.File(path, "r+") as file:
        start = file.dimensions["location"].size
        file.resize_dimension("location", start + result.sizes["location"])
        for name, variable in file.variables.items():
            if "location" in variable.dimensions and name in result.variables:
                values = result[name].values
                variable[start:] = values.astype(np.int8) if values.dtype == bool else values
        for name, value in attrs.items():
            if name == "assumptions":
                lines = f"{file.attrs.get(name, '')}\n{value}".splitlines()
                file.attrs[name] = "\n".join(filter(None, dict.fromkeys(lines)))
            elif name not in file.attrs:
                file.attrs[name] = value


def save(result: xr.Dataset, path: str | Path) -> None:
    """Write a result as NetCDF. A failure leaves any earlier file whole.

    Args:
        result: A projection or its households.
        path: The file, such as `"projection.nc"`.

    Examples:
        >>> import popfutures as pf
        >>> import tempfile
        >>> data = pf.load()
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     pf.save(pf.project(data, pf.medium_paths(data, "Peru")), f"{folder}/peru.nc")
    """
    with staged_file(path) as scratch:
        append_place(result, scratch)


def open_result(path: str | Path) -> xr.Dataset:
    """Open a stored result, of this or any earlier release.

    Args:
        path: A `projection.nc` or a `households.nc`.

    Returns:
        The result as `project` or `project_households` gave it. Values are read when first used.

    Examples:
        >>> import popfutures as pf
        >>> import tempfile
        >>> data = pf.load()
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     pf.save(pf.project(data, pf.medium_paths(data, "Peru")), f"{folder}/peru.nc")
        ...     with pf.open_result(f"{folder}/peru.nc") as stored:
        ...         stored.attrs["edition"]
        'WPP 2024'
    """
    try:
        result = xr.open_dataset(path, engine="h5netcdf")
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be opened as a NetCDF file ({error}).") from None
    found = result.attrs.get("format_version")
    if found is None or found > FORMAT_VERSION:
        result.close()
        cause = (
            "popfutures did not write it" if found is None else "a later release wrote it; upgrade"
        )
        raise InputError(f"{path}: its format version is {found}, so {cause}.")
    try:
        Settings.of(result)
    except InputError as error:  # its figures are still whole
        assume(f"{path}: its record of the settings is damaged: {error}")
    return result
