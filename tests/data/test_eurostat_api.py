"""Eurostat's regions, from a server on this machine that imitates its documented replies with invented figures."""

import itertools
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlparse

import numpy as np
import pandas as pd
import pytest

import popfutures as pf
from popfutures.data import eurostat_api

#: By code, the name and the size. ELZZ is for people of no region, and EL11 was abolished in 2021.
PLACES = {
    "EL": ("Greece", 2900),
    "EL30": ("Attiki", 1500),
    "EL41": ("Greece", 900),
    "EL42": ("Notio Aigaio", 500),
}
PLACES |= {
    "ELZZ": ("Extra-Regio", 0),
    "EL11": ("Old (NUTS 2010)", 5),
    "ES11": ("Galicia", 7),
    "EL301": ("Voreios", 1),
}
LIFE = {"Y_LT5": 0, **{f"Y{a}-{a + 4}": a for a in range(5, 90, 5)}, "Y_GE90": 90}
MOTHERS = {**{f"Y{a}-{a + 4}": a for a in range(10, 50, 5)}, "Y_GE50": 50}


def figure(dataset, geo, year, sex, age):
    ages = MOTHERS if "fagec" in dataset else LIFE
    if (geo, year >= 2021) == ("EL11", True) or ((geo, year) == ("EL42", 2024)):
        return None
    if sex == "T" and "fagec" not in dataset:
        return sum(figure(dataset, geo, year, one, age) for one in "FM")
    if age in ("TOTAL", "Y_GE85"):
        return sum(
            figure(dataset, geo, year, sex, one)
            for one in ages
            if age == "TOTAL" or ages[one] >= 85
        )
    start = ages.get(age)
    people = 0 if start is None else PLACES[geo][1] * (150 - start)
    rate = {"pjangrp3": 1, "magec3": 1e-4 + 3e-5 * np.exp(0.095 * (start or 0))}.get(dataset[7:])
    return round(people * (rate or 0.1 * np.exp(-(((start or 0) - 28) ** 2) / 80)))


class Service(BaseHTTPRequestHandler):
    def do_GET(self):
        address = urlparse(self.path)
        dataset, asked = address.path.rpartition("/")[2], parse_qs(address.query)
        self.server.asked.append(asked)
        status, body = self.server.fault(dataset, asked) or (200, self.table(dataset, asked))
        self.send_response(status)
        self.end_headers()
        self.wfile.write((body if isinstance(body, str) else json.dumps(body)).encode())

    def table(self, dataset, asked):
        level = int(asked.get("geoLevel", ["0"])[0][-1])
        axes = {"unit": ["NR"], "sex": asked.get("sex", ["T"] if "fagec" in dataset else [*"TMF"])}
        ages = MOTHERS if "fagec" in dataset else [*LIFE, "Y_GE85"]
        axes |= {
            "age": asked.get("age", ["TOTAL", *ages, "UNK"]),
            "time": [*map(str, range(2018, 2025))],
        }
        axes["geo"] = asked.get("geo") or [code for code in PLACES if len(code) == level + 2]
        cells = (
            figure(dataset, g, int(y), s, a) for _, s, a, y, g in itertools.product(*axes.values())
        )
        dimensions = {
            k: {"category": {"index": {one: n for n, one in enumerate(v)}}} for k, v in axes.items()
        }
        dimensions["geo"]["category"]["label"] = {code: PLACES[code][0] for code in axes["geo"]}
        values = {n: one for n, one in enumerate(cells) if one is not None}
        return {
            "id": [*axes],
            "size": [*map(len, axes.values())],
            "dimension": dimensions,
            "value": values,
        }

    def log_message(self, *_):
        pass


@pytest.fixture
def service(tmp_path, monkeypatch):
    monkeypatch.setattr("popfutures.data.editions.cache_folder", lambda: tmp_path / "cache")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Service) as server:
        server.asked, server.fault = [], lambda *_: None
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def fetch(service, country="Greece", **how):
    return pf.fetch("eurostat", country=country, url=service.url, pause=0, **how)


