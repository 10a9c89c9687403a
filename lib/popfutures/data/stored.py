"""Datasets in the disk cache, for sources that are slow to read or to expand."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from popfutures.support.cache import Arrays, cached, code_digest, digest


def cached_dataset(
    files: list[Path], read: Callable[[], xr.Dataset], reading: str = ""
) -> xr.Dataset:
    """What `read` makes of these files, until they or the code that reads them change.

    `reading` tells apart two datasets that are made from the same files.
    """

    def as_arrays() -> Arrays:
        data = read()
        arrays = {f"attr {name}": np.array(text) for name, text in data.attrs.items()}
        for name, variable in data.variables.items():
            role = "coord" if name in data.coords else "var"
            label = "|".join((f"{role} {name}", variable.attrs.get("units", ""), *variable.dims))  # type: ignore[arg-type]
            arrays[label] = variable.values.astype(str) if name == "name" else variable.values
        return arrays

    code = code_digest("data/**/*.py", "demography/*.py", "support/arrays.py")
    stamps = [(str(f.resolve()), f.stat().st_size, f.stat().st_mtime_ns) for f in files]
    stored = cached("source", digest(code, stamps, reading), as_arrays, keep=False)
    parts: dict[str, dict[str, Any]] = {"var": {}, "coord": {}, "attr": {}}
    for label, array in stored.items():
        role, name = label.split("|")[0].split(" ")
        if role == "attr":
            parts[role][name] = str(array)
            continue
        units, *dims = label.split("|")[1:]
        values = array.astype(object) if name == "name" else array
        parts[role][name] = (dims, values, {"units": units} if units else {})
    return xr.Dataset(*parts.values())
