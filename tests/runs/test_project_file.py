"""A project file gives what its flags give, and every run writes one that gives it again."""

import inspect
import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest
import typer

import popfutures as pf
from popfutures.cli.main import app
from popfutures.data.toml_files import all_keys
from tests.cli.test_options import QUICK, names

CASES = Path(__file__).parents[1] / "cases/households"
COMMANDS = typer.main.get_command(app).commands
SMALL = "[settings]\ntrajectories = 10\nuntil = 2030\n[outputs]\ncharts = false\n"
#: For each flag, its key, and what that holds when the flag is given so.
KEYS = {
    "Chile 604": ("places", ("Peru", "Chile", "604")),
    "--data a --data b": ("data", ("a", "b")),
    "--sum Both": ("sum", "Both"),
    "--out out": ("outputs.folder", Path("out")),
    "--within Peru": ("regions.within", "Peru"),
    "--base 2010": ("regions.base", 2010),
    "--parent Given": ("regions.parent", "given"),
    "--groups a": ("regions.groups", Path("a")),
    "--break A@2017 --break B@2011": ("regions.breaks", ("A@2017", "B@2011")),
    "--no-break A@2017": ("regions.no_breaks", ("A@2017",)),
    "--no-find-breaks": ("regions.find_breaks", False),
    "--years 2030,2025 --years 2040-2041": ("outputs.years", (2025, 2030, 2040, 2041)),
    "--summaries-only": ("outputs.summaries_only", True),
    "--vacancy 0.03": ("households.vacancy", 0.03),
    "--method calibrated": ("settings.method", "calibrated"),
    "--without tails --method calibrated": ("settings.without", ("tails",)),
    "--pairing groups:3": ("pairing", "groups:3"),
    "--migration none": ("settings.migration", "none"),
    "--no-centre": ("settings.centre", False),
    "--median tfr=1.5": ("settings.median", ("tfr=1.5",)),
    "--shift e0=1@2050": ("settings.shift", ("e0=1@2050",)),
    "--fix tfr=1.5": ("settings.fix", ("tfr=1.5",)),
    "--data-quality register --method calibrated": ("settings.data_quality", "register"),
    "--from 2030 --fix tfr=1.5": ("settings.from_year", 2030),
    "--until 2050": ("settings.until", 2050),
    "--step 1": ("settings.step", 1),
    "--trajectories 7": ("settings.trajectories", 7),
    "--seed 0": ("settings.seed", 0),
    "--thin 96": ("settings.sampling.thin", 96),
    "--tfr a --e0f b --e0m c": ("given.tfr", Path("a")),
    "--e0f b --tfr a --e0m c": ("given.e0f", Path("b")),
    "--e0m c --tfr a --e0f b": ("given.e0m", Path("c")),
    "--scenario own.toml": ("given.scenario", "own.toml"),
    "--ages 6-11": ("outputs.ages", ("6-11",)),
    "--by-age": ("outputs.by_age", True),
    "--export": ("outputs.export", True),
    "--no-charts": ("outputs.charts", False),
    "--workbook": ("outputs.workbook", True),
    "--split total": ("outputs.split", ("total",)),
    "--variant High --variant low": ("variants", {"high": {}, "low": {}}),
    "--difference low_-_baseline --variant low": ("outputs.differences", ("low - baseline",)),
    "--solve migration:total>=5e7@2050": (
        "targets",
        (
            {
                "by": "migration",
                "indicator": "total",
                "bound": "at_least",
                "value": 5e7,
                "year": 2050,
            },
        ),
    ),
    "--profile Beds=a::unit=days": ("profiles", {"Beds": {"file": "a", "unit": "days"}}),
    "--pupils young=a::ages=6-9": ("pupils", {"young": {"file": "a", "ages": "6-9"}}),
    "--labour-force a": ("labour_force.file", "a"),
    "--pension-age 65@2025 --pension-age 67@2035": ("pension.age", ("65@2025", "67@2035")),
    "--pension-link 0.5 --pension-age 65": ("pension.share_of_gains", 0.5),
    "--life-expectancy 60": ("longevity.ages", (60,)),
    "--interest 0.02": ("longevity.interest", 0.02),
    "--ratio r=births/total": ("ratios", {"r": "births/total"}),
    "--population": ("outputs.population", True),
    "--households 900": ("households.count", 900),
    "--mean-size 2.5": ("households.mean_size", 2.5),
    "--size-shares 1=30%": ("households.size_shares", {"1": 0.3}),
    "--outside 0": ("households.outside", 0),
    "--year 2015": ("households.year", 2015),
    "--totals a": ("households.totals", Path("a")),
    "--headship a": ("households.headship", Path("a")),
    "--donor us-2014": ("households.donor", "us-2014"),
    "--converge-on us-2014": ("households.converge_on", "us-2014"),
    "--urban a": ("households.urban", Path("a")),
    "--multistate": ("households.multistate", True),
    "--rate-uncertainty 0.05": ("households.rate_uncertainty", 0.05),
    "--scaling": ("households.scaling", True),
}


