"""Each region's projection, once the factors are found under which all add up."""

from typing import Any

import numpy as np
import xarray as xr

from popfutures.data.jump_off import JumpOff
from popfutures.data.schedules import fixed_in
from popfutures.demography import lexis
from popfutures.demography.led_migration import BY_AGE, TOTAL, Lead
from popfutures.demography.pooling import spanning_tables
from popfutures.demography.regional_step import Parental, Regional, project_region, scaling_factors
from popfutures.models.components.counting_errors import MIGRATION_PARTS
from popfutures.models.paths import COMPONENTS
from popfutures.projection import flows_by_age
from popfutures.projection.engine import FLOWS, to_last_year
from popfutures.regions.drivers import Drivers
from popfutures.regions.events import event_factors, events_of
from popfutures.regions.jump_off import RegionalJumpOff
from popfutures.support.arrays import Array

#: The variables of every region.
KEPT = ("population", *FLOWS, *COMPONENTS, "fertility_share", "life_tables")
_ADDITIVE = ("population", *FLOWS, *MIGRATION_PARTS, *flows_by_age.COUNTS)
_PLACE = ("location", "name", "subregion", "region", "developed", "un_country")


def _scale_events(record: Array, by: Array) -> None:
    """Bring a region's `record` to its births and deaths after `event_factors`."""
    died, survived = record[:, :, lexis.DIED], record[:, :, lexis.SURVIVED]
    survived += died
    survived[..., 0] *= by[..., :1]
    died *= by[..., 1:, None]
    survived -= died


def _migration_parts(
    of_parent: Array, whole: xr.Dataset, population: Array, net_migration: xr.Variable
) -> dict[str, xr.Variable]:
    """A region takes the parent's errors of counting in proportion to its size at the step's end."""
    sizes = population[:, 1:].sum((2, 3), dtype=float)
    share = to_last_year(sizes / np.maximum(of_parent, 1e-9), ("", "year"))
    error = whole.variables["counting_error"].values * share
    parts = zip(MIGRATION_PARTS, (net_migration.values - error, error), strict=True)
    return {name: net_migration.copy(data=part) for name, part in parts}


class Results:
    """Projects any one region on demand. `whole` is the parent's projection, whose notes they share."""

    def __init__(
        self, drivers: Drivers, newer: RegionalJumpOff, own: Regional, shared: Parental,
        whole: xr.Dataset,
    ):  # fmt: skip
        self.drivers, self.newer, self.own, self.shared = drivers, newer, own, shared
        self.whole, self.step = whole, drivers.step
        self._factors, summed = scaling_factors(own, shared, self.step)
        self._to_parent = event_factors(events_of(whole, self.step), summed)
        self._sizes = whole.population.values[0, :, 1:].sum((2, 3), dtype=float)
        self._tables = to_last_year(spanning_tables(shared.tables.person_years), ("year",))

    def with_inputs(self, own: Regional) -> "Results":
        """The results of other inputs."""
        return Results(self.drivers, self.newer, own, self.shared, self.whole)

    def with_figures_met(self) -> "Results":
        """The results in which regions that their net migration leads report just that figure.

        Births and deaths are scaled to the parent's, and migration is the rest. So the figures allow
        for that scaling, in the steps that no newer counts have settled.
        """
        lead, known = self.own.lead, self.newer.steps_known
        shares = lead.share * np.isin(lead.kind, (TOTAL, BY_AGE))
        if not shares[:, known:].any():
            return self
        target = lead.target.copy()
        for row in np.flatnonzero(lead.row >= 0).tolist():
            events = project_region(row, self.own, self.shared, self.step, self._factors)[1]
            added = events * (self._to_parent[:, :, int(self.own.chance[row].any())] - 1)
            k = lead.row[row]
            target[k, :, known:] += (shares[k] * (added[..., 0] - added[..., 1]))[:, known:]
        return self.with_inputs(self.own._replace(lead=lead._replace(target=target)))

    def region(self, row: int, is_led: bool = True) -> xr.Dataset:
        """The projection of one region; or what it would be, if nothing led its migration."""
        own = self.own if is_led else self.own._replace(lead=Lead())
        place, whole, step = self.drivers.places[row], self.whole, self.step
        n, years, _, ages = self.shared.population.shape
        record = lexis.empty_record(n, years - 1, ages) if "separation" in whole else None
        population, events = project_region(row, own, self.shared, step, self._factors, record)
        by = self._to_parent[:, :, int(own.chance[row].any())]
        births, deaths = np.moveaxis(events * by, -1, 0)
        fixed, detail = fixed_in(place, whole.year.values, step), {}
        if record is not None:
            _scale_events(record, by)
            mothers, separation = own.fertility_share[row], whole.separation.values[0, :-1]
            detail = flows_by_age.flows_by_age(
                population, fixed, record, births, mothers, separation, step
            )
        if fixed.any():
            population += fixed
        growth = np.diff(population.sum((2, 3), dtype=float))
        rates = np.moveaxis(own.drawn[row, ..., :3].astype(float), -1, 0)
        rates[0] *= by[..., 0]
        flows = births / step, deaths / step, (growth - births + deaths) / step
        by_period = (*flows, *self.newer.shown(row, rates))
        values = [population, *(to_last_year(one, ("", "year")) for one in by_period)]
        values += [to_last_year(own.fertility_share[row], ("year",)), self._tables]
        values += [to_last_year(one, whole[name].dims[1:]) for name, one in detail.items()]
        variables = {
            name: whole.variables[name].copy(False, one[None])
            for name, one in zip((*KEPT, *detail), values, strict=True)
        }
        if "counting_error" in whole:
            variables |= _migration_parts(
                self._sizes, whole, population, variables["net_migration"]
            )
        at = slice(place.index, place.index + 1)
        coords: dict[Any, xr.Variable] = {
            **whole.coords.variables,
            **{name: place.data.variables[name][at] for name in _PLACE},
            "observed_until": xr.Variable("location", [JumpOff(place).time]),
        }
        return xr.Dataset(variables, coords, whole.attrs)

    def parent(self) -> xr.Dataset:
        """The parent's projection, with any migrants that its regions draw from outside it."""
        if not self.own.lead.from_outside:
            return self.whole
        names = [name for name in _ADDITIVE if name in self.whole]
        sums = {name: self.whole[name].values.astype(float) for name in names}
        for row in np.flatnonzero(self.own.lead.row >= 0).tolist():
            led, unled = self.region(row), self.region(row, is_led=False)
            for name in names:
                sums[name] += led[name].values - unled[name].values
        np.maximum(sums["population"], 0, out=sums["population"])
        variables = self.whole.variables
        return self.whole.assign(
            {k: variables[k].copy(data=sums[k].astype(variables[k].dtype)) for k in names}
        )
