"""Rewrite the manual's validation page, and the stored scores: `make validate REFERENCE=FOLDER`."""

import inspect
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import popfutures as pf
from popfutures.evaluation import track_record
from popfutures.evaluation.households import fit_constants
from popfutures.evaluation.recent import stored_recent
from popfutures.households import constants
from popfutures.planning import constants as planning_constants
from popfutures.regions import constants as regional_constants
from popfutures.site.prose import as_text
from popfutures.support.files import staged_file
from tests.conftest import OUTSIDE
from tests.markdown import markdown
from tests.validation import (
    flows,
    households,
    kinds,
    planning,
    recent,
    regional_fit,
    regions,
    rivals,
    world,
)
from tests.validation.calibration import bundled_cases, calibration_sections, real_time
from tests.validation.projections import CHECKS
from tests.validation.villages import simulated_villages

INTRODUCTION = """# Validation

This page compares the library's results with figures that it was not given. *Coverage* is the share of outcomes that fell inside a
prediction interval, so for an 80% interval it should be near 80%. The CRPS is a score for the whole forecast, and lower is better.
[The backtest](../backtest.ipynb) explains both. `un` is our version of the UN's method.

`make validate REFERENCE=FOLDER` writes this page. On another machine, a last digit can differ, and an outcome on the edge of its interval can fall on the other side. The outside files are not part of the project. If they are in `../shared`,
`make test` checks the targets that are met, except for the slow backtests on the UN's own files. The folder has these parts:

| Path | Holds |
|---|---|
| `data/wpp2008`, `wpp2012`, `wpp2015`, `wpp2019`, `wpp2022`, `wpp2024` | The UN's editions, as bayesPop's tab files |
| `data/wpp2022_age_bounds` | That edition's bounds for age structure |
| `data/wpp2024_extra` | The births and deaths of WPP 2024 |
| `data/recent` | Figures of 2021-2025 from the World Bank, the UN Statistics Division, Eurostat, the Human Fertility and Mortality Databases and BirthGauge; and how each country's census was taken |
| `data/rivals` | Forecasts of the US Census Bureau's International Database and the Wittgenstein Centre (SSP2) |
| `data/rates` | The OECD's and the ILO's labour force participation, and the World Bank's pupils |
| `data/urban`, `data/households` | The UN's Urbanization Prospects 2018 and household sizes of 2022; the US Census Bureau's table HH-4 |
| `data/subnational/scotland` | National Records of Scotland's estimates and 2016-based projections |
| `data/subnational/finland` | Statistics Finland's regions, as bayesPop's tab files, with its projection of 2024 beside the folder |
| `data/subnational/panels` | Regions in the tidy format: of Australia (Australian Demographic Data Bank), Colorado (State Demography Office), France (Insee), Indonesia (BPS and IPUMS International), Japan (Statistics Bureau), Mexico (CONAPO), New Zealand (Stats NZ), Pará (Brazil's Ministry of Health), Sweden (Statistics Sweden), Taiwan and Washington |
| `reference` | Trajectories and populations from bayesTFR 7.4-4, bayesLife 5.3-2 and bayesPop 12.0-1 |

Some modelling choices were made with the UN's widths in view: see [Methods](methods.md#choices-made-with-published-results-in-view)."""  # noqa: E501


def projection_section(title, check, outside):
    rows = {}
    for f in check(outside):
        low, high = as_text(f.low, f.spec), as_text(f.high, f.spec)
        target = high if low == high else f"at most {high}" if f.low == 0 else f"{low} to {high}"
        target = target if np.isfinite(f.low) else ""
        rows[f.what] = (
            as_text(f.value, f.spec),
            target,
            "" if not target else "yes" if f.met else "**no**",
        )
    table = pd.DataFrame(rows, ["Measured", "Target", "Met"]).T.rename_axis("Figure")
    return f"## {title}\n\n{inspect.getdoc(check)}\n\n{markdown(table)}"


