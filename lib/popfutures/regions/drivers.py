"""All that drives the regions, from their own figures and their parent's trajectories."""

from collections import defaultdict
from functools import cached_property

import numpy as np
import xarray as xr
from numpy.random import Generator

from popfutures.data.assumed_migration import assumed_years
from popfutures.data.cohorts import without_fixed
from popfutures.data.few_events import people_near, steadied
from popfutures.data.place import Place
from popfutures.data.plausibility import doubts
from popfutures.data.schedules import ageing_in, fixed_in
from popfutures.demography.ages import population_ages
from popfutures.demography.chance import SMALL_PLACE, WHOLE_EVENTS
from popfutures.demography.cohort_component import survival_tables
from popfutures.demography.inputs import Inputs
from popfutures.demography.led_migration import TOTAL
from popfutures.demography.regional_step import Parental, Regional
from popfutures.models.components.centring import centre_on
from popfutures.models.components.component import five_year_periods
from popfutures.models.components.known import has_medium
from popfutures.models.components.mortality import WORST_E0
from popfutures.models.settings import Settings
from popfutures.models.tfr import LOWEST_TFR
from popfutures.regions import migration, relative_rates
from popfutures.regions.assumed import Led, has_own_estimates, led_by_figures
from popfutures.regions.constants import Form
from popfutures.regions.hierarchy import Hierarchy
from popfutures.regions.history import History
from popfutures.regions.migration_errors import calm, draw_errors, error_scales, evidence_of
from popfutures.regions.relative_rates import Measured
from popfutures.support.arrays import Array
from popfutures.support.errors import assume
from popfutures.support.notes import About, Note
from popfutures.support.streams import stream
from popfutures.support.threads import in_threads
from popfutures.support.words import listed

_RATES = ("tfr", "e0_female", "e0_male")
_HIGHEST_E0 = 125


