import pytest

from storage.database import open_database


@pytest.fixture
def connection(tmp_path):
    with open_database(tmp_path / "a.duckdb", create=True) as connection:
        yield connection
