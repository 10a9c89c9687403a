"""The groups of options that `project` and `subnational` share, and what each makes of them."""

import functools
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, ClassVar

from typer import Option

import popfutures as pf
from popfutures.cli import options as o
from popfutures.support.errors import InputError, assume, require_choice
from popfutures.support.limits import require_trajectories
from popfutures.support.words import listed

HEADLINES = ("total", "share_65_plus", "old_age_dependency", "tfr", "e0_female", "births")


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


def sources_of_error(method: str, without: list[str] | None) -> dict[str, Any]:
    """The settings of `--method` and `--without`, checked."""
    checked = pf.Settings(method=method.strip().casefold(), without=without or ())
    return {"method": checked.method, "without": checked.without}


def own_medians(median: list[str] | None, shift: list[str] | None) -> dict[str, Any]:
    """The settings of `--median` and `--shift`, checked."""
    checked = pf.Settings(median=median or (), shift=shift or ())
    return {"median": checked.median, "shift": checked.shift}


@dataclass(frozen=True)
class Forecast:
    heading: ClassVar = "The forecast"
    method: o.Method = "un"
    without: o.Without = None
    pairing: o.OptionalPairing = None
    migration: o.Migration = None
    centre: o.OptionalCentre = None
    median: o.Median = None
    shift: o.Shift = None


@dataclass(frozen=True)
class Simulation:
    heading: ClassVar = "Years and draws"
    until: Annotated[
        int | None,
        Option(metavar="YEAR", help="[default: 2100, or the last of a scenario or a given parent]"),
    ] = None
    step: Annotated[int | None, Option(metavar="5|1", help="[default: 5, or a scenario's]")] = None
    trajectories: o.OptionalTrajectories = None
    seed: o.Seed = 1
    thin: o.OptionalThin = None

    @property
    def sampling(self) -> "pf.Sampling":
        return pf.Sampling() if self.thin is None else pf.Sampling(thin=self.thin)


@dataclass(frozen=True)
class Given:
    heading: ClassVar = "Your own trajectories, in place of the models'"
    tfr: o.TfrFile = None
    e0f: o.E0File = None
    e0m: o.E0File = None


class Plan:
    """How the trajectories come about. Options that contradict each other are refused at once."""

    def __init__(self, forecast: Forecast, simulation: Simulation, given: Given, other: str = ""):
        """`other` is an option that brings trajectories, as the files do."""
        from popfutures.dependence.pairing import parse_pairing

        self.forecast, self.simulation = forecast, simulation
        self.files = trajectory_files(given.tfr, given.e0f, given.e0m)
        usual = "given" if self.files else "random"
        self.pairing = forecast.pairing if forecast.pairing is not None else usual
        parse_pairing(self.pairing)
        self.source = other or "--tfr" * bool(self.files)
        self.errors = sources_of_error(forecast.method, forecast.without)
        self.medians = own_medians(forecast.median, forecast.shift)
        asked = {
            "step": simulation.step,
            "until": simulation.until,
            "migration": forecast.migration,
        }
        self.asked: dict[str, Any] = {k: value for k, value in asked.items() if value is not None}
        if simulation.trajectories is not None:
            require_trajectories(simulation.trajectories)
        if self.source:
            beside = {
                "--method calibrated": self.errors["method"] == "calibrated",
                "--migration probabilistic": forecast.migration == "probabilistic",
                "--median": forecast.median,
                "--shift": forecast.shift,
            }
            refuse_beside(self.source, **beside)
            require_choice("migration", forecast.migration or "medium", ("medium", "none"))

    def refuse_unused(self) -> None:
        """Refuse the options of the Bayesian models, where the `source` brings all trajectories."""
        if self.forecast.centre is not None:
            flag = "--centre" if self.forecast.centre else "--no-centre"
            raise InputError(
                f"{self.source} cannot be combined with {flag}: its trajectories stay as given."
            )
        if self.simulation.thin is not None and self.pairing.strip().casefold() != "estimated":
            raise InputError(
                f"{self.source} cannot be combined with --thin here: no model is fitted."
            )

    def read_files(self, dataset: Any, places: Any) -> Any:
        """The trajectories of `--tfr`, `--e0f` and `--e0m`, with the settings that apply to them."""
        self.refuse_unused()
        draws, (tfr, female, male) = self.simulation, self.files
        axes = {name: self.asked[name] for name in ("step", "until") if name in self.asked}
        paths = pf.read_trajectories(
            dataset, places, tfr, female, male, n=draws.trajectories, **axes
        )
        moves = self.forecast.migration or "medium"
        return paths.assign_attrs(migration=moves, sampling=repr(draws.sampling), seed=draws.seed)

    def settings(self, dataset: Any, places: Any) -> dict[str, Any]:
        """Those of a run that takes its trajectories from the files, or else from the models."""
        draws, centre = self.simulation, self.forecast.centre is not False
        settings = self.asked | self.errors | self.medians | {"seed": draws.seed}
        if not self.files:
            n = draws.trajectories or 2000
            return settings | {"n": n, "centre": centre, "sampling": draws.sampling}
        paths = self.read_files(dataset, places)
        return settings | {
            "draw": lambda codes: paths.sel(location=codes),
            "n": paths.sizes["trajectory"],
        }

    def say_if_narrow(self) -> None:
        if self.errors["method"] == "un" and not self.source:
            print(
                "The intervals of --method un are known to be too narrow; --method calibrated widens them.",
                file=sys.stderr,
            )


