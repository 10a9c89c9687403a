"""Loading: the bundled data, a fetched edition, a folder or a file, and several laid together."""

import contextlib
import functools
import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import xarray as xr

from popfutures.data.assumed_migration import read_as_assumed, with_usual_years
from popfutures.data.bundled import BASE, BUNDLED
from popfutures.data.counts import derive_rates
from popfutures.data.derive import complete
from popfutures.data.editions import EDITIONS, LATEST, edition_folder, is_latest
from popfutures.data.files import bundled_path
from popfutures.data.namesakes import set_apart
from popfutures.data.one_sex import lend_other_sex, settle_lone_sexes
from popfutures.data.overlay import overlay
from popfutures.data.readers import formats
from popfutures.data.readers.assemble import Assembly
from popfutures.data.readers.options import FRAME, Options, split_source
from popfutures.data.renamed import join_renamed
from popfutures.data.schema import statuses
from popfutures.data.stored import cached_dataset
from popfutures.support.arguments import require_data
from popfutures.support.errors import InputError, assume, suggestion, unannounced
from popfutures.support.file_names import as_path
from popfutures.support.notes import notes_in, with_notes

Source: TypeAlias = str | Path | pd.DataFrame

#: The world is fitted anew if a user's files change so many countries, further back than these years.
_FEW_COUNTRIES, _RECENT_YEARS = 30, 5
_CACHE_FROM_BYTES = 50 * 1024**2  # smaller files are read again in a few seconds
_CACHE_FOLDERS_FROM_BYTES = 5 * 1024**2  # an edition, which is read far more often than it changes


def load(*sources: Source) -> xr.Dataset:
    """Read sources and merge them into one dataset. Where two have a figure, the later one wins.

    What had to be assumed is warned of, and kept in `attrs["notes"]`. `attrs["edition"]` names the
    sources in short.

    Args:
        sources: `"bundled"` (WPP 2024, and the default), `"bundled-2022"`, `"bundled-2012"`
            (populations alone), a fetched edition such as `"wpp2024"`, a folder, a file or a pandas DataFrame.
            `"latest"` is the bundled data with the World Bank's recent figures, once they are fetched. What a
            file does not state can follow its name, as in `"a.csv::year=2020"`. A DataFrame
            takes the same in `attrs["options"]`.

    Returns:
        A dataset by (location, year, ...), with `population` (..., sex, age), `mx`, `tfr`,
        `e0_female` and whatever else the sources hold. Each has a `_status`, a `_span` and a
        `_derived` flag.

    References:
        United Nations (2024), World Population Prospects 2024.

    Examples:
        >>> import popfutures as pf
        >>> data = pf.load()
        >>> data.sizes["location"], data.attrs["edition"]
        (236, 'WPP 2024')
    """
    names = [FRAME if isinstance(one, pd.DataFrame) else one for one in sources]
    for name in names:
        as_path(name)
    if names and is_latest(names[0]):
        return load("bundled", *sources)
    read = join_renamed(set_apart([_read(source) for source in sources or ("bundled",)]))
    for name, data in zip(names, read, strict=False):
        if name not in BUNDLED:
            _join(data, [other for other in reversed(read) if other is not data])
    data = overlay(read)
    if own := [one for one in read if "own_years" in one.attrs]:
        from popfutures.data.newer_figures import join_newer_figures  # which needs the bundled data

        data = with_usual_years(data)
        if world := _world(names, read, own):
            data.attrs["world"] = world
        if notes := join_newer_figures(data, read):
            data.attrs |= with_notes(data.attrs, map(assume, notes), "notes")
    return data


def _world(sources: Sequence[str | Path], read: list[xr.Dataset], own: list[xr.Dataset]) -> str:
    """The one UN edition among the sources, if the user's `own` leave its past almost as it is."""
    editions = [
        str(name) for name, one in zip(sources, read, strict=True) if "own_years" not in one.attrs
    ]
    rewritten = 0
    for one in own:
        past = sum(statuses(one, name) for name in ("tfr", "e0_female", "mx", "population"))
        older = past[:, one.year.values < BASE - _RECENT_YEARS].any(1)  # type: ignore[index]
        rewritten += int((older & one.un_country.values).sum())
    if len(editions) != 1 or rewritten >= _FEW_COUNTRIES:
        return ""
    name, colons, options = editions[0].partition("::")
    path = Path(name).expanduser()
    return f"{path.resolve()}{colons}{options}" if name not in BUNDLED and path.exists() else name


