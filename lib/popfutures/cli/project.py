"""`popfutures project`."""

import functools
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import popfutures as pf
from popfutures.cli import options as o
from popfutures.support.errors import InputError, assume, require_choice
from popfutures.support.limits import require_trajectories
from popfutures.support.words import listed

HEADLINES = ("total", "share_65_plus", "old_age_dependency", "tfr", "e0_female", "births")


def say_that_un_is_narrow() -> None:
    print(
        "The intervals of --method un are known to be too narrow; --method calibrated widens them.",
        file=sys.stderr,
    )


def trajectory_files(*files: Path | None) -> list[Path]:
    """The three files, or none."""
    given = [file for file in files if file]
    if 0 < len(given) < len(files):
        raise InputError("--tfr, --e0f and --e0m go together; give all three files.")
    return given


def refuse_beside(option: str, **others: object) -> None:
    """Refuse any of the `others` that is given."""
    for name, value in others.items():
        if value:
            raise InputError(f"{option} cannot be combined with {name}.")


def refuse_unused(option: str, pairing: str, centre: bool | None, thin: int | None) -> None:
    """Refuse the options of the Bayesian models where `option` brings all the trajectories."""
    if centre is not None:
        flag = "--centre" if centre else "--no-centre"
        raise InputError(
            f"{option} cannot be combined with {flag}: its trajectories stay as given."
        )
    if thin is not None and pairing.strip().casefold() != "estimated":
        raise InputError(f"{option} cannot be combined with --thin here: no model is fitted.")


def sources_of_error(method: str, without: list[str] | None, given: str = "") -> dict[str, Any]:
    """The settings of `--method` and `--without`, checked. The option `given` brings trajectories."""
    checked = pf.Settings(method=method.strip().casefold(), without=without or ())
    if given:
        refuse_beside(given, **{"--method calibrated": checked.method == "calibrated"})
    return {"method": checked.method, "without": checked.without}


def chains(thin: int | None) -> "pf.Sampling":
    """The sampling that `--thin` asks for."""
    return pf.Sampling() if thin is None else pf.Sampling(thin=thin)


def paths_from_files(
    dataset: Any, locations: Any, files: list[Path], migration: str, thin: int | None, **axes: Any
) -> Any:
    """The trajectories of `--tfr`, `--e0f` and `--e0m`, with the settings that apply to them."""
    refuse_beside("--tfr", **{"--migration probabilistic": migration == "probabilistic"})
    require_choice("migration", migration, ("medium", "none"))
    tfr, e0_female, e0_male = files
    paths = pf.read_trajectories(dataset, locations, tfr, e0_female, e0_male, **axes)
    return paths.assign_attrs(migration=migration, sampling=repr(chains(thin)))


def how_to_draw(
    dataset: Any, places: Any, files: list[Path], pairing: str, seed: int, n: int | None,
    centre: bool | None, thin: int | None, settings: dict[str, Any],
) -> dict[str, Any]:  # fmt: skip
    """The `settings`, with those that take the trajectories from the `files` or else from the models."""
    if not files:
        return settings | {"n": n or 2000, "centre": centre is not False, "sampling": chains(thin)}
    refuse_unused("--tfr", pairing, centre, thin)
    axes = {name: settings[name] for name in ("step", "until") if name in settings}
    moves = settings.get("migration", "medium")
    paths = paths_from_files(dataset, places, files, moves, thin, n=n, **axes)
    return settings | {
        "draw": lambda codes: paths.sel(location=codes).assign_attrs(seed=seed),
        "n": paths.sizes["trajectory"],
    }


def place_charts(dataset: Any, projection: Any) -> dict[str, Any]:
    from popfutures.charts import projection_fans, projection_pyramids
    from popfutures.charts.style import add_title

    figures = {
        "fans": projection_fans(dataset, projection, HEADLINES),
        "pyramids": projection_pyramids(projection),
    }
    for figure in figures.values():
        add_title(figure, projection["name"].item())
    return figures


