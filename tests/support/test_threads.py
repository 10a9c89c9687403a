import threading
import warnings

import pytest

import popfutures as pf
from popfutures.support import threads
from popfutures.support.errors import InputError, assume


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(threads.numba.config, "NUMBA_NUM_THREADS", 2)


def test_results_and_assumptions_keep_the_order_of_the_places():
    overtaken = threading.Event()

    def work(place):
        if place == 1:
            assert overtaken.wait(30)
        assume(f"place {place}")
        if place == 2:
            overtaken.set()
        return place

    with warnings.catch_warnings(record=True, action="always") as caught:
        assert list(threads.place_by_place(work, range(6), 1)) == list(range(6))
    assert [str(warning.message) for warning in caught] == [f"place {k}" for k in range(6)]


def test_a_refusal_stops_the_places_that_have_not_begun():
    begun = []

    def work(place):
        begun.append(place)
        if place == 2:
            raise InputError("no")

    with pytest.raises(InputError):
        list(threads.place_by_place(work, range(100), 1))
    assert max(begun) < 6


def test_places_side_by_side_give_what_each_gives_alone():
    data, places = pf.load(), ["Peru", "Chile", "Qatar", "Niger", "Japan"]
    together = list(pf.run(data, places, n=40, method="calibrated"))
    for place, found in zip(places, together, strict=True):
        (alone,) = pf.run(data, place, n=40, method="calibrated")
        assert found.population.equals(alone.population)
