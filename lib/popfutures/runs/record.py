"""The text file beside a run's results: what they come from, and which files belong to the run."""

import contextlib
import itertools
import re
import shutil
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import xarray as xr

from popfutures.data.jump_off import time_words
from popfutures.data.schema import edition_of
from popfutures.support.errors import assume
from popfutures.support.notes import About, Note, notes_in
from popfutures.support.words import listed, merged

RUN_FILE = "run.toml"
_FILES = "Files of this run, with their checksums:"
_INDICATORS = "Further indicators, with their words and units:"
_BY_PERIOD = "for the step that starts in its year"
#: By the kind of run: the charts, which only it writes; and its other files.
_CHARTS = {"projection": r"(fans|pyramids|ages)-\d+\.png", "households": r"households-\d+\.png"}
_OTHERS = r"(projection|households)\.nc|headship\.txt|(households_)?by_age\.csv|(tfr|e0F|e0M)\.csv"
_FURTHER = (
    "central.csv",
    "central_summary.csv",
    "variants.csv",
    "differences.csv",
    "split.csv",
    "targets.csv",
    "results.xlsx",
)
_MOST_READ = 1 << 24


def _checksum(path: Path) -> str:
    """Enough to tell that a file has been edited or replaced, without reading gigabytes."""
    with path.open("rb") as handle:
        return f"{zlib.crc32(handle.read(_MOST_READ)):08x}-{path.stat().st_size}"


class Meaning(NamedTuple):
    """What one of the user's own indicators is."""

    label: str
    unit: str
    by_period: bool


@dataclass
class Recorded:
    """What a `Record` has written."""

    edition: str = ""
    notes: list[str] = field(default_factory=list)
    further: dict[str, Meaning] = field(default_factory=dict)
    checksums: dict[str, str] = field(default_factory=dict)

    def has_written(self, path: Path) -> bool:
        """Whether this file is the run's, and is still as it was."""
        return path.is_file() and self.checksums.get(path.name) == _checksum(path)


def read_record(path: Path) -> Recorded:
    text, _, listing = path.read_text(encoding="utf-8", errors="replace").partition(_FILES)
    text, _, indicators = text.partition(_INDICATORS)
    first, *notes = [*filter(None, text.splitlines())] or [""]
    rows = (line.split("\t") for line in indicators.splitlines() if line.count("\t") > 1)
    return Recorded(
        first.removeprefix("Data: "),
        notes,
        {name: Meaning(label, unit, _BY_PERIOD in more) for name, label, unit, *more in rows},
        dict(re.findall(r"(?m)^(\S+)  (\S+)$", listing)),
    )


