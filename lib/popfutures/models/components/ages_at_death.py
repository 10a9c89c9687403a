"""The ages at which people die, given e0."""

from typing import ClassVar

import numpy as np

from popfutures.data.schedules import Schedules
from popfutures.demography.departures import death_odds
from popfutures.models.calibration.ages_at_death import LEADS, accumulated_factors, old_age_effect
from popfutures.models.calibration.resampling import resample, shared_normals
from popfutures.models.components.centring import medians
from popfutures.models.components.component import (
    Component,
    Drawing,
    Kernel,
    Side,
    Values,
    Variable,
)
from popfutures.models.settings import Settings


class AgesAtDeath(Component):
    """A past error of the age pattern for each twenty years, from countries that had a like e0.

    As with migration, the trajectories hold a table of errors and which of them each span meets.
    """

    variables: ClassVar = {
        "mortality_draw": Variable("case", ("trajectory", "span"), kept=False, exported=False),
        "mortality_errors": Variable(
            "log odds", ("mortality_case", "lead", "sex", "age_group"), kept=False, exported=False
        ),
    }
    side = Side.MORTALITY

    def draw(self, drawing: Drawing, drawn: Values) -> Values:
        settings = drawing.settings
        if not settings.draws("ages_at_death"):
            return {}
        fit = drawing.fits.ages_at_death
        levels = medians(drawn["e0_female"][:, :: 5 * LEADS // settings.step])
        normals = shared_normals(settings, drawing.place, "ages at death", len(levels), fit.terms)
        tables = [fit.donors(e0) for e0 in levels.round(1)]
        cases = np.array(
            [resample(old_age_effect(one), z) for one, z in zip(tables, normals, strict=True)]
        ).T
        cases += np.sign(cases) * len(tables[0]) * np.arange(len(tables), dtype=cases.dtype)
        return {"mortality_draw": cases, "mortality_errors": np.concatenate(tables)}

    def to_kernel(
        self, own: Values, kernel: Kernel, schedules: Schedules, settings: Settings
    ) -> Kernel:
        factors = accumulated_factors(own["mortality_errors"], own["mortality_draw"])
        return {"death_odds": death_odds(factors, schedules.step, len(schedules.starts))}
