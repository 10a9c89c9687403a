import re

import pytest

import popfutures as pf
from popfutures.site import words
from popfutures.site.changed_assumptions import changed_assumptions


def page(data, place, path, **settings):
    pf.write_report(data, place, path / "page.html", n=200, **settings)
    return " ".join((path / "page.html").read_text(encoding="utf-8").split())


@pytest.mark.slow
def test_a_very_large_place_shows_the_librarys_figures_and_needs_no_other_file(data, tmp_path):
    text = page(data, "India", tmp_path)
    row = (
        pf.summarize(next(pf.run(data, "India", n=200, method="calibrated")), ["total"])
        .set_index("year")
        .loc[2050]
    )
    assert (
        f"{words.people(row.q50)}</strong> in 2050 ({words.people(row.q10)} to {words.people(row.q90)})"
        in text
    )
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', text))
    assert "borrowed" in text and "Migration matters" not in text and "small population" not in text


@pytest.mark.slow
@pytest.mark.parametrize(
    ("place", "phrases"),
    [
        ("Monaco", ["small population", "38,100"]),
        (
            "Qatar",
            [
                "Migration matters",
                "2.02 million people arrived",
                "live in no household",
                "“Gulf states”",
            ],
        ),
        ("Japan", ["never again exceeds the 126 million of 2020"]),
        ("Niger", ["at its highest in 2100"]),
        (
            "Southern Africa",
            ["<h1>Southern Africa", "For whole continents, the ranges", "Data: WPP 2024"],
        ),
        ("Micronesia", ["are inferred, and this projection includes such a place"]),
    ],
)
def test_other_places_read_as_they_should(data, tmp_path, place, phrases):
    text = page(data, place, tmp_path)
    assert all(phrase in text for phrase in phrases) and not re.search(
        r"\b(nan|inf)\b", re.sub(r'src(set)?="[^"]*', "", text)
    )


@pytest.mark.slow
def test_a_readers_place_keeps_its_name_as_text_and_its_own_years(example, write, tmp_path):
    own = pf.load(write(example.read_text().replace("Example Province", "<b>x</b> $^$")))
    text = page(own, "<b>x</b> $^$", tmp_path)
    assert "&lt;b&gt;x&lt;/b&gt;" in text and "<b>" not in text
    assert "in 2019" in text and "1 January" in text and "rotated Lee-Carter" in text


@pytest.mark.slow
def test_a_region_and_chosen_medians_are_named_as_such(data, tmp_path):
    text = page(data, "New Zealand", tmp_path, within="Australia/New Zealand", shift="tfr=0.2")
    assert "For the regions of eleven" in text
    assert "fertility rate is shifted by +0.2 at its median" in text.partition("In brief")[0]
    assert "not those that were tested" in text


def test_every_changed_setting_has_a_sentence():
    changes = {"step": 1, "centre": False, "correlated": False, "fertility_pattern": "constant"}
    changes |= {"method": "un", "without": ["tails"], "data_quality": "poor", "migration": "medium"}
    changes |= {
        "sampling": pf.Sampling(thin=2),
        "median": "e0=80",
        "shift": "tfr=1",
        "fix": "tfr=2",
    }
    # The page's first lines give these; from_year needs a rate.
    assert set(vars(pf.Settings())) - set(changes) == {"n", "seed", "until", "from_year"}
    said = set()
    for name, value in changes.items():
        settings = pf.Settings(**{"method": "calibrated", name: value})
        (sentence,) = changed_assumptions(settings, "random", [])
        said.add(sentence)
    assert len(said) == len(changes)
    usual = pf.Settings(method="calibrated")
    assert not changed_assumptions(usual, "random", [])
    assert "optimized" in changed_assumptions(usual, "optimized", [])[0]
    later = pf.Settings(method="calibrated", fix="tfr=2", from_year=2030)
    assert changed_assumptions(later, "random", []) == [
        "The total fertility rate is fixed at 2, from 2030 on."
    ]


@pytest.mark.slow
def test_a_report_without_migration_says_so_at_the_top(data, tmp_path):
    top, _, rest = page(data, "Qatar", tmp_path, migration="none").partition("In brief")
    assert "There is no migration" in top and "a net 0" not in rest
    assert "not those that were tested" in rest


@pytest.mark.slow
def test_a_parents_households_are_those_of_the_command(tmp_path):
    files = [pf.bundled_path(f"examples/{name}.csv") for name in ("own-population", "districts")]
    text = page(
        pf.load(*files), "Example Province", tmp_path, within="Example Province", until=2049
    )
    study = pf.Run(
        data=files,
        regions={"within": "Example Province"},
        households={},
        settings={"n": 200, "until": 2049},
    )
    row = pf.summarize([*pf.execute(study)][-1].households, ["households"]).iloc[-1]
    low, median, high = map(words.people, row[["q10", "q50", "q90"]])
    assert f"{median}</strong> in 2049 ({low} to {high})" in text
