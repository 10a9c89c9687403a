"""Probabilistic population projections, and a test of whether their intervals are right.

import popfutures as pf
data = pf.load()
paths = pf.simulate(data, "China", n=2000, seed=1)
projection = pf.project(data, pf.pair(paths, "optimized", seed=1))
pf.summarize(projection)
"""

import importlib
from typing import Any

# Imported on first use, so that a command pays only for what it needs.
_EXPORTS = {
    "data.sources": ["load"],
    "data.fetch": ["fetch"],
    "data.inventory": ["inventory"],
    "data.locations": ["resolve", "members"],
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
    "households.urbanization": ["urban_share"],
    "households.multistate": ["project_multistate"],
    "households.donors": ["default_headship", "survey_headship"],
    "households.reading": ["read_headship"],
    "households.projection": ["project_households"],
    "summaries.indicators": ["indicators"],
    "summaries.tables": ["summarize", "peak"],
    "summaries.comparison": ["compare"],
    "summaries.variance": ["split_variance"],
    "evaluation.backtest": ["backtest"],
    "evaluation.scores": ["score_table", "paired_differences"],
    "site.report": ["write_report"],
    "support.errors": ["InputError", "AssumptionWarning", "ConvergenceWarning"],
}
_MODULES = {name: module for module, names in _EXPORTS.items() for name in names}

__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version(__name__)
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
