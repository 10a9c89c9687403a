import pandas as pd
import pytest

import popfutures as pf


@pytest.fixture
def saved(tmp_path):
    """Writes tidy tables to one file."""

    def save(*tables, name="towns.csv"):
        pd.concat(tables).to_csv(tmp_path / name, index=False)
        return tmp_path / name

    return save


@pytest.fixture
def loaded(saved):
    return lambda *tables: pf.load(saved(*tables))
