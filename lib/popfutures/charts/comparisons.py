"""Lines, dots and histograms that set a few things side by side."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from popfutures.charts.style import (
    BLUE,
    GREY,
    INK,
    VERMILION,
    colours,
    format_axis,
    in_legend,
    label_line_ends,
    panels,
    shared_legend,
    styled,
)
from popfutures.support.arrays import Array


@styled
def lines(
    tables: pd.DataFrame | Mapping[str, pd.DataFrame],
    unit: str,
    *,
    xlabel: str = "",
    columns: int = 3,
    reference: float | None = None,
    dashed: Mapping[str, pd.DataFrame] | None = None,
    same_scale: bool = False,
    log: bool = False,
) -> Figure:
    """A line for each column, in one panel or in one for each title.

    `dashed` holds matching tables to set beside them, such as a paper's figures.
    """
    by_panel = {"": tables} if isinstance(tables, pd.DataFrame) else tables
    figure, axes = panels(by_panel, columns, sharey=same_scale)
    labels = list(dict.fromkeys(label for table in by_panel.values() for label in table))
    palette = dict(zip(labels, colours(labels), strict=True))
    for ax, (title, table) in zip(axes, by_panel.items(), strict=True):
        ends = []
        for label, series in table.items():
            series = series.dropna()
            if len(series):
                ax.plot(
                    series,
                    color=palette[label],
                    lw=1.5,
                    label=in_legend(label),
                    marker="o" * (len(series) < 9),
                    ms=3.5,
                )
                ends.append((series.index[-1], series.iloc[-1], in_legend(label), palette[label]))
        for label, series in (dashed or {}).get(title, pd.DataFrame()).items():
            ax.plot(
                series.dropna(),
                color=palette.get(label, INK),
                lw=1,
                ls="--",
                marker="o",
                ms=3,
                mfc="white",
            )
        if reference is not None:  # only as far as the lines, to leave room for their labels
            ax.hlines(reference, *ax.dataLim.intervalx, color=GREY, lw=1)
        if log:
            ax.set_yscale("log")
            ax.yaxis.set_major_formatter("{x:g}")
        format_axis(ax.yaxis, unit)
        if len(axes) == 1 and len(ends) > 1:
            label_line_ends(ax, ends)
    figure.supylabel(unit[:1].upper() + unit[1:] + ", log scale" * log)
    if xlabel:
        figure.supxlabel(xlabel)
    if len(axes) > 1:
        if dashed:
            axes[0].plot([], color=INK, lw=1, ls="--", marker="o", ms=3, mfc="white", label="paper")
        shared_legend(figure, axes)
    return figure


@styled
def dots(
    tables: pd.DataFrame | Mapping[str, pd.DataFrame],
    xlabel: str,
    *,
    intervals: Mapping[str, tuple[pd.DataFrame, pd.DataFrame]] | None = None,
    reference: float | None = 0,
    columns: int = 3,
) -> Figure:
    """A row for each index entry and a marker for each column, with (low, high) tables by title."""
    by_panel = {"": tables} if isinstance(tables, pd.DataFrame) else tables
    rows = next(iter(by_panel.values())).index
    height = 1.2 + max(0.23 * len(rows), 1.2)
    figure, axes = panels(by_panel, columns, height, sharex=columns > 3, sharey=True)
    for ax, (title, table) in zip(axes, by_panel.items(), strict=True):
        for k, (label, colour) in enumerate(zip(table, colours(table), strict=True)):
            y = np.arange(len(rows)) + (0.2 * (k - (table.shape[1] - 1) / 2) if intervals else 0)
            ax.plot(table[label], y, "oDs^v"[k % 5], color=colour, ms=4.5, label=in_legend(label))
            if intervals and label in intervals[title][0]:
                ax.hlines(y, *(limit[label] for limit in intervals[title]), color=colour, lw=1.2)
        if reference is not None:
            ax.axvline(reference, color=GREY, lw=1)
        ax.set_yticks(np.arange(len(rows)), [str(row) for row in rows])
        ax.set_ylim(len(rows) - 0.4, -0.6)
    figure.supxlabel(xlabel)
    shared_legend(figure, axes)
    return figure


@styled
def scatters(
    by_panel: Mapping[str, tuple[Array, Array]],
    xlabel: str,
    ylabel: str,
    columns: int = 3,
    *,
    same_scale: bool = True,
) -> Figure:
    """Points (x, y) in a panel for each title."""
    figure, axes = panels(by_panel, columns, sharex=same_scale, sharey=same_scale)
    for ax, (title, (x, y)) in zip(axes, by_panel.items(), strict=True):
        ax.plot(
            x, y, ".", color=colours([title])[0], ms=2.5 if len(x) > 600 else 5, alpha=0.5, mew=0
        )
    figure.supxlabel(xlabel)
    figure.supylabel(ylabel)
    return figure


@styled
def histograms(
    by_panel: Mapping[str, Array],
    xlabel: str,
    bins: Array,
    *,
    uniform: bool = False,
    columns: int = 3,
) -> Figure:
    """The share of values in each bin. With `uniform`, a line marks equal shares."""
    figure, axes = panels(by_panel, columns, sharex=True, sharey=True)
    for ax, (title, values) in zip(axes, by_panel.items(), strict=True):
        colour = colours([str(title).split(",")[0]])[0]
        ax.hist(
            values,
            list(bins),
            weights=np.full(len(values), 1 / len(values)),
            color=colour,
            rwidth=0.92,
        )
        if uniform:
            ax.axhline(1 / (len(bins) - 1), color=INK, lw=1, ls="--")
        format_axis(ax.yaxis, "share")
    figure.supxlabel(xlabel)
    figure.supylabel("Share of cases")
    return figure


@styled
def stacks(by_panel: Mapping[str, pd.DataFrame], unit: str, columns: int = 3) -> Figure:
    """Columns stacked over the index, in a panel for each title."""
    figure, axes = panels(by_panel, columns, 2.8, sharey=True)
    for ax, table in zip(axes, by_panel.values(), strict=True):
        ax.stackplot(
            table.index, table.T, labels=table.columns, colors=colours(table.columns), lw=0
        )
        ax.margins(0)
        format_axis(ax.yaxis, unit)
    figure.supylabel(unit.capitalize())
    shared_legend(figure, axes)
    return figure


@styled
def transitions(by_place: Mapping[str, pd.DataFrame], columns: int = 3) -> Figure:
    """TFR and female e0 on two axes, from `observed_pairs`. Dots mark e0 where it was observed."""
    figure, axes = panels(by_place, columns, 1.75 if len(by_place) > 6 else None, sharex=True)
    for ax, pairs in zip(axes, by_place.values(), strict=True):
        ax.plot(pairs.tfr, color=BLUE, label="TFR, children per woman (left)")
        right = ax.twinx()
        right.plot(
            pairs.e0_female, color=VERMILION, lw=1, marker="o", ms=3, markevery=list(pairs.observed)
        )
        ax.plot([], color=VERMILION, marker="o", ms=3, label="Female e0, years (right)")
        right.grid(False)
        right.locator_params(axis="y", nbins=4)
        ax.tick_params(axis="y", labelcolor=BLUE)
        right.tick_params(axis="y", labelcolor=VERMILION)
    shared_legend(figure, axes)
    return figure


@styled
def estimates(
    by_panel: Mapping[str, pd.DataFrame], column: str, xlabel: str, reference: float
) -> Figure:
    """Each row's `column`, labelled, with a line from its `low` to its `high`."""
    figure, axes = panels(by_panel, 3, 2.5, sharex=True, sharey=True)
    for ax, table in zip(axes, by_panel.values(), strict=True):
        for y, ((_, row), colour) in enumerate(
            zip(table.iterrows(), colours(table.index), strict=True)
        ):
            ax.plot([row.low, row.high], [y, y], color=colour, lw=1.5)
            ax.plot(row[column], y, "o", color=colour)
            ax.text(row[column], y - 0.17, f"{row[column]:.0f}", color=colour, ha="center")
        ax.axvline(reference, color=INK, lw=1, ls="--")
        ax.set_yticks(range(len(table)), table.index)
        ax.set_ylim(len(table) - 0.5, -0.7)
    figure.supxlabel(xlabel)
    return figure