@pytest.mark.slow
def test_two_commands_project_a_countrys_regions(service, command, tmp_path):
    status, file, _ = command(
        "data", "fetch", "eurostat", "EL", "--level", "NUTS2", "--url", service.url
    )
    options = ["--within", "Greece", "--trajectories", 20, "--until", 2033, "--no-charts"]
    assert status == 0
    status, _, said = command(
        "subnational", "--data", file.strip(), *options, "--out", tmp_path / "r"
    )
    assert status == 0, said
    rows = (
        pd.read_csv(tmp_path / "r/summary.csv")
        .query("indicator == 'total'")
        .set_index(["year", "location"])
    )
    assert rows["mean"][2023, "Attiki"] == figure("demo_r_pjangrp3", "EL30", 2023, "T", "TOTAL")
    assert set(rows["mean"][2033].index) == {"Greece", "Attiki", "Greece (EL41)", "Notio Aigaio"}
    assert rows["mean"][2033].sum() == pytest.approx(2 * rows["mean"][2033, "Greece"], rel=1e-5)


def test_the_file_has_the_services_figures_up_to_the_last_count_of_all_regions(service):
    place = pf.Place(pf.load(fetch(service)), "EL42")
    assert (place.base_year, place.date) == (2023, 0)
    assert place.at("population", 2023)[0, 1] == 500 * 145
    assert place.at("deaths", 2022)[1, 90] == figure("demo_r_magec3", "EL42", 2022, "M", "Y_GE90")
    assert place.at("births", 2022)[25] == figure("demo_r_fagec3", "EL42", 2022, "T", "Y25-29")


def test_a_request_that_is_queued_is_made_again_in_halves(service):
    whole = fetch(service).read_bytes()
    queued = (200, {"warning": {"status": 413, "label": "ASYNCHRONOUS_RESPONSE"}})
    service.fault = lambda _, asked: queued if len(asked.get("geo", ())) > 2 else None
    assert fetch(service).read_bytes() == whole


def test_many_regions_are_asked_for_a_few_at_a_time(service, monkeypatch):
    monkeypatch.setattr(eurostat_api, "_AT_ONCE", 3)
    fetch(service)
    assert max(len(one.get("geo", ())) for one in service.asked) <= 3


def test_a_dataset_that_is_gone_is_warned_of(service):
    gone = (404, {"error": [{"status": 404, "id": 100, "label": "ERR_NOT_FOUND_4"}]})
    service.fault = lambda dataset, _: gone if dataset in eurostat_api.DATASETS["births"] else None
    with pytest.warns(pf.AssumptionWarning, match="no births"):
        assert ",births," not in fetch(service).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (
            (400, {"error": [{"status": 400, "id": 150, "label": "INVALID_QUERY_DIMENSION"}]}),
            "INVALID_QUERY",
        ),
        ((200, {"warning": {"status": 413}}), "in its queue"),
        ((200, "<html>Maintenance</html>"), "not the service's table"),
        ((200, '{"value": {"0": 1'), "not the service's table"),
        ((200, {"value": {}, "dimension": {}}), "not the service's table"),
        ((503, ""), "503"),
    ],
)
def test_a_failure_is_named_and_keeps_the_earlier_download(service, reply, cause):
    file = fetch(service)
    earlier, service.fault = (
        file.read_bytes(),
        lambda dataset, _: reply if "magec" in dataset else None,
    )
    with pytest.raises(pf.InputError, match=f"{cause}.*earlier download is still there"):
        fetch(service)
    assert file.read_bytes() == earlier


def test_what_eurostat_does_not_have_is_refused(service):
    for how, cause in (
        ({"country": "Kenya"}, "no NUTS2 regions of Kenya"),
        ({"country": "Greese"}, "Did you mean Greece"),
        ({"level": "nuts4"}, "level"),
    ):
        with pytest.raises(pf.InputError, match=cause):
            fetch(service, **how)
