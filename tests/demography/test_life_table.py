import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import popfutures as pf
from popfutures.demography.ages import ABRIDGED, SINGLE_YEAR
from popfutures.demography.life_table import rates_from_probabilities


@pytest.mark.parametrize("ages", [ABRIDGED, SINGLE_YEAR])
def test_life_expectancy_is_the_integral_of_a_gompertz_survival_curve(ages):
    def survival(x):
        return np.exp(-5e-5 / 0.09 * np.expm1(0.09 * x))

    limits = zip(ages, [*ages[1:], 140], strict=True)
    mx = [(survival(a) - survival(b)) / quad(survival, a, b)[0] for a, b in limits]
    assert pf.life_table(mx, ages, "female").ex[0] == pytest.approx(
        quad(survival, 0, 140)[0], abs=0.01
    )


@given(
    st.lists(st.just(0) | st.floats(1e-6, 10), min_size=21, max_size=21),
    st.sampled_from(["female", "male"]),
)
def test_any_rates_give_a_valid_table(closed, sex):
    table = pf.life_table([*closed, 0.5], ABRIDGED, sex)
    assert np.isfinite(table).all().all()
    assert (
        table.qx.between(0, 1).all() and (table.lx >= 0).all() and (table.lx.diff()[1:] <= 0).all()
    )
    assert table.dx.sum() == pytest.approx(100_000)
    assert np.allclose(table.dx, table.mx * table.Lx, atol=1e-6)
    assert table.ex[0] == pytest.approx(table.Tx[0] / 100_000)


@pytest.mark.parametrize("factor", [0.3, 1, 4])
def test_probabilities_give_back_their_rates(data, factor):
    mx = factor * data.mx.sel(location=156, year=2020, sex="male").values
    mx[3] = 0
    qx = pf.life_table(mx, ABRIDGED, "male").qx.to_numpy()
    assert np.allclose(rates_from_probabilities(qx[:-1], mx[-1], ABRIDGED, True), mx, rtol=1e-8)


def test_a_table_from_age_60_has_the_full_tables_expectation_there(data):
    mx = data.mx.sel(location=250, year=2020, sex="female").values
    full, late = (
        pf.life_table(mx, ABRIDGED, "female"),
        pf.life_table(mx[13:], ABRIDGED[13:], "female"),
    )
    assert late.ex[0] == pytest.approx(full.ex[13], abs=0.005)


def test_without_an_ax_those_who_die_in_a_broad_group_live_half_of_it():
    """The released chapter on cohorts works this table by hand."""
    assert pf.life_table([0.005, 0.01, 0.05], [0, 30, 60], "female").ax[:2].tolist() == [15, 15]
