"""The results that a command of this or an earlier release has written, read back."""

import contextlib
import re
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import pandas as pd
import xarray as xr

from popfutures.data.readers.sheets import first_sheet
from popfutures.data.readers.table import Table
from popfutures.projection.storage import open_result
from popfutures.runs.description import Run
from popfutures.runs.project_file import load_run
from popfutures.runs.record import RUN_FILE, Recorded, read_record
from popfutures.summaries.tables import LEVELS
from popfutures.support.arguments import Kind, kind_of, require_kind
from popfutures.support.errors import InputError, assume
from popfutures.support.file_names import as_path
from popfutures.support.notes import About
from popfutures.support.words import listed

_KINDS = {"projection": Kind.PROJECTION, "households": Kind.HOUSEHOLDS}
_WORDS = ("location", "indicator", "variant", "less", "sex", "quantity")
_WHOLE = ("code", "year", "age")
_ROWS = ("location", "code", "year")
#: The columns that each table must have.
_TABLES = {
    "summary.csv": (*_ROWS, "indicator", *LEVELS),
    "variants.csv": (*_ROWS, "indicator", "variant", *LEVELS),
    "differences.csv": (*_ROWS, "indicator", "variant", "less", *LEVELS),
    "by_age.csv": (*_ROWS, "sex", "age", "quantity", *LEVELS),
    "central.csv": (*_ROWS, "sex"),
}


def _as_written(text: str) -> str:
    """A name without the mark that kept a spreadsheet from running it."""
    return re.sub(r"^'(?=[=+\-@])", "", text)


def _frame(table: Table, columns: Sequence[str]) -> pd.DataFrame:
    found = {}
    for name in columns:
        column = table.header.column(name)
        if name in _WORDS:
            found[name] = table.parse(column, _as_written).astype(object)
        elif name in _WHOLE:
            found[name] = table.whole_numbers(column)
        else:  # a ratio is infinite where nobody is left to divide by
            cells = table.cells[:, column]
            cells[(cells == "inf") | (cells == "-inf")] = ""
            found[name] = table.numbers(column, optional=True)
    return pd.DataFrame(found)


class StoredResults(contextlib.ExitStack):
    """A folder of results, or one NetCDF file. Its files stay open until the `with` block ends."""

    def __init__(self, results: str | Path):
        super().__init__()
        self.path = path = as_path(results).expanduser()
        if not path.exists():
            raise InputError(f"{path}: there is no such folder of results.")
        self.record = Recorded()
        self.files = self._of_one_run() if path.is_dir() else {}
        #: By kind, with every trajectory. A run that kept only its summaries has neither.
        self.results: dict[Kind, xr.Dataset] = {}
        stored = [self.files[name] for name in self.files if name.endswith(".nc")]
        if path.is_file() and path.suffix.lower() in (".csv", ".toml", ".txt", ".xlsx"):
            raise InputError(f"give the whole folder of results, and not only {path.name}.")
        for file in stored if path.is_dir() else [path]:
            result = self.enter_context(open_result(file))
            require_kind(result, *_KINDS.values())
            self.results[kind_of(result) or Kind.PROJECTION] = result
        if not (self.results or "summary.csv" in self.files):
            raise InputError(
                f"{path} has no summary.csv and no projection.nc. Give the folder that the command "
                "run, project, subnational or households has written."
            )

    def _of_one_run(self) -> dict[str, Path]:
        """The folder's files. If two runs have left theirs, those of the one that wrote the summary."""
        names = (*(f"{kind}.nc" for kind in _KINDS), *_TABLES, RUN_FILE)
        files = {name: self.path / name for name in names if (self.path / name).is_file()}
        paths = (self.path / f"{kind}.txt" for kind in _KINDS)
        records = [(path.stat().st_mtime, read_record(path)) for path in paths if path.is_file()]
        if not records:
            return files
        summary = self.path / "summary.csv"
        self.record = max(records, key=lambda one: (one[1].has_written(summary), one[0]))[1]
        if not self.record.checksums:
            return files
        others = [name for name in files if name not in (*self.record.checksums, RUN_FILE)]
        if others:
            text = f"{listed(others)} in {self.path} is left out, since another run wrote it."
            assume(text, About.LEFT_OUT)
        return {name: file for name, file in files.items() if name not in others}

    def table(self, name: str) -> pd.DataFrame:
        """One of its CSV files; empty if it has no such file."""
        needed = _TABLES[name]
        parts = []
        for sheet in first_sheet(
            self.files[name], lambda keys: set(needed) <= set(keys), ", ".join(needed)
        ) if name in self.files else ():  # fmt: skip
            ages = [f"age_{key[3:]}" for key in sheet.header.keys if re.fullmatch(r"age\d+", key)]
            parts += [_frame(part, [*needed, *ages]) for part in sheet.chunks()]
        table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=needed)
        labels = [one for one in needed if one not in (*LEVELS, "location")]
        if (twice := table.duplicated(labels)).any():
            row = table[twice].iloc[0]
            raise InputError(f"{name} has two rows for {', '.join(map(str, row[labels]))}.")
        return table

    @cached_property
    def run(self) -> Run | None:
        """The run that wrote them, which the first releases did not record."""
        recorded = next((one for one in self.results.values() if "run" in one.attrs), None)
        source = self.files.get(RUN_FILE) if recorded is None else recorded  # users edit the file
        return None if source is None else load_run(source)

    def results_of(self, code: int) -> list[xr.Dataset]:
        """One place's projection and households, as they were before they joined their files."""
        found = []
        for stored in (one for one in self.results.values() if code in one.indexes["location"]):
            place, members = stored.sel(location=[code]).load(), stored.attrs.get(f"members_{code}")
            found.append(place if members is None else place.assign_attrs(members=members))
        return found
