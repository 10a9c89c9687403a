"""Threads for kernels that release the interpreter lock."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

import numba

from popfutures.support.errors import assume, held_back

Item = TypeVar("Item")
Job = TypeVar("Job")
Result = TypeVar("Result")

_MOST_PLACES = 4  # at once; part of a place's work holds the interpreter lock, so more gain nothing
_FEW_PLACES = 4
_PREPARED = 8  # places that may wait for a thread
_LARGE_PLACE = 5_000_000  # cells; above this, memory counts, and the kernel's own threads suffice


def thread_count() -> int:
    """Every available core, unless NUMBA_NUM_THREADS says otherwise; one where places run side by side."""
    if held_back.get() is not None:
        return 1
    return int(numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]


def in_threads(
    work: Callable[[Item], Result], items: Iterable[Item], worthwhile: bool = True
) -> list[Result]:
    """Map `work` over `items`, keeping their order; in this thread, if more are not `worthwhile`."""
    jobs = list(items)
    if thread_count() == 1 or len(jobs) < 2 or not worthwhile:
        return [work(job) for job in jobs]
    pool = ThreadPoolExecutor(thread_count())
    try:
        return list(pool.map(work, jobs))
    finally:
        pool.shutdown(cancel_futures=True)


def _threads_for(places: Sequence[Item], cells: int) -> int:
    side_by_side = len(places) >= _FEW_PLACES and cells <= _LARGE_PLACE
    return min(thread_count(), _MOST_PLACES) if side_by_side else 1


def _quietly(work: Callable[[Item], Result], place: Item) -> tuple[Result, list[str]]:
    assumptions: list[str] = []
    held_back.set(assumptions)
    return work(place), assumptions


def _announced(done: Future[tuple[Result, list[str]]]) -> Result:
    result, assumptions = done.result()
    for message in assumptions:
        assume(message)
    return result


def place_by_place(
    work: Callable[[Item], Result], places: Sequence[Item], cells: int
) -> Iterator[Result]:
    """Map `work` over places of so many `cells` each, a few ahead of whoever takes the results.

    Results and assumptions come in the places' order. The first place runs alone, so that the
    chains of any model that it fits get all the threads.
    """
    if (threads := _threads_for(places, cells)) == 1:
        yield from map(work, places)
        return
    yield work(places[0])
    pool = ThreadPoolExecutor(threads)
    running: deque[Future[tuple[Result, list[str]]]] = deque()
    waiting = deque(places[1:])
    try:
        while waiting or running:
            while waiting and len(running) <= threads:
                running.append(pool.submit(_quietly, work, waiting.popleft()))
            yield _announced(running.popleft())
    finally:
        pool.shutdown(cancel_futures=True)


def prepare_and_run(
    prepare: Callable[[Item], Job], run: Callable[[Job], Result], places: Sequence[Item], cells: int
) -> list[Result]:
    """`run(prepare(place))` for each, where preparing holds the interpreter lock and running does not.

    Only this thread prepares, since two would pass the lock to and fro at every array operation.
    It runs places too, once it is ahead. The first place that fails is the one to raise.
    """
    if (threads := _threads_for(places, cells)) == 1:
        return [run(prepare(place)) for place in places]
    started: list[Future[tuple[Result, list[str]]]] = []
    waiting: deque[tuple[int, Job]] = deque()

    def catch_up(leave: int) -> None:
        while len(waiting) > leave:
            k, job = waiting.popleft()
            if started[k].cancel():
                started[k] = Future()
                try:
                    started[k].set_result(copy_context().run(_quietly, run, job))
                except Exception as error:
                    started[k].set_exception(error)
                    raise

    pool = ThreadPoolExecutor(threads - 1)
    try:
        for k, job in enumerate(map(prepare, places)):
            started.append(pool.submit(_quietly, run, job))
            waiting.append((k, job))
            catch_up(_PREPARED)
        catch_up(0)
        return [*map(_announced, started)]
    except Exception:
        for earlier in started:
            earlier.result()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
