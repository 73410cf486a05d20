import pytest

import scanner
from tests.scanner.kit.strips import daily_strip


@pytest.fixture(scope="session")
def strip_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("strip") / "strip.csv"
    daily_strip().to_csv(path, index=False)
    return path


@pytest.fixture
def db(strip_file, tmp_path):
    scanner.ingest(strip_file, db=tmp_path / "stirscan.duckdb")
    return tmp_path / "stirscan.duckdb"
