"""Making every trajectory agree with the births, deaths, migration and totals that are known.

Three things are adjusted in each step, and the cohorts are projected again until all figures are
met: the level of fertility, the level of mortality, and migration. Migration closes the balancing
equation, P(t + 1) = P(t) + B - D + M.
"""

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from popfutures.demography.ages import population_ages
from popfutures.demography.cohort_component import Corrections
from popfutures.demography.inputs import Inputs
from popfutures.demography.known_years import KnownYears
from popfutures.demography.migration import rogers_castro
from popfutures.support.arrays import Array

#: The share of an unexpected net migration that lasts another year.
MIGRATION_PERSISTENCE = 0.7
#: Years in which a mismatch of events and rates fades by half, as miscounted cohorts move on.
MISMATCH_HALF_LIFE = 10
#: With so many events, their Poisson error is that of a year's real change in a rate, about 5%.
TELLING_EVENTS = 400
#: Of the population, a year. A larger gap to a total from another source is taken as a recount.
_USUAL_MIGRATION = 0.005
_MOST_LASTING_MIGRATION = 0.015  # of the population, a year
#: Births and deaths that are not given may bend this far to fit totals and net migration that are.
_MOST_BENT = 0.2
# How readily each takes up a gap in the balancing equation. Only their order matters.
_FREE_MIGRATION, _FREE_EVENTS, _GIVEN_MIGRATION = 1.0, 1e-4, 1e-8
_ROUNDS, _CLOSE, _TRIAL_YEARS = 30, 2e-5, 0.5
_PATIENCE = 6  # rounds without progress; deaths can move the wrong way for a few
_FEW = 500  # persons; a miss among fewer is measured against this many


class Proposal(NamedTuple):
    """The inputs of the known steps that are to be tried next."""

    tfr: Array  #: (trajectory, step)
    e0: Array  #: (trajectory, step, sex)
    corrections: Corrections


class Outcome(NamedTuple):
    """What a proposal gave."""

    population: Array  #: (trajectory, step + 1, sex, age)
    flows: Array  #: (trajectory, step, 3): births, deaths and net migrants
    #: (trajectory, step), the deaths that its own rates gave, before any scaling to a parent's.
    own_deaths: Array


def _carried(events: Array, step: int, periods: int) -> Array:
    """(step, period): how an adjustment in each step with `events` (step) reaches every period.

    Gaps are bridged on a straight line. After the last, it fades, and counts for less if few
    events gave it.
    """
    known, at = np.flatnonzero(np.isfinite(events)), np.arange(periods)
    weights = np.zeros((len(events), periods))
    for t in known:
        weights[t] = np.interp(at, np.r_[-1, known], np.r_[0, known == t], right=0)
    if len(known):
        last, trust = known[-1], (events[known[-1]] / (events[known[-1]] + TELLING_EVENTS)) ** 2
        weights[last, last + 1 :] = trust * 0.5 ** (
            step * (at[last + 1 :] - last) / MISMATCH_HALF_LIFE
        )
    return weights


