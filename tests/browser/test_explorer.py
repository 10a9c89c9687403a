"""The links and controls of the sample site's explorer, from `file://` and at phone width."""

import re
import shutil
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from PIL import Image
from playwright.sync_api import expect

import popfutures as pf
from book.build.__main__ import SAMPLE_PLACES
from popfutures.site import words
from tests.browser.explorers import ADDRESS, click_on_map, downloaded, saved, search, visit

DESKTOP = {"width": 1280, "height": 900}


def compared(page):
    return page.locator("#chosen [id^=chip]")


@pytest.mark.parametrize("link", ["Skip to the figures", "About the figures"])
def test_a_link_within_the_page_leaves_the_view_in_the_address(page, link):
    visit(page, "place=404&indicator=tfr&year=2070")
    before = page.url
    page.get_by_role("link", name=link).press("Enter")
    assert page.url == before and page.evaluate("document.activeElement.tagName") == "SECTION"
    page.evaluate("location.hash = 'about'")
    expect(page).to_have_url(re.compile("place=404&indicator=tfr.*year=2070"))


@pytest.mark.parametrize(
    ("view", "part", "text"),
    [
        ("place=404,392&indicator=tfr&versus=&variant=&year=2030&map=change", "summary", "Kenya, 2030–2035.*Japan"),
        ("place=404&indicator=total&pairing=optimized&versus=&year=2030", "summary", "Kenya, 2030.*optimized pairing"),
        ("place=440&indicator=total&year=2060&map=peaked", "title", "passed its peak, 2060"),
        ("on-the-map", "title", "change from 2020 to 2050"),
        ("by-sex-and-age", "title", "by sex and age"),
        ("place=../x&indicator=tfr&year=9999&map=x", "summary", "World.*, 2095–2100"),
        ("place=kenya,JPN", "title", "Kenya and Japan"),
        ("place=724", "message", "names a place that the explorer does not have"),
    ],
)  # fmt: skip
def test_links_that_were_shared_before_still_work(page, view, part, text):
    visit(page, view)
    expect(page.locator(f"#{part}")).to_contain_text(re.compile(text))


def test_back_undoes_each_change_and_a_link_restores_the_view(page):
    visit(page)
    title, titles = page.locator("#title"), []
    steps = {
        "Total population: Kenya": lambda: search(page, "Kenya"),
        "Median age: Kenya": lambda: page.select_option("#indicator", "median_age"),
        "Kenya in 2050": lambda: page.locator("#tab-chart").press("ArrowLeft") or page.keyboard.press("ArrowLeft"),
        "Kenya in 2055": lambda: page.locator("#year").press("ArrowRight"),
    }  # fmt: skip
    for text, step in steps.items():
        titles.append(title.text_content())
        step()
        expect(title).to_contain_text(text)
    last = page.url
    titles.insert(3, "Median age: Kenya")  # the table, on the way to the pyramid
    for text in reversed(titles):
        page.go_back()
        expect(title).to_have_text(text)
    visit(page, last.partition("#")[2])
    expect(title).to_contain_text("Kenya in 2055")


def test_the_opening_world_gives_way_and_four_places_can_be_compared(page):
    visit(page)
    page.select_option("#indicator", "births")
    page.click("#compare")
    for name in ("Kenya", "JPN", "japan", "cote d'ivoire"):
        search(page, name)
    assert sorted(compared(page).all_inner_texts()) == ["Côte d'Ivoire", "Japan", "Kenya"]
    for name in ("World", "Niger"):
        search(page, name)
    expect(page.locator("#message")).to_contain_text("Four places is the most")
    expect(page.locator("[data-series=forecast]")).to_have_count(4)
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    page.get_by_label("Remove Kenya").press("Enter")
    expect(page.locator("[data-series=forecast]")).to_have_count(3)


def test_places_of_like_size_share_a_chart_and_compare_takes_what_was_typed(page):
    visit(page, "place=404")
    for name, charts in (("Germany", 1), ("Qatar", 3)):
        page.fill("#find", name)
        page.click("#compare")
        expect(page.locator("#title")).to_contain_text(name)
        expect(page.locator(".pointable")).to_have_count(charts)
    page.get_by_text("Stop comparing").click()
    expect(page.locator("#title")).to_have_text("Total population: Kenya")


def test_a_phone_can_zoom_to_a_continent_and_choose_a_small_country(page):
    visit(page, "tab=map")
    page.select_option("#zoom", "Europe")
    click_on_map(page, "Lithuania")
    expect(page.locator("#card-peak .figure")).to_have_text("1990")


def test_migration_that_rests_on_a_projected_population_is_no_estimate(page):
    visit(page, "place=276&indicator=net_migration")
    assert downloaded(page).query("series == 'Estimates, derived'").year.max() == 2019


