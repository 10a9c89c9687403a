"""The indicators that a run's charts show."""

import re
from collections.abc import Collection, Iterable

from popfutures.summaries.indicators import LABELS

POPULATION = ("total", "share_65_plus", "old_age_dependency", "tfr", "e0_female", "births")
HOUSEHOLDS = (
    "households",
    "mean_size",
    "living_alone",
    "share_in_small_households",
    "share_in_elderly_headed",
    "share_head_under_45",
)
DWELLINGS = ("dwellings", "new_dwellings")
_MOST_PANELS = 9


def of_planning(names: Iterable[str]) -> list[str]:
    """Of these further indicators, those that get a chart. Longevity is shown for both sexes together."""
    by_sex = re.compile(r"(period_e|cohort_e|annuity_)[\d.]+_(fe)?male")
    return [name for name in names if not by_sex.fullmatch(name)]


def of_variants(names: Collection[str]) -> list[str]:
    """Of all a run's indicators, those whose variants get a chart."""
    usual = [
        name for name in ("total", "old_age_dependency", "births", "households") if name in names
    ]
    further = of_planning(
        name
        for name in names
        if name not in LABELS and not name.startswith(("period_e", "annuity_", "pension_age"))
    )
    return [*usual[:2], *further, *usual[2:]][:_MOST_PANELS]
