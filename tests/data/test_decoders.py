"""PX, JSON-stat, Parquet, R's files and data frames give what the same table gives as text."""

import base64
import gzip
import json
import lzma
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
import rdata

import popfutures as pf
from tests.data import offices
from tests.data.test_general_reader import assert_is_the_population


def sparse():
    return offices.json_stat(value=dict(enumerate(offices.frame().population.tolist())))


def first_version():
    whole = json.loads(offices.json_stat())
    layout = {key: whole.pop(key) for key in ("id", "size")}
    return json.dumps({"dataset": whole | {"dimension": whole["dimension"] | layout}})


WRITERS = {
    "a.px": lambda path: path.write_text(offices.px(), encoding="cp1252", newline="\r\n"),
    "px.txt": lambda path: path.write_text(offices.px(), encoding="utf-8-sig"),
    "a.px.gz": lambda path: path.write_bytes(gzip.compress(offices.px().encode("utf-16"))),
    "a.json": lambda path: path.write_text(offices.json_stat(), encoding="utf-8"),
    "sparse.json": lambda path: path.write_text(sparse(), encoding="utf-8-sig"),
    "first.json": lambda path: path.write_text(first_version()),
    "a.parquet": lambda path: offices.frame().to_parquet(path),
    "indexed.parquet": lambda path: offices.frame().set_index(["region", "year"]).to_parquet(path),
    "a.rda": lambda path: rdata.write_rda(path, {"people": as_r_holds_it()}, compression="xz"),
    "a.rds": lambda path: rdata.write_rds(path, as_r_holds_it()),
}


def as_r_holds_it():
    kinds = {
        "region": "category",
        "year": "int32",
        "sex": "category",
        "age": "category",
        "population": float,
    }
    return offices.frame().astype(kinds).set_axis(pd.RangeIndex(1, len(offices.frame()) + 1))


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_the_population_and_a_damaged_file_a_message(tmp_path, name):
    WRITERS[name](path := tmp_path / name)
    assert_is_the_population(pf.load(path))
    whole = path.read_bytes()
    for share in (0.1, 0.5, 0.9):
        path.write_bytes(whole[: int(share * len(whole))])
        with pytest.raises(pf.InputError, match=name):
            pf.load(path)


def test_a_data_frame_is_read_long_or_wide_and_takes_options():
    frame = offices.frame()
    wide = frame.pivot(index=["region", "year"], columns=["sex", "age"], values="population")
    for one in (frame, wide, frame.sample(frac=1, random_state=1)):
        assert_is_the_population(pf.load(one))
    assert frame.equals(offices.frame())
    one_year = frame[frame.year == 2020].drop(columns="year")
    with pytest.raises(pf.InputError, match=r'its year; set its attrs\["options"\]'):
        pf.load(one_year)
    one_year.attrs["options"] = "year=2020"
    assert pf.Place(pf.load("bundled", one_year), "Alder").base_year == 2020


def test_the_tidy_format_is_the_same_as_a_data_frame(example):
    as_file, as_frame = pf.load(example), pf.load(pd.read_csv(example, comment="#"))
    assert as_frame.drop_attrs().identical(as_file.drop_attrs())


def test_in_px_a_dash_is_zero_and_dots_are_missing(write):
    first = f"DATA=\n{offices.expected('Alder', 2019)[0, 0]:.0f}"
    read = pf.load(write(offices.px().replace(first, 'DATA=\n"-"')))
    assert pf.Place(read, "Alder").at("population", 2019)[0, 0] == 0
    with pytest.raises(pf.InputError, match=r"row 3, column 'value': the value is missing"):
        pf.load(write(offices.px().replace(first, 'DATA=\n".."')))


def repeated(path, packed, head, block):
    """Compressed parts may follow each other, so one is packed once."""
    path.write_bytes(packed(head) + 20 * packed(block))


def far_apart(path):
    import xlsxwriter

    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, "age")
        sheet.write(1_000_000, 16_000, 1)


def multiplied_px(path):
    values = ",".join(f'"{k}"' for k in range(2000))
    axes = "".join(f'VALUES("{name}")={values};' for name in "abc")
    path.write_text(f'CHARSET="ANSI";STUB="a","b";HEADING="c";{axes}DATA=1;')


