"""The reader's own medians. All trajectories move alike, so the model's spread stays."""

from typing import ClassVar

import numpy as np

from popfutures.data.schedules import Schedules
from popfutures.models.choices import Choice
from popfutures.models.components.centring import medians
from popfutures.models.components.component import (
    Component,
    Drawing,
    Kernel,
    Side,
    Values,
    Variable,
)
from popfutures.models.components.known import known_part
from popfutures.models.components.mortality import WORST_E0
from popfutures.models.settings import Settings
from popfutures.models.tfr import LOWEST_TFR
from popfutures.support.arrays import Array
from popfutures.support.errors import InputError

_RANGES = {"tfr": (LOWEST_TFR, 10.0), "e0_female": (WORST_E0, 110.0), "e0_male": (WORST_E0, 110.0)}
_ROUNDS = 40


def _change(drawing: Drawing, choice: Choice, usual: Array) -> Array:
    """Whatever part of a step is already estimated stays as it is."""
    place, name, known = drawing.place, choice.variables[0], np.zeros(1)
    if len(place.estimated_years(name)):
        known = known_part(place, name, drawing.starts, drawing.settings.step).share
    return (1 - known) * choice.change(usual, drawing.starts)


class ChosenRates(Component):
    """TFR and e0. It comes before migration, which is then centred under these rates."""

    variables: ClassVar = {}
    side = Side.FERTILITY

    def draw(self, drawing: Drawing, drawn: Values) -> Values:
        moved = {}
        for choice in (one for one in drawing.settings.choices if one.name != "net_migration"):
            low, high = _RANGES[choice.variables[0]]
            if not (choice.is_shift or low <= min(choice.values) <= max(choice.values) <= high):
                raise InputError(
                    f"a median of {choice.name} must lie between {low:g} and {high:g}; "
                    "to add to it, use a shift."
                )
            usual = np.mean([medians(drawn[name]) for name in choice.variables], 0)
            change = _change(drawing, choice, usual)
            for name in choice.variables:
                middle = medians(drawn[name]) + change
                if (odd := ((middle < low) | (middle > high)) & (change != 0)).any():
                    raise InputError(
                        f"{drawing.place.name}: the median of {name} would be {middle[odd][0]:.3g} "
                        f"in {drawing.starts[odd][0]}; it must lie between {low:g} and {high:g}."
                    )
                moved[name] = np.maximum(drawn[name] + change, np.minimum(drawn[name], low))
        return moved

    def to_kernel(
        self, own: Values, kernel: Kernel, schedules: Schedules, settings: Settings
    ) -> Kernel:
        return {}


class ChosenMigration(Component):
    """As many further migrants as bring the median to the reader's, at the Rogers-Castro ages."""

    variables: ClassVar = {"further_migrants": Variable("persons a year", kept=False)}
    side = Side.FERTILITY

    def draw(self, drawing: Drawing, drawn: Values) -> Values:
        choice = next((c for c in drawing.settings.choices if c.name == "net_migration"), None)
        if choice is None:
            return {}
        inputs, step = drawing.inputs(drawn), drawing.settings.step
        sizes, migrants = inputs.sizes()
        wanted = medians(migrants) + step * _change(drawing, choice, medians(migrants) / step)
        further, close = np.zeros(len(wanted)), max(1e-7 * sizes[:, 0].mean(), 0.01)
        # Drawn migration follows the size of the population, which the further migrants change.
        for _ in range(_ROUNDS):
            if abs(missing := wanted - medians(migrants)).max() < close:
                break
            further += missing
            rates = inputs.rates._replace(further_migrants=further[None])
            sizes, migrants = inputs._replace(rates=rates).sizes()
        if (empty := medians(sizes)[1:] < 1).any():
            raise InputError(
                f"so many emigrants leave nobody in {drawing.place.name} by "
                f"{drawing.starts[empty][0] + step}; choose fewer, or an earlier last year."
            )
        return {"further_migrants": np.tile(further / step, (len(sizes), 1))}

    def to_kernel(
        self, own: Values, kernel: Kernel, schedules: Schedules, settings: Settings
    ) -> Kernel:
        return {"further_migrants": schedules.step * own["further_migrants"]}
