"""The chances that the report and the explorer both give, worked out in one way."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from popfutures.site import words
from popfutures.summaries.peaks import peak_of_each
from popfutures.support.arrays import Array


def chance_lower(values: Array) -> Array:
    """By year, the share of trajectories (trajectory, year) that lie below their own first year.

    An error in the first count carries into later years, so it does not make a population shrink.
    """
    return np.where(np.isnan(values).all(0), np.nan, (values < values[:, :1]).mean(0))


class Peak(NamedTuple):
    """When a population is at its largest, from the first of its `past` totals to the last of `years`."""

    when: Array  #: by trajectory
    years: Array
    past: pd.Series

    @classmethod
    def of(cls, total: Array, years: Array, past: pd.Series) -> "Peak":
        return cls(peak_of_each(total, years, past)[0], years, past)

    @property
    def passed(self) -> Array:
        """By year, the chance that the peak lies in an earlier one."""
        return np.asarray((self.when[:, None] < self.years).mean(0))

    @property
    def first(self) -> int:
        """The first year of which anything is known."""
        return int(min([self.years[0], *self.past.index]))

    def year(self, level: float) -> str:
        """A quantile of the peak's year. Nothing is known beyond either end."""
        year = int(np.quantile(self.when, level, method="inverted_cdf"))
        return f"{year}" + {self.first: " or earlier", self.years[-1]: " or later"}.get(year, "")

    @property
    def interval(self) -> str:
        """The 80% interval of its year; empty if that is a single year."""
        early, late = self.year(0.1), self.year(0.9)
        return f"{early} to {late}" * (early != late)

    @property
    def record(self) -> str:
        """A sentence on the largest of the past totals, unless that is the last of them."""
        if self.past.empty or (year := self.past.idxmax()) == self.past.index[-1]:
            return ""
        return (
            f"Between {self.first} and {self.past.index[-1]}, the population was largest in {year}, "
            f"at {words.people(self.past.max())}."
        )