@pytest.fixture
def trajectories(data, tmp_path):
    return pf.write_trajectories(data, pf.simulate(data, "Peru", 20, until=2040), tmp_path / "in")


@pytest.mark.parametrize("name", ["project", "subnational", "households"])
def test_each_flag_sets_its_key(command, monkeypatch, name):
    described = []
    monkeypatch.setattr("popfutures.cli.run.carry_out", lambda run, _: described.append(run))
    own = {
        flag: parameter.name
        for parameter in COMMANDS[name].params
        for flag in (*parameter.opts, *parameter.secondary_opts)
    }
    tried = set()
    for words, (key, expected) in KEYS.items():
        flag = words.split()[0] if words[0] == "-" else "locations"
        if flag in own:
            typed = [word.replace("_-_", " - ") for word in words.split()]
            place = ["Peru"] * ("locations" in own and flag != "--scenario")
            assert command(name, *place, "--out", "out", *typed)[0] == 0, words
            found = described.pop().tables()
            for part in ("regions.name" if (name, key) == ("subnational", "sum") else key).split(
                "."
            ):
                found = found[part]
            assert found == expected, words
            tried.add(own[flag])
    assert tried == set(own.values())


def test_the_manual_gives_every_key_beside_its_flag():
    manual = Path(__file__).parents[2] / "book/manual"
    page = (manual / "project-files.md").read_text(encoding="utf-8")
    rows = {row.split("`")[1]: row for row in page.splitlines() if row.startswith("| `")}
    keys = {".".join(key) for key in all_keys(pf.Run)}
    for table in (
        "profiles",
        "pupils",
        "variants",
        "targets",
    ):  # their own pages give the keys of an entry
        inner = {key for key in keys if key.startswith(f"{table}.")}
        text = (manual / ("planning.md" if table[0] == "p" else "variants.md")).read_text(
            encoding="utf-8"
        )
        assert all(
            f"`{name}`" in text or f"\n{name} = " in text
            for name in (key.split(".")[1] for key in inner)
        )
        keys -= inner
    assert set(rows) == {key for key in keys if not any(k.startswith(f"{key}.") for k in keys)}
    for words, (key, _) in KEYS.items():
        assert words[0] != "-" or f"`{words.split()[0]}`" in rows[key]


@pytest.mark.parametrize(
    "words",
    [
        "project Peru Melanesia --sum All --pairing optimized --seed 3 --ages 5-14",
        "project Peru --method calibrated --without tails --shift tfr=-0.2@2030 --by-age",
        "project Peru --tfr in/tfr.csv --e0f in/e0F.csv --e0m in/e0M.csv --migration none",
        "project --scenario own.toml",
        "subnational --data in/two_districts.csv::place=Small|Large --sum Both",
        "subnational --within Australia/New_Zealand --base 2010 --migration medium",
        "households Peru --mean-size 3 --size-shares 1=0.2 --converge-on us-2014 --multistate",
        "households Small Large --data in/two_districts.csv --headship in/heads_by_district.csv",
        "project Peru --profile pay=us-2014-earnings --labour-force us-2014-earners --pension-age 65 --variant low",
        "households Australia --within Australia/New_Zealand --ages 65+",
    ],
)
@pytest.mark.slow
def test_a_runs_own_file_gives_its_summary_again_after_the_study_has_moved(
    command, trajectories, tmp_path, monkeypatch, words
):
    study = tmp_path / "study"
    shutil.copytree(CASES, shutil.move(trajectories[0].parent, study / "in"), dirs_exist_ok=True)
    shutil.copy(pf.bundled_path("scenarios/china-2000.toml"), study / "own.toml")
    monkeypatch.chdir(study)
    status, _, said = command(*words.split(), "--out", "first", *QUICK)
    assert status == 0, said
    monkeypatch.chdir(tmp_path)
    moved = study.rename(tmp_path / "moved")
    status, _, said = command("run", moved / "first/run.toml", "--out", moved / "second")
    assert status == 0 and "changed" not in said, said
    assert names(moved / "first") == names(moved / "second")
    for name in ("summary.csv", "run.toml"):
        assert (moved / "first" / name).read_text() == (moved / "second" / name).read_text()
    with pf.open_result(next((moved / "first").glob("*.nc"))) as stored:
        assert pf.load_run(stored) == pf.load_run(moved / "first/run.toml")


