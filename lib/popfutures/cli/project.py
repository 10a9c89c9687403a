"""`popfutures project`."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import popfutures as pf
from popfutures.cli import options as o
from popfutures.cli.groups import grouped
from popfutures.cli.projection_options import (
    HEADLINES,
    Forecast,
    Given,
    Plan,
    Results,
    Simulation,
    refuse_beside,
    trajectory_files,
)
from popfutures.support.errors import InputError

__all__ = ["HEADLINES", "project", "trajectory_files"]

#: As programs written against the first release pass them.
_POSITIONS = (
    *("out", "locations", "data", "pairing", "trajectories", "step", "seed", "tfr", "e0f", "e0m"),
    *("scenario", "until", "centre", "migration", "total", "export", "charts", "thin"),
)


@dataclass(frozen=True)
class GivenOrScenario(Given):
    scenario: Annotated[
        str | None, Option(metavar="NAME|FILE", help="china-2000, or a TOML file.")
    ] = None


@dataclass(frozen=True)
class Places:
    heading = "Places"
    locations: Annotated[
        list[str] | None, Argument(metavar="LOC...", help="Places or UN regions.")
    ] = None
    data: o.Sources = None
    total: Annotated[
        str | None, Option("--sum", metavar="NAME", help="Add the places' sum, so named.")
    ] = None


def _scenario_paths(dataset: Any, scenario: str, plan: Plan) -> Any:
    ranges, draws = pf.load_scenario(scenario, **plan.asked), plan.simulation
    if ranges.tfr and ranges.e0:
        plan.refuse_unused()
    paths = pf.simulate_scenario(
        dataset, ranges, draws.trajectories, draws.seed, sampling=draws.sampling
    )
    return pf.pair(paths, plan.pairing, draws.seed, dataset)


@grouped(_POSITIONS)
def project(
    out: o.OutFolder,
    places: Places,
    forecast: Forecast,
    simulation: Simulation,
    given: GivenOrScenario,
    results: Results,
) -> None:
    """Project populations by sex and age: summary.csv, projection.nc and charts."""
    plan = Plan(forecast, simulation, given, "--scenario" * bool(given.scenario))
    names, sources = places.locations or [], places.data or []
    if given.scenario:
        beside = {"a place": names, "--tfr": plan.files, "--sum": places.total}
        refuse_beside("--scenario", **beside, **{"--no-centre": forecast.centre is False})
    elif not names:
        raise InputError("give at least one place, or --scenario.")
    dataset = pf.load(*sources)

    def run(stage: Path) -> Iterable[Any]:
        export = functools.partial(results.export_paths, dataset, stage)
        if given.scenario:
            export(paths := _scenario_paths(dataset, given.scenario, plan))
            return [pf.project(dataset, paths, by_age=results.by_age)]
        sums, settings = (
            {places.total: names} if places.total else None,
            plan.settings(dataset, names),
        )
        return pf.run(
            dataset, names, plan.pairing, sums=sums, each=export, by_age=results.by_age, **settings
        )

    results.write(run, dataset, out, [*plan.files, given.scenario, *sources])
    plan.say_if_narrow()
