"""What it would take: the migration, fertility or pension age that meets a target."""

from collections.abc import Callable, Iterator

import numpy as np
import xarray as xr

from popfutures.data.locations import fold, resolve
from popfutures.data.place import Place
from popfutures.data.sources import load
from popfutures.planning.profiles import is_by_period
from popfutures.planning.solving import MET_WITHIN, solved
from popfutures.projection.variants import Variant
from popfutures.runs.description import Run
from popfutures.runs.engines import Engine
from popfutures.runs.executor import prepared, require_run
from popfutures.runs.indicator_names import unknown_indicator
from popfutures.runs.narrowed import narrowed_to
from popfutures.runs.planning_sections import Target
from popfutures.runs.variants import code_of, indicators_under, jump_off_year, quietly
from popfutures.support.arrays import Array
from popfutures.support.errors import InputError, assume
from popfutures.support.notes import About
from popfutures.support.progress import counted

#: For each lever: its result's name, words and unit; a modest amount; and the limits of the search
#: in such amounts. For migration, that amount is a share of the base population each year.
_LEVERS = {
    "migration": ("added_migrants", "Further net migrants a year", "persons", 0.002, (-50, 2000)),
    "fertility": ("added_tfr", "Further children per woman", "children per woman", 0.2, (-40, 50)),
    "pension_age": ("added_pension_age", "Further years on the pension age", "years", 1, (-40, 35)),
}
_SHOWN = ("total", "tfr", "net_migration", "pension_age", "pension_age_female", "pension_age_male")


def _require_year(year: int, possible: Array, step: int) -> None:
    if year not in possible:
        span = f", {possible[0]} to {possible[-1]} in steps of {step}" if len(possible) else ""
        raise InputError(f"a target's year must be one of the forecast's{span}, and not {year}.")


def places_of(target: Target, engine: Engine) -> dict[int, list[int]]:
    """Each place that must meet the target, with those to which its lever is applied.

    By default that is the parent, or the last sum, or else each place on its own.
    """
    shown, sums, levels = engine.selection
    step, base = engine.settings.step, Place(engine.data, engine.selection.codes[0]).base_year
    if target.year and engine.scenario is None:
        _require_year(target.year, np.arange(base + step, engine.settings.until + 1, step), step)
    members = {code: [code] for code in shown} | {one.code: one.members for one in (*levels, *sums)}
    codes = (
        [engine.parent if engine.parent in members else sums[-1].code]
        if sums
        else [*shown, *(one.code for one in levels)]
    )
    if target.place:
        named = [one.code for one in (*levels, *sums) if fold(one.name) == fold(target.place)]
        codes = named[:1] or [resolve(engine.data, target.place)]
        if codes[0] not in members:
            raise InputError(f"the target is for {target.place}, which the run does not report.")
    if engine.parent is None:
        return {code: members[code] for code in codes if code}
    if len(codes) > 1:
        raise InputError(
            "a target moves the parent of all the regions, so name the one place that must meet it."
        )
    return {code: [engine.parent] for code in codes if code}


