"""What the commands print and write."""

import gc
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from popfutures.cli.record import Record
from popfutures.data.readers.options import split_source
from popfutures.data.schema import edition_of
from popfutures.projection.storage import append_place
from popfutures.summaries.tables import summarize
from popfutures.support.files import staged_folder, to_csv


def print_table(table: pd.DataFrame) -> None:
    """CSV when piped; aligned columns at a terminal."""
    if sys.stdout.isatty():
        print(table.to_string(index=False, float_format=lambda value: f"{value:.6g}"))
    else:
        sys.stdout.write(to_csv(table))


def name_edition(data: xr.Dataset) -> None:
    """Say on standard error what a printed table comes from."""
    print(f"Data: {edition_of(data)}", file=sys.stderr)


def append_rows(table: pd.DataFrame, path: Path) -> None:
    """Add a place's rows to a CSV file, which the first place begins."""
    rows = to_csv(table)
    with path.open("a", encoding="utf-8", newline="") as file:
        file.write(rows.partition("\n")[2] if file.tell() else rows)


def write_results(
    results: Iterable[xr.Dataset],
    folder: Path,
    file: str,
    charts: Callable[[xr.Dataset], Mapping[str, Any]] | None,
    extras: Callable[[xr.Dataset, Path], None] | None = None,
) -> None:
    """`summary.csv`, the NetCDF `file` and each place's charts. They appear together or not at all."""
    write_run(lambda stage: results, folder, file, charts, extras)


def write_run(
    run: Callable[[Path], Iterable[xr.Dataset]],
    folder: Path,
    file: str,
    charts: Callable[[xr.Dataset], Mapping[str, Any]] | None,
    extras: Callable[[xr.Dataset, Path], None] | None = None,
    inputs: Iterable[str | Path | None] = (),
    ages: Sequence[str] = (),
) -> None:
    """As `write_results`, for a `run` that is told where it may write files of its own.

    What an earlier run left in the folder is then removed, unless it is among this one's `inputs`.
    """
    record = Record(folder, Path(file).stem)
    with staged_folder(folder) as stage:
        tables: list[pd.DataFrame] = []
        for result in run(stage):
            if tables:  # the last place's charts hold cycles, and `main` makes collections rare
                gc.collect(0)
            append_place(result, stage / file)
            tables.append(summarize(result, ages=ages))
            record.add(result)
            if extras:
                extras(result, stage)
            if charts:
                from popfutures.charts.style import png

                for name, figure in charts(result).items():
                    (stage / f"{name}-{int(result.location[0])}.png").write_bytes(png(figure))
        (stage / "summary.csv").write_text(to_csv(pd.concat(tables)), encoding="utf-8", newline="")
        record.write(stage)
    record.clear_earlier([Path(split_source(path)[0]) for path in inputs if path])
    written = ", ".join([*record.tables, file]) + " and charts" * bool(charts)
    print(f"Wrote {written} to {folder}. Data: {record.edition}", file=sys.stderr)