class Reconciliation:
    """The adjustments of one place, which improve with each `update`.

    Args:
        known: The figures.
        tfr: The trajectories (trajectory, period) as they were drawn.
        e0: Likewise (trajectory, period, sex).
        mothers: Shares of TFR (period, age).
        lasting: Which of `"births"`, `"deaths"` and `"migrants"` pass their adjustment on to the forecast.
        later_migrants: (trajectory*, period), those of each step who come only after the jump-off.
        moves_throughout: Whether the projection has migrants for the known years too, as a region's has.
    """

    def __init__(
        self, known: KnownYears, tfr: Array, e0: Array, mothers: Array,
        lasting: Sequence[str] = ("births", "deaths", "migrants"), later_migrants: Array | None = None,
        moves_throughout: bool = False,
    ):  # fmt: skip
        self.known, self.tfr, self.e0, self.lasting = known, tfr, e0, lasting
        (n, periods), steps, ages = tfr.shape, known.steps, population_ages(known.step)
        self._in_step, self._moves_throughout = known.in_step, moves_throughout
        self._later = np.zeros((1, steps)) if later_migrants is None else later_migrants[:, :steps]
        # Rough weights of the ages in births and deaths, for their trend within a step.
        self._weights = {"births": mothers[0] * np.array([[1], [0]])}
        self._weights["deaths"] = np.tile(1 + np.exp(0.095 * (ages - 55)), (2, 1))
        self._reach = {}
        for kind in self._weights:
            given = getattr(known, kind)
            events = np.nan_to_num(given).mean(0) @ self._in_step
            events[np.isfinite(given[0]) @ self._in_step == 0] = np.nan
            self._reach[kind] = _carried(events, known.step, periods)
            if kind not in lasting:
                self._reach[kind][:, np.flatnonzero(np.isfinite(events)).max(initial=0) + 1 :] = 0
        #: (trajectory, step): the factor on TFR, and the years added to e0, that known events ask for.
        self.fertility, self.longevity = np.ones((n, steps)), np.zeros((n, steps))
        self._bent_fertility, self._bent_longevity = np.ones((n, steps)), np.zeros((n, steps))
        #: (step), the years of e0 that lower deaths by one in logarithms.
        self.years_per_log_death = np.full(steps, 10.0)
        self._pace, self._last_gap = np.ones((n, steps)), np.full((n, steps), np.inf)
        self._moved, self._profile = np.zeros((n, steps, 2)), np.ones((steps, len(ages)))
        #: (trajectory, segment), net migrants as first expected, and as the totals need them.
        self.expected_migrants = self.migrants = np.empty((n, 0))
        self._gain = self._female_shares = np.empty(0)
        self._recent: list[tuple[float, float]] = []
        #: The largest relative miss of the last outcome.
        self.miss = np.inf

    def rates(self) -> tuple[Array, Array]:
        """TFR and e0 in every period, with the adjustments."""
        factors = 1 + (self.fertility - 1) @ self._reach["births"]
        years = self.longevity @ self._reach["deaths"]
        factors[:, : self.known.steps] *= self._bent_fertility
        years[:, : self.known.steps] += self._bent_longevity
        e0 = np.clip(self.e0 + years[..., None], np.minimum(self.e0, 15), np.maximum(self.e0, 110))
        return self.tfr * factors, e0

    def proposal(self, more_years: float = 0) -> Proposal:
        (tfr, e0), steps = self.rates(), self.known.steps
        corrections = Corrections(self._moved, self._profile, self.known.settled)
        return Proposal(tfr[:, :steps], e0[:, :steps] + more_years, corrections)

    def lasting_migrants(self, edges: Array) -> Array:
        """The further net migrants between these times, by which the last known ones fade into the forecast.

        Of the last two years, that which is nearer to the forecast counts, and neither does if
        they lie on its two sides. So one year of refugees is not carried on.
        """
        known, since = self.known, np.maximum(edges - self._migration_known_until(), 0)
        if not self._recent:
            return np.zeros(len(edges) - 1)
        years = np.minimum(edges[:-1] + 1e-6, len(known.projected_migrants) - 1).astype(int)
        forecast = known.projected_migrants[years]
        beyond = [np.where(np.isnan(forecast), more, net - forecast) for net, more in self._recent]
        most = _MOST_LASTING_MIGRATION * known.start.mean()
        surprise = np.clip(np.median([np.zeros(len(years)), *beyond], 0), -most, most)
        left = MIGRATION_PERSISTENCE ** (since + 0.5) / np.log(MIGRATION_PERSISTENCE)
        return np.asarray(surprise * np.diff(left))

    def measure_mortality(self, before: Outcome, after: Outcome) -> None:
        """Learn how deaths respond, from outcomes that differ by `_TRIAL_YEARS` of e0."""
        fall = np.log((before.own_deaths.sum(0) + 1e-9) / (after.own_deaths.sum(0) + 1e-9))
        self.years_per_log_death = np.clip(_TRIAL_YEARS / np.maximum(fall, 1e-9), 3, 50)

    def _paced(self, gap: Array) -> Array:
        """The gap in log deaths, scaled down where the last correction overshot and up where it fell short.

        Where the age pattern of decline lies mostly among the young, deaths do not follow e0 in a line.
        """
        left = np.divide(gap, self._last_gap, out=np.zeros_like(gap), where=self._last_gap != 0)
        secant = 1 / np.clip(1 - left, 2 / 3, 3)
        self._pace = np.clip(self._pace * np.where(abs(left) > 0.5, secant, 1), 0.1, 4)
        self._last_gap = gap
        return self._pace * gap

    def _ratio(self, kind: str, events: Array, population: Array) -> tuple[Array, float]:
        """Known events over those that the outcome had in the same part of each step; and the miss."""
        known, in_step = self.known, self._in_step
        given = getattr(known, kind)
        lengths, steps = known.lengths * np.isfinite(given[0]), known.steps
        if not lengths.any():
            return np.ones_like(events), 0.0
        share = np.tile(lengths @ in_step / known.step, (len(events), 1))
        for t in np.flatnonzero((share[0] > 0) & (share[0] < 1 - 1e-6)):
            rows = np.flatnonzero(lengths * in_step[:, t])
            at_risk = (population[:, t : t + 2] * self._weights[kind]).sum((2, 3)) + 1e-9
            from_middle = (known.edges[rows] + lengths[rows] / 2) / known.step - t - 0.5
            level = (at_risk[:, 1:] / at_risk[:, :1]) ** from_middle
            if kind == "births":
                level *= np.nan_to_num(known.tfr[rows] / np.maximum(self.tfr[:, [t]], 1e-9), nan=1)
            else:
                years = np.nan_to_num(self.e0[:, [t]].mean(-1) - known.e0[rows])
                level *= np.exp(years / self.years_per_log_death[t])
            share[:, t] = level @ lengths[rows] / known.step
        wanted, reached = np.nan_to_num(given) @ in_step, (events * share)[:, :steps]
        miss = abs(wanted - reached) / np.maximum(wanted, _FEW)
        return (wanted + 1e-4) / (reached + 1e-4), float(miss.max())

    def _begin(self, outcome: Outcome) -> None:
        """Take the first outcome's migration as what was to be expected."""
        known, in_step = self.known, self._in_step
        given = np.isfinite(known.migrants[0])
        usual = known.usual_migrants
        rest = outcome.flows[..., 2] - self._later - usual @ in_step
        expected = usual + known.spread(
            rest, np.where(given & (not self._moves_throughout), 0, np.nan)[None]
        )
        after = known.lengths * known.share_between(known.jump_off, np.inf)
        expected += after * ((self._later / np.maximum(after @ in_step, 1e-9)) @ in_step.T)
        self.expected_migrants = np.where(given, known.migrants, expected)
        self.migrants = self.expected_migrants.copy()
        by_sex = outcome.population.sum(-1, dtype=float)
        shares, sexed = by_sex[..., 0] / by_sex.sum(-1), np.isfinite(known.female_shares)
        if sexed.any():
            times, ends = (
                known.edges[known.counted_at[sexed]],
                known.step * np.arange(known.steps + 1),
            )
            short = known.female_shares[sexed] - shares @ _lines(times, ends)
            self._female_shares = shares + short @ _lines(ends, np.r_[0, times])[1:]

    def _plan(self, missing: Array, events: Array, size: float) -> None:
        """Decide what takes up a gap to the totals, and at which ages migrants do."""
        known, in_step = self.known, self._in_step
        before = 1.0 * (np.arange(len(known.lengths)) < known.counted_at[:, None])
        elapsed = before @ (in_step * known.lengths[:, None]) / known.step
        effects = np.c_[before, elapsed, -elapsed]
        moving = np.where(np.isfinite(known.migrants[0]), _GIVEN_MIGRATION, _FREE_MIGRATION)
        free = (
            np.r_[np.isfinite(known.births[0]) @ in_step, np.isfinite(known.deaths[0]) @ in_step]
            == 0
        )
        while True:
            weights = np.r_[moving * known.lengths, _FREE_EVENTS * free * events / events.max()]
            # The smallest change, by these weights, that closes every gap.
            self._gain = np.linalg.solve(effects * weights @ effects.T, effects * weights)
            too_far = abs(missing @ self._gain[:, len(moving) :]) > _MOST_BENT * events
            if not too_far.any():
                break
            free &= ~np.tile(too_far.reshape(2, -1).any(0), 2)
        # Migrants are young. What a recount adds or removes is of all ages.
        first = known.edges[known.counted_at[0]]
        recount = max(1 - _USUAL_MIGRATION * first * size / (abs(missing[0]) + 1e-9), 0)
        early = known.share_between(0, min(first, known.comparable_from)) * known.lengths
        flat = recount * (early @ in_step > 0)[:, None]
        self._profile = flat + (1 - flat) * self._profile

    def _migration_known_until(self) -> float:
        known = self.known
        given = known.edges[1:][np.isfinite(known.migrants[0])]
        return float(np.r_[0, given, known.edges[known.counted_at]].max())

    def _last_two_years(self) -> list[tuple[float, float]]:
        """For each that is known: its net migrants, and how many of them were not expected."""
        known, end = self.known, self._migration_known_until()
        telling = np.isfinite(known.migrants[0]) | (
            known.edges[:-1] >= known.comparable_from - 1e-6
        )
        years = (known.share_between(end - k - 1, end - k) * telling for k in range(2))
        whole = itertools.takewhile(lambda share: share @ known.lengths > 0.99, years)
        net, more = np.median([self.migrants, self.migrants - self.expected_migrants], 1)
        return [(net @ share, more @ share) for share in whole]

    def update(self, outcome: Outcome) -> None:
        """Take one step towards the figures, and set `miss`."""
        known, in_step, (population, flows, _) = self.known, self._in_step, outcome
        births, deaths, migrants = np.moveaxis(flows, -1, 0)
        by_sex = population.sum(-1, dtype=float)
        sizes = np.maximum(by_sex.sum(-1), 1e-9)
        size, is_first = float(np.median(sizes[:, 0])), not self.migrants.size
        if is_first:
            self._begin(outcome)
            schedule = rogers_castro(known.step)
            self._profile[:] = schedule * size / (population[:, 0].mean(0).sum(0) @ schedule)
        more_births, births_miss = self._ratio("births", births, population)
        more_deaths, deaths_miss = self._ratio("deaths", deaths, population)
        self.fertility *= more_births
        self.longevity -= self.years_per_log_death * self._paced(np.log(more_deaths))
        np.clip(self.longevity, -40, 40, out=self.longevity)
        misses = [births_miss, deaths_miss]
        if len(known.counted_at):
            growth = known.spread(births * more_births, known.births) + self.migrants
            growth -= known.spread(deaths * more_deaths, known.deaths)
            missing = known.totals - sizes[:, :1] - growth.cumsum(1)[:, known.counted_at - 1]
            if is_first:
                events = np.median(np.c_[births, deaths], 0) + 1e-9
                self._plan(np.median(missing, 0), events, size)
            cuts = len(known.lengths) + np.array([0, known.steps])
            moved, born, died = np.split(missing @ self._gain, cuts, axis=1)
            self.migrants += moved
            self._bent_fertility *= np.clip(1 + born / (births + 1e-9), 0.5, 2)
            self._bent_longevity -= self.years_per_log_death * np.clip(
                died / (deaths + 1e-9), -1, 1
            )
            misses.append(abs(missing).max() / max(size, _FEW))
        if "migrants" in self.lasting:
            self._recent = self._last_two_years()
        lacking = (self.migrants + self.lasting_migrants(known.edges)) @ in_step - migrants
        exposed = np.einsum("itsa,ta->its", population[:, 1:], self._profile.astype(np.float32))
        exposed = exposed / np.maximum(1 + 1.3 * self._moved, 0.3) + 1e-9
        self._moved += (lacking / exposed.sum(-1))[..., None]
        misses.append(abs(lacking).max() / max(size, _FEW))
        if self._female_shares.size:
            women = np.diff(self._female_shares * sizes - by_sex[..., 0])
            self._moved += women[..., None] * [1, -1] / exposed
            misses.append(abs(women).max() / max(size, _FEW))
        self.miss = float(max(misses))


