"""Probabilistic population projections, and a test of whether their intervals are right.

import popfutures as pf
data = pf.load()
paths = pf.simulate(data, "China", n=2000, seed=1, method="calibrated")
projection = pf.project(data, pf.pair(paths, "random", seed=1))
pf.summarize(projection)
"""

import importlib
from typing import TYPE_CHECKING, Any

# Editors and mypy read these imports. A test keeps them, `_EXPORTS` and `__all__` alike.
if TYPE_CHECKING:
    from popfutures.data.fetch import fetch
    from popfutures.data.files import bundled_path
    from popfutures.data.inventory import inventory
    from popfutures.data.jump_off import JumpOff
    from popfutures.data.latest import latest_figures
    from popfutures.data.locations import members, resolve
    from popfutures.data.past import known_at
    from popfutures.data.place import Place
    from popfutures.data.plausibility import implausible
    from popfutures.data.published import paper_countries, published
    from popfutures.data.readers.life_tables import read_life_table
    from popfutures.data.sources import load
    from popfutures.data.tidy_export import write_tidy
    from popfutures.demography.life_table import life_table
    from popfutures.dependence.correlation import correlate, kendall
    from popfutures.dependence.forecast_errors import estimate_dependence
    from popfutures.dependence.pairing import pair
    from popfutures.evaluation.backtest import backtest
    from popfutures.evaluation.kinds import scores_by_kind
    from popfutures.evaluation.own import backtest_forecast, backtest_pairing
    from popfutures.evaluation.regions import backtest_regions
    from popfutures.evaluation.scores import paired_differences, score_table
    from popfutures.households.census import read_household_totals
    from popfutures.households.donors import default_headship, survey_headship
    from popfutures.households.multistate import project_multistate
    from popfutures.households.projection import project_households
    from popfutures.households.reading import read_headship
    from popfutures.households.urbanization import urban_share
    from popfutures.models.calibration.revisions import revisions
    from popfutures.models.e0 import fit_e0
    from popfutures.models.exchange import read_trajectories, write_trajectories
    from popfutures.models.expert import simulate_scenario
    from popfutures.models.growth import fit_growth
    from popfutures.models.mcmc.chains import Sampling
    from popfutures.models.migration import fit_migration
    from popfutures.models.paths import medium_paths
    from popfutures.models.scenario import load_scenario
    from popfutures.models.settings import Settings
    from popfutures.models.simulation import simulate
    from popfutures.models.starting import uncertain_start
    from popfutures.models.tfr import fit_tfr
    from popfutures.planning.age_limits import age_limit
    from popfutures.planning.labour_force import labour_force
    from popfutures.planning.longevity import annuity, life_expectancy
    from popfutures.planning.profile_files import read_profile
    from popfutures.planning.profiles import apply_profile, ratio
    from popfutures.planning.pupils import pupils, read_enrolment
    from popfutures.projection.aggregates import aggregate
    from popfutures.projection.engine import project
    from popfutures.projection.female import copula_projection
    from popfutures.projection.runs import run
    from popfutures.projection.storage import open_result, save
    from popfutures.projection.variants import Variant
    from popfutures.regions.runs import subnational
    from popfutures.runs.description import Run
    from popfutures.runs.executor import execute
    from popfutures.runs.outputs import write_run
    from popfutures.runs.project_file import load_run
    from popfutures.runs.split import split_change
    from popfutures.runs.targets import solve
    from popfutures.site.own_explorer import explore
    from popfutures.site.report import write_report
    from popfutures.summaries.age_ranges import age_range, age_ratio, cohort, people_between
    from popfutures.summaries.central import central_projection
    from popfutures.summaries.chances import chance
    from popfutures.summaries.comparison import compare
    from popfutures.summaries.heads import households_by_age
    from popfutures.summaries.indicators import indicators
    from popfutures.summaries.rates import projected_life_table, rates_by_age
    from popfutures.summaries.tables import peak, summarize, summarize_by_age
    from popfutures.summaries.variance import split_sources, split_variance
    from popfutures.support.errors import AssumptionWarning, ConvergenceWarning, InputError
    from popfutures.support.notes import Note, notes_of

    __version__: str

