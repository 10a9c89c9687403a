"""`popfutures run`, and what the other commands that write a folder share with it."""

import re
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import popfutures as pf
from popfutures.cli import flags
from popfutures.cli.groups import Options
from popfutures.cli.messages import ending, headlines, headship_sources, routine_notes_left_to, tell
from popfutures.support.errors import InputError


def carry_out(study: "pf.Run", folder: Path, project_file: Path | None = None) -> None:
    """Write a run's results, and say what was written."""
    from popfutures.runs.outputs import write_folder

    kind = "projection" if study.outputs.population else "households"
    with routine_notes_left_to(folder / f"{kind}.txt"):
        record = write_folder(study, folder, project_file)
        tell(*headlines(record.summary), record.in_words(), record.jump_off_in_words())
        if not study.outputs.years:
            tell(ending(record.summary, study.settings.until, study.settings.step or 5))
        if study.households:
            tell(*headship_sources(folder / "headship.txt"))
    if study.method == "un" and not study.given.key:
        method = "the method " if project_file else "--method "
        tell(
            f"The intervals of {method}un are known to be too narrow; {method}calibrated widens them."
        )


def carry_out_options(options: Options, **defaults: object) -> None:
    """Carry out the run of a command's flags. Commands use the UN's method unless told otherwise."""
    study = options.run({"settings.method": "un", **defaults})
    carry_out(study, Path(options["outputs.folder"]))


def _keys_for_flags(message: str) -> str:
    """The library's advice names flags. This says which keys they are in a project file."""
    groups = flags.HOUSEHOLDS.values()
    keys = {flag.spelt(name): flag.key for group in groups for name, flag in group.items()}
    named = [flag for flag in dict.fromkeys(re.findall(r"--[\w-]+", message)) if flag in keys]
    return "".join(f" In a project file, {flag} is the key {keys[flag]}." for flag in named)


def run(
    file: Annotated[
        Path, Argument(metavar="FILE.toml", help="Your own, or the run.toml of an earlier run.")
    ],
    out: Annotated[
        Path | None,
        Option(
            metavar="DIR",
            help="The folder for the results. [default: the file's outputs.folder; or else "
            "study-results, beside study.toml]",
        ),
    ] = None,
) -> None:
    """Carry out a project file: countries, sums, regions, households or a scenario."""
    study = pf.load_run(file)
    try:
        carry_out(
            study, out or study.outputs.folder or file.with_name(f"{file.stem}-results"), file
        )
    except InputError as error:
        raise InputError(f"{error}{_keys_for_flags(str(error))}") from None
