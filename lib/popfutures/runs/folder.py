"""A folder of results, whose files appear together or not at all."""

import contextlib
import gc
import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from popfutures.data.locations import fold, un_countries, un_regions
from popfutures.planning.profiles import is_by_period, label_and_unit
from popfutures.projection.storage import append_place
from popfutures.runs.record import Meaning, Record
from popfutures.summaries.indicators import indicators
from popfutures.summaries.tables import summary_of
from popfutures.support.files import staged_folder, to_csv

_LONGEST_NAME = 100  # bytes


class Stage:
    """The unfinished files of a run, in the hidden folder `path`. Its tables may be of some `years` only."""

    def __init__(self, path: Path, record: Record, years: Sequence[int] = ()):
        self.path, self.record, self._years = path, record, years
        self.keeps_trajectories, self.without_charts = True, set[int]()
        self._in_file_names: dict[str, int] = {}
        self.summaries: list[pd.DataFrame] = []
        #: Each indicator in words, with its unit.
        self.labels: dict[str, tuple[str, str]] = {}
        #: What a workbook shows, by the name of the file that has or would have it.
        self.tables: dict[str, list[pd.DataFrame]] = {"summary.csv": self.summaries}

    def add(self, result: xr.Dataset, file: str, further: xr.Dataset | None = None) -> None:
        """Add a place to the NetCDF `file`, and to the summary with any `further` indicators."""
        if self.summaries:  # the last place's charts hold cycles, and a command collects rarely
            gc.collect(0)
        if self.keeps_trajectories:
            append_place(result, self.path / file)
        found = indicators(result)
        if further is not None:
            found = found.assign({name: further.variables[name] for name in further.data_vars})
            for name, values in further.items():
                self.record.further[str(name)] = Meaning(
                    *label_and_unit(values), is_by_period(values)
                )
        self.summaries.append(summary_of(found))
        self.add_labels(found)
        self.record.add(result)

    def add_labels(self, found: xr.Dataset) -> None:
        """Take note of the words and units of these indicators."""
        self.labels |= {str(name): label_and_unit(values) for name, values in found.items()}

    def add_table(self, table: pd.DataFrame, file: str) -> None:
        """Add rows to a CSV file, and keep them for a workbook."""
        self.add_rows(table, file)
        self.tables.setdefault(file, []).append(table)

    def add_text(self, text: str, file: str) -> None:
        """Add lines to a file, which the first place begins."""
        with (self.path / file).open("a", encoding="utf-8", newline="") as handle:
            handle.write(text)

    def add_rows(self, table: pd.DataFrame, file: str) -> None:
        """Add a place's rows to a CSV file."""
        rows = to_csv(self.named(table, file))
        self.add_text(rows.partition("\n")[2] if (self.path / file).exists() else rows, file)

    def named(self, table: pd.DataFrame, file: str) -> pd.DataFrame:
        """The rows for the years that were named. A target has a year of its own."""
        return (
            table[table.year.isin(self._years)] if self._years and file != "targets.csv" else table
        )

    def _in_file_name(self, code: int, name: str) -> str:
        """A place's name in letters and hyphens. The UN's places go by their codes."""
        if code in un_countries().index or code in un_regions():
            return str(code)
        words = re.findall(r"[^\W_]+", unicodedata.normalize("NFC", name.lower()))
        plain = "-".join(words).encode()[:_LONGEST_NAME].decode(errors="ignore") or "place"
        plain = f"place-{plain}" if plain.isdecimal() else plain
        names = itertools.chain([plain], (f"{plain}-{k}" for k in itertools.count(2)))
        # Some file systems tell neither cases nor accents apart.
        return next(one for one in names if self._in_file_names.setdefault(fold(one), code) == code)

    def add_charts(self, figures: Mapping[str, Any], code: int, place: str) -> None:
        """Write a place's charts, each under its own name and the place's."""
        from popfutures.charts.style import png

        for name, figure in figures.items():
            (self.path / f"{name}-{self._in_file_name(code, place)}.png").write_bytes(png(figure))


@contextlib.contextmanager
def results_folder(
    record: Record, inputs: Iterable[Path] = (), years: Sequence[int] = ()
) -> Iterator[Stage]:
    """Yield a stage for the `record`'s folder, and finish it with `summary.csv` and that record.

    What an earlier run left in the folder is then removed, unless it is among this one's `inputs`.
    """
    with staged_folder(record.folder) as path:
        yield (stage := Stage(path, record, years))
        record.summary = stage.named(pd.concat(stage.summaries), "summary.csv")
        stage.add_rows(record.summary, "summary.csv")
        record.write(path)
    record.clear_earlier(list(inputs))
