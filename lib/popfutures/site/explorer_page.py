"""Writing an explorer: one page, and a small script for each place and map.

They are scripts because a page that is opened from disk may load those, and may fetch nothing.
"""

import contextlib
import json
import re
import shutil
import zlib
from collections.abc import Iterator, Mapping, Sequence
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from popfutures.data.locations import WORLD, un_countries
from popfutures.runs.record import Meaning
from popfutures.site import explorer_map
from popfutures.site.explorer_figures import CHANCES, PlaceFigures
from popfutures.site.explorer_menu import menu
from popfutures.site.templates import template
from popfutures.support.errors import InputError
from popfutures.support.file_names import require_folder_name
from popfutures.support.files import staged_file

PAGE = "index.html"
#: In the order in which they need each other.
_SCRIPTS = "core numbers address search drawing series charts map story tables downloads page"
_MARK = '<meta name="generator" content="popfutures explorer">'
_FIGURES = re.compile(r"explorer-[0-9a-f]{8}")
#: Well-known parts of countries, for which the UN has no figures of their own.
_PARTS = {
    826: "England|Scotland|Wales|Northern Ireland",
    56: "Flanders|Wallonia",
    124: "Quebec",
    246: "Åland",
    250: "Corsica",
    275: "Gaza|West Bank",
    360: "Bali|Java|Sumatra",
    380: "Sicily|Sardinia",
    458: "Sabah|Sarawak",
    578: "Svalbard",
    620: "Azores|Madeira",
    724: "Canary Islands|Balearic Islands",
    784: "Dubai|Abu Dhabi",
    834: "Zanzibar",
    840: "Alaska|Hawaii",
}


def _json(value: object) -> str:
    """With no `<`, so that a name cannot end the script that it stands in."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def other_names(code: int) -> tuple[list[str], list[str]]:
    """A country's aliases, and its ISO codes. Any other place has none."""
    if code not in un_countries().index:
        return [], []
    row = un_countries().loc[code]
    return [*filter(None, row.aliases.split("|"))], [*filter(None, (row.iso3, row.iso2))]


class Explorer:
    """An explorer that is being written, a place at a time. `further` describes the user's indicators."""

    def __init__(self, scratch: Path, further: Mapping[str, Meaning]):
        self._page, self._folder, self._further = scratch, scratch.with_name("figures"), further
        self._folder.mkdir()
        self._checksum = 0
        self.names: dict[int, str] = {}
        self.sums: set[int] = set()
        self._indicators: dict[str, None] = {}
        self._measures: dict[int, tuple[tuple[int, ...], explorer_map.Measures]] = {}
        self._has_ages = False

    def _write(self, name: str, contents: object) -> None:
        script = f"popfutures.loaded({_json(name)},{_json(contents)});\n".encode()
        self._checksum = zlib.crc32(script, self._checksum)
        (self._folder / f"{name}.js").write_bytes(script)

    def add(self, place: PlaceFigures) -> None:
        known = [name for name, fan in place.fans.items() if np.isfinite(fan).any()]
        shown = menu(known, self._further)
        names = [one.name for one in shown]
        for fans in (*place.forecasts.values(), *sum(place.variants.values(), ())):
            for name in set(fans) - set(names):
                del fans[name]
        self._write(f"place-{place.code}", place.for_the_page())
        self.names[place.code] = place.name
        self.sums |= {place.code} if place.is_sum else set()
        self._indicators |= dict.fromkeys(names)
        self._has_ages |= bool(place.pyramids)
        self._measures[place.code] = (
            (*place.years.tolist(),),
            explorer_map.measures_of(place, shown),
        )

    def finish(
        self,
        page: Mapping[str, Any],
        mapped: Sequence[int],
        outlines: Mapping[str, Any] | None,
        official: Mapping[int, str],
    ) -> None:
        """Write the maps of the `mapped` places, and then the page that says what `page` holds."""
        indicators = menu(self._indicators, self._further)
        # The user's own figures can give a place another base year than the rest.
        spans = [self._measures[code][0] for code in mapped]
        years = max(set(spans), key=spans.count, default=())
        alike = {c: self._measures[c][1] for c in mapped if self._measures[c][0] == years}
        measures = {}
        for k, (name, layers) in enumerate(explorer_map.layers(alike, indicators)):
            self._write(f"map-{k}", layers)
            measures[name] = {"file": f"map-{k}", "measures": list(layers)}
        if outlines:
            self._write("shapes", outlines)
        places = []
        for code, name in self.names.items():
            aliases, codes = other_names(code)
            codes += [official[code]] if code in official else []
            parts = _PARTS[code].split("|") if code in _PARTS else []
            places.append([code, name, code in self.sums, aliases, codes, parts])
        catalogue = {
            "opening": WORLD if WORLD in self.names else next(iter(self.names)),
            **page,
            "places": places,
            "indicators": [
                one._asdict() | {"style": one.style, "grows": one.grows, **measures[one.name]}
                for one in indicators
            ],
            "chances": measures[""] | {"labels": CHANCES},
            "mapYears": years if len(alike) > 1 else [],
            "hasShapes": bool(outlines),
            "zooms": [*(outlines or {}).get("zooms", ())],
            "hasAges": self._has_ages,
            "folder": f"explorer-{self._checksum:08x}",
        }
        assets = files("popfutures.site") / "assets" / "explorer"
        text = template("explorer/page.html").render(
            page,
            release=version("popfutures"),
            catalogue=_json(catalogue),
            style=(assets / "page.css").read_text("utf-8"),
            scripts=[(assets / f"{name}.js").read_text("utf-8") for name in _SCRIPTS.split()],
        )
        self._page.write_text(text, encoding="utf-8")
        self.figures = self._folder.rename(self._folder.with_name(catalogue["folder"]))


@contextlib.contextmanager
def new_explorer(folder: str | Path, further: Mapping[str, Meaning]) -> Iterator[Explorer]:
    """Yield an explorer to fill and finish. An earlier one in `folder` works until the new one is whole.

    The figures go in a folder that is named after their contents, and the page is replaced last.
    """
    require_folder_name(folder)
    target = Path(folder)
    if (target / PAGE).is_file() and _MARK.encode() not in (target / PAGE).read_bytes():
        raise InputError(
            f"{target / PAGE} is no explorer, and would be lost; choose another folder."
        )
    with staged_file(target / PAGE) as scratch:
        yield (explorer := Explorer(scratch, further))
        figures = target / explorer.figures.name
        figures.mkdir(exist_ok=True)
        for file in list(explorer.figures.iterdir()):
            file.replace(figures / file.name)
        explorer.figures.rmdir()
    for earlier in target.iterdir():
        if (
            earlier != figures
            and _FIGURES.fullmatch(earlier.name)
            and (earlier / "map-0.js").exists()
        ):
            shutil.rmtree(earlier, ignore_errors=True)
