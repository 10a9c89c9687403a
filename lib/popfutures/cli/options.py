"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Places = Annotated[
    list[str],
    Argument(metavar="LOC...", help="Names, aliases, ISO or UN codes, in any case; or UN regions."),
]
Sources = Annotated[
    list[str] | None,
    Option(
        "--data",
        metavar="SRC",
        help="bundled (WPP 2024, the default), bundled-2022, bundled-2012, a fetched edition, a "
        "folder or a file. Repeat it to lay sources over each other, the later winning. What a "
        "file leaves unsaid follows its name, as in census.csv::place=Oslo,year=2020.",
    ),
]
OutFolder = Annotated[Path, Option(metavar="DIR", help="The folder for the results.")]
_SCHEMES = "random, optimized, groups:K, copula:TAU, estimated or given."
Pairing = Annotated[str, Option(metavar="P", help=_SCHEMES)]
OptionalPairing = Annotated[
    str | None, Option(metavar="P", help=f"{_SCHEMES} [default: random; with files, given]")
]
Trajectories = Annotated[int, Option(metavar="N", help="The number of trajectories.")]
Seed = Annotated[int, Option(metavar="S", help="Fixes every random draw.")]
Step = Annotated[int, Option(metavar="5|1", help="Years in a step.")]
Until = Annotated[int, Option(metavar="YEAR", help="The last year.")]
Centre = Annotated[bool, Option(help="Shift the trajectories' median onto the medium variant.")]
Migration = Annotated[
    str | None,
    Option(
        metavar="M",
        help="medium, probabilistic or none. [default: medium; if calibrated, probabilistic]",
    ),
]
Method = Annotated[
    str, Option(metavar="un|calibrated", help="The UN's sources of uncertainty, or all of them.")
]
Without = Annotated[
    list[str] | None,
    Option(
        metavar="SOURCE",
        help="Leave migration, ages_at_death, tails or present out of the calibrated method. "
        "Repeatable.",
    ),
]
Median = Annotated[
    list[str] | None,
    Option(
        metavar="NAME=X[@YEAR]",
        help="Set the median of tfr, e0, e0_female, e0_male or net_migration (persons a year), and "
        "keep the model's spread. With a year, it is reached on a straight line. Repeatable.",
    ),
]
Shift = Annotated[
    list[str] | None,
    Option(metavar="NAME=X[@YEAR]", help="Add to such a median, as in tfr=-0.2@2040. Repeatable."),
]
Thin = Annotated[int, Option(metavar="K", help="Sweeps of the sampler between stored draws.")]
OptionalCentre = Annotated[
    bool | None,
    Option(
        "--centre/--no-centre",
        help="Shift the trajectories' median onto the medium variant. [default: centre]",
    ),
]
OptionalThin = Annotated[
    int | None,
    Option(metavar="K", help="Sweeps of the sampler between stored draws. [default: 48]"),
]
Charts = Annotated[bool, Option(help="Write charts too.")]
TfrFile = Annotated[
    Path | None, Option(metavar="F", help="TFR trajectories, as bayesTFR writes them.")
]
E0File = Annotated[
    Path | None, Option(metavar="F", help="e0 trajectories, as bayesLife writes them.")
]
OptionalTrajectories = Annotated[
    int | None, Option(metavar="N", help="[default: 2000, or all in the files]")
]
Export = Annotated[bool, Option(help="Also write each country's or place's paired trajectories.")]
Within = Annotated[
    str | None,
    Option(
        metavar="LOC", help="Project your places as the regions of this one, as subnational does."
    ),
]
