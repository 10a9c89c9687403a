"""Print each dependency at the lowest version that `pyproject.toml` allows, for `make lowest`."""

import tomllib
from pathlib import Path

if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
    for requirement in project["project"]["dependencies"]:
        name, lowest = requirement.split(">=")  # fails on one without a stated minimum
        print(f"{name}=={lowest}")