def zipped_rows(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("a.csv", b"age,female,male\n" + b"0,1,1\n" * 8_000_000)


BOMBS = {
    "rows.zip": zipped_rows,
    "tidy.gz": lambda path: repeated(path, gzip.compress, b"a,b,c,d,indicator,value\n", b",\n" * 2**20),
    "a.px": multiplied_px,
    "a.xlsx": far_apart,
    "a.parquet": lambda path: pd.DataFrame(np.zeros((3_000_000, 8), np.int8)).rename(columns=str).to_parquet(path),
    "a.rda": lambda path: repeated(path, lzma.compress, b"RDX3\nX\n", bytes(2**24)),
}  # fmt: skip
UNDER_A_CAP = """
import resource, sys
import popfutures as pf, pyarrow.parquet, python_calamine, rdata
pf.load
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**30,) * 2)
for path in sys.argv[1:]:
    try:
        pf.load(path)
    except pf.InputError as error:
        print(error)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_files_that_unpack_or_multiply_out_are_refused_within_a_gigabyte(tmp_path):
    for name, make in BOMBS.items():
        make(tmp_path / name)
    command = [sys.executable, "-c", UNDER_A_CAP, *(tmp_path / name for name in BOMBS)]
    refusals = subprocess.run(
        command, capture_output=True, text=True, check=True
    ).stdout.splitlines()
    assert len(refusals) == len(BOMBS)
    assert all("a table may have" in one or "above the limit" in one for one in refusals), refusals


RESAVED = {
    "text as bytes": lambda f: f.assign(region=f.region.str.encode("utf-8")),
    "years as fractions": lambda f: f.astype({"year": float, "population": "float32"}),
    "dates with a time zone": lambda f: f.assign(
        year=pd.to_datetime(f.year.astype(str) + "-07-01", utc=True)
    ),
    "a column of lists": lambda f: f.assign(tags=[["a", "b"]] * len(f)),
    "the figures first": lambda f: f[f.columns[::-1]],
}


@pytest.mark.parametrize("name", RESAVED)
def test_parquet_gives_the_same_whatever_the_types_of_its_columns(tmp_path, name):
    RESAVED[name](offices.frame()).to_parquet(tmp_path / "a.parquet")
    assert_is_the_population(pf.load(tmp_path / "a.parquet"))


#: R's `save` of a list of two data frames, with 5 people on 1 January 2020. Alder has that day as a
#: Date, and Birch as a POSIXct in Oslo's time, which is still 2019 in Greenwich.
SAVED_BY_R = (
    "H4sIAAAAAAAAAwtyiTDmiuBiYGBgZmBhZWZgZgUyGVhDQ9x0LRgYWJiAHEYGFgZOEF3CwMAkDGQABZmFwToYGASQFLA6"
    "5qSkFgHF+UCCDhevNjCAAYoprMk5icXFaDpZXBJLUoH0PyCGaBZhYMCmOS8xNxWmmRkqyFaUmp6ZnwczqjI1sQjK5irI"
    "LyjNSSwByYINYvqPZjFXSmJJol5aEdBYNKs4i/LL9WDW8YJ8DfLNfyCAuBN7CDhlFiVnwELA8XrTlz1wT8DtZoIqZg/w"
    "D/aMSC6BeQPMLUH3cUlVfl4qmjXcrqVF+QWp+v7FOfm4Q40ZZiFNAorlP/ZwQbEZ5lXGRBgjCerefwBiH6OLeQIAAA=="
)


def test_the_dates_of_r_are_read_in_a_list_of_data_frames(tmp_path):
    (tmp_path / "a.rda").write_bytes(base64.b64decode(SAVED_BY_R))
    read = pf.load(tmp_path / "a.rda")
    assert sorted(read["name"].values) == ["Alder", "Birch"]
    assert (read.total_population.sel(year=2020) == 5).all()
    assert (read.population_date == 0).all()


def test_other_json_is_refused_as_no_json_stat(write):
    with pytest.raises(pf.InputError, match="is not JSON-stat"):
        pf.load(write('{"columns": [{"code": "year"}], "data": []}'))
