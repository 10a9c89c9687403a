"""Bytes to lines of text: archives, size limits and encodings."""

import codecs
import contextlib
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from popfutures.data.readers.vocabulary import SEXES, said_in
from popfutures.support.errors import InputError
from popfutures.support.limits import MAX_FILE_BYTES, MAX_TABLE_CELLS, MAX_UNPACKED_BYTES

HEAD_BYTES = 1 << 18
_LONGEST_LINE = 1 << 20
_DAMAGE = (
    EOFError,
    lzma.LZMAError,
    zlib.error,
    gzip.BadGzipFile,
    zipfile.BadZipFile,
    NotImplementedError,
)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_PAGES = (
    "cp1251",
    "gb18030",
    "cp932",
    "cp949",
    "big5",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp874",
)
_LATIN_PAGES = ("cp1252", "cp1250", "mac_roman", "cp850")


def _as_windows(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# A long file can look like UTF-8 until its first accented name.
codecs.register_error("popfutures-windows", _as_windows)


@contextlib.contextmanager
def naming_damage(name: str) -> Iterator[None]:
    """Turn the errors of a broken archive into one message."""
    try:
        yield
    except _DAMAGE as error:
        raise InputError(f"{name}: the archive is truncated or damaged ({error}).") from error


def require_size(name: str, size: int, limit: int) -> None:
    """Refuse a file above a limit."""
    if size > limit:
        raise InputError(
            f"{name}: {size / 2**20:,.0f} MB is above the limit of {limit >> 20:,} MB."
        )


def require_cells(name: str, cells: int, limit: int = MAX_TABLE_CELLS) -> None:
    """Refuse a table above a limit."""
    if cells > limit:
        raise InputError(
            f"{name}: a table may have {limit:,} cells, and this has more. Download fewer places or years."
        )


def require_small_sheets(path: Path) -> None:
    """A sheet is held as a rectangle, so two cells that lie far apart could fill all memory."""
    if not zipfile.is_zipfile(path):
        return
    with naming_damage(path.name), zipfile.ZipFile(path) as archive:
        require_size(
            f"{path.name}, unpacked",
            sum(one.file_size for one in archive.infolist()),
            MAX_FILE_BYTES,
        )
        for entry in (one for one in archive.namelist() if re.search(r"worksheets/[^/]+$", one)):
            rows, columns = 0, {b""}
            with archive.open(entry) as sheet:
                while block := sheet.read(1 << 22):
                    filled = re.findall(rb' r="([A-Z]{1,3})(\d{1,7})"[^>/]*>', block)
                    rows, columns = (
                        max([rows, *(int(row) for _, row in filled[-9:])]),
                        columns | {one for one, _ in filled},
                    )
            width = max(sum((c - 64) * 26**k for k, c in enumerate(one[::-1])) for one in columns)
            require_cells(path.name, rows * width, 3 * MAX_TABLE_CELLS)


def is_workbook(path: Path) -> bool:
    """Whether the file is an Excel or OpenDocument workbook, whatever its name."""
    with path.open("rb") as handle:
        start = handle.read(4)
    if start != b"PK\x03\x04":
        return start == b"\xd0\xcf\x11\xe0"
    with naming_damage(path.name), zipfile.ZipFile(path) as archive:
        return bool({"[Content_Types].xml", "mimetype"} & set(archive.namelist()))


def byte_streams(path: Path) -> Iterator[tuple[str, IO[bytes]]]:
    """Each file inside `path`, which may be plain, gzipped or a zip archive, with its name."""
    require_size(path.name, path.stat().st_size, MAX_FILE_BYTES)
    with path.open("rb") as handle:
        if handle.peek(4)[:4] != b"PK\x03\x04":
            yield path.name, _unzipped(handle)
            return
        with naming_damage(path.name), zipfile.ZipFile(handle) as archive:
            entries = sorted(archive.infolist(), key=lambda entry: entry.filename)
            require_size(path.name, sum(e.file_size for e in entries), MAX_UNPACKED_BYTES)
            for entry in entries:
                if entry.flag_bits & 1:
                    raise InputError(f"{path.name}: the archive has a password; unpack it first.")
                if not entry.is_dir() and not Path(entry.filename).name.startswith("."):
                    with archive.open(entry) as member:
                        yield f"{path.name}/{entry.filename}", _unzipped(member)


def _unzipped(stream: Any) -> Any:
    return gzip.GzipFile(fileobj=stream) if stream.peek(2)[:2] == b"\x1f\x8b" else stream


def detect_encoding(head: bytes) -> str:
    """The encoding that a file marks or shows; for a legacy code page, the likeliest."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head[:400].count(0) > len(head[:400]) / 4:
        return "utf-16-le" if head[1:400:2].count(0) > head[:400:2].count(0) else "utf-16-be"
    if head.isascii():
        return "utf-8"
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    if 5 * text.count("\ufffd") <= beyond_ascii:  # allowing a stray byte
        return "utf-8"
    words = b" ".join(dict.fromkeys(re.findall(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*", head)))
    if not re.search(rb"[\x80-\xff]{4}", words):  # accents among Latin letters
        return min(_LATIN_PAGES, key=lambda page: _oddities(words.decode(page, "replace")))
    from charset_normalizer import from_bytes

    def known_words(page: str) -> int:
        return len({*said_in(words[:4000].decode(page, "replace"), *SEXES, "total", "population")})

    match = from_bytes(words, cp_isolation=list(_OTHER_PAGES)).best()
    return match.encoding if match else max(("cp1252", *_OTHER_PAGES), key=known_words)


def _oddities(text: str) -> int:
    triples = zip(" " + text, text, text[1:] + " ", strict=False)
    return sum(
        not (now.isalpha() or now in "–—’‘“”©…\xa0")  # noqa: RUF001
        or (now.isupper() and before.isalpha() and (before.islower() or after.islower()))
        for before, now, after in triples
        if not now.isascii()
    )


class Lines(Iterator[str]):
    """A stream's text as it is read: line by line, or many lines at once."""

    def __init__(self, name: str, text: io.TextIOWrapper):
        self._name, self._text, self._size = name, text, 0

    def __next__(self) -> str:
        if line := self.block(0):
            return line
        raise StopIteration

    def block(self, size: int) -> str:
        """So many characters, and the rest of their last line."""
        try:
            text = (self._text.read(size) if size else "") + self._text.readline(_LONGEST_LINE)
        except _DAMAGE:
            with naming_damage(self._name):
                raise
        self._size += len(text)
        if self._size > MAX_UNPACKED_BYTES:
            require_size(self._name, self._size, MAX_UNPACKED_BYTES)
        return text

    def require_cells(self, width: int, limit: int) -> None:
        """Refuse too many rows of this width. Counting them is quick, and takes no memory."""
        stream: Any = self._text.buffer
        rows = size = 0
        with naming_damage(self._name):
            at, _ = stream.tell(), stream.seek(0)
            while block := stream.read(1 << 22):
                rows, size = rows + max(block.count(b"\n"), block.count(b"\r")), size + len(block)
                require_cells(self._name, rows * width, limit)
                require_size(f"{self._name}, unpacked", size, MAX_FILE_BYTES)
            stream.seek(at)

    def __del__(self) -> None:
        with contextlib.suppress(ValueError, OSError):
            self._text.detach()  # the stream is its opener's to close


def text_lines(name: str, stream: IO[bytes]) -> tuple[str, Lines]:
    """The stream's encoding, and its lines as they are read."""
    with naming_damage(name):
        encoding = detect_encoding(stream.read(HEAD_BYTES))
        stream.seek(0)
    errors = "popfutures-windows" if encoding.startswith("utf-8") else "replace"
    return encoding, Lines(name, io.TextIOWrapper(stream, encoding, errors, newline=""))
