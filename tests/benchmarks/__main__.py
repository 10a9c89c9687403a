"""`make bench`: each job's time and memory beside its peer, as the manual's table."""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from tests.conftest import OUTSIDE
from tests.markdown import markdown

#: Seconds on one core of an AMD EPYC (Zen 3), under R 4.2. Stated, not measured in this run.
BAYESPOP, BAYESTFR_SWEEP, BAYESLIFE_SWEEP = 89.6, 0.288, 0.117
#: Likewise: its whole process, from 1,000 trajectories of 17 countries in files to stored results.
BAYESPOP_FROM_FILES = 82


def process(*arguments, **environment):
    """A whole process's output, seconds and peak gigabytes."""
    start = time.perf_counter()
    child = subprocess.Popen(
        [sys.executable, "-m", *map(str, arguments)],
        stdout=subprocess.PIPE,
        env=os.environ | environment,
    )
    output = child.stdout.read()
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"failed: {arguments}")
    return (
        output,
        time.perf_counter() - start,
        usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6),
    )


def job(*arguments, **environment):
    output, seconds, memory = process("tests.benchmarks.jobs", *arguments, **environment)
    return json.loads(output) | {"process": seconds, "memory": memory}


def command(*arguments):
    runs = [process("popfutures", *arguments)[1:] for _ in range(6)][1:]
    return statistics.median(seconds for seconds, _ in runs), max(memory for _, memory in runs)


def districts(scratch, count, country):
    job("write_districts", scratch / "districts.csv", count, country)
    return job("regions", scratch / "districts.csv", country)


def counties(scratch):
    """The whole command, from its file to its tables, for counties within states within a country."""
    measured = []
    for count in (70, 400, 3200):  # the first compiles
        job("write_counties", scratch / "counties.csv", count)
        words = ("--data", "bundled", "--data", scratch / "counties.csv", "--within", "USA")
        words += ("--step", 1, "--until", 2050, "--trajectories", 1000, "--summaries-only")
        words += ("--no-charts", "--out", scratch / "counties")
        measured.append(process("popfutures", "subnational", *words)[1:])
    (few, _), (many, memory) = measured[1:]
    yield (
        "3,200 counties in 51 states, likewise, whole process",
        f"{many:.0f} s, {memory:.1f} GB",
        f"400 counties: {many / few:.1f}× the time",
        "4 GB, 10×",
        memory <= 4 and many / few <= 10,
    )


def from_files(scratch):
    """The same job as bayesPop's: median seconds with WPP 2019 read anew, and from the cache."""
    codes = job("write_bayespop_files", OUTSIDE / "reference", scratch)["codes"]
    arguments = [
        *("popfutures", "project", *codes, "--data", OUTSIDE / "data/wpp2019", "--no-charts"),
        *("--tfr", scratch / "tfr.csv", "--e0f", scratch / "e0F.csv", "--e0m", scratch / "e0M.csv"),
        *("--out", scratch / "from-files"),
    ]
    one_thread = {"NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    turns = [
        [
            process(*arguments, POPFUTURES_CACHE=str(scratch / f"sources-{k}"), **one_thread)[1]
            for _ in ("cold", "warm")
        ]
        for k in range(6)
    ]
    return [statistics.median(seconds) for seconds in zip(*turns[1:], strict=True)]


def newer_figures(scratch, first_five_year_run):
    """Whole processes. No country's updated parameters are in the cache."""
    plain, newer = [], []
    for k in range(5):
        figures = [f"Poland,tfr,{2021 + t},{1.33 - 0.06 * t + 0.001 * k}" for t in range(5)]
        for name, value in {"births": 3e5, "deaths": 4.4e5, "e0": 78, "population": 36.8e6}.items():
            figures += [f"Poland,{name},{year},{value + 0.01 * k}" for year in range(2021, 2025)]
        (scratch / "newer.csv").write_text("\n".join(["location,indicator,year,value", *figures]))
        arguments = (
            "popfutures",
            "project",
            "Poland",
            "--method",
            "calibrated",
            "--out",
            scratch / "poland",
        )
        plain.append(process(*arguments)[1])
        newer.append(process(*arguments, "--data", "bundled", "--data", scratch / "newer.csv")[1])
    t, ratio = statistics.median(newer), statistics.median(newer) / statistics.median(plain)
    yield (
        "`project Poland`, calibrated, with newer figures",
        f"{t:.1f} s",
        f"without them: {ratio:.1f}× the time",
        "2×",
        ratio <= 2,
    )
    new = {
        "POPFUTURES_CACHE": str(scratch / "annual"),
        "NUMBA_CACHE_DIR": str(scratch / "annual-kernels"),
    }
    t = process("popfutures", "project", "China", "--step", 1, "--out", scratch / "china", **new)[1]
    ratio = t / first_five_year_run
    yield (
        "`project China --step 1`, the first time",
        f"{t:.0f} s",
        f"five-year steps: {ratio:.1f}× the time",
        "2×",
        ratio <= 2,
    )


