import pytest

from tests.scanner.live.rigging import LineServer


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")


@pytest.fixture
def server():
    server = LineServer()
    with server.socket:
        yield server
