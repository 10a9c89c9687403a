"""`popfutures households`."""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import popfutures as pf
from popfutures.cli import options as o
from popfutures.cli.project import sources_of_error
from popfutures.support.errors import InputError

HEADLINES = (
    "households",
    "mean_size",
    "living_alone",
    "share_in_small_households",
    "share_in_elderly_headed",
    "consistency_ratio",
)


def households(
    locations: o.Places,
    out: o.OutFolder,
    data: o.Sources = None,
    headship: Annotated[
        Path | None, Option(metavar="FILE", help="Person or household records, or rates.")
    ] = None,
    donor: Annotated[
        str | None, Option(metavar="SURVEY", help="us-2014, spain-1980 or vietnam-1997.")
    ] = None,
    mean_size: Annotated[
        float | None, Option(metavar="M", help="Calibrate to this size in the base year.")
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
        float, Option(metavar="SD", help="Drift of sizes a decade; try 0.05.")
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
) -> None:
    """Project households by age of head, size and residence: summary.csv, households.nc and charts."""
    from popfutures.cli.output import write_run
    from popfutures.data.locations import resolve_all
    from popfutures.households.runs import run_households

    if headship and (donor or mean_size is not None):
        raise InputError("--headship cannot be combined with --donor or --mean-size.")
    errors = sources_of_error(method, without)
    dataset = pf.load(*data or ())

    def rates_of(code: int) -> Any:
        if headship:
            rates = pf.read_headship(headship, dataset, code)
        else:
            rates = pf.default_headship(
                dataset, code, donor=donor, mean_size=mean_size, urban=urban
            )
        base = pf.Place(dataset, code).base_year
        return (
            rates.converging(pf.survey_headship(converge_on), base, until) if converge_on else rates
        )

    # The rates are read first, so that a bad file is refused before any model is fitted.
    schedules = {code: rates_of(code) for code in resolve_all(dataset, locations)}

    def house(projection: Any) -> Any:
        if multistate:
            projection = pf.project_multistate(dataset, projection, urban=urban)
        rates = schedules[int(projection.location[0])]
        return pf.project_households(
            dataset, projection, rates, urban=urban, uncertainty=rate_uncertainty, seed=seed
        )

    def draw_charts(result: Any) -> dict[str, Any]:
        from popfutures.charts import projection_fans
        from popfutures.charts.style import add_notes, add_title

        figure = projection_fans(None, result, HEADLINES)
        add_title(figure, result["name"].item())
        add_notes(figure, f"Headship rates: {result.headship.item()}")
        return {"households": figure}

    def write_label(result: Any, folder: Path) -> None:
        line = f"{result['name'].item()}: headship rates are {result.headship.item()}"
        print(line, file=sys.stderr)
        with (folder / "headship.txt").open("a", encoding="utf-8") as file:
            print(line, file=file)

    settings = {
        "n": trajectories,
        "seed": seed,
        "step": step,
        "until": until,
        "centre": centre,
        "migration": migration,
        "sampling": pf.Sampling(thin=thin),
    }
    results = run_households(dataset, locations, pairing, house, **settings | errors)
    drawn, inputs = draw_charts if charts else None, [headship, urban, *(data or ())]
    write_run(lambda stage: results, out, "households.nc", drawn, write_label, inputs)
