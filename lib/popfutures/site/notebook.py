"""What a chapter displays. Every number is rounded text, which is what nbval compares."""

import base64
import warnings
from collections.abc import Mapping

import pandas as pd
import xarray as xr
from IPython.display import display
from matplotlib.figure import Figure

from popfutures.charts.digest import figure_digest
from popfutures.charts.style import png
from popfutures.data.schema import edition_of

# The form in which MyST-NB stores a glued value. Writing it here keeps Sphinx out of a reader's way.
_GLUE_PREFIX = "application/papermill.record/"


_noted: set[str] = set()


def _note_once(message: object, *_: object, **__: object) -> None:
    if str(message) not in _noted:
        _noted.add(str(message))
        print(f"Note: {message}")


# A chapter's stored output must not hold the paths of the machine that ran it.
warnings.showwarning = _note_once


def _text(value: object, spec: str) -> str:
    if isinstance(value, str):
        return value
    if pd.isna(value):
        return ""
    text = format(value, spec)
    return text.removeprefix("-") if not text.strip("-0.%,") else text.replace("-", "−")


def glue(spec: str = "", **values: object) -> None:
    """Store values, formatted by `spec`, for the prose to cite as {glue:text}`name`."""
    for name, value in values.items():
        text = _text(value.item() if hasattr(value, "item") else value, spec)
        record = {"scrapbook": {"name": name, "mime_prefix": _GLUE_PREFIX}}
        display({f"{_GLUE_PREFIX}text/plain": text}, raw=True, metadata=record)


def table(
    frame: pd.DataFrame | pd.Series, spec: str = ".2f", columns: Mapping[object, str] | None = None
) -> None:
    """Show a whole table, with floats formatted by `spec`, or by `columns` where that names them."""
    shown = pd.DataFrame(frame).copy()
    for name in shown:
        own = (columns or {}).get(name, spec if shown[name].dtype.kind == "f" else "")
        shown[name] = [_text(value, own) for value in shown[name]]
    index = not isinstance(shown.index, pd.RangeIndex) or shown.index.name is not None
    html = shown.to_html(index=index, border=0)
    display(
        {
            "text/plain": shown.to_csv(index=index, lineterminator="\n"),
            "text/html": f'<div class="table-scroll">{html}</div>',
        },
        raw=True,
    )


def show(figure: Figure) -> None:
    """Show a chart as a small PNG. Its text is a digest of what it draws, for nbval to compare."""
    text = f"<Figure {figure_digest(figure)}>"
    picture = base64.b64encode(png(figure)).decode()
    display({"image/png": picture, "text/plain": text}, raw=True)


def name_editions(data: xr.Dataset, paper: xr.Dataset | None = None) -> None:
    """Say what a chapter's figures come from, and what those beside a `paper`'s tables do."""
    print(f"Data: {edition_of(data)}")
    if paper is not None:
        print(f"Beside the paper's tables: {edition_of(paper)}")
