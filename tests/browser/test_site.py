"""The built site in Chromium, from `file://`, at phone width, with every outside request blocked."""

import re
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import nbformat
import pytest
import yaml
from playwright.sync_api import expect

import popfutures as pf
from book.build.chapters import results
from book.build.pages import outputs
from book.build.solutions import with_solutions

ROOT = Path(__file__).parents[2]
SITE = ROOT / "_build" / "sample"
CONTENTS = yaml.safe_load((ROOT / "_toc.yml").read_text())
PAGES = [
    CONTENTS["root"],
    *(chapter["file"] for part in CONTENTS["parts"] for chapter in part["chapters"]),
]
CLIPPED = """() => [...document.querySelectorAll(
    ".table-scroll, div.math, .pst-scrollable-table-container, .text_html")]
  .filter((box) => box.scrollWidth > box.clientWidth + 1).map((box) => box.textContent)"""
PROSE = """() => {
  const copy = document.querySelector("article").cloneNode(true);
  copy.querySelectorAll("pre, code, script, mjx-container").forEach((node) => node.remove());
  return copy.textContent;
}"""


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
        whole = with_solutions(ROOT / f"{name}.ipynb")
        tables = sum("table-scroll" in str(output.get("data")) for output in outputs(whole))
        assert page.locator(".table-scroll table").count() == tables
        assert page.locator("figure img").count() == str(download).count("<Figure ")
        assert results(download) == results(nbformat.read(ROOT / f"{name}.ipynb", 4))
    sources = page.evaluate("[...document.querySelectorAll('figure img')].map((i) => i.currentSrc)")
    assert all(source.endswith("-phone.png") for source in sources)
    assert not page.evaluate(CLIPPED)


def test_a_report_shows_a_name_with_markup_as_text(page, example, write, tmp_path):
    own = pf.load(write(example.read_text().replace("Example Province", "<b>x</b>")))
    pf.write_report(own, "<b>x</b>", tmp_path / "report.html", n=100)
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator("h1")).to_have_text("<b>x</b>: population to 2099")
    shown = page.locator("img:visible").evaluate_all("(all) => all.map((i) => i.naturalWidth)")
    assert shown and max(shown) < 800
    assert_fits_and_shows_its_images(page)


def test_a_report_prints_on_a_few_pages_with_nothing_cut_off(page, data, tmp_path):
    pf.write_report(data, "Qatar", tmp_path / "report.html", n=100)
    page.goto((tmp_path / "report.html").as_uri())
    assert 3 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 6
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 657, "height": 1000})  # A4 within its margins
    assert page.evaluate("document.documentElement.scrollWidth") <= 657


@pytest.mark.parametrize("word", ["census", "excel"])
def test_search_puts_the_pages_on_your_own_data_first(browser, word):
    with browser.new_context() as context:  # from disk, the excerpts fail to load
        page = context.new_page()
        page.goto(f"{(SITE / 'search.html').as_uri()}?q={word}")
        expect(page.locator(".search-summary")).to_contain_text("found", timeout=60_000)
        found = page.locator("ul.search li > a").evaluate_all("(all) => all.map((a) => a.pathname)")
    first = list(dict.fromkeys(Path(path).stem for path in found))[:3]
    assert {"use-my-census", "your-own-data"} <= set(first)


def test_a_chapter_and_the_templates_are_saved_when_the_site_is_opened_from_disk(page):
    page.goto((SITE / "book/manual/use-my-census.html").as_uri())
    for words, file in (("Excel", "own-population.xlsx"), ("CSV", "own-population.csv")):
        with page.expect_download() as saved:
            page.locator("a.download", has_text=words).click()
        assert saved.value.suggested_filename == file
        assert saved.value.path().read_bytes() == (ROOT / "data/examples" / file).read_bytes()
    page.goto((SITE / "book/cohorts.html").as_uri())
    with page.expect_download() as saved:
        page.locator("a.btn-download-source-button").dispatch_event("click")
    committed = nbformat.read(ROOT / "book/cohorts.ipynb", 4)
    assert results(nbformat.read(saved.value.path(), 4)) == results(committed)


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_the_site_follows_the_systems_colour_scheme(page, scheme):
    page.emulate_media(color_scheme=scheme)
    page.goto((SITE / "book/index.html").as_uri())
    expect(page.locator("html")).to_have_attribute("data-theme", scheme)


def test_a_solution_is_out_of_sight_until_it_is_opened(page):
    page.goto((SITE / "book/cohorts.html").as_uri())
    answer = page.locator(".cell_output", has_text="Replacement level:")
    expect(answer).to_be_hidden()
    page.get_by_text("Show the solution").nth(2).click()
    expect(answer).to_be_visible()
