"""What drives a projection. A new component is one file here, and its line in `REGISTRY`."""

from collections.abc import Container

from popfutures.models.components.component import Component, Variable
from popfutures.models.components.fertility import Fertility
from popfutures.models.components.migration import Migration
from popfutures.models.components.mortality import Mortality
from popfutures.models.components.sex_ratio import SexRatio
from popfutures.models.components.start_population import StartPopulation

#: In the order in which they are drawn and reach the kernel.
REGISTRY: list[Component] = [StartPopulation(), Fertility(), Mortality(), SexRatio(), Migration()]


def held_by(paths: Container[object]) -> list[Component]:
    """The components of which these trajectories, or this projection, hold any variable."""
    return [one for one in REGISTRY if any(name in paths for name in one.variables)]


def variables() -> dict[str, Variable]:
    """Every component's variables and patterns by name."""
    return {name: v for one in REGISTRY for name, v in (one.variables | one.patterns).items()}
