"""Charts in one style. Each chart is a matplotlib `Figure`."""

from popfutures.charts.comparisons import (
    dots,
    estimates,
    histograms,
    lines,
    scatters,
    stacks,
    transitions,
)
from popfutures.charts.fan import FRACTILES, curves, fans, projection_fans, quantity_fans
from popfutures.charts.maps import world_map
from popfutures.charts.pyramid import projection_pyramids, pyramids
from popfutures.charts.style import SKY, png

__all__ = [
    "FRACTILES",
    "SKY",
    "curves",
    "dots",
    "estimates",
    "fans",
    "histograms",
    "lines",
    "png",
    "projection_fans",
    "projection_pyramids",
    "pyramids",
    "quantity_fans",
    "scatters",
    "stacks",
    "transitions",
    "world_map",
]
