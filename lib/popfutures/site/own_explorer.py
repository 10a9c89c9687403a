"""An explorer of the user's own results."""

import itertools
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from popfutures.charts.fan import source_notes
from popfutures.charts.style import colours, variant_colours
from popfutures.data.locations import official_codes, un_countries, un_regions
from popfutures.data.place import Place
from popfutures.data.schema import edition_of
from popfutures.data.sources import load
from popfutures.demography.ages import FIVE_YEAR, regroup
from popfutures.models.settings import Settings
from popfutures.runs.engines import family_of
from popfutures.runs.planning_sections import BASELINE
from popfutures.runs.provenance import changed_inputs
from popfutures.runs.stored import StoredResults
from popfutures.runs.variants import quietly, variant_in_words
from popfutures.site import explorer_figures as figures
from popfutures.site import words
from popfutures.site.changed_assumptions import changed_assumptions, given_futures
from popfutures.site.explorer_figures import MEDIAN, PlaceFigures
from popfutures.site.explorer_page import PAGE, Explorer, new_explorer, other_names
from popfutures.site.shape_matching import match_shapes
from popfutures.site.shapes import Feature, own_outlines, read_features, world_outlines
from popfutures.summaries.tables import LEVELS
from popfutures.support.arguments import Kind
from popfutures.support.arrays import SEXES, Array
from popfutures.support.errors import InputError, assume
from popfutures.support.notes import About, Note, notes_in, notes_of
from popfutures.support.progress import counted
from popfutures.support.variants import of_variant, variants_in
from popfutures.support.words import listed, merged

_FORECAST = "forecast"
_NO_PAST = "The explorer shows no past, and looks for peaks only from the first projected year."
#: With fewer of the UN's countries than this, the world's map would be nearly empty.
_FEWEST_COUNTRIES = 2


class _Sources(NamedTuple):
    """The data behind the results, for their past; and what it tells of their levels."""

    data: xr.Dataset | None = None
    members: dict[int, list[int]] = {}  # noqa: RUF012
    parent: int | None = None

    def codes(self, code: int, result: xr.Dataset | None) -> list[int]:
        """The places of the data that make up this one; none if the data lacks any."""
        given = None if result is None else result.attrs.get("members")
        if self.data is None:
            return []
        held = self.data.indexes["location"]
        codes = [code] if code in held else self.members.get(code, given)
        codes = [] if codes is None else np.ravel(codes).tolist()
        return codes if all(one in held for one in codes) else []


def _sources(stored: StoredResults, given: Sequence[str | Path]) -> _Sources:
    run, advice = stored.run, f"{_NO_PAST} To have it, give the data with --data."
    if not (given or run):
        assume(f"{stored.path} does not record its data. {advice}", About.LEFT_OUT)
        return _Sources()
    try:
        if run and not given and (changed := changed_inputs(run, run.data)):
            raise InputError(f"{listed(changed)} has changed since the run.")
        with quietly():  # the run has said what reading the data assumes
            data = load(*(given or run.data))  # type: ignore[union-attr]
            family = family_of(run.regions, data) if run and run.regions else None
    except (InputError, OSError) as error:
        if given:
            raise
        assume(f"{str(error).rstrip('.')}. {advice}", About.LEFT_OUT)
        return _Sources()
    if family is None:
        return _Sources(data)
    levels = {level.code: level.members for level in family.levels}
    return _Sources(family.data, levels, family.parent)


def _by_code(table: pd.DataFrame) -> dict[int, pd.DataFrame]:
    return {int(code): rows for code, rows in table.groupby("code", sort=False)}


def _pyramid_from_tables(by_age: pd.DataFrame, years: Array) -> tuple[Array, Array]:
    """The pyramid (year, sex, level, age) and its ages, from `by_age.csv` or else `central.csv`."""
    if "age" in by_age:
        ages = np.unique(by_age.age)
        cells = pd.MultiIndex.from_product([years, SEXES, ages])
        limits = by_age.set_index(["year", "sex", "age"])[list(LEVELS)].reindex(cells).to_numpy()
        return limits.reshape(len(years), 2, len(ages), -1).swapaxes(-1, -2), ages
    cells = pd.MultiIndex.from_product([years, SEXES])
    counts = by_age.set_index(["year", "sex"]).filter(like="age_").reindex(cells)
    ages = np.array([int(name.removeprefix("age_")) for name in counts])
    pyramid = np.full((len(years), 2, len(LEVELS), len(FIVE_YEAR)), np.nan)
    pyramid[:, :, MEDIAN] = regroup(counts.to_numpy(), ages, FIVE_YEAR).reshape(len(years), 2, -1)
    return pyramid, FIVE_YEAR


def _without_limits(quantiles: Array, axis: int) -> Array:
    blank = np.moveaxis(quantiles, axis, 0)
    blank[np.arange(len(LEVELS)) != MEDIAN] = np.nan
    return quantiles