def _lines(at: Array, knots: Array) -> Array:
    """(knot, at): the weights that interpolate values at the knots, and hold them at the ends."""
    return np.array([np.interp(at, knots, unit) for unit in np.eye(len(knots))])


def reconcile(
    places: Sequence[Reconciliation], project: Callable[[list[Proposal]], Iterable[Outcome]]
) -> None:
    """Update these places together, until all meet their figures or come no nearer."""
    if any(np.isfinite(one.known.deaths).any() for one in places):
        trials = (project([one.proposal(more) for one in places]) for more in (0, _TRIAL_YEARS))
        for one, before, after in zip(places, *trials, strict=True):
            one.measure_mortality(before, after)
    misses = [np.inf] * _PATIENCE
    for _ in range(_ROUNDS):
        for one, outcome in zip(places, project([one.proposal() for one in places]), strict=True):
            one.update(outcome)
        misses.append(max(one.miss for one in places))
        if misses[-1] < _CLOSE or misses[-1] > 0.9 * misses[-1 - _PATIENCE]:
            break


def reconciled(
    inputs: Inputs, known: KnownYears, lasting: Sequence[str] = ("births", "deaths", "migrants"),
    later_migrants: Array | None = None,
) -> tuple[Inputs, Reconciliation]:  # fmt: skip
    """The inputs under which one place meets what is `known`, and how they were adjusted."""
    rates, steps = inputs.rates, known.steps
    if len(known.counted_at):  # a total that is known leaves no uncertainty about the one before it
        scale = known.start / inputs.start.sum((1, 2))
        inputs = inputs._replace(start=inputs.start * scale[:, None, None])
    mothers = rates.fertility_share.mean(0)
    place = Reconciliation(known, rates.tfr, rates.e0, mothers, lasting, later_migrants)
    first = inputs._replace(mortality=inputs.mortality.periods(slice(steps)))

    def project(proposals: list[Proposal]) -> list[Outcome]:
        tried = inputs.rates_in(0, steps)._replace(**proposals[0]._asdict())
        population, flows = first._replace(rates=tried).run()
        return [Outcome(population, flows, flows[..., 1])]

    reconcile([place], project)
    tfr, e0 = place.rates()
    further = place.lasting_migrants(known.step * np.arange(tfr.shape[1] + 1))[None]
    further[:, :steps] = 0  # the corrections hold those
    if rates.further_migrants is not None:
        further = further + rates.further_migrants
    corrections = place.proposal().corrections
    rates = rates._replace(tfr=tfr, e0=e0, corrections=corrections, further_migrants=further)
    return inputs._replace(rates=rates), place
