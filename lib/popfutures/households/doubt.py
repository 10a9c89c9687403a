"""How unsure a place's headship is, and trajectories of its departures."""

from typing import NamedTuple

import numpy as np

from popfutures.data.place import Place
from popfutures.households.constants import Constants
from popfutures.models.calibration.resampling import Shared, shared_normals
from popfutures.models.settings import Settings
from popfutures.support.arrays import Array
from popfutures.support.limits import FIRST_YEAR
from popfutures.support.streams import stream


class Doubt(NamedTuple):
    """What is not known of a schedule. By default it is exact in the place's base year."""

    #: Equally likely years in which it was measured, and by how much each would move its level.
    years: tuple[float, ...] = ()
    levels: tuple[float, ...] = (0.0,)
    level_sd: float = 0.0
    #: Whether the share living alone is the model's, and not measured.
    modelled_sizes: bool = False


def draw_departures(
    doubt: Doubt, place: Place, years: Array, settings: Settings, constants: Constants
) -> tuple[Array, Array]:
    """Departures (trajectory, year) of the log level of headship, and of the log odds of living alone.

    The level walks at random from the date of its measurement. The odds keep within the spread
    that countries show.
    """
    n, rng = settings.n, stream(settings.seed, place.code, "headship at the start")
    dates = np.array(doubt.years or [place.base_year], float)
    pick = rng.integers(len(dates), size=n)
    start = np.array(doubt.levels)[pick] + doubt.level_sd * rng.standard_normal(n)

    terms = Shared(constants.shared_world, constants.shared_region)
    # Yearly moves from a fixed first year, so that all places' shared moves fall in the same years.
    calendar = np.arange(FIRST_YEAR, max(*dates, *years) + 1)
    moves = shared_normals(settings, place, "headship drift", len(calendar), terms)
    walk = constants.drift * moves.cumsum(0)
    level = (
        start
        + walk[np.searchsorted(calendar, years)]
        - walk[np.searchsorted(calendar, dates[pick]), np.arange(n)]
    )

    odds = constants.alone_sd * doubt.modelled_sizes * rng.standard_normal(n)
    alone, known = np.empty((len(years), n)), dates.max()
    for t, gap in enumerate(np.diff(np.maximum(years, known), prepend=known)):
        kept = constants.alone_memory ** abs(gap)
        alone[t] = odds = kept * odds + constants.alone_sd * np.sqrt(
            1 - kept**2
        ) * rng.standard_normal(n)
    return level.T, alone.T
