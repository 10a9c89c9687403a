"""Downloading a country's labour force participation rates from the ILO."""

import io
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import requests

from popfutures.data.editions import download_folder
from popfutures.data.locations import Location, country_code, un_countries
from popfutures.data.web import TIMEOUT_SECONDS, Failure, in_words, require_success, with_retries
from popfutures.support.errors import InputError, assume
from popfutures.support.files import staged_file
from popfutures.support.notes import About

ILOSTAT, URL = "ilostat", "https://rplumber.ilo.org"
#: The rates as countries report them, and those that the ILO models for all.
REPORTED, MODELLED = "EAP_DWAP_SEX_AGE_RT_A", "EAP_2WAP_SEX_AGE_RT_A"
_COLUMNS = ("ref_area", "indicator", "sex", "classif1", "time", "obs_value")


def _rates(base: str, series: str, iso: str) -> pd.DataFrame:
    asked = {"id": series, "ref_area": iso, "type": "code", "format": ".csv"}
    agent = {"User-Agent": f"popfutures/{version('popfutures')}"}
    reply = requests.get(f"{base}/data/indicator/", asked, headers=agent, timeout=TIMEOUT_SECONDS)
    # The ILO asks clients to stop when it is busy, and a wrong request stays wrong.
    if reply.status_code in (400, 429):
        cause = (
            "is busy; try again later" if reply.status_code == 429 else f"does not know {series}"
        )
        raise Failure(f"the service answered {reply.status_code}, and {cause}", None)
    require_success(reply)
    text = reply.content.decode("utf-8-sig", "replace")
    if text.lstrip().startswith("<"):
        raise Failure(
            "the service sent a web page, as it does when it is busy; try again later", None
        )
    try:
        table = pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)
        values = pd.to_numeric(table[[*_COLUMNS]].obs_value.replace("", "nan").astype(float))
    except (ValueError, KeyError):
        raise Failure("the reply is not the service's table") from None
    if len(table) and not text.endswith("\n"):
        raise Failure("the reply was cut off before its end")
    # A filter that the service does not understand is ignored, and then all countries come.
    return table[(table.ref_area == iso) & values.notna()]


def fetch_ilostat(country: Location, url: str | None = None, pause: float = 1) -> Path:
    """Download a country's rates into the cache, in the ILO's own layout, and return the file."""
    iso = str(un_countries().iso3[country_code(country)])
    base = (url or URL).rstrip("/").removesuffix("/data/indicator")
    target = download_folder(ILOSTAT) / f"{iso}.csv"
    try:
        table = with_retries(lambda: _rates(base, REPORTED, iso), pause)
        if table.empty:
            table = with_retries(lambda: _rates(base, MODELLED, iso), pause)
            if table.empty:
                raise Failure(f"the ILO has no participation rates for {iso}")
            assume(
                f"{iso} reports no participation rates, so these are the ILO's modelled ones. Their last "
                "years are projections, which FILE::year=YEAR leaves out.",
                About.AMBIGUOUS_INPUT,
            )
    except (requests.RequestException, InputError) as error:
        kept = " The earlier download is still there." * target.exists()
        raise InputError(f"could not fetch {ILOSTAT}: {in_words(error)}.{kept}") from None
    with staged_file(target) as scratch:
        scratch.write_text(table.to_csv(index=False, lineterminator="\n"), encoding="utf-8")
    return target
