"""The `popfutures` command. Bad input ends in one message and exit status 2."""

import atexit
import contextlib
import gc
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import popfutures as pf
from popfutures.cli import flags, households, project, run, subnational, tables
from popfutures.cli.groups import GroupedHelp, Options, taking
from popfutures.cli.messages import as_read, routine_notes_left_to, routine_notes_listed, tell
from popfutures.support.errors import InputError, note_in
from popfutures.support.progress import showing_compilation
from popfutures.support.words import merged

_PLAIN: dict[str, Any] = {
    "no_args_is_help": True,
    "rich_markup_mode": None,
    "pretty_exceptions_enable": False,
}
app = typer.Typer(add_completion=False, **_PLAIN)
data_app = typer.Typer(help="Fetch and inspect sources.", **_PLAIN)

for command in (
    run.run,
    project.project,
    subnational.subnational,
    tables.correlate,
    tables.compare,
    tables.lifetable,
    households.households,
    tables.backtest,
):
    app.command(cls=GroupedHelp)(command)
app.add_typer(data_app, name="data")


def _print_version(asked: bool) -> None:
    if asked:
        print(pf.__version__)
        raise typer.Exit


@app.callback()
def about(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Probabilistic population projections."""


@app.command(cls=GroupedHelp)
@taking(
    flags.REPORT,
    "location out data pairing trajectories seed migration headship thin method without within median shift",
)
def report(
    options: Options,
    location: Annotated[str, Argument(metavar="LOC", help="A place or a UN region.")],
    out: Annotated[Path, Option(metavar="FILE.html", help="The page to write.")],
) -> None:
    """Write one self-contained page for a planner."""
    from popfutures.runs.planning_sections import PLANS

    run = options.run({"places": [location]})
    file = run.households and run.households.headship
    regions = run.tables().get("regions", {})
    chosen = {"within": regions.pop("within", None), "regions": regions, **run.asked}
    with warnings.catch_warnings(record=True) as of_reading:
        dataset = pf.load(*run.data)
    # The page lists what was assumed in reading the data, but not in reading headship rates.
    rates = pf.read_headship(file, dataset, location) if file else None
    plans = {key: table for key, table in run.tables().items() if key in PLANS}
    with routine_notes_left_to(out):
        for warning in of_reading:
            warnings.warn(warning.message, stacklevel=1)
        pf.write_report(
            dataset, location, out, run.scheme, headship=rates, planning=plans, **chosen
        )
        tell(f"Wrote {out}. Data: {dataset.attrs['edition']}")


@app.command(cls=GroupedHelp)
def explore(
    results: Annotated[
        Path, Argument(metavar="RESULTS", help="The folder that another command has written.")
    ],
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the explorer.")],
    shapes: Annotated[
        Path | None, Option(metavar="FILE", help="The places' boundaries as GeoJSON, for a map.")
    ] = None,
    shape_key: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="The property with each shape's name or code. [default: the one that matches most]",
        ),
    ] = None,
    data: Annotated[
        list[str] | None,
        Option(metavar="SRC", help="The sources of the past. [default: those of the run]"),
    ] = None,
    title: Annotated[str | None, Option(metavar="TEXT", help="The page's heading.")] = None,
    source: Annotated[
        str | None, Option(metavar="TEXT", help="Whom the page credits. [default: the data files]")
    ] = None,
) -> None:
    """Write an explorer of a run's results: a page with charts, a map and tables."""
    page = pf.explore(
        results,
        out,
        shapes=shapes,
        shape_key=shape_key,
        data=data or (),
        title=title,
        source=source,
    )
    tell(f"Wrote {page}. Open it in a browser, or put the whole folder on a web server.")


@data_app.command()
def fetch(
    edition: Annotated[
        str, Argument(metavar="EDITION", help="wpp2024, latest, ilostat or eurostat")
    ],
    single_ages: Annotated[
        bool, Option("--single-ages", help="Also the large files by single age.")
    ] = False,
    url: Annotated[
        str | None,
        Option(
            metavar="ADDRESS",
            help="A mirror. [default: POPFUTURES_WPP_URL, or that with WORLD_BANK, ILOSTAT or EUROSTAT]",
        ),
    ] = None,
    country: Annotated[str | None, Argument(metavar="[COUNTRY]", help="For the last two.")] = None,
    level: Annotated[
        str | None, Option(metavar="nuts2|nuts3", help="Of Eurostat's regions. [default: nuts2]")
    ] = None,
) -> None:
    """Download a UN edition, or figures of the World Bank, the ILO or Eurostat, and print where they are."""
    name = edition.casefold()
    service = {"latest": "WORLD_BANK", "ilostat": "ILOSTAT", "eurostat": "EUROSTAT"}.get(
        name, "WPP"
    )
    mirror = os.environ.get(f"POPFUTURES_{service}_URL")
    level = level and level.casefold().replace(" ", "")
    print(pf.fetch(name, country=country, level=level, single_ages=single_ages, url=url or mirror))


@data_app.command()
def check(
    sources: Annotated[
        list[str], Argument(metavar="SRC...", help="Several are merged, and the later one wins.")
    ],
    tidy: Annotated[
        Path | None, Option(metavar="FILE.csv", help="Also write the figures in the tidy format.")
    ] = None,
) -> None:
    """Show what a source contains and lacks, and which of its figures are implausible."""
    from popfutures.data.editions import is_latest
    from popfutures.data.plausibility import warn_of
    from popfutures.data.readers.options import split_source

    if tidy and tidy.resolve() in (Path(split_source(one)[0]).resolve() for one in sources):
        raise InputError(f"--tidy {tidy} would overwrite a source; choose another name.")
    with routine_notes_listed():
        dataset = pf.load(*sources)
        warn_of(implausible := pf.implausible(dataset))
        if tidy:
            pf.write_tidy(dataset, tidy)
        tables.show(pf.inventory(dataset), dataset)
        tell(*as_read(dataset), "" if len(implausible) else "No figure looks implausible.")
    for source in filter(is_latest, sources):
        print()
        tables.show(pf.latest_figures(source))


@contextlib.contextmanager
def _unwinding_when_terminated() -> Iterator[None]:
    """Let `kill` end a run as an error does, so that its unfinished files are removed."""
    try:
        before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    except ValueError:  # only the main thread can listen
        yield
        return
    report = sys.unraisablehook

    def ask_again(lost: "sys.UnraisableHookArgs") -> None:
        # Python drops an exit that is raised inside a finalizer, and the run would go on.
        if lost.exc_type is SystemExit:
            threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGTERM)).start()
        else:
            report(lost)

    sys.unraisablehook = ask_again
    try:
        yield
    finally:
        sys.unraisablehook = report
        signal.signal(signal.SIGTERM, before or signal.SIG_DFL)


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Warnings wait until it has succeeded, so that an error stands alone."""
    # Collecting among the libraries' start-up objects would take a fifth of a short run.
    gc.set_threshold(1_000_000, 50, 50)
    atexit.register(gc.freeze)
    with contextlib.suppress(AttributeError):
        sys.stdout.reconfigure(encoding="utf-8")  # type: ignore[union-attr]
    with _unwinding_when_terminated(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        words = sys.argv[1:] if arguments is None else arguments
        computes = words and not {"--help", "--version"} & set(words)  # or Numba is not needed
        try:
            with showing_compilation() if computes else contextlib.nullcontext():
                app(arguments, prog_name="popfutures")
        except SystemExit as stop:
            if stop.code:
                raise
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except (InputError, OSError, MemoryError) as error:
            message = str(error)
            if isinstance(error, MemoryError):
                message = "out of memory; ask for fewer trajectories or places at once."
            if isinstance(error, OSError) and error.filename:
                message = f"{error.filename}: {error.strerror}."
            print(f"error: {message}", file=sys.stderr)
            raise SystemExit(2) from None
    notes = merged(note_in(warning.message) for warning in caught)
    for note in sorted(notes, key=lambda note: note.kind.must_act):  # the last are seen first
        print(f"warning: {note}", file=sys.stderr)
