"""What the commands print and write."""

import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from popfutures.data.schema import edition_of
from popfutures.support.files import to_csv


def print_table(table: pd.DataFrame) -> None:
    """CSV when piped; aligned columns at a terminal."""
    if sys.stdout.isatty():
        print(table.to_string(index=False, float_format=lambda value: f"{value:.6g}"))
    else:
        sys.stdout.write(to_csv(table))


def name_edition(data: xr.Dataset) -> None:
    """Say on standard error what a printed table comes from."""
    print(f"Data: {edition_of(data)}", file=sys.stderr)


def write_results(
    results: Iterable[xr.Dataset],
    folder: Path,
    file: str,
    charts: Callable[[xr.Dataset], Mapping[str, Any]] | None,
    extras: Callable[[xr.Dataset, Path], None] | None = None,
) -> None:
    """`summary.csv`, the NetCDF `file` and each place's charts. They appear together or not at all."""
    from popfutures.runs.folder import results_folder
    from popfutures.runs.record import Record

    record = Record(folder, Path(file).stem)
    with results_folder(record) as stage:
        for result in results:
            stage.add(result, file)
            if extras:
                extras(result, stage.path)
            if charts:
                stage.add_charts(charts(result), int(result.location[0]), result["name"].item())
    print(record.in_words(), file=sys.stderr)
