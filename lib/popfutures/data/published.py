"""Figures printed in the five papers."""

import pandas as pd

from popfutures.data.files import bundled_path
from popfutures.support.errors import require_choice


def published(name: str) -> pd.DataFrame:
    """A paper's table as printed, errors included. Its file's first lines say what it holds.

    Args:
        name: Such as `"li_table7"` or `"lutz_appendix"`. A wrong name gets the list.

    Returns:
        The table, with the paper's rows.

    References:
        Li et al. (2025), Lutz et al. (2007), Jiang and O'Neill (2009) and the Saudi paper.

    Examples:
        >>> import popfutures as pf
        >>> float(pf.published("li_table1").set_index("location").tau["China"])
        -0.6703
    """
    folder = bundled_path("published")
    require_choice("published table", name, sorted(path.stem for path in folder.glob("*.csv")))
    return pd.read_csv(folder / f"{name}.csv", comment="#")


def paper_countries() -> list[int]:
    """The 17 countries of Li et al.

    Returns:
        Their UN codes, in the order of the paper's tables.

    References:
        Li et al. (2025), Table 1.

    Examples:
        >>> import popfutures as pf
        >>> len(pf.paper_countries())
        17
    """
    return published("li_table1").code.tolist()
