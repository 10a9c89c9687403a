"""The part of each step that the estimates already cover. Only the rest is drawn."""

from typing import NamedTuple

import numpy as np

from popfutures.data.place import Place
from popfutures.data.schema import Status
from popfutures.support.arrays import Array


class Known(NamedTuple):
    """One value for each step."""

    #: The share of the step that is estimated, and the mean of the estimates over that share.
    share: Array
    mean: Array
    #: The middle of the rest, at which a model's value stands for it.
    middle: Array

    def blend(self, drawn: Array) -> Array:
        """Means (trajectory, period) over whole steps, from values drawn for the rest of each."""
        return self.share * self.mean + (1 - self.share) * drawn


def known_part(place: Place, name: str, starts: Array, step: int) -> Known:
    """What the estimates of `name` say about the steps that begin in `starts`."""
    covered = (place.status(name) > 0) & (place.years <= place.last_estimated(name))
    # A period of five years runs from one count of the population to the next.
    begins = (place.years + place.date % 1 * (place.values(f"{name}_span") > 1))[covered]
    first = (starts + place.date)[:, None]
    overlap = np.maximum(np.minimum(begins + 1, first + step) - np.maximum(begins, first), 0)
    years = overlap.sum(1)
    mean = (overlap * place.values(name)[covered]).sum(1) / np.maximum(years, 1e-9)
    share = np.clip((begins[-1] + 1 - first[:, 0]) / step, 0, 1) * (years > 0)
    return Known(share, mean, first[:, 0] + step * (1 + share) / 2)


def has_medium(place: Place, name: str) -> bool:
    """Whether the source projects `name` at all."""
    return bool((place.status(name) == Status.PROJECTION).any())
