"""`popfutures subnational`."""

import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import popfutures as pf
from popfutures.cli import options as o
from popfutures.cli import project
from popfutures.support.limits import require_trajectories


def subnational(
    out: o.OutFolder,
    data: o.Sources = None,
    within: Annotated[
        str | None,
        Option(metavar="LOC", help="The parent: a place, or a UN region. [default: the sum]"),
    ] = None,
    base: Annotated[
        int | None, Option(metavar="YEAR", help="Start from this count. [default: the last]")
    ] = None,
    parent: Annotated[
        str | None,
        Option(
            metavar="drawn|given",
            help="Draw the parent's future, or follow its later populations in the data. "
            "[default: given, if you supply a projection or it was counted up to --until]",
        ),
    ] = None,
    total: Annotated[
        str | None, Option("--sum", metavar="NAME", help="The name of the sum. [default: Total]")
    ] = None,
    pairing: o.OptionalPairing = None,
    trajectories: o.OptionalTrajectories = None,
    step: o.Step = 5,
    seed: o.Seed = 1,
    until: Annotated[
        int | None, Option(metavar="YEAR", help="[default: 2100, or a given parent's last]")
    ] = None,
    centre: o.OptionalCentre = None,
    migration: Annotated[
        str | None,
        Option(
            metavar="M",
            help="medium, probabilistic or none, for the parent and the regions. [default: the "
            "parent's as in project, and the regions' probabilistic]",
        ),
    ] = None,
    tfr: o.TfrFile = None,
    e0f: o.E0File = None,
    e0m: o.E0File = None,
    export: o.Export = False,
    charts: o.Charts = True,
    thin: o.OptionalThin = None,
    method: o.Method = "un",
    without: o.Without = None,
) -> None:
    """Project regions that add up to their parent: summary.csv, projection.nc and charts."""
    from popfutures.cli.output import write_run
    from popfutures.regions.hierarchy import hierarchy
    from popfutures.regions.runs import project_hierarchy

    files = project.trajectory_files(tfr, e0f, e0m)
    scheme = pairing or ("given" if files else "random")
    settings = project.sources_of_error(method, without, "--tfr" * bool(files))
    asked = {"step": step, "until": until, "migration": migration}
    settings |= {name: value for name, value in asked.items() if value is not None}
    if trajectories is not None:
        require_trajectories(trajectories)
    family = hierarchy(pf.load(*data or ()), within, base=base, name=total)
    settings = project.how_to_draw(
        family.drawn_from, family.parent, files, scheme, seed, trajectories, centre, thin, settings
    )

    def run(stage: Path) -> Iterator[Any]:
        how = parent and parent.strip().casefold()
        for one in project_hierarchy(family, scheme, parent=how, seed=seed, **settings):
            if export:
                project.export_paths(family.data, one, stage)
            yield one

    write_run(
        run,
        out,
        "projection.nc",
        functools.partial(project.place_charts, family.data) if charts else None,
        inputs=[*files, *(data or ())],
    )
    if settings["method"] == "un" and not files:
        project.say_that_un_is_narrow()
