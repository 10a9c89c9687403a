"""Downloading an edition. A file reaches the cache only once it is whole and a real archive."""

import gzip
import shutil
import zipfile
from pathlib import Path

import requests
import urllib3

from popfutures.data.editions import EDITIONS, LATEST, download_folder
from popfutures.data.eurostat_api import EUROSTAT, fetch_eurostat
from popfutures.data.ilostat import ILOSTAT, fetch_ilostat
from popfutures.data.locations import Location
from popfutures.data.readers.decoding import naming_damage
from popfutures.data.web import TIMEOUT_SECONDS, Failure, in_words, require_success, with_retries
from popfutures.data.world_bank_api import fetch_latest
from popfutures.support.errors import InputError, require_choice
from popfutures.support.files import staged_file
from popfutures.support.progress import progress

_GZIP, _ZIP = b"\x1f\x8b", b"PK"


def _save(url: str, path: Path) -> None:
    """The bytes as they are sent, since a server may call a `.gz` file's own packing an encoding."""
    headers = {"Accept-Encoding": "identity"}
    with requests.get(url, headers=headers, stream=True, timeout=TIMEOUT_SECONDS) as response:
        require_success(response)
        length = response.headers.get("Content-Length", "")
        size = int(length) if length.isdecimal() else None
        with path.open("wb") as file, progress(path.name, size) as advance:
            try:
                for part in response.raw.stream(1 << 16, decode_content=False):
                    advance(file.write(part))
                whole = size is None or file.tell() >= size
            except urllib3.exceptions.HTTPError:
                whole = False
            if not whole:
                raise Failure(f"the reply for {path.name} was cut off before its end")
            if not file.tell():
                raise Failure(f"the server sent an empty reply for {path.name}")


def _unwrap(path: Path) -> None:
    """Take off a layer of gzip that the server has put around an archive or a web page."""
    with path.open("rb") as handle:
        if handle.read(2) != _GZIP:
            return
    inner = path.with_name(f"{path.name}.inner")
    with naming_damage(path.name), gzip.open(path) as stream:
        if not stream.peek(2).startswith((_GZIP, _ZIP, b"<")):
            return
        with inner.open("wb") as file:
            shutil.copyfileobj(stream, file)
    inner.replace(path)


def _require_archive(path: Path) -> None:
    with path.open("rb") as handle:
        start = handle.read(2)
    if start not in (_ZIP, _GZIP):
        raise InputError(f"{path.name}: the server sent a web page or text, not the archive")
    with naming_damage(path.name):
        if start == _ZIP:
            with zipfile.ZipFile(path) as archive:
                if archive.testzip():
                    raise zipfile.BadZipFile("a checksum is wrong")
        else:
            with gzip.open(path) as stream:
                while stream.read(1 << 24):
                    pass


def _download(url: str, target: Path, pause: float) -> None:
    def whole() -> None:
        with staged_file(target) as scratch:
            _save(url, scratch)
            _unwrap(scratch)
            _require_archive(scratch)

    with_retries(whole, pause)


def fetch(
    edition: str = "wpp2024",
    *,
    country: Location | None = None,
    level: str | None = None,
    single_ages: bool = False,
    url: str | None = None,
    pause: float = 1,
) -> Path:
    """Download what the cache lacks of a UN edition, or figures of the World Bank, the ILO or Eurostat.

    Args:
        edition: `"wpp2024"`; `"latest"`, which is downloaded anew each time, and kept under its date;
            `"ilostat"`, for labour force participation; or `"eurostat"`, for a country's regions.
        country: For the last two, its name or code.
        level: For `"eurostat"`, `"nuts2"` (the default) or `"nuts3"`.
        single_ages: Also the large files by single age.
        url: A mirror with the UN's folder layout, or one of `https://api.worldbank.org/v2`,
            `https://rplumber.ilo.org` or `https://ec.europa.eu/eurostat/api/dissemination`.
        pause: The wait, in seconds, before a retry, unless the server asks for a longer one.

    Returns:
        The folder, which `load(edition)` then reads. For `"ilostat"` it is a file, for `read_profile`;
        and for `"eurostat"` a file for `load`.

    References:
        United Nations (2024), World Population Prospects 2024, standard CSV files.

    Examples:
        >>> import popfutures as pf
        >>> folder = pf.fetch("wpp2024")  # doctest: +SKIP
    """
    require_choice("edition", edition, [*EDITIONS, LATEST, ILOSTAT, EUROSTAT])
    if single_ages and edition not in EDITIONS:
        raise InputError(f"{edition} has no single ages.")
    if level is not None and edition != EUROSTAT:
        raise InputError(f"only {EUROSTAT} has levels of regions.")
    if edition in (ILOSTAT, EUROSTAT):
        if country is None:
            raise InputError(f"name a country, as in: popfutures data fetch {edition} Sweden")
        if edition == EUROSTAT:
            return fetch_eurostat(country, "nuts2" if level is None else level, url, pause)
        return fetch_ilostat(country, url, pause)
    if country is not None:
        raise InputError(f"{edition} is fetched for all countries at once, so name none.")
    if edition == LATEST:
        return fetch_latest(url, pause).parent
    known, folder = EDITIONS[edition], download_folder(edition)
    base = (url or known.url).rstrip("/") + "/"
    wanted = known.files + (known.single_age_files if single_ages else ())
    missing = [file for file in wanted if not (folder / Path(file).name).is_file()]
    for position, file in enumerate(missing):
        try:
            _download(base + file, folder / Path(file).name, pause)
        except (requests.RequestException, InputError) as error:
            addresses = "".join(f"\n  {base}{name}" for name in missing[position:])
            raise InputError(
                f"could not fetch {edition}: {in_words(error)}. Download these by hand into {folder}:{addresses}"
            ) from None
    return folder
