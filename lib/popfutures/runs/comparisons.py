"""What a run writes from its further projections: variants, splits and targets."""

import pandas as pd
import xarray as xr

from popfutures.projection.variants import VARIANTS
from popfutures.runs import headlines
from popfutures.runs.description import Run
from popfutures.runs.executor import prepared
from popfutures.runs.folder import Stage
from popfutures.runs.planning_sections import BASELINE
from popfutures.runs.split import PARTS, splits
from popfutures.runs.targets import places_of, solutions
from popfutures.runs.variants import Shelf, quietly, variant_tables
from popfutures.summaries.tables import summary_of
from popfutures.support.errors import assume
from popfutures.support.notes import About


def require_possible(run: Run, data: xr.Dataset) -> None:
    """Refuse a variant, split or target that these places cannot take, before anything is projected."""
    with quietly():
        for name in run.variants:
            prepared(*run.under(name), data)
        if run.outputs.split or any(target.by != "pension_age" for target in run.targets):
            prepared(run, VARIANTS["momentum"], data)
        for target in run.targets:
            places_of(target, prepared(run, None, data))


def _add_charts(
    stage: Stage, file: str, table: pd.DataFrame, column: str, names: list[str]
) -> None:
    from popfutures.charts.side_by_side import side_by_side
    from popfutures.charts.style import add_notes, add_title

    for (code, place), own in table.groupby(["code", "location"], sort=False):
        if code in stage.without_charts:
            continue
        figure = side_by_side(own, column, {name: stage.labels[name] for name in names})
        add_title(
            figure,
            str(place) + ": the change since the jump-off, and its parts" * (column == "part"),
        )
        add_notes(figure, f"Data: {stage.record.edition}.")
        stage.add_charts({file: figure}, int(code), str(place))


def add_variants(stage: Stage, run: Run, data: xr.Dataset, kept: Shelf) -> None:
    """`kept` holds each place's indicators in the baseline."""
    variants, differences = variant_tables(run, data, kept)
    table = pd.concat([*(one.assign(variant=BASELINE) for one in stage.summaries), variants])
    stage.add_table(table, "variants.csv")
    stage.add_table(differences, "differences.csv")
    if run.outputs.charts:
        _add_charts(stage, "variants", table, "variant", headlines.of_variants(stage.labels))


def add_split(stage: Stage, run: Run, data: xr.Dataset) -> None:
    tables = []
    for place in splits(run, data, run.outputs.split):
        stage.add_labels(place)
        with quietly():
            tables += [
                summary_of(place.sel(part=part, drop=True)).assign(part=part) for part in PARTS
            ]
    stage.add_table(table := pd.concat(tables), "split.csv")
    assume(
        "In the split, momentum is the change since the jump-off under replacement fertility, constant "
        "mortality and closed borders. The means of the parts add up to the change; their quantiles do not.",
        About.VARIANT,
    )
    if run.outputs.charts:
        _add_charts(stage, "split", table, "part", [*table.indicator.unique()])


def add_targets(stage: Stage, run: Run, data: xr.Dataset) -> None:
    tables = []
    for target in run.targets:
        for place in solutions(run, data, target):
            stage.add_labels(place)
            with quietly():
                tables.append(summary_of(place).assign(target=target.in_words()))
    stage.add_table(pd.concat(tables), "targets.csv")
