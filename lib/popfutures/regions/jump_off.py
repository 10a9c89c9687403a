"""Regions that meet their own newer figures, and still add up to their parent."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from popfutures.data.jump_off import COUNTS, EVENTS_OF, JumpOff
from popfutures.demography.cohort_component import SurvivalTables, survival_tables
from popfutures.demography.reconciliation import Outcome, Proposal, Reconciliation, reconcile
from popfutures.demography.regional_step import Parental, Regional, project_region, scaling_factors
from popfutures.models.components.known import known_part
from popfutures.models.components.reported import error_sizes
from popfutures.models.jump_off import error_scores, findings, implied_paths
from popfutures.regions.drivers import Drivers
from popfutures.regions.events import event_factors, events_of
from popfutures.support.arrays import Array
from popfutures.support.errors import assume
from popfutures.support.notes import About, Note

#: Years in which a region's rate passes from its newest figure to the model's, by half.
_HALF_LIFE = 5


class RegionalJumpOff:
    """The regions that have newer figures. The others take up what the parent's leave over."""

    def __init__(self, drivers: Drivers, parent: xr.Dataset, with_errors: bool):
        self._drivers, self._with_errors = drivers, with_errors
        self._events = events_of(parent, drivers.step)
        self._jump_offs = {row: JumpOff(place) for row, place in enumerate(drivers.places)}
        self._jump_offs = {row: one for row, one in self._jump_offs.items() if one.has_newer}
        self._found: dict[int, Reconciliation] = {}
        self.notes: list[str] = [
            Note(f"{one.place.name}: {one.in_words()}.", About.JUMP_OFF, one.place.name)
            for one in self._jump_offs.values()
        ]

    @property
    def steps_known(self) -> int:
        """How many steps any region's newer counts reach into."""
        starts, step = self._drivers.starts, self._drivers.step
        counted = (one for one in self._jump_offs.values() if one.has_counts)
        return max((one.steps_known(starts, step) for one in counted), default=0)

    def _scores(self, name: str) -> Array:
        """The parent's, since the errors of one office's figures go together."""
        return error_scores(self._drivers.settings, self._drivers.parent.code, name)

    def _join_rates(self, drawn: Array, jump_off: JumpOff) -> None:
        """Put a region's reported rates into its `drawn` (trajectory, period, rate), and start from them."""
        starts, step = self._drivers.starts, self._drivers.step
        for k, name in enumerate(EVENTS_OF):
            if not len(jump_off.reported(name)):
                continue
            known = known_part(jump_off.place, name, starts, step)
            errors = np.outer(
                self._scores(name.partition("_")[0]), error_sizes(jump_off, name, starts, step)
            )
            last = np.flatnonzero(known.share).max()
            since = np.maximum(known.middle - jump_off.newer(name).years[-1] - 0.5, 0)
            apart = jump_off.newer(name).values[-1] - drawn[:, [last], k]
            ahead = drawn[..., k] + apart * 0.5 ** (since / _HALF_LIFE)
            drawn[..., k] = np.maximum(known.blend(ahead) + errors, drawn[..., k] / 4)

    def _spanning(self, e0: Array) -> SurvivalTables:
        """Life tables for the first periods of `e0` (region, trajectory, period, sex)."""
        mortality = self._drivers.inputs.mortality.periods(slice(e0.shape[2]))
        ends = np.array([e0.min((0, 1)), e0.max((0, 1))], float)
        return SurvivalTables(
            *map(np.ascontiguousarray, survival_tables(mortality, ends, self._drivers.step))
        )

    def _with(self, own: Regional, proposals: list[Proposal]) -> Regional:
        """The regions' inputs for as many periods as the proposals have."""
        (n, periods), first = proposals[0].tfr.shape, proposals[0].corrections
        drawn = own.drawn[:, :, :periods].copy()
        size = np.zeros((len(drawn), n, *first.size.shape[1:]))
        profile, settled = (
            np.zeros((len(drawn), *first.profile.shape)),
            np.zeros(len(drawn), np.int64),
        )
        for row, (tfr, e0, corrections) in zip(self._found, proposals, strict=True):
            drawn[row, ..., 0], drawn[row, ..., 1:3] = tfr, e0
            size[row], profile[row], settled[row] = corrections
        return own._replace(
            drawn=drawn, correction_size=size, correction_profile=profile, settled=settled
        )

    def _outcomes(
        self, own: Regional, shared: Parental, proposals: list[Proposal]
    ) -> Iterator[Outcome]:
        own, step = self._with(own, proposals), self._drivers.step
        steps = own.drawn.shape[2]
        first = shared._replace(
            population=shared.population[:, : steps + 1].copy(),
            srb=shared.srb[:steps],
            tables=self._spanning(own.drawn[..., 1:3]),
        )
        # A step that is not yet settled is tried at its expected events, and drawn afterwards.
        own = own._replace(settled=np.where(own.correction_profile.any((1, 2)), steps, 0))
        factors, summed = scaling_factors(own, first, step)
        to_parent = event_factors(self._events[:, :steps], summed)
        for row in self._found:
            population, events = project_region(row, own, first, step, factors)
            births, deaths = np.moveaxis(
                events * to_parent[:, :, int(own.chance[row].any())], -1, 0
            )
            migrants = np.diff(population.sum((2, 3), dtype=float)) - births + deaths
            yield Outcome(population, np.stack([births, deaths, migrants], -1), events[..., 1])

    def reconciled(self, own: Regional, shared: Parental) -> tuple[Regional, Parental]:
        """The kernel's inputs, under which the regions meet their figures."""
        if not self._jump_offs:
            return own, shared
        drivers, step = self._drivers, self._drivers.step
        for row, jump_off in self._jump_offs.items():
            self._join_rates(own.drawn[row], jump_off)
        counted = {row: one for row, one in self._jump_offs.items() if one.has_counts}
        steps = self.steps_known
        for row, one in counted.items():
            uncertain = (
                name for name in COUNTS if self._with_errors and one.newer(name).errors.any()
            )
            scores = {name: self._scores(name) for name in uncertain}
            known = one.known_years(own.start[row].sum(), step, steps, scores, migrates=False)
            rates = own.drawn[row].astype(float)
            lasting = ["births", "deaths", *["migrants"] * (drivers.settings.migration != "none")]
            self._found[row] = Reconciliation(
                known,
                rates[..., 0],
                rates[..., 1:3],
                own.fertility_share[row],
                lasting,
                moves_throughout=True,
            )
        if counted:
            places = list(self._found.values())
            reconcile(places, lambda proposals: self._outcomes(own, shared, proposals))
            own = self._with(
                own, [Proposal(*one.rates(), one.proposal().corrections) for one in places]
            )
        for row, found in self._found.items():
            # Recent migration fades into the forecast as an error that all trajectories share.
            further = found.lasting_migrants(step * np.arange(len(drivers.starts) + 1))
            movers = own.start[row].sum(0) @ shared.error_shapes[0] + 1e-9
            own.drawn[row, :, steps:, 3] += further[steps:] / movers
            self.notes += map(assume, findings(counted[row], found, surprises=False))
        return own, shared._replace(tables=self._spanning(own.drawn[..., 1:3]))

    def shown(self, row: int, rates: Array) -> Array:
        """A region's TFR and e0 (rate, trajectory, period), with those that it reported as they are."""
        if row not in self._jump_offs:
            return rates
        jump_off, drivers = self._jump_offs[row], self._drivers
        if row in self._found:
            rates[1:] = [*implied_paths(jump_off, self._found[row]).values()][1:]
        if len(jump_off.reported("tfr")):  # and not as scaled to the parent's births
            known = known_part(jump_off.place, "tfr", drivers.starts, drivers.step)
            errors = np.outer(
                self._scores("tfr"), error_sizes(jump_off, "tfr", drivers.starts, drivers.step)
            )
            rates[0] = np.where(known.share == 1, known.mean + errors, rates[0])
        return rates
