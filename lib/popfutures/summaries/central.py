"""One central projection of regions that adds up by place, sex and age, as medians do not."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from popfutures.data.locations import place_coordinates
from popfutures.support.arguments import Kind, each_result, require_kind
from popfutures.support.arrays import Array, quantiles
from popfutures.support.dimensions import whole_projection
from popfutures.support.errors import InputError

_LEVELS = np.linspace(0, 1, 101)
_MEDIAN = len(_LEVELS) // 2
_ROUNDS, _CLOSE = 200, 1e-6


def at_one_quantile(of_regions: Array, whole: Array) -> Array:
    """Each region's figure (region, year), at the one quantile at which all add up to the `whole` (year).

    `of_regions` (region, year, level) are evenly spaced quantiles. A region that is sure stays put.

    >>> at_one_quantile(np.array([[[10.0, 10, 10]], [[0, 4, 20]]]), np.array([18.0]))
    array([[10.],
           [ 8.]])
    """
    found = np.empty(of_regions.shape[:2])
    for t, (own, total) in enumerate(zip(of_regions.swapaxes(0, 1), whole, strict=True)):
        position = np.interp(total, own.sum(0, dtype=float), np.arange(own.shape[1]))
        low = min(int(position), own.shape[1] - 2)
        found[:, t] = own[:, low] + (position - low) * (own[:, low + 1] - own[:, low])
    return np.asarray(found * whole / (found.sum(0) + 1e-300))


def raked(cells: Array, totals: Array, whole: Array) -> Array:
    """Scale `cells` (region, cell) in turn to the `whole` (cell) and the regions' `totals`, until both hold."""
    cells = cells.astype(float)
    for _ in range(_ROUNDS):
        cells *= whole / (cells.sum(0) + 1e-300)
        missed = totals / (cells.sum(1) + 1e-300)
        cells *= missed[:, None]
        if abs(missed - 1)[totals > 0].max(initial=0) < _CLOSE:
            break
    return cells


def _whole_numbers(values: Array) -> Array:
    """Round along the last axis, so that its sum moves by less than one."""
    return np.diff(values.cumsum(-1).round(), prepend=0).astype(np.int64)


class Central:
    """Keeps a little of each result as it passes, so that the trajectories need not be stored."""

    def __init__(self) -> None:
        self.names: dict[int, str] = {}
        self._members: dict[int, list[int]] = {}
        self._means: dict[int, Array] = {}
        self._quantiles: dict[str, dict[int, Array]] = {}
        self._parent, self._axes = 0, dict[str, Array]()

    def add(self, projection: xr.Dataset) -> None:
        """Take note of some regions, sums of regions, or their parent."""
        attrs = projection.attrs
        if "parent" not in attrs:
            raise InputError(
                "a central projection needs regions and their parent, from `subnational`."
            )
        self._parent = int(attrs["parent"])
        self._axes = {dim: projection[dim].values for dim in ("year", "sex", "age")}
        for row, code in enumerate(projection.location.values.tolist()):
            self.names[code] = projection["name"].values[row]
            members = attrs.get(f"members_{code}", attrs.get("members"))
            if members is not None and code != self._parent:
                self._members[code] = np.ravel(members).tolist()
                continue
            people = projection.variables["population"][row].values
            self._means[code] = people.mean(0, dtype=float).astype(np.float32)
            self.add_count("total", code, people.sum((2, 3), dtype=float))

    def add_count(self, name: str, code: int, values: Array) -> None:
        """Take note of something else that adds up (trajectory, year), such as households."""
        levels = quantiles(np.ascontiguousarray(values.T), _LEVELS)
        self._quantiles.setdefault(name, {})[code] = levels.astype(np.float32)

    @property
    def _regions(self) -> list[int]:
        return [code for code in self._means if code != self._parent]

    def _of_regions(self, name: str) -> Array:
        own = self._quantiles[name]
        whole = own[self._parent][:, _MEDIAN].astype(float)
        return at_one_quantile(np.array([own[code] for code in self._regions]), whole)

    def _with_sums(self, of_regions: Array) -> Array:
        rows = {code: row for row, code in enumerate(self._regions)}
        members = self._members | {self._parent: self._regions}
        parts = ([rows[one] for one in members.get(code, [code])] for code in self.names)
        return np.array([of_regions[own].sum(0) for own in parts])

    def result(self) -> xr.Dataset:
        """As `central_projection`, with any other counts by (location, year)."""
        whole, means = self._means.get(self._parent), [self._means[code] for code in self._regions]
        if whole is None or not np.allclose(
            sum(one.sum((1, 2), float) for one in means), whole.sum((1, 2)), 1e-3
        ):
            raise InputError("a central projection needs all the regions, and their parent too.")
        totals, people = self._of_regions("total"), np.empty((len(means), *whole.shape), np.int64)
        for t, cells in enumerate(whole.reshape(len(whole), -1).astype(float)):
            own = np.array([one[t].ravel() for one in means])
            own = raked(own, totals[:, t], cells * totals[:, t].sum() / (cells.sum() + 1e-300))
            people[:, t] = _whole_numbers(own).reshape(-1, *whole.shape[1:])
        variables = {"population": (("location", *self._axes), self._with_sums(people))}
        for name in self._quantiles.keys() - {"total"}:
            variables[name] = (
                ("location", "year"),
                self._with_sums(self._of_regions(name).round()),
            )
        return xr.Dataset(variables, place_coordinates(self.names, self.names) | self._axes)


def central_projection(results: xr.Dataset | Iterable[xr.Dataset]) -> xr.Dataset:
    """One projection in whole persons, to publish beside the intervals. It adds up by place, sex and age.

    The parent has its median total. Every region stands at the same quantile of its own total, the one
    at which they add up to that. Sexes and ages are the means, scaled to agree with both.

    Args:
        results: All the regions and their parent, with any levels between them: from `subnational`, or
            a stored `projection.nc`.

    Returns:
        `population` (location, year, sex, age).

    Examples:
        >>> import popfutures as pf
        >>> central = pf.central_projection(pf.subnational(pf.load(), "Australia/New Zealand", n=10))
        >>> australia, new_zealand, both = central.population.values
        >>> bool((australia + new_zealand == both).all())
        True
    """
    central = Central()
    for result in each_result(results):
        require_kind(result, Kind.PROJECTION)
        central.add(whole_projection(result))
    return central.result()