def test_a_click_on_the_map_deletes_nothing_from_a_comparison(page):
    page.set_viewport_size(DESKTOP)
    visit(page, "place=404,156,562&tab=map")
    click_on_map(page, "China")
    expect(compared(page)).to_have_text(["China", "Kenya", "Niger"])
    for name in ("Germany", "Somalia"):
        click_on_map(page, name)
    expect(page.locator("#summary")).to_contain_text("Four places is the most")
    expect(compared(page)).to_have_text(["China", "Kenya", "Niger", "Germany"])


def test_no_figures_stand_under_a_place_that_is_loading_or_has_failed(browser, tmp_path):
    book = Path(url2pathname(urlparse(ADDRESS).path)).parent
    (figures,) = (shutil.copytree(one, tmp_path / one.name) for one in book.glob("explorer-*"))
    address = Path(shutil.copy(book / "explorer.html", tmp_path)).as_uri()
    with browser.new_context() as context:
        page, held = context.new_page(), []
        page.route("**/place-392.js", lambda route: held.append(route))
        visit(page, "place=404", address)
        (figures / "place-562.js").rename(figures / "away")
        for name, status in (
            ("Japan", "Loading the figures for Japan"),
            ("Niger", "could not be loaded"),
        ):
            search(page, name)
            expect(page.locator("#status")).to_contain_text(status)
            expect(page.locator("#name")).to_have_text(name)
            assert not re.search(
                "million|Kenya", page.inner_text("#story") + page.inner_text("#view")
            )
            expect(page.locator("#download")).to_be_disabled()
        held[0].continue_()  # too late, since the reader has moved on
        (figures / "away").rename(figures / "place-562.js")
        page.get_by_role("button", name="Try again").click()
        expect(page.locator("#title")).to_have_text("Total population: Niger")


def test_places_are_found_by_their_everyday_names(page):
    visit(page)
    names = {
        "St Lucia": "Saint Lucia",
        "the UK": "United Kingdom",
        "the US": "United States of America",
    }
    names |= {"st. lucia": "Saint Lucia", "U.S.A.": "United States of America", "Niger": "Niger"}
    names |= {
        "south korea": "Republic of Korea",
        "allemagne": "Germany",
        "England": "United Kingdom",
    }
    for text, name in names.items():
        search(page, text)
        expect(page.locator("#name")).to_have_text(name)
    expect(page.locator("#message")).to_contain_text(re.compile("England.*part of.*United Kingdom"))
    search(page, "Korea")
    expect(page.locator("#message")).to_contain_text("Several places match")
    expect(page.locator("#name")).to_have_text("United Kingdom")
    expect(page.locator("#found li")).to_have_count(2)
    page.locator("#found li", has_text="South Korea").click()
    expect(page.locator("#name")).to_have_text("Republic of Korea")
    page.fill("#find", "Lithuainia")
    expect(page.locator("#found li")).to_have_text(["Lithuania"])
    search(page, "Atlantis")
    expect(page.locator("#message")).to_contain_text("No place in this data has that name")


def test_the_maps_menus_stand_beside_it_and_it_names_points_and_gaps(page):
    page.set_viewport_size(DESKTOP)
    visit(page, "place=404&tab=map")
    page.select_option("#indicator", "share_65_plus")
    expect(page.locator("#summary")).to_have_text(re.compile(r"Kenya, 2050: \d\.\d%"))
    page.select_option("#measure", "change")
    expect(page.locator("#summary")).to_have_text(
        re.compile(r"Kenya, 2020 to 2050: \+\d\.\d points")
    )
    expect(page.locator("#subtitle")).to_contain_text("percentage points")
    assert "%" not in page.locator("#figure").text_content()
    for menu in ("#indicator", "#measure"):
        assert (
            0
            < page.locator("#figure").bounding_box()["y"] - page.locator(menu).bounding_box()["y"]
            < 150
        )
    assert (
        page.locator("#figure g path:not([data-code])").first.get_attribute("fill")
        == "url(#no-figure)"
    )
    expect(page.locator("#figure")).to_contain_text("No figure")
    page.select_option("#measure", "natural_decrease")
    expect(page.locator("#indicator")).to_be_hidden()
    page.locator("#details summary").press("Enter")
    page.locator("#tables").get_by_role("button", name="Japan").press("Enter")
    expect(page.locator("#summary")).to_have_text("Japan, 2050–2055: over 99%")
    rows = downloaded(page)
    assert len(rows) == len(SAMPLE_PLACES) and set(rows.unit) == {"%"}
    assert rows.set_index("location").value["Japan"] > 99


def test_pointing_at_a_small_share_gives_its_decimal(page):
    visit(page, "place=562&indicator=share_80_plus")
    page.locator(".pointable").hover()
    expect(page.locator("#tip")).to_contain_text(re.compile(r": 0\.[1-9]%"))