class _Search:
    """The amounts (place, trajectory, year) of one lever, in modest units, and what they give."""

    def __init__(self, run: Run, data: xr.Dataset, target: Target):
        self.run, (self.name,) = narrowed_to(run, [target.indicator])
        self.data, self.target = data, target
        self.engine = prepared(self.run, None, data)
        self.places = places_of(target, self.engine)
        self.usual = self._chosen(indicators_under(self.run, data))
        first = self.usual[0]
        self.years = first.year.values
        self.since = max(jump_off_year(run, data, one) for one in self.usual)
        #: Rates and flows belong to the step that starts in their year; anything else to its end.
        self.lag = int(not is_by_period(first[self.name]))
        self.scale = abs(target.value) or max(float(abs(first[self.name]).mean()), 1e-9)
        usual = abs(float(first[self.name].mean()))
        if (
            target.value
            and (first[self.name].fillna(1) > 0).all()
            and not 0.02 < self.scale / usual < 50
        ):
            raise InputError(
                f"{first['name'].item()} has {self.name} of about {usual:,.4g}, so a target of "
                f"{target.value:,.10g} must be in another unit. Write counts in full, and shares as fractions."
            )
        self.units = np.full(len(self.usual), float(_LEVERS[target.by][3]))
        #: Each country's share of the amount. Those of a sum share its migrants by their size.
        self.shares = {code: 1.0 for codes in self.places.values() for code in codes}
        for row, one in enumerate(self.usual if target.by == "migration" else ()):
            sizes = {code: self._size(code) for code in self.places[code_of(one)]}
            self.units[row] *= (total := sum(sizes.values()))
            self.shares |= {code: size / total for code, size in sizes.items()}
        self.amounts = np.zeros((len(self.usual), *first[self.name].shape[1:]))

    def _size(self, code: int) -> float:
        place = Place(self.engine.data, code)
        return float(np.nansum(place.at("population", place.base_year)))  # type: ignore[arg-type]

    def _chosen(self, each: Iterator[xr.Dataset]) -> list[xr.Dataset]:
        found = [place for place in each if code_of(place) in self.places]
        if self.name not in found[0]:
            raise unknown_indicator(self.name, [*map(str, found[0])])
        return found

    def outcome(self, amounts: Array) -> list[xr.Dataset]:
        by, added = self.target.by, dict[int, Array]()
        for place, own in zip(self.usual, amounts * self.units[:, None, None], strict=True):
            codes = self.places[code_of(place)]
            if by == "pension_age":
                every = [
                    *self.engine.selection.codes,
                    *(
                        one.code
                        for one in (*self.engine.selection.sums, *self.engine.selection.levels)
                    ),
                ]
                added |= dict.fromkeys(every if len(self.places) == 1 else codes, own)
            else:
                added |= {code: self.shares[code] * own[:, :-1] for code in codes}
        if by == "pension_age":
            return self._chosen(indicators_under(self.run, self.data, None, added))
        variant = (
            Variant("target", added_tfr=added)
            if by == "fertility"
            else Variant("target", added_migrants=added)
        )
        return self._chosen(indicators_under(self.run, self.data, variant))

    def misses(self, amounts: Array) -> Array:
        """(place, trajectory, year), as shares of the target."""
        values = np.concatenate([place[self.name].values for place in self.outcome(amounts)])
        return np.asarray((values - self.target.value) / self.scale)

    def positions(self) -> Array:
        """Those of the years in which the target must be met."""
        step, year = self.usual[0].attrs["step"], self.target.year
        possible = np.flatnonzero(self.years + step * (1 - self.lag) > self.since)
        possible = possible[possible < len(self.years) - 1 + self.lag]
        if not len(possible):
            raise InputError("the projection ends before the jump-off, so nothing can be changed.")
        if year:
            _require_year(year, self.years[possible], step)
            return np.flatnonzero(self.years == year)
        # A flow is held for five years at a time, since one year's births or migrants move so little.
        every = 1 if self.target.by == "pension_age" else 5 // step
        return np.unique(np.r_[possible[every - 1 :: every], possible[-1]])

    def _solved(self, miss: Callable[[Array], Array], start: Array) -> tuple[Array, Array]:
        """As `solved`. Where the forecast keeps within a bound by itself, nothing is added."""
        limits = _LEVERS[self.target.by][4]
        if self.target.bound == "exactly":
            return solved(miss, start, *limits)
        unaided = miss(0 * start)
        is_needed = unaided > 0 if self.target.bound == "at_most" else unaided < 0
        if not is_needed.any():
            return 0 * start, 0 * start
        amounts, missed = solved(
            lambda x: miss(x * is_needed) * is_needed if x.any() else unaided * is_needed,
            start,
            *limits,
        )
        return amounts * is_needed, missed

    def search(self) -> Array:
        """Fill in the amounts, and return their misses (place, trajectory, year); 0 where none applies."""
        positions, steps = self.positions(), np.arange(len(self.years))
        if self.target.by == "pension_age" and not self.target.year:  # each year stands alone
            held = np.isin(steps, positions)
            amounts, missed = self._solved(
                lambda x: np.where(held, self.misses(x * held), 0), self.amounts
            )
            self.amounts = amounts * held
            return missed
        missed, start, first = np.zeros_like(self.amounts), self.amounts[..., 0], 0
        for at in counted(positions, len(positions), "Solving"):
            weights = 1.0 * (steps >= first)
            if self.target.by == "pension_age":  # it rises on a straight line
                weights = np.interp(
                    self.years, [self.since, max(self.years[at], self.since + 1e-6)], [0, 1]
                )

            def tried(amount: Array, weights: Array = weights) -> Array:
                return np.where(weights > 0, amount[..., None] * weights, self.amounts)

            start, missed[..., at] = self._solved(lambda x: self.misses(tried(x))[..., at], start)  # noqa: B023
            self.amounts, first = tried(start), at + 1 - self.lag
        return missed


