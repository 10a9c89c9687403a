"""How much memory a run may still take."""

import contextlib
from pathlib import Path

from popfutures.support.errors import InputError

_TRIVIAL = 100e6  # bytes that are not worth asking about
#: A container's limit, its use, and the part of that which is only a cache of files.
_CGROUPS = (
    ("memory.max", "memory.current", "memory.stat"),
    ("memory/memory.limit_in_bytes", "memory/memory.usage_in_bytes", "memory/memory.stat"),
)


def _left_in_container(root: Path = Path("/sys/fs/cgroup")) -> float:
    for names in _CGROUPS:
        with contextlib.suppress(OSError, ValueError):
            limit, used, table = ((root / name).read_text() for name in names)
            stats = dict(line.split() for line in table.splitlines())
            return int(limit) - int(used) + int(stats.get("file", stats.get("total_cache", 0)))
    return float("inf")


def free_memory() -> float:
    """Bytes: the least that the machine, a container and the process's own limits have left."""
    import psutil

    left = [psutil.virtual_memory().available + psutil.swap_memory().free, _left_in_container()]
    process = psutil.Process()
    if hasattr(process, "rlimit"):  # Linux
        used = process.memory_info()
        for kind, taken in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                left.append(limit - taken)
    return max(min(left), 0)


def require_memory(size: float) -> None:
    """Refuse work that would take more bytes than are free."""
    if size > _TRIVIAL and size > (free := free_memory()):
        raise InputError(
            f"this needs about {size / 1e9:.1f} GB of memory, and {free / 1e9:.1f} GB is free; "
            "ask for fewer trajectories or places at once."
        )
