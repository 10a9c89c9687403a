"""A run's households: each place's headship rates, applied to its projection."""

import xarray as xr

from popfutures.data.place import Place
from popfutures.households.census import read_household_totals
from popfutures.households.donors import lent_headship, survey_headship
from popfutures.households.headship import Headship
from popfutures.households.multistate import project_multistate
from popfutures.households.projection import lender, project_households
from popfutures.households.reading import read_headship
from popfutures.models.settings import Settings
from popfutures.runs.keys import KeysError
from popfutures.runs.sections import Households


class Housing:
    """Turns projections of these places into households. A region may borrow from its `parent`.

    If the run has more places than these, they are `among` so many.
    """

    def __init__(
        self,
        asked: Households,
        data: xr.Dataset,
        codes: list[int],
        settings: Settings,
        parent: int | None = None,
        among: int = 0,
    ):
        self.asked, self.data, self.settings, self.parent = asked, data, settings, parent
        self._among_several = max(len(codes), among) > 1
        if self._among_several and (asked.count is not None or asked.outside):
            keys = (f"households.{name}" for name in ("count", "outside", "totals"))
            raise KeysError("{} and {} are for one place; for several, use {}.", *keys)
        # The rates are read first, so that a bad file is refused before any model is fitted.
        self.schedules = {code: self._converging(self._headship(code), code) for code in codes}

    def _headship(self, code: int) -> Headship:
        asked, data = self.asked, self.data
        if asked.headship:
            return read_headship(asked.headship, data, code, outside=asked.outside)
        if asked.totals:
            known = read_household_totals(
                asked.totals, data, code, among_several=self._among_several
            )
        else:
            known = asked.model_dump(include={"mean_size", "size_shares", "outside", "year"})
            known["households"] = asked.count
        has_own_figures = any(value is not None for value in known.values())
        whose = code if has_own_figures else lender(data, code, self.parent)
        return lent_headship(data, code, whose, donor=asked.donor, urban=asked.urban, **known)

    def _converging(self, rates: Headship, code: int) -> Headship:
        if not self.asked.converge_on:
            return rates
        base = Place(self.data, code).base_year
        return rates.converging(survey_headship(self.asked.converge_on), base, self.settings.until)

    def __call__(self, projection: xr.Dataset) -> xr.Dataset:
        asked = self.asked
        if asked.multistate:
            projection = project_multistate(self.data, projection, urban=asked.urban)
        return project_households(
            self.data,
            projection,
            self.schedules[int(projection.location[0])],
            urban=asked.urban,
            uncertainty=asked.rate_uncertainty,
            seed=self.settings.seed,
            scaling=asked.scaling,
            vacancy=asked.vacancy,
        )
