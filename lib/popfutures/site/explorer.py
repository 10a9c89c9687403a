"""The explorer of the world's countries and regions. Each has the forecast that `project` gives it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from popfutures.charts.fan import source_notes
from popfutures.charts.style import colours, variant_colours
from popfutures.data.locations import (
    WORLD,
    Locations,
    missing_share,
    resolve_all,
    un_countries,
    un_countries_of,
    un_regions,
)
from popfutures.data.schema import edition_of
from popfutures.demography.indicators import STRUCTURE
from popfutures.dependence.pairing import pair
from popfutures.evaluation.forecasts import method_and_pairing
from popfutures.households.projection import project_households
from popfutures.models.simulation import Simulator
from popfutures.projection.balance import balanced
from popfutures.projection.runs import run
from popfutures.projection.variants import VARIANTS
from popfutures.site import explorer_figures as figures
from popfutures.site import words
from popfutures.site.explorer_figures import Paths, PlaceFigures
from popfutures.site.explorer_page import new_explorer
from popfutures.site.report_facts import HOUSEHOLDS
from popfutures.site.shapes import world_outlines
from popfutures.summaries.indicators import PERIOD_INDICATORS
from popfutures.support.arrays import Array
from popfutures.support.errors import unannounced

#: The first is the forecast that is shown. As in the backtest, a bare pairing has the UN's method.
PAIRINGS = ("calibrated", "random", "optimized", "estimated", "groups:10")
INDICATORS = (*STRUCTURE, *PERIOD_INDICATORS)
_YEARS_AHEAD = 30
_ABOUT = (
    "A region is the sum of its countries in the data. Its fertility and life expectancy are those of their "
    "pooled births, deaths and people by age.",
    "Each country is projected alone, as in its report. Only the world's sum balances migration, which makes "
    "the intervals of the countries inside it narrower.",
    "Households are modelled from mean sizes that are about ten years old. They have no variants here; the "
    "command households gives those.",
)
_ABOUT_THE_UN = (
    "The UN's method simulates only fertility and life expectancy, and its intervals have proved too narrow. It "
    "pairs the two at random. The pairing “optimized” joins low fertility to long life in the ranks of Li et al., "
    "“groups:10” does so in ten ranks, and “estimated” follows past forecast errors."
)


def _household_counts(data: xr.Dataset, projection: xr.Dataset, seed: int) -> Array:
    """A country's households, its people in them and those alone (3, year, trajectory). They add up."""
    homes = project_households(data, projection, seed=seed)
    counts = homes.households.values[0]
    by_size = counts.reshape(*counts.shape[:2], -1, counts.shape[-1]).sum(2, dtype=float).T
    return np.array([by_size.sum(0), homes.persons.values[0].sum(-1).T, by_size[0]])


def _regions_within(codes: Sequence[int], held: xr.Dataset) -> dict[str, list[int]]:
    """The regions all of whose `held` countries are among these."""
    inside = {
        str(region): np.intersect1d(un_countries_of(region), held.location.values).tolist()
        for region in un_regions()
    }
    return {region: own for region, own in inside.items() if own and set(own) <= set(codes)}


def _batches(held: xr.Dataset) -> Iterator[tuple[list[int], dict[str, list[int]]]]:
    """The world; and then each continent's countries and regions, which no run balances."""
    for base in np.unique(held.base_year.values):
        cohort = held.isel(location=held.base_year.values == base)
        if world := _regions_within(cohort.location.values.tolist(), held).get(str(WORLD)):
            yield [], {str(WORLD): world}
        for continent in np.unique(cohort.region.values):
            codes = cohort.location.values[cohort.region.values == continent].tolist()
            sums = _regions_within(codes, held)
            yield codes, {region: own for region, own in sums.items() if region != str(WORLD)}


