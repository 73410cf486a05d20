import pytest
from typer.testing import CliRunner

from scanner.cli.main import build_app


@pytest.fixture
def command(tmp_path, monkeypatch):
    """What a command prints, run in this process so that the libraries load only once."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("STIRSCAN_DB", raising=False)

    def run(*arguments):
        result = CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout

    return run