def household_sections(outside):
    urban = households.urban_errors(outside)
    summary = {
        "Median": urban.median(),
        "Median absolute": urban.abs().median(),
        "90th percentile, absolute": urban.abs().quantile(0.9),
    }
    summary |= {
        name: urban.loc[name] for name in ("China", "India", *urban[2050].abs().nlargest(3).index)
    }
    return f"""## Households in Scotland

Thousands of households in the 2016-based projection of National Records of Scotland, and in ours. Ours takes the
official count, mean size and shares by size in 2016, and the official population of 2041. Its headship by age is
borrowed, and the interval is that of headship alone.

{markdown(households.scotland(outside), ",.0f")}

## Urban shares

This is our urban share less the UN's, in percentage points, over {len(urban)} countries, with the three largest misses.
2014 is our last observation, so a difference there is one between the two sources.

{markdown(pd.DataFrame(summary).T.rename_axis("Difference"))}

Much of the largest misses is there in 2014 already, in the sources; in Rwanda we also extend a steep past trend.
Otherwise we urbanize more slowly: the
paper's ceilings hold back countries that the UN expects to pass 80%, and we hold a falling share
constant where the UN expects it to turn."""


def regional_sections(outside):
    return [
        projection_section("Regions of eleven countries and states", regions.eighteen, outside),
        regions.each_of_the_eighteen(outside),
        *(projection_section(*item, outside) for item in regions.CHECKS.items()),
        regions.official_section(outside),
    ]


def store(name, table, what):
    note = f"# {what} `make validate` writes this file.\n"
    with staged_file(pf.bundled_path(name)) as scratch:
        scratch.write_text(note + table.round(4).to_csv(lineterminator="\n"), "utf-8")


def store_track_record(outside):
    record = track_record.track_record(bundled_cases())
    record.loc[("both", track_record.REGIONS), :] = regions.stored_score(outside)
    store(track_record.FILE, record.astype(int), "How many 80% intervals held in the backtests.")


def store_scores(outside):
    """What the library and the book need from the outside data."""
    fitted = pd.Series(fit_constants(households.observations(outside))._asdict(), name="value")
    source = "the UN's Database on Household Size and Composition 2022."
    store(constants.FILE, fitted.rename_axis("constant"), f"Fitted to {source}")
    store(
        "scores/household_backtest.csv", households.backtest_scores(outside), f"Scored on {source}"
    )
    store("scores/real_time.csv", real_time(outside).round(3), "Scores in 2020 against WPP 2024.")
    store(planning_constants.FILE, planning.fitted_constants(outside), planning.SOURCE)
    store(regional_constants.FILE, regional_fit.fitted(outside).as_series(), regions.SOURCE)
    store_track_record(outside)
    store(recent.FILE, recent.recent_scores(outside), recent.SOURCE)


if __name__ == "__main__":
    warnings.simplefilter("ignore", pf.AssumptionWarning)
    folder = Path(sys.argv[1]) if sys.argv[1:] else OUTSIDE
    if not (folder / "data").is_dir():
        sys.exit("Name the folder of outside data: make validate REFERENCE=FOLDER")
    store_scores(folder)
    sections = [
        INTRODUCTION,
        calibration_sections(folder),
        kinds.kinds_section(folder),
        rivals.rivals_section(folder),
        recent.recent_section(stored_recent()),
        *(
            projection_section(*item, folder)
            for item in (CHECKS | world.CHECKS | flows.CHECKS | households.CHECKS).items()
        ),
        projection_section(
            "A country alone, and inside the world", world.alone_or_balanced, folder
        ),
        household_sections(folder),
        *(projection_section(*item, folder) for item in planning.CHECKS.items()),
        planning.detail(folder),
        *regional_sections(folder),
        projection_section("Simulated villages", simulated_villages, folder),
    ]
    with staged_file(Path(__file__).parents[2] / "book/manual/validation.md") as scratch:
        scratch.write_text("\n\n".join(sections) + "\n", encoding="utf-8")
