"""Total fertility, and the ages of mothers that go with it."""

from typing import ClassVar

import numpy as np

from popfutures.data.place import Place
from popfutures.data.schedules import Schedules
from popfutures.demography.ages import population_ages
from popfutures.models.between_countries import tfr_errors
from popfutures.models.components.centring import centre_on
from popfutures.models.components.component import (
    Component,
    Drawing,
    Kernel,
    Side,
    Values,
    Variable,
    periods,
)
from popfutures.models.components.known import middles, with_known
from popfutures.models.fits import Fits
from popfutures.models.histories import is_annual
from popfutures.models.settings import Settings
from popfutures.models.tfr import LOWEST_TFR, tfr_history
from popfutures.support.arrays import Array, interpolate
from popfutures.support.streams import stream


def modelled_tfr(fits: Fits, place: Place, times: Array) -> Array:
    """The model's TFR (trajectory, time), not centred."""
    n, seed = fits.settings.n, fits.settings.seed
    fit = fits.tfr(fits.settings.step == 1 and is_annual(place, "tfr"))
    history = tfr_history(place, fit.annual)
    ahead = np.arange(history.time[-1], times[-1], fit.spacing) + fit.spacing
    region = int(place.values("subregion"))
    errors = tfr_errors(seed, place.code, region, (len(ahead), n), fits.settings.correlated)
    draw, rng = fits.draws("tfr", len(fit.decline)), stream(seed, place.code, "tfr")
    future = fit.continue_history(history, fit.parameters(place), draw, errors, rng)
    past = np.broadcast_to(history.value, (n, len(history.value)))
    return interpolate(times, np.r_[history.time, ahead], np.c_[past, future.T])


class Fertility(Component):
    """TFR. The ages of mothers are the same in every trajectory."""

    variables: ClassVar = {"tfr": Variable("children per woman", file="tfr.csv", column="TF")}
    side = Side.FERTILITY
    required = True

    def draw(self, drawing: Drawing) -> Values:
        tfr = modelled_tfr(drawing.fits, drawing.place, middles(drawing))
        return {"tfr": np.maximum(with_known(drawing, "tfr", tfr), LOWEST_TFR)}

    def centre(self, drawing: Drawing, drawn: Values) -> Values:
        medium = drawing.place.period_means("tfr", drawing.starts, drawing.settings.step)
        # A shift can cross the model's bound.
        return {"tfr": np.maximum(centre_on(drawn["tfr"], medium), LOWEST_TFR)}

    def to_kernel(
        self, own: Values, kernel: Kernel, schedules: Schedules, settings: Settings
    ) -> Kernel:
        shares = schedules.fertility_shares(own["tfr"])
        if settings.fertility_pattern == "constant":
            shares = np.tile(shares[0], (len(shares), 1))
        return {"tfr": own["tfr"], "fertility_share": shares[None]}

    def pool(self, place: Values, step: int) -> Values:
        mothers = slice(*np.searchsorted(population_ages(step), [15, 50]))
        women = periods(place["population"])[:, :, 0, mothers].sum(-1, dtype=float)
        return {"women": women, "tfr": women * periods(place["tfr"])}

    def pooled(self, sums: Values, step: int) -> Values:
        return {"tfr": sums["tfr"] / sums["women"]}
