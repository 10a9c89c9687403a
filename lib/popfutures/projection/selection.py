"""Which places a run reports, and which sums of places."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple, Protocol, TypeVar

import xarray as xr

from popfutures.data.locations import (
    Locations,
    as_list,
    code_for_name,
    fold,
    is_region,
    members,
    missing_members,
    region_code,
    resolve_all,
    un_countries_of,
    un_regions,
)
from popfutures.data.place import Place
from popfutures.support.errors import InputError, assume
from popfutures.support.notes import About

Result = TypeVar("Result")


class Sum(NamedTuple):
    """A sum of places, such as a UN region."""

    code: int
    name: str
    members: list[int]

    @classmethod
    def named(cls, name: str | int, members: list[int]) -> "Sum":
        """The sum of this name. It is a UN region only if all its members lie in that region."""
        region = region_code(name)
        if region and set(members) <= set(un_countries_of(region)):
            return cls(region, un_regions()[region], members)
        if region:
            assume(
                f"the sum {name!r} includes places outside the UN region of that name, so it is "
                f"not that region and has a code of its own. {missing_members(region, members)}".strip(),
                About.SHARED_NAME,
                str(name),
            )
        return cls(code_for_name(f"sum of {name}"), str(name), members)


class RunningSum(Protocol[Result]):
    """Adds up results one place at a time."""

    def add(self, result: Result, /) -> None: ...
    def result(self) -> Result: ...


class Selection(NamedTuple):
    """The places that are `shown` one by one, and the `sums`. `levels` are sums of a parent's regions."""

    shown: list[int]
    sums: list[Sum]
    levels: tuple[Sum, ...] = ()

    @property
    def summed(self) -> list[int]:
        """The places that are in any sum."""
        return list(
            dict.fromkeys(code for one in (*self.sums, *self.levels) for code in one.members)
        )

    @property
    def codes(self) -> list[int]:
        """Every place that has to be projected, once."""
        return list(dict.fromkeys([*self.shown, *self.summed]))

    def results(
        self, each: Iterable[tuple[int, Result]], begin: Callable[[Sum], RunningSum[Result]]
    ) -> Iterator[Result]:
        """From `each` place's code and result: those that are shown, and then the sums.

        A level comes as soon as it is complete, so that few are in memory at a time.
        """
        totals, shown = [(set(one.members), begin(one)) for one in self.sums], set(self.shown)
        levels = {k: (set(one.members), begin(one)) for k, one in enumerate(self.levels)}
        for code, result in each:
            for codes, total in (*totals, *levels.values()):
                if code in codes:
                    total.add(result)
                    codes.remove(code)
            if code in shown:
                yield result
            for k in [k for k, (waiting, _) in levels.items() if not waiting]:
                yield levels.pop(k)[1].result()
        yield from (total.result() for _, total in totals)


def projected_members(data: xr.Dataset, region: str | int) -> list[int]:
    """A region's countries, but for any that have no population in the data."""
    return [code for code in members(data, region) if Place(data, code).base_year]


def distinct(data: xr.Dataset, shown: list[int], sums: Iterable[Sum]) -> Selection:
    """The selection of these places and sums. Two different sums cannot share a name."""
    by_name: dict[str, Sum] = {}
    by_code: dict[int, Sum] = {}
    for one in sums:
        by_code.setdefault(one.code, one)
        first = by_name.setdefault(fold(one.name) or one.name, one)
        if set(first.members) != set(one.members):
            raise InputError(
                f"the results would hold two different places called {one.name!r}; "
                "give your sum another name."
            )
    for name in (Place(data, code).name for code in shown if by_name):
        if fold(name) in by_name:
            assume(
                f"a place and a sum are both called {name!r}; only their codes tell them apart.",
                About.SHARED_NAME,
                name,
            )
    return Selection(shown, list(by_code.values()))


def select(
    data: xr.Dataset, locations: Locations, sums: Mapping[str, Locations] | None = None
) -> Selection:
    """What these names ask for. A UN region stands for the sum of its countries."""
    regions = [region_code(place) or 0 for place in as_list(locations) if is_region(data, place)]
    single = [place for place in as_list(locations) if not is_region(data, place)]
    shown = resolve_all(data, single) if single or not (regions or sums) else []
    groups = [Sum.named(region, projected_members(data, region)) for region in regions]
    groups += [Sum.named(name, resolve_all(data, places)) for name, places in (sums or {}).items()]
    return distinct(data, shown, groups)
