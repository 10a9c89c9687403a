"""What a run writes: tables, NetCDF files, charts, trajectories and its own description."""

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from popfutures.models.exchange import FILE_NAMES, append_trajectories, exported_files
from popfutures.runs import comparisons
from popfutures.runs.central_tables import central_by_age, central_summary
from popfutures.runs.description import Run
from popfutures.runs.engines import Engine
from popfutures.runs.executor import Result, prepared, require_run, results, with_its_data
from popfutures.runs.folder import Stage, results_folder
from popfutures.runs.headlines import DWELLINGS, HOUSEHOLDS, POPULATION, of_planning, of_variants
from popfutures.runs.keys import KeysError
from popfutures.runs.named_years import require_reached
from popfutures.runs.planning_sections import BASELINE
from popfutures.runs.project_file import as_toml
from popfutures.runs.provenance import inputs
from popfutures.runs.record import RUN_FILE, Record
from popfutures.runs.sections import Outputs
from popfutures.runs.variants import shelf
from popfutures.summaries.age_words import question_name
from popfutures.summaries.central import Central
from popfutures.summaries.heads import households_by_age
from popfutures.summaries.tables import summarize_by_age
from popfutures.support.errors import assume, assumptions_in, warnings_kept
from popfutures.support.notes import About
from popfutures.support.words import listed

_MANY_PLACES, _AT_ONCE = 1000, 100


def _export(data: xr.Dataset, folder: Path, paths: xr.Dataset) -> None:
    append_trajectories(data, paths, folder)
    if more := [file for name, file in exported_files(paths).items() if name not in FILE_NAMES]:
        assume(
            f"the export also wrote {listed(more, len(more))}. Only the files of TFR and e0 can be "
            "read back, and without the rest they do not give this projection again.",
            About.LEFT_OUT,
        )


def _titled(result: xr.Dataset, figures: dict[str, Any]) -> tuple[dict[str, Any], int, str]:
    from popfutures.charts.style import add_title

    for figure in figures.values():
        add_title(figure, result["name"].item())
    return figures, int(result.location[0]), result["name"].item()


def _add_by_age(
    stage: Stage, outputs: Outputs, table: pd.DataFrame, file: str, written: bool = True
) -> None:
    if written:
        stage.add_rows(table, file)
    if outputs.workbook:
        stage.tables.setdefault(file, []).append(table)


def _add_population(
    stage: Stage, outputs: Outputs, data: xr.Dataset, result: xr.Dataset, further: xr.Dataset | None
) -> None:
    stage.add(result, "projection.nc", further)
    if outputs.by_age or outputs.workbook:
        _add_by_age(stage, outputs, summarize_by_age(result), "by_age.csv", outputs.by_age)
    if outputs.charts:
        from popfutures import charts

        figures = {
            "fans": charts.projection_fans(data, result, POPULATION),
            "pyramids": charts.projection_pyramids(result),
        }
        if further is not None:
            ages = [*dict.fromkeys(map(question_name, outputs.ages))]
            others = of_planning(str(name) for name in further if name not in ages)
            for file, names in (("ages", ages), ("planning", others)):
                figures |= (
                    {file: charts.quantity_fans([further[k] for k in names])} if names else {}
                )
        stage.add_charts(*_titled(result, figures))


def _add_households(stage: Stage, outputs: Outputs, result: xr.Dataset) -> None:
    stage.add(result, "households.nc")
    _add_by_age(stage, outputs, households_by_age(result), "households_by_age.csv")
    whose = result.headship.item()
    stage.add_text(f"{result['name'].item()}: headship rates are {whose}\n", "headship.txt")
    if outputs.charts:
        from popfutures.charts import projection_fans
        from popfutures.charts.style import add_notes

        # The dwellings take the place of the last two panels.
        names = (*HOUSEHOLDS[:4], *DWELLINGS) if "dwellings" in result else HOUSEHOLDS
        figure = projection_fans(None, result, names)
        titled = _titled(result, {"households": figure})
        add_notes(figure, f"Headship rates: {whose}")
        stage.add_charts(*titled)


def _add_workbook(stage: Stage, run: Run, text: str) -> None:
    from popfutures.runs.workbook import write_workbook
    from popfutures.runs.workbook_tables import headings, wide_tables

    tables = {file: stage.named(pd.concat(parts), file) for file, parts in stage.tables.items()}
    summary, record, notes = tables["summary.csv"], stage.record, stage.record.notes()
    places = [*summary.location.unique()]
    own = [
        one for one in notes if one.kind in (About.VARIANT, About.OWN_ASSUMPTION, About.PLANNING)
    ]
    about: dict[str, Sequence[str]] = {
        "Sources": [
            f"Data: {record.edition}",
            record.jump_off_in_words(),
            *(one for one in notes if not one.kind.must_act and one in record.sources),
        ],
        "Warnings": [one for one in notes if one.kind.must_act],
        "Assumptions": own,
        "Notes": [
            one for one in notes if not (one.kind.must_act or one in own or one in record.sources)
        ],
        f"The run, as in {RUN_FILE}": [
            line for line in text.splitlines() if line and line[0] != "#"
        ],
    }
    title = f"{listed(places)}: a forecast to {summary.year.max()}"
    place = places[-1 if run.regions or run.sum or run.sums else 0]
    charted = [headings(stage.labels)[name] for name in of_variants(stage.labels)[:6]]
    write_workbook(
        stage.path / "results.xlsx",
        title,
        about,
        [*wide_tables(tables, stage.labels)],
        place,
        charted,
    )


