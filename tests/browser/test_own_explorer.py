"""An explorer of invented districts, one of them named like an HTML tag."""

import pandas as pd
import pytest
from playwright.sync_api import expect

from popfutures.cli.main import main
from popfutures.site import words
from tests.browser.explorers import click_on_map, downloaded, saved, search, visit
from tests.site.explorers import TAG, invented_county


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("county")
    results, shapes = invented_county(folder), folder / "shapes.geojson"
    main(["explore", str(results), "--shapes", str(shapes), "--out", str(folder / "site")])
    return folder


@pytest.fixture
def explorer(page, folder):
    visit(page, address=(folder / "site/index.html").as_uri())
    return page


def test_names_stay_text_in_every_view(explorer):
    expect(explorer.locator("#name")).to_have_text("Example Province")
    explorer.click("#tab-map")
    expect(explorer.locator("#notes")).to_contain_text("match no place: <i>Lake</i>")
    click_on_map(explorer, TAG)
    expect(explorer.locator("#name")).to_have_text(TAG)
    explorer.click("#compare")
    search(explorer, "cote and son")
    explorer.select_option("#indicator", "beds")
    for tab in ("map", "pyramid", "table", "chart"):
        explorer.click(f"#tab-{tab}")
        expect(explorer.locator("#view")).to_contain_text(TAG)
        assert not explorer.locator("img, b, i").count()
        assert explorer.evaluate("document.documentElement.scrollWidth") <= 375
    assert set(downloaded(explorer).location) == {TAG, "'=Côte & Søn"}
    assert saved(explorer, "#picture").read_bytes().startswith(b"\x89PNG")


def test_it_shows_the_runs_households_profiles_variants_and_assumptions(explorer, folder):
    expect(explorer.locator("#assumptions")).to_contain_text("shifted by -0.1")
    search(explorer, "hills")
    explorer.select_option("#variant", "high")
    rows = pd.read_csv(folder / "results/variants.csv").query(
        "location == 'Hills' and year == 2039"
    )
    rows = rows.set_index(["indicator", "variant"])
    for name in ("total", "households", "beds"):
        explorer.select_option("#indicator", name)
        median, low, high = map(words.people, rows.loc[(name, "baseline"), ["q50", "q10", "q90"]])
        varied = words.people(rows.q50[name, "high"])
        expect(explorer.locator("#summary")).to_contain_text(
            f"{median} (80% interval: {low} to {high}). High fertility variant: {varied}."
        )
    expect(explorer.locator("#subtitle")).to_contain_text("<b>beds</b>")
    explorer.click("#tab-map")
    expect(explorer.locator("#title")).to_contain_text("Beds: change")
    assert downloaded(explorer).assumptions.str.contains("shifted").all()
    assert len(downloaded(explorer)) == 3
