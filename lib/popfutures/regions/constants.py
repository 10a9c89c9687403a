"""The constants of the regions' migration, which `make validate` fits to real series of many countries."""

import functools
from typing import Any, NamedTuple

import pandas as pd

from popfutures.data.files import bundled_path

FILE = "scores/regional_constants.csv"


class ErrorSize(NamedTuple):
    """The scale of what is new in a region's net rate over five years, about its forecast.

    It is (size / 100,000) ** -`by_size` times the sum of the next four terms. The two that are the
    region's own shrink to `fading` of themselves in five years.
    """

    by_size: float
    least: float
    #: The weights of the median region's net rate and swings, of the region's own rate, and of its swings.
    by_neighbours: float
    by_growth: float
    by_swings: float
    fading: float
    #: The share of an error that recurs in the next five years.
    momentum: float


class Form(NamedTuple):
    """The whole model."""

    #: The weight of each five years of the past against the next five.
    memory: float
    #: The share of a steady past net gain that is carried forward at first, and the share of that
    #: which lasts into each further five years.
    kept: float
    lasting: float
    #: The correlation between the errors of two regions in the same larger one.
    together: float
    #: The errors of all ages, and those that the old have beyond them.
    everyone: ErrorSize
    old: ErrorSize

    def as_series(self) -> pd.Series:
        """The constants by their names in `FILE`."""
        named = self._asdict()
        for whose in ("everyone", "old"):
            named |= {f"{whose}_{name}": v for name, v in named.pop(whose)._asdict().items()}
        return pd.Series(named, name="value").rename_axis("constant")


@functools.cache
def stored_form() -> Form:
    values = pd.read_csv(bundled_path(FILE), comment="#", index_col=0).value
    sizes: dict[str, Any] = {
        whose: ErrorSize(*(values[f"{whose}_{name}"] for name in ErrorSize._fields))
        for whose in ("everyone", "old")
    }
    return Form(**{name: values[name] for name in Form._fields if name not in sizes}, **sizes)
