"""Each flag that describes a run, once: its key in a project file, and the commands that take it."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from popfutures.cli import options as o
from popfutures.cli.groups import Flag, Groups


def _flag(key: str, kind: Any, metavar: str | None, text: str, *spelt: str) -> Flag:
    return Flag(key, Annotated[kind, Option(*spelt, metavar=metavar, help=text)])


def _only(group: dict[str, Flag], *names: str) -> dict[str, Flag]:
    return {name: group[name] for name in names}


_PLACES = {
    "locations": Flag("places", o.Places),
    "data": Flag("data", o.Sources),
    "total": _flag("sum", str, "NAME", "Add the places' sum, under this name.", "--sum"),
    "out": Flag("outputs.folder", o.OutFolder),
}
_REGIONS = {
    "within": _flag(
        "regions.within", str, "LOC",
        "Project your places as the regions of this parent: a place, a UN region, or Total for "
        "their sum.",
    ),
    "base": _flag(
        "regions.base", int, "YEAR", "Start from this census or estimate. [default: the last]"
    ),
    "parent": _flag(
        "regions.parent", str, "drawn|given",
        "Simulate the parent's future, or follow its later populations in the data. [default: "
        "given, if you supply a projection or it was counted up to --until]",
    ),
}  # fmt: skip
_LEVELS_AND_BREAKS = {
    "groups": _flag(
        "regions.groups", Path, "FILE",
        "Add sums of regions, from a column location and a column such as health_area.",
    ),
    "breaks": _flag(
        "regions.breaks", list[str], "PLACE@YEAR",
        "Keep the jump up to this year's count out of the place's trend. Repeatable.", "--break",
    ),
    "no_breaks": _flag(
        "regions.no_breaks", list[str], "PLACE@YEAR",
        "Keep it in the trend, though it looks like a break. Repeatable.", "--no-break",
    ),
    "find_breaks": _flag(
        "regions.find_breaks", bool, None, "Look for breaks in the past. [default: find-breaks]"
    ),
}  # fmt: skip
_PARENT_NAME = _flag(
    "regions.name", str, "NAME",
    "Without --within, the parent is the regions' sum and has this name. [default: Total]", "--sum",
)  # fmt: skip
_FORECAST = {
    "method": _flag(
        "settings.method", str, "un|calibrated",
        "un simulates only fertility and life expectancy. calibrated adds uncertainty in "
        "migration, in the age pattern of mortality and in the base population, and gives wider "
        "prediction intervals. [default: un; in report, calibrated]",
    ),
    "without": Flag("settings.without", o.Without),
    "data_quality": _flag(
        "settings.data_quality", str, "register|good|poor",
        "How well your base population is counted: by a population register, by good censuses, or "
        "by poor ones. For the calibrated method. [default: judged from the data]",
    ),
    "pairing": Flag("pairing", o.Pairing),
    "migration": Flag("settings.migration", o.Migration),
    "centre": Flag("settings.centre", o.Centre),
}  # fmt: skip
_ASSUMPTIONS = {
    "median": _flag(
        "settings.median", list[str], "NAME=X[@YEAR]",
        "Set the median of tfr, e0, e0_female, e0_male or net_migration (persons a year), and keep "
        "the model's spread. With a year, it is reached on a straight line. Repeatable.",
    ),
    "shift": _flag(
        "settings.shift", list[str], "NAME=X[@YEAR]",
        "Add to such a median, as in tfr=-0.2@2040. Repeatable.",
    ),
    "fix": _flag(
        "settings.fix", list[str], "NAME=X[@YEAR]",
        "As --median, but with no spread: every trajectory takes this value. Repeatable.",
    ),
    "from_year": _flag(
        "settings.from_year", int, "YEAR",
        "Start --median, --shift and --fix in this year. [default: after the last figure known]",
        "--from",
    ),
}  # fmt: skip
_SIMULATION = {
    "until": Flag("settings.until", o.Until),
    "step": Flag("settings.step", o.Step),
    "trajectories": _flag(
        "settings.trajectories",
        int,
        "N",
        "The number of simulated futures. [default: 2000, a scenario's, or all in the files]",
    ),
    "seed": Flag("settings.seed", o.Seed),
    "thin": Flag("settings.sampling.thin", o.Thin),
}
_FILES = {
    "tfr": Flag("given.tfr", o.TfrFile),
    "e0f": Flag("given.e0f", o.E0File),
    "e0m": Flag("given.e0m", o.E0File),
}
_SCENARIO = {
    "scenario": _flag(
        "given.scenario",
        str,
        "NAME|FILE",
        "Project from expert ranges: china-2000, or your own TOML file.",
    )
}
_RESULTS = {
    "ages": _flag(
        "outputs.ages", list[str], "RANGE",
        "Add an indicator: people aged 6-11, 66.5+, 20-pension or female:15-49, or a ratio such as "
        "65+/20-64. Repeatable.",
    ),
    "by_age": _flag(
        "outputs.by_age", bool, None,
        "Write by_age.csv: people, deaths, births and migration by age.", "--by-age",
    ),
    "export": _flag(
        "outputs.export", bool, None, "Also write each country's or place's paired trajectories."
    ),
    "years": _flag(
        "outputs.years", list[str], "YEARS",
        "Give the tables for these years only, as in 2025,2030. Steps are of one year if need be.",
    ),
    "summaries_only": _flag(
        "outputs.summaries_only", bool, None,
        "Write no file of every trajectory. [default: with over 1,000 places]",
    ),
    "charts": Flag("outputs.charts", o.Charts),
    "workbook": _flag("outputs.workbook", bool, None, "Also write results.xlsx.", "--workbook"),
}  # fmt: skip
_PLANNING = {
    "profile": _flag(
        "profiles", list[str], "NAME=FILE",
        "Add the indicator NAME: an amount per person by age, summed over everyone. The file has "
        "the columns age and value. Repeatable.",
    ),
    "labour_force": _flag(
        "labour_force", str, "FILE", "Add the labour force, from participation rates by age."
    ),
    "pupils": _flag(
        "pupils", list[str], "NAME=FILE",
        "Add the pupils of a level, as in primary=pupils.csv::ages=6-11. Repeatable.",
    ),
    "pension_age": _flag(
        "pension.age", list[str], "[SEX:]AGE[@YEAR]",
        "Add pensioners. For a rising age, repeat it, as in 65@2025 and 67@2035.",
    ),
    "pension_link": _flag(
        "pension.share_of_gains", float, "SHARE",
        "After its last year, the pension age rises by this share of the gains in life expectancy.",
    ),
    "ratio": _flag(
        "ratios", list[str], "NAME=A/B", "Add one indicator divided by another. Repeatable."
    ),
}  # fmt: skip
_LONGEVITY = {
    "life_expectancy": _flag(
        "longevity.ages", list[float], "AGE",
        "Add period and cohort life expectancy at this age. Repeatable.",
    ),
    "interest": _flag(
        "longevity.interest", float, "RATE",
        "Add annuity factors at this rate, such as 0.02, at those ages or at 65.",
    ),
}  # fmt: skip
_WHAT_IF = {
    "variant": _flag(
        "variants", list[str], "NAME",
        "Write variants.csv, with high, low, constant-fertility, constant-mortality, "
        "zero-migration or momentum beside the baseline. Repeatable.",
    ),
    "difference": _flag(
        "outputs.differences", list[str], "'A - B'",
        "Add the difference between two variants to differences.csv. Repeatable.",
    ),
    "split": _flag(
        "outputs.split", list[str], "INDICATOR",
        "Split its change into momentum, fertility, mortality and migration. Repeatable.",
    ),
    "solve": _flag(
        "targets", list[str], "BY:INDICATOR=X[@YEAR]",
        "Find the migration, fertility or pension_age that meets a target, as in "
        "migration:total=5e7@2050. Write <= or >= for a ceiling or a floor. Repeatable.",
    ),
}  # fmt: skip
#: The keys for which the command households must project the population too.
OF_POPULATION = [
    flag.key for flag in (*(_PLANNING | _LONGEVITY).values(), _WHAT_IF["split"], _WHAT_IF["solve"])
]
_POPULATION = _flag(
    "outputs.population", bool, None,
    "Write the population too, as project does. [default: if an option needs it]",
)  # fmt: skip
_OWN_HOUSEHOLDS = {
    "count": _flag("households.count", float, "N", "Your own count of households.", "--households"),
    "mean_size": _flag("households.mean_size", float, "M", "Your own persons per household."),
    "size_shares": _flag(
        "households.size_shares", str, "LIST", "Your own shares by size, as in 1=0.3,2-3=0.45."
    ),
    "outside": _flag(
        "households.outside", float, "N", "The number of people who live in no household."
    ),
    "year": _flag(
        "households.year",
        int,
        "YEAR",
        "The year of your household figures. [default: the base year]",
        "--year",
    ),
    "vacancy": _flag(
        "households.vacancy",
        float,
        "SHARE",
        "Add the dwellings needed, if this share stands empty, such as 0.03. [default: what the "
        "dwellings in your data imply]",
    ),
    "totals": _flag(
        "households.totals", Path, "FILE", "The same figures, with a row for each place."
    ),
    "headship": _flag(
        "households.headship", Path, "FILE", "Your own person or household records, or rates."
    ),
}
_HOUSEHOLD_METHOD = {
    "donor": _flag(
        "households.donor", str, "SURVEY",
        "Borrow headship by age from us-2014, spain-1980 or vietnam-1997.",
    ),
    "converge_on": _flag(
        "households.converge_on", str, "SURVEY", "Move headship to this survey's rates by the last year."
    ),
    "urban": _flag("households.urban", Path, "FILE", "Your own urban shares, in the columns year and urban_share."),
    "multistate": _flag(
        "households.multistate", bool, None, "Project separate age structures for town and country.", "--multistate"
    ),
    "rate_uncertainty": _flag(
        "households.rate_uncertainty", float, "SD",
        "Extra uncertainty in household sizes: a standard deviation per decade, such as 0.05.",
    ),
    "scaling": _flag(
        "households.scaling", bool, None,
        "Scale the households as Jiang and O'Neill do, and keep their sizes.", "--scaling",
    ),
}  # fmt: skip

_GIVEN, _FURTHER = "Your own trajectories, in place of the models'", "Further results"
_OF_REGIONS = "Groups of regions, and breaks in their past"
_HOW: Groups = {
    "The forecast": _FORECAST,
    "Your own assumptions": _ASSUMPTIONS,
    "Years and simulation": _SIMULATION,
}
_FOR_PLANNERS: Groups = {
    "Workers, pupils and pensions": _PLANNING,
    "The length of life": _LONGEVITY,
}
_PLANS: Groups = {**_FOR_PLANNERS, "Variants and targets": _WHAT_IF}

PROJECT: Groups = {
    "Places": _PLACES,
    **_HOW,
    _GIVEN: _FILES | _SCENARIO,
    _FURTHER: _RESULTS,
    **_PLANS,
}
SUBNATIONAL: Groups = {
    "Regions and their parent": _only(_PLACES, "data", "out") | _REGIONS | {"total": _PARENT_NAME},
    _OF_REGIONS: _LEVELS_AND_BREAKS,
    **_HOW,
    _GIVEN: _FILES,
    _FURTHER: _RESULTS,
    **_PLANS,
}
HOUSEHOLDS: Groups = {
    "Places": _PLACES | _REGIONS,
    _OF_REGIONS: _LEVELS_AND_BREAKS,
    "Your own figures on households": _OWN_HOUSEHOLDS,
    "The method for households": _HOUSEHOLD_METHOD,
    **_HOW,
    _GIVEN: _FILES | _SCENARIO,
    _FURTHER: {"population": _POPULATION} | _RESULTS,
    **_PLANS,
}
COMPARE: Groups = {"Places": _only(_PLACES, "locations", "data"), **_HOW, _GIVEN: _FILES}
REPORT: Groups = {
    "Data": _only(_PLACES | _REGIONS | _OWN_HOUSEHOLDS, "data", "within", "headship"),
    _OF_REGIONS: _LEVELS_AND_BREAKS,
    **_HOW,
    **_FOR_PLANNERS,
}