def _add_trajectories(place: PlaceFigures, result: xr.Dataset, data: xr.Dataset | None) -> None:
    """Low, medium and high variants are no sample, and so give neither intervals nor chances."""
    names = variants_in(result)
    shown = of_variant(result, "medium" if "medium" in names else names[0]) if names else result
    is_sample, paths = not names and result.sizes["trajectory"] > 1, figures.paths_of(shown)
    for name, fan in figures.fans_of(paths).items():
        place.fans[name] = fan if is_sample else _without_limits(fan, 0)
    if "population" in result:
        pyramid = figures.pyramid_of(shown)
        place.pyramids[_FORECAST] = pyramid if is_sample else _without_limits(pyramid, 2)
    if is_sample:
        place.add_chances(paths, result, data)
    place.add_jump_off(result)
    place.notes = source_notes(result)[1:]
    if "headship" in result.coords:
        place.story["headship"] = (
            f"The headship rates of {place.name} are: {result.headship.item()}."
        )


class _Places:
    """The figures of each place of the results, from its trajectories where they were kept."""

    def __init__(self, stored: StoredResults):
        self.stored, self._summary = stored, _by_code(stored.table("summary.csv"))
        variants, apart = stored.table("variants.csv"), stored.table("differences.csv")
        variants = variants[variants.variant != BASELINE]
        self.variants = variants.variant.unique().tolist()
        self._variants, self._apart = _by_code(variants), _by_code(apart[apart.less == BASELINE])
        self.is_central, self._ages = False, dict[int, pd.DataFrame]()
        if Kind.PROJECTION not in stored.results:
            by_age = stored.table("by_age.csv")
            self._ages = _by_code(by_age[by_age.quantity == "population"])
            self.is_central = not self._ages and "central.csv" in stored.files
            self._ages = self._ages or _by_code(stored.table("central.csv"))
        self.names = {code: rows.location.iloc[0] for code, rows in self._summary.items()}
        for result in stored.results.values():
            self.names |= dict(
                zip(result.location.values.tolist(), result["name"].values, strict=True)
            )
        if not self.names:
            raise InputError(f"{stored.path}: its summary.csv has no rows.")

    def each(self, sources: _Sources) -> Iterator[PlaceFigures]:
        for code in counted(self.names, len(self.names), "Writing the explorer"):
            results, rows = self.stored.results_of(code), self._summary.get(code)
            first = results[0] if results else None
            years = np.unique(rows.year if first is None else first.year)  # type: ignore[union-attr]
            is_sum = any(
                "members" in one.attrs or one.attrs.get("parent") == code for one in results
            )
            is_sum |= code in (sources.parent, *sources.members, *un_regions())
            place = PlaceFigures(code, self.names[code], years, is_sum)
            if self.stored.run and first is None:  # the named years need not be a step apart
                place.story["step"] = self.stored.run.checked_settings.step
            place.forecasts[_FORECAST] = {} if rows is None else figures.fans_in(rows, years)
            codes = sources.codes(code, first)
            if sources.data is not None and codes:
                place.story["past"] = figures.history(sources.data, codes, int(years[-1]))
            for result in results:
                own = result.assign_attrs(members=codes) if is_sum and codes else result
                _add_trajectories(place, own, sources.data if codes else None)
            if code in self._ages:
                place.pyramids[_FORECAST], place.ages = _pyramid_from_tables(
                    self._ages[code], years
                )
            for name in self.variants if code in self._variants and code in self._apart else ():
                own, apart = (
                    one[code][one[code].variant == name] for one in (self._variants, self._apart)
                )
                place.variants[name] = figures.fans_in(own, years), figures.fans_in(apart, years)
            yield place


def _changed(
    stored: StoredResults, sources: _Sources, notes: list[Note], shown: list[int]
) -> list[str]:
    run, result = stored.run, next(iter(stored.results.values()), None)
    if run and run.given.key:
        return ["The trajectories are the author's own, and not those of the models."]
    if run:
        found = changed_assumptions(run.checked_settings, run.scheme, notes, run.regions)
    elif result is not None and result.attrs.get("model") == "bayesian":
        found = changed_assumptions(Settings.of(result), result.attrs["pairing"], notes)
    else:
        return []
    if (data := sources.data) is not None:
        held = (Place(data, code) for code in shown if code in data.indexes["location"])
        found += merged(note for place in held for note in given_futures(place))
    return [*found, *merged(note for note in notes if note.kind is About.NO_MIGRATION)]


