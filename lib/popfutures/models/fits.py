"""The fitted models of one run. Each is fitted when it is first needed, and once."""

from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from popfutures.data.locations import WORLD
from popfutures.models.e0 import E0Fit, fit_e0
from popfutures.models.histories import FEWEST_COUNTRIES, world_places
from popfutures.models.migration import MigrationFit, fit_migration
from popfutures.models.settings import Settings
from popfutures.models.tfr import TfrFit, fit_tfr
from popfutures.support.arrays import Array
from popfutures.support.streams import stream


class Fits:
    """The hierarchies of `data`, and which of their draws each trajectory follows."""

    def __init__(self, data: xr.Dataset, settings: Settings):
        self.data, self.settings = data, settings
        self._fitted: dict[tuple[str, bool], Any] = {}

    def tfr(self, annual: bool = False) -> TfrFit:
        if ("tfr", annual) not in self._fitted:
            self._fitted["tfr", annual] = fit_tfr(self.data, annual, self.settings.sampling)
        return self._fitted["tfr", annual]

    def e0(self, annual: bool = False) -> E0Fit:
        if ("e0", annual) not in self._fitted:
            self._fitted["e0", annual] = fit_e0(self.data, annual, self.settings.sampling)
        return self._fitted["e0", annual]

    @cached_property
    def migration(self) -> MigrationFit:
        return fit_migration(self.data, self.settings.sampling)

    @cached_property
    def has_annual_e0(self) -> bool:
        """Whether enough countries have annual e0 for a world of their own."""
        return len(world_places(self.data, "e0_female", annual=True)) >= FEWEST_COUNTRIES

    @property
    def borrowed(self) -> bool:
        """Whether any fit so far had to take its world from the bundled data."""
        return any(fit.data is not self.data for fit in self._fitted.values())

    def draws(self, component: str, count: int) -> Array:
        """Each trajectory's posterior draw: the same in every place, so that it is one world."""
        order = stream(self.settings.seed, WORLD, f"{component} draws").permutation(count)
        return np.resize(order, self.settings.n)
