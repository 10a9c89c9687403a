"""Stated limits. Input beyond them is refused before any work is done."""

from numbers import Integral

from popfutures.support.errors import InputError
from popfutures.support.memory import require_memory

MAX_TRAJECTORIES = 100_000
FIRST_YEAR = 1850
LAST_YEAR = 2150
MAX_PLACES = 10_000
MAX_FILE_BYTES = 2 * 1024**3
MAX_UNPACKED_BYTES = 8 * 1024**3
MAX_WORKBOOK_BYTES = 300 * 1024**2
#: Of a PX, JSON-stat, Parquet or R file, unpacked. These are held in memory whole.
MAX_DECODED_BYTES = 300 * 1024**2
#: Cells of a table in the tidy format, and of any other table but a publisher's own.
MAX_TIDY_CELLS, MAX_TABLE_CELLS = 100_000_000, 20_000_000
# Cells of population by trajectory, year, sex and age that one result may hold: 4 GB.
MAX_CELLS = 1_000_000_000


def require_whole(what: str, value: int, low: int, high: int) -> None:
    """Refuse anything but a whole number from `low` to `high`."""
    if not isinstance(value, Integral) or not low <= value <= high:
        raise InputError(f"{what} must be a whole number from {low} to {high}, not {value!r}.")


def require_trajectories(n: int) -> None:
    """Refuse a number of trajectories beyond the limit."""
    require_whole("the number of trajectories", n, 1, MAX_TRAJECTORIES)


def require_cells(cells: int, bytes_each: float = 4) -> None:
    """Refuse a result past the limit, or one whose making would take more memory than is free."""
    if cells > MAX_CELLS:
        raise InputError(
            f"the result would hold {cells:,} cells and the limit is {MAX_CELLS:,}; "
            "ask for fewer trajectories or places at once."
        )
    require_memory(cells * bytes_each)