def _page(
    places: _Places, sources: _Sources, explorer: Explorer, title: str | None
) -> dict[str, Any]:
    stored, run = places.stored, places.stored.run
    results = list(stored.results.values())
    typed = [note for one in results for note in notes_of(one)]
    notes = [*(note for one in results for note in notes_in(one.attrs, "provenance")), *typed]
    edition = stored.record.edition or next(map(edition_of, results), "")
    method = run.method if run else next((one.attrs.get("method") for one in results), None)
    opening = sources.parent or next((one.attrs.get("parent") for one in results), None)
    if opening not in explorer.names:
        opening = next((code for code in reversed(explorer.names) if code in explorer.sums), None)
    whole = explorer.names[opening] if opening else listed([*explorer.names.values()])
    assumed = [
        variant_in_words(run, name) if run and name in run.variants else ""
        for name in places.variants
    ]
    about = [_NO_PAST] * (sources.data is None)
    if not results:
        about.append("This run kept no trajectories, so the explorer gives no chances and no peak.")
    if places.is_central:
        about.append(
            "The pyramids show the central projection, which adds up and has no intervals."
        )
    is_calibrated = method == "calibrated"
    return {
        "title": title or f"{whole}: population forecast",
        "opening": int(opening or next(iter(explorer.names))),
        "links": {},
        "source": "Made with Population Futures"
        + f", from {words.edition(edition)}" * bool(edition),
        "notice": "",
        "n": results[0].sizes["trajectory"] if results else run and run.settings.n,
        "forecasts": [
            (
                _FORECAST,
                "Calibrated forecast" if is_calibrated else "Forecast",
                *colours(["calibrated" if is_calibrated else "random"]),
            )
        ],
        "variants": [*zip(places.variants, assumed, variant_colours(places.variants), strict=True)],
        "changed": _changed(stored, sources, typed, list(explorer.names)),
        "about": about,
        "notes": stored.record.notes or merged(notes),
        "example": "a place",
    }


def _own_map(
    features: list[Feature], owners: list[int | str], explorer: Explorer
) -> tuple[list[int], dict[str, Any]]:
    drawn = {owner for one, owner in zip(features, owners, strict=True) if one.rings}
    mapped = [code for code in explorer.names if code in drawn]
    lacking = [name for code, name in explorer.names.items() if code not in drawn | explorer.sums]
    strays = [*dict.fromkeys(one for one in owners if isinstance(one, str))]
    if lacking:
        assume(f"the map has no shape for {listed(lacking, 12)}.", About.LEFT_OUT)
    lists = {"Shapes that match no place": strays, "Places without a shape": lacking}
    note = " ".join(f"{what}: {listed(own, len(own))}." for what, own in lists.items() if own)
    # A place without a shape is still ranked with the others.
    ranked = [code for code in explorer.names if code in mapped or code not in explorer.sums]
    return ranked, own_outlines(features, owners) | {"unmatched": note}


def explore(
    results: str | Path,
    folder: str | Path,
    *,
    shapes: str | Path | None = None,
    shape_key: str | None = None,
    data: str | Path | Sequence[str | Path] = (),
    title: str | None = None,
    source: str | None = None,
) -> Path:
    """Write an explorer of stored results: a static page that works from disk, or on any web server.

    Args:
        results: The folder that a command or `write_run` has written, or a file from `save`.
        folder: Where to write the explorer.
        shapes: A GeoJSON file with the places' boundaries, for a map.
        shape_key: The property that has each shape's name or code; by default the one that matches most.
        data: The sources of the past, as for `load`; by default those that the run records.
        title: The page's heading.
        source: Whom the page, its pictures and its downloads credit; by default the data files.

    Returns:
        The page, `index.html`.

    Examples:
        >>> import popfutures as pf
        >>> import tempfile
        >>> study = pf.Run(places="Peru", settings={"trajectories": 10}, outputs={"charts": False})
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     files = pf.write_run(study, f"{folder}/peru")
        ...     pf.explore(f"{folder}/peru", f"{folder}/site").name
        'index.html'
    """
    if shape_key is not None and shapes is None:
        raise InputError("--shape-key names a property of the shapes, so it needs --shapes.")
    features = [] if shapes is None else read_features(shapes)
    with StoredResults(results) as stored, new_explorer(folder, stored.record.further) as explorer:
        places = _Places(stored)
        sources = _sources(stored, [data] if isinstance(data, str | Path) else data)
        official = {} if sources.data is None else official_codes(sources.data)
        owners = []
        if shapes is not None:
            names = {
                code: [name, official.get(code, ""), *itertools.chain(*other_names(code))]
                for code, name in places.names.items()
            }
            owners = match_shapes(features, names, Path(shapes).name, shape_key)
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning), quietly():
            for place in places.each(sources):
                explorer.add(place)
        single = [code for code in explorer.names if code not in explorer.sums]
        countries = dict.fromkeys(code for code in single if code in un_countries().index)
        outlines = world_outlines(countries) if len(countries) >= _FEWEST_COUNTRIES else None
        mapped, outlines = _own_map(features, owners, explorer) if features else (single, outlines)
        page = _page(places, sources, explorer, title)
        page |= {"source": source.rstrip(". ")} if source else {}
        explorer.finish(page, mapped, outlines, official)
    return Path(folder) / PAGE
