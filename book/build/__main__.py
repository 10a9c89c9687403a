"""`site` builds `_build/html` and leaves the committed chapters alone; `outputs` refreshes them.

`sample` builds the same site in `_build/sample`, with only a few countries in its explorer.
"""

import argparse
import functools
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
    chapters,
    executed,
    fingerprint,
    results,
)
from book.build.downloads import add_download_scripts
from book.build.launch import configuration, repository, set_address, with_buttons
from book.build.pages import add_phone_figures, as_page, pictures, plain, quoted
from book.build.solutions import apart, solutions_file
from book.build.transcripts import refresh_transcripts
from popfutures.data.editions import is_latest, latest_downloads
from popfutures.site.explorer import write_explorer
from popfutures.site.explorer_page import PAGE
from popfutures.support.errors import note_in
from popfutures.support.files import staged_file
from popfutures.support.notes import About
from popfutures.support.words import merged

_AT_ONCE = min(os.cpu_count() or 1, 4)
_SAID_ON_THE_PAGE = (
    About.MISSING_MEMBERS,
    About.JUMP_OFF,
    About.BORROWED_HEADSHIP,
    About.BORROWED_URBAN_SHARE,
    About.OUTSIDE_HOUSEHOLDS,
)
_EXPLORER_LINKS = {
    "The book": "index.html",
    "The method": "calibrated.html",
    "For your own places": "manual/explorer.html",
}
#: In the explorer of the site that the browser tests open.
SAMPLE_PLACES = (
    "KEN",
    "CHN",
    "LTU",
    "QAT",
    "SOM",
    "DEU",
    "USA",
    "LCA",
    "JPN",
    "NER",
)
SAMPLE_PLACES += ("KOR", "PRK", "GBR", "CIV")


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


def explorer_data(data, library):
    """The explorer's dataset, its fingerprint, and what the page must say of them."""
    wanted = [
        one.strip() for one in os.environ.get("EXPLORER", "").split(",") if one
    ]
    if not wanted:
        return data, library, ""
    sources = [*parameters().get("DATA", ["bundled"]), *wanted]
    if any(map(is_latest, wanted)) and not latest_downloads():
        notice = (
            "The World Bank's recent figures could not be fetched for this build."
        )
        print(
            f"warning: {notice} The explorer uses the bundled data.",
            file=sys.stderr,
        )
        return data, f"unfetched{library}", notice
    return pf.load(*sources), fingerprint(sources), ""


def explorer(data, library, places=None):
    data, library, notice = explorer_data(data, library)
    name = f"explorer-{library[:24]}" + "-sample" * bool(places)
    folder = BUILD / "executed" / name
    if not folder.exists():
        print("Computing the explorer", flush=True)
        with warnings.catch_warnings(record=True) as caught:
            write_explorer(
                data,
                folder.with_suffix(".partial"),
                locations=places,
                notice=notice,
                links=_EXPLORER_LINKS,
            )
        for note in merged(note_in(warning.message) for warning in caught):
            if note.kind not in _SAID_ON_THE_PAGE:
                print(f"warning: {note}", file=sys.stderr)
        folder.with_suffix(".partial").rename(folder)
    return folder


def execute_all(settings, *extra_jobs):
    """The executed chapters by name, and the results of `extra_jobs`."""
    # A wrong address or country is refused before any chapter runs.
    address = repository(configuration())
    sources = settings.get("DATA", ["bundled"])
    data, library = pf.load(*sources), fingerprint(sources)
    pf.resolve(data, settings.get("COUNTRY", "China"))
    with ThreadPoolExecutor(_AT_ONCE) as pool:
        # A chapter that needs a model waits for whichever other is fitting it.
        slowest, *others = chapters()
        jobs = {slowest: pool.submit(executed, slowest, settings, library)}
        extras = [pool.submit(job, data, library) for job in extra_jobs]
        jobs |= {
            path: pool.submit(executed, path, settings, library) for path in others
        }
    notebooks = {path.stem: job.result() for path, job in jobs.items()}
    for notebook in notebooks.values():
        set_address(notebook, address)
    return notebooks, [job.result() for job in extras]


def write_source(notebooks, figures, source):
    """What Jupyter Book builds: the pages with their quoted values, and the figures."""
    ignored = shutil.ignore_patterns("build", "solutions", "*.ipynb", ".*")
    shutil.copytree(BOOK, source / "book", ignore=ignored)
    # The manual links to these, and Sphinx turns such a link into a download.
    shutil.copytree(ROOT / "data" / "examples", source / "data" / "examples")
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


def build_site(target, places=None):
    with_places = functools.partial(explorer, places=places)
    notebooks, (explorer_folder,) = execute_all(parameters(), with_places)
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
        sys.exit(
            f"The site was not built; any earlier one is still in _build/{target}."
        )
    site = scratch / "_build" / "html"
    add_phone_figures(site, figures)
    for name, notebook in notebooks.items():  # what the download button gives
        chapter = apart(plain(notebook), name)[0]
        nbformat.write(chapter, site / "_sources" / "book" / f"{name}.ipynb")
    add_download_scripts(site)
    # The explorer is a page of its own, at the address of its entry in the contents.
    shutil.copytree(
        explorer_folder, site / "book", ignore=lambda *_: [PAGE], dirs_exist_ok=True
    )
    shutil.copy(explorer_folder / PAGE, site / "book" / "explorer.html")
    shutil.rmtree(BUILD / target, ignore_errors=True)
    site.rename(BUILD / target)
    print(f"The book is in _build/{target}/index.html")


def store(notebook, name, force=False):
    """Commit an executed chapter and its solutions to their files, where anything has changed."""
    path = BOOK / f"{name}.ipynb"
    both = zip(
        (path, solutions_file(path)), apart(plain(notebook), name), strict=True
    )
    for file, new in both:
        if (
            force
            or not file.exists()
            or _content(new) != _content(nbformat.read(file, 4))
        ):
            with staged_file(file) as scratch:
                nbformat.write(new, scratch)
            if file == path and (verdict := pictures(notebook).get("fig-verdict")):
                with staged_file(BOOK / "_static" / "verdict.png") as scratch:
                    scratch.write_bytes(verdict[0])  # for the README
            print(f"Stored new outputs in {file.relative_to(BOOK)}")


def _content(notebook):
    return results(notebook), [cell.source for cell in notebook.cells]


def refresh_outputs(force):
    for name, notebook in execute_all({})[0].items():
        store(notebook, name, force)
    refresh_transcripts()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["site", "sample", "outputs"])
    parser.add_argument(
        "--force",
        action="store_true",
        help="store outputs even if no result changed",
    )
    arguments = parser.parse_args()
    try:
        if arguments.what == "outputs":
            refresh_outputs(arguments.force)
        elif arguments.what == "sample":
            build_site("sample", SAMPLE_PLACES)
        else:
            build_site("html")
    except pf.InputError as error:
        parser.exit(2, f"error: {error}\n")
