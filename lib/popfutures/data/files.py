"""Where the bundled files are: inside the wheel, or beside `lib/` in a checkout."""

from pathlib import Path

import pandas as pd

from popfutures.support.shipped import data_folder


def bundled_path(relative: str) -> Path:
    """Where a file that ships with the package is.

    Args:
        relative: Its path under `data/`, such as `"examples/own-population.csv"`.

    Returns:
        The full path, inside the installed package or the checkout.

    Examples:
        >>> import popfutures as pf
        >>> pf.bundled_path("scenarios/china-2000.toml").is_file()
        True
    """
    return data_folder() / relative


def bundled_table(name: str) -> pd.DataFrame:
    """One of the bundled tables. Namibia's code `NA` is no missing value."""
    return pd.read_csv(bundled_path(f"tables/{name}"), keep_default_na=False, na_values=[""])
