"""Downloading the populations, births and deaths of a European country and its regions."""

import math
import re
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import requests

from popfutures.data.editions import download_folder
from popfutures.data.locations import Location, country_code, fold, un_countries
from popfutures.data.readers.decoders import json_stat_cells
from popfutures.data.readers.dimensions import ages_in
from popfutures.data.readers.labels import OPEN, age_or_unknown
from popfutures.data.web import TIMEOUT_SECONDS, Failure, in_words, require_success, with_retries
from popfutures.support.errors import InputError, assume, require_choice
from popfutures.support.files import staged_file, to_csv
from popfutures.support.notes import About
from popfutures.support.words import listed

EUROSTAT, URL = "eurostat", "https://ec.europa.eu/eurostat/api/dissemination"
LEVELS = ("nuts2", "nuts3")
#: For each indicator its dataset by age, and then one of totals alone. All have every level of region.
DATASETS = {
    "population": ("demo_r_pjangrp3",),
    "births": ("demo_r_fagec3", "demo_r_births"),
    "deaths": ("demo_r_magec3", "demo_r_deaths"),
}
_NOT_ISO = {"GR": "EL", "GB": "UK"}
#: With about 70 cells a year, so many regions stay well under the 500,000 that are answered at once.
_AT_ONCE = 50
_CELL = ["geo", "time"]


class _TooLarge(Failure):
    """The service has queued a request, or refused it for its size."""


def _extract(address: str, asked: dict[str, Any]) -> dict[str, Any]:
    reply = requests.get(address, asked | {"format": "JSON", "lang": "en"}, timeout=TIMEOUT_SECONDS)
    try:
        body = reply.json()
        problem = body.get("error") or body.get("warning") or {}
        problem = problem[0] if isinstance(problem, list) else problem
        status, label = int(problem.get("status", reply.status_code)), problem.get("label", "")
    except (ValueError, AttributeError, TypeError):
        body, status, label = {}, reply.status_code, ""
    if status == 413:
        raise _TooLarge("the service has put the request in its queue; try again in some minutes")
    if status == 404 and label:
        return {}
    if status == 400:
        raise Failure(f"the service refuses the request: {label or reply.reason}", None)
    require_success(reply)
    if "value" not in body or "dimension" not in body:
        raise Failure(f"the reply is not the service's table{f': {label}' * bool(label)}")
    return dict(body)


class _Service:
    def __init__(self, url: str, pause: float):
        self.base = re.sub(r"/statistics/1\.0(/data)?$", "", url.rstrip("/"))
        self.pause, self.names = pause, dict[str, str]()

    def cells(self, dataset: str, **asked: Any) -> pd.DataFrame:
        """The figures of one extract; none if the service has no such dataset."""
        address = f"{self.base}/statistics/1.0/data/{dataset}"
        if not (body := with_retries(lambda: _extract(address, asked), self.pause)):
            return pd.DataFrame(columns=[*_CELL, "value"])
        try:
            cells, categories = json_stat_cells(dataset, body)
            self.names |= categories["geo"].get("label", {})
            cells = cells.astype({"time": int, "value": float})
        except (KeyError, ValueError, TypeError, AttributeError):
            raise Failure(f"the reply for {dataset} is not the service's table") from None
        return cells[cells.unit == "NR"] if "unit" in cells else cells

    def of_places(self, dataset: str, codes: Sequence[str]) -> Iterator[pd.DataFrame]:
        """One extract after another. One that is too large is asked for in halves."""
        if len(codes) <= _AT_ONCE:
            try:
                yield self.cells(dataset, geo=codes).query("geo in @codes")
                return
            except _TooLarge:
                if len(codes) == 1:
                    raise
                time.sleep(self.pause)
        half = math.ceil(len(codes) / 2)
        for part in (codes[:half], codes[half:]):
            yield from self.of_places(dataset, part)


def _regions(service: _Service, country: str, level: str) -> list[str]:
    """Those of the last year in which they add up to the country. The service also lists former regions."""
    dataset, asked = DATASETS["population"][0], {"sex": "T", "age": "TOTAL"}
    cells = service.cells(dataset, geoLevel=level, **asked)
    pattern = rf"{country}(?!ZZ|XX)\w{{{level[-1]}}}"
    if (cells := cells[cells.geo.astype(str).str.fullmatch(pattern) & (cells.value > 0)]).empty:
        return []
    whole = service.cells(dataset, geo=country, **asked).groupby("time").value.sum()
    apart = (cells.groupby("time").value.sum() / whole - 1).abs().fillna(1)
    return sorted(set(cells.geo[cells.time == apart.index[apart <= apart.min() + 5e-4].max()]))


