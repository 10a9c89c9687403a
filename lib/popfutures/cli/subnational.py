"""`popfutures subnational`."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import popfutures as pf
from popfutures.cli import options as o
from popfutures.cli.groups import grouped
from popfutures.cli.projection_options import Forecast, Given, Plan, Results, Simulation


@dataclass(frozen=True)
class Regions:
    heading = "Regions and their parent"
    data: o.Sources = None
    within: Annotated[
        str | None,
        Option(metavar="LOC", help="The parent: a place, or a UN region. [default: the sum]"),
    ] = None
    base: Annotated[
        int | None, Option(metavar="YEAR", help="Start from this count. [default: the last]")
    ] = None
    parent: Annotated[
        str | None,
        Option(
            metavar="drawn|given",
            help="Draw the parent's future, or follow its later populations in the data. "
            "[default: given, if you supply a projection or it was counted up to --until]",
        ),
    ] = None
    total: Annotated[
        str | None, Option("--sum", metavar="NAME", help="The name of the sum. [default: Total]")
    ] = None


@dataclass(frozen=True)
class RegionalForecast(Forecast):
    migration: Annotated[
        str | None,
        Option(
            metavar="M",
            help="medium, probabilistic or none, for the parent and the regions. [default: the "
            "parent's as in project, and the regions' probabilistic]",
        ),
    ] = None


@grouped()
def subnational(
    out: o.OutFolder,
    regions: Regions,
    forecast: RegionalForecast,
    simulation: Simulation,
    given: Given,
    results: Results,
) -> None:
    """Project regions that add up to their parent: summary.csv, projection.nc and charts."""
    from popfutures.regions.hierarchy import hierarchy
    from popfutures.regions.runs import project_hierarchy

    plan, sources = Plan(forecast, simulation, given), regions.data or []
    family = hierarchy(pf.load(*sources), regions.within, base=regions.base, name=regions.total)
    settings = plan.settings(family.drawn_from, family.parent)
    settings["parent"] = regions.parent and regions.parent.strip().casefold()

    def run(stage: Path) -> Iterator[Any]:
        for one in project_hierarchy(family, plan.pairing, by_age=results.by_age, **settings):
            results.export_paths(family.data, stage, one)
            yield one

    results.write(run, family.data, out, [*plan.files, *sources])
    plan.say_if_narrow()