class Drivers:
    """Measures every region against the parent, and draws its departures."""

    def __init__(
        self,
        family: Hierarchy,
        projection: xr.Dataset,
        inputs: Inputs,
        settings: Settings,
        form: Form,
    ):
        self.places = [Place(family.data, code) for code in family.regions]
        self.parent, self.projection = steadied(Place(family.data, family.parent)), projection
        self.inputs, self.settings, self.form = inputs, settings, form
        self.starts, self.step = projection.year.values[:-1], settings.step
        self._notes: dict[tuple[str, About], list[str]] = defaultdict(list)
        self._measure_rates()
        mx = self.parent.period_means("mx", self.starts[:1], 1, hold=True)[0]
        self._slopes = relative_rates.years_per_log_rate(mx)
        hazards = np.exp(-self.shifts[0] / self._slopes)
        revised = [Place(family.back_series, code) for code in family.regions]
        self.history = History(revised, self.parent, 1 + self.scales[0], hazards)
        for place in self.places:
            for doubt in doubts(steadied(place)):
                self._note(place, doubt, About.IMPLAUSIBLE)
            if place.has("fixed_population"):
                ageing_in(place, place.base_year, self.step)  # which refuses too large a one
        self.start = self.history.counts(self.parent.base_year, self.step)
        self.sizes, self._inside = self.start.sum((1, 2)), family.inside
        self.shapes = migration.error_shapes(self.start.sum(0), self.step)

    def _note(self, place: Place, message: str, kind: About) -> None:
        self._notes[message, kind].append(place.name)

    def notes(self) -> list[Note]:
        """Warn of what was assumed, once for all the regions to which it applies."""
        notes = []
        for (message, kind), names in self._notes.items():
            who = "every region" if len(names) == len(self.places) > 3 else listed(names)
            notes.append(assume(f"{who}: {message}", kind, who, places=names))
        return notes

    def _measure_rates(self) -> None:
        size = float(
            self.projection.population[0, :, 0].sum() / self.projection.sizes["trajectory"]
        )
        death_rate = float(self.projection.deaths[0, :, 0].mean()) / size
        scales, shifts, self.mothers = [], [], []
        base = np.array([self.parent.base_year])
        counts = np.array(
            [without_fixed(one, base, people_near(one, base))[0] for one in self.places]
        )
        shares = self.parent.period_means("fertility_share", base, 1, hold=True)[0]
        indirect = relative_rates.fertility_from_children(np.nan_to_num(counts), shares)
        for row, place in enumerate(self.places):
            scale, mothers = relative_rates.fertility_against(place, self.parent)
            deaths = death_rate * np.nansum(counts[row]) + 1e-9
            shift = relative_rates.mortality_against(place, self.parent, deaths)
            if np.isinf(scale.variance):
                scale = Measured(indirect.value[row], indirect.variance[row])
                text = "no fertility data of its own; its TFR is estimated from its children under five."
                self._note(place, text, About.INDIRECT_ESTIMATE)
            if np.isinf(shift.variance).all():
                text = (
                    f"no mortality data of its own; it starts from the rates of {self.parent.name}."
                )
                self._note(place, text, About.BORROWED_PARAMETERS)
            scales.append(scale)
            shifts.append(shift)
            self.mothers.append(mothers)
        self.scales = relative_rates.shrunk_scales(
            Measured(*map(np.array, zip(*scales, strict=True)))
        )
        self.shifts = relative_rates.shrunk_shifts(
            Measured(*map(np.array, zip(*shifts, strict=True)))
        )

    @cached_property
    def past(self) -> migration.Past:
        """The regions' past moves; none, if there is to be no migration."""
        past = self.history.past(self.step)
        if self.settings.migration == "none":
            return migration.Past(past.counted[:, :0], past.expected[:, :0], past.ago[:0])
        return past

    @cached_property
    def _has_past(self) -> Array:
        return np.asarray(self.past.counted.any((1, 2, 3)))

    @cached_property
    def _old_per_year_of_e0(self) -> Array:
        """(sex): by what share one more year of life expectancy raises the number of the old in a step."""
        is_old, start = self.shapes[1] > 0, self.start.sum(0)
        year = self.parent.base_year
        alive = self.history.survivors(self.start, year, self.step, self.step).sum(0)
        died = start[:, is_old.argmax() - 1 :].sum(1) - alive[:, is_old].sum(1)
        return np.asarray(died / self._slopes / (alive[:, is_old].sum() + 1e-9))

    def _errors(self, row: int, scales: Array, rng: Generator) -> Array:
        level = self._inside.get(self.places[row].code)
        shared = stream(self.settings.seed, level, "level") if level else None
        shape = (len(self.starts), self.projection.sizes["trajectory"])
        return draw_errors(scales, self.sizes[row], self.step, shape, self.form, rng, shared)

    def led(self, with_errors: bool) -> dict[int, Led]:
        """By row, the regions whose migration is the user's own figure in some step."""
        found: dict[int, Led] = {}
        if self.settings.migration == "none":
            return found
        has_past = self._has_past
        for row, place in enumerate(self.places):
            if assumed_years(place).any() or (has_own_estimates(place) and not has_past[row]):
                scales = error_scales(
                    calm(self.sizes[row]), five_year_periods(self.starts), self.form
                )[0]
                rng = stream(self.settings.seed, place.code, "assumed migration")
                errors = with_errors * self.sizes[row] * self._errors(row, scales, rng)[0].T
                errors -= np.median(errors, 0)
                if led := led_by_figures(place, has_past[row], self.starts, self.step, errors):
                    found[row] = led
            self._note_migration(place, has_past[row], found.get(row))
        return found

    def _note_migration(self, place: Place, has_past: bool, led: Led | None) -> None:
        whole = self.parent.name
        if led and TOTAL in led.kind:
            text = "its net migration is brought to your figures at the ages of the Rogers-Castro model schedule."
            self._note(place, text, About.AGE_PATTERN)
        if led and led.share.min() > 0.999:
            return
        if led:
            years = place.years[assumed_years(place)]
            text = (
                f"your net migration applies only to the years that it names, from {years[0]} to "
                f"{years[-1]}. In other years the model's applies."
            )
            self._note(place, text, About.REGIONS)
        if has_past:
            text = (
                "its migration by age continues what the changes between its past populations "
                f"imply, relative to {whole}, and slowly fades."
            )
            if has_own_estimates(place):
                text += " Those changes are used in place of your past net migration."
            self._note(place, text, About.INDIRECT_ESTIMATE)
        else:
            text = (
                "it has no past populations from which to estimate migration, so it "
                f"takes a share of that of {whole} by size."
            )
            self._note(place, text, About.REGIONS)

    def _fertility_shares(self) -> Array:
        own = np.array(self.mothers)[:, None, population_ages(self.step) // 5]
        shares = own * self.inputs.rates.fertility_share.mean(0)
        return np.asarray(shares / shares.sum(-1, keepdims=True))

    def _draw(self, row: int, of_parent: Array, fading: Array, scales: Array | None) -> Array:
        """(5, period, trajectory), as in `Regional.drawn`. Without `scales`, migration has no errors."""
        place, shape = self.places[row], of_parent.shape[1:]
        rng, drawn = (
            stream(self.settings.seed, place.code, "region"),
            np.empty((5, *shape), np.float32),
        )
        start = (self.scales[0][row], self.scales[1][row], float(self.scales[2]))
        drawn[0] = of_parent[0] * relative_rates.draw_scales(start, self.step, shape, rng)
        drift = relative_rates.draw_shifts(self.shifts[0][row], self.step, of_parent[1], rng)
        unknown = relative_rates.draw_start_errors(self.shifts[1][row], self.step, shape, rng)
        drawn[1:3] = of_parent[1:] + drift + unknown
        for k, name in enumerate(_RATES):
            chosen = any(name in choice.variables for choice in self.settings.choices)
            if self.settings.centre and has_medium(place, name) and not chosen:
                drawn[k] = centre_on(drawn[k].T, place.period_means(name, self.starts, self.step)).T
        drawn[0] = np.maximum(drawn[0], np.minimum(of_parent[0], LOWEST_TFR))
        drawn[1:3] = np.clip(drawn[1:3], WORST_E0, _HIGHEST_E0)
        drawn[3:] = fading[..., None] + (0 if scales is None else self._errors(row, scales, rng))
        # Its cohort ratios hold its true mortality already. If that is lower, fewer of the old moved in.
        if self._has_past[row]:
            drawn[4] -= np.tensordot(self._old_per_year_of_e0, unknown, 1)
        return drawn

    def for_kernel(self, with_errors: bool) -> tuple[Regional, Parental]:
        """The inputs of `scaling_factors` and `project_region`, before any region is led."""
        moves = migration.continued(self.past, self.shapes, self.step, self.form)
        fading, counts, counted = migration.faded(moves, self.step, len(self.starts), self.form)
        scales = error_scales(
            evidence_of(moves, self.sizes), five_year_periods(self.starts), self.form
        )
        n, years = self.projection.sizes["trajectory"], self.projection.year.values
        shown = {name: self.projection[name].values[0, :, :-1] for name in _RATES}
        usual = self.inputs.unvaried or shown
        of_parent = np.array([usual[name].T for name in _RATES], np.float32)
        drawn = np.empty((len(self.places), n, len(self.starts), 5), np.float32)
        chance, extremes = (
            np.zeros((len(self.places), n), np.int64),
            np.empty((len(self.places), 2, len(self.starts), 2)),
        )

        def fill(row: int) -> None:
            own = self._draw(row, of_parent, fading[row], scales[row] if with_errors else None)
            drawn[row], extremes[row] = own.T, [own[1:3].min(-1).T, own[1:3].max(-1).T]

        in_threads(fill, range(len(self.places)))
        for row in np.flatnonzero(self.sizes < SMALL_PLACE):
            chance[row] = stream(self.settings.seed, self.places[row].code, "chance").integers(
                1, 2**62, n
            )
            self._note(self.places[row], WHOLE_EVENTS, About.DEMOGRAPHIC_STOCHASTICITY)
        fixed = sum(
            fixed_in(place, years, self.step)
            for place in self.places
            if place.has("fixed_population")
        )
        ageing = np.maximum(self.projection.population.values[0] - np.float32(fixed), 0)
        tables = survival_tables(
            self.inputs.mortality, extremes.reshape(-1, *extremes.shape[2:]), self.step
        )
        dense = (self.start, self._fertility_shares(), moves.staying, counts)
        start, shares, staying, counts = (np.ascontiguousarray(one, float) for one in dense)
        return (
            Regional(start, drawn, shares, staying, counts, counted, chance),
            Parental(ageing, self.inputs.rates.srb.mean(0), tables, self.shapes),
        )