def _add_result(stage: Stage, run: Run, data: xr.Dataset, result: Result) -> None:
    first = next(one for one in result if one is not None)
    require_reached(run, first.year.values.tolist())
    charts = run.outputs.charts and int(first.location[0]) not in stage.without_charts
    outputs = run.outputs.model_copy(update={"charts": charts})
    if result.projection is not None:
        _add_population(stage, outputs, data, result.projection, result.planning)
    if result.households is not None:
        _add_households(stage, outputs, result.households)


def _keep_it_small(stage: Stage, run: Run, engine: Engine) -> None:
    """Very many places get neither trajectories nor charts of their own, unless those are asked for."""
    shown, outputs = engine.selection.shown, run.outputs
    stage.keeps_trajectories = not outputs.summaries_only
    if len(shown) > _MANY_PLACES and outputs.summaries_only is None:
        stage.keeps_trajectories = False
        assume(
            f"with {len(shown):,} places, only summaries are kept. To store every trajectory, use "
            "--no-summaries-only.",
            About.LEFT_OUT,
        )
    if len(shown) > _MANY_PLACES and "charts" not in outputs.model_fields_set:
        stage.without_charts = set(shown)
        assume(
            f"with {len(shown):,} places, only their sums get charts. To have all, use --charts.",
            About.LEFT_OUT,
        )


def _add_to_central(central: Central, result: Result) -> None:
    assert result.projection is not None
    central.add(result.projection)
    if (homes := result.households) is not None:
        for name in filter(homes.__contains__, ("households", "dwellings")):
            counts = homes[name].values[0]
            counts = counts.reshape(*counts.shape[:2], -1).sum(-1, dtype=float)
            central.add_count(name, int(homes.location[0]), counts)


def _add_central(stage: Stage, central: xr.Dataset) -> None:
    stage.add_table(central_summary(central, pd.concat(stage.summaries)), "central_summary.csv")
    for first in range(0, central.sizes["location"], _AT_ONCE):
        some = central.isel(location=slice(first, first + _AT_ONCE))
        stage.add_rows(central_by_age(some), "central.csv")


def write_folder(run: Run, folder: Path, project_file: Path | None = None) -> Record:
    """As `write_run`. The `project_file` that the run comes from is never replaced if it was edited."""
    with warnings_kept() as caught:
        run, data = with_its_data(run)
        kinds = ["projection"] * run.outputs.population + ["households"] * bool(run.households)
        record, text = Record(folder, *kinds), as_toml(run, folder)
        engine = prepared(run, None, data)
        comparisons.require_possible(run, data)
        if not (run.variants or run.outputs.split or run.targets):
            del data  # the engine has what it needs, which for many regions is far less
        read = [*map(Path, inputs(run)), *([project_file] if project_file else [])]
        with results_folder(record, read, run.outputs.years) as stage, shelf() as kept:
            _keep_it_small(stage, run, engine)
            export = functools.partial(_export, engine.data, stage.path)
            central = Central() if engine.is_whole and run.outputs.population else None
            for result in results(run, engine, text, export if run.outputs.export else None):
                _add_result(stage, run, engine.data, result)
                if central:
                    _add_to_central(central, result)
                if run.variants:
                    kept.put(BASELINE, result.indicators())
            if central:
                _add_central(stage, central.result())
            if run.variants:
                comparisons.add_variants(stage, run, data, kept)
            if run.outputs.split:
                comparisons.add_split(stage, run, data)
            if run.targets:
                comparisons.add_targets(stage, run, data)
            is_own = project_file and project_file.resolve() == (folder / RUN_FILE).resolve()
            if not is_own or record.is_outdated(folder / RUN_FILE):
                stage.add_text(text, RUN_FILE)
            record.add_notes(assumptions_in(caught))
            if run.outputs.workbook:
                _add_workbook(stage, run, text)
    return record


def write_run(run: Run, folder: str | Path | None = None) -> list[Path]:
    """Carry out a run and write its results, as the command `run` does.

    Args:
        run: A `Run`, such as `load_run` gives.
        folder: Where to write; by default the run's `outputs.folder`. The files appear together or
            not at all.

    Returns:
        The files, among them `summary.csv` and the `run.toml` that gives it again.

    Examples:
        >>> import popfutures as pf
        >>> import tempfile
        >>> study = pf.Run(places="Peru", settings={"trajectories": 10}, outputs={"charts": False})
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     [file.name for file in pf.write_run(study, folder)]
        ['projection.nc', 'projection.txt', 'run.toml', 'summary.csv']
    """
    require_run(run)
    if (folder := folder or run.outputs.folder) is None:
        raise KeysError("name a folder for the results, here or as {}.", "outputs.folder")
    record = write_folder(run, Path(folder))
    return [record.folder / name for name in sorted(record.written)]
