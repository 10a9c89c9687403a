"""Downloading an edition. A file reaches the cache only once it is whole and a real archive."""

import gzip
import time
import zipfile
from collections.abc import Callable
from pathlib import Path

import pooch
import requests

from popfutures.data.editions import EDITIONS, download_folder
from popfutures.data.readers.decoding import naming_damage
from popfutures.support.errors import InputError, require_choice
from popfutures.support.files import staged_file
from popfutures.support.progress import progress

_ATTEMPTS = 3
_TIMEOUT_SECONDS = 30


class _Bar:
    """The progress interface that pooch expects, over a bar of 100 parts."""

    def __init__(self, advance: Callable[[float], None]):
        self.advance, self.total = advance, 0

    def update(self, size: int) -> None:
        self.advance(100 * size / self.total if self.total else 0)

    def reset(self) -> None:
        self.total = 0

    close = reset


def _require_archive(path: Path) -> None:
    with path.open("rb") as handle:
        start = handle.read(2)
    if start not in (b"PK", b"\x1f\x8b"):
        raise InputError(f"{path.name}: the server sent a web page or text, not the archive")
    with naming_damage(path.name):
        if start == b"PK":
            with zipfile.ZipFile(path) as archive:
                if archive.testzip():
                    raise zipfile.BadZipFile("a checksum is wrong")
        else:
            with gzip.open(path) as stream:
                while stream.read(1 << 24):
                    pass


def _download(url: str, target: Path, pause: float) -> None:
    for attempt in range(1, _ATTEMPTS + 1):
        try:
            with staged_file(target) as scratch, progress(target.name, 100) as advance:
                fetcher = pooch.HTTPDownloader(_Bar(advance), 1 << 16, timeout=_TIMEOUT_SECONDS)
                fetcher(url, str(scratch), None)
                _require_archive(scratch)
            return
        except (requests.RequestException, InputError) as error:
            response = getattr(error, "response", None)
            refused = response is not None and response.status_code in (401, 403, 404, 410)
            if refused or attempt == _ATTEMPTS:
                raise
            time.sleep(pause * attempt)


def fetch(
    edition: str = "wpp2024", *, single_ages: bool = False, url: str | None = None, pause: float = 1
) -> Path:
    """Download what the cache lacks of an edition.

    Args:
        edition: `"wpp2024"`.
        single_ages: Also the large files by single age.
        url: A mirror with the UN's folder layout.
        pause: The wait, in seconds, before a retry.

    Returns:
        The folder, which `load(edition)` then reads.

    References:
        United Nations (2024), World Population Prospects 2024, standard CSV files.

    Examples:
        >>> import popfutures as pf
        >>> folder = pf.fetch("wpp2024")  # doctest: +SKIP
    """
    require_choice("edition", edition, EDITIONS)
    known, folder = EDITIONS[edition], download_folder(edition)
    base = (url or known.url).rstrip("/") + "/"
    wanted = known.files + (known.single_age_files if single_ages else ())
    missing = [file for file in wanted if not (folder / Path(file).name).is_file()]
    for position, file in enumerate(missing):
        try:
            _download(base + file, folder / Path(file).name, pause)
        except (requests.RequestException, InputError) as error:
            unreachable = isinstance(error, requests.ConnectionError | requests.Timeout)
            cause = "the server cannot be reached" if unreachable else str(error).rstrip(".")
            addresses = "".join(f"\n  {base}{name}" for name in missing[position:])
            raise InputError(
                f"could not fetch {edition}: {cause}. Download these by hand into {folder}:{addresses}"
            ) from None
    return folder
