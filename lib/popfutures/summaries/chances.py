"""The chance of passing a threshold, counted over whole trajectories."""

import numpy as np
import xarray as xr

from popfutures.support.errors import InputError


def chance(
    values: xr.DataArray,
    *,
    above: float | xr.DataArray | None = None,
    below: float | xr.DataArray | None = None,
    by: int | None = None,
) -> xr.DataArray:
    """The share of trajectories that lie above or below a threshold; with both, between them.

    Args:
        values: Anything by trajectory and year, as from `indicators`, `age_range` or `cohort`.
        above: A number, or values to set each trajectory against, such as its own first year.
        below: The same.
        by: Count the trajectories that do so in any projected year up to this one.

    Returns:
        The chance for each place and year; with `by`, for each place.

    Examples:
        >>> import popfutures as pf
        >>> data = pf.load()
        >>> found = pf.indicators(pf.project(data, pf.simulate(data, "Japan", 100)))
        >>> pf.chance(found.total, below=120e6, by=2050).item()
        1.0
    """
    if not isinstance(values, xr.DataArray) or "trajectory" not in values.dims:
        raise InputError(
            "a chance needs one quantity by trajectory, such as indicators(...).total."
        )
    if above is None and below is None:
        raise InputError("give a threshold, as above or below.")
    passes, known = xr.ones_like(values, bool), values.notnull()
    for limit, beyond in ((above, np.greater), (below, np.less)):
        if limit is not None:
            passes, known = passes & beyond(values, limit), known & ~np.isnan(limit)
    known = known.any("trajectory")
    if by is None:
        return passes.mean("trajectory").where(known).drop_attrs().rename("chance")
    years = passes.year.values
    if years.ndim != 1 or not years[0] <= by <= years[-1]:
        raise InputError(f"the values run from {years.min()} to {years.max()}, so not up to {by}.")
    early = {"year": years <= by}
    ever = passes.isel(early).any("year").mean("trajectory")
    return ever.where(known.isel(early).any("year")).drop_attrs().rename("chance")
