"""The timed jobs. Each runs in a process of its own, and returns its figures."""

import gzip
import json
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import popfutures as pf


def median_time(work, repeats=7):
    work()  # compiles, and fills the caches
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def seventeen():
    data = pf.load()
    paths = pf.simulate(data, pf.paper_countries(), 1000)
    return {"seconds": median_time(lambda: pf.project(data, paths))}


def write_bayespop_files(reference, folder):
    """bayesPop's 200 trajectories of each country, five times over under new numbers."""
    for name in ("tfr", "e0F", "e0M"):
        table = pd.read_csv(Path(reference) / f"bayespop_{name}.csv.gz")
        copies = [table.assign(Trajectory=table.Trajectory + 200 * k) for k in range(5)]
        whole = pd.concat(copies).sort_values(["LocID", "Trajectory", "Year"])
        whole.to_csv(Path(folder) / f"{name}.csv", index=False)
    return {"codes": table.LocID.unique().tolist()}


def second_core():
    """One thread and two take turns, so that a busy spell of the machine slows both.

    The bare kernel, on one place with as much work, shows what this machine's second core gives.
    """
    import numba

    from popfutures.projection.inputs import place_inputs

    data = pf.load()
    paths = pf.simulate(data, pf.paper_countries(), 1000)
    one = place_inputs(data, pf.simulate(data, "China", 50_000), 0)
    tables, out = one.tables(), one.run()[0]
    work = {
        "gain": lambda: pf.project(data, paths),
        "kernel": lambda: one.run(tables, out=out),
    }
    times = {(name, threads): [] for name in work for threads in (1, 2)}
    for name, threads in [*times] * 20:
        numba.config.NUMBA_NUM_THREADS = threads
        times[name, threads].append(median_time(work[name], 1))
    return {name: float(np.median(np.divide(times[name, 1], times[name, 2]))) for name in work}


def kernel():
    """Ours and the peer take turns, so that a busy spell of the machine slows both."""
    from leapfrog_py import run_model

    from popfutures.demography.cohort_component import project_cohorts, survival_tables
    from popfutures.projection.inputs import place_inputs

    data = pf.load()
    paths = pf.medium_paths(data, "China", ["medium"] * 1000, step=1, until=2080)
    spread = np.random.default_rng(1).normal(0, 3, (1000, 1))
    inputs = place_inputs(
        data, paths.assign(e0_female=paths.e0_female + spread, e0_male=paths.e0_male + spread), 0
    )
    tables = survival_tables(inputs.mortality, inputs.rates.e0, 1)
    shapes = {
        "basepop": (81, 2),
        "Sx": (82, 2, 61),
        "netmigr_adj": (81, 2, 61),
        "asfr": (35, 61),
        "births_sex_prop": (2, 61),
        "tfr": (61,),
    }
    values = zip(shapes.items(), (1e5, 0.98, 10.0, 0.06, 0.5, 2.1), strict=True)
    peer = {name: np.full(shape, value, order="F") for (name, shape), value in values}
    peer |= {
        "projection_start_year": 1970,
        "t_ART_start": 23,
        "hts_per_year": 10,
        "projection_period": "calendar",
    }
    turns = [
        (
            median_time(lambda: project_cohorts(inputs.start, inputs.rates, tables, 1), 3),
            median_time(lambda: run_model(peer, "DemographicProjection", range(1970, 2031)), 200),
        )
        for _ in range(20)
    ]
    ours, theirs = np.median(turns, 0) / (1000 * 60 * 202, 81 * 2 * 60)
    return {"ours": ours, "theirs": theirs}


def sweeps(source):
    from popfutures.models import e0, tfr
    from popfutures.models.histories import world_places
    from popfutures.models.mcmc.chains import Chain

    places, found = world_places(pf.load(source), "tfr"), {}
    models = {
        "tfr": tfr.decline_model([tfr.tfr_history(place, False) for place in places], False),
        "e0": e0.gain_model([e0.e0_history(place, "female", False) for place in places]),
    }
    for name, model in models.items():
        chain = Chain(model, np.random.default_rng(1))
        chain.burn_in(2000)
        found[name] = median_time(lambda chain=chain: chain.advance(500)) / 500
    return found | {"countries": len(places)}


