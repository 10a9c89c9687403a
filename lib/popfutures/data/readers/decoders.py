"""PX, JSON-stat, Parquet, R's files and data frames, each as the rows of an ordinary table."""

import bz2
import gzip
import itertools
import json
import lzma
import math
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import IO, Any

import numpy as np
import pandas as pd

from popfutures.data.readers.decoding import (
    HEAD_BYTES,
    detect_encoding,
    naming_damage,
    require_cells,
    require_size,
)
from popfutures.support.errors import InputError
from popfutures.support.limits import MAX_DECODED_BYTES

#: By the name of each table in a file, its rows: any title, the headings, and then the figures.
Tables = Iterator[tuple[str, Iterable[Sequence[Any]]]]
_PX_STATEMENT = re.compile(
    r'\s*([A-Za-z-]+)(\[[^\]]*\])?\s*(\((?:"[^"]*"|[^")])*\))?\s*=((?:"[^"]*"|[^";])*+);'
)
_PX_START = re.compile(
    r"\s*(CHARSET|AXIS-VERSION|CODEPAGE|LANGUAGE|CREATION-DATE|DECIMALS|MATRIX)\s*=", re.I
)


def _whole(name: str, stream: Any) -> bytes:
    with naming_damage(name):
        data: bytes = stream.read(MAX_DECODED_BYTES + 1)
    require_size(
        f"{name}, unpacked", len(data) + (len(data) > MAX_DECODED_BYTES) * 2**20, MAX_DECODED_BYTES
    )
    return data


def _text(name: str, stream: IO[bytes]) -> str:
    data = _whole(name, stream)
    return data.decode(detect_encoding(data[: 16 * HEAD_BYTES]), "replace")


def _px_texts(value: str) -> list[str]:
    """A list of quoted texts. One that runs over several lines is quoted on each."""
    return ["".join(re.findall(r'"([^"]*)"', one)) for one in re.findall(r'(?:"[^"]*"\s*)+', value)]


def _px(name: str, stream: IO[bytes]) -> Tables:
    head, *data = re.split(r"(?im)(?:^|(?<=;))\s*DATA\s*=", _text(name, stream), maxsplit=1)
    said: dict[tuple[str, ...], list[str]] = {}
    at = 0
    while one := _PX_STATEMENT.match(head, at):
        at = one.end()
        if not one[2]:  # the file's first language
            said[one[1].upper(), *_px_texts(one[3] or "")] = _px_texts(one[4])
    if head[at:].strip() or not data or any(key[0] == "KEYS" for key in said):
        cause = (
            f"{head[at:].strip()[:40]!r} is no keyword"
            if head[at:].strip()
            else "it has KEYS, or no DATA"
        )
        raise InputError(f"{name}: this PX file cannot be read: {cause}. Export it as CSV.")
    names = [*said.get(("STUB",), ()), *said.get(("HEADING",), ())]
    axes = [said["VALUES", one] for one in names]
    require_cells(name, (size := math.prod(map(len, axes))) * (len(axes) + 1))
    cells = re.findall(r'"[^"]*"|[^\s,;]+', data[0])
    if len(cells) != size:
        raise InputError(
            f"{name}: its VALUES make {size:,} figures, but its DATA has {len(cells):,}."
        )
    figures = (
        "0" if cell == '"-"' else "" if set(cell) <= set('".') else cell.strip('"')
        for cell in cells
    )
    title = [*said.get(("TITLE",), ()), *said.get(("UNITS",), ()), *said.get(("REFPERIOD",), ())]
    headings = ["location" if ("MAP", one) in said else one for one in names]
    rows = (
        (*labels, float(one) if "." in one else one)
        for labels, one in zip(itertools.product(*axes), figures, strict=True)
    )
    yield "", itertools.chain([[" ".join(title)], [*headings, "value"]], rows)


def json_stat_cells(name: str, dataset: dict[str, Any]) -> tuple[pd.DataFrame, dict[str, Any]]:
    """A row of codes and the `value` for each figure of a JSON-stat dataset; and each dimension's categories."""
    layout = dataset if "id" in dataset else dataset["dimension"]  # as in its first version
    sizes, values = layout["size"], dataset["value"]
    if isinstance(values, list):
        if len(values) != math.prod(sizes):
            raise InputError(
                f"{name}: its sizes make {math.prod(sizes):,} figures, but it has {len(values):,}."
            )
        values = dict(enumerate(values))
    require_cells(name, len(values) * (len(sizes) + 1))
    given = {int(at): value for at, value in values.items() if value is not None}
    at = sorted(given)
    cells, categories = {}, {one: dataset["dimension"][one]["category"] for one in layout["id"]}
    for one, size, positions in zip(
        categories, sizes, np.unravel_index(np.array(at, int), sizes), strict=True
    ):
        index = categories[one].get("index") or list(categories[one]["label"])
        codes = sorted(index, key=index.__getitem__) if isinstance(index, dict) else index
        if len(codes) != size:
            raise InputError(f"{name}: {one!r} has {len(codes)} categories, and not {size}.")
        cells[one] = np.array(codes, object)[positions]
    return pd.DataFrame(cells).assign(value=np.array([given[k] for k in at], object)), categories