def _met(search: _Search, missed: Array) -> Array:
    """(place, trajectory), whether the target was met in all its years. Any that was not is warned of."""
    met, words = np.asarray((abs(missed) <= MET_WITHIN).all(-1)), search.target.in_words()
    for place, own, misses in zip(search.usual, met, missed, strict=True):
        name, worst = place["name"].item(), abs(np.nan_to_num(misses, nan=np.inf)).mean(0).argmax()
        if not own.any():
            nearest = search.target.value + search.scale * np.median(misses[:, worst])
            advice = "" if search.target.year else " Try a target for one later year."
            if search.target.by == "pension_age":
                advice = " It must be an indicator that the pension age moves, such as pension+/20-pension."
            raise InputError(
                f"{name} cannot have {words}: in {search.years[worst]} it comes no nearer than {nearest:,.4g}.{advice}"
            )
        if not own.all():
            assume(
                f"{name}: {(~own).sum():,} of {len(own):,} trajectories cannot have {words}. "
                "They count as needing an infinite amount.",
                About.TARGET_MISSED,
                name,
            )
    return met


def solutions(run: Run, data: xr.Dataset, target: Target) -> list[xr.Dataset]:
    """As `solve`, with a dataset for each place."""
    with quietly():
        search = _Search(run, data, target)
        missed = search.search()
        outcomes = search.outcome(search.amounts)
    met, (name, label, unit, *_) = _met(search, missed), _LEVERS[target.by]
    amounts = search.amounts * search.units[:, None, None]
    amounts = np.where(met[..., None], amounts, np.copysign(np.inf, amounts.sum(-1, keepdims=True)))
    step = outcomes[0].attrs["step"]
    usual = np.median(search.amounts, 1)
    if target.bound == "exactly" and ((usual > 0).any(1) & (usual < 0).any(1)).any():
        assume(
            f"to have {target.in_words()}, the forecast must be raised in some years and lowered in "
            "others. For a ceiling or a floor, write <= or >= in place of =.",
            About.OTHER,
        )
    is_flow = target.by != "pension_age"
    amounts[..., search.years + step * is_flow <= search.since] = 0
    if is_flow:
        amounts[..., -1] = np.nan
    about, found = {"long_name": label, "units": unit, "by_period": int(is_flow)}, []
    for place, own in zip(outcomes, amounts, strict=True):
        shown = [one for one in dict.fromkeys((search.name, *_SHOWN)) if one in place]
        found.append(place.assign({name: (place.total.dims, own[None], about)})[[name, *shown]])
    return found


def solve(
    run: Run,
    indicator: str,
    value: float,
    by: str,
    year: int | None = None,
    bound: str = "exactly",
    place: str | None = None,
) -> xr.Dataset:
    """Find, in each trajectory, the migration, fertility or pension age that meets a target.

    Args:
        run: A `Run`. It is projected about six times, or that often for each five years of a target
            that migration or fertility must hold throughout.
        indicator: The name of any of its indicators, a range of ages, or a ratio of two.
        value: The target. It is met within 0.1%, or there is a warning.
        by: `"migration"`, `"fertility"` or `"pension_age"`.
        year: Meet it in this year, by one amount from the jump-off on. By default it is held
            throughout, by amounts that change.
        bound: `"exactly"`, `"at_most"` or `"at_least"`. With a bound, nothing is added where the
            forecast keeps within it anyway.
        place: The place or sum that must meet it; by default the parent or the sum, or else each place.

    Returns:
        What must be added to the forecast, as `added_migrants`, `added_tfr` or `added_pension_age`
        (location, trajectory, year); and with it the indicator, `total`, `tfr` and `net_migration`.

    References:
        United Nations (2001), Replacement Migration.

    Examples:
        >>> import popfutures as pf
        >>> study = pf.Run(places="Japan", settings={"trajectories": 20, "until": 2050})
        >>> found = pf.solve(study, "total", 120e6, by="migration", year=2050)
        >>> round(found.total.sel(year=2050).min().item() / 1e6)
        120
    """
    require_run(run)
    asked = {
        "by": by,
        "indicator": indicator,
        "value": value,
        "year": year,
        "bound": bound,
        "place": place,
    }
    target = run.changed({"targets": [asked]}).targets[0]
    each = solutions(run, load(*run.data), target)
    return xr.concat(
        each, "location", data_vars="all", join="outer", coords="different", compat="equals"
    )