@dataclass(frozen=True)
class Results:
    heading: ClassVar = "Further results"
    ages: Annotated[
        list[str] | None,
        Option(
            metavar="RANGE",
            help="Add an indicator: people aged 6-11, 85+ or female:15-49, or a ratio such as "
            "65+/20-64. Repeatable.",
        ),
    ] = None
    by_age: Annotated[
        bool,
        Option("--by-age", help="Write by_age.csv: people, deaths, births and migration by age."),
    ] = False
    export: o.Export = False
    charts: o.Charts = True

    def __post_init__(self) -> None:
        from popfutures.summaries.age_ranges import parse_question

        for question in self.ages or ():
            parse_question(question)

    def export_paths(self, dataset: Any, folder: Path, paths: Any) -> None:
        """Add a place's trajectories to the files in `folder`, if they are asked for."""
        from popfutures.models.exchange import FILE_NAMES, append_trajectories, exported_files

        if not self.export:
            return
        append_trajectories(dataset, paths, folder)
        if more := [file for name, file in exported_files(paths).items() if name not in FILE_NAMES]:
            assume(
                f"--export also wrote {listed(more, len(more))}. Only the files of TFR and e0 can be "
                "read back, and without the rest they do not give this projection again."
            )

    def _draw(self, dataset: Any, projection: Any) -> dict[str, Any]:
        from popfutures.charts import projection_fans, projection_pyramids, quantity_fans
        from popfutures.charts.style import add_title
        from popfutures.summaries.age_ranges import asked

        figures = {
            "fans": projection_fans(dataset, projection, HEADLINES),
            "pyramids": projection_pyramids(projection),
        }
        if self.ages:
            figures["ages"] = quantity_fans([asked(projection, one) for one in self.ages])
        for figure in figures.values():
            add_title(figure, projection["name"].item())
        return figures

    def write(
        self, run: Callable[[Path], Iterable[Any]], dataset: Any, out: Path, inputs: list[Any]
    ) -> None:
        """Write each projection of the `run` into the folder `out`."""
        from popfutures.cli.output import append_rows, write_run

        def by_age(projection: Any, folder: Path) -> None:
            append_rows(pf.summarize_by_age(projection), folder / "by_age.csv")

        charts = functools.partial(self._draw, dataset) if self.charts else None
        extras = by_age if self.by_age else None
        write_run(run, out, "projection.nc", charts, extras, inputs, self.ages or ())
