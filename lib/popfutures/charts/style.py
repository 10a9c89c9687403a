"""One look for every chart. Colours are Okabe and Ito's, which colour-blind readers can tell apart."""

import functools
import io
import textwrap
import warnings
from collections.abc import Callable, Iterable
from typing import Any, ParamSpec, TypeVar

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter
from PIL import Image

INK, GREY, BROWN = "#222222", "#8a8a8a", "#7A4A12"
#: Behind the years that are observed.
PAST = "#ececec"
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
)
_CYCLE = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK, GREY, "#6B4C9A", BROWN)
#: A pairing keeps its colour throughout the book, and so does whatever was published.
NAMED = {
    "random": BLUE,
    "given": BLUE,
    "optimized": VERMILION,
    "estimated": GREEN,
    "groups": PURPLE,
    "calibrated": BROWN,
}
NAMED |= {"copula": SKY, "growth_curve": ORANGE, "constant": GREY, "published": INK}
NAMED |= {"estimates": INK, "paper": INK}
VARIANT_COLOURS = {"high": VERMILION, "low": BLUE, "momentum": SKY}
VARIANT_COLOURS |= {
    "constant-fertility": ORANGE,
    "constant-mortality": PURPLE,
    "zero-migration": GREEN,
}
VARIANT_COLOURS |= {"fertility": ORANGE, "mortality": PURPLE, "migration": GREEN}
WIDTH = 7.6  # inches

_SETTINGS: dict[Any, Any] = {
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # searching for a title's place takes a tenth of the drawing
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#ebebeb",
    "legend.frameon": False,
    "figure.labelsize": 9.5,
    "figure.facecolor": "white",
    "text.parse_math": False,  # a place's name is text, whatever it holds
}

