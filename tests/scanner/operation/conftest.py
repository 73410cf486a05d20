import pytest

import scanner
from tests.scanner.live.conftest import server  # noqa: F401
from tests.scanner.operation.desk import FLIP, HEADER, rows, written


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr("feeds.live.stream._LINGER_SECONDS", 0.003)
    monkeypatch.setattr("feeds.live.stream._FIRST_LINGER_SECONDS", 0.003)
    monkeypatch.setattr("scanner.live.session.LOOK_SECONDS", 0.003)


@pytest.fixture
def flip(tmp_path):
    return f"{written(tmp_path / 'flip.py', FLIP)}:Flip"


@pytest.fixture
def stocked(db, tmp_path):
    """A database of thirty quotes."""
    scanner.ingest(written(tmp_path / "thirty.csv", HEADER + rows(0, 30)), db=db)
    return db