def pension_office(scratch):
    """The example study against plain runs of its place and years, one for each variant but the baseline."""
    study = Path(__file__).parents[2] / "data/examples/pension-office.toml"
    plain = ("project", "USA", "--method", "calibrated", "--until", 2070)
    t, one = (command(*words, "--out", scratch / "office")[0] for words in (("run", study), plain))
    ratio = t / (4 * one)
    yield (
        "The pension office's study, with four variants and its workbook",
        f"{t:.1f} s",
        f"four plain runs: {ratio:.2f}× the time",
        "1.3×",
        ratio <= 1.3,
    )


def rows(scratch):
    """Each job, what was measured, its peer, the target, and whether it is met."""
    t = job("seventeen", NUMBA_NUM_THREADS="1")["seconds"]
    yield (
        "17 countries × 1,000 trajectories, our step in memory, one thread",
        f"{t:.3f} s",
        f"bayesPop's whole call {BAYESPOP} s: {BAYESPOP / t:,.0f}×",
        "500×",
        BAYESPOP / t >= 500,
    )
    g = job("second_core")
    yield (
        "The same on two threads",
        f"{g['gain']:.2f}× as fast",
        f"the bare kernel: {g['kernel']:.2f}×",
        "1.5×",
        g["gain"] >= 1.5,
    )
    if (OUTSIDE / "reference").is_dir():
        cold, warm = from_files(scratch)
        yield (
            "The same from bayesPop's files to stored results, whole process",
            f"{cold:.1f} s; {warm:.1f} s with WPP 2019 cached",
            f"bayesPop {BAYESPOP_FROM_FILES} s: {BAYESPOP_FROM_FILES / cold:.0f}×",
            "25×",
            BAYESPOP_FROM_FILES / cold >= 25,
        )
    k = job("kernel", NUMBA_NUM_THREADS="1")
    ratio = k["theirs"] / k["ours"]
    yield (
        "Single-year kernel, a cell, one thread",
        f"{1e9 * k['ours']:.1f} ns",
        f"leapfrog-py {1e9 * k['theirs']:.0f} ns: {ratio:.1f}×",
        "10×",
        ratio >= 10,
    )
    edition = OUTSIDE / "data/wpp2019"
    s = job("sweeps", edition if edition.is_dir() else "bundled")
    for name, label, peer, baseline in (
        ("tfr", "TFR", "bayesTFR", BAYESTFR_SWEEP),
        ("e0", "e0", "bayesLife", BAYESLIFE_SWEEP),
    ):
        ratio, source = baseline / s[name], "WPP 2019" if edition.is_dir() else "bundled data"
        yield (
            f"One {label} sweep, {source}, one thread",
            f"{1e3 * s[name]:.2f} ms",
            f"{peer} {1e3 * baseline:.0f} ms: {ratio:.0f}×",
            "300×",
            ratio >= 300,
        )
    f = job("fit", POPFUTURES_CACHE=str(scratch / "empty"), POPFUTURES_REFIT="1")
    converged = f["rhat"] <= 1.05 and f["ess"] >= 400
    yield (
        "Both models fitted",
        f"{f['seconds']:.0f} s; R-hat {f['rhat']:.2f}, ESS {f['ess']:.0f}",
        "",
        "60 s; 1.05, 400",
        converged and f["seconds"] <= 60,
    )
    job("world", 10)
    w, large = job("world", 2000), job("world", 20_000)
    yield (
        "All countries × 2,000, summaries and world total",
        f"{w['seconds']:.1f} s, {w['memory']:.1f} GB",
        "",
        "20 s, 2 GB",
        w["seconds"] <= 20 and w["memory"] <= 2,
    )
    ratio = large["seconds"] / w["seconds"]
    yield (
        "Ten times the trajectories",
        f"{ratio:.1f}× the time, {large['memory']:.1f} GB",
        "",
        "12×",
        ratio <= 12,
    )
    job("world", 10, "calibrated")
    c = job("world", 2000, "calibrated")
    ratio = c["seconds"] / w["seconds"]
    yield (
        "All countries × 2,000, calibrated",
        f"{c['seconds']:.1f} s, {c['memory']:.1f} GB",
        f"`un`: {ratio:.1f}× the time",
        "30 s, 2 GB, 3×",
        c["seconds"] <= 30 and c["memory"] <= 2 and ratio <= 3,
    )
    _, few, many = (districts(scratch, count, "Germany") for count in (2, 100, 400))
    ratio = many["seconds"] / few["seconds"]
    yield (
        "400 districts × 1,000 × 30 single years, with summaries",
        f"{many['seconds']:.0f} s, {many['memory']:.1f} GB",
        f"100 districts: {ratio:.1f}× the time",
        "60 s, 2 GB, 4×",
        many["seconds"] <= 60 and many["memory"] <= 2 and ratio <= 4,
    )
    small = districts(scratch, 400, "Norway")
    yield (
        "The same, half of them small enough for demographic stochasticity",
        f"{small['seconds']:.0f} s, {small['memory']:.1f} GB",
        "",
        "60 s, 2 GB",
        small["seconds"] <= 60 and small["memory"] <= 2,
    )
    yield from counties(scratch)
    t, memory = command("project", "China", "--out", scratch)
    yield "`popfutures project China`", f"{t:.1f} s", "", "3 s", t <= 3
    new = {"POPFUTURES_CACHE": str(scratch / "first"), "NUMBA_CACHE_DIR": str(scratch / "first")}
    t = process("popfutures", "project", "China", "--out", scratch, **new)[1]
    yield "The same, the first time", f"{t:.0f} s", "", "45 s", t <= 45
    yield from newer_figures(scratch, t)
    yield from pension_office(scratch)
    t, memory = command("households", "China", "--out", scratch)
    yield (
        "`popfutures households China`",
        f"{t:.1f} s, {memory:.1f} GB",
        "",
        "10 s, 2 GB",
        t <= 10 and memory <= 2,
    )
    bulk = scratch / "WPP2024_PopulationBySingleAgeSex_Medium.csv.gz"
    count, b = (
        job("write_bulk", bulk)["rows"],
        job("read_bulk", bulk, POPFUTURES_CACHE=str(scratch / "empty")),
    )
    yield (
        f"Reading a bulk file of {count / 1e6:.1f} million rows",
        f"{b['process']:.0f} s, {b['memory']:.1f} GB",
        "",
        "20 s, 2 GB",
        b["process"] <= 20 and b["memory"] <= 2,
    )
    few, many = (job("read_general", places) for places in (100, 1000))
    yield (
        f"The general reader, on {many['rows']:,} rows in German",
        f"{many['reading']:.1f} s, {many['memory']:.1f} GB",
        f"a tenth of the rows: {many['reading'] / few['reading']:.1f}× the time",
        "12×",
        many["reading"] <= 12 * few["reading"],
    )
    shutil.rmtree(Path(__file__).parents[2] / "_build", ignore_errors=True)
    empty = {"POPFUTURES_CACHE": str(scratch / "fits"), "NUMBA_CACHE_DIR": str(scratch / "kernels")}
    empty["OPENBLAS_NUM_THREADS"] = "1"  # as `make book` sets it
    for label, minutes in (("cold", 12), ("warm", 2)):
        t = process("book.build", "site", **empty)[1]
        yield f"`make book`, {label}", f"{t / 60:.1f} min", "", f"{minutes} min", t <= 60 * minutes


if __name__ == "__main__":
    measured = []
    with tempfile.TemporaryDirectory() as folder:
        for row in rows(Path(folder)):
            print(*row[:2], sep=": ", file=sys.stderr)  # the whole table is long in coming
            measured.append(row)
    table = pd.DataFrame(measured, columns=["Job", "Measured", "Peer", "Target", "Met"])
    print(
        markdown(table.assign(Met=table.Met.map({True: "yes", False: "**no**"})).set_index("Job"))
    )