def export_paths(dataset: Any, paths: Any, folder: Path) -> None:
    from popfutures.models.exchange import FILE_NAMES, append_trajectories, exported_files

    append_trajectories(dataset, paths, folder)
    if more := [file for name, file in exported_files(paths).items() if name not in FILE_NAMES]:
        assume(
            f"--export also wrote {listed(more, len(more))}. Only the files of TFR and e0 can be "
            "read back, and without the rest they do not give this projection again."
        )


def project(
    out: o.OutFolder,
    locations: Annotated[
        list[str] | None, Argument(metavar="LOC...", help="Places or UN regions.")
    ] = None,
    data: o.Sources = None,
    pairing: o.OptionalPairing = None,
    trajectories: o.OptionalTrajectories = None,
    step: Annotated[
        int | None, Option(metavar="5|1", help="[default: 5, or the scenario's]")
    ] = None,
    seed: o.Seed = 1,
    tfr: o.TfrFile = None,
    e0f: o.E0File = None,
    e0m: o.E0File = None,
    scenario: Annotated[
        str | None, Option(metavar="NAME|FILE", help="china-2000, or a TOML file.")
    ] = None,
    until: Annotated[
        int | None, Option(metavar="YEAR", help="[default: 2100, or the scenario's]")
    ] = None,
    centre: o.OptionalCentre = None,
    migration: Annotated[
        str | None,
        Option(
            metavar="M",
            help="medium, probabilistic or none. [default: medium, or the scenario's; "
            "if calibrated, probabilistic]",
        ),
    ] = None,
    total: Annotated[
        str | None, Option("--sum", metavar="NAME", help="Add the places' sum, so named.")
    ] = None,
    export: o.Export = False,
    charts: o.Charts = True,
    thin: o.OptionalThin = None,
    method: o.Method = "un",
    without: o.Without = None,
) -> None:
    """Project populations by sex and age: summary.csv, projection.nc and charts."""
    from popfutures.cli.output import write_run
    from popfutures.dependence.pairing import parse_pairing

    files = trajectory_files(tfr, e0f, e0m)
    scheme = pairing or ("given" if files else "random")
    parse_pairing(scheme)
    errors = sources_of_error(method, without, "--scenario" if scenario else "--tfr" * bool(files))
    given = {"step": step, "until": until, "migration": migration}
    settings: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    if trajectories is not None:
        require_trajectories(trajectories)
    if not scenario and not locations:
        raise InputError("give at least one place, or --scenario.")
    dataset = pf.load(*data or ())

    def run_scenario(source: str, stage: Path) -> Iterable[Any]:
        beside = {
            "a place": locations,
            "--tfr": files,
            "--sum": total,
            "--no-centre": centre is False,
        }
        beside["--migration probabilistic"] = migration == "probabilistic"
        refuse_beside("--scenario", **beside)
        require_choice("migration", migration or "medium", ("medium", "none"))
        ranges = pf.load_scenario(source, **settings)
        if ranges.tfr and ranges.e0:
            refuse_unused("--scenario", scheme, centre, thin)
        paths = pf.simulate_scenario(dataset, ranges, trajectories, seed, sampling=chains(thin))
        paths = pf.pair(paths, scheme, seed, dataset)
        if export:
            export_paths(dataset, paths, stage)
        return [pf.project(dataset, paths)]

    def run_places(stage: Path) -> Iterable[Any]:
        places = locations or []
        drawn = how_to_draw(
            dataset, places, files, scheme, seed, trajectories, centre, thin, settings | errors
        )
        each = functools.partial(export_paths, dataset, folder=stage) if export else None
        sums = {total: places} if total else None
        return pf.run(dataset, places, scheme, seed=seed, sums=sums, each=each, **drawn)

    write_run(
        functools.partial(run_scenario, scenario) if scenario else run_places,
        out,
        "projection.nc",
        functools.partial(place_charts, dataset) if charts else None,
        inputs=[*files, scenario, *(data or ())],
    )
    if errors["method"] == "un" and not (files or scenario):
        say_that_un_is_narrow()
