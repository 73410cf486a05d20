import shutil

import pytest

from scanner import ingest, simulate


@pytest.fixture(scope="session")
def dislocated_template(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dislocated")
    simulate(folder / "ticks.parquet", world="dislocated", days=2, ticks=50_000, seed=1)
    ingest(folder / "ticks.parquet", db=folder / "template.duckdb")
    return folder / "template.duckdb"


@pytest.fixture
def dislocated(dislocated_template, tmp_path):
    """Two simulated days with eight planted gaps, where the `stirscan` fixture looks for them."""
    return shutil.copy(dislocated_template, tmp_path / "stirscan.duckdb")
