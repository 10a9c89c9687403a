"""Threads for kernels that release the interpreter lock."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import numba

from popfutures.support.errors import assume, held_back

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_PLACES = 4  # at once; part of a place's work holds the interpreter lock, so more gain nothing
_FEW_PLACES = 4
_LARGE_PLACE = 5_000_000  # cells; above this, memory counts, and the kernel's own threads suffice


def thread_count() -> int:
    """Every available core, unless NUMBA_NUM_THREADS says otherwise; one inside `place_by_place`."""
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


def place_by_place(
    work: Callable[[Item], Result], places: Sequence[Item], cells: int, fits: bool = True
) -> Iterator[Result]:
    """Map `work` over places of so many `cells` each, a few ahead of whoever takes the results.

    Results and assumptions come in the places' order. If the work `fits` models, the first
    place runs alone, so that their chains get all the threads.
    """
    threads = min(thread_count(), _MOST_PLACES)
    if threads == 1 or len(places) < _FEW_PLACES or cells > _LARGE_PLACE:
        yield from map(work, places)
        return
    if fits:
        yield work(places[0])

    def quietly(place: Item) -> tuple[Result, list[str]]:
        assumptions: list[str] = []
        held_back.set(assumptions)
        return work(place), assumptions

    pool = ThreadPoolExecutor(threads)
    running: deque[Future[tuple[Result, list[str]]]] = deque()
    waiting = deque(places[fits:])
    try:
        while waiting or running:
            while waiting and len(running) <= threads:
                running.append(pool.submit(quietly, waiting.popleft()))
            result, assumptions = running.popleft().result()
            for message in assumptions:
                assume(message)
            yield result
    finally:
        pool.shutdown(cancel_futures=True)