def _is_whole(rows: pd.DataFrame, indicator: str) -> bool:
    """Whether one place and year has its total in closed groups and an open one, for each sex."""
    for _, own in rows.groupby("sex"):
        top = own.start[own.width == OPEN].max()
        in_life = own.start.between(0, top - 1) & (own.width != OPEN)
        counted = own.value[in_life | (own.age == f"{top:.0f}+") | (own.age == "unknown")]
        total = own.value[own.age == "total"].sum()
        if not in_life.any() or abs(counted.sum() - total) > 0.005 * total + 2:
            return False
    return indicator == "births" or rows.sex.nunique() == 2


def _tidy(cells: pd.DataFrame, indicator: str) -> pd.DataFrame:
    """By sex and age where a place and year is whole, and otherwise its total."""
    cells = cells.assign(sex=cells.get("sex", "T"), age=cells.get("age", "TOTAL"))
    ages = {"TOTAL": "total", "UNK": "unknown"} | ages_in(
        cells.age.unique().tolist(), is_headed=True
    )
    cells = cells.assign(age=cells.age.map(ages)).dropna(subset="age")
    cells[["start", "width"]] = [*cells.age.map(age_or_unknown)]
    sexes = ["T"] if indicator == "births" else ["F", "M"]
    parts = []
    for _, own in cells.groupby(_CELL):
        by_age = own[own.sex.isin(sexes)]
        is_whole = len(by_age) and _is_whole(by_age, indicator)
        parts.append(by_age if is_whole else own[(own.sex == "T") & (own.age == "total")])
    return pd.concat(parts).assign(indicator=indicator)


def _download(service: _Service, country: str, name: str, level: str) -> pd.DataFrame:
    if not (regions := _regions(service, country, level)):
        raise Failure(f"Eurostat has no {level.upper()} regions of {name}")
    parts = []
    for indicator, datasets in DATASETS.items():
        extracts = (pd.concat(service.of_places(one, [country, *regions])) for one in datasets)
        if (cells := next((one for one in extracts if len(one)), None)) is not None:
            parts.append(_tidy(cells, indicator))
        elif indicator == "population":
            raise Failure(f"Eurostat has no populations of {name} by sex and age")
        else:
            assume(f"Eurostat has no {indicator} of {name}'s regions.", About.LEFT_OUT)
    table = pd.concat(parts)
    # The regions must start from one count, which the newest year may have for only some.
    people = table[(table.indicator == "population") & (table.age != "total")]
    counted = people.groupby("time").geo.nunique()
    if not len(whole := counted.index[counted == len(regions) + 1]):
        lacking = listed(sorted({country, *regions} - set(people.geo)) or ["some regions"])
        raise Failure(f"Eurostat has no year in which it has the ages of {lacking} too")
    table = table[table.time <= whole.max() - (table.indicator != "population")]
    names = {
        code: re.sub(r" \(NUTS \d{4}\)", "", service.names.get(code, code)) for code in regions
    }
    taken = [fold(name), *map(fold, names.values())]
    names = {
        code: f"{one} ({code})" if taken.count(fold(one)) > 1 else one
        for code, one in names.items()
    }
    return pd.DataFrame(
        {
            "location": table.geo.map(names).fillna(name),
            "code": table.geo.mask(table.geo == country, ""),
            "indicator": table.indicator,
            "year": table.time,
            "sex": table.sex.map({"F": "female", "M": "male", "T": "both"}),
            "age": table.age,
            "value": table.value,
            "date": (table.indicator == "population").map({True: "1 January", False: ""}),
            "variant": "estimate",
        }
    )


def fetch_eurostat(country: Location, level: str, url: str | None = None, pause: float = 1) -> Path:
    """Download a country and its regions into the cache, in the tidy format, and return the file."""
    require_choice("level", level, LEVELS)
    own_codes = {own: iso for iso, own in _NOT_ISO.items()}
    known = un_countries().loc[country_code(own_codes.get(str(country).upper(), country))]
    code = _NOT_ISO.get(known.iso2, known.iso2)
    target = download_folder(EUROSTAT) / f"{code}-{level}.csv"
    try:
        table = _download(_Service(url or URL, pause), code, known["name"], level)
    except (requests.RequestException, InputError) as error:
        kept = " The earlier download is still there." * target.exists()
        raise InputError(f"could not fetch {EUROSTAT}: {in_words(error)}.{kept}") from None
    credit = f"# Source: Eurostat, {listed([one[0] for one in DATASETS.values()])}.\n"
    with staged_file(target) as scratch:
        scratch.write_text(credit + to_csv(table), encoding="utf-8")
    return target