def _json_stat(name: str, stream: IO[bytes]) -> Tables:
    whole = json.loads(_text(name, stream))
    bundle = {"": whole} if "dimension" in whole else whole
    if not all(isinstance(one, dict) and "dimension" in one for one in bundle.values()):
        raise InputError(f"{name}: this JSON is not JSON-stat. Download it as that, or as CSV.")
    for title, dataset in bundle.items():
        cells, categories = json_stat_cells(name, dataset)
        roles, columns = dataset.get("role") or dataset["dimension"].get("role") or {}, []
        for one, category in categories.items():
            heading = dataset["dimension"][one].get("label", one)
            if one == "geo" or one in roles.get("geo", ()):
                heading = "location"
                columns += [cells[one].rename("code")] * (len(cells[one].unique()) > 1)
            texts = {
                code: category.get("label", {}).get(code, code) for code in cells[one].unique()
            }
            columns.append(
                cells[one].map(texts).rename("year" if one in roles.get("time", ()) else heading)
            )
            for code, unit in category.get("unit", {}).items():
                scale = {3: "thousands", 6: "millions"}.get(unit.get("multiplier"))
                texts[code] = scale or unit.get("label") or unit.get("base", "")
            columns += [cells[one].map(texts).rename("unit")] * ("unit" in category)
        rows = rows_of(pd.concat([*columns, cells.value], axis=1))
        yield title * (len(bundle) > 1), itertools.chain([[dataset.get("label", "")]], rows)


def rows_of(frame: pd.DataFrame) -> Iterator[Sequence[Any]]:
    """The headings and rows of a data frame. An index counts unless it only numbers the rows."""
    if (
        any(frame.index.names)
        or not str(frame.index[:1].tolist()).strip("[']").isdecimal()
        or isinstance(frame.index, pd.MultiIndex)
    ):
        frame = frame.rename_axis(
            [name or " " * (k + 1) for k, name in enumerate(frame.index.names)]
        ).reset_index()
    headings = (frame.columns.get_level_values(k) for k in range(frame.columns.nlevels))
    columns = (one.astype(object).where(one.notna(), "") for _, one in frame.items())
    return itertools.chain(map(list, headings), zip(*columns, strict=True))


def _parquet(name: str, stream: IO[bytes]) -> Tables:
    from pyarrow.parquet import ParquetFile

    about = ParquetFile(stream).metadata
    require_cells(name, about.num_rows * about.num_columns)
    unpacked = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
    require_size(f"{name}, unpacked", unpacked, MAX_DECODED_BYTES)
    # As categories, a long label that is repeated is held only once.
    paths = [about.schema.column(k).path for k in range(about.num_columns)]
    yield "", rows_of(ParquetFile(stream, read_dictionary=paths).read().to_pandas())


def _r_days(days: Any, *_: object) -> Any:
    """R counts from 1970 in Greenwich, so the nearest midnight is the one that was meant."""
    return pd.to_datetime(np.ma.filled(days.astype(float), np.nan).round(), unit="D")


def _r_frames(title: str, found: object) -> Iterator[tuple[str, pd.DataFrame]]:
    if isinstance(found, pd.DataFrame):
        yield title, found
    for name, one in found.items() if isinstance(found, dict) else ():
        yield from _r_frames(f"{title}${name}".lstrip("$"), one)


def _r_data(name: str, stream: IO[bytes]) -> Tables:
    import rdata

    def within_limit(expand: Any) -> Any:  # R stores a sequence by its length and its first value
        return lambda state: require_cells(name, int(state.value[0])) or expand(state)  # type: ignore[func-returns-value]

    usual = rdata.parser.DEFAULT_ALTREP_MAP
    checked = {
        kind: within_limit(one) if kind.startswith(b"compact") else one
        for kind, one in usual.items()
    }
    data = _whole(name, stream)
    with warnings.catch_warnings(
        action="ignore"
    ):  # about classes that are read as plain data frames
        ending = ".rda" if data.startswith(b"RD") else ".rds"
        parsed = rdata.parser.parse_data(data, altrep_constructor_dict=checked, extension=ending)
        dates: dict[Any, Any] = {
            "Date": _r_days,
            "POSIXct": lambda seconds, _: _r_days(seconds / 86400),
        }
        found = rdata.conversion.convert(parsed, {**rdata.conversion.DEFAULT_CLASS_MAP, **dates})
    frames = dict(_r_frames("", found))
    if not frames:
        raise InputError(f"{name}: this R file holds no data frame.")
    for title, frame in frames.items():
        require_cells(name, frame.size)
        yield title * (len(frames) > 1), rows_of(frame)


def decoded(name: str, stream: Any) -> list[tuple[str, Iterable[Sequence[Any]]]] | None:
    """The tables of a file in one of these formats, which its first bytes show; None for any other."""
    with naming_damage(name):
        head = stream.read(HEAD_BYTES)
        stream.seek(0)
        for mark, opened in (
            (b"BZh", bz2.open),
            (b"\xfd7zXZ", lzma.open),
            (b"\x1f\x8b", gzip.open),
        ):
            if head.startswith(mark):
                head = (stream := opened(stream)).read(HEAD_BYTES)
                stream.seek(0)
    text = head.decode(detect_encoding(head), "replace")
    formats: dict[str, tuple[object, Callable[[str, IO[bytes]], Tables]]] = {
        "Parquet": (head.startswith(b"PAR1"), _parquet),
        "an R file": (re.match(rb"RD[XAB][23]\n|X\n\0\0\0[\2\3]", head), _r_data),
        "PX": (_PX_START.match(text), _px),
        "JSON-stat": (re.match(r'\s*\{\s*"', text), _json_stat),
    }
    for kind, (_, read) in (one for one in formats.items() if one[1][0]):
        try:
            return list(read(name, stream))
        except InputError:
            raise
        except Exception as error:  # the libraries raise whatever they meet in a damaged file
            cause = "it lacks " * isinstance(error, KeyError) + str(error)[:80]
            cause = cause or "it is cut short, or holds more than tables"
            raise InputError(
                f"{name}: this looks like {kind}, but cannot be read as such: {cause}."
            ) from None
    return None
