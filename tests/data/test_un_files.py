import numpy as np
import pytest
import xarray as xr

import popfutures as pf
from popfutures.data import sources
from tests.data import un_files


@pytest.fixture(scope="module")
def folder(data, tmp_path_factory):
    path = tmp_path_factory.mktemp("bulk")
    for name, content in un_files.bulk_files(data).items():
        (path / name).write_bytes(content)
    return path


def test_the_bulk_files_give_back_the_figures_with_togo_corrected(data, folder):
    read, known = pf.load(folder), data.sel(location=un_files.CODES)
    assert read.location.values.tolist() == un_files.CODES
    for name in ("population", "mx", "tfr", "fertility_share", "srb", "e0_male"):
        assert np.allclose(read[name], known[name]), name
    assert np.allclose((read.tfr - read.tfr_low80).sel(year=slice(2024, None)), 0.3)
    togo = pf.Place(read, "Togo")
    assert (togo.last_estimated("tfr"), togo.base_year) == (2023, 2020)
    # The bundled data also takes the world's small surplus from every country.
    differs = abs(read.migration - known.migration) / known.population
    assert differs.sel(year=2050).max() < 5e-5


def test_a_large_source_comes_back_from_the_cache_unchanged(folder, monkeypatch, tmp_path):
    direct = pf.load(folder)
    monkeypatch.setenv("POPFUTURES_CACHE", str(tmp_path))
    monkeypatch.setattr(sources, "_CACHE_FROM_BYTES", 0)
    pf.load(folder)
    monkeypatch.setattr(sources, "_read_files", lambda *_: pytest.fail("read a second time"))
    xr.testing.assert_identical(pf.load(folder), direct)


def test_populations_of_1_january_are_moved_to_1_july(data, write):
    name = "WPP2022_Population1JanuaryByAge5GroupSex_Medium.csv"
    read = pf.load(write(un_files.populations(data).to_csv(index=False), name))
    expected = data.population.sel(location=250, year=[2000, 2001]).mean("year")
    assert np.allclose(read.population.sel(location=250, year=2000), expected)
    assert pf.Place(read, 250).last_estimated("population") == 2021


def test_sheets_saved_as_csv_are_read_and_split_by_the_earlier_sources_sexes(data, write):
    title = "POP/02-1: Total population (both sexes combined) by five-year age group (thousands)"
    population = write(un_files.sheet(data, title, 3 * data.population_both / 1000), "a.csv")
    rates = (100 * data.tfr * data.fertility_share).sel(age=slice(10, 50))
    fertility = write(
        un_files.sheet(data, "FERT/02: Age-specific fertility rates by five-year age group", rates),
        "b.csv",
    )
    laid, known = (
        d.sel(location=344, year=2020) for d in (pf.load("bundled", population, fertility), data)
    )
    assert np.allclose(laid.population, 3 * known.population)
    assert float(laid.tfr) == pytest.approx(float(known.tfr) / 2, abs=1e-4)


def test_a_bayespop_table_is_known_by_its_name(write):
    text = "country_code\tname\t2010-2015\t2015-2020\n900\tWorld\t0\t0\n4\tAfghanistan\t500\t-300\n"
    read = pf.load(write(text, "migration.txt"))
    assert read.net_migration.values.tolist() == [[100_000] * 5 + [-60_000] * 5]
    with pytest.raises(pf.InputError, match="the name must say"):
        pf.load(write(text, "table.txt"))


@pytest.mark.parametrize(
    ("edition", "places", "last"),
    [("wpp2019", 201, 2019), ("wpp2022", 236, 2021), ("wpp2024", 236, 2023)],
)
def test_the_three_editions_are_read_as_they_are(outside, edition, places, last):
    read = pf.load(outside / "data" / edition)
    assert read.sizes["location"] == places
    assert pf.Place(read, "Côte d'Ivoire").last_estimated("tfr") == last