class _Forecasts:
    """Projects one batch of places after another, under each pairing and variant."""

    def __init__(self, data: xr.Dataset, n: int, seed: int, variants: Sequence[str]):
        self.data, self.n, self.seed, self.variants = data, n, seed, variants
        self._simulators: dict[str, Simulator] = {}
        #: By country, its 80% interval for each year inside the world's balanced sum.
        self._inside_world: dict[int, Array] = {}

    def _draws(self, codes: list[int], label: str, drawn: dict[str, xr.Dataset]) -> xr.Dataset:
        method, scheme = method_and_pairing(label)
        if method not in self._simulators:
            self._simulators[method] = Simulator(self.data, self.n, self.seed, method=method)
        if method not in drawn:
            drawn.clear()
            drawn[method] = self._simulators[method].paths(codes)
        return balanced(self.data, pair(drawn[method], scheme, self.seed, self.data))

    def places(
        self, shown: list[int], sums: Mapping[str, list[int]], pairings: Sequence[str]
    ) -> list[PlaceFigures]:
        codes, drawn = shown or sums[str(WORLD)], dict[str, xr.Dataset]()
        places: dict[int, PlaceFigures] = {}
        for label in pairings:
            paths = self._draws(codes, label, drawn)

            def projections(paths: xr.Dataset = paths, **how: Any) -> Iterator[xr.Dataset]:
                how |= {"n": self.n, "seed": self.seed, "method": paths.attrs["method"]}
                draw = lambda own: paths.sel(location=own)  # noqa: E731
                return run(self.data, shown, "given", sums=sums, draw=draw, **how)

            if not places:
                places = self._first(projections, label)
                continue
            for one in projections():
                place = places[int(one.location[0])]
                place.forecasts[label] = figures.fans_of(figures.paths_of(one))
                place.pyramids[label] = figures.pyramid_of(one)
        return list(places.values())

    def _first(
        self, projections: Callable[..., Iterator[xr.Dataset]], label: str
    ) -> dict[int, PlaceFigures]:
        """The forecast that the explorer tells of, with its households, chances and variants."""
        homes, usual, places = dict[int, Array](), dict[int, Paths](), dict[int, PlaceFigures]()

        def each(country: xr.Dataset) -> None:
            homes[code := int(country.location[0])] = _household_counts(
                self.data, country, self.seed
            )
            if country.attrs.get("balanced"):
                totals = country.population.values[0].sum((2, 3), dtype=float)
                self._inside_world[code] = np.quantile(totals, [0.1, 0.9], axis=0)

        for one in projections(each=each):
            code = int(one.location[0])
            members = np.ravel(one.attrs.get("members", code)).tolist()
            counts, usual[code] = (
                np.sum([homes[part] for part in members], 0),
                figures.paths_of(one),
            )
            housed = zip(HOUSEHOLDS, (counts[0], counts[1] / counts[0], counts[2]), strict=True)
            places[code] = self._place(one, usual[code] | dict(housed), members, label)
        with unannounced():
            for variant in self.variants:
                for one in projections(variant=variant):
                    code, own = int(one.location[0]), figures.paths_of(one)
                    apart = {name: own[name] - usual[code][name] for name in own}
                    places[code].variants[variant] = figures.fans_of(own), figures.fans_of(apart)
        return places

    def _place(self, one: xr.Dataset, paths: Paths, members: list[int], label: str) -> PlaceFigures:
        code, name, years = int(one.location[0]), one["name"].item(), one.year.values
        if code in un_regions() and (held := 1 - missing_share(code, members)) < 0.9:
            name += f" (only {held:.0%} of the region)"
        place = PlaceFigures(code, name, years, "members" in one.attrs)
        place.forecasts[label] = figures.fans_of(paths)
        place.pyramids[label] = figures.pyramid_of(one)
        place.story["past"] = figures.history(self.data, members, int(years[-1]))
        if code == WORLD:  # its past is only the countries' errors
            place.story["past"]["series"].pop("net_migration", None)
        place.add_jump_off(one)
        place.add_chances(paths, one, self.data)
        place.notes += source_notes(one)[1:]
        if code in self._inside_world:
            t = min(np.searchsorted(years, years[0] + _YEARS_AHEAD), len(years) - 1)
            low, high = self._inside_world[code][:, t]
            alone = place.fans["total"][[figures.MEDIAN - 1, figures.MEDIAN + 1], t]
            place.story["inWorld"] = (
                f"Inside the world's sum, where migration must balance, the 80% interval of {name} for "
                f"{years[t]} is {words.change(100 * (high - low) / max(np.ptp(alone), 1e-9) - 100)}: "
                f"{words.people(low)} to {words.people(high)}."
            )
        return place


def _in_words(label: str) -> str:
    method, scheme = method_and_pairing(label)
    if method == "un":
        return f"UN's method, {scheme} pairing"
    return "Calibrated forecast" + f", {scheme} pairing" * (scheme != "random")


def write_explorer(
    data: xr.Dataset,
    folder: str | Path,
    n: int = 2000,
    seed: int = 1,
    pairings: Sequence[str] = PAIRINGS,
    *,
    locations: Locations | None = None,
    notice: str = "",
    variants: Sequence[str] = tuple(VARIANTS),
    links: Mapping[str, str] | None = None,
) -> None:
    """Write the page `index.html` and its figures into `folder`, for these `locations` or for all.

    Any `notice` is shown beside the name of the data. `links` are the addresses in the page's
    heading, by their words.
    """
    data = data.isel(location=data.base_year.values > 0)
    held = data if locations is None else data.sel(location=sorted(resolve_all(data, locations)))
    forecasts = _Forecasts(data, n, seed, variants)
    with new_explorer(folder, {}) as explorer:
        for shown, sums in _batches(held):
            for place in forecasts.places(shown, sums, pairings):
                explorer.add(place)
        assumed = ("; ".join(VARIANTS[name].in_words()) for name in variants)
        page = {
            "title": "Population Futures",
            "links": links or {},
            "source": f"Population Futures, from {words.edition(edition_of(data))}",
            "notice": notice,
            "n": n,
            "forecasts": [*zip(pairings, map(_in_words, pairings), colours(pairings), strict=True)],
            "variants": [*zip(variants, assumed, variant_colours(variants), strict=True)],
            "changed": [],
            "about": [*_ABOUT, *[_ABOUT_THE_UN] * (len(pairings) > 1)],
            "notes": [],
            "hasCountries": True,
            "example": "a country or region",
        }
        countries = {code: None for code in explorer.names if code in un_countries().index}
        explorer.finish(page, list(countries), world_outlines(countries), {})