class Record:
    """`projection.txt` or `households.txt`, by the first of the `kinds` of result in the run."""

    def __init__(self, folder: Path, *kinds: str):
        self.folder, self.kinds, self.edition = folder, kinds, ""
        self._lines: dict[str, None] = {}
        self.observed: set[float] = set()
        #: Those of its lines that say where the data come from, and by which method they are projected.
        self.sources: dict[str, None] = {}
        self.written: set[str] = set()
        self.further: dict[str, Meaning] = {}
        #: The rows of `summary.csv`, once it is written.
        self.summary = pd.DataFrame()
        self._earlier: dict[str, str] = {}
        for path in (folder / f"{kind}.txt" for kind in kinds):
            with contextlib.suppress(OSError):
                if checksums := read_record(path).checksums:
                    self._earlier |= checksums | {path.name: _checksum(path)}

    def in_words(self) -> str:
        """A sentence on what was written."""
        tables = sorted(name for name in self.written if name.endswith(("by_age.csv", ".nc")))
        names = ["summary.csv", *sorted(tables, key=lambda name: name.endswith(".nc"))]
        names += [name for name in (*_FURTHER, RUN_FILE) if name in self.written]
        names += ["charts"] * any(name.endswith(".png") for name in self.written)
        return f"Wrote {listed(names, len(names))} to {self.folder}. Data: {self.edition}"

    def jump_off_in_words(self) -> str:
        """A sentence on where the forecasts start; none for results that do not record it."""
        times = dict.fromkeys(
            map(time_words, sorted(self.observed)[:1] + sorted(self.observed)[-1:])
        )
        if len(times) > 1:
            earliest, latest = times
            return (
                f"Some places are observed until {earliest}, and others until as late as {latest}; "
                "later years are forecast."
            )
        return "".join(f"Observed until {time}; later years are forecast." for time in times)

    def add(self, result: xr.Dataset) -> None:
        """Take note of a place's sources and assumptions."""
        self.edition = edition_of(result)
        attrs = result.attrs
        if "method" in attrs:  # the trajectories are the models'
            how = f"Method: {attrs['method']}; {attrs['pairing']} pairing"
            self.sources[
                f"{how}; {result.sizes['trajectory']:,} trajectories; seed {attrs['seed']}."
            ] = None
        self.sources |= dict.fromkeys(notes_in(attrs, "provenance"))
        self.add_notes(self.sources)
        if "observed_until" in result.coords:
            self.observed |= set(result.observed_until.values.tolist())
        for key in ("data_notes", "assumptions"):
            self.add_notes(notes_in(result.attrs, key))

    def add_notes(self, notes: Iterable[str]) -> None:
        """Take note of further assumptions, once each."""
        self._lines |= dict.fromkeys(notes)

    def notes(self) -> list[Note]:
        """Its lines: the method, the sources and the assumptions."""
        return merged(self._lines, whole=True)

    def write(self, stage: Path) -> None:
        """Write it among the run's finished files."""
        files = [f"{path.name}  {_checksum(path)}" for path in sorted(stage.iterdir())]
        further = [
            "\t".join(
                " ".join(cell.split()) for cell in (name, label, unit, _BY_PERIOD * by_period)
            )
            for name, (label, unit, by_period) in self.further.items()
        ]
        text = "\n".join(
            [
                f"Data: {self.edition}",
                *filter(None, [self.jump_off_in_words()]),
                "",
                *self.notes(),
                *(["", _INDICATORS, *further] if further else []),
                "",
                _FILES,
                *files,
                "",
            ]
        )
        (stage / f"{self.kinds[0]}.txt").write_text(text, encoding="utf-8")
        self.written = {path.name for path in stage.iterdir()}
        # Both kinds of run write these two, and users edit them. Neither may cost any work.
        if any((self.folder / f"{kind}.txt").exists() for kind in _CHARTS):
            self._keep_earlier(self.folder / "summary.csv", stage)
        for name in (RUN_FILE, "results.xlsx"):
            self._keep_earlier(self.folder / name, stage)

    def _keep_earlier(self, old: Path, stage: Path) -> None:
        if not (old.name in self.written and old.is_file()) or self.is_outdated(old):
            return
        names = (f"{old.stem}-earlier-{k}{old.suffix}" for k in itertools.count(1))
        name = next(name for name in names if not (self.folder / name).exists())
        shutil.copyfile(old, stage / name)
        assume(
            f"{old} was edited, or is another command's, so it is kept as {name}.",
            About.EARLIER_FILES,
        )

    def is_outdated(self, path: Path) -> bool:
        """Whether an earlier run of this kind wrote the file, and it has not been changed since."""
        if path.name in self._earlier:
            return self._earlier[path.name] == _checksum(path)
        return any(re.fullmatch(_CHARTS.get(kind, ""), path.name) for kind in self.kinds)

    def clear_earlier(self, inputs: list[Path]) -> None:
        """Remove what an earlier run of this kind wrote, unless it was changed or has been read.

        Other results are somebody's work, so they stay, with a warning.
        """
        read, left = {path.resolve() for path in inputs}, []
        for path in sorted(self.folder.iterdir()):
            if path.name in self.written or not path.is_file() or path.resolve() in read:
                continue
            if self.is_outdated(path):
                with contextlib.suppress(OSError):
                    path.unlink()
                    continue
            looks_ours = re.fullmatch("|".join([_OTHERS, *_CHARTS.values()]), path.name)
            if looks_ours or path.name in self._earlier:
                left.append(path.name)
        if left:
            assume(
                f"{self.folder} also holds {listed(left)}, which this run did not write.",
                About.EARLIER_FILES,
            )
