"""The editions before 2019, as they are saved, and the bundled populations of 2012."""

import numpy as np
import pandas as pd
import pytest

import popfutures as pf
from popfutures.data.schema import Status

HEADER = "country\tcountry_code\t2000-2005\t2005-2010\t2010-2015\n"


@pytest.mark.parametrize(
    ("edition", "base"), [(2008, 2010), (2010, 2010), (2012, 2010), (2015, 2015)]
)
def test_an_old_edition_gives_the_figures_in_its_files(outside, edition, base):
    folder = outside / f"data/wpp{edition}"
    kenya = pf.Place(pf.load(folder), "Kenya")

    def saved(name):
        return pd.read_csv(folder / name, sep="\t", encoding="latin1").query("country_code == 404")

    assert kenya.base_year == base
    assert np.allclose(kenya.at("population", base)[0], 1000 * saved("popF.txt")[str(base)])
    assert kenya.at("tfr", 2002) == pytest.approx(saved("tfr.txt")["2000-2005"].item())
    assert kenya.last_estimated("tfr") <= base


def test_the_bundled_populations_of_2012_are_that_editions(outside):
    ours, theirs = pf.load("bundled-2012"), pf.load(outside / "data/wpp2012")
    codes = np.intersect1d(ours.location, theirs.location)
    ours, theirs = (one.population.sel(location=codes, year=[2010, 2020]) for one in (ours, theirs))
    assert len(codes) > 175 and abs(ours - theirs).max() <= 1


def test_bundled_2012_is_estimated_to_2010_and_cannot_be_projected():
    old = pf.load("bundled-2012")
    china = pf.Place(old, "China")
    assert china.base_year == 2010 and china.status("population")[65] == Status.PROJECTION
    assert china.at("population", 2010).sum() == pytest.approx(1_359_821_000, abs=1000)
    with pytest.raises(pf.InputError, match="China"):
        pf.simulate(old, "China", 10)


def test_a_series_may_start_late_or_end_early_but_may_not_have_a_gap(write):
    rows = "Kenya\t404\t\t4.8\t4.4\nPeru\t604\t2.8\t2.6\t\n"
    data = pf.load(write(HEADER + rows, "tfr.txt"))
    assert pf.Place(data, "Kenya").observations("tfr").value.tolist() == [4.8, 4.4]
    assert pf.Place(data, "Peru").observations("tfr").value.tolist() == [2.8, 2.6]
    assert "empty for 2 of its places" in data.attrs["notes"]
    with pytest.raises(pf.InputError, match="2005-2010"):
        pf.load(write(HEADER + "Kenya\t404\t5\t\t4.4\n", "tfr.txt"))


def test_series_from_before_1950_are_left_out_with_a_note(write):
    write("country\tcountry_code\t1900-1905\nPeru\t604\t6\n", "old/tfr_supplemental.txt")
    data = pf.load(write(HEADER + "Peru\t604\t2.8\t2.6\t2.5\n", "old/tfr.txt").parent)
    assert "before 1950 are not used" in data.attrs["notes"] and data.year[0] >= 1950