# Imported on first use, so that a command pays only for what it needs.
_EXPORTS = {
    "data.sources": ["load"],
    "data.fetch": ["fetch"],
    "data.inventory": ["inventory"],
    "data.plausibility": ["implausible"],
    "data.tidy_export": ["write_tidy"],
    "data.readers.life_tables": ["read_life_table"],
    "data.locations": ["resolve", "members"],
    "data.jump_off": ["JumpOff"],
    "data.latest": ["latest_figures"],
    "data.place": ["Place"],
    "data.past": ["known_at"],
    "data.published": ["published", "paper_countries"],
    "data.files": ["bundled_path"],
    "demography.life_table": ["life_table"],
    "models.simulation": ["simulate"],
    "models.paths": ["medium_paths"],
    "models.settings": ["Settings"],
    "models.mcmc.chains": ["Sampling"],
    "models.tfr": ["fit_tfr"],
    "models.e0": ["fit_e0"],
    "models.migration": ["fit_migration"],
    "models.calibration.revisions": ["revisions"],
    "models.exchange": ["read_trajectories", "write_trajectories"],
    "models.scenario": ["load_scenario"],
    "models.expert": ["simulate_scenario"],
    "models.starting": ["uncertain_start"],
    "models.growth": ["fit_growth"],
    "dependence.correlation": ["correlate", "kendall"],
    "dependence.pairing": ["pair"],
    "dependence.forecast_errors": ["estimate_dependence"],
    "projection.engine": ["project"],
    "projection.aggregates": ["aggregate"],
    "projection.runs": ["run"],
    "projection.female": ["copula_projection"],
    "projection.storage": ["save", "open_result"],
    "regions.runs": ["subnational"],
    "households.urbanization": ["urban_share"],
    "households.multistate": ["project_multistate"],
    "households.donors": ["default_headship", "survey_headship"],
    "households.reading": ["read_headship"],
    "households.census": ["read_household_totals"],
    "summaries.heads": ["households_by_age"],
    "households.projection": ["project_households"],
    "summaries.indicators": ["indicators"],
    "summaries.tables": ["summarize", "summarize_by_age", "peak"],
    "summaries.age_ranges": ["age_range", "age_ratio", "cohort", "people_between"],
    "summaries.rates": ["rates_by_age", "projected_life_table"],
    "summaries.central": ["central_projection"],
    "summaries.chances": ["chance"],
    "summaries.comparison": ["compare"],
    "summaries.variance": ["split_variance", "split_sources"],
    "evaluation.backtest": ["backtest"],
    "evaluation.kinds": ["scores_by_kind"],
    "evaluation.regions": ["backtest_regions"],
    "evaluation.own": ["backtest_forecast", "backtest_pairing"],
    "evaluation.scores": ["score_table", "paired_differences"],
    "planning.age_limits": ["age_limit"],
    "planning.labour_force": ["labour_force"],
    "planning.longevity": ["annuity", "life_expectancy"],
    "planning.profile_files": ["read_profile"],
    "planning.profiles": ["apply_profile", "ratio"],
    "planning.pupils": ["pupils", "read_enrolment"],
    "projection.variants": ["Variant"],
    "runs.split": ["split_change"],
    "runs.targets": ["solve"],
    "runs.description": ["Run"],
    "runs.project_file": ["load_run"],
    "runs.executor": ["execute"],
    "runs.outputs": ["write_run"],
    "site.own_explorer": ["explore"],
    "site.report": ["write_report"],
    "support.notes": ["Note", "notes_of"],
    "support.errors": ["InputError", "AssumptionWarning", "ConvergenceWarning"],
}
_MODULES = {name: module for module, names in _EXPORTS.items() for name in names}

__all__ = [
    "AssumptionWarning",
    "ConvergenceWarning",
    "InputError",
    "JumpOff",
    "Note",
    "Place",
    "Run",
    "Sampling",
    "Settings",
    "Variant",
    "age_limit",
    "age_range",
    "age_ratio",
    "aggregate",
    "annuity",
    "apply_profile",
    "backtest",
    "backtest_forecast",
    "backtest_pairing",
    "backtest_regions",
    "bundled_path",
    "central_projection",
    "chance",
    "cohort",
    "compare",
    "copula_projection",
    "correlate",
    "default_headship",
    "estimate_dependence",
    "execute",
    "explore",
    "fetch",
    "fit_e0",
    "fit_growth",
    "fit_migration",
    "fit_tfr",
    "households_by_age",
    "implausible",
    "indicators",
    "inventory",
    "kendall",
    "known_at",
    "labour_force",
    "latest_figures",
    "life_expectancy",
    "life_table",
    "load",
    "load_run",
    "load_scenario",
    "medium_paths",
    "members",
    "notes_of",
    "open_result",
    "pair",
    "paired_differences",
    "paper_countries",
    "peak",
    "people_between",
    "project",
    "project_households",
    "project_multistate",
    "projected_life_table",
    "published",
    "pupils",
    "rates_by_age",
    "ratio",
    "read_enrolment",
    "read_headship",
    "read_household_totals",
    "read_life_table",
    "read_profile",
    "read_trajectories",
    "resolve",
    "revisions",
    "run",
    "save",
    "score_table",
    "scores_by_kind",
    "simulate",
    "simulate_scenario",
    "solve",
    "split_change",
    "split_sources",
    "split_variance",
    "subnational",
    "summarize",
    "summarize_by_age",
    "survey_headship",
    "uncertain_start",
    "urban_share",
    "write_report",
    "write_run",
    "write_tidy",
    "write_trajectories",
]


if not TYPE_CHECKING:  # a checker that saw this would let any misspelt name pass

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version(__name__)
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
