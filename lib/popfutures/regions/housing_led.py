"""Regions whose migration is whatever fills their dwellings, in every trajectory."""

import contextlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr

from popfutures.data.assumed_migration import assumed_years
from popfutures.data.cohorts import fixed_in
from popfutures.data.dwellings import Schedule, has_schedule, schedule_of
from popfutures.data.jump_off import time_words
from popfutures.data.place import Place
from popfutures.demography.led_migration import HOUSING, NOTHING
from popfutures.households.dwellings import require_a_stock
from popfutures.regions.assumed import Led, as_lead, unled
from popfutures.regions.drivers import Drivers
from popfutures.regions.results import Results
from popfutures.support.arrays import Array, interpolate
from popfutures.support.errors import InputError, assume, unannounced
from popfutures.support.notes import About, Note

#: Turns a projection of one region into its households, with their `dwellings`.
House = Callable[[xr.Dataset], xr.Dataset]
_CLOSE = 0.02


class Housed(NamedTuple):
    """A region's schedule, and the steps (a mask) that it leads."""

    schedule: Schedule
    steps: Array


def housing_schedules(drivers: Drivers, known: int, is_closed: bool) -> dict[int, Housed]:
    """By row, the regions with a schedule. It leads no step among the first few, which are `known`."""
    found = {}
    for row, place in enumerate(drivers.places):
        if not has_schedule(place):
            continue
        schedule, starts = schedule_of(place), drivers.starts + place.date
        steps = (starts + drivers.step > schedule.times[0]) & (starts < schedule.times[-1])
        steps[:known] = False
        if steps.any() and not is_closed:
            found[row] = Housed(schedule, steps)
        else:
            why = "nobody migrates" if is_closed else "they are for no year that is forecast"
            text = f"{place.name}: its dwellings do not lead its migration, because {why}."
            assume(text, About.LEFT_OUT, place.name)
    return found


def _wanted(place: Place, schedule: Schedule, homes: xr.Dataset) -> Array:
    """The households (trajectory, year) that fill the dwellings, from the `homes` that it has unled.

    Before and after the schedule, households change as they would have without it.
    """
    moments, (times, dwellings, is_stock) = homes.year.values + place.date, schedule
    unled_households = _households(homes)
    first = interpolate(times[:1], moments, unled_households)
    filled = dwellings * unled_households[:, :1] / homes.dwellings.values[0, :, :1]
    if is_stock:
        require_a_stock(place, dwellings[1], float(np.median(first)), int(times[1] - place.date))
    filled = np.c_[first, filled[:, 1:] + (0 if is_stock else first)]
    if (np.median(filled, 0) < 0).any():
        raise InputError(f"{place.name}: its new_dwellings take away more dwellings than it has.")
    within = np.clip(moments, times[0], times[-1])
    beyond = unled_households - interpolate(within, moments, unled_households)
    return np.asarray(interpolate(within, times, filled) + beyond)


def _households(homes: xr.Dataset) -> Array:
    return np.asarray(homes.households.values[0].sum((2, 3, 4), dtype=float))


def _heads(projection: xr.Dataset, place: Place, headship: Array) -> Array:
    """(trajectory, year), as the kernel counts them: at one fixed `headship` (age)."""
    fixed = fixed_in(place, projection.year.values, projection.attrs["step"])
    return np.asarray(
        (projection.population.values[0].sum(2, dtype=float) - fixed.sum(1)) @ headship
    )


def _with_steps(place: Place, led: Led, steps: Array, starts: Array) -> Led:
    if (both := steps & (led.kind != NOTHING) & assumed_years(place).any()).any():
        raise InputError(
            f"{place.name} has both dwellings and net_migration for the step from {starts[both][0]}. "
            "Either one decides its migration, so give only one for those years."
        )
    return led._replace(kind=np.where(steps, HOUSING, led.kind))


def led_by_housing(
    results: Results, housed: dict[int, Housed], led: dict[int, Led], house: House, from_outside: bool
) -> tuple[Results, list[str]]:  # fmt: skip
    """The results with these regions led by their dwellings too, beside those `led` already.

    The kernel counts households at fixed rates of headship, so its targets are corrected for the
    difference from the real rates: once from the run that is not led, and once from one that is.
    """
    drivers, led = results.drivers, dict(led)
    n, periods = results.own.drawn.shape[1:3]
    for row, (_, steps) in housed.items():
        own = led.get(row) or unled(n, periods, drivers.step)
        led[row] = _with_steps(drivers.places[row], own, steps, drivers.starts)
    headship = as_lead(led, len(drivers.places), drivers.step, from_outside).headship
    wanted, notes = {}, list[str]()
    for is_first in (True, False):
        for row, (schedule, steps) in housed.items():
            place, projection = drivers.places[row], results.region(row)
            with contextlib.nullcontext() if is_first else unannounced():
                homes = house(projection)
            heads = _heads(projection, place, headship)
            if is_first:
                wanted[row] = _wanted(place, schedule, homes)
            else:
                notes += _notes(
                    place, schedule, (heads[:, 1:] / (led[row].target + 1e-9))[:, steps]
                )
            target = (wanted[row] * heads / (_households(homes) + 1e-9))[:, 1:]
            led[row] = led[row]._replace(target=np.where(steps, target, led[row].target))
        lead = as_lead(led, len(drivers.places), drivers.step, from_outside)
        results = results.with_inputs(results.own._replace(lead=lead))
    return results, notes


def _notes(place: Place, schedule: Schedule, reached: Array) -> list[Note]:
    """`reached` (trajectory, step) is the share of each target that the first led run met."""
    last = time_words(schedule.times[-1])
    text = (
        f"{place.name}: until {last}, its migration is whatever fills your dwellings. Its intervals "
        "take them to be built as planned."
    )
    notes = [assume(text, About.REGIONS, place.name, until=last)]
    if abs(misses := np.median(reached, 0) - 1).max() > _CLOSE:
        miss = misses[abs(misses).argmax()]
        text = (
            f"{place.name}: its households miss its dwellings by up to {miss:+.0%}, because the "
            "parent's people, or its own movers, do not allow more."
        )
        notes.append(assume(text, About.TARGET_MISSED, place.name, miss=miss))
    return notes
