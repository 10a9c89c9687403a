import ast
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import popfutures as pf

LAYERS = [
    "support",
    "demography",
    "data",
    "models",
    "dependence",
    "projection",
    "households",
    "regions",
    "summaries",
    "planning",
    "evaluation",
    "charts",
    "runs",
    "site",
    "cli",
]
PACKAGE = Path(pf.__file__).parent


def imported(layer):
    for path in (PACKAGE / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_no_import_runs_against_the_flow(layer):
    used = {
        [*name.split("."), "the facade"][1]
        for name in imported(layer)
        if name.split(".")[0] == "popfutures"
    }
    assert used <= set(LAYERS[: LAYERS.index(layer) + 1])


def test_every_folder_is_a_layer():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)


def test_demography_knows_nothing_of_files_or_plots():
    assert not {name.split(".")[0] for name in imported("demography")} & {
        "pathlib",
        "matplotlib",
        "xarray",
    }


@pytest.mark.parametrize("name", pf.__all__)
def test_every_public_name_documents_its_parameters_its_result_and_an_example(name):
    public = getattr(pf, name)
    text = inspect.getdoc(public)
    assert re.search(rf"pf\.{name}\b", text.partition("Examples:")[2])
    if not (isinstance(public, type) and issubclass(public, Exception)):
        signature = inspect.signature(public)
        described = re.findall(r"(?m)^    (\w+): ", text.partition("Args:")[2].split("\n\n")[0])
        assert described == list(signature.parameters)
        assert isinstance(public, type) or signature.return_annotation is None or "Returns:" in text


def test_editors_see_the_names_that_exist_at_run_time():
    tree = ast.parse((PACKAGE / "__init__.py").read_text(encoding="utf-8"))
    imports = (node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom))
    seen = {a.name: node.module for node in imports for a in node.names if node.module != "typing"}
    assert seen == {name: getattr(pf, name).__module__ for name in pf.__all__}
    assert set(pf._MODULES) == set(pf.__all__)


def test_importing_the_package_loads_none_of_its_libraries():
    script = (
        "import sys, popfutures; print(sorted({'numpy', 'numba', 'xarray'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


@pytest.mark.slow
def test_mypy_rejects_a_misspelt_or_miscalled_function(tmp_path):
    lines = [
        "import popfutures as pf",
        "pf.pair(pf.simulate(pf.load(), 'China', n=10))",
        "pf.simulat(pf.load(), 'China')",
        "pf.simulate(pf.load(), 'China', n='ten')",
        "pf.simulate(pf.load(), 'China', steps=1)",
    ]
    (tmp_path / "script.py").write_text("\n".join(lines))
    command = [sys.executable, "-m", "mypy", tmp_path / "script.py"]
    done = subprocess.run(command, cwd=PACKAGE.parents[1], capture_output=True, text=True)
    found = re.findall(r"script.py:(\d): error: .*\[(.*)\]", done.stdout)
    assert found == [("3", "attr-defined"), ("4", "arg-type"), ("5", "call-arg")], done.stdout
