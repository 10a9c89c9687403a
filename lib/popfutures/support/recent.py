"""Results that are wanted again at once: a place is centred and then projected on the same inputs."""

import dataclasses
import functools
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from popfutures.support.arrays import Array

_LARGEST = 20e6  # bytes of a result that is worth holding on to


def _contents(value: object) -> object:
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype, value.tobytes()
    return [*map(_contents, vars(value).values())] if dataclasses.is_dataclass(value) else value


def recent(count: int) -> Callable[[Callable[..., Array]], Callable[..., Array]]:
    """Keep each thread's last `count` results, by the arguments' contents. Callers only read them.

    >>> doubled, values = recent(1)(lambda x: 2 * x), np.ones(2)
    >>> doubled(values) is doubled(np.ones(2))
    True
    >>> values[0] = 5
    >>> doubled(values).tolist()
    [10.0, 2.0]
    """

    def decorate(function: Callable[..., Array]) -> Callable[..., Array]:
        local = threading.local()

        @functools.wraps(function)
        def remembering(*arguments: Any) -> Array:
            kept: list[tuple[object, Array]] = vars(local).setdefault("kept", [])
            key = [*map(_contents, arguments)]
            if same := [result for earlier, result in kept if earlier == key]:
                return same[0]
            result = function(*arguments)
            if result.nbytes <= _LARGEST:
                kept[:] = [(key, result), *kept][:count]
            return result

        return remembering

    return decorate
