"""Loading: the bundled data, a fetched edition, a folder or a file, and several laid together."""

import functools
import hashlib
from pathlib import Path
from types import ModuleType

import xarray as xr

from popfutures.data.bundled import BUNDLED
from popfutures.data.editions import EDITIONS, edition_folder
from popfutures.data.files import bundled_path
from popfutures.data.overlay import overlay
from popfutures.data.readers import bayespop, tidy, un_bulk, un_workbook
from popfutures.data.readers.assemble import Assembly
from popfutures.data.readers.records import Records
from popfutures.data.readers.sheets import sheets, unrecognised
from popfutures.data.stored import cached_dataset
from popfutures.support.errors import InputError, assume, suggestion

Source = str | Path

_READERS = (un_bulk, un_workbook, bayespop, tidy)
_TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".tab", ".gz", ".zip", ".xlsx", ".xls", ".ods", ""}
_EXPECTED = "the columns of a UN file, a bayesPop table, or location, indicator, year and value"
_CACHE_FROM_BYTES = 50 * 1024**2  # smaller sources are read again in a few seconds


def load(*sources: Source) -> xr.Dataset:
    """Read sources into one dataset, the later winning.

    What had to be assumed is warned of, and kept in `attrs["notes"]`. `attrs["edition"]` names the
    sources in short.

    Args:
        sources: `"bundled"` (WPP 2024, and the default), `"bundled-2022"`, `"bundled-2012"`
            (populations alone), a fetched edition such as `"wpp2024"`, a folder or a file.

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
        (187, 'WPP 2024')
    """
    return overlay([_read(source) for source in sources or ("bundled",)])


@functools.cache
def shared_bundled(name: str = "bundled") -> xr.Dataset:
    """The bundled data, read once. Callers must not change it."""
    return cached_dataset(sorted(bundled_path("tables").iterdir()), BUNDLED[name], name)


def _read(source: Source) -> xr.Dataset:
    if source in BUNDLED:
        return (shared_bundled() if source == "bundled" else shared_bundled(source)).copy(deep=True)
    path = Path(source).expanduser()
    if source in EDITIONS and not path.exists():
        path = edition_folder(str(source))
    if not path.exists() or source == "":
        hint = suggestion(str(source), [*BUNDLED, *EDITIONS])
        raise InputError(f"{source}: there is no such file, folder or edition.{hint}")
    files = _files(path)
    read = functools.partial(_read_files, path, files)
    large = sum(file.stat().st_size for file in files) > _CACHE_FROM_BYTES
    data = cached_dataset(files, read) if large else read()
    for note in data.attrs["notes"].splitlines():
        assume(note)
    return data


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = [
        file
        for file in path.iterdir()
        if file.is_file() and file.suffix.lower() in _TABLE_SUFFIXES and file.name[0] not in ".~"
    ]
    # The UN's corrections are published apart, and must come last to win.
    return sorted(files, key=lambda file: ("update" in file.name.lower(), file.name))


def _reader(keys: list[str]) -> ModuleType | None:
    return next((reader for reader in _READERS if reader.recognise(keys)), None)


def _read_files(path: Path, files: list[Path]) -> xr.Dataset:
    fingerprint = hashlib.sha256()
    assembly = Assembly(path.resolve().name)
    skipped, recognised = [], False
    for file in files:
        for sheet in sheets(file, _reader):
            reader = _reader(sheet.header.keys)
            if sheet.rows is None or reader is None:
                if path.is_dir() and bayespop.is_named_for_it(sheet.header.origin):
                    raise unrecognised(sheet.header, "country_code and years")
                skipped.append(sheet.header)
                continue
            records = Records(sheet.header.origin)
            reader.read(sheet, records)
            assembly.add(records)
            recognised = True
        with file.open("rb") as handle:
            fingerprint.update(hashlib.file_digest(handle, "sha256").digest())
    if skipped and not recognised:
        raise unrecognised(skipped[0], _EXPECTED)
    assembly.notes += [
        f"{header.origin}: holds no table that is used here, and was skipped."
        for header in skipped
        if not any(word in header.origin.casefold() for word in ("unlocations", "readme", "notes"))
    ]
    data = assembly.dataset()
    data.attrs["provenance"] += f" (SHA-256 {fingerprint.hexdigest()[:12]})"
    return data
