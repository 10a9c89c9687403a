"""`site` builds `_build/html` and leaves the committed chapters alone; `outputs` refreshes them."""

import argparse
import base64
import os
import shutil
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat

import popfutures as pf
from book.build.chapters import (
    BOOK,
    BUILD,
    ROOT,
    chapters,
    executed,
    fingerprint,
    results,
)
from popfutures.site.explorer import write_explorer
from popfutures.support.files import staged_file

_AT_ONCE = min(os.cpu_count() or 1, 4)


def parameters():
    """DATA holds sources, separated by commas, to lay over the bundled data; COUNTRY a place."""
    given = [source.strip() for source in os.environ.get("DATA", "").split(",")]
    paths = [
        Path(source).expanduser()
        for source in given
        if source not in ("", "bundled")
    ]
    sources = [str(path.resolve() if path.exists() else path) for path in paths]
    under = {"DATA": "bundled", "PAPER_DATA": "bundled-2022"}
    found = {name: [first, *sources] for name, first in under.items() if sources}
    return found | (
        {"COUNTRY": os.environ["COUNTRY"]} if os.environ.get("COUNTRY") else {}
    )


def explorer(data, library):
    folder = BUILD / "executed" / f"explorer-{library[:16]}"
    if not folder.exists():
        print("Computing the explorer", flush=True)
        # Each region's page says which countries it lacks.
        warnings.filterwarnings(
            "ignore", r".* lacks .* here: ", pf.AssumptionWarning
        )
        write_explorer(data, folder.with_suffix(".partial"))
        folder.with_suffix(".partial").rename(folder)
    return folder


def execute_all(settings, *extra_jobs):
    """The executed chapters by path, and the results of `extra_jobs`."""
    sources = settings.get("DATA", ["bundled"])
    data, library = pf.load(*sources), fingerprint(sources)
    # Fit and compile once here, and not in each of the chapters that would race to do so.
    pf.project(
        data,
        pf.pair(
            pf.simulate(data, settings.get("COUNTRY", "China"), 10),
            "estimated",
            data=data,
        ),
    )
    pf.fit_tfr(pf.load(*settings.get("PAPER_DATA", ["bundled-2022"])))
    with ThreadPoolExecutor(_AT_ONCE) as pool:
        first, *rest = chapters()
        jobs = {first: pool.submit(executed, first, settings, library)}
        extras = [pool.submit(job, data, library) for job in extra_jobs]
        jobs |= {
            path: pool.submit(executed, path, settings, library) for path in rest
        }
    return {path: job.result() for path, job in jobs.items()}, [
        job.result() for job in extras
    ]


def save_verdict(notebook, book):
    """The backtest's main figure, for the front page and the README."""
    cell = next(c for c in notebook.cells if "'fig-verdict'" in str(c.metadata))
    with staged_file(book / "_static" / "verdict.png") as scratch:
        scratch.write_bytes(base64.b64decode(cell.outputs[-1].data["image/png"]))


def build_site():
    notebooks, (explorer_folder,) = execute_all(parameters(), explorer)
    source, scratch = BUILD / "source", BUILD / "sphinx"
    for folder in (source, scratch):
        shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(
        BOOK,
        source / "book",
        ignore=shutil.ignore_patterns("build", "*.ipynb", ".*"),
    )
    for name in ("_config.yml", "_toc.yml"):
        shutil.copy(ROOT / name, source)
    for path, notebook in notebooks.items():
        nbformat.write(notebook, source / "book" / path.name)
    save_verdict(notebooks[BOOK / "backtest.ipynb"], source / "book")
    scratch.mkdir()
    command = [
        Path(sys.executable).with_name("jupyter-book"),
        "build",
        source,
        "--path-output",
        scratch,
    ]
    if subprocess.run(
        [*command, "--warningiserror", "--keep-going", "--quiet"], check=False
    ).returncode:
        sys.exit("The site was not built; any earlier one is still in _build/html.")
    site = scratch / "_build" / "html"
    shutil.copytree(explorer_folder, site / "book" / "explorer")
    shutil.rmtree(BUILD / "html", ignore_errors=True)
    site.rename(BUILD / "html")
    print("The book is in _build/html/index.html")


def refresh_outputs(force):
    for path, notebook in execute_all({})[0].items():
        if force or results(notebook) != results(nbformat.read(path, 4)):
            notebook.metadata["language_info"] = {
                "name": "python",
                "pygments_lexer": "ipython3",
            }
            with staged_file(path) as scratch:
                nbformat.write(notebook, scratch)
            if path.stem == "backtest":
                save_verdict(notebook, BOOK)
            print(f"Stored new outputs in {path.name}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["site", "outputs"])
    parser.add_argument(
        "--force",
        action="store_true",
        help="store outputs even if no result changed",
    )
    arguments = parser.parse_args()
    try:
        build_site() if arguments.what == "site" else refresh_outputs(
            arguments.force
        )
    except pf.InputError as error:
        parser.exit(2, f"error: {error}\n")
