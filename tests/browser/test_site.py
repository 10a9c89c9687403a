"""The built site in Chromium, from `file://`, at phone width, with every outside request blocked."""

import re
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import nbformat
import pandas as pd
import pytest
import yaml
from playwright.sync_api import expect

import popfutures as pf
from book.build.chapters import results
from book.build.pages import outputs

ROOT = Path(__file__).parents[2]
SITE = ROOT / "_build" / "html"
CONTENTS = yaml.safe_load((ROOT / "_toc.yml").read_text())
PAGES = [
    CONTENTS["root"],
    *(chapter["file"] for part in CONTENTS["parts"] for chapter in part["chapters"]),
]
CLIPPED = """() => [...document.querySelectorAll(".table-scroll, div.math")]
  .filter((box) => box.scrollWidth > box.clientWidth + 1).map((box) => box.textContent)"""
PROSE = """() => {
  const copy = document.querySelector("article").cloneNode(true);
  copy.querySelectorAll("pre, code, script, mjx-container").forEach((node) => node.remove());
  return copy.textContent;
}"""


@pytest.fixture
def page(browser):
    with browser.new_context(viewport={"width": 375, "height": 720}) as context:
        page, problems = context.new_page(), []
        context.route(re.compile("^https?:"), lambda route: route.abort())
        page.on(
            "console", lambda message: message.type == "error" and problems.append(message.text)
        )
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("requestfailed", lambda request: problems.append(request.url))
        yield page
    assert not problems


def assert_fits_and_shows_its_images(page):
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert page.evaluate(
        "[...document.images].every((image) => image.naturalWidth > 0 && image.alt)"
    )


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_whole(page, name):
    page.goto((SITE / f"{name}.html").as_uri())
    if page.locator(".math").count():
        page.wait_for_function(
            "[...document.querySelectorAll('.math')].every((m) => m.querySelector('mjx-container'))"
        )
    assert not page.locator("mjx-merror").count()
    assert not re.findall(r"\$|\\[a-zA-Z(\[]|\{[{\w]|\bnan\b", page.evaluate(PROSE))
    assert_fits_and_shows_its_images(page)
    for link in map(
        urlparse, set(page.evaluate("[...document.querySelectorAll('a[href]')].map((a) => a.href)"))
    ):
        if link.scheme == "file":
            target = Path(url2pathname(link.path))
            assert target.is_file(), link
            assert not link.fragment or f'id="{link.fragment}"' in target.read_text(
                encoding="utf-8"
            ), link
    if (ROOT / f"{name}.ipynb").exists():
        assert page.locator(f"a[href$='{name}.ipynb'].btn-download-source-button").count()
        download = nbformat.read(SITE / "_sources" / f"{name}.ipynb", 4)
        tables = sum("text/html" in output.get("data", ()) for output in outputs(download))
        assert page.locator(".table-scroll table").count() == tables
        assert page.locator("figure img").count() == str(download).count("<Figure ")
        assert results(download) == results(nbformat.read(ROOT / f"{name}.ipynb", 4))
    if name != "book/explorer":
        sources = page.evaluate(
            "[...document.querySelectorAll('figure img')].map((i) => i.currentSrc)"
        )
        assert all(source.endswith("-phone.png") for source in sources)
        assert not page.evaluate(CLIPPED)


def test_the_explorer_shows_the_librarys_numbers_and_works_by_keyboard(page, data):
    loaded = []
    page.on(
        "request",
        lambda request: "/places/" in request.url and loaded.append(request.url.rsplit("/")[-1]),
    )
    page.goto((SITE / "book/explorer.html").as_uri())
    summary = page.locator("#explorer-summary")
    expect(summary).to_contain_text("World, 2050")
    expect(page.locator("#explorer-fan .legend")).to_contain_text("calibrated: median")
    median = page.locator("#explorer-table th", has_text="Median").bounding_box()
    assert median["x"] + median["width"] < 375
    assert page.locator("#explorer-place optgroup").last.locator("option").count() == 187

    page.select_option("#explorer-place", label="Kenya")
    page.focus("#explorer-versus")
    for _ in ("calibrated", "random", "optimized"):
        page.keyboard.press("ArrowDown")
    expect(summary).to_contain_text("Kenya")
    page.focus("#explorer-year")
    page.keyboard.press("ArrowRight")
    expect(summary).to_contain_text("Kenya, 2055")
    assert loaded == ["900.js", "404.js"]

    projection = pf.project(data, pf.pair(pf.simulate(data, "Kenya"), "optimized"))
    expected = pf.summarize(projection, ["total"]).set_index("year").iloc[:, -5:]
    expect(summary).to_contain_text(
        f"{float(f'{expected.q50[2055]:.3g}'):,.0f} by the UN's method under optimized pairing"
    )
    girls = page.evaluate(
        "document.getElementById('explorer-pyramid').data.findLast((t) => t.showlegend).x[0]"
    )
    assert girls == pytest.approx(
        float(projection.population.sel(year=2055, sex="female", age=0).median()), rel=0.005
    )
    page.focus("#explorer-download")
    with page.expect_download() as download:
        page.keyboard.press("Enter")
    table = pd.read_csv(download.value.path()).query("pairing == 'optimized'").set_index("year")
    pd.testing.assert_frame_equal(table.iloc[:, -5:], expected, rtol=1e-4, check_dtype=False)
    assert_fits_and_shows_its_images(page)

    shown, address = summary.text_content(), page.url
    page.goto("about:blank")
    page.goto(address)
    expect(summary).to_have_text(shown)


def test_the_explorer_falls_back_on_a_wrong_address(page):
    page.goto((SITE / "book/explorer.html").as_uri() + "#place=../x&indicator=tfr&year=9999")
    expect(page.locator("#explorer-summary")).to_contain_text(
        "World, 2095–2100. Total fertility rate"
    )


def test_a_report_shows_a_name_with_markup_as_text(page, example, write, tmp_path):
    own = pf.load(write(example.read_text().replace("Example Province", "<b>x</b>")))
    pf.write_report(own, "<b>x</b>", tmp_path / "report.html", n=100)
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator("h1")).to_have_text("<b>x</b>: population to 2099")
    assert_fits_and_shows_its_images(page)
