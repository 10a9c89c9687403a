"""What a command says once it has written its results."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from popfutures.site.words import people
from popfutures.support.errors import assumptions_in, warnings_kept
from popfutures.support.words import merged

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_MOST_PLACES = 6
_YEARS_AHEAD = 30
_COUNTED = {"total": "people", "households": "households"}


def tell(*lines: str) -> None:
    """Print on standard error, which leaves standard output to tables."""
    for line in filter(None, lines):
        print(line, file=sys.stderr)


@contextlib.contextmanager
def _routine_notes() -> Iterator[list[str]]:
    """Inside, a routine assumption gives no warning. The yielded list has them when the block ends."""
    notes: list[str] = []
    with warnings_kept() as caught:
        yield notes
        routine = {note: None for note in assumptions_in(caught) if note.kind.is_routine}
        caught[:] = [warning for warning in caught if str(warning.message) not in routine]
    notes += merged(routine)


@contextlib.contextmanager
def routine_notes_left_to(record: Path) -> Iterator[None]:
    """Only count the routine assumptions made inside, since `record` lists them."""
    with _routine_notes() as routine:
        yield
    if count := len(routine):
        are = "assumptions were made. They are" if count > 1 else "assumption was made. It is"
        tell(f"{count} routine {are} listed in {record}.")


@contextlib.contextmanager
def routine_notes_listed() -> Iterator[None]:
    """List the routine assumptions made inside, apart from the warnings."""
    with _routine_notes() as routine:
        yield
    tell(*(f"assumed: {note}" for note in routine))


def as_read(data: "xr.Dataset") -> list[str]:
    """Each place's population and latest rates, by which to recognize it; nothing for many places."""
    import numpy as np

    from popfutures.data.place import Place

    labels = {"tfr": "TFR {:.2f}", "e0_female": "female life expectancy {:.1f}"}
    labels["e0_male"] = "male life expectancy {:.1f}"
    lines = []
    for code in data.location.values if data.sizes["location"] <= _MOST_PLACES else ():
        place, facts = Place(data, code), []
        if place.base_year and (counts := place.at("population", place.base_year)) is not None:
            facts.append(f"{np.nansum(counts):,.0f} people in {place.base_year}")
        for name, label in labels.items():
            for year in place.estimated_years(name)[-1:]:
                facts.append(f"{label.format(place.values(name)[year - place.years[0]])} in {year}")
        lines += [f"{place.name}: {'; '.join(facts)}."] * bool(facts)
    return lines


def ending(summary: "pd.DataFrame", until: int | None, step: int) -> str:
    """Why the results end before the year that was asked for, if they do."""
    if step == 1 or until is None or (last := summary.year.max()) >= until:
        return ""
    return (
        f"The results end in {last}, because steps of five years do not reach {until} exactly. "
        "Steps of one year do."
    )


def headlines(summary: "pd.DataFrame") -> list[str]:
    """The population and households about thirty years ahead, for the first places and the last."""
    rows = summary[summary.indicator.isin(list(_COUNTED))]
    codes = rows.code.unique().tolist()
    shown = codes if len(codes) <= _MOST_PLACES else [*codes[: _MOST_PLACES - 1], codes[-1]]
    lines = []
    for _, own in rows[rows.code.isin(shown)].groupby(["code", "indicator"], sort=False):
        row = own[own.year <= own.year.min() + _YEARS_AHEAD].iloc[-1]
        line = f"{row.location} in {row.year}: {people(row.q50)} {_COUNTED[row.indicator]}"
        if people(row.q10) != people(row.q90):
            line += f" (80% prediction interval: {people(row.q10)} to {people(row.q90)})"
        lines.append(line)
    if len(shown) < len(codes):
        lines.append(f"summary.csv has all {len(codes):,} places.")
    return lines


def headship_sources(file: Path) -> list[str]:
    """Where each place's headship rates come from; for many places, where to read that."""
    lines = file.read_text(encoding="utf-8").splitlines()
    if len(lines) > _MOST_PLACES:
        return [f"{file} says where each place's headship rates come from."]
    return lines
