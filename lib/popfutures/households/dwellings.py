"""The dwellings that households need, when some always stand empty."""

import numpy as np

from popfutures.data.dwellings import base_stock
from popfutures.data.place import Place
from popfutures.support.arrays import Array
from popfutures.support.errors import InputError, assume
from popfutures.support.notes import About

#: Households for each dwelling. Resorts have many second homes, and a few households share one.
_FEWEST, _MOST = 0.1, 1.6
_SAME = 0.02


def require_vacancy(vacancy: float | None) -> None:
    """Refuse a rate that is no share, such as a percentage."""
    if vacancy is not None and not 0 <= vacancy <= 1 - _FEWEST:
        raise InputError(
            f"the vacancy rate must be a share from 0 to {1 - _FEWEST:g}, such as 0.03, not {vacancy:g}."
        )


def require_a_stock(place: Place, dwellings: float, households: float, year: int) -> None:
    """Refuse dwellings that cannot be all of those in which so many households live."""
    if households > _MOST * dwellings:
        raise InputError(
            f"{place.name}: {dwellings:,.0f} dwellings in {year} cannot hold its {households:,.0f} "
            "households. The indicator dwellings is the whole stock; for those built in a year, "
            "write new_dwellings."
        )


def occupancy(place: Place | None, households: Array, vacancy: float | None) -> Array:
    """Households for each dwelling (trajectory), given the `households` (trajectory) of the base.

    A stated `vacancy` comes first, and then what the place's own stock implies.
    """
    stock, usual = base_stock(place) if place else None, float(np.median(households))
    if place and stock is not None:
        require_a_stock(place, stock, usual, place.base_year)
        said = f"{place.name}: its {usual:,.0f} households in {stock:,.0f} dwellings"
        if usual < _FEWEST * stock:
            raise InputError(f"{said} would leave nearly all of them empty; check their unit.")
        implied = 1 - usual / stock
        if vacancy is None:
            text = f"{said} imply a vacancy rate of {implied:.1%}, which is held constant."
            kind = About.HELD_CONSTANT if implied > -_SAME else About.CONTRADICTION
            assume(
                text + " Give your own count of households." * kind.must_act,
                kind,
                place.name,
                vacancy=implied,
            )
            return np.asarray(households / stock)
        if abs(implied - vacancy) > _SAME:
            text = f"{said} imply a vacancy rate of {implied:.1%}, but your {vacancy:.1%} is used."
            assume(text, About.CONTRADICTION, place.name, vacancy=implied)
    elif place and vacancy is None:
        text = "no vacancy rate is given, nor its dwellings in the base year, so none is taken to stand empty."
        assume(f"{place.name}: {text}", About.AMBIGUOUS_INPUT, place.name)
    return np.full(len(households), 1 - (vacancy or 0))
