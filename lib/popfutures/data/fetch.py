"""Downloading an edition. A file reaches the cache only once it is whole and a real archive."""

import datetime
import email.utils
import gzip
import shutil
import time
import zipfile
from pathlib import Path

import requests
import urllib3

from popfutures.data.editions import EDITIONS, download_folder
from popfutures.data.readers.decoding import naming_damage
from popfutures.support.errors import InputError, require_choice
from popfutures.support.files import staged_file
from popfutures.support.progress import progress

_ATTEMPTS = 3
_TIMEOUT_SECONDS = 30
_LONGEST_WAIT = 120  # seconds
_GZIP, _ZIP = b"\x1f\x8b", b"PK"


class _Failure(InputError):
    """Why a download failed; and the seconds until it may be tried again, or None if it may not."""

    def __init__(self, cause: str, wait: float | None = 0):
        super().__init__(cause)
        self.wait = wait


def _asked_wait(header: str) -> float:
    """`Retry-After` is seconds or a date."""
    if header.strip().isdecimal():
        return float(header)
    try:
        then = email.utils.parsedate_to_datetime(header).replace(tzinfo=datetime.UTC)
    except ValueError:
        return 0
    return (then - datetime.datetime.now(datetime.UTC)).total_seconds()


def _require_success(response: requests.Response) -> None:
    answer = f"the server answered {response.status_code} ({response.reason})"
    if response.status_code in (401, 403, 404, 410):
        raise _Failure(answer, None)
    if not response.ok:
        wait = _asked_wait(response.headers.get("Retry-After", ""))
        if wait > _LONGEST_WAIT:
            raise _Failure(f"{answer}, and asks for a wait of {wait / 60:,.0f} minutes", None)
        raise _Failure(answer, wait)


def _save(url: str, path: Path) -> None:
    """The bytes as they are sent, since a server may call a `.gz` file's own packing an encoding."""
    headers = {"Accept-Encoding": "identity"}
    with requests.get(url, headers=headers, stream=True, timeout=_TIMEOUT_SECONDS) as response:
        _require_success(response)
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
                raise _Failure(f"the reply for {path.name} was cut off before its end")
            if not file.tell():
                raise _Failure(f"the server sent an empty reply for {path.name}")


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
    for attempt in range(1, _ATTEMPTS + 1):
        try:
            with staged_file(target) as scratch:
                _save(url, scratch)
                _unwrap(scratch)
                _require_archive(scratch)
            return
        except (requests.RequestException, InputError) as error:
            wait = error.wait if isinstance(error, _Failure) else 0
            if wait is None or attempt == _ATTEMPTS:
                raise
            time.sleep(max(wait, pause * attempt))


def fetch(
    edition: str = "wpp2024", *, single_ages: bool = False, url: str | None = None, pause: float = 1
) -> Path:
    """Download what the cache lacks of an edition.

    Args:
        edition: `"wpp2024"`.
        single_ages: Also the large files by single age.
        url: A mirror with the UN's folder layout.
        pause: The wait, in seconds, before a retry, unless the server asks for a longer one.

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
