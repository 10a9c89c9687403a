"""A variant of the regions. Each follows the rule that its parent follows."""

import numpy as np

from popfutures.demography.cohort_component import survival_tables
from popfutures.demography.led_migration import Lead
from popfutures.demography.regional_step import Parental, Regional
from popfutures.projection.variants import Variant, held_steps, share_ahead, years_elapsed
from popfutures.regions.drivers import Drivers
from popfutures.support.arrays import Array


def _stopped(lead: Lead, moving: Array) -> Lead:
    """The user's own figures for migration, in so far as anybody is `moving` (period)."""
    if not len(lead.row):
        return lead
    return lead._replace(
        kind=lead.kind * (moving > 0),
        share=lead.share * moving,
        target=lead.target * moving,
        by_age=lead.by_age * moving[:, None, None],
    )


def varied_regions(
    drivers: Drivers, own: Regional, shared: Parental, variant: Variant
) -> tuple[Regional, Parental]:
    """The kernel's inputs under a variant. Closed borders also stop moves between the regions."""
    parent, rates = drivers.parent, drivers.inputs.rates
    elapsed = years_elapsed(parent, drivers.starts, drivers.step)
    added = share_ahead(elapsed) * variant.added_tfr.get(parent.code, 0)
    held = rates.e0[0, held_steps(elapsed)[-1]]
    for place, drawn in zip(drivers.places, own.drawn, strict=True):
        since = np.minimum(elapsed, years_elapsed(place, drivers.starts, drivers.step))
        drawn[..., 0] = np.maximum(variant.changed_tfr(drawn[..., 0], since, rates.tfr) + added, 0)
        drawn[..., 1:3] = variant.changed_e0(drawn[..., 1:3], since, rates.e0[0, -1] - held)
    if variant.migration:
        own = own._replace(moving=1 - share_ahead(elapsed))
        own = own._replace(lead=_stopped(own.lead, own.moving))
    e0 = own.drawn[..., 1:3]
    extremes = np.array([e0.min((0, 1)), e0.max((0, 1))], float)
    tables = survival_tables(drivers.inputs.mortality, extremes, drivers.step)
    return own, shared._replace(tables=tables)
