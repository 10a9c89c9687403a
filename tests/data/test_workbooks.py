"""Workbooks as people keep them. Old releases of the library that reads them failed on these."""

import csv

import openpyxl
import pytest
import xarray as xr

import popfutures as pf


@pytest.mark.parametrize("corner", [(1, 1), (4, 3)])
def test_empty_sheets_and_margins_change_nothing(example, tmp_path, corner):
    book = openpyxl.Workbook()
    book.active.title = "notes"  # left empty
    sheet = book.create_sheet("figures")
    lines = (line for line in example.read_text().splitlines() if not line.startswith("#"))
    for row, cells in enumerate(csv.reader(lines), corner[0]):
        for column, text in enumerate(cells, corner[1]):
            is_number = text.replace(".", "").isdecimal()
            sheet.cell(row, column, float(text) if is_number else text or None)
    book.create_sheet("Sheet3")
    book.save(tmp_path / "own.xlsx")
    xr.testing.assert_equal(pf.load(tmp_path / "own.xlsx"), pf.load(example))