def test_a_file_is_calibrated_unless_it_says_otherwise_and_a_command_is_not(
    command, write, data, tmp_path
):
    assert command("run", write(f'places = "Peru"\n{SMALL}', "study.toml"))[0] == 0
    expected = pf.summarize(next(pf.run(data, "Peru", n=10, until=2030, method="calibrated")))
    found = pd.read_csv(tmp_path / "study-results/summary.csv")
    pd.testing.assert_frame_equal(found, expected, check_dtype=False)
    command("project", "Peru", "--out", tmp_path, *QUICK)
    assert tomllib.loads((tmp_path / "run.toml").read_text())["settings"]["method"] == "un"


@pytest.mark.parametrize("changed", ["own.csv", "totals.csv"])
def test_a_changed_input_is_warned_of_and_an_untouched_one_is_not(
    command, example, write, tmp_path, changed
):
    own = write(example.read_text(), "own.csv")
    totals = write(pf.bundled_path("examples/household-totals.csv").read_text(), "totals.csv")
    options = ("--data", own, "--totals", totals, "--out", tmp_path / "a", *QUICK)
    command("households", "Example Province", *options)
    text = (tmp_path / changed).read_text()
    write(text.replace("41420", "41421").replace("340000", "341000"), changed)
    status, _, said = command("run", tmp_path / "a/run.toml", "--out", tmp_path / "b")
    assert status == 0 and said.count("has changed") == 1 and f"{changed} has changed" in said
    assert "has changed" not in command("run", tmp_path / "b/run.toml")[2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('palces = ["Peru"]', "key palces: unknown key. Did you mean places?"),
        ('places = "Peru"\n[setings]', "Did you mean settings?"),
        ('places = "Peru"\n[settings]\ntrajectorys = 5', "Did you mean trajectories?"),
        ('places = "Peru"\n[settings.sampling]\nthinn = 5', "Did you mean thin?"),
        ('places = "Peru"\nmethod = "un"', "method, which belongs under [settings]?"),
        ('[settings]\nplaces = "Peru"', "places, which belongs at the top"),
        (
            'places = "Peru"\n[settings]\nseed = "1"',
            "key settings.seed: input should be a valid int",
        ),
        ('places = "Peru"\n[settings]\nstep = 2', "study.toml: unknown step 2"),
        ('places = "Peru"\n[settings]\nmedian = 1.5', "must read like tfr=1.8"),
        ('places = "Peru"\nsettings = 5', "must be a table"),
        ('places = "Peru"\nPlaces = "Chile"', "given twice"),
        ("places = “Peru”", "straight quotes"),
        ('places = "Peru"\ndata = "my\\new.csv"', "has a backslash"),
        ('places = "Peru"\ndata = "bundeld"', "Did you mean bundled"),
        ("", "give at least one place"),
        ('[given]\nscenario = "china-2000"\n[regions]', "cannot be combined with [regions]"),
        ('places = "Peru"\n[households]\nscaling = true', 'settings.method = "calibrated"'),
        ('places = "Peru"\n[outputs]\npopulation = false', "leaves no result"),
        ('[regions]\nwithin = "Melanesia"\nbase = 1900', "--base is the key regions.base"),
        ('places = "Peru"\nnew = 1\n[provenance]\nformat_version = 2', "a later release"),
    ],
)
def test_a_wrong_file_gets_one_message_that_names_the_cause(
    command, write, tmp_path, text, message
):
    status, _, said = command("run", write(text, "study.toml"))
    assert (status, said.count("\n")) == (2, 1) and message in said
    assert names(tmp_path) == {"study.toml"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_as_people_type_and_save_it_is_the_same_run(write, encoding):
    typed = """Places = "Côte d'Ivoire"
        households = true
        [Settings]
        N = 10
        Method = "UN"
        shift = { tfr = { 2040 = -0.2 } }
        [outputs]
        by-age = true"""
    found = pf.load_run(write(typed.replace("\n", "\r\n").encode(encoding), "study.toml"))
    settings = pf.Settings(10, shift=["tfr=-0.2@2040"])
    assert found == pf.Run(
        places=["Côte d'Ivoire"], settings=settings, households={}, outputs={"by_age": True}
    )


def test_a_users_own_project_file_is_never_lost(command, write, tmp_path):
    text = f'# My notes\nplaces = "Peru"\n{SMALL}folder = "."\n'
    own = write(text, "run.toml")
    assert command("run", own)[0] == command("run", own)[0] == 0
    assert own.read_text() == text and not list(tmp_path.glob("*earlier*"))
    assert "run-earlier-1.toml" in command("project", "Chile", "--out", tmp_path, *QUICK)[2]
    assert (tmp_path / "run-earlier-1.toml").read_text() == text


def test_every_setting_is_a_key_and_simulates_defaults_are_its_own():
    usual = vars(pf.Settings())
    assert set(type(pf.Run(places="Peru").settings).model_fields) == set(usual)
    _, _, *own = inspect.signature(pf.simulate).parameters.values()
    assert (
        pf.Settings(**{one.name: one.default for one in own if one.name != "sampling"})
        == pf.Settings()
    )
