"""`results.xlsx`: a run's tables with the years across, and a few of Excel's own charts."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from popfutures.charts.style import BLUE, INK, variant_colours
from popfutures.runs.workbook_tables import INTERVALS, VARIANTS, Wide

_HEADINGS = 3  # the row of the column headings, under a title and a sentence
_MOST_ROWS = 1_000_000
#: In characters. Labels are frozen, so long ones wrap to leave room for the figures.
_WIDEST, _ABOUT_WIDTH = {"Indicator": 40, "Target": 32, "Unit": 23}, 110
_IN_BILLIONS = 1e11


def number_format(unit: str, largest: float) -> str:
    """As many decimals as a figure of this size can claim.

    >>> [number_format(*one) for one in (("persons", 12), ("share", 0.2), ("years", 81), ("ratio", 0.4))]
    ['#,##0', '0.0%', '0.0', '0.000']
    """
    if unit == "share":
        return "0.0%"
    if largest >= _IN_BILLIONS:
        return '#,##0.0,,," bn"'
    if unit in ("persons", "households", "dwellings") or largest >= 1000:
        return "#,##0"
    return "0.0" if largest >= 10 else "0.00" if largest >= 1 else "0.000"


class _Book:
    def __init__(self, file: Path):
        self.book = xlsxwriter.Workbook(file, {"constant_memory": True, "tmpdir": file.parent})
        self._formats: dict[tuple[Any, ...], Any] = {}

    def style(self, **properties: Any) -> Any:
        key = tuple(sorted(properties.items()))
        if key not in self._formats:
            self._formats[key] = self.book.add_format(properties)
        return self._formats[key]

    def sheet(self, name: str, title: str) -> Any:
        sheet = self.book.add_worksheet(name)
        sheet.hide_gridlines(2)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.write_string(0, 0, title, self.style(bold=True, font_size=14))
        return sheet

    def about(self, title: str, sections: Mapping[str, Sequence[str]]) -> None:
        sheet, row = self.sheet("About", title), 1
        sheet.set_column(0, 0, _ABOUT_WIDTH)
        for heading, lines in ((heading, lines) for heading, lines in sections.items() if lines):
            sheet.write_string(row + 1, 0, heading, self.style(bold=True, bottom=1))
            row += 2
            for line in lines:
                sheet.set_row(row, min(15 * math.ceil((len(line) + 1) / _ABOUT_WIDTH), 400))
                sheet.write_string(row, 0, line, self.style(text_wrap=True, valign="top"))
                row += 1

    def table(self, name: str, wide: Wide, rows: slice) -> None:
        sheet, labels, values = self.sheet(name, wide.title), wide.labels[rows], wide.values[rows]
        count, heading = labels.shape[1], {"bold": True, "bg_color": "#DDE8F0", "bottom": 1}
        sheet.write_string(1, 0, wide.remark, self.style(italic=True, font_color="#555555"))
        for k, column in enumerate(labels):
            longest = max(labels[column].str.len().max(), len(str(column)) + 3)
            sheet.set_column(k, k, min(longest + 1, _WIDEST.get(str(column), 22)))
            sheet.write_string(_HEADINGS, k, column, self.style(**heading))
        figures = np.nan_to_num(abs(values.to_numpy()), posinf=0)
        widest = np.where(figures < _IN_BILLIONS, figures, np.maximum(figures / 1e5, 1e9)).max()
        sheet.set_column(count, count + values.shape[1] - 1, max(len(f"{widest:,.0f}") + 2, 9))
        sheet.write_row(_HEADINGS, count, values.columns.tolist(), self.style(**heading))
        blocks = labels.groupby([*labels.loc[:, : wide.block]], sort=False).ngroup()
        largest = pd.Series(figures.max(1), labels.index).groupby(blocks).transform("max")
        units = labels.get("Unit", pd.Series("persons", labels.index))
        each = zip(
            labels.to_numpy(),
            values.to_numpy(),
            blocks != blocks.shift(),
            units,
            largest,
            strict=True,
        )
        for row, (words, numbers, is_first, unit, size) in enumerate(each, _HEADINGS + 1):
            line = {"top": 1, "top_color": "#BBBBBB"} if is_first else {}
            for k, text in enumerate(words):
                sheet.write_string(row, k, text, self.style(text_wrap=True, **line))
            style = self.style(num_format=number_format(unit, size), align="right", **line)
            for k, number in enumerate(numbers.tolist(), count):
                if math.isfinite(number):
                    sheet.write_number(row, k, number, style)
                else:
                    sheet.write(row, k, None if math.isnan(number) else "infinite", style)
        sheet.freeze_panes(_HEADINGS + 1, count)
        sheet.repeat_rows(_HEADINGS)
        sheet.autofilter(_HEADINGS, 0, _HEADINGS + len(labels), count - 1)

    def chart(self, wide: Wide, rows: pd.DataFrame, name_column: str, title: str) -> Any:
        chart = self.book.add_chart({"type": "scatter", "subtype": "straight"})
        first, years, names = wide.labels.shape[1], wide.values.columns, rows[name_column].tolist()
        last, colours = first + len(years) - 1, [INK, *variant_colours(names[1:])]
        for k, row in enumerate(rows.index + _HEADINGS + 1):
            line = {"color": colours[k], "width": 2.25 if k == 0 else 1.5}
            if wide.name == INTERVALS:
                line |= {"color": BLUE, "dash_type": "dash" if k else "solid"}
            series = {
                "categories": [wide.name, _HEADINGS, first, _HEADINGS, last],
                "values": [wide.name, row, first, row, last],
            }
            chart.add_series(
                series
                | {"name": [wide.name, row, wide.labels.columns.get_loc(name_column)], "line": line}
            )
        chart.set_title({"name": title, "name_font": {"size": 11}})
        chart.set_x_axis(
            {
                "min": int(years[0]),
                "max": int(years[-1]),
                "num_format": "0",
                "label_position": "low",
            }
        )
        figures = np.nan_to_num(abs(wide.values.loc[rows.index].to_numpy()), posinf=0)
        written = number_format(rows.Unit.iloc[0], figures.max())
        chart.set_y_axis(
            {
                "num_format": written,
                "major_gridlines": {"visible": True, "line": {"color": "#E5E5E5"}},
            }
        )
        chart.set_legend({"position": "bottom"})
        chart.set_size({"width": 560, "height": 330})
        return chart

    def charts(
        self, sheet: Any, tables: Mapping[str, Wide], place: str, shown: Sequence[str]
    ) -> None:
        """A row for each indicator: its interval, and beside that its variants."""
        for k, indicator in enumerate(shown):
            for side, wide in enumerate(
                tables[name] for name in (INTERVALS, VARIANTS) if name in tables
            ):
                labels = wide.labels[:_MOST_ROWS]
                rows = labels[
                    (labels.get("Place", place) == place) & (labels.Indicator == indicator)
                ]
                rows = rows[rows.Statistic.str.contains("Median" if side else "Median|80%")]
                if len(rows):
                    unit = rows.Unit.iloc[0]
                    title = f"{indicator}{f' ({unit})' * bool(unit)}{', medians' * side}"
                    # The space keeps a name from being read as a reference to a cell.
                    chart = self.chart(
                        wide,
                        rows[:12],
                        "Variant" if side else "Statistic",
                        title.replace("!", "! "),
                    )
                    sheet.insert_chart(2 + 17 * k, 9 * side, chart)


def write_workbook(
    file: Path,
    title: str,
    about: Mapping[str, Sequence[str]],
    tables: Sequence[Wide],
    place: str,
    charted: Sequence[str],
) -> None:
    """Write a first sheet `about` the run, the `tables`, and charts of these indicators of a `place`."""
    book = _Book(file)
    contents = [
        f"Charts: a few indicators of {place}.",
        *(f"{one.name}: {one.title.lower()}." for one in tables),
    ]
    first, *others = about.items()
    book.about(title, dict([first, ("The sheets", contents), *others]))
    book.charts(book.sheet("Charts", place), {one.name: one for one in tables}, place, charted)
    for wide in tables:
        for k, start in enumerate(range(0, len(wide.labels), _MOST_ROWS)):
            book.table(wide.name + f" ({k + 1})" * bool(k), wide, slice(start, start + _MOST_ROWS))
    book.book.close()
