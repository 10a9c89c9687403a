"""Net migration: the source's own counts, or a drawn rate."""

from typing import ClassVar

import numpy as np

from popfutures.data.schedules import Schedules
from popfutures.demography.ages import population_ages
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
from popfutures.models.migration import LOWEST_RATE, limit_drift, migration_rates
from popfutures.models.settings import Settings
from popfutures.support.arrays import Array


def _nobody(schedules: Schedules) -> Array:
    return np.zeros((len(schedules.starts), 2, len(population_ages(schedules.step))))


def _medium_migrants(kernel: Kernel, schedules: Schedules) -> Array:
    tfr = schedules.place.period_means("tfr", schedules.starts, schedules.step, hold=True)
    return schedules.migrants(np.nan_to_num(tfr)[:, None] * kernel["fertility_share"][0])


class Migration(Component):
    """The net rate over each step, per person who would have been there without migration."""

    variables: ClassVar = {
        "migration_rate": Variable("net migrants per person over the step", decimals=8)
    }
    side = Side.FERTILITY

    def _rates(self, drawing: Drawing, centre: bool) -> Values:
        if drawing.settings.migration != "probabilistic":
            return {}
        place, starts, fit = drawing.place, drawing.starts, drawing.fits.migration
        fives = np.arange(starts[0], starts[-1] + 1, 5)
        draw = drawing.fits.draws("migration", len(fit.posterior))
        rates = fit.continue_history(place, len(fives), draw, drawing.stream("migration"))
        if centre:
            rates = np.maximum(centre_on(rates, migration_rates(place, fives)), LOWEST_RATE)
        growth = 1 + limit_drift(rates)[:, (starts - starts[0]) // 5]
        return {"migration_rate": growth ** (drawing.settings.step / 5) - 1}

    def draw(self, drawing: Drawing) -> Values:
        return self._rates(drawing, False)

    def centre(self, drawing: Drawing, drawn: Values) -> Values:
        return self._rates(drawing, True)

    def to_kernel(
        self, own: Values, kernel: Kernel, schedules: Schedules, settings: Settings
    ) -> Kernel:
        # Drawn rates borrow the ages of the medium's migrants only where the source projects them.
        totals = schedules.place.period_means("migration", schedules.starts, schedules.step)
        unknown = settings.migration == "none" or np.isnan(totals).any()
        migrants = _nobody(schedules) if unknown else _medium_migrants(kernel, schedules)
        return {"migrants": migrants, "migration_rate": own["migration_rate"]}

    def from_source(self, kernel: Kernel, schedules: Schedules, settings: Settings) -> Kernel:
        closed = settings.migration == "none"
        return {
            "migrants": _nobody(schedules) if closed else _medium_migrants(kernel, schedules),
            "migration_rate": np.full((1, len(schedules.starts)), np.nan),
        }

    def pool(self, place: Values, step: int) -> Values:
        migrants = step * periods(place["net_migration"])
        total = place["population"][:, 1:].sum((2, 3), dtype=float)
        return {"migrants": migrants, "stayers": total - migrants}

    def pooled(self, sums: Values, step: int) -> Values:
        return {"migration_rate": sums["migrants"] / sums["stayers"]}
