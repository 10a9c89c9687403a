"""The estimates that reach past the base year."""

import numpy as np

from popfutures.models.components.component import Drawing
from popfutures.support.arrays import Array


def middles(drawing: Drawing) -> Array:
    return drawing.starts + drawing.place.date + drawing.settings.step / 2


def with_known(drawing: Drawing, name: str, paths: Array) -> Array:
    place, starts, step = drawing.place, drawing.starts, drawing.settings.step
    last = place.last_estimated(name)
    past = starts + step + np.ceil(place.date) <= last + 1
    known = place.period_means(name, starts, step, last=last)
    return np.where(past & np.isfinite(known), known, paths)