def fit():
    data, start = pf.load(), time.perf_counter()
    found = pd.concat([pf.fit_tfr(data).diagnostics(), pf.fit_e0(data).diagnostics()])
    return {
        "seconds": time.perf_counter() - start,
        "rhat": found.rhat.max(),
        "ess": found.ess.min(),
    }


def world(n, method="un"):
    data, start = pf.load(), time.perf_counter()
    summaries = [
        pf.summarize(one)
        for one in pf.run(data, [*data.location.values, "World"], n=int(n), method=method)
    ]
    return {"seconds": time.perf_counter() - start, "places": len(summaries)}


def write_districts(path, count, country):
    from tests.regions.invented import districts

    districts(int(count), country).to_csv(path, index=False)
    return {}


def write_counties(path, count):
    """Invented counties of the United States at three censuses, 64 to a state."""
    from tests.regions.invented import districts

    table = districts(int(count), "USA", (2010, 2015, 2020))
    number = table.location.str.removeprefix("District ").astype(int)
    table.assign(parent="State " + (number // 64).astype(str)).round(1).to_csv(path, index=False)
    return {}


def regions(path, country):
    data, start = pf.load("bundled", path), time.perf_counter()
    runs = pf.subnational(data, country, n=1000, step=1, until=2050)
    places = len([pf.summarize(one) for one in runs])
    return {"seconds": time.perf_counter() - start, "places": places}


def write_bulk(path):
    """Made-up counts, in the size and layout of the UN's two files by single age together."""
    with gzip.open(path, "wt", 1) as file:
        file.write(
            "SortOrder,LocID,Notes,ISO3_code,ISO2_code,SDMX_code,LocTypeID,LocTypeName,ParentID,Location,"
        )
        file.write(
            "VarID,Variant,Time,MidPeriod,AgeGrp,AgeGrpStart,AgeGrpSpan,PopMale,PopFemale,PopTotal\n"
        )
        ages = [
            f"{a},{a},{-1 if a == 100 else 1},{900.123 - a:.3f},{910.456 - a:.3f},{1810.579 - 2 * a:.3f}\n"
            for a in range(101)
        ]
        for code in range(1, 556):
            for year in range(1950, 2101):
                kind = "Country/Area" if code <= 237 else "Region"
                front = f"1,{code},,XXX,XX,1,4,{kind},1,Place {code},2,Medium,{year},{year}.5,"
                file.writelines(front + age for age in ages)
    return {"rows": 555 * 151 * 101}


def read_general(places):
    """Seconds to read made-up counts in German, with four marital states to add up."""
    shares = {"ledig": 5, "verheiratet": 3, "verwitwet": 1, "geschieden": 2}
    rows = [
        f"{code:05} Kreis {code};{state};{age}-Jährige;{sex};{share * (120 - age) + code % 7}\n"
        for code in range(1, int(places) + 1)
        for state, share in shares.items()
        for age in range(100)
        for sex in ("männlich", "weiblich")
    ]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        head = "Bevölkerung am 31.12.2020\nKreis;Familienstand;Alter;Geschlecht;Anzahl\n"
        path.write_text(head + "".join(rows[:800]), encoding="utf-8")
        pf.load(path)  # so that loading the libraries is not timed
        path.write_text(head + "".join(rows), encoding="utf-8")
        start = time.perf_counter()
        assert pf.load(path).sizes["location"] == int(places)
        return {"reading": time.perf_counter() - start, "rows": len(rows)}


def read_bulk(path):
    return {"places": pf.load(Path(path)).sizes["location"]}


if __name__ == "__main__":
    warnings.simplefilter("ignore", pf.AssumptionWarning)
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
