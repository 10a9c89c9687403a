"""The sex ratio at birth."""

from typing import ClassVar

import numpy as np

from popfutures.data.schedules import Schedules
from popfutures.models.components.component import (
    Component,
    Kernel,
    Side,
    Values,
    Variable,
    periods,
)
from popfutures.models.noise import persistence
from popfutures.models.settings import Settings
from popfutures.support.arrays import Array


def fading_srb(schedules: Schedules, start: Array, years: int, final: float | None) -> Array:
    """Paths (run, period) from each run's `start`, which reach `final` or the data's in `years`."""
    fading = persistence(schedules.starts - schedules.starts[0] + schedules.step / 2, years)
    if final is None:
        return schedules.srb + np.outer(start - schedules.srb[0], fading)
    return final + np.outer(start - final, fading)


class SexRatio(Component):
    """Boys per girl. No model is fitted: an uncertain start draws it, with `fading_srb`."""

    variables: ClassVar = {"srb": Variable("boys per girl")}
    side = Side.FERTILITY

    def to_kernel(
        self, own: Values, kernel: Kernel, schedules: Schedules, settings: Settings
    ) -> Kernel:
        return {"srb": own["srb"]}

    def from_source(self, kernel: Kernel, schedules: Schedules, settings: Settings) -> Kernel:
        return {"srb": schedules.srb[None]}

    def pool(self, place: Values, step: int) -> Values:
        births = periods(place["births"])
        girls = births / (1 + periods(place["srb"]))
        return {"girls": girls, "boys": births - girls}

    def pooled(self, sums: Values, step: int) -> Values:
        return {"srb": sums["boys"] / sums["girls"]}
