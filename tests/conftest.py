import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference values, which the project may not contain."""
    folder = Path(os.environ.get("STIRSCAN_SHARED", ROOT.parent / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip("no real data: set STIRSCAN_SHARED to the folder that holds it")
    return folder


@pytest.fixture
def stirscan(tmp_path):
    """Run the real command in a scratch folder, and check its exit code."""

    def run(*arguments, code=0, env=None, stdin=None):
        result = subprocess.run(
            [Path(sys.executable).with_name("stirscan"), *map(str, arguments)],
            cwd=tmp_path,
            env={k: v for k, v in os.environ.items() if k != "STIRSCAN_DB"} | (env or {}),
            input=stdin,
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert result.returncode == code, result.stderr
        return result

    return run


@pytest.fixture
def market(shared, tmp_path):
    """A database of one of the real market files."""
    from scanner import ingest

    def load(name):
        db = tmp_path / "stirscan.duckdb"
        ingest(next((shared / "data" / "market").glob(f"{name}*")), db=db)
        return db

    return load
