"""The population of the base year."""

from typing import ClassVar

from popfutures.data.schedules import Schedules, ageing_in
from popfutures.models.components.component import Component, Kernel, Side, Values, Variable
from popfutures.models.settings import Settings
from popfutures.support.arrays import Array
from popfutures.support.errors import InputError


def _inhabited(start: Array, schedules: Schedules) -> Kernel:
    if not start.sum():
        name, year = schedules.place.name, schedules.starts[0]
        raise InputError(f"the population of {name} in {year} is zero.")
    return {"start": start}


class StartPopulation(Component):
    """Each run's own start. It is drawn from revisions, or by `draw_present` from expert ranges.

    It stays with the TFR, from which its children were rebuilt. A projection holds it as the
    population of its first year, and so it is summed with that.
    """

    variables: ClassVar = {
        "start_population": Variable(
            "persons", ("trajectory", "sex", "age"), decimals=2, kept=False
        ),
        "start_tfr": Variable("children per woman", ("trajectory",), kept=False),
    }
    side = Side.FERTILITY

    def to_kernel(
        self, own: Values, kernel: Kernel, schedules: Schedules, settings: Settings
    ) -> Kernel:
        if "start_population" not in own:
            return self.from_source(kernel, schedules, settings)
        return _inhabited(own["start_population"], schedules)

    def from_source(self, kernel: Kernel, schedules: Schedules, settings: Settings) -> Kernel:
        counted = ageing_in(schedules.place, schedules.starts[0], schedules.step)
        return _inhabited(counted[None], schedules)
