"""The one order of dimensions in which the library reads a dataset's arrays."""

import xarray as xr

ORDER = (
    *("location", "trajectory", "year"),
    *("migration_case", "mortality_case", "period", "half_decade", "lead", "term"),
    *("residence", "sex", "table", "age", "age_group", "size"),
)


def in_order(result: xr.Dataset) -> xr.Dataset:
    """Trajectories or a result with their axes in `ORDER`, however a caller has arranged them."""

    def is_ordered(dims: tuple[object, ...]) -> bool:
        known = tuple(dim for dim in ORDER if dim in dims)
        return dims[: len(known)] == known

    if all(is_ordered(variable.dims) for variable in result.variables.values()):
        return result
    return result.transpose(*ORDER, ..., missing_dims="ignore")
