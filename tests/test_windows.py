"""What Windows does differently, imitated here."""

import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

import scanner
from storage.database import DatabaseLockedError, open_database
from tests.conftest import environment

# Takes away what Windows lacks, once the libraries have loaded, and runs each command.
WITHOUT_POSIX = """
import os, shlex, signal, sys
import duckdb, numba, pandas, pyarrow, rich.console, scipy.optimize, typer
for name in ("fcntl", "termios", "tty", "pty", "resource"):
    sys.modules[name] = None
for name in "fork pread pwrite sched_getaffinity getuid setsid killpg O_NONBLOCK".split():
    delattr(os, name)
for name in "SIGHUP SIGQUIT SIGKILL SIGALRM SIGPIPE".split():
    delattr(signal, name)
platform, sys.platform = sys.platform, "win32"
import storage.paths
sys.platform = platform
from scanner.cli.main import main
for line in sys.argv[1:]:
    sys.argv = ["stirscan", *shlex.split(line)]
    try:
        main()
    except SystemExit as end:
        assert not end.code, line
"""


@pytest.mark.long
def test_commands_need_nothing_of_posix_and_write_to_a_cp1252_pipe(tmp_path):
    commands = [
        "simulate -o t.csv --world dislocated --days 2 --ticks 10000",
        *("ingest t.csv", "data", "scan", "backtest implied-euribor --name 金利", "runs", "curve"),
        *("report", "report -o r.html", "report -o r.csv", "report -o r.xlsx"),
        *("export fills -o f.csv", "sweep strip --grid entry_z=1,2 --workers 1", "imports"),
    ]
    done = subprocess.run(
        [sys.executable, "-X", "warn_default_encoding", "-c", WITHOUT_POSIX, *commands],
        cwd=tmp_path,
        env=environment() | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr.decode("cp1252")
    assert rb"\u91d1\u5229" in done.stdout
    assert rb"\u2212" not in done.stdout
    # On Windows, a file opened with no encoding is in the code page.
    ours = [line for line in done.stderr.splitlines() if b"site-packages" not in line]
    assert not [line for line in ours if b"EncodingWarning" in line]


def test_a_sharing_violation_is_a_lock(tmp_path, monkeypatch):
    def held(*_, **__):
        raise duckdb.IOException(
            'IO Error: Cannot open file "a": Der Prozess kann nicht auf die Datei zugreifen.\n\n'
            "File is already open in python.exe (PID 1)"
        )

    monkeypatch.setattr(duckdb, "connect", held)
    with (
        pytest.raises(DatabaseLockedError),
        open_database(tmp_path / "a.duckdb", create=True, wait_seconds=0.1),
    ):
        pass


def test_an_unused_new_database_is_deleted_though_open_files_cannot_be(tmp_path, monkeypatch):
    unlink, refused = Path.unlink, []

    def once_closed(path, **keywords):
        if not refused:
            refused.append(path)
            raise PermissionError(13, "The file is being used by another process")
        unlink(path, **keywords)

    monkeypatch.setattr(Path, "unlink", once_closed)
    (tmp_path / "a.csv").write_text("time,symbol,price\n2025-03-04T14:00:00Z,SR3Z2026,bad\n")
    with pytest.raises(scanner.StirscanError, match="bad"):
        scanner.ingest(tmp_path / "a.csv", db=tmp_path / "a.duckdb")
    assert refused == [tmp_path / "a.duckdb"]
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]
