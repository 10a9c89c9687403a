"""The commands that print a table: `correlate`, `compare`, `lifetable` and `backtest`."""

import re
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import popfutures as pf
from popfutures.cli import flags
from popfutures.cli import options as o
from popfutures.cli.groups import Options, taking
from popfutures.support.errors import InputError, assumptions_in, warnings_kept


def show(table: Any, dataset: Any = None) -> None:
    """Print a table, and name the edition of any `dataset` that it comes from."""
    from popfutures.cli.output import name_edition, print_table

    print_table(table)
    if dataset is not None:
        name_edition(dataset)


def correlate(
    locations: o.Places,
    data: o.Sources = None,
    years: Annotated[
        str, Option(metavar="FIRST-LAST", help="Both ends are included.")
    ] = "1950-2021",
    observed_only: Annotated[
        bool, Option("--observed-only", help="Leave out interpolated years.")
    ] = False,
    changes: Annotated[bool, Option("--changes", help="Correlate changes, not levels.")] = False,
) -> None:
    """Print Kendall's tau-b between past TFR and female life expectancy."""
    span = re.fullmatch(r"\s*(\d{4})\s*[-–:]\s*(\d{4})\s*", years)
    if not span:
        raise InputError(f"--years {years!r} is not two years, such as 1950-2021.")
    limits = (int(span[1]), int(span[2]))
    dataset = pf.load(*data or ())
    found = pf.correlate(dataset, locations, limits, observed_only=observed_only, changes=changes)
    show(found, dataset)


@taking(
    flags.COMPARE,
    "locations data pairing trajectories step seed until centre migration tfr e0f e0m thin method without",
    required="locations",
)
def compare(options: Options) -> None:
    """Print how a pairing changes the prediction intervals, against random pairing."""
    from popfutures.runs.source import from_files_or_models

    run = options.run({"pairing": "optimized", "settings.method": "un"})
    dataset = pf.load(*run.data)
    settings, paths = from_files_or_models(run, dataset, run.places)
    if paths is None:
        paths = pf.simulate(dataset, run.places, **settings)
    seed = pf.Settings(**settings).seed
    show(pf.compare(dataset, paths, run.scheme, seed).round(2), dataset)


def lifetable(
    file: Annotated[
        Path,
        Argument(
            metavar="FILE",
            help="Death rates, probabilities or survivors, or deaths with exposures.",
        ),
    ],
    sex: Annotated[str, Option(metavar="female|male|both")],
    year: Annotated[
        str | None, Option(metavar="Y", help="The year or period to use, if the file has several.")
    ] = None,
    location: Annotated[
        str | None, Option(metavar="L", help="The place to use, if the file has several.")
    ] = None,
    sheet: Annotated[
        str | None, Option(metavar="S", help="The sheet to use, if the file is a workbook.")
    ] = None,
    exposures: Annotated[
        Path | None,
        Option(metavar="FILE", help="Exposures or populations, if FILE has only deaths."),
    ] = None,
) -> None:
    """Print the life table of a file. Deaths and exposures also give 95% confidence limits."""
    chosen: dict[str, Any] = {"year": year, "location": location, "sheet": sheet}
    show(pf.read_life_table(file, sex.strip().casefold(), exposures=exposures, **chosen))


def _backtest_regions(sources: list[str], *tests: Any, **settings: Any) -> None:
    with warnings_kept() as caught:
        dataset = pf.load(*sources)
        scores = pf.backtest_regions(dataset, *tests, **settings)
        # These are about forecasts that nobody will publish.
        quiet = {
            str(one)
            for one in assumptions_in(caught)
            if one.kind.is_routine or one.kind in ("regions", "break")
        }
        caught[:] = [warning for warning in caught if str(warning.message) not in quiet]
    show(scores.round(4), dataset)
    print("Every method is given what the regions later added up to.", file=sys.stderr)


def backtest(
    data: o.Sources = None,
    origin: Annotated[
        list[int] | None,
        Option(
            metavar="YEAR",
            help="Repeatable. [default: 1990 and 2000; with --against, the base; with "
            "--within, 5, 10, 15 and 20 years before the last count]",
        ),
    ] = None,
    migration: Annotated[
        str,
        Option(
            metavar="forecast|observed",
            help="observed gives each forecast the migration that really happened.",
        ),
    ] = "forecast",
    trajectories: o.Trajectories = 1000,
    seed: o.Seed = 1,
    differences: Annotated[
        bool, Option("--differences", help="Print CRPS against random pairing instead.")
    ] = False,
    thin: o.Thin = 48,
    against: Annotated[
        list[str] | None, Option(metavar="SRC", help="A later edition to score on, in real time.")
    ] = None,
    earlier: Annotated[
        list[str] | None,
        Option(
            metavar="SRC", help="With --against: learn revisions only since this older edition."
        ),
    ] = None,
    pairing: Annotated[
        list[str] | None,
        Option(
            metavar="P",
            help="Repeatable; calibrated:P is P under that method. [default: random, optimized, "
            "groups:10, estimated and calibrated]",
        ),
    ] = None,
    without: o.Without = None,
    sums: Annotated[
        bool, Option("--sums", help="Score subregions and continents in place of countries.")
    ] = False,
    by_kind: Annotated[
        bool, Option("--by-kind", help="Print the scores of seven kinds of country instead.")
    ] = False,
    within: Annotated[
        str | None,
        Option(
            metavar="LOC",
            help="Score your own places as regions of this parent, or of their Total, beside the "
            "plain methods.",
        ),
    ] = None,
    horizon: Annotated[
        list[int] | None,
        Option(metavar="YEARS", help="With --within: how far ahead to score. Repeatable."),
    ] = None,
) -> None:
    """Forecast from the past, and score it: each pairing and method for all countries, or your regions."""
    if within is not None:
        for_countries = {"against": against, "earlier": earlier, "pairing": pairing, "sums": sums}
        for_countries |= {"differences": differences, "without": without, "by-kind": by_kind}
        for name, value in (for_countries | {"migration": migration != "forecast"}).items():
            if value:
                raise InputError(
                    f"--{name} is for countries, and cannot be combined with --within."
                )
        how = {"n": trajectories, "seed": seed, "sampling": pf.Sampling(thin=thin)}
        return _backtest_regions(data or [], within, origin or [], horizon or [], **how)
    if horizon:
        raise InputError("--horizon is for regions; name their parent with --within.")
    if by_kind and (sums or differences):
        raise InputError(
            f"--by-kind cannot be combined with {'--sums' if sums else '--differences'}."
        )
    settings: dict[str, Any] = {
        "migration": migration,
        "n": trajectories,
        "seed": seed,
        "sampling": pf.Sampling(thin=thin),
        "without": without or (),
        "sums": sums,
    }
    if pairing:  # differences are from random pairing, so that must be scored too
        settings["pairings"] = ["random"] * differences + pairing
    dataset = pf.load(*data or ())
    editions = {"against": against, "earlier": earlier}
    settings |= {name: pf.load(*sources) for name, sources in editions.items() if sources}
    cases = pf.backtest(dataset, origin or None, **settings)
    if migration == "observed":
        print("These scores are conditional on migration as it turned out.", file=sys.stderr)
    means = pf.scores_by_kind if by_kind else pf.score_table
    show(pf.paired_differences(cases) if differences else means(cases), dataset)
    if against:
        print(f"Scored against: {settings['against'].attrs['edition']}", file=sys.stderr)
