"""`popfutures households`."""

import re
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import popfutures as pf
from popfutures.cli import options as o
from popfutures.cli.projection_options import own_medians, refuse_beside, sources_of_error
from popfutures.support.errors import InputError

HEADLINES = (
    "households",
    "mean_size",
    "living_alone",
    "share_in_small_households",
    "share_in_elderly_headed",
    "share_head_under_45",
)
BY_AGE = "households_by_age.csv"


def _size_shares(text: str | None) -> dict[str, float] | None:
    """Read `1=0.3,2-3=0.45`, or the same in percentages with their sign."""
    if text is None:
        return None
    pairs = [
        re.fullmatch(r"\s*([^=:]+?)\s*[=:]\s*(\d*\.?\d+)\s*(%?)\s*", part)
        for part in text.split(",")
    ]
    shares = {pair[1]: float(pair[2]) / (100 if pair[3] else 1) for pair in pairs if pair}
    if len(shares) < len(pairs):
        raise InputError(f"--size-shares {text!r} must name each size once, as in 1=0.3,2-3=0.45.")
    return shares


def households(
    locations: Annotated[
        list[str] | None,
        Argument(
            metavar="LOC...", help="Places or UN regions. [with --within: all, and the parent]"
        ),
    ] = None,
    out: o.OutFolder = ...,  # type: ignore[assignment]
    data: o.Sources = None,
    headship: Annotated[
        Path | None, Option(metavar="FILE", help="Person or household records, or rates.")
    ] = None,
    donor: Annotated[
        str | None, Option(metavar="SURVEY", help="us-2014, spain-1980 or vietnam-1997.")
    ] = None,
    mean_size: Annotated[
        float | None, Option(metavar="M", help="Your own persons per household.")
    ] = None,
    converge_on: Annotated[
        str | None, Option(metavar="SURVEY", help="Reach its rates by the last year.")
    ] = None,
    urban: Annotated[
        Path | None, Option(metavar="FILE", help="Your own path: year, urban_share.")
    ] = None,
    multistate: Annotated[
        bool, Option("--multistate", help="Give town and country their own ages.")
    ] = False,
    rate_uncertainty: Annotated[
        float, Option(metavar="SD", help="An assumed drift of sizes, a decade.")
    ] = 0.0,
    pairing: o.Pairing = "random",
    trajectories: o.Trajectories = 2000,
    step: o.Step = 5,
    seed: o.Seed = 1,
    until: o.Until = 2100,
    centre: o.Centre = True,
    migration: o.Migration = None,
    charts: o.Charts = True,
    thin: o.Thin = 48,
    method: o.Method = "un",
    without: o.Without = None,
    count: Annotated[
        float | None, Option("--households", metavar="N", help="Your own count of households.")
    ] = None,
    size_shares: Annotated[
        str | None, Option(metavar="LIST", help="Your own shares by size, as in 1=0.3,2-3=0.45.")
    ] = None,
    outside: Annotated[
        float | None, Option(metavar="N", help="The number of people who live in no household.")
    ] = None,
    year: Annotated[
        int | None,
        Option("--year", metavar="YEAR", help="Of those figures. [default: the base year]"),
    ] = None,
    totals: Annotated[
        Path | None, Option(metavar="FILE", help="The same figures, with a row for each place.")
    ] = None,
    total: Annotated[
        str | None, Option("--sum", metavar="NAME", help="Add the places' sum, so named.")
    ] = None,
    scaling: Annotated[
        bool,
        Option(
            "--scaling", help="Scale the households as Jiang and O'Neill do, and keep their sizes."
        ),
    ] = False,
    within: o.Within = None,
    median: o.Median = None,
    shift: o.Shift = None,
) -> None:
    """Project households by age of head, size and residence: two tables, households.nc and charts."""
    from popfutures.cli.output import append_rows, write_run
    from popfutures.data.locations import resolve_all
    from popfutures.households.donors import lent_headship
    from popfutures.households.projection import lender
    from popfutures.households.runs import regional_households, run_households
    from popfutures.regions.hierarchy import hierarchy

    errors, shares = sources_of_error(method, without), _size_shares(size_shares)
    own = {"--mean-size": mean_size, "--households": count, "--size-shares": shares, "--year": year}
    given = {option: value is not None for option, value in own.items()}
    if headship:
        refuse_beside("--headship", **given, **{"--donor": donor, "--totals": totals})
    if totals:
        refuse_beside("--totals", **given, **{"--outside": outside is not None})
    if scaling:
        refuse_beside("--scaling", **{"--method calibrated": errors["method"] == "calibrated"})
    if within:
        refuse_beside("--within", **{"--multistate": multistate})
    elif not locations:
        raise InputError("give at least one place, or --within.")
    dataset, places = pf.load(*data or ()), locations or []
    family = hierarchy(dataset, within) if within else None
    if family:
        dataset, named = family.data, family.find(places) or [*family.regions, family.parent]
        codes = family.regions if family.parent in named else named
    else:
        codes = resolve_all(dataset, places)
    if len(codes) > 1 and (count is not None or outside):
        raise InputError("--households and --outside are for one place; for several, use --totals.")
    figures: dict[str, Any] = {
        "mean_size": mean_size,
        "households": count,
        "size_shares": shares,
        "outside": outside,
        "year": year,
    }

    def rates_of(code: int) -> Any:
        if headship:
            rates = pf.read_headship(headship, dataset, code, outside=outside)
        else:
            known = (
                pf.read_household_totals(totals, dataset, code, among_several=len(codes) > 1)
                if totals
                else figures
            )
            counted = any(value is not None for value in known.values())
            whose = code if counted or not family else lender(dataset, code, family.parent)
            rates = lent_headship(dataset, code, whose, donor=donor, urban=urban, **known)
        base = pf.Place(dataset, code).base_year
        return (
            rates.converging(pf.survey_headship(converge_on), base, until) if converge_on else rates
        )

    # The rates are read first, so that a bad file is refused before any model is fitted.
    schedules = {code: rates_of(code) for code in codes}

    def house(projection: Any) -> Any:
        if multistate:
            projection = pf.project_multistate(dataset, projection, urban=urban)
        rates = schedules[int(projection.location[0])]
        return pf.project_households(
            dataset,
            projection,
            rates,
            urban=urban,
            uncertainty=rate_uncertainty,
            seed=seed,
            scaling=scaling,
        )

    def draw_charts(result: Any) -> dict[str, Any]:
        from popfutures.charts import projection_fans
        from popfutures.charts.style import add_notes, add_title

        figure = projection_fans(None, result, HEADLINES)
        add_title(figure, result["name"].item())
        add_notes(figure, f"Headship rates: {result.headship.item()}")
        return {"households": figure}

    def write_extras(result: Any, folder: Path) -> None:
        line = f"{result['name'].item()}: headship rates are {result.headship.item()}"
        print(line, file=sys.stderr)
        with (folder / "headship.txt").open("a", encoding="utf-8") as file:
            print(line, file=file)
        append_rows(pf.households_by_age(result), folder / BY_AGE)

    settings: dict[str, Any] = {
        "n": trajectories,
        "seed": seed,
        "step": step,
        "until": until,
        "centre": centre,
        "migration": migration,
        "sampling": pf.Sampling(thin=thin),
    }
    settings |= errors | own_medians(median, shift)
    if family:
        results = regional_households(family, named, pairing, house, total, **settings)
    else:
        sums = {total: places} if total else None
        results = run_households(dataset, places, pairing, house, sums=sums, **settings)
    drawn, inputs = draw_charts if charts else None, [headship, totals, urban, *(data or ())]
    write_run(lambda stage: results, out, "households.nc", drawn, write_extras, inputs)