def world_of(data: xr.Dataset) -> xr.Dataset:
    """The dataset that the models are fitted to: the edition under a user's figures, if they are few."""
    require_data(data)
    source = data.attrs.get("world", "")
    if source in BUNDLED:
        return shared_bundled() if source == "bundled" else shared_bundled(source)
    with contextlib.suppress(InputError):  # the edition has gone since it was loaded
        return _edition(source) if source else data
    return data


@functools.lru_cache(1)
def _edition(source: str) -> xr.Dataset:
    with unannounced():  # its notes were given when it was first read
        return _read(source)


def _join(data: xr.Dataset, others: list[xr.Dataset]) -> None:
    """Complete a source with what only others have: its other sex, and those exposed to its events."""
    lent = lend_other_sex(data, others)
    notes: list[str] = []
    if "births_total" in data or "deaths_total" in data:
        from popfutures.data.implied_rates import spread_over_ages

        notes += spread_over_ages(data, others)
    notes += [*derive_rates(data, others), *settle_lone_sexes(data)]
    if lent or notes or "deaths" in data or "births" in data:
        complete(data)
    notes += read_as_assumed(data, others)
    data.attrs |= with_notes(data.attrs, map(assume, notes), "notes")


@functools.cache
def shared_bundled(name: str = "bundled") -> xr.Dataset:
    """The bundled data, read once. Callers must not change it."""
    return cached_dataset(sorted(bundled_path("tables").iterdir()), BUNDLED[name], name)


def _read(source: Source) -> xr.Dataset:
    if isinstance(source, pd.DataFrame):
        said = source.attrs.get("options")
        data = _assembled(FRAME, [source], split_source(FRAME + f"::{said}" * bool(said))[1])
        for note in notes_in(data.attrs, "notes"):
            assume(note)
        return data
    if source in BUNDLED:
        return (shared_bundled() if source == "bundled" else shared_bundled(source)).copy(deep=True)
    if is_latest(source):
        from popfutures.data.latest import read_latest  # which needs the bundled data

        data = read_latest(str(source))
        assume(notes_in(data.attrs, "notes")[0])
        return data
    source, options = split_source(source)
    if source in BUNDLED or is_latest(source):
        raise InputError(f"{source}: options after :: are for files and folders.")
    path = Path(source).expanduser()
    if source in EDITIONS and not path.exists():
        path = edition_folder(str(source))
    if not path.exists() or source == "":
        hint = suggestion(path.name, [*BUNDLED, *EDITIONS, LATEST])
        raise InputError(f"{source}: there is no such file, folder or edition.{hint}")
    files = formats.table_files(path)
    read = functools.partial(_read_files, path, files, options)
    least = _CACHE_FOLDERS_FROM_BYTES if path.is_dir() else _CACHE_FROM_BYTES
    large = sum(file.stat().st_size for file in files) > least
    data = cached_dataset(files, read, options.said()) if large else read()
    for note in notes_in(data.attrs, "notes"):
        assume(note)
    return data


def _assembled(
    name: str, files: Sequence[formats.Source], options: Options, is_folder: bool = False
) -> xr.Dataset:
    assembly = Assembly(name)
    assembly.notes += formats.read_tables(files, options, assembly.add, is_folder)
    options.require_used(name)
    return assembly.dataset()


def _read_files(path: Path, files: list[Path], options: Options) -> xr.Dataset:
    data = _assembled(path.resolve().name, files, options, path.is_dir())
    fingerprint = hashlib.sha256()
    for file in files:
        with file.open("rb") as handle:
            fingerprint.update(hashlib.file_digest(handle, "sha256").digest())
    said = f"::{options.said()}" * bool(options.said())
    data.attrs["provenance"] += f"{said} (SHA-256 {fingerprint.hexdigest()[:12]})"
    return data
