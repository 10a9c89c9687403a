"""Binder and Colab, which need to be told where the repository is."""

import re

import yaml

from book.build.chapters import ROOT
from popfutures import InputError


def configuration():
    return yaml.safe_load((ROOT / "_config.yml").read_text(encoding="utf-8"))


def repository(config):
    """The repository's address, or "" if none is set."""
    address = (
        str(config["repository"].get("url") or "").rstrip("/").removesuffix(".git")
    )
    if address and not re.fullmatch(
        r"https://github\.com/[\w.-]+/[\w.-]+", address
    ):
        raise InputError(
            "repository.url in _config.yml must read https://github.com/OWNER/NAME, "
            f"since Colab opens notebooks only from there; not {address!r}."
        )
    return address


def with_buttons(config):
    """The configuration, with launch buttons if it names a repository."""
    if address := repository(config):
        config["sphinx"]["config"]["html_theme_options"] |= {
            "repository_url": address,
            "repository_branch": config["repository"].get("branch", "main"),
            "use_repository_button": True,
            "launch_buttons": {
                "notebook_interface": "jupyterlab",
                "binderhub_url": "https://mybinder.org",
                "colab_url": "https://colab.research.google.com",
            },
        }
    return config


def set_address(notebook, address):
    """Tell the cell that installs the library where to find it."""
    for cell in notebook.cells:
        if "install" in cell.metadata.get("tags", ()):
            line = f'REPOSITORY = "{address}"'
            cell.source = re.sub(r'(?m)^REPOSITORY = ".*"', line, cell.source)
