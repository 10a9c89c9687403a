"""Life expectancy of both sexes, and the death rates that go with it."""

from typing import ClassVar

import numpy as np

from popfutures.data.place import Place
from popfutures.data.schedules import Schedules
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
from popfutures.models.e0 import e0_history
from popfutures.models.fits import Fits
from popfutures.models.histories import is_annual
from popfutures.models.settings import Settings
from popfutures.support.arrays import SEXES, Array
from popfutures.support.streams import stream


def modelled_e0(fits: Fits, place: Place, times: Array) -> tuple[Array, Array]:
    """The model's female and male e0 (trajectory, time), not centred."""
    seed = fits.settings.seed
    fit = fits.e0(fits.settings.step == 1 and is_annual(place, "e0_female") and fits.has_annual_e0)
    female, male = (e0_history(place, sex, fit.annual) for sex in SEXES)
    draw, rng = fits.draws("e0", len(fit.gain)), stream(seed, place.code, "e0")
    paths = fit.continue_history(female, fit.parameters(place), times, draw, rng)
    return paths, fit.gap.male_e0(female, male, times, paths, stream(seed, place.code, "gap"))


class Mortality(Component):
    """Female and male e0, which are drawn, centred and paired together."""

    variables: ClassVar = {
        "e0_female": Variable("years", file="e0F.csv", column="e0"),
        "e0_male": Variable("years", file="e0M.csv", column="e0"),
    }
    side = Side.MORTALITY
    required = True

    def draw(self, drawing: Drawing) -> Values:
        both = modelled_e0(drawing.fits, drawing.place, middles(drawing))
        return {
            name: with_known(drawing, name, e0)
            for name, e0 in zip(self.variables, both, strict=True)
        }

    def centre(self, drawing: Drawing, drawn: Values) -> Values:
        place, step = drawing.place, drawing.settings.step
        return {
            name: centre_on(drawn[name], place.period_means(name, drawing.starts, step))
            for name in self.variables
        }

    def to_kernel(
        self, own: Values, kernel: Kernel, schedules: Schedules, settings: Settings
    ) -> Kernel:
        e0 = np.stack([own[name] for name in self.variables], axis=-1)
        return {"e0": e0, "mortality": schedules.mortality}

    def pool(self, place: Values, step: int) -> Values:
        births = periods(place["births"])
        return {"births": births} | {name: births * periods(place[name]) for name in self.variables}

    def pooled(self, sums: Values, step: int) -> Values:
        return {name: sums[name] / sums["births"] for name in self.variables}
