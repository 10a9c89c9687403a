"""One place's trajectories and schedules, gathered for the kernel."""

import numpy as np
import xarray as xr

from popfutures.data.place import Place
from popfutures.data.schedules import Schedules
from popfutures.demography.inputs import Inputs
from popfutures.models.components import REGISTRY, kernel_inputs
from popfutures.models.components.component import Values
from popfutures.models.settings import Settings
from popfutures.support.dimensions import in_order
from popfutures.support.errors import InputError


def _require_usable(own: Values, place: Place) -> None:
    for name in (name for one in REGISTRY if one.required for name in one.variables):
        if name not in own or not (own[name] >= 0).all():
            raise InputError(
                f"the trajectories of {name} for {place.name} are negative or missing."
            )


def place_inputs(data: xr.Dataset, paths: xr.Dataset, row: int) -> Inputs:
    """The inputs of the place at position `row` in `paths`."""
    paths, settings = in_order(paths), Settings.of(paths)
    starts, place = paths.year.values, Place(data, paths.location.values[row])
    if (np.diff(starts) != settings.step).any():
        raise InputError(f"the trajectories' years must rise in steps of {settings.step}.")
    own = {str(name): paths.variables[name].values[row] for name in paths.data_vars}
    _require_usable(own, place)
    return kernel_inputs(own, Schedules(place, starts, settings.step), settings)
