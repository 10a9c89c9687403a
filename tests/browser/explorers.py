"""Using an explorer as a visitor does."""

from pathlib import Path

import pandas as pd
from playwright.sync_api import expect

#: That of the sample site, which has a few countries.
ADDRESS = (Path(__file__).parents[2] / "_build/sample/book/explorer.html").as_uri()
expect.set_options(timeout=30_000)  # other checks run beside these


def visit(page, view="", address=ADDRESS):
    page.goto("about:blank")
    page.goto(f"{address}#{view}" if view else address)
    expect(page.locator("#title")).not_to_be_empty()


def search(page, text):
    page.fill("#find", text)
    page.keyboard.press("Enter")


def click_on_map(page, name):
    """On a point that lies inside the shape, as the middle of its box need not."""
    page.locator("#figure").scroll_into_view_if_needed()
    page.mouse.click(*page.wait_for_function(_INSIDE, arg=name).json_value())


_INSIDE = """(name) => {
  const all = [...document.querySelectorAll("[data-name]")];
  for (const shape of all.filter((one) => one.dataset.name === name).reverse()) {
    const { x, y, width, height } = shape.getBoundingClientRect();
    for (const across of [0.5, 0.3, 0.7]) for (const down of [0.5, 0.3, 0.7]) {
      const point = [Math.round(x + across * width), Math.round(y + down * height)];
      if (document.elementFromPoint(...point) === shape) return point;
    }
  }
}"""


def saved(page, button):
    with page.expect_download() as download:
        page.locator(button).press("Enter")
    return download.value.path()


def downloaded(page):
    return pd.read_csv(saved(page, "#download"))
