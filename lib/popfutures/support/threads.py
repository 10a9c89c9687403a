"""Threads for kernels that release the interpreter lock."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numba

Item = TypeVar("Item")
Result = TypeVar("Result")


def thread_count() -> int:
    """Every available core, unless NUMBA_NUM_THREADS says otherwise."""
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
