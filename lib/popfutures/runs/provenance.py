"""What a run adds to its description, so that it can be repeated after inputs or defaults change."""

import hashlib
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from popfutures.data.bundled import BUNDLED
from popfutures.data.editions import EDITIONS, LATEST, download_folder, is_latest, latest_file
from popfutures.data.files import bundled_path
from popfutures.data.readers.formats import table_files
from popfutures.data.readers.options import split_source
from popfutures.models.scenario import bundled_scenarios
from popfutures.models.settings import Settings
from popfutures.planning.profile_files import bundled_profiles
from popfutures.runs.description import Run
from popfutures.runs.project_file import is_packaged, with_absolute_paths
from popfutures.runs.sections import FORMAT_VERSION
from popfutures.support.cache import Arrays, cached, digest
from popfutures.support.errors import assume
from popfutures.support.notes import About

_REMEMBERED_FROM_BYTES = 50 * 1024**2


def inputs(run: Run) -> Iterator[str]:
    """Each file, folder, edition or scenario that the run reads."""
    yield from (split_source(source)[0] for source in run.data)
    for section in (run.given, run.households or (), run.regions or ()):
        yield from (str(value) for _, value in section if isinstance(value, Path))
    if run.given.scenario:
        yield run.given.scenario
    rates = (*run.profiles.values(), *run.pupils.values(), run.labour_force)
    yield from (one.file for one in rates if one)


def _files_of(name: str) -> list[Path]:
    if not is_packaged(name):
        return table_files(Path(name))
    if name in BUNDLED:
        return sorted(bundled_path("tables").iterdir())
    if is_latest(name):
        return [latest_file(name)]
    if name in EDITIONS:
        return table_files(download_folder(name))
    return [(bundled_scenarios() | bundled_profiles())[name.casefold()]]


def _checksum(files: list[Path]) -> str:
    def compute() -> Arrays:
        whole = hashlib.sha256()
        for file in files:
            with file.open("rb") as handle:
                whole.update(hashlib.file_digest(handle, "sha256").digest())
        return {"checksum": np.array(whole.hexdigest()[:16])}

    stamps = [(str(file), file.stat().st_size, file.stat().st_mtime_ns) for file in files]
    is_large = sum(size for _, size, _ in stamps) > _REMEMBERED_FROM_BYTES
    return str((cached("checksum", digest(stamps), compute) if is_large else compute())["checksum"])


def _defaults(run: Run) -> dict[str, Any]:
    """The defaults that this run takes, as keys, since a later release may have others."""
    usual = Settings(**run.asked)
    keys: dict[str, Any] = {"data": run.data, "pairing": run.scheme}
    keys |= {"settings.method": run.method, "settings.seed": usual.seed}
    # Files and scenarios have their own, and a given parent has its own last year.
    if not run.given.key:
        keys |= {"settings.n": usual.n, "settings.step": usual.step}
        keys |= {} if run.regions else {"settings.until": usual.until}
    return keys


def changed_inputs(run: Run, sources: Sequence[str]) -> list[str]:
    """Those of the user's own files among these sources that differ from what the run records."""
    recorded = run.provenance.checksums if run.provenance else {}
    names = (split_source(source)[0] for source in sources)
    found = {name: _files_of(name) for name in names if name in recorded and not is_packaged(name)}
    return [
        Path(name).name
        for name, files in found.items()
        if all(map(Path.is_file, files)) and _checksum(files) != recorded[name]
    ]


def on_record(run: Run) -> Run:
    """The run as its results record it. An input that differs from its checksum is warned of."""
    run = with_absolute_paths(run)
    if any(map(is_latest, run.data)):  # so that a later download does not change this run
        dated = [f"{LATEST}-{latest_file(one).stem}" if is_latest(one) else one for one in run.data]
        run = run.changed({"data": dated})
    found = {name: _files_of(name) for name in inputs(run)}
    # A missing file is refused by its reader, and a pipe can be read only once.
    checksums = {name: _checksum(own) for name, own in found.items() if all(map(Path.is_file, own))}
    for name, earlier in run.provenance.checksums.items() if run.provenance else ():
        if checksums.get(name, earlier) != earlier:
            what = f"the data or scenario {name}" if is_packaged(name) else name
            assume(
                f"{what} has changed since this run was recorded, so the results may differ.",
                About.CHANGED_INPUT,
                name,
            )
    release = version("popfutures")
    if run.provenance and run.provenance.popfutures_version not in (None, release):
        assume(
            f"this run was recorded by popfutures {run.provenance.popfutures_version}, and this is "
            f"{release}, so the results may differ.",
            About.CHANGED_INPUT,
        )
    provenance = {"format_version": FORMAT_VERSION, "popfutures_version": release}
    unrecorded = run.changed(_defaults(run) | {"outputs.folder": None, "provenance": None})
    return unrecorded.changed({"provenance": provenance | {"checksums": checksums}})
