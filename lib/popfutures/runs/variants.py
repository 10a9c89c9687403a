"""A run under its variants, and how each differs from the baseline within the same trajectories."""

import contextlib
import pickle
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path

import pandas as pd
import xarray as xr

from popfutures.data.place import Place
from popfutures.projection.variants import Variant
from popfutures.runs.description import Run
from popfutures.runs.executor import prepared, results
from popfutures.runs.planning_sections import BASELINE
from popfutures.summaries.tables import summary_of
from popfutures.support.arrays import Array
from popfutures.support.errors import AssumptionWarning, assume
from popfutures.support.notes import About
from popfutures.support.progress import counted


def quietly() -> warnings.catch_warnings:
    """For further projections of a run, whose assumptions the first has given."""
    return warnings.catch_warnings(action="ignore", category=AssumptionWarning)


def indicators_under(
    run: Run,
    data: xr.Dataset,
    variant: Variant | None = None,
    added_years: Mapping[int, Array] | None = None,
) -> Iterator[xr.Dataset]:
    """Every indicator of each place and sum in turn."""
    engine = prepared(run, variant, data)
    return (one.indicators() for one in results(run, engine, "", added_years=added_years))


def code_of(result: xr.Dataset | xr.DataArray) -> int:
    return int(result.location[0])


def jump_off_year(run: Run, data: xr.Dataset, result: xr.Dataset) -> float:
    """When a place's forecast starts, on its axis of years. A scenario may start before the base year."""
    if run.given.scenario and result.year[0] < Place(data, code_of(result)).base_year:
        return float(result.year[0])
    return float((result.observed_until - result.population_date).item())


class Shelf:
    """Keeps trajectories on disk, so that those of many places need not fit in memory together."""

    def __init__(self, folder: Path):
        self._folder, self._files = folder, dict[tuple[str, int], Path]()

    def put(self, label: str, values: xr.Dataset) -> None:
        file = self._files.setdefault(
            (label, code_of(values)), self._folder / str(len(self._files))
        )
        file.write_bytes(pickle.dumps(values))

    def get(self, label: str, code: int) -> xr.Dataset:
        found: xr.Dataset = pickle.loads(self._files[label, code].read_bytes())
        return found

    def codes(self, label: str) -> list[int]:
        return [code for own, code in self._files if own == label]


@contextlib.contextmanager
def shelf() -> Iterator[Shelf]:
    with tempfile.TemporaryDirectory() as folder:
        yield Shelf(Path(folder))


def variant_in_words(run: Run, name: str) -> str:
    """What one of the run's variants assumes."""
    varied, rules = run.under(name)
    own = run.variants[name]
    clauses = rules.in_words() if rules else []
    usual = run.checked_settings.choices
    clauses += [one.in_words() for one in varied.checked_settings.choices if one not in usual]
    if varied.pension and (own.pension_age or own.share_of_gains is not None):
        clauses.append(f"the pension age is {varied.pension.in_words()}")
    return "; ".join(clauses)


def _difference(first: xr.Dataset, second: xr.Dataset) -> xr.Dataset:
    both = [name for name in first if name in second]
    return first[both].copy(data={name: first[name].values - second[name].values for name in both})


def variant_tables(run: Run, data: xr.Dataset, kept: Shelf) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The summary of each variant, and those of the differences. `kept` holds the baseline."""
    pairs = [*((name, BASELINE) for name in run.variants), *run.compared]
    summaries, differences = [], []
    for name in counted(run.variants, len(run.variants), "Variants"):
        text = f"In the variant {name}, {variant_in_words(run, name)}."
        assume(text, About.VARIANT, variant=name)
        varied, rules = run.under(name)
        with quietly():
            for place in indicators_under(varied, data, rules):
                summaries.append(summary_of(place).assign(variant=name))
                kept.put(name, place)
    with quietly():
        for first, second in dict.fromkeys(pairs):
            for code in kept.codes(first):
                apart = _difference(kept.get(first, code), kept.get(second, code))
                differences.append(summary_of(apart).assign(variant=first, less=second))
    return pd.concat(summaries), pd.concat(differences)
