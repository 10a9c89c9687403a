"""Results that come with the package, so that a first run need not compute them.

They have the cache's keys, so none is used with other data, settings or code than made it.
"""

import contextlib
import os
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path

import numpy as np

from popfutures.support.arrays import Array

#: Set this variable, and nothing that was shipped is used.
REFIT = "POPFUTURES_REFIT"
_PACKAGE = Path(__file__).resolve().parents[1]
_LEVELS = 255
_wanted = ContextVar("shipped results are wanted", default=True)


def data_folder() -> Path:
    """The bundled files: inside the wheel, or beside `lib/` in a checkout."""
    inside = _PACKAGE / "_bundled"
    return inside if inside.is_dir() else _PACKAGE.parents[1] / "data"


def shipped_file(name: str) -> Path | None:
    """The shipped file that stands for the cache's entry of this name, if there is one."""
    path = data_folder() / "fits" / name
    return path if _wanted.get() and not os.environ.get(REFIT) and path.is_file() else None


@contextlib.contextmanager
def unrounded(wanted: bool = True) -> Iterator[None]:
    """Inside, fits are computed or cached in full, even if a rounded one was shipped."""
    before = _wanted.set(_wanted.get() and not wanted)
    try:
        yield
    finally:
        _wanted.reset(before)


def pack(fit: dict[str, Array]) -> dict[str, Array]:
    """A fit with its countries' draws in one byte each, evenly from their least to their most.

    That moves a draw by about a hundredth of a posterior standard deviation.
    """
    draws = fit["country"].astype(float)
    low, high = draws.min(-1, keepdims=True), draws.max(-1, keepdims=True)
    levels = np.round(_LEVELS * (draws - low) / np.maximum(high - low, 1e-300))
    # With the parameters first, they are compressed better.
    by_parameter = np.ascontiguousarray(levels.swapaxes(0, 1), np.uint8)
    return fit | {"country": by_parameter, "low": low, "high": high}


def pack_small(fit: dict[str, Array]) -> dict[str, Array]:
    """As `pack`, in a third of the room: every second draw, at every eighth level.

    Successive draws are alike anyway, and the rounding is about 0.06 of a standard deviation.
    """
    places, parameters, _ = fit["country"].shape
    by_chain = fit["country"].reshape(places, parameters, -1, len(fit["traces"]))
    thinned = {
        "country": by_chain[:, :, ::2].reshape(places, parameters, -1),
        "traces": fit["traces"][:, ::2],
    }
    packed = pack(fit | thinned)
    return packed | {"country": packed["country"] // 8 * 8 + 4, "repeats": np.array(2)}


def unpack(packed: dict[str, Array]) -> dict[str, Array]:
    """The fit that `pack` or `pack_small` stored."""
    fit = packed | {"country": np.ascontiguousarray(packed["country"].swapaxes(0, 1))}
    if repeats := int(fit.pop("repeats", 0)):
        fit["country"] = np.tile(fit["country"], repeats)
        fit["traces"] = np.tile(fit["traces"], (1, repeats, 1))
    low, high = fit.pop("low"), fit.pop("high")
    return fit | {"country": (low + (high - low) * fit["country"] / _LEVELS).astype(np.float32)}
