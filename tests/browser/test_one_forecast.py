"""The explorer, the report and the command say the same of ten unlike countries."""

import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import popfutures as pf
from book.build.__main__ import SAMPLE_PLACES
from popfutures.cli.main import main
from popfutures.site import words
from tests.browser.explorers import downloaded, visit

COUNTRIES = SAMPLE_PLACES[:10]
LIMITS = {
    "value": "q50",
    "lower_80": "q10",
    "upper_80": "q90",
    "lower_95": "q025",
    "upper_95": "q975",
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("command")
    options = "--population --method calibrated --no-charts --variant zero-migration"
    main(["households", *COUNTRIES, *options.split(), "--out", str(folder)])
    return folder


def text_of(page, selector):
    return " ".join(page.locator(selector).inner_text().split())


@pytest.mark.parametrize("country", COUNTRIES)
def test_the_median_the_limits_and_the_chances_agree(page, data, results, tmp_path, country):
    code = pf.resolve(data, country)
    summary = (
        pd.read_csv(results / "summary.csv").query("code == @code").set_index(["indicator", "year"])
    )
    with pf.open_result(results / "projection.nc") as stored:
        projection = stored.sel(location=[code]).load()
    total = pf.indicators(projection).total
    smaller = pf.chance(total, below=total.sel(year=2020))[0].to_series().map(words.chance)
    peak = pf.peak(projection, data).iloc[0]

    main(["report", country, "--out", str(tmp_path / "report.html")])
    page.goto((tmp_path / "report.html").as_uri())
    report = text_of(page, "main")
    assert f"smaller than in 2020 is {smaller[2050]} in 2050, and {smaller[2100]} in 2100" in report
    passed = dict(
        zip(
            (2050, 2100),
            re.search(r"its peak is (.+?) in 2050, and (.+?) in 2100", report).groups(),
            strict=True,
        )
    )
    assert passed[2100] == words.chance(peak.chance)

    for year in (2050, 2100):
        for name, unit in (
            ("total", "persons"),
            ("share_65_plus", "share"),
            ("households", "households"),
        ):
            median, low, high = (
                words.in_unit(one, unit) for one in summary.loc[(name, year), ["q50", "q10", "q90"]]
            )
            assert f"{median} {low} to {high}" in report
            visit(page, f"place={code}&indicator={name}&year={year}")
            expect(page.locator("#summary")).to_contain_text(
                f"{median} (80% interval: {low} to {high})"
            )
        assert text_of(page, "#card-total").endswith(f"smaller than in 2020: {smaller[year]}")
        assert text_of(page, "#card-peak").endswith(f"peaks before {year}: {passed[year]}")
        assert text_of(page, "#card-peak .figure").startswith(str(peak.year_q50))
        assert f"population was {text_of(page, '#card-present .figure')} in 2020" in report
        for measure, said in (("lower", smaller[year]), ("peaked", passed[year])):
            visit(page, f"place={code}&tab=map&map={measure}&year={year}")
            assert text_of(page, "#summary").endswith(f"{year}: {said}")

    visit(page, f"place={code}&variant=zero-migration")
    shown = downloaded(page).set_index("series")[list(LIMITS)]
    apart = pd.read_csv(results / "differences.csv").query("code == @code and indicator == 'total'")
    for series, rows in (
        ("Calibrated forecast", summary.loc["total"]),
        ("Zero migration variant, less the forecast", apart),
    ):
        assert np.allclose(shown.loc[series], rows[list(LIMITS.values())], rtol=1e-6, atol=1e-3)