#: For figures that a chapter draws with pyplot, pandas or seaborn.
PYPLOT_SETTINGS = _SETTINGS | {
    "axes.prop_cycle": cycler(color=_CYCLE),
    "figure.figsize": (WIDTH, 3.4),
    "figure.autolayout": True,
    "axes.formatter.limits": (-5, 9),
}

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def styled(draw: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Draw in this style without changing the reader's own matplotlib settings."""

    @functools.wraps(draw)
    def wrapper(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with matplotlib.rc_context(_SETTINGS):
            return draw(*args, **kwargs)

    return wrapper


def colours(labels: Iterable[object], spare: tuple[str, ...] = ()) -> list[str]:
    """Each label's own colour if it has one; for the others, unused ones in turn."""
    own = [NAMED.get(str(label).split(":")[0]) for label in labels]
    unused = [colour for colour in dict.fromkeys(spare + _CYCLE) if colour not in own] * len(own)
    return [colour or unused.pop(0) for colour in own]


def variant_colours(names: Iterable[object]) -> list[str]:
    """A standard variant has the colour of the part of a change that it is about; others get spare ones."""
    own = [VARIANT_COLOURS.get(str(name)) for name in names]
    spare = [colour for colour in (*_CYCLE[-2:], *_CYCLE[:6], GREY) if colour not in own] * len(own)
    return [colour or spare.pop(0) for colour in own]


def in_legend(label: object) -> str:
    """A label as it is shown. In `"random: fixed"`, the first word only picks the colour.

    >>> in_legend("random: fixed"), in_legend("groups:10"), in_legend("Note: low")
    ('fixed', 'groups:10', 'Note: low')
    """
    kind, _, words = str(label).partition(": ")
    return words if words and kind in NAMED else str(label)


def panels(
    titles: Iterable[object], columns: int = 3, height: float | None = None, **shared: Any
) -> tuple[Figure, list[Axes]]:
    """A figure with one titled panel for each of `titles`."""
    names = list(titles)
    columns = min(columns, len(names))
    rows = -(-len(names) // columns)
    height = height or {1: 3.5, 2: 2.9}.get(columns, 2.3)
    figure = Figure((WIDTH, rows * height + 0.2), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for ax, name in zip(axes, names, strict=False):
        ax.set_title(str(name))
        ax.locator_params("x", nbins=8 if columns == 1 else 4, steps=[1, 2, 2.5, 5, 10])
        ax.locator_params("y", nbins=6, steps=[1, 2, 5, 10])
    for k in range(len(names), len(axes)):
        axes[k].remove()
        axes[k - columns].tick_params(labelbottom=True)  # it has become the lowest
    return figure, axes[: len(names)]


def _count(value: float, _: object = None) -> str:
    for size, suffix in ((1e12, "tn"), (1e9, "bn"), (1e6, "m"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:.4g}{suffix}"
    return f"{value:g}"


def format_axis(axis: Axis, unit: str) -> None:
    """Counts as 1.4bn or 25m, and shares as percentages."""
    if unit in ("persons", "households", "dwellings", "women"):
        axis.set_major_formatter(FuncFormatter(_count))
    elif unit.startswith("share"):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{100 * value:.4g}%"))


def shared_legend(figure: Figure, axes: list[Axes]) -> None:
    """One legend above the panels, if there is anything to tell apart."""
    entries = {k: h for ax in axes for h, k in zip(*ax.get_legend_handles_labels(), strict=True)}
    if len(entries) < 2:
        return
    fits = sum(len(label) + 7 for label in entries) < 100
    columns = len(entries) if fits else min(-(-len(entries) // 2), 4)
    if sum(label.endswith("median") for label in entries) > 1:
        columns = -(-len(entries) // 3)  # fans have three entries each, which then form a column
        blank = Line2D([], [], ls="")
        entries |= {" " * k: blank for k in range(1, 3 * columns - len(entries) + 1)}
    figure.legend(
        entries.values(), entries, loc="outside upper left", ncols=columns, columnspacing=1.4
    )
    figure.set_figheight(figure.get_figheight() + 0.22 * -(-len(entries) // columns))


@styled
def add_title(figure: Figure, text: str) -> None:
    """A title at the top left, above any legend."""
    text = textwrap.shorten(text, 90)
    figure.set_figheight(figure.get_figheight() + 0.25)
    # The layout gives a title and a legend the same row, so the one becomes part of the other.
    if legend := next((one for one in figure.legends if one.get_gid() != "notes"), None):
        legend.set_title(text)
        legend.get_title().set_fontsize(11.5)
        legend.set_alignment("left")
    else:
        figure.suptitle(text, x=0.01, ha="left")


@styled
def add_notes(figure: Figure, *notes: str) -> None:
    """Small print under the panels, after any that is there already."""
    width = round(135 * figure.get_figwidth() / WIDTH)
    lines = [line for note in notes for line in textwrap.wrap(note, width)]
    figure.set_figheight(figure.get_figheight() + 0.14 * len(lines))
    for legend in [one for one in figure.legends if one.get_gid() == "notes"]:
        lines = [*legend.get_title().get_text().splitlines(), *lines]
        legend.remove()
    # As the title of an empty legend, since the layout makes room for those.
    legend = figure.legend(
        [], [], title="\n".join(lines), title_fontsize=7.5, borderpad=0, loc="outside lower left"
    )
    legend.set_gid("notes")
    legend.get_title().set_color("#555555")


def label_line_ends(ax: Axes, ends: list[tuple[float, float, str, str]]) -> None:
    """Write (x, y, text, colour) beside the lines' ends, moved apart where they would collide."""
    scale = ax.yaxis.get_transform()
    low, high = scale.transform(np.array(ax.get_ylim()))
    ends = sorted(ends, key=lambda end: end[1])
    heights = scale.transform(np.array([end[1] for end in ends], float))
    room = (high - low) * 0.16 / (ax.get_position().height * ax.figure.bbox.height / ax.figure.dpi)
    steps = room * np.arange(len(ends))
    spaced = np.maximum.accumulate(heights - steps) + steps
    spaced -= max(spaced[-1] + room / 2 - high, 0)
    for (x, _, text, colour), y in zip(ends, scale.inverted().transform(spaced), strict=True):
        ax.annotate(
            text,
            (x, y),
            (4, 0),
            textcoords="offset points",
            color=colour,
            va="center",
            annotation_clip=False,
        )


@styled
def png(figure: Figure, dpi: int = 110) -> bytes:
    """The figure as a palette PNG, a third the size of a plain one."""
    canvas, file = FigureCanvasAgg(figure), io.BytesIO()
    figure.set_dpi(dpi)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        canvas.draw()
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    picture.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(file, "png")
    return file.getvalue()