@pytest.mark.parametrize("scheme", ["light", "dark"])
@pytest.mark.parametrize("tab", ["chart", "map", "pyramid"])
def test_the_legend_can_be_read(page, scheme, tab):
    def luminance(colour):
        return np.dot(np.array(colour) ** 2.2, [0.2126, 0.7152, 0.0722]) + 0.05

    page.emulate_media(color_scheme=scheme)
    visit(page, f"tab={tab}")
    paper = page.locator("#viewer").evaluate("(one) => getComputedStyle(one).backgroundColor")
    behind = luminance(np.array(re.findall(r"\d+", paper), float) / 255)
    assert (behind < 0.2) == (scheme == "dark") and page.locator(".legend").count() > 2
    for label in page.locator(".legend").all():
        assert abs(np.log(luminance(to_rgb(label.get_attribute("fill"))) / behind)) > np.log(7)
        box = label.bounding_box()
        assert 0 <= box["x"] <= 375 - box["width"]


@pytest.mark.parametrize("view", ["tab=chart", "tab=table", "tab=pyramid", "tab=map&map=median"])
def test_large_numbers_are_written_in_one_way(page, view):
    visit(page, f"place=156&{view}")
    text = " ".join(page.locator("#story, #view, #figure text").all_text_contents())
    assert "billion" in text and not re.search(r"\d(bn|[BMKkm])\b|\d,\d{3},\d{3}", text)
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert page.locator("#tables").evaluate("(one) => one.scrollWidth <= one.clientWidth")


def test_the_page_rounds_as_the_report_does(page):
    visit(page)
    rng = np.random.default_rng(1)
    counts = [*10 ** rng.uniform(0, 10.5, 300), 38_450, 999_600, 2.5, 1_125_000]
    for style, values, write in (
        ("count", counts, words.people),
        ("chance", np.arange(2001) / 2000, words.chance),
    ):
        written = page.evaluate(
            "([all, style]) => all.map((one) => popfutures.format(one, style))",
            [[*map(float, values)], style],
        )
        assert written == [*map(write, values)]


def test_a_download_holds_all_that_the_chart_shows(page, data):
    visit(page, "place=384,404&indicator=tfr&versus=optimized&variant=high")
    assert saved(page, "#download").read_bytes().startswith(b"\xef\xbb\xbf")
    rows = downloaded(page)
    assert set(rows.location) == {"Côte d'Ivoire", "Kenya"} and set(rows.unit) == {
        "children per woman"
    }
    drawn = (
        rows[~rows.series.str.contains("less the forecast")].groupby(["location", "series"]).size()
    )
    paths = page.locator("[data-series]").evaluate_all(
        "(all) => all.map((one) => one.getAttribute('d'))"
    )
    assert sorted(drawn) == sorted(one.count("L") + 1 for one in paths) and len(paths) == 10
    expected = pf.summarize(
        pf.project(data, pf.pair(pf.simulate(data, "Kenya"), "optimized")), ["tfr"]
    )
    shown = rows[(rows.location == "Kenya") & rows.series.str.contains("optimized")]
    assert shown.upper_80.values == pytest.approx(expected.q90.values, rel=1e-6)
    assert (shown.until_year - shown.year == 5).all() and rows.source.str.contains(
        "Prospects 2024"
    ).all()


def test_the_pyramid_plays_through_the_years_and_has_the_librarys_figures(page, data):
    visit(page, "place=392&tab=pyramid&year=2085")
    steps, men = page.evaluate("history.length"), page.locator("[data-sex=male]")
    before = men.get_attribute("d")
    page.click("#play")
    expect(page.locator("#title")).to_contain_text("in 2100")
    expect(page.locator("#play")).to_have_text("Play")
    assert men.get_attribute("d") != before and page.evaluate("history.length") == steps + 1
    expected = pf.summarize_by_age(next(pf.run(data, "Japan", method="calibrated")))
    assert downloaded(page).upper_80.values == pytest.approx(expected.q90.values, rel=1e-3)


@pytest.mark.parametrize("tab", ["chart", "map", "pyramid"])
def test_a_picture_has_its_title_and_source_on_white(page, tab):
    page.emulate_media(color_scheme="dark")
    visit(page, f"place=404&tab={tab}")
    page.evaluate(
        "() => { const draw = popfutures.pictureOf; popfutures.pictureOf = (shown) => (window.drawn = draw(shown)); }"
    )
    with Image.open(saved(page, "#picture")) as picture:
        pixels = np.array(picture.convert("L"))
    text = page.evaluate("drawn.textContent")
    assert text.startswith(page.inner_text("#title")) and text.endswith("Prospects 2024.")
    assert pixels.shape[1] > 1500 and pixels[0, 0] == 255 and pixels[-90:].min() < 128


def test_a_variant_says_what_it_assumes(page):
    visit(page, "place=276&indicator=net_migration")
    page.select_option("#variant", "zero-migration")
    expect(page.locator("#summary")).to_contain_text("Zero migration variant: 0.")
    expect(page.locator("#summary")).to_contain_text("the borders are closed")
    page.select_option("#variant", "all")
    expect(page.locator("#summary .variant")).to_have_count(6)
    page.select_option("#indicator", "households")
    expect(page.locator("#notes")).to_contain_text("no variants of this indicator")
