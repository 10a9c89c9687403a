"""`site` builds `_build/html` and leaves the committed chapters alone; `outputs` refreshes them."""

import argparse
import os
import shutil
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat
import yaml

import popfutures as pf
from book.build.chapters import (
    BOOK,
    BUILD,
    ROOT,
    WITHOUT_FITS,
    chapters,
    executed,
    fingerprint,
    results,
)
from book.build.launch import configuration, repository, set_address, with_buttons
from book.build.pages import add_phone_figures, as_page, pictures, plain, quoted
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
        # The page says which countries a region lacks, and that households are modelled.
        said = r".*( lacks .* here: |household size|workers' quarters|urban share)"
        warnings.filterwarnings("ignore", said, pf.AssumptionWarning)
        write_explorer(data, folder.with_suffix(".partial"))
        folder.with_suffix(".partial").rename(folder)
    return folder


def fit_models(data, country, paper_sources):
    """Fit and compile once, and not in each of the chapters that would race to do so."""
    print("Fitting the models, unless they are cached", flush=True)
    paths = pf.simulate(data, country, 10)
    pf.project(data, pf.pair(paths, "estimated", data=data))
    pf.fit_tfr(pf.load(*paper_sources))


def execute_all(settings, *extra_jobs):
    """The executed chapters by name, and the results of `extra_jobs`."""
    # A wrong address or country is refused before any chapter runs.
    address = repository(configuration())
    sources = settings.get("DATA", ["bundled"])
    data, library = pf.load(*sources), fingerprint(sources)
    country = pf.resolve(data, settings.get("COUNTRY", "China"))
    paper_sources = settings.get("PAPER_DATA", ["bundled-2022"])
    early = [path for path in chapters() if path.stem in WITHOUT_FITS]
    slow, late = chapters()[:2], [p for p in chapters()[2:] if p not in early]
    with ThreadPoolExecutor(_AT_ONCE) as pool:
        fitting = pool.submit(fit_models, data, country, paper_sources)
        jobs = {
            path: pool.submit(executed, path, settings, library) for path in early
        }
        fitting.result()
        in_turn = pool.submit(
            lambda: [executed(p, settings, library) for p in slow]
        )
        extras = [pool.submit(job, data, library) for job in extra_jobs]
        jobs |= {
            path: pool.submit(executed, path, settings, library) for path in late
        }
    notebooks = {path.stem: job.result() for path, job in jobs.items()}
    notebooks |= {
        p.stem: one for p, one in zip(slow, in_turn.result(), strict=True)
    }
    for notebook in notebooks.values():
        set_address(notebook, address)
    return notebooks, [job.result() for job in extras]


def write_source(notebooks, figures, source):
    """What Jupyter Book builds: the pages with their quoted values, and the figures."""
    ignored = shutil.ignore_patterns("build", "*.ipynb", ".*")
    shutil.copytree(BOOK, source / "book", ignore=ignored)
    shutil.copy(ROOT / "_toc.yml", source)
    (source / "_config.yml").write_text(
        yaml.safe_dump(with_buttons(configuration()))
    )
    for name, notebook in notebooks.items():
        nbformat.write(as_page(notebook), source / "book" / f"{name}.ipynb")
    for page in (source / "book").glob("*.md"):
        text = quoted(page.read_text(encoding="utf-8"), notebooks)
        page.write_text(text, encoding="utf-8")
    (source / "book" / "figures").mkdir()
    for label, (wide, _) in figures.items():
        (source / "book" / "figures" / f"{label}.png").write_bytes(wide)


def build_site():
    notebooks, (explorer_folder,) = execute_all(parameters(), explorer)
    figures = {k: v for one in notebooks.values() for k, v in pictures(one).items()}
    source, scratch = BUILD / "source", BUILD / "sphinx"
    for folder in (source, scratch):
        shutil.rmtree(folder, ignore_errors=True)
    write_source(notebooks, figures, source)
    scratch.mkdir()
    program = Path(sys.executable).with_name("jupyter-book")
    command = [program, "build", source, "--path-output", scratch]
    strict = ["--warningiserror", "--keep-going", "--quiet"]
    if subprocess.run([*command, *strict], check=False).returncode:
        sys.exit("The site was not built; any earlier one is still in _build/html.")
    site = scratch / "_build" / "html"
    add_phone_figures(site, figures)
    for name, notebook in notebooks.items():  # what the download button gives
        nbformat.write(
            plain(notebook), site / "_sources" / "book" / f"{name}.ipynb"
        )
    shutil.copytree(explorer_folder, site / "book" / "explorer")
    shutil.rmtree(BUILD / "html", ignore_errors=True)
    site.rename(BUILD / "html")
    print("The book is in _build/html/index.html")


def refresh_outputs(force):
    for name, notebook in execute_all({})[0].items():
        path = BOOK / f"{name}.ipynb"
        if force or results(notebook) != results(nbformat.read(path, 4)):
            with staged_file(path) as scratch:
                nbformat.write(plain(notebook), scratch)
            if verdict := pictures(notebook).get("fig-verdict"):  # for the README
                with staged_file(BOOK / "_static" / "verdict.png") as scratch:
                    scratch.write_bytes(verdict[0])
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
