import threading
import warnings
from functools import partial

import numpy as np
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


def test_one_thread_prepares_and_runs_what_the_other_has_not_reached():
    here, seen, overtaken = threading.current_thread(), [], threading.Event()
    begun = threading.Event()

    def prepare(place):
        assert place == 0 or begun.wait(30)
        assert threading.current_thread() is here
        return 10 * place

    def run(job):
        seen.append((job, threading.current_thread() is here, threads.thread_count()))
        begun.set()
        if job == 0:
            assert overtaken.wait(30)
        assume(f"job {job}")
        if job == 190:
            overtaken.set()
        return job + 1

    with warnings.catch_warnings(record=True, action="always") as caught:
        assert threads.prepare_and_run(prepare, run, range(20), 1) == [*range(1, 200, 10)]
    assert seen == [(job, job > 0, 1) for job in range(0, 200, 10)]
    assert [str(warning.message) for warning in caught] == [f"job {k}" for k in range(0, 200, 10)]
    assert threads.thread_count() == 2


@pytest.mark.parametrize("later_fault", ["prepare", "run"])
def test_the_first_place_that_fails_is_the_one_named(later_fault):
    begun, failed, prepared = threading.Event(), threading.Event(), []

    def step(name, place):
        if (name, place) == ("run", 0):
            begun.set()
            assert failed.wait(30)
            raise InputError("the first")
        if (name, place) == (later_fault, 2):
            failed.set()
            raise InputError("a later one")
        if name == "prepare":
            assert place == 0 or begun.wait(30)
            prepared.append(place)
        return place

    with pytest.raises(InputError, match="the first"):
        threads.prepare_and_run(partial(step, "prepare"), partial(step, "run"), range(100), 1)
    assert len(prepared) < 20


def test_places_projected_on_two_threads_give_what_one_thread_gives(monkeypatch):
    data = pf.load()
    paths = pf.simulate(data, pf.paper_countries(), 30, migration="probabilistic")
    together = pf.project(data, paths, by_age=True)
    monkeypatch.setattr(threads.numba.config, "NUMBA_NUM_THREADS", 1)
    assert together.identical(pf.project(data, paths, by_age=True))


def test_a_trajectory_is_the_same_whichever_others_are_projected_with_it():
    data, rng = pf.load(), np.random.default_rng(1)
    paths = pf.medium_paths(data, "Peru", ["medium"] * 1100, step=1, until=2035)
    paths = paths.assign(e0_female=paths.e0_female + rng.normal(0, 3, (1100, 1)))
    together, some = pf.project(data, paths), [0, 499, 500, 1099]
    apart = pf.project(data, paths.isel(trajectory=some))
    for name in ("population", "deaths"):
        np.testing.assert_allclose(together[name].isel(trajectory=some), apart[name], rtol=1e-6)
