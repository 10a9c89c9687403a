"""An edition as it was published, scored on a later one."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from popfutures.data.locations import REDRAWN
from popfutures.data.place import Place
from popfutures.data.schema import BOUNDS, Status, edition_of, statuses
from popfutures.demography.ages import FIVE_YEAR
from popfutures.demography.indicators import age_structure
from popfutures.dependence.forecast_errors import stage_of
from popfutures.evaluation.cases import outcomes, score_place
from popfutures.evaluation.scores import RELATIVE
from popfutures.support.arrays import Array
from popfutures.support.errors import InputError, assume
from popfutures.support.notes import About
from popfutures.support.words import listed

#: The indicators whose bounds the UN publishes, and their variables.
_BOUNDED = {"total": "total_population", "tfr": "tfr", "e0_female": "e0_female"}

#: By country and indicator, what happened at each horizon.
Truths = dict[int, dict[str, Array]]


def require_later(data: xr.Dataset, against: xr.Dataset, earlier: xr.Dataset | None) -> None:
    """Refuse editions that are in the wrong order."""
    base = int(data.base_year.max())
    if against.attrs["provenance"] == data.attrs["provenance"]:
        raise InputError(f"{edition_of(data)} cannot be scored in real time against itself.")
    if int(against.base_year.max()) < base:
        raise InputError(
            f"{edition_of(against)} is older than {edition_of(data)}, which it is to score."
        )
    if earlier is not None and int(earlier.base_year.max()) > base:
        raise InputError(f"{edition_of(earlier)} is no earlier than {edition_of(data)}.")


def can_forecast(data: xr.Dataset) -> bool:
    """Whether the edition has any rates to fit; if not, that is warned of."""
    if any(statuses(data, name).any() for name in ("tfr", "e0_female", "mx")):
        return True
    assume(
        f"{edition_of(data)} holds no rates to forecast from, so only its medium variant is scored.",
        About.LEFT_OUT,
    )
    return False


def later_outcomes(data: xr.Dataset, against: xr.Dataset, years: Array) -> Truths:
    """The outcomes of the edition's countries. TFR and e0 are five-year means, as its bounds are."""
    own = data.location.values[data.un_country.values & (data.base_year.values > 0)]
    codes = np.setdiff1d(np.intersect1d(own, against.location[against.base_year > 0]), REDRAWN)
    if lost := [Place(data, code).name for code in np.setdiff1d(own, codes)]:
        assume(
            f"not scored, because they are absent or have other borders in {edition_of(against)}: {listed(lost)}.",
            About.LEFT_OUT,
        )
    truths = {}
    for code in codes.tolist():
        place = Place(against, code)
        e0 = place.period_means("e0_female", years - 5, 5, last=place.last_estimated("e0_female"))
        observed = np.diff(place.estimated_years("e0_female")).max(initial=0) <= 5
        truths[code] = outcomes(place, years) | {"e0_female": e0 if observed else e0 * np.nan}
    return truths


def _projected(place: Place, name: str, years: Array) -> Array:
    """The edition's own figures for the counts in `years`, or for the periods that end in them."""
    if "population" not in name:
        return place.period_means(name, years - 5, 5)
    if not place.has(name):
        return np.full(len(years), np.nan)
    found = np.full((len(years), *place.values(name).shape[1:]), np.nan)
    held = np.isin(years, place.years[place.status(name) == Status.PROJECTION])
    found[held] = place.values(name)[years[held] - place.years[0]]
    return found


def _published(place: Place, name: str, truth: Array, years: Array) -> pd.DataFrame:
    """The scores that bounds alone allow. There is no CRPS without a whole distribution."""
    import scoringrules  # slow to import

    names = [f"{_BOUNDED[name]}_{bound}" for bound in BOUNDS] + [_BOUNDED[name]]
    values = np.array([truth, *(_projected(place, one, years) for one in names)])
    known = np.isfinite(values).all(0)
    y, low95, low80, high80, high95, medium = (np.log(values) if name in RELATIVE else values)[
        :, known
    ]
    scores = {
        "coverage80": 1.0 * ((low80 <= y) & (y <= high80)),
        "coverage95": 1.0 * ((low95 <= y) & (y <= high95)),
        "interval_score80": scoringrules.interval_score(y, low80, high80, 0.2, backend="numpy"),
        "width80": high80 - low80,
        "error": y - medium,
    }
    horizon = 5 * (np.flatnonzero(known) + 1)
    return pd.DataFrame(scores | {"pairing": "published", "indicator": name, "horizon": horizon})


def edition_cases(
    data: xr.Dataset, against: xr.Dataset, truths: Truths, years: Array
) -> Iterator[pd.DataFrame]:
    """The rows of the edition's `medium`, as a forecast without an interval, and of its bounds."""
    origin = int(years[0]) - 5
    for code, truth in truths.items():
        place = Place(data, code)
        rated = place if place.has("tfr") else Place(against, code)
        tfr = rated.period_means("tfr", np.array([origin - 5]), 5, hold=True)[0]
        labels = {"origin": origin, "code": code, "group": str(stage_of(tfr))}
        structure = age_structure(_projected(place, "population", years), FIVE_YEAR)
        medium = {name: structure[name] for name in RELATIVE}
        medium |= {name: _projected(place, name, years) for name in ("tfr", "e0_female")}
        held = {name: values[None] for name, values in medium.items() if np.isfinite(values).all()}
        if held:
            yield score_place({"medium": held}, truth, **labels)
        for name in _BOUNDED:
            if len(rows := _published(place, name, truth[name], years)):
                yield rows.assign(**labels)
